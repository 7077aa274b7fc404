// The primitives, with the names and meanings of those written in C. The compiler looks here for a
// line that starts with two spaces, a name and a colon, and refuses a program that needs any other.

function wrap(number) {
  return BigInt.asIntN(63, number);
}

function bitsOf(number) {
  return number === 0n ? "" : BigInt.asUintN(63, number).toString(2);
}

function divisor(number) {
  return number === 0n ? fail("arithmetic", "division by zero") : number;
}

function intPower(base, exponent) {
  if (exponent < 0n)
    fail("arithmetic", `an Int cannot be raised to the negative power ${exponent}`);
  let result = 1n;
  for (const bit of bitsOf(exponent)) result = wrap(result * result * (bit === "1" ? base : 1n));
  return result;
}

// C's pow gives 1 in these two cases, and JavaScript's NaN.
function floatPower(base, exponent) {
  return base === 1 || (base === -1 && Math.abs(exponent) === Infinity) ? 1 : base ** exponent;
}

function intParse(text) {
  if (!/^[+-]?\d+$/.test(text)) return NOTHING;
  const number = BigInt(text);
  return number === wrap(number) ? new Variant("Just", number) : NOTHING;
}

function floatParse(text) {
  if (!/^(-?inf|nan|[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)$/.test(text)) return NOTHING;
  return new Variant("Just", Number(text.replace("inf", "Infinity")));
}

function floatToInt(number) {
  if (number >= -(2 ** 62) && number < 2 ** 62) return BigInt(Math.trunc(number));
  return fail("arithmetic", `floatToInt: ${showFloat(number)} does not fit in an Int`);
}

function charOfCode(code) {
  return CHARS[code] || fail("argument", `chr: ${code} is not from 0 to 255`);
}

function stringSlice(text, from, length) {
  if (from < 0n || length < 0n || from + length > text.length) {
    fail(
      "index",
      `strsub: start ${from} and length ${length} are out of range ` +
        `for a string of length ${text.length}`,
    );
  }
  return text.slice(Number(from), Number(from + length));
}

function isPlaceIn(text, index) {
  return index >= 0n && index <= text.length;
}

function stringSplit(separator, text) {
  if (separator === "") fail("argument", "Str.split: the separator is empty");
  return listOf(text.split(separator));
}

function characterOfCode(code) {
  if (code < 0n || code > 0x10ffffn || (code >= 0xd800n && code <= 0xdfffn)) {
    fail("argument", `Str.fromCodePoints: ${code} is not a Unicode character`);
  }
  return String.fromCodePoint(Number(code));
}

function normalise(isComposed, isCompatible, bytes) {
  return changeValid(bytes, (text) =>
    text.normalize(`NF${isCompatible ? "K" : ""}${isComposed ? "C" : "D"}`),
  );
}

function arrayWith(array, index, element) {
  const copy = array.slice();
  copy[index] = element;
  return copy;
}

function annotate(callee, note) {
  return "captured" in callee ? callee : Object.assign(callee.bind(null), { note });
}

function sysexit(status) {
  if (status < -128n || status > 255n)
    fail("argument", `an exit status is from 0 to 255, not ${status}`);
  throw new Escape(later(exit, Number(BigInt.asUintN(8, status))));
}

let gensyms = 0n;

const Raw = {
  intAdd: (a, b) => wrap(a + b),
  intSubtract: (a, b) => wrap(a - b),
  intMultiply: (a, b) => wrap(a * b),
  intDivide: (a, b) => wrap(a / divisor(b)),
  intModulo: (a, b) => a % divisor(b),
  intPower: intPower,
  intNegate: (a) => wrap(-a),
  intAnd: (a, b) => a & b,
  intOr: (a, b) => a | b,
  intXor: (a, b) => a ^ b,
  intShiftLeft: (a, count) => wrap(a << (count & 63n)),
  intShiftRight: (a, count) => a >> (count & 63n),
  intCountOnes: (a) => BigInt(bitsOf(a).replace(/0/g, "").length),
  intLeadingZeros: (a) => BigInt(63 - bitsOf(a).length),
  intToString: String,
  intParse: intParse,
  charCode: (char) => BigInt(char.code),
  charOfCode: charOfCode,

  floatAdd: (a, b) => a + b,
  floatSubtract: (a, b) => a - b,
  floatMultiply: (a, b) => a * b,
  floatDivide: (a, b) => a / b,
  floatPower: floatPower,
  floatNegate: (a) => -a,
  floatSqrt: Math.sqrt,
  floatFloor: Math.floor,
  floatCeiling: Math.ceil,
  floatSin: Math.sin,
  floatCos: Math.cos,
  floatTan: Math.tan,
  floatExp: Math.exp,
  floatLog: Math.log,
  floatOfInt: Number,
  floatToInt: floatToInt,
  floatToString: showFloat,
  floatParse: floatParse,

  compare: (a, b) => BigInt(compare(a, b, true)),
  anyEqual: (a, b) => compare(a, b) === 0,
  anyUnequal: (a, b) => compare(a, b) !== 0,
  anyLess: (a, b) => compare(a, b) < 0,
  anyLessEqual: (a, b) => compare(a, b) <= 0,
  anyGreater: (a, b) => compare(a, b) > 0,
  anyGreaterEqual: (a, b) => compare(a, b) >= 0,
  wordEqual: (a, b) => a === b,
  wordUnequal: (a, b) => a !== b,
  wordLess: (a, b) => a < b,
  wordLessEqual: (a, b) => a <= b,
  wordGreater: (a, b) => a > b,
  wordGreaterEqual: (a, b) => a >= b,
  floatEqual: (a, b) => a === b,
  floatUnequal: (a, b) => a !== b,
  floatLess: (a, b) => a < b,
  floatLessEqual: (a, b) => a <= b,
  floatGreater: (a, b) => a > b,
  floatGreaterEqual: (a, b) => a >= b,

  fail: fail,
  matchFailure: (message) => fail("match", message),
  shrink: () => UNIT,
  holdPreemption: () => UNIT,
  allowPreemption: () => UNIT,

  show: show,
  splice: (value) => (typeof value === "string" ? value : show(value)),
  schemaText: (schema) => schema,
  gensym: () => ++gensyms,
  listCons: (head, tail) => new Cons(head, tail),
  listHead: (list) => list.head,
  listTail: (list) => list.tail,
  seal: (seal, inside) => new Sealed(seal, inside),
  unseal: (sealed) => sealed.inside,
  annotate: annotate,
  annotation: (callee) => ("note" in callee ? new Variant("Just", callee.note) : NOTHING),
  mapSum: () => NOTHING,
  mapTally: () => NOTHING,
  mayHoldCleanUps: () => true,

  arrayEmpty: () => [],
  arrayLength: (array) => BigInt(array.length),
  arrayElement: (array, index) => array[Number(index)],
  arrayOfReversed: (list) => itemsOf(list).reverse(),
  arrayFilled: (length, element) => new Array(Number(length)).fill(element),
  arraySlice: (array, from, length) => array.slice(Number(from), Number(from + length)),
  arrayWith: arrayWith,
  arrayConcat: (arrays) => itemsOf(arrays).flat(),

  stringLength: (text) => BigInt(text.length),
  stringByte: (text, index) => CHARS[text.charCodeAt(Number(index))],
  stringAppend: (a, b) => a + b,
  stringJoin: (separator, parts) => itemsOf(parts).join(separator),
  stringRepeat: (count, text) => text.repeat(count > 0n ? Number(count) : 0),
  stringOfChars: (chars) =>
    itemsOf(chars)
      .map((char) => String.fromCharCode(char.code))
      .join(""),
  stringSlice: stringSlice,
  stringFind: (part, text, from) =>
    isPlaceIn(text, from) ? BigInt(text.indexOf(part, Number(from))) : -1n,
  stringHasAt: (part, text, index) =>
    isPlaceIn(text, index) && text.startsWith(part, Number(index)),
  stringSplit: stringSplit,
  stringWords: (text) => listOf(text.match(/[^ \t-\r]+/g) || []),

  textIsValid: (bytes) => !charactersOf(bytes).some(isStray),
  textCount: (bytes) => BigInt(charactersOf(bytes).length),
  textWidth: (bytes) =>
    BigInt(charactersOf(bytes).reduce((sum, next) => sum + lookUp("textWidth", codeOf(next)), 0)),
  textCodePoints: (bytes) =>
    listOf(charactersOf(bytes).map((character) => BigInt(codeOf(character)))),
  textOfCodePoints: (codes) => encode(itemsOf(codes).map(characterOfCode).join("")),
  textGraphemes: (bytes) => listOf(graphemesOf(bytes)),
  textToLower: (bytes) => changeCase("textToLower", bytes),
  textToUpper: (bytes) => changeCase("textToUpper", bytes),
  textFoldCase: (bytes) => changeValid(bytes, foldCase),
  textNormalise: normalise,

  print: (text) => output.write("stdout", text),
  println: (text) => output.write("stdout", text + "\n"),
  eprint: (text) => output.write("stderr", text),
  eprintln: (text) => output.write("stderr", text + "\n"),
  arguments: () => listOf(host.args.map(encode)),
  exit: sysexit,
  random: Math.random,
  timeMicros: () => BigInt(Math.floor(performance.now() * 1000)),
  timeCalendar: () => BigInt(Date.now()),
};
