// The grammar of expressions. Operators stay in flat chains, since their fixities depend on scope.
#include "lang/syntax/advice.h"
#include "lang/syntax/grammar.h"
#include "lang/syntax/sugar.h"

static hd_expression *finish(hd_parser *parser, hd_span start, hd_expression expression) {
  return hd_expression_new(parser->arena, hd_parser_since(parser, start), expression);
}

static hd_expression *finish_prelude_call(hd_parser *parser, hd_span start, hd_call_form form,
                                          const char *name, hd_expression *first,
                                          hd_expression *second) {
  return hd_sugar_prelude_call(parser->arena, hd_parser_since(parser, start), form, name, first,
                               second);
}

static void refuse_left_out(hd_parser *parser) {
  hd_feature feature = hd_advise_on_expression(parser->token);
  if (feature) hd_parser_fail(parser, parser->token.span, HD_LEFT_OUT, hd_feature_name(feature));
}

// Lists of things

static hd_expressions parse_after_first(hd_parser *parser, hd_expression *first) {
  hd_expressions expressions = {0};
  HD_PUSH(parser->arena, &expressions, first);
  while (hd_parser_accept(parser, HD_TOKEN_COMMA))
    HD_PUSH(parser->arena, &expressions, hd_parse_expression(parser));
  return expressions;
}

static hd_expressions parse_arguments(hd_parser *parser) {
  hd_token opener = hd_parser_expect(parser, HD_TOKEN_OPEN_PAREN, "`(`");
  hd_expressions arguments = {0};
  if (!hd_parser_at(parser, HD_TOKEN_CLOSE_PAREN))
    arguments = parse_after_first(parser, hd_parse_expression(parser));
  if (hd_parser_sees(parser, "=") && hd_parser_expected(parser, "`,` or `)`"))
    hd_report_hint(parser->diagnostics, "a record needs brackets of its own, as in `f((x=1))`");
  hd_parser_close(parser, opener, "`,` or `)`");
  hd_parser_limit(parser, opener.span, arguments.count, "arguments");
  return arguments;
}

// A keyword, and then `(e)`.
static hd_expression *parse_subject(hd_parser *parser) {
  hd_token keyword = hd_parser_advance(parser);
  hd_token opener = parser->token;
  if (!hd_parser_accept(parser, HD_TOKEN_OPEN_PAREN) && hd_parser_expected(parser, "`(`"))
    hd_report_hint(parser->diagnostics, "what follows `%.*s` goes in brackets",
                   hd_token_length(keyword), hd_token_text(keyword));
  hd_expression *subject = hd_parse_expression(parser);
  if (hd_parser_sees(parser, "=") && hd_parser_expected(parser, "`)`"))
    hd_report_hint(parser->diagnostics, "equality is `==`");
  if (hd_parser_at(parser, HD_TOKEN_COMMA) && hd_parser_expected(parser, "`)`"))
    hd_report_hint(parser->diagnostics, "a tuple needs brackets of its own, as in `((a, b))`");
  hd_parser_close(parser, opener, "`)`");
  return subject;
}

// `p <- e, ...)`, after the `(`.
static hd_cases parse_generators(hd_parser *parser, hd_token opener) {
  hd_cases generators = {0};
  for (bool has_more = !hd_parser_at(parser, HD_TOKEN_CLOSE_PAREN); has_more;
       has_more = hd_parser_accept(parser, HD_TOKEN_COMMA)) {
    hd_pattern *pattern = hd_parse_pattern(parser);
    if (hd_parser_sees(parser, "<--") && hd_parser_peek(parser).kind != HD_TOKEN_INT)
      hd_parser_expected(parser, "`<-`");
    hd_parser_expect_sign(parser, "<-", "`<-`");
    HD_PUSH(parser->arena, &generators, (hd_case){pattern, hd_parse_expression(parser)});
  }
  hd_parser_close(parser, opener, "`,` or `)`");
  return generators;
}

// Blocks and cases

static hd_expression *block_of(hd_parser *parser, hd_span start, hd_items items) {
  hd_span span = hd_parser_since(parser, start);
  if (!items.result) {
    hd_span end = {span.source, parser->previous.span.start, parser->previous.span.end};
    items.result =
        hd_sugar_tuple(parser->arena, items.list.count ? end : span, (hd_expressions){0});
  }
  if (!items.list.count) return items.result;
  hd_items *kept = hd_arena_copy(parser->arena, &items, sizeof items);
  return finish(parser, start,
                (hd_expression){HD_EXPRESSION_BLOCK, .block = {.result = items.result, kept}});
}

hd_expression *hd_parse_block(hd_parser *parser) {
  hd_token opener = hd_parser_expect(parser, HD_TOKEN_OPEN_BRACE, "`{` and a body");
  hd_items items = parser->parse_statements(parser);
  hd_parser_close(parser, opener, "`;` or `}`");
  return block_of(parser, opener.span, items);
}

static hd_expression *parse_case_body(hd_parser *parser) {
  hd_token found = parser->token;
  if (!hd_parser_accept_sign(parser, "->") && hd_parser_expected(parser, "`->`") &&
      (found.kind == HD_TOKEN_IF || found.kind == HD_TOKEN_WHERE || hd_token_is(found, "when")))
    hd_report_hint(parser->diagnostics, "a case has no guard: test with `if` in its body");
  hd_span start = parser->token.span;
  return block_of(parser, start, parser->parse_statements(parser));
}

// Cases of operations go to `handler`, if there is one.
static hd_cases parse_cases(hd_parser *parser, hd_handle *handler) {
  hd_token opener = hd_parser_expect(parser, HD_TOKEN_OPEN_BRACE, "`{` and the cases");
  hd_cases cases = {0};
  while (hd_parser_accept(parser, HD_TOKEN_CASE)) {
    if (handler && hd_token_has_sign(parser->token, "<")) {
      hd_operation_case clause = hd_parse_operation_pattern(parser);
      clause.body = parse_case_body(parser);
      HD_PUSH(parser->arena, &handler->operations, clause);
    } else {
      hd_pattern *pattern = hd_parse_tight_pattern(parser);
      HD_PUSH(parser->arena, &cases, (hd_case){pattern, parse_case_body(parser)});
    }
  }
  if (hd_parser_at(parser, HD_TOKEN_COMMA) && hd_parser_expected(parser, "`case` or `}`"))
    hd_report_hint(parser->diagnostics, "nothing stands between one case and the next");
  hd_parser_close(parser, opener, "`case` or `}`");
  return cases;
}

static hd_expression *parse_switch(hd_parser *parser, hd_span start, hd_expression *subject) {
  hd_cases cases = parse_cases(parser, NULL);
  return finish(parser, start, (hd_expression){HD_EXPRESSION_SWITCH, .match = {subject, cases}});
}

static hd_expression *parse_handle(hd_parser *parser) {
  hd_token keyword = parser->token;
  hd_handle *handler = HD_NEW(parser->arena, hd_handle);
  handler->is_shallow = keyword.kind == HD_TOKEN_SHALLOWHANDLE;
  handler->body = parse_subject(parser);
  hd_token opener = parser->token;
  if (hd_parser_accept(parser, HD_TOKEN_OPEN_PAREN)) {
    if (handler->is_shallow &&
        hd_parser_fail(parser, opener.span, "a shallow handler cannot have parameters"))
      hd_report_hint(parser->diagnostics, "pass them to the function that handles again");
    hd_cases parameters = parse_generators(parser, opener);
    // The resumption takes one more.
    hd_parser_limit(parser, opener.span, parameters.count + 1, "arguments of the resumption");
    HD_EACH (parameter, parameters)
      HD_PUSH(parser->arena, &handler->parameters,
              (hd_handler_parameter){parameter->pattern, parameter->body});
  }
  handler->returns = parse_cases(parser, handler);
  return finish(parser, keyword.span, (hd_expression){HD_EXPRESSION_HANDLE, .handle = handler});
}

hd_expression *hd_parse_function(hd_parser *parser, hd_span start) {
  HD_VECTOR(hd_patterns) lists = {0};
  do HD_PUSH(parser->arena, &lists, hd_parse_parameters(parser));
  while (hd_parser_at(parser, HD_TOKEN_OPEN_PAREN));
  hd_token next = parser->token;
  if ((next.kind == HD_TOKEN_COLON || hd_token_is(next, "->")) &&
      hd_parser_expected(parser, "`{` and a body"))
    hd_report_hint(parser->diagnostics, "a function is `fun f(x) { ... }`, and its type goes "
                                        "before it: `sig f : (Int) -> Int`");
  hd_expression *body = NULL;
  if (hd_parser_accept(parser, HD_TOKEN_SWITCH)) {
    hd_patterns last = lists.items[lists.count - 1];
    body =
        parse_switch(parser, next.span, hd_sugar_name_parameters(parser->arena, next.span, last));
  } else {
    body = hd_parse_block(parser);
  }
  for (uint32_t i = lists.count; i--;) {
    body = hd_sugar_lambda(parser->arena, hd_parser_since(parser, start), lists.items[i], body);
    body->lambda.is_curried = i + 1 < lists.count;
  }
  return body;
}

// Forms that extend as far as they can

// A loop, so that a long run of `else if` does not count as nesting.
static hd_expression *parse_if(hd_parser *parser) {
  hd_expressions tests = {0};
  hd_expression *otherwise = NULL;
  do {
    hd_expression test = {HD_EXPRESSION_IF, parser->token.span};
    test.branch.condition = parse_subject(parser);
    if (hd_parser_sees(parser, "then")) hd_parser_expected(parser, "an expression");
    test.branch.then = hd_parse_expression(parser);
    HD_PUSH(parser->arena, &tests, finish(parser, test.span, test));
    if (!hd_parser_accept(parser, HD_TOKEN_ELSE)) break;
    if (!hd_parser_at(parser, HD_TOKEN_IF)) otherwise = hd_parse_expression(parser);
  } while (!otherwise);
  while (tests.count) {
    hd_expression *test = tests.items[--tests.count];
    test->branch.otherwise = otherwise;
    test->span = hd_parser_since(parser, test->span);
    otherwise = test;
  }
  return otherwise;
}

static hd_expression *parse_for(hd_parser *parser) {
  hd_span start = hd_parser_advance(parser).span;
  hd_token opener = hd_parser_expect(parser, HD_TOKEN_OPEN_PAREN, "`(`, as in `for (x <- xs)`");
  hd_comprehension loop = {parse_generators(parser, opener)};
  if (hd_parser_at(parser, HD_TOKEN_WHERE)) loop.condition = parse_subject(parser);
  hd_span keys = parser->token.span;
  if (hd_parser_accept(parser, HD_TOKEN_ORDERBY))
    loop.key = hd_sugar_tuple(parser->arena, keys, parse_arguments(parser));
  loop.body = hd_parse_expression(parser);
  return hd_sugar_for(parser->arena, hd_parser_since(parser, start), loop);
}

// Names and operators

static hd_expression *parse_name(hd_parser *parser) {
  hd_span start = parser->token.span;
  hd_use use = {.modules = hd_parse_qualifiers(parser)};
  if (use.modules.count && hd_parser_at(parser, HD_TOKEN_CAPITAL))
    hd_parser_fail(parser, hd_span_join(start, parser->token.span),
                   "a tag belongs to no module: write it alone");
  if (!hd_parser_at(parser, HD_TOKEN_NAME) &&
      !(use.modules.count && hd_token_is_keyword(parser->token)))
    hd_parser_expected(parser, "a name");
  use.name = hd_token_symbol(hd_parser_advance(parser));
  return finish(parser, start, (hd_expression){HD_EXPRESSION_NAME, .use = use});
}

bool hd_starts_operator(hd_token token) {
  static const char *const reserved[] = {"=", "|", "->", "=>", "<-", "@"};
  if (token.kind != HD_TOKEN_OPERATOR)
    return token.kind == HD_TOKEN_CONS || token.kind == HD_TOKEN_BACKTICK;
  for (size_t i = 0; i < HD_COUNT(reserved); i++)
    if (hd_token_is(token, reserved[i])) return false;
  return true;
}

hd_expression *hd_parse_operator(hd_parser *parser) {
  if (!hd_starts_operator(parser->token)) hd_parser_expected(parser, "an operator");
  hd_token first = hd_parser_advance(parser);
  if (first.kind != HD_TOKEN_BACKTICK)
    return hd_sugar_name(parser->arena, first.span, hd_token_symbol(first));
  hd_expression *name = parse_name(parser);
  hd_parser_expect(parser, HD_TOKEN_BACKTICK, "a backtick after the name");
  return name;
}

// Brackets

static hd_field parse_field(hd_parser *parser) {
  if (hd_parser_accept_sign(parser, "=")) {
    hd_expression *name = parse_name(parser);
    return (hd_field){name->use.name, name->span, name};
  }
  hd_qualifier label = hd_parse_label(parser);
  hd_parser_expect_sign(parser, "=", "`=` and the field's value");
  return (hd_field){label.name, label.span, hd_parse_expression(parser)};
}

static hd_expression *parse_fields(hd_parser *parser, hd_span start, hd_expression record) {
  do HD_PUSH(parser->arena, &record.record.fields, parse_field(parser));
  while (hd_parser_accept(parser, HD_TOKEN_COMMA));
  if (!record.record.base && hd_parser_accept_sign(parser, "|"))
    record.record.base = hd_parse_expression(parser);
  HD_CHECK_LABELS(parser, record.record.fields);
  return finish(parser, start, record);
}

// `(x=-1)` is a record, but `(x==1)` and `(x =<< y)` are not.
static bool at_field(const hd_parser *parser) {
  if (hd_parser_sees(parser, "=")) return true;
  if (!hd_token_is_label(parser->token)) return false;
  hd_token next = hd_parser_peek(parser);
  return hd_token_is(next, "=") || hd_token_is(next, "=-") || hd_token_is(next, "=-.") ||
         hd_token_is(next, "=$");
}

static hd_expression *parse_inside_parentheses(hd_parser *parser) {
  hd_span start = parser->previous.span;
  if (hd_parser_at(parser, HD_TOKEN_CLOSE_PAREN))
    return hd_sugar_tuple(parser->arena, start, (hd_expressions){0});
  if (hd_parser_accept(parser, HD_TOKEN_DOT))
    return hd_sugar_projection(parser->arena, start, hd_parse_label(parser));
  if (hd_starts_operator(parser->token) && hd_parser_peek(parser).kind == HD_TOKEN_CLOSE_PAREN)
    return hd_sugar_section(parser->arena, hd_parse_operator(parser));
  if (at_field(parser)) return parse_fields(parser, start, (hd_expression){HD_EXPRESSION_RECORD});
  hd_expression *first = hd_parse_expression(parser);
  if (hd_parser_accept(parser, HD_TOKEN_WITH))
    return parse_fields(parser, start, (hd_expression){HD_EXPRESSION_UPDATE, .record.base = first});
  if (!hd_parser_at(parser, HD_TOKEN_COMMA)) return first;
  hd_expression *tuple = hd_sugar_tuple(parser->arena, start, parse_after_first(parser, first));
  HD_CHECK_LABELS(parser, tuple->record.fields);
  return tuple;
}

// What is only grouped takes in its brackets too, unless it is a name or a tag's payload.
static hd_expression *parse_parenthesised(hd_parser *parser, bool is_payload) {
  hd_token opener = hd_parser_advance(parser);
  hd_expression *inside = parse_inside_parentheses(parser);
  hd_parser_close(parser, opener, "`,` or `)`");
  bool is_grouped = inside->span.start != opener.span.start;
  if (!is_grouped || (!is_payload && inside->kind != HD_EXPRESSION_NAME))
    inside->span = hd_parser_since(parser, opener.span);
  return inside;
}

static hd_expression *parse_list(hd_parser *parser) {
  hd_token opener = hd_parser_advance(parser);
  hd_expression list = {HD_EXPRESSION_LIST};
  if (!hd_parser_at(parser, HD_TOKEN_CLOSE_BRACKET)) {
    hd_expression *first = hd_parse_expression(parser);
    if (hd_parser_accept(parser, HD_TOKEN_DOTS)) {
      hd_expression *last = hd_parse_expression(parser);
      hd_parser_close(parser, opener, "`]`");
      return finish_prelude_call(parser, opener.span, HD_CALL_RANGE, "intRange", first, last);
    }
    list.items = parse_after_first(parser, first);
  }
  hd_parser_close(parser, opener, "`,` or `]`");
  return finish(parser, opener.span, list);
}

// Primary expressions

static hd_expression *parse_literal(hd_parser *parser, hd_span start, bool is_negated) {
  hd_literal literal = hd_parse_literal(parser, is_negated);
  return finish(parser, start, (hd_expression){HD_EXPRESSION_LITERAL, .literal = literal});
}

static hd_expression *append_text(hd_parser *parser, hd_span start, hd_expression *text,
                                  hd_expression *piece) {
  if (piece->kind == HD_EXPRESSION_LITERAL && !piece->literal.string.length) return text;
  return text ? finish_prelude_call(parser, start, HD_CALL_SPLICE, "^^", text, piece) : piece;
}

static hd_expression *parse_spliced_string(hd_parser *parser) {
  hd_span start = parser->token.span;
  hd_expression *text = NULL;
  while (hd_parser_at(parser, HD_TOKEN_STRING_PART)) {
    hd_token opener = {HD_TOKEN_OPEN_PAREN, parser->token.span};
    opener.span.start = opener.span.end - 1;
    text = append_text(parser, start, text, parse_literal(parser, parser->token.span, false));
    hd_expression *value = hd_parse_expression(parser);
    text = append_text(
        parser, start, text,
        hd_sugar_prelude_call(parser->arena, value->span, HD_CALL_SPLICE, "_splice", value, NULL));
    if (!hd_parser_at(parser, HD_TOKEN_CLOSE_PAREN)) {
      if (hd_parser_at(parser, HD_TOKEN_UNCLOSED))
        hd_parser_fail(parser, opener.span, "this `(` is never closed");
      hd_parser_close(parser, opener, "`)`");
      return text;
    }
    parser->token = hd_lex_string(parser->source, parser->token.span.start);
  }
  if (hd_parser_at(parser, HD_TOKEN_STRING))
    text = append_text(parser, start, text, parse_literal(parser, parser->token.span, false));
  else
    hd_parser_fail(parser, start, "this string is never closed");
  text->span = hd_parser_since(parser, start);
  return text;
}

static hd_expression *parse_variant(hd_parser *parser) {
  hd_token tag = hd_parser_advance(parser);
  hd_expression *payload = hd_parser_at(parser, HD_TOKEN_OPEN_PAREN)
                               ? parse_parenthesised(parser, true)
                               : hd_sugar_tuple(parser->arena, tag.span, (hd_expressions){0});
  return finish(parser, tag.span,
                (hd_expression){HD_EXPRESSION_VARIANT, .variant = {hd_token_symbol(tag), payload}});
}

static hd_expression *parse_do(hd_parser *parser) {
  hd_span start = hd_parser_advance(parser).span;
  hd_expression perform = {HD_EXPRESSION_DO, .perform.label = hd_parse_operation_label(parser)};
  if (hd_parser_at(parser, HD_TOKEN_OPEN_PAREN))
    perform.perform.arguments = parse_arguments(parser);
  return finish(parser, start, perform);
}

static hd_expression *parse_spawn(hd_parser *parser, const char *function) {
  hd_span start = hd_parser_advance(parser).span;
  hd_expression *body = hd_parse_block(parser);
  hd_expression *thunk =
      hd_sugar_lambda(parser->arena, hd_parser_since(parser, start), (hd_patterns){0}, body);
  return finish_prelude_call(parser, start, HD_CALL_SPAWN, function, thunk, NULL);
}

static hd_expression *parse_frozen_name(hd_parser *parser) {
  hd_token before = parser->previous;
  hd_span start = hd_parser_advance(parser).span;
  // `(s =~ /a/)` has begun like a record.
  if (hd_token_has_sign(parser->token, "/") &&
      hd_advise_on_expression(before) == HD_FEATURE_REGEXES)
    hd_parser_fail(parser, before.span, HD_LEFT_OUT, hd_feature_name(HD_FEATURE_REGEXES));
  hd_expression *name = parse_name(parser);
  name->use.is_frozen = true;
  name->span = hd_parser_since(parser, start);
  return name;
}

static hd_expression *parse_missing(hd_parser *parser) {
  hd_token found = parser->token;
  if (hd_parser_expected(parser, "an expression")) {
    if (found.kind == HD_TOKEN_WILDCARD)
      hd_report_hint(parser->diagnostics, "`_` stands only in patterns and types");
    if (found.kind == HD_TOKEN_VAR)
      hd_report_hint(parser->diagnostics, "a declaration needs a block: `{ var x = 1; x }`");
    if (found.kind == HD_TOKEN_ELSE && parser->previous.kind == HD_TOKEN_SEMICOLON)
      hd_report_hint(parser->diagnostics, "no `;` comes before `else`");
    if (found.kind == HD_TOKEN_DOT && hd_token_after(found).kind == HD_TOKEN_INT)
      hd_report_hint(parser->diagnostics, "a `Float` has a digit before its point, as in `0.5`");
  }
  return hd_sugar_tuple(parser->arena, found.span, (hd_expressions){0});
}

static hd_expression *parse_primary(hd_parser *parser) {
  hd_token first = parser->token;
  switch (first.kind) {
  case HD_TOKEN_INT:
  case HD_TOKEN_FLOAT:
  case HD_TOKEN_CHAR:
  case HD_TOKEN_STRING:
  case HD_TOKEN_TRUE:
  case HD_TOKEN_FALSE: return parse_literal(parser, first.span, false);
  case HD_TOKEN_STRING_PART: return parse_spliced_string(parser);
  case HD_TOKEN_NAME: refuse_left_out(parser); return parse_name(parser);
  case HD_TOKEN_CAPITAL:
    return hd_parser_peek(parser).kind == HD_TOKEN_DOT ? parse_name(parser) : parse_variant(parser);
  case HD_TOKEN_TILDE: return parse_frozen_name(parser);
  case HD_TOKEN_OPEN_PAREN: return parse_parenthesised(parser, false);
  case HD_TOKEN_OPEN_BRACKET: return parse_list(parser);
  case HD_TOKEN_OPEN_BRACE: return hd_parse_block(parser);
  case HD_TOKEN_FUN: return hd_parse_function(parser, hd_parser_advance(parser).span);
  case HD_TOKEN_DO: return parse_do(parser);
  case HD_TOKEN_SPAWN: return parse_spawn(parser, "_spawn");
  case HD_TOKEN_SPAWN_WAIT: return parse_spawn(parser, "_spawnWait");
  case HD_TOKEN_SPAWN_ANGEL: return parse_spawn(parser, "_spawnAngel");
  default: break;
  }
  if (!hd_token_is(first, "$")) return parse_missing(parser);
  hd_parser_advance(parser);
  hd_parser_enter(parser);
  hd_expression *operand = parse_primary(parser);
  hd_parser_leave(parser);
  return finish(parser, first.span, (hd_expression){HD_EXPRESSION_GENERALISE, .operand = operand});
}

// Operands and operators

static hd_expression *parse_postfix(hd_parser *parser) {
  hd_span start = parser->token.span;
  hd_expression *operand = parse_primary(parser);
  for (hd_expression next;; operand = finish(parser, start, next)) {
    if (hd_parser_at(parser, HD_TOKEN_OPEN_PAREN)) {
      next = (hd_expression){HD_EXPRESSION_CALL, .call = {operand, parse_arguments(parser)}};
    } else if (hd_parser_accept(parser, HD_TOKEN_DOT)) {
      hd_qualifier label = hd_parse_label(parser);
      next = (hd_expression){HD_EXPRESSION_PROJECT, .project = {operand, label.name, label.span}};
    } else if (hd_parser_sees(parser, "@") || hd_parser_sees(parser, "@.")) {
      hd_parser_split(parser, 1);
      next = (hd_expression){HD_EXPRESSION_INSTANTIATE, .operand = operand};
    } else {
      return operand;
    }
  }
}

static bool starts_operand(hd_token token) {
  switch (token.kind) {
  case HD_TOKEN_END:
  case HD_TOKEN_CLOSE_PAREN:
  case HD_TOKEN_CLOSE_BRACKET:
  case HD_TOKEN_CLOSE_BRACE:
  case HD_TOKEN_COMMA:
  case HD_TOKEN_SEMICOLON:
  case HD_TOKEN_COLON:
  case HD_TOKEN_DOTS:
  case HD_TOKEN_CASE:
  case HD_TOKEN_ELSE:
  case HD_TOKEN_WITH: return false;
  case HD_TOKEN_OPERATOR:
    return hd_token_is(token, "-") || hd_token_is(token, "-.") || hd_token_is(token, "$");
  default: return !hd_starts_operator(token);
  }
}

static hd_expression *parse_operand(hd_parser *parser);

static hd_expression *parse_prefixed(hd_parser *parser) {
  hd_token sign = parser->token;
  hd_expression *name = hd_parse_operator(parser);
  bool is_int = hd_token_is(sign, "-");
  bool is_float = hd_token_is(sign, "-.");
  if ((is_int || is_float) && hd_parser_at(parser, is_int ? HD_TOKEN_INT : HD_TOKEN_FLOAT))
    return parse_literal(parser, sign.span, true);
  if (is_int || is_float)
    name->use = (hd_use){hd_symbol_of(is_int ? "negate" : "negatef"), .is_of_prelude = true};
  hd_parser_enter(parser);
  hd_expression *operand = parse_operand(parser);
  hd_parser_leave(parser);
  return hd_sugar_call(parser->arena, hd_parser_since(parser, sign.span), HD_CALL_PREFIX, name,
                       operand, NULL);
}

static hd_expression *parse_operand(hd_parser *parser) {
  hd_span start = parser->token.span;
  switch (parser->token.kind) {
  case HD_TOKEN_IF: return parse_if(parser);
  case HD_TOKEN_FOR: return parse_for(parser);
  case HD_TOKEN_SWITCH: return parse_switch(parser, start, parse_subject(parser));
  case HD_TOKEN_HANDLE:
  case HD_TOKEN_SHALLOWHANDLE: return parse_handle(parser);
  case HD_TOKEN_RECEIVE:
    hd_parser_advance(parser);
    return parse_switch(parser, start,
                        finish_prelude_call(parser, start, HD_CALL_RECEIVE, "recv", NULL, NULL));
  default: break;
  }
  bool is_prefixed = hd_starts_operator(parser->token) && !hd_parser_sees(parser, "$");
  return is_prefixed ? parse_prefixed(parser) : parse_postfix(parser);
}

// Operands and operators in any order that has no two operands together. After an operator, `-`
// starts an operand.
static hd_expression *parse_chain(hd_parser *parser) {
  hd_span start = parser->token.span;
  hd_chain chain = {0};
  bool has_operand = false;
  for (bool is_after_operand = false;;) {
    if (!is_after_operand && hd_parser_at(parser, HD_TOKEN_OPERATOR)) refuse_left_out(parser);
    if (hd_starts_operator(parser->token) && (is_after_operand || !starts_operand(parser->token))) {
      HD_PUSH(parser->arena, &chain.links, (hd_link){hd_parse_operator(parser), true});
      is_after_operand = false;
    } else if (!is_after_operand && (!has_operand || starts_operand(parser->token))) {
      hd_expression *operand = parse_operand(parser);
      if (!has_operand && !chain.links.count && !hd_starts_operator(parser->token)) return operand;
      HD_PUSH(parser->arena, &chain.links, (hd_link){operand, false});
      is_after_operand = has_operand = true;
    } else {
      break;
    }
  }
  hd_chain *kept = hd_arena_copy(parser->arena, &chain, sizeof chain);
  return finish(parser, start, (hd_expression){HD_EXPRESSION_OPERATORS, .chain = kept});
}

hd_expression *hd_parse_expression(hd_parser *parser) {
  hd_span start = parser->token.span;
  hd_parser_enter(parser);
  hd_expression *expression = parse_chain(parser);
  if (hd_parser_sees(parser, "=")) refuse_left_out(parser);
  while (hd_parser_accept(parser, HD_TOKEN_COLON)) {
    hd_expression cast = {HD_EXPRESSION_ANNOTATE, .cast = {expression, hd_parse_type(parser)}};
    if (hd_parser_accept_sign(parser, "<-")) {
      cast.kind = HD_EXPRESSION_UPCAST;
      cast.cast.from = hd_parse_type(parser);
    }
    expression = finish(parser, start, cast);
  }
  hd_parser_leave(parser);
  return expression;
}
