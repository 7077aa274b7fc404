// Strings as UTF-8 text. A byte that is not part of a valid sequence counts as one character,
// U+FFFD, and is kept as it is wherever text is copied.

/* global UNICODE */

const CHARACTER = new RegExp(`${WIDE_CHARACTER}|[^]`, "g");

function decode(bytes) {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(
    Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)),
  );
}

function encode(text) {
  return Array.from(new TextEncoder().encode(text), (code) => String.fromCharCode(code)).join("");
}

// The bytes of each character.
function charactersOf(bytes) {
  return bytes.match(CHARACTER) || [];
}

function isStray(character) {
  return character.length === 1 && character > "\x7f";
}

function codeOf(character) {
  return (
    character.length === 1 && !isStray(character) ? character : decode(character)
  ).codePointAt(0);
}

// A table lists the first code point of each run, and the run's value. The compiler writes those
// that a program needs, from the same data as the other engines use.
function lookUp(table, code) {
  const runs = UNICODE[table];
  let low = 0;
  for (let high = runs.length / 2; high - low > 1;) {
    const middle = (low + high) >> 1;
    if (runs[2 * middle] <= code) low = middle;
    else high = middle;
  }
  return runs[2 * low + 1];
}

function changeCase(table, bytes) {
  return bytes.replace(CHARACTER, (character) => {
    const distance = isStray(character) ? 0 : lookUp(table, codeOf(character));
    return distance === 0 ? character : encode(String.fromCodePoint(codeOf(character) + distance));
  });
}

// Changes each stretch of valid text whole, as a string of the host's.
function changeValid(bytes, change) {
  let changed = "";
  let valid = "";
  for (const character of charactersOf(bytes)) {
    if (isStray(character)) changed += encode(change(decode(valid))) + character;
    valid = isStray(character) ? "" : valid + character;
  }
  return changed + encode(change(decode(valid)));
}

// The host has no case folding. But for the dotless i and Cherokee, this round trip is the same.
function foldCase(text) {
  const fold = (character) => {
    if (character === "\u0131") return character;
    const upper = character.toLowerCase().toUpperCase();
    return /[\u13a0-\u13f5]/.test(upper) ? upper : upper.toLowerCase();
  };
  return Array.from(text, fold).join("").normalize("NFC");
}

function graphemesOf(bytes) {
  const characters = charactersOf(bytes);
  const text = characters.map((character) => String.fromCodePoint(codeOf(character))).join("");
  let end = 0;
  return Array.from(new Intl.Segmenter().segment(text), ({ segment }) => {
    const first = end;
    end += Array.from(segment).length;
    return characters.slice(first, end).join("");
  });
}
