// The grammar of patterns, and of the heads of a handler's cases.
#include "lang/syntax/grammar.h"
#include "lang/syntax/sugar.h"

static hd_pattern *finish(hd_parser *parser, hd_span start, hd_pattern pattern) {
  return hd_pattern_new(parser->arena, hd_parser_since(parser, start), pattern);
}

// After its opening bracket, the rest of a list.
static hd_patterns parse_patterns(hd_parser *parser, hd_token opener, const char *closers) {
  hd_patterns patterns = {0};
  if (!hd_parser_at(parser, hd_token_closer(opener))) {
    do HD_PUSH(parser->arena, &patterns, hd_parse_pattern(parser));
    while (hd_parser_accept(parser, HD_TOKEN_COMMA));
  }
  hd_parser_close(parser, opener, closers);
  return patterns;
}

hd_patterns hd_parse_parameters(hd_parser *parser) {
  hd_token opener = hd_parser_expect(parser, HD_TOKEN_OPEN_PAREN, "`(` and the parameters");
  hd_patterns parameters = parse_patterns(parser, opener, "`,` or `)`");
  hd_parser_limit(parser, opener.span, parameters.count, "parameters");
  return parameters;
}

static hd_pattern *parse_name_pattern(hd_parser *parser) {
  hd_binding *binding = hd_parse_binder(parser, "a name");
  return finish(parser, binding->span, (hd_pattern){HD_PATTERN_NAME, .binding = binding});
}

static hd_field_pattern parse_field_pattern(hd_parser *parser) {
  if (hd_parser_accept_sign(parser, "=")) {
    hd_pattern *name = parse_name_pattern(parser);
    return (hd_field_pattern){name->binding->name, name->span, name};
  }
  hd_qualifier label = hd_parse_label(parser);
  hd_parser_expect_sign(parser, "=", "`=` and the field's pattern");
  return (hd_field_pattern){label.name, label.span, hd_parse_pattern(parser)};
}

static hd_pattern *parse_parenthesised_pattern(hd_parser *parser) {
  hd_token opener = hd_parser_advance(parser);
  bool is_record = hd_parser_sees(parser, "=") || (hd_token_is_label(parser->token) &&
                                                   hd_token_has_sign(hd_parser_peek(parser), "="));
  hd_pattern *pattern = NULL;
  if (is_record) {
    pattern = finish(parser, opener.span, (hd_pattern){HD_PATTERN_RECORD});
    do HD_PUSH(parser->arena, &pattern->record.fields, parse_field_pattern(parser));
    while (hd_parser_accept(parser, HD_TOKEN_COMMA));
    if (hd_parser_accept_sign(parser, "|")) pattern->record.rest = hd_parse_pattern(parser);
    hd_parser_close(parser, opener, "`,`, `|` or `)`");
  } else {
    hd_patterns components = parse_patterns(parser, opener, "`,` or `)`");
    if (components.count == 1) return components.items[0];
    pattern = hd_sugar_tuple_pattern(parser->arena, opener.span, components);
  }
  pattern->span = hd_parser_since(parser, opener.span);
  HD_CHECK_LABELS(parser, pattern->record.fields);
  return pattern;
}

static hd_pattern *parse_variant_pattern(hd_parser *parser) {
  hd_token tag = hd_parser_advance(parser);
  if (hd_parser_at(parser, HD_TOKEN_DOT))
    hd_parser_fail(parser, tag.span, "a tag belongs to no module: write it alone");
  hd_pattern *payload = hd_parser_at(parser, HD_TOKEN_OPEN_PAREN)
                            ? parse_parenthesised_pattern(parser)
                            : finish(parser, tag.span, (hd_pattern){HD_PATTERN_RECORD});
  return finish(parser, tag.span,
                (hd_pattern){HD_PATTERN_VARIANT, .variant = {hd_token_symbol(tag), payload}});
}

// A negative number, `-Tag` or `-(A, B)`.
static hd_pattern *parse_negative_pattern(hd_parser *parser) {
  hd_token minus = hd_parser_advance(parser);
  if (hd_token_is(minus, "-.") && !hd_parser_at(parser, HD_TOKEN_FLOAT))
    hd_parser_expected(parser, "a `Float`");
  if (hd_parser_at(parser, HD_TOKEN_INT) || hd_parser_at(parser, HD_TOKEN_FLOAT))
    return finish(parser, minus.span,
                  (hd_pattern){HD_PATTERN_LITERAL, .literal = hd_parse_literal(parser, true)});
  hd_pattern pattern = {HD_PATTERN_NEGATIVE};
  hd_token opener = parser->token;
  bool is_list = hd_parser_accept(parser, HD_TOKEN_OPEN_PAREN);
  HD_VECTOR(hd_field_pattern) tags = {0};
  do {
    hd_token tag = hd_parser_expect(parser, HD_TOKEN_CAPITAL, "a tag");
    HD_PUSH(parser->arena, &pattern.excluded, hd_token_symbol(tag));
    HD_PUSH(parser->arena, &tags, (hd_field_pattern){hd_token_symbol(tag), tag.span});
  } while (is_list && hd_parser_accept(parser, HD_TOKEN_COMMA));
  if (is_list) hd_parser_close(parser, opener, "`,` or `)`");
  HD_CHECK_LABELS(parser, tags);
  return finish(parser, minus.span, pattern);
}

static hd_pattern *parse_primary_pattern(hd_parser *parser) {
  hd_token first = parser->token;
  switch (first.kind) {
  case HD_TOKEN_NAME: return parse_name_pattern(parser);
  case HD_TOKEN_CAPITAL: return parse_variant_pattern(parser);
  case HD_TOKEN_OPEN_PAREN: return parse_parenthesised_pattern(parser);
  case HD_TOKEN_OPEN_BRACKET: {
    hd_patterns items = parse_patterns(parser, hd_parser_advance(parser), "`,` or `]`");
    return finish(parser, first.span, (hd_pattern){HD_PATTERN_LIST, .items = items});
  }
  case HD_TOKEN_INT:
  case HD_TOKEN_FLOAT:
  case HD_TOKEN_CHAR:
  case HD_TOKEN_STRING:
  case HD_TOKEN_TRUE:
  case HD_TOKEN_FALSE:
    return finish(parser, first.span,
                  (hd_pattern){HD_PATTERN_LITERAL, .literal = hd_parse_literal(parser, false)});
  case HD_TOKEN_STRING_PART:
    hd_parser_fail(parser, first.span, "a string in a pattern cannot splice in a value");
    break;
  default:
    if (hd_token_is(first, "-") || hd_token_is(first, "-.")) return parse_negative_pattern(parser);
    if (!hd_parser_accept(parser, HD_TOKEN_WILDCARD) && hd_parser_expected(parser, "a pattern") &&
        hd_token_is(first, "<"))
      hd_report_hint(parser->diagnostics, "only a case of `handle` can match an operation");
  }
  return finish(parser, first.span, (hd_pattern){HD_PATTERN_ANY});
}

static hd_pattern *parse_cons_pattern(hd_parser *parser) {
  hd_patterns heads = {0};
  hd_pattern *pattern = parse_primary_pattern(parser);
  while (hd_parser_accept(parser, HD_TOKEN_CONS)) {
    HD_PUSH(parser->arena, &heads, pattern);
    pattern = parse_primary_pattern(parser);
  }
  while (heads.count) {
    hd_pattern *head = heads.items[--heads.count];
    pattern = finish(parser, head->span, (hd_pattern){HD_PATTERN_CONS, .cons = {head, pattern}});
  }
  return pattern;
}

static hd_pattern *parse_pattern(hd_parser *parser, hd_type_syntax *(*parse_type)(hd_parser *)) {
  hd_span start = parser->token.span;
  hd_parser_enter(parser);
  hd_pattern *pattern = parse_cons_pattern(parser);
  if (hd_parser_accept(parser, HD_TOKEN_AS))
    pattern =
        finish(parser, start,
               (hd_pattern){HD_PATTERN_AS, .as = {pattern, hd_parse_binder(parser, "a name")}});
  if (hd_parser_accept(parser, HD_TOKEN_COLON))
    pattern = finish(parser, start,
                     (hd_pattern){HD_PATTERN_ANNOTATE, .annotate = {pattern, parse_type(parser)}});
  hd_parser_leave(parser);
  return pattern;
}

hd_pattern *hd_parse_pattern(hd_parser *parser) { return parse_pattern(parser, hd_parse_type); }

hd_pattern *hd_parse_tight_pattern(hd_parser *parser) {
  return parse_pattern(parser, hd_parse_tight_type);
}

// Operations

hd_operation_label hd_parse_operation_label(hd_parser *parser) {
  hd_token first = hd_parser_expect(parser, HD_TOKEN_CAPITAL, "an operation, such as `Get`");
  if (!hd_parser_at(parser, HD_TOKEN_DOT) || hd_parser_peek(parser).kind != HD_TOKEN_CAPITAL)
    return (hd_operation_label){hd_token_symbol(first), first.span};
  hd_parser_advance(parser);
  hd_token second = hd_parser_advance(parser);
  hd_span span = hd_parser_since(parser, first.span);
  for (hd_symbol known = HD_SYMBOL_SCHED_FORK; known <= HD_SYMBOL_SCHED_AWAIT; known++)
    if (hd_token_is(first, "Sched") && hd_token_is(second, hd_symbol_text(known) + sizeof "Sched"))
      return (hd_operation_label){known, span};
  if (hd_parser_fail(parser, span, "an operation belongs to no module: write it alone"))
    hd_report_hint(parser->diagnostics,
                   "the only exceptions are `Sched.Fork`, `Sched.Yield` and `Sched.Await`");
  return (hd_operation_label){hd_token_symbol(second), span};
}

static bool only_names(const hd_pattern *pattern) {
  if (pattern->kind == HD_PATTERN_AS) return only_names(pattern->as.pattern);
  if (pattern->kind == HD_PATTERN_ANNOTATE) return only_names(pattern->annotate.pattern);
  return pattern->kind == HD_PATTERN_NAME || pattern->kind == HD_PATTERN_ANY;
}

// The annotation may also stand inside, as in `<(Op(p) => k) : T>`.
hd_operation_case hd_parse_operation_pattern(hd_parser *parser) {
  hd_span start = hd_parser_split(parser, 1).span;
  hd_token opener = parser->token;
  bool is_bracketed = hd_parser_accept(parser, HD_TOKEN_OPEN_PAREN);
  hd_operation_case clause = {.label = hd_parse_operation_label(parser)};
  if (hd_parser_at(parser, HD_TOKEN_OPEN_PAREN)) clause.arguments = hd_parse_parameters(parser);
  if (hd_parser_accept_sign(parser, "=>") || hd_parser_accept_sign(parser, "->")) {
    clause.resumption = hd_parse_pattern(parser);
    if (!only_names(clause.resumption))
      hd_parser_fail(parser, clause.resumption->span,
                     "a resumption is a function, so only a name or `_` can match it");
  }
  if (is_bracketed) hd_parser_close(parser, opener, "`)`");
  if (hd_parser_accept(parser, HD_TOKEN_COLON)) clause.annotation = hd_parse_type(parser);
  hd_parser_expect_sign(parser, ">", clause.resumption ? "`>`" : "`=> k` or `>`");
  clause.span = hd_parser_since(parser, start);
  if (!clause.annotation && hd_parser_accept(parser, HD_TOKEN_COLON))
    clause.annotation = hd_parse_tight_type(parser);
  return clause;
}
