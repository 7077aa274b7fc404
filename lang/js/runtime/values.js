// Values, and their order.
//
//     Int      a BigInt of 63 bits        String    a string, with one code unit for each byte
//     Float    a number                   Char      one of CHARS
//     Bool     a boolean                  record    an object: "$" + each label, in label order
//     list     null, or a Cons            variant   a Variant
//     Array    an array                   Map, ...  a Sealed
//     function a function, whose last parameter is the continuation

/* exported reshape */

class Char {
  constructor(code) {
    this.code = code;
  }

  valueOf() {
    return this.code;
  }
}

class Cons {
  constructor(head, tail) {
    this.head = head;
    this.tail = tail;
  }
}

class Variant {
  constructor(tag, payload) {
    this.tag = tag;
    this.payload = payload;
  }
}

class Sealed {
  constructor(seal, inside) {
    this.seal = seal;
    this.inside = inside;
  }
}

const UNIT = {};
const NOTHING = new Variant("Nothing", UNIT);
const CHARS = Array.from({ length: 256 }, (_, code) => new Char(code));
const SEAL_MAP = 0n;
const SEAL_QUEUE = 1n;

function listOf(items, tail = null) {
  return items.reduceRight((rest, item) => new Cons(item, rest), tail);
}

function itemsOf(list) {
  const items = [];
  for (let rest = list; rest !== null; rest = rest.tail) items.push(rest.head);
  return items;
}

function isRecord(value) {
  return value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function order(left, right) {
  return left < right ? -1 : left > right ? 1 : 0;
}

// Numerals come first, by value.
function labelOrder(left, right) {
  const digits = (key) => (/^\$\d+$/.test(key) ? key.length : Infinity);
  return order(digits(left), digits(right)) || order(left, right);
}

function reshape(record, erased, fields) {
  const all = { ...record };
  for (const label of erased) delete all["$" + label];
  const entries = Object.entries({ ...all, ...fields });
  if (entries.length === 0) return UNIT;
  return Object.fromEntries(entries.sort(([left], [right]) => labelOrder(left, right)));
}

// Leaf, or Node(size, key, value, left, right), as in the library's Map. The tree is balanced.
function addEntries(tree, entries) {
  if (tree.payload === UNIT) return entries;
  const node = tree.payload;
  addEntries(node.$4, entries).push({ $1: node.$2, $2: node.$3 });
  return addEntries(node.$5, entries);
}

// The name of a collection's module and its items, or null for any other sealed value.
function contentsOf(value) {
  if (Array.isArray(value)) return { name: "Array", items: value };
  if (value.seal === SEAL_MAP) return { name: "Map", items: addEntries(value.inside, []) };
  if (value.seal !== SEAL_QUEUE) return null;
  const { $2: front, $3: back } = value.inside;
  return { name: "Queue", items: itemsOf(front).concat(itemsOf(back).reverse()) };
}

// Compares the outsides of two values, and adds their parts to `pending`, last first.
function compareOutsides(left, right, isTotal, pending) {
  if (typeof left === "function") fail("compare", "functions cannot be compared");
  if (Number.isNaN(left) || Number.isNaN(right)) {
    return isTotal ? order(Number.isNaN(left), Number.isNaN(right)) : NaN;
  }
  if (typeof left !== "object" || left instanceof Char) return order(left, right);
  if (left === null || right === null) return order(left !== null, right !== null);
  if (left instanceof Cons) {
    pending.push(left.tail, right.tail, left.head, right.head);
  } else if (left instanceof Variant) {
    if (left.tag !== right.tag) return order(left.tag, right.tag);
    pending.push(left.payload, right.payload);
  } else if (isRecord(left)) {
    for (const key of Object.keys(left).reverse()) pending.push(left[key], right[key]);
  } else {
    if (contentsOf(left) === null) fail("compare", "events cannot be compared");
    pending.push(listOf(contentsOf(left).items), listOf(contentsOf(right).items));
  }
  return 0;
}

// -1, 0 or 1; or NaN where a NaN decides it, unless the order is total.
function compare(left, right, isTotal = false) {
  const pending = [];
  let result = compareOutsides(left, right, isTotal, pending);
  let seen = null;
  for (let steps = 1; result === 0 && pending.length > 0; ) {
    const second = pending.pop();
    const first = pending.pop();
    const hasParts = typeof first === "object";
    if (hasParts && seen?.get(first)?.has(second)) continue;
    // As in runtime/compare.c, a long walk notes some of its pairs, so as to skip shared parts.
    if (hasParts && ++steps > 65536 && steps % 32 === 0) {
      seen = seen ?? new Map();
      seen.set(first, (seen.get(first) ?? new Set()).add(second));
    }
    result = compareOutsides(first, second, isTotal, pending);
  }
  return result;
}
