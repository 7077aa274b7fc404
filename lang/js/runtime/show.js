// Values as text, exactly as the other engines print them.

// One character of well-formed UTF-8 that is not ASCII.
const WIDE_CHARACTER = [
  "[\\xc2-\\xdf][\\x80-\\xbf]",
  "\\xe0[\\xa0-\\xbf][\\x80-\\xbf]",
  "[\\xe1-\\xec\\xee\\xef][\\x80-\\xbf]{2}",
  "\\xed[\\x80-\\x9f][\\x80-\\xbf]",
  "\\xf0[\\x90-\\xbf][\\x80-\\xbf]{2}",
  "[\\xf1-\\xf3][\\x80-\\xbf]{3}",
  "\\xf4[\\x80-\\x8f][\\x80-\\xbf]{2}",
].join("|");
const MAY_NEED_ESCAPE = new RegExp(
  `(?!\\xc2[\\x80-\\x9f])(?:${WIDE_CHARACTER})|[^ -~]|["\\\\]`,
  "g",
);
const ESCAPES = { "\n": "\\n", "\r": "\\r", "\t": "\\t", "\b": "\\b", "\\": "\\\\" };
const FLOAT_DIGITS = 12;

function showByte(byte, quote) {
  if (byte === quote) return "\\" + quote;
  if (byte in ESCAPES) return ESCAPES[byte];
  return byte >= " " && byte <= "~"
    ? byte
    : "\\x" + byte.charCodeAt(0).toString(16).padStart(2, "0");
}

function showString(text) {
  const escape = (found) => (found.length > 1 ? found : showByte(found, '"'));
  return `"${text.replace(MAY_NEED_ESCAPE, escape)}"`;
}

// JavaScript rounds an exact tie away from zero, and C to the even digit.
function roundedDigits(magnitude) {
  const exact = magnitude.toExponential(100);
  const isTieToEven = /^\d\.\d{10}[02468]50*e/.test(exact);
  const [digits, exponent] = (
    isTieToEven ? exact : magnitude.toExponential(FLOAT_DIGITS - 1)
  ).split("e");
  return [digits.replace(".", "").slice(0, FLOAT_DIGITS).replace(/\B0+$/, ""), Number(exponent)];
}

// As C's %.12g, with ".0" after a bare whole number.
function showFloat(number) {
  if (Number.isNaN(number)) return "nan";
  if (number < 0 || Object.is(number, -0)) return "-" + showFloat(-number);
  if (number === Infinity) return "inf";
  const [digits, exponent] = roundedDigits(number);
  if (exponent < -4 || exponent >= FLOAT_DIGITS) {
    const power = String(Math.abs(exponent)).padStart(2, "0");
    return `${digits.replace(/^\d\B/, "$&.")}e${exponent < 0 ? "-" : "+"}${power}`;
  }
  if (exponent < 0) return "0." + "0".repeat(-exponent - 1) + digits;
  const whole = digits.slice(0, exponent + 1).padEnd(exponent + 1, "0");
  return `${whole}.${digits.slice(exponent + 1) || "0"}`;
}

function showLabel(key) {
  const label = key.slice(1);
  return (/^(\d+|[A-Za-z_][\w']*)$/.test(label) ? label : showString(label)) + " = ";
}

function recordBracket(opening, record) {
  const keys = Object.keys(record);
  const isTuple = keys.length > 1 && keys.every((key, index) => key === `$${index + 1}`);
  const labels = isTuple ? null : keys.map(showLabel);
  return { opening, labels, items: Object.values(record), closing: ")" };
}

// The text of a value that has no parts, and otherwise its bracket.
function outsideOf(value) {
  if (typeof value === "number") return showFloat(value);
  if (typeof value === "string") return showString(value);
  if (typeof value === "function") return "fun";
  if (typeof value !== "object") return String(value);
  if (value instanceof Char) return `'${showByte(String.fromCharCode(value.code), "'")}'`;
  if (value === null || value instanceof Cons)
    return { opening: "[", items: itemsOf(value), closing: "]" };
  if (isRecord(value)) return recordBracket("(", value);
  if (value instanceof Variant) {
    if (value.payload === UNIT) return value.tag;
    if (isRecord(value.payload)) return recordBracket(value.tag + "(", value.payload);
    return { opening: value.tag + "(", items: [value.payload], closing: ")" };
  }
  const contents = contentsOf(value);
  if (contents === null) return "<Event>";
  return { opening: contents.name + ".fromList([", items: contents.items, closing: "])" };
}

function show(value) {
  const open = [{ bracket: { items: [value], closing: "" }, done: 0 }];
  let text = "";
  while (open.length > 0) {
    const top = open[open.length - 1];
    const { items, labels, closing } = top.bracket;
    if (top.done === items.length) {
      text += closing;
      open.pop();
      continue;
    }
    text += (top.done > 0 ? ", " : "") + (labels ? labels[top.done] : "");
    const outside = outsideOf(items[top.done++]);
    text += typeof outside === "string" ? outside : outside.opening;
    if (typeof outside !== "string") open.push({ bracket: outside, done: 0 });
  }
  return text;
}
