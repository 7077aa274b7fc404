// What the rules of the grammar share: the current token, and the reporting of syntax errors.
// A parser lives for one source, on one thread, and its nodes go in the arena that it is given.
//
// After an error the parser is *stuck*: it sees only the end of the file and reports nothing more,
// so each rule returns at once with some well-formed node and need not test for failure. The top
// level then moves it on to the next declaration.
#pragma once

#include "lang/syntax/diagnostic.h"
#include "lang/syntax/items.h"
#include "lang/syntax/lexer.h"
#include "lang/syntax/table.h"

typedef struct hd_parser {
  hd_arena *arena;
  hd_diagnostics *diagnostics;
  const hd_source *source;
  hd_token token, previous;
  uint32_t nesting;
  bool is_interactive; // the last `;` may be left out
  bool is_stuck;
  hd_token stuck_at;
  // In this top-level declaration, the first `{` whose `}` is indented less than its own line.
  struct {
    hd_span span;
    hd_diagnostics_mark errors; // as they stood then
  } suspect;
  hd_table labels; // for each label, the last record or row that had it
  // Reads the inside of a block or a case. Declarations hold expressions and are held by them.
  hd_items (*parse_statements)(struct hd_parser *parser);
} hd_parser;

// Makes the token at or after `offset` the current one, and is no longer stuck.
void hd_parser_restart(hd_parser *parser, uint32_t offset);
hd_token hd_parser_advance(hd_parser *parser); // gives the token that it leaves
// Moves past the first `length` bytes of the current token.
hd_token hd_parser_split(hd_parser *parser, uint32_t length);

static inline bool hd_parser_at(const hd_parser *parser, hd_token_kind kind) {
  return parser->token.kind == kind;
}
static inline bool hd_parser_sees(const hd_parser *parser, const char *text) {
  return hd_token_is(parser->token, text);
}
static inline hd_token hd_parser_peek(const hd_parser *parser) {
  return hd_token_after(parser->token);
}
bool hd_parser_starts_line(const hd_parser *parser); // no token is before this one on its line
// From the start of `first` to the end of the last token read.
hd_span hd_parser_since(const hd_parser *parser, hd_span first);

bool hd_parser_accept(hd_parser *parser, hd_token_kind kind);
// A sign is the start of an operator token, as `=` is in `(x=-1)`.
bool hd_token_has_sign(hd_token token, const char *sign);
bool hd_parser_accept_sign(hd_parser *parser, const char *sign);

// Reports an error and gets stuck. Gives false if it was stuck already, and then wants no hint.
HD_PRINTF(3, 4) bool hd_parser_fail(hd_parser *parser, hd_span span, const char *format, ...);
// Fails with "expected `what`, but found ...". Gives true if it said that, and a hint may follow.
bool hd_parser_expected(hd_parser *parser, const char *what);
hd_token hd_parser_expect(hd_parser *parser, hd_token_kind kind, const char *what);
void hd_parser_expect_sign(hd_parser *parser, const char *sign, const char *what);
// Reads the bracket that closes `opener`. `what` is all that could stand here, as "`,` or `)`".
void hd_parser_close(hd_parser *parser, hd_token opener, const char *what);

// Every cycle of rules passes through a pair of these.
void hd_parser_enter(hd_parser *parser);
static inline void hd_parser_leave(hd_parser *parser) { parser->nesting--; }
// Refuses more than HD_MAX_PARAMETERS of `what`, counted since `first`.
void hd_parser_limit(hd_parser *parser, hd_span first, uint32_t count, const char *what);

bool hd_token_is_label(hd_token token);
hd_qualifier hd_parse_label(hd_parser *parser);
hd_qualifiers hd_parse_qualifiers(hd_parser *parser); // each `Module.` that a name follows
hd_binding *hd_parse_binder(hd_parser *parser, const char *what);
hd_literal hd_parse_literal(hd_parser *parser, bool is_negated);

// Refuses a label that comes twice in a vector of fields, each with a `label` and a `span`.
#define HD_CHECK_LABELS(parser, fields)                                                            \
  HD_EACH (hd_checked, fields)                                                                     \
  hd_parser_check_label(parser, (fields).items, hd_checked - (fields).items, hd_checked->label,    \
                        hd_checked->span)
void hd_parser_check_label(hd_parser *parser, void *owner, size_t position, hd_symbol label,
                           hd_span span);
