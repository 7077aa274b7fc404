#include "lang/syntax/literal.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <utf8proc.h>

enum { NOT_A_DIGIT = 16, LONGEST_CODE_POINT = 6 };

static unsigned digit_value(char c) {
  if (c >= '0' && c <= '9') return c - '0';
  char lower = (char)(c | 0x20);
  return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : NOT_A_DIGIT;
}

// Numbers

// An underscore stands between two digits.
static bool is_separator(const char *at, unsigned base) {
  return *at == '_' && digit_value(at[-1]) < base && digit_value(at[1]) < base;
}

static void report_malformed(hd_diagnostics *diagnostics, hd_token token) {
  hd_report_error(diagnostics, token.span, "this is not a number");
  hd_report_hint(diagnostics, "numbers look like `42`, `1_000`, `0xff`, `1.5` and `2.0e-3`");
}

static int64_t read_int(hd_diagnostics *diagnostics, hd_token token, bool is_negated) {
  const char *at = hd_token_text(token);
  const char *end = at + hd_token_length(token);
  unsigned base = end - at > 2 && at[0] == '0' && (at[1] | 0x20) == 'x' ? 16 : 10;
  uint64_t limit = (uint64_t)HD_INT_MAX + is_negated;
  uint64_t value = 0;
  for (at += base == 16 ? 2 : 0; at < end; at++) {
    if (is_separator(at, base)) continue;
    unsigned digit = digit_value(*at);
    if (digit >= base) {
      report_malformed(diagnostics, token);
      return 0;
    }
    if (value > (limit - digit) / base) {
      hd_report_error(diagnostics, token.span, "this number does not fit in an `Int`");
      hd_report_hint(diagnostics, "an `Int` has 63 bits: from %" PRId64 " to %" PRId64, HD_INT_MIN,
                     HD_INT_MAX);
      return 0;
    }
    value = value * base + digit;
  }
  return is_negated ? -(int64_t)value : (int64_t)value;
}

static double read_float(hd_diagnostics *diagnostics, hd_token token) {
  hd_buffer digits = {0};
  const char *text = hd_token_text(token);
  for (int i = 0; i < hd_token_length(token); i++)
    if (!is_separator(text + i, 10)) hd_buffer_put(&digits, text[i]);
  char *end = NULL;
  double value = strtod(hd_buffer_text(&digits), &end);
  if (*end) {
    report_malformed(diagnostics, token);
  } else if (isinf(value)) {
    hd_report_error(diagnostics, token.span, "this number does not fit in a `Float`");
    hd_report_hint(diagnostics, "the prelude has `infinity`");
  }
  hd_buffer_free(&digits);
  return value;
}

// Text

typedef struct {
  const char *at; // just past a backslash
  uint8_t *out;
} escape;

// Reads up to `most` digits, and gives how many there were.
static int read_digits(escape *e, unsigned base, int most, uint32_t *value) {
  int count = 0;
  for (; count < most && digit_value(*e->at) < base; count++)
    *value = *value * base + digit_value(*e->at++);
  return count;
}

static const char *read_code_point(escape *e) {
  uint32_t code = 0;
  const char *form = "a code point is written as in `\\u{1F600}`";
  if (*e->at != '{') return form;
  e->at++;
  if (!read_digits(e, 16, LONGEST_CODE_POINT, &code) || *e->at != '}') return form;
  e->at++;
  if (!utf8proc_codepoint_valid((int32_t)code))
    return "code points go up to 10FFFF, and leave out D800 to DFFF";
  e->out += utf8proc_encode_char((int32_t)code, e->out);
  return NULL;
}

// Gives NULL, or advice if the escape is wrong.
static const char *read_escape(escape *e) {
  static const char letters[] = "nrtb\\\"'";
  static const char meanings[] = "\n\r\t\b\\\"'";
  uint32_t byte = 0;
  if (digit_value(*e->at) < 8) {
    if (read_digits(e, 8, 3, &byte) < 3 || byte > UINT8_MAX)
      return "an octal escape has three digits, from `\\000` to `\\377`";
    *e->out++ = byte;
    return NULL;
  }
  char letter = *e->at++;
  if (letter == 'u') return read_code_point(e);
  if (letter == 'x' || letter == 'X') {
    if (read_digits(e, 16, 2, &byte) < 2) return "`\\x` takes two hexadecimal digits";
    *e->out++ = byte;
    return NULL;
  }
  const char *known = strchr(letters, letter);
  if (!known)
    return "write `\\\\` for a backslash; the others are `\\n \\r \\t \\b \\\" \\' \\101 \\x41 "
           "\\u{41}` and `\\(expression)`";
  *e->out++ = meanings[known - letters];
  return NULL;
}

// No escape is shorter than what it stands for.
static hd_literal read_text(hd_arena *arena, hd_diagnostics *diagnostics, hd_token token) {
  const hd_source *source = token.span.source;
  const char *end = source->text + token.span.end - (token.kind == HD_TOKEN_STRING_PART ? 2 : 1);
  uint8_t *bytes = hd_arena_allocate(arena, hd_token_length(token));
  escape e = {hd_token_text(token) + 1, bytes};
  while (e.at < end) {
    const char *start = e.at++;
    if (*start != '\\') {
      *e.out++ = *start;
      continue;
    }
    const char *advice = read_escape(&e);
    if (!advice) continue;
    while ((*e.at & 0xC0) == 0x80) e.at++;
    hd_span span = {source, start - source->text, e.at - source->text};
    hd_report_error(diagnostics, span, "this is not an escape");
    hd_report_hint(diagnostics, "%s", advice);
  }
  return (hd_literal){HD_LITERAL_STRING, .string = {(const char *)bytes, e.out - bytes}};
}

static uint8_t read_char(hd_arena *arena, hd_diagnostics *diagnostics, hd_token token) {
  uint32_t errors = diagnostics->error_count;
  hd_literal text = read_text(arena, diagnostics, token);
  if (text.string.length != 1 && diagnostics->error_count == errors) {
    hd_report_error(diagnostics, token.span, "a `Char` is one byte, and this has %u",
                    text.string.length);
    hd_report_hint(diagnostics, "a string goes in double quotes");
  }
  return text.string.bytes[0];
}

hd_literal hd_literal_read(hd_arena *arena, hd_diagnostics *diagnostics, hd_token token,
                           bool is_negated) {
  switch (token.kind) {
  case HD_TOKEN_INT:
    return (hd_literal){HD_LITERAL_INT, .integer = read_int(diagnostics, token, is_negated)};
  case HD_TOKEN_FLOAT: {
    double value = read_float(diagnostics, token);
    return (hd_literal){HD_LITERAL_FLOAT, .real = is_negated ? -value : value};
  }
  case HD_TOKEN_CHAR:
    return (hd_literal){HD_LITERAL_CHAR, .byte = read_char(arena, diagnostics, token)};
  case HD_TOKEN_STRING:
  case HD_TOKEN_STRING_PART: return read_text(arena, diagnostics, token);
  default: return (hd_literal){HD_LITERAL_BOOL, .truth = token.kind == HD_TOKEN_TRUE};
  }
}
