// Primitives on Strings as UTF-8 text, by way of utf8proc. A byte that is not part of a valid
// sequence counts as one character, U+FFFD, and is kept as it is wherever text is copied.
#include "runtime/primitives/tables.h"

#include <inttypes.h>
#include <utf8proc.h>

enum { REPLACEMENT = 0xFFFD, LONGEST_SEQUENCE = 4, FIRST_WIDE = 0x80 };

typedef struct {
  int32_t code;
  uint8_t size;
  bool is_valid;
} character;

static character decode(hd_bytes text, size_t at) {
  const uint8_t *bytes = (const uint8_t *)text.bytes + at;
  if (*bytes < FIRST_WIDE) return (character){*bytes, 1, true};
  int32_t code;
  utf8proc_ssize_t size = utf8proc_iterate(bytes, (utf8proc_ssize_t)(text.length - at), &code);
  return size > 0 ? (character){code, size, true} : (character){REPLACEMENT, 1, false};
}

static void encode(hd_buffer *out, int32_t code) {
  out->length += utf8proc_encode_char(code, (uint8_t *)hd_buffer_reserve(out, LONGEST_SEQUENCE));
}

// Decoding costs more than copying does.
static hd_bytes text_of(hd_machine *machine, hd_value string) {
  hd_bytes text = hd_string_of(string);
  hd_machine_charge(machine, 4 * text.length);
  return text;
}

static size_t valid_prefix(hd_bytes text, size_t at) {
  for (character next; at < text.length && (next = decode(text, at)).is_valid;) at += next.size;
  return at;
}

HD_PRIMITIVE(is_valid) {
  hd_bytes text = text_of(machine, arguments[0]);
  return hd_bool(valid_prefix(text, 0) == text.length);
}

HD_PRIMITIVE(count) {
  hd_bytes text = text_of(machine, arguments[0]);
  int64_t characters = 0;
  for (size_t at = 0; at < text.length; at += decode(text, at).size) characters++;
  return hd_int(characters);
}

HD_PRIMITIVE(width) {
  hd_bytes text = text_of(machine, arguments[0]);
  int64_t columns = 0;
  character next;
  for (size_t at = 0; at < text.length; at += next.size) {
    next = decode(text, at);
    columns += utf8proc_charwidth(next.code);
  }
  return hd_int(columns);
}

HD_PRIMITIVE(code_points) {
  hd_bytes text = text_of(machine, arguments[0]);
  hd_list_builder codes = {machine};
  character next;
  for (size_t at = 0; at < text.length; at += next.size) {
    next = decode(text, at);
    if (!hd_list_add(&codes, hd_int(next.code))) return HD_SUSPEND;
  }
  return hd_list_finish(&codes);
}

HD_PRIMITIVE(of_code_points) {
  hd_buffer text = {0};
  for (hd_value rest = arguments[0]; rest != HD_NIL; rest = hd_tail(rest)) {
    int64_t code = hd_int_of(hd_head(rest));
    if (code < 0 || code > INT32_MAX || !utf8proc_codepoint_valid((int32_t)code)) {
      hd_buffer_free(&text);
      return hd_machine_fail(machine, "argument",
                             "Str.fromCodePoints: %" PRId64 " is not a Unicode character", code);
    }
    encode(&text, (int32_t)code);
  }
  return hd_string_of_buffer(machine, &text);
}

HD_PRIMITIVE(graphemes) {
  hd_bytes text = text_of(machine, arguments[0]);
  hd_list_builder clusters = {machine};
  int32_t state = 0;
  for (size_t start = 0, end = 0; end < text.length;) {
    character last = decode(text, end);
    end += last.size;
    if (end < text.length &&
        !utf8proc_grapheme_break_stateful(last.code, decode(text, end).code, &state))
      continue;
    if (!hd_list_add(&clusters, hd_string_new(&machine->heap, text.bytes + start, end - start)))
      return HD_SUSPEND;
    start = end;
    state = 0;
  }
  return hd_list_finish(&clusters);
}

// `first_letter` is that of the case which changes.
static hd_value change_case(hd_machine *machine, hd_value string, char first_letter,
                            int32_t (*change)(int32_t)) {
  hd_bytes text = text_of(machine, string);
  hd_buffer out = {0};
  for (size_t at = 0; at < text.length;) {
    char *end = hd_buffer_reserve(&out, text.length - at);
    for (char byte; at < text.length && (uint8_t)(byte = text.bytes[at]) < FIRST_WIDE; at++)
      *end++ = (char)(byte ^ ((uint8_t)(byte - first_letter) < 26 ? 'a' - 'A' : 0));
    out.length = end - out.bytes;
    if (at == text.length) break;
    character next = decode(text, at);
    if (next.is_valid)
      encode(&out, change(next.code));
    else
      hd_buffer_put(&out, text.bytes[at]);
    at += next.size;
  }
  return hd_string_of_buffer(machine, &out);
}

HD_PRIMITIVE(to_lower) { return change_case(machine, arguments[0], 'A', utf8proc_tolower); }
HD_PRIMITIVE(to_upper) { return change_case(machine, arguments[0], 'a', utf8proc_toupper); }

static hd_value transform(hd_machine *machine, hd_value string, utf8proc_option_t options) {
  hd_bytes text = text_of(machine, string);
  hd_buffer out = {0};
  for (size_t at = 0; at < text.length; at++) {
    size_t end = valid_prefix(text, at);
    uint8_t *mapped;
    utf8proc_ssize_t size = utf8proc_map((const uint8_t *)text.bytes + at,
                                         (utf8proc_ssize_t)(end - at), &mapped, options);
    if (size < 0) hd_memory_exhausted(end - at);
    hd_buffer_append(&out, mapped, size);
    free(mapped);
    if (end < text.length) hd_buffer_put(&out, text.bytes[end]);
    at = end;
  }
  return hd_string_of_buffer(machine, &out);
}

HD_PRIMITIVE(normalise) {
  return transform(machine, arguments[2],
                   UTF8PROC_STABLE |
                       (arguments[0] == HD_TRUE ? UTF8PROC_COMPOSE : UTF8PROC_DECOMPOSE) |
                       (arguments[1] == HD_TRUE ? UTF8PROC_COMPAT : 0));
}

HD_PRIMITIVE(fold_case) {
  return transform(machine, arguments[0], UTF8PROC_STABLE | UTF8PROC_COMPOSE | UTF8PROC_CASEFOLD);
}

#define TO_STRING "(String) -> String"

const hd_primitive hd_unicode_primitives[] = {
    {"textIsValid", "(String) -> Bool", 1, HD_PURE, is_valid, "Whether it is UTF-8."},
    {"textCount", "(String) -> Int", 1, HD_PURE, count, "How many code points it has."},
    {"textWidth", "(String) -> Int", 1, HD_PURE, width, "The columns that it takes on a terminal."},
    {"textCodePoints", "(String) -> [Int]", 1, HD_MAY_FAIL, code_points, "Decodes UTF-8."},
    {"textOfCodePoints", "([Int]) -> String", 1, HD_MAY_FAIL, of_code_points, "Encodes UTF-8."},
    {"textGraphemes", "(String) -> [String]", 1, HD_MAY_FAIL, graphemes,
     "Its extended grapheme clusters."},
    {"textToLower", TO_STRING, 1, HD_MAY_FAIL, to_lower, "Each code point in lower case."},
    {"textToUpper", TO_STRING, 1, HD_MAY_FAIL, to_upper, "Each code point in upper case."},
    {"textFoldCase", TO_STRING, 1, HD_MAY_FAIL, fold_case, "Case folded, in form NFC."},
    {"textNormalise", "(Bool, Bool, String) -> String", 3, HD_MAY_FAIL, normalise,
     "In a normal form: whether it is composed, and whether it is a compatibility form."},
    {0},
};
