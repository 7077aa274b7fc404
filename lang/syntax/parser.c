#include "lang/syntax/parser.h"

#include "lang/syntax/advice.h"
#include "lang/syntax/limits.h"
#include "lang/syntax/literal.h"

#include <string.h>

enum { LONGEST_QUOTED = 40 };

// Moving

void hd_parser_restart(hd_parser *parser, uint32_t offset) {
  parser->is_stuck = false;
  parser->previous = (hd_token){HD_TOKEN_END, {parser->source, offset, offset}};
  parser->token = hd_lex(parser->source, offset);
}

hd_token hd_parser_advance(hd_parser *parser) {
  if (hd_parser_at(parser, HD_TOKEN_END)) return parser->token;
  parser->previous = parser->token;
  parser->token = hd_parser_peek(parser);
  return parser->previous;
}

hd_token hd_parser_split(hd_parser *parser, uint32_t length) {
  parser->token.span.end = parser->token.span.start + length;
  return hd_parser_advance(parser);
}

hd_span hd_parser_since(const hd_parser *parser, hd_span first) {
  return parser->previous.span.end < first.start ? first
                                                 : hd_span_join(first, parser->previous.span);
}

bool hd_parser_accept(hd_parser *parser, hd_token_kind kind) {
  if (!hd_parser_at(parser, kind)) return false;
  hd_parser_advance(parser);
  return true;
}

bool hd_token_has_sign(hd_token token, const char *sign) {
  return token.kind == HD_TOKEN_OPERATOR && strncmp(hd_token_text(token), sign, strlen(sign)) == 0;
}

bool hd_parser_accept_sign(hd_parser *parser, const char *sign) {
  if (!hd_token_has_sign(parser->token, sign)) return false;
  hd_parser_split(parser, strlen(sign));
  return true;
}

// Errors

static void get_stuck(hd_parser *parser) {
  const hd_source *source = parser->source;
  parser->is_stuck = true;
  parser->stuck_at = parser->token;
  parser->token = (hd_token){HD_TOKEN_END, {source, source->length, source->length}};
}

bool hd_parser_fail(hd_parser *parser, hd_span span, const char *format, ...) {
  if (parser->is_stuck) return false;
  va_list arguments;
  va_start(arguments, format);
  hd_report(parser->diagnostics, HD_SEVERITY_ERROR, span, format, arguments);
  va_end(arguments);
  get_stuck(parser);
  return true;
}

static bool fail_with_found(hd_parser *parser, const char *what) {
  hd_token found = parser->token;
  int length = hd_token_length(found);
  if (found.kind == HD_TOKEN_END) {
    hd_span end = {parser->source, parser->previous.span.end, parser->previous.span.end};
    return hd_parser_fail(parser, end, "expected %s, but the program ends here", what);
  }
  if (found.kind == HD_TOKEN_STRING || found.kind == HD_TOKEN_STRING_PART)
    return hd_parser_fail(parser, found.span, "expected %s, but found a string", what);
  if (found.kind == HD_TOKEN_CHAR)
    return hd_parser_fail(parser, found.span, "expected %s, but found a character", what);
  if (found.kind == HD_TOKEN_BACKTICK)
    return hd_parser_fail(parser, found.span, "expected %s, but found a backtick", what);
  return hd_parser_fail(parser, found.span, "expected %s, but found %s`%.*s%s`", what,
                        hd_token_is_keyword(found) ? "the keyword " : "",
                        length > LONGEST_QUOTED ? LONGEST_QUOTED : length, hd_token_text(found),
                        length > LONGEST_QUOTED ? "..." : "");
}

bool hd_parser_expected(hd_parser *parser, const char *what) {
  if (parser->is_stuck) return false;
  if (hd_advise_on_token(parser->diagnostics, parser->previous, parser->token)) {
    get_stuck(parser);
    return false;
  }
  return fail_with_found(parser, what);
}

hd_token hd_parser_expect(hd_parser *parser, hd_token_kind kind, const char *what) {
  if (!hd_parser_at(parser, kind)) hd_parser_expected(parser, what);
  return hd_parser_advance(parser);
}

void hd_parser_expect_sign(hd_parser *parser, const char *sign, const char *what) {
  if (!hd_parser_accept_sign(parser, sign)) hd_parser_expected(parser, what);
}

static size_t indentation(hd_token token) {
  const hd_source *source = token.span.source;
  const char *line_end = memrchr(source->text, '\n', token.span.start);
  return strspn(line_end ? line_end + 1 : source->text, " \t");
}

bool hd_parser_starts_line(const hd_parser *parser) {
  uint32_t end = parser->previous.span.end;
  return memchr(parser->source->text + end, '\n', parser->token.span.start - end);
}

static void note_indentation(hd_parser *parser, hd_token opener) {
  if (parser->suspect.span.source || !hd_parser_starts_line(parser)) return;
  if (indentation(parser->token) >= indentation(opener)) return;
  parser->suspect.span = opener.span;
  parser->suspect.errors = hd_diagnostics_here(parser->diagnostics);
}

// A missing `}` shows only at the end of the file, as the outermost `{` left open.
static void fail_unclosed(hd_parser *parser, hd_token opener) {
  hd_span inner = parser->suspect.span;
  bool has_suspect =
      opener.kind == HD_TOKEN_OPEN_BRACE && inner.source && inner.start > opener.span.start;
  if (has_suspect) hd_diagnostics_rewind(parser->diagnostics, parser->suspect.errors);
  hd_parser_fail(parser, opener.span, "this `%c` is never closed", *hd_token_text(opener));
  if (has_suspect)
    hd_report_note(parser->diagnostics, inner, "by the indentation, this one lacks its `}`");
}

void hd_parser_close(hd_parser *parser, hd_token opener, const char *what) {
  hd_token found = parser->token;
  if (parser->is_stuck) return;
  if (found.kind == hd_token_closer(opener)) {
    if (found.kind == HD_TOKEN_CLOSE_BRACE) note_indentation(parser, opener);
    hd_parser_advance(parser);
  } else if (found.kind == HD_TOKEN_END) {
    fail_unclosed(parser, opener);
  } else if (hd_parser_expected(parser, what) &&
             !hd_advise_after_operand(parser->diagnostics, parser->previous, found)) {
    hd_report_note(parser->diagnostics, opener.span, "this `%c` is still open",
                   *hd_token_text(opener));
  }
}

void hd_parser_enter(hd_parser *parser) {
  if (++parser->nesting > HD_MAX_NESTING)
    hd_parser_fail(parser, parser->token.span, "this is nested too deeply: the limit is %d levels",
                   HD_MAX_NESTING);
}

void hd_parser_limit(hd_parser *parser, hd_span first, uint32_t count, const char *what) {
  if (count > HD_MAX_PARAMETERS)
    hd_parser_fail(parser, hd_parser_since(parser, first), "%u %s are too many: the limit is %d",
                   count, what, HD_MAX_PARAMETERS);
}

// Words

bool hd_token_is_label(hd_token token) {
  return token.kind == HD_TOKEN_NAME || token.kind == HD_TOKEN_CAPITAL ||
         token.kind == HD_TOKEN_INT || token.kind == HD_TOKEN_STRING || hd_token_is_keyword(token);
}

// Takes only the digits, since the `1.2` of `t.1.2` is two labels.
static hd_qualifier parse_numeral(hd_parser *parser) {
  const char *text = hd_token_text(parser->token);
  size_t length = strspn(text, "0123456789");
  size_t zeros = strspn(text, "0");
  zeros -= zeros == length;
  hd_span span = hd_parser_split(parser, length).span;
  return (hd_qualifier){hd_symbol_intern(text + zeros, length - zeros), span};
}

hd_qualifier hd_parse_label(hd_parser *parser) {
  hd_token token = parser->token;
  if (token.kind == HD_TOKEN_INT || token.kind == HD_TOKEN_FLOAT) return parse_numeral(parser);
  if (token.kind == HD_TOKEN_STRING) {
    hd_literal text = hd_parse_literal(parser, false);
    if (!text.string.length || memchr(text.string.bytes, 0, text.string.length))
      hd_parser_fail(parser, token.span, "a label cannot be empty or hold a NUL byte");
    return (hd_qualifier){hd_symbol_intern(text.string.bytes, text.string.length), token.span};
  }
  if (!hd_token_is_label(token)) hd_parser_expected(parser, "a label");
  return (hd_qualifier){hd_token_symbol(hd_parser_advance(parser)), token.span};
}

hd_qualifiers hd_parse_qualifiers(hd_parser *parser) {
  hd_qualifiers modules = {0};
  while (hd_parser_at(parser, HD_TOKEN_CAPITAL) && hd_parser_peek(parser).kind == HD_TOKEN_DOT) {
    hd_token name = hd_parser_advance(parser);
    hd_parser_advance(parser);
    HD_PUSH(parser->arena, &modules, (hd_qualifier){hd_token_symbol(name), name.span});
  }
  return modules;
}

hd_binding *hd_parse_binder(hd_parser *parser, const char *what) {
  hd_token name = parser->token;
  if (!hd_parser_accept(parser, HD_TOKEN_NAME) && hd_parser_expected(parser, what) &&
      name.kind == HD_TOKEN_CAPITAL)
    hd_report_hint(parser->diagnostics, "variables and functions start in lower case");
  hd_binding *binding = HD_NEW(parser->arena, hd_binding);
  *binding = (hd_binding){.name = hd_token_symbol(name), .span = name.span};
  return binding;
}

hd_literal hd_parse_literal(hd_parser *parser, bool is_negated) {
  return hd_literal_read(parser->arena, parser->diagnostics, hd_parser_advance(parser), is_negated);
}

void hd_parser_check_label(hd_parser *parser, void *owner, size_t position, hd_symbol label,
                           hd_span span) {
  if (position >= HD_MAX_RECORD_FIELDS)
    hd_parser_fail(parser, span, "too many labels: the limit is %d", HD_MAX_RECORD_FIELDS);
  if (parser->is_stuck) return;
  void **last = hd_table_place(parser->arena, &parser->labels, label);
  if (*last == owner)
    hd_report_error(parser->diagnostics, span, "the label `%s` comes twice", hd_symbol_text(label));
  *last = owner;
}
