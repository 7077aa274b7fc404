// The grammar of declarations, and recovery from errors.
#include "lang/syntax/parse.h"

#include "lang/syntax/advice.h"
#include "lang/syntax/grammar.h"
#include "lang/syntax/sugar.h"

#include <string.h>

static hd_item *new_item(hd_parser *parser, hd_item_kind kind) {
  hd_item *item = HD_NEW(parser->arena, hd_item);
  *item = (hd_item){kind, parser->token.span};
  return item;
}

// A `;` that is missing at the end of a line is reported there, and parsing goes on.
static void parse_semicolon(hd_parser *parser, const char *after) {
  if (hd_parser_accept(parser, HD_TOKEN_SEMICOLON) || parser->is_stuck) return;
  hd_token found = parser->token;
  if (found.kind == HD_TOKEN_END && parser->is_interactive) return;
  bool is_bad = found.kind == HD_TOKEN_STRAY || found.kind == HD_TOKEN_UNCLOSED ||
                found.kind == HD_TOKEN_CLOSE_PAREN || found.kind == HD_TOKEN_CLOSE_BRACKET;
  if (!is_bad && (hd_parser_starts_line(parser) || found.kind == HD_TOKEN_END)) {
    hd_span end = {parser->source, parser->previous.span.end, parser->previous.span.end};
    hd_report_error(parser->diagnostics, end, "expected `;` after %s", after);
  } else if (hd_parser_expected(parser, "`;`")) {
    hd_advise_after_operand(parser->diagnostics, parser->previous, found);
  }
}

// Functions and variables

static hd_binding *parse_operator_binder(hd_parser *parser) {
  hd_expression *name = hd_parse_operator(parser);
  if (hd_sugar_is_built_in(name->use.name) || name->use.modules.count)
    hd_parser_fail(parser, name->span, "`%s` cannot be declared", hd_symbol_text(name->use.name));
  hd_binding *binding = HD_NEW(parser->arena, hd_binding);
  *binding = (hd_binding){.name = name->use.name, .span = name->span};
  return binding;
}

static hd_binding *parse_any_binder(hd_parser *parser) {
  return hd_starts_operator(parser->token) ? parse_operator_binder(parser)
                                           : hd_parse_binder(parser, "a name");
}

// `op a + b`, `op + a` or `op a +`, and a block.
static hd_definition parse_op(hd_parser *parser) {
  hd_span start = hd_parser_advance(parser).span;
  hd_patterns parameters = {0};
  if (!hd_starts_operator(parser->token))
    HD_PUSH(parser->arena, &parameters, hd_parse_tight_pattern(parser));
  hd_binding *binding = parse_operator_binder(parser);
  if (!parameters.count || !hd_parser_at(parser, HD_TOKEN_OPEN_BRACE))
    HD_PUSH(parser->arena, &parameters, hd_parse_tight_pattern(parser));
  hd_expression *body = hd_parse_block(parser);
  return (hd_definition){
      binding,
      .lambda = hd_sugar_lambda(parser->arena, hd_parser_since(parser, start), parameters, body)};
}

static hd_definition parse_definition(hd_parser *parser) {
  if (hd_parser_at(parser, HD_TOKEN_OP)) return parse_op(parser);
  hd_span start = hd_parser_advance(parser).span;
  hd_binding *binding = hd_parse_binder(parser, "the function's name");
  return (hd_definition){binding, .lambda = hd_parse_function(parser, start)};
}

static hd_declaration *parse_var(hd_parser *parser) {
  hd_declaration *declaration = HD_NEW(parser->arena, hd_declaration);
  *declaration = (hd_declaration){HD_DECLARATION_VAR, hd_parser_advance(parser).span};
  declaration->var.pattern = hd_parse_pattern(parser);
  hd_parser_expect_sign(parser, "=", "`=` and a value");
  declaration->var.value = hd_parse_expression(parser);
  declaration->span = hd_parser_since(parser, declaration->span);
  parse_semicolon(parser, "this declaration");
  return declaration;
}

static bool at_signature(const hd_parser *parser) {
  return hd_parser_at(parser, HD_TOKEN_SIG) ||
         (hd_parser_sees(parser, "unsafe") && hd_parser_peek(parser).kind == HD_TOKEN_SIG);
}

// Gives the name that it is for.
static hd_binding *parse_signature(hd_parser *parser, hd_signature *signature) {
  signature->is_unsafe = hd_parser_accept(parser, HD_TOKEN_NAME);
  hd_parser_advance(parser);
  hd_binding *name = parse_any_binder(parser);
  hd_parser_expect(parser, HD_TOKEN_COLON, "`:` and a type");
  signature->type = hd_parse_type(parser);
  if (hd_parser_accept(parser, HD_TOKEN_SEMICOLON))
    hd_report_error(parser->diagnostics, parser->previous.span, "a signature ends with no `;`");
  if (!hd_parser_at(parser, HD_TOKEN_FUN) && !hd_parser_at(parser, HD_TOKEN_OP) &&
      !hd_parser_at(parser, HD_TOKEN_VAR))
    hd_parser_expected(parser, "the `fun`, `op` or `var` that this signature is for");
  return name;
}

static void match_signature(hd_parser *parser, const hd_binding *wanted, const hd_binding *found) {
  if (!wanted || parser->is_stuck || (found && found->name == wanted->name)) return;
  hd_report_error(parser->diagnostics, wanted->span,
                  "the signature of `%s` is not followed by its definition",
                  hd_symbol_text(wanted->name));
  if (found)
    hd_report_note(parser->diagnostics, found->span, "this defines `%s`",
                   hd_symbol_text(found->name));
}

// A `fun`, an `op`, a `var` or a type, with any signature. It joins the group, or takes its place.
static void parse_member(hd_parser *parser, hd_item *item) {
  hd_signature signature = {0};
  hd_binding *signed_name = at_signature(parser) ? parse_signature(parser, &signature) : NULL;
  if (hd_parser_at(parser, HD_TOKEN_VAR)) {
    *item = (hd_item){HD_ITEM_DECLARATION, item->span, .declaration = parse_var(parser)};
    item->declaration->var.signature = signature;
    const hd_pattern *pattern = item->declaration->var.pattern;
    match_signature(parser, signed_name,
                    pattern->kind == HD_PATTERN_NAME ? pattern->binding : NULL);
  } else if (hd_parser_at(parser, HD_TOKEN_FUN) || hd_parser_at(parser, HD_TOKEN_OP)) {
    hd_parser_enter(parser);
    hd_definition definition = parse_definition(parser);
    hd_parser_leave(parser);
    definition.signature = signature;
    match_signature(parser, signed_name, definition.binding);
    HD_PUSH(parser->arena, &item->group.definitions, definition);
  } else {
    HD_PUSH(parser->arena, &item->group.types, hd_parse_typename(parser));
    parse_semicolon(parser, "this type");
  }
}

static bool at_member(const hd_parser *parser) {
  hd_token_kind kind = parser->token.kind;
  if (kind == HD_TOKEN_FUN) return hd_parser_peek(parser).kind != HD_TOKEN_OPEN_PAREN;
  return kind == HD_TOKEN_VAR || kind == HD_TOKEN_OP || kind == HD_TOKEN_TYPENAME ||
         kind == HD_TOKEN_EFFECTNAME || at_signature(parser);
}

static hd_item *parse_mutual(hd_parser *parser) {
  hd_item *item = new_item(parser, HD_ITEM_GROUP);
  hd_parser_advance(parser);
  hd_token opener = hd_parser_advance(parser);
  while (at_member(parser)) {
    parse_member(parser, item);
    if (item->kind != HD_ITEM_GROUP)
      hd_parser_fail(parser, item->declaration->span, "`mutual` holds only functions and types");
    hd_parser_accept(parser, HD_TOKEN_SEMICOLON);
  }
  hd_parser_close(parser, opener, "a function, a type or `}`");
  return item;
}

// Fixities

static const struct {
  const char *word;
  hd_fixity_form form;
} fixity_words[] = {
    {"infixl", HD_FIXITY_LEFT},   {"infixr", HD_FIXITY_RIGHT},    {"infix", HD_FIXITY_RIGHT},
    {"prefix", HD_FIXITY_PREFIX}, {"postfix", HD_FIXITY_POSTFIX},
};

// Gives NULL if the word is only a name here, as in `prefix ^^ rest`.
static hd_item *parse_fixity(hd_parser *parser, hd_fixity_form form) {
  hd_token next = hd_parser_peek(parser);
  bool has_level = next.kind == HD_TOKEN_INT;
  bool is_quoted = next.kind == HD_TOKEN_BACKTICK;
  hd_token last = is_quoted ? hd_token_after(hd_token_after(next)) : next;
  if (!has_level && !(hd_starts_operator(next) && hd_token_after(last).kind == HD_TOKEN_SEMICOLON))
    return NULL;
  hd_item *item = new_item(parser, HD_ITEM_FIXITY);
  hd_parser_advance(parser);
  int64_t level = has_level ? hd_parse_literal(parser, false).integer : HD_TIGHTEST_LEVEL;
  if (level > HD_TIGHTEST_LEVEL)
    hd_parser_fail(parser, next.span, "an operator's level is from 0 to %d", HD_TIGHTEST_LEVEL);
  item->fixity.value = (hd_fixity){form, level};
  item->fixity.name = parse_operator_binder(parser)->name;
  parse_semicolon(parser, "this declaration");
  return item;
}

// Modules

static hd_items parse_statements(hd_parser *parser);

static hd_item *parse_module(hd_parser *parser) {
  hd_item *item = new_item(parser, HD_ITEM_MODULE);
  hd_parser_advance(parser);
  item->module.name = hd_token_symbol(
      hd_parser_expect(parser, HD_TOKEN_CAPITAL, "a module's name, which starts in upper case"));
  hd_token opener = hd_parser_expect(parser, HD_TOKEN_OPEN_BRACE, "`{`");
  hd_parser_enter(parser);
  item->module.body = parse_statements(parser);
  hd_parser_leave(parser);
  hd_parser_close(parser, opener, "a declaration or `}`");
  if (item->module.body.result)
    hd_parser_fail(parser, item->module.body.result->span,
                   "a module has no final expression: end this with `;`, or name it with `var`");
  return item;
}

static void parse_forward(hd_parser *parser, hd_item *item) {
  *item = (hd_item){HD_ITEM_FORWARD, item->span, .forward = {item->path.items[0]}};
  do HD_PUSH(parser->arena, &item->forward.names, parse_any_binder(parser)->name);
  while (hd_parser_accept(parser, HD_TOKEN_COMMA));
}

static hd_item *parse_open_or_import(hd_parser *parser) {
  hd_item *item = new_item(parser, hd_parser_sees(parser, "open") ? HD_ITEM_OPEN : HD_ITEM_IMPORT);
  hd_parser_advance(parser);
  if (item->kind == HD_ITEM_OPEN && hd_parser_sees(parser, "import")) {
    item->kind = HD_ITEM_OPEN_IMPORT;
    hd_parser_advance(parser);
  }
  item->path = hd_parse_qualifiers(parser);
  hd_token last =
      hd_parser_expect(parser, HD_TOKEN_CAPITAL, "a module's name, which starts in upper case");
  HD_PUSH(parser->arena, &item->path, (hd_qualifier){hd_token_symbol(last), last.span});
  if (parser->source->is_library && hd_parser_accept(parser, HD_TOKEN_FOR))
    parse_forward(parser, item);
  parse_semicolon(parser, "this declaration");
  return item;
}

// Statements

// The declarations whose first word is not reserved. Gives NULL if this is none of them.
static hd_item *parse_worded_declaration(hd_parser *parser) {
  for (size_t i = 0; i < HD_COUNT(fixity_words); i++)
    if (hd_parser_sees(parser, fixity_words[i].word))
      return parse_fixity(parser, fixity_words[i].form);
  if (hd_parser_sees(parser, "mutual"))
    return hd_parser_peek(parser).kind == HD_TOKEN_OPEN_BRACE ? parse_mutual(parser) : NULL;
  bool is_module = hd_parser_sees(parser, "module");
  if (!is_module && !hd_parser_sees(parser, "open") && !hd_parser_sees(parser, "import"))
    return NULL;
  hd_token_kind next = hd_parser_peek(parser).kind;
  if (next != HD_TOKEN_CAPITAL && next != HD_TOKEN_NAME && next != HD_TOKEN_STRING) return NULL;
  return is_module ? parse_module(parser) : parse_open_or_import(parser);
}

static hd_item *parse_declaration(hd_parser *parser) {
  if (!at_member(parser))
    return hd_parser_at(parser, HD_TOKEN_NAME) ? parse_worded_declaration(parser) : NULL;
  hd_item *item = new_item(parser, HD_ITEM_GROUP);
  parse_member(parser, item);
  return item;
}

static bool at_end_of_statements(const hd_parser *parser) {
  switch (parser->token.kind) {
  case HD_TOKEN_END:
  case HD_TOKEN_CLOSE_BRACE:
  case HD_TOKEN_CLOSE_PAREN:
  case HD_TOKEN_CLOSE_BRACKET:
  case HD_TOKEN_COMMA:
  case HD_TOKEN_CASE: return true;
  default: return false;
  }
}

static void parse_statement(hd_parser *parser, hd_items *items) {
  if (hd_parser_accept(parser, HD_TOKEN_SEMICOLON)) return;
  if (!parser->nesting) parser->suspect.span.source = NULL;
  hd_span start = parser->token.span;
  hd_item *item = parse_declaration(parser);
  if (!item) {
    hd_expression *expression = hd_parse_expression(parser);
    if (at_end_of_statements(parser)) {
      items->result = expression;
      return;
    }
    parse_semicolon(parser, "this expression");
    hd_declaration statement = {HD_DECLARATION_EXPRESSION, expression->span,
                                .expression = expression};
    item = new_item(parser, HD_ITEM_DECLARATION);
    item->declaration = hd_arena_copy(parser->arena, &statement, sizeof statement);
  }
  item->span = hd_parser_since(parser, start);
  HD_PUSH(parser->arena, &items->list, item);
}

static hd_items parse_statements(hd_parser *parser) {
  hd_items items = {0};
  while (!at_end_of_statements(parser)) parse_statement(parser, &items);
  return items;
}

// Sources

static hd_parser start_parser(hd_arena *arena, hd_diagnostics *diagnostics,
                              const hd_source *source) {
  hd_parser parser = {arena, diagnostics, source, .parse_statements = parse_statements};
  hd_parser_restart(&parser, 0);
  return parser;
}

static void refuse_leftover(hd_parser *parser) {
  hd_token found = parser->token;
  if (found.kind == HD_TOKEN_CASE)
    hd_parser_fail(parser, found.span, "this `case` is in no `switch` or `handle`");
  else if (found.kind == HD_TOKEN_COMMA)
    hd_parser_expected(parser, "`;`");
  else if (found.kind != HD_TOKEN_END)
    hd_parser_fail(parser, found.span, "this `%c` closes nothing", *hd_token_text(found));
}

// Moves to the next declaration that starts in the first column, since what is indented most likely
// belongs to the broken one. `resumed` is where the parser last started.
static bool recover(hd_parser *parser, uint32_t resumed) {
  static const char *const words[] = {"fun",      "sig",        "var",    "op",
                                      "typename", "effectname", "module", "mutual"};
  const hd_source *source = parser->source;
  if (parser->stuck_at.kind == HD_TOKEN_UNCLOSED) return false;
  uint32_t line = hd_source_locate(source, parser->stuck_at.span.start).line - 1;
  for (; line < source->line_starts.count; line++) {
    uint32_t start = source->line_starts.items[line];
    if (start <= resumed || start < parser->stuck_at.span.start) continue;
    for (size_t i = 0; i < HD_COUNT(words); i++) {
      size_t length = strlen(words[i]);
      if (strncmp(source->text + start, words[i], length) != 0) continue;
      if (source->text[start + length] != ' ') continue;
      hd_parser_restart(parser, start);
      return true;
    }
  }
  return false;
}

static void take_last_as_result(hd_items *items) {
  if (items->result || !items->list.count) return;
  const hd_item *last = items->list.items[items->list.count - 1];
  if (last->kind != HD_ITEM_DECLARATION || last->declaration->kind != HD_DECLARATION_EXPRESSION)
    return;
  items->result = last->declaration->expression;
  items->list.count--;
}

hd_items *hd_parse_source(hd_arena *arena, hd_diagnostics *diagnostics, const hd_source *source,
                          bool is_interactive) {
  uint32_t errors = diagnostics->error_count;
  hd_parser parser = start_parser(arena, diagnostics, source);
  parser.is_interactive = is_interactive;
  hd_items items;
  uint32_t resumed = 0;
  do {
    resumed = parser.token.span.start;
    items = parse_statements(&parser);
    refuse_leftover(&parser);
  } while (parser.is_stuck && !hd_diagnostics_is_full(diagnostics) && recover(&parser, resumed));
  if (is_interactive) take_last_as_result(&items);
  return diagnostics->error_count == errors ? hd_arena_copy(arena, &items, sizeof items) : NULL;
}

hd_type_syntax *hd_parse_source_as_type(hd_arena *arena, hd_diagnostics *diagnostics,
                                        const hd_source *source) {
  uint32_t errors = diagnostics->error_count;
  hd_parser parser = start_parser(arena, diagnostics, source);
  hd_type_syntax *type = hd_parse_type(&parser);
  hd_parser_expect(&parser, HD_TOKEN_END, "the end of the type");
  return diagnostics->error_count == errors ? type : NULL;
}

bool hd_parse_wants_more(const char *text, size_t length, hd_symbol *last_operator) {
  hd_arena arena = {0};
  hd_diagnostics ignored = {0};
  hd_parser parser = start_parser(&arena, &ignored, hd_source_new(&arena, "", text, length));
  parser.is_interactive = true;
  parse_statements(&parser);
  hd_token_kind found = parser.stuck_at.kind;
  if (!parser.is_stuck && hd_parser_at(&parser, HD_TOKEN_END) &&
      hd_starts_operator(parser.previous))
    *last_operator = hd_token_symbol(parser.previous);
  hd_diagnostics_free(&ignored);
  hd_arena_free(&arena);
  return parser.is_stuck && (found == HD_TOKEN_END || found == HD_TOKEN_UNCLOSED);
}
