// The grammar of types and rows.
#include "lang/syntax/advice.h"
#include "lang/syntax/grammar.h"

static hd_type_syntax *new_type(hd_parser *parser, hd_span start, hd_type_syntax type) {
  type.span = hd_parser_since(parser, start);
  return hd_arena_copy(parser->arena, &type, sizeof type);
}

static hd_row_syntax *new_row(hd_parser *parser, hd_span span) {
  hd_row_syntax *row = HD_NEW(parser->arena, hd_row_syntax);
  row->span = span;
  return row;
}

static hd_type_syntax *unit_type(hd_parser *parser, hd_span span) {
  hd_type_syntax unit = {HD_TYPE_SYNTAX_RECORD, span, .row = new_row(parser, span)};
  return hd_arena_copy(parser->arena, &unit, sizeof unit);
}

static void add_field(hd_parser *parser, hd_row_syntax *row, hd_symbol label, hd_span span,
                      hd_type_syntax *type) {
  HD_PUSH(parser->arena, &row->fields, (hd_field_syntax){label, span, {HD_WRITTEN_PRESENT, type}});
}

static void refuse(hd_parser *parser, hd_feature feature) {
  hd_parser_fail(parser, parser->token.span, HD_LEFT_OUT, hd_feature_name(feature));
}

// A type may be private, as `_Tree`.
static bool is_type_name(hd_token token) {
  const char *text = hd_token_text(token);
  return token.kind == HD_TOKEN_CAPITAL || (text[0] == '_' && text[1] >= 'A' && text[1] <= 'Z');
}

static hd_token parse_type_name(hd_parser *parser) {
  if (!is_type_name(parser->token))
    hd_parser_expected(parser, "a type's name, which starts in upper case");
  return hd_parser_advance(parser);
}

// Variables

static hd_sort parse_sort_name(hd_parser *parser) {
  static const char *const sorts[] = {[HD_SORT_TYPE] = "Type",
                                      [HD_SORT_ROW] = "Row",
                                      [HD_SORT_EFFECT] = "Eff",
                                      [HD_SORT_PRESENCE] = "Presence"};
  static const char *const subkinds[] = {"Any", "Unl", "Lin", "Base", "Mono", "Session"};
  hd_token name = hd_parser_expect(parser, HD_TOKEN_CAPITAL, "a kind");
  for (hd_sort sort = HD_SORT_TYPE; sort <= HD_SORT_PRESENCE; sort++)
    if (hd_token_is(name, sorts[sort])) return sort;
  for (size_t i = 0; i < HD_COUNT(subkinds); i++)
    if (hd_token_is(name, subkinds[i])) return HD_SORT_UNSTATED;
  if (hd_parser_fail(parser, name.span, "`%.*s` is not a kind", hd_token_length(name),
                     hd_token_text(name)))
    hd_report_hint(parser->diagnostics, "the kinds are `Type`, `Row`, `Eff` and `Presence`");
  return HD_SORT_UNSTATED;
}

// Row, Any, Row(Unl, Eff) or (Unl, Any).
static hd_sort parse_sort(hd_parser *parser) {
  hd_sort sort = HD_SORT_UNSTATED;
  if (!hd_parser_at(parser, HD_TOKEN_OPEN_PAREN)) sort = parse_sort_name(parser);
  hd_token opener = parser->token;
  if (!hd_parser_accept(parser, HD_TOKEN_OPEN_PAREN)) return sort;
  do {
    if (parse_sort_name(parser) == HD_SORT_EFFECT && sort != HD_SORT_TYPE) sort = HD_SORT_EFFECT;
  } while (hd_parser_accept(parser, HD_TOKEN_COMMA));
  hd_parser_close(parser, opener, "`,` or `)`");
  return sort;
}

static bool starts_variable(hd_token token) {
  return token.kind == HD_TOKEN_NAME || token.kind == HD_TOKEN_WILDCARD ||
         token.kind == HD_TOKEN_PERCENT;
}

static hd_variable_syntax parse_variable(hd_parser *parser) {
  hd_variable_syntax variable = {.span = parser->token.span};
  variable.is_flexible = hd_parser_accept(parser, HD_TOKEN_PERCENT);
  bool is_named = variable.is_flexible ? hd_parser_at(parser, HD_TOKEN_NAME) &&
                                             parser->token.span.start == variable.span.end
                                       : !hd_parser_accept(parser, HD_TOKEN_WILDCARD);
  if (is_named)
    variable.name = hd_token_symbol(hd_parser_expect(parser, HD_TOKEN_NAME, "a type variable"));
  variable.span = hd_parser_since(parser, variable.span);
  if (hd_parser_accept(parser, HD_TOKEN_CONS)) variable.sort = parse_sort(parser);
  return variable;
}

static hd_variable_syntax parse_bound_variable(hd_parser *parser) {
  if (!hd_parser_at(parser, HD_TOKEN_NAME)) hd_parser_expected(parser, "a type variable");
  return parse_variable(parser);
}

static hd_variable_syntaxes parse_bound_variables(hd_parser *parser) {
  hd_variable_syntaxes variables = {0};
  hd_span start = parser->token.span;
  do {
    hd_variable_syntax variable = parse_bound_variable(parser);
    HD_EACH (earlier, variables)
      if (earlier->name == variable.name)
        hd_parser_fail(parser, variable.span, "the type variable `%s` is bound twice",
                       hd_symbol_text(variable.name));
    HD_PUSH(parser->arena, &variables, variable);
    hd_parser_limit(parser, start, variables.count, "type variables");
  } while (hd_parser_accept(parser, HD_TOKEN_COMMA));
  return variables;
}

// Rows

static hd_type_syntax *parse_named_type(hd_parser *parser);

// The inside of `{-}`, `{:T}` or `{p}`.
static hd_presence_syntax parse_presence(hd_parser *parser) {
  if (hd_parser_accept(parser, HD_TOKEN_COLON))
    return (hd_presence_syntax){HD_WRITTEN_PRESENT, hd_parse_type(parser)};
  if (hd_parser_accept_sign(parser, "-")) return (hd_presence_syntax){HD_WRITTEN_ABSENT};
  return (hd_presence_syntax){HD_WRITTEN_VARIABLE, .variable = parse_variable(parser)};
}

static void parse_field(hd_parser *parser, hd_row_syntax *row) {
  hd_qualifier label = hd_parse_label(parser);
  hd_field_syntax field = {label.name, label.span};
  hd_token opener = parser->token;
  if (hd_parser_accept(parser, HD_TOKEN_OPEN_BRACE)) {
    field.presence = parse_presence(parser);
    hd_parser_close(parser, opener, "`}`");
  } else if (hd_parser_at(parser, HD_TOKEN_COLON) || hd_token_has_sign(opener, "-")) {
    field.presence = parse_presence(parser);
  } else {
    field.presence.type = unit_type(parser, label.span);
  }
  if (hd_parser_at(parser, HD_TOKEN_OPEN_PAREN) && hd_parser_expected(parser, "`:`"))
    hd_report_hint(parser->diagnostics, "a label's type follows a colon, as in `Node:(Int, Int)`");
  HD_PUSH(parser->arena, &row->fields, field);
}

typedef hd_row_syntax *row_rule(hd_parser *parser);

static void parse_tail(hd_parser *parser, hd_row_syntax *row, row_rule *parse_body) {
  hd_token opener = parser->token;
  if (is_type_name(opener)) {
    row->tail = HD_TAIL_ALIAS;
    row->alias = parse_named_type(parser);
  } else if (hd_parser_accept(parser, HD_TOKEN_OPEN_PAREN)) {
    if (!hd_parser_sees(parser, "mu")) hd_parser_expected(parser, "`mu`");
    hd_parser_advance(parser);
    row->tail = HD_TAIL_MU;
    row->variable = parse_bound_variable(parser);
    hd_parser_expect(parser, HD_TOKEN_DOT, "`.`");
    hd_parser_enter(parser);
    row->body = parse_body(parser);
    hd_parser_leave(parser);
    hd_parser_close(parser, opener, "`)`");
  } else {
    if (!starts_variable(opener)) hd_parser_expected(parser, "a row variable");
    row->tail = HD_TAIL_VARIABLE;
    row->variable = parse_variable(parser);
  }
}

static hd_row_syntax *finish_row(hd_parser *parser, hd_row_syntax *row) {
  HD_CHECK_LABELS(parser, row->fields);
  row->span = hd_parser_since(parser, row->span);
  return row;
}

// The row of a record or of effects: `:T, a:T, b- |tail`.
static hd_row_syntax *parse_row(hd_parser *parser) {
  hd_row_syntax *row = new_row(parser, parser->token.span);
  bool has_more = hd_token_is_label(parser->token);
  if (hd_parser_accept(parser, HD_TOKEN_COLON)) {
    add_field(parser, row, hd_symbol_of("hear"), row->span, hd_parse_type(parser));
    has_more = hd_parser_accept(parser, HD_TOKEN_COMMA);
  }
  for (; has_more; has_more = hd_parser_accept(parser, HD_TOKEN_COMMA)) parse_field(parser, row);
  if (hd_parser_accept_sign(parser, "|")) parse_tail(parser, row, parse_row);
  return finish_row(parser, row);
}

static hd_row_syntax *parse_braced_row(hd_parser *parser) {
  hd_token opener = hd_parser_advance(parser);
  hd_row_syntax *row = parse_row(parser);
  hd_parser_close(parser, opener, "`,`, `|` or `}`");
  row->span = hd_parser_since(parser, opener.span);
  return row;
}

static bool at_variant_end(const hd_parser *parser) {
  return hd_parser_sees(parser, "|") && hd_parser_peek(parser).kind == HD_TOKEN_CLOSE_BRACKET;
}

// `A | B:T | tail`
static hd_row_syntax *parse_variant_row(hd_parser *parser) {
  hd_row_syntax *row = new_row(parser, parser->token.span);
  if (!at_variant_end(parser)) hd_parser_accept_sign(parser, "|");
  while (!at_variant_end(parser)) {
    if (!hd_parser_at(parser, HD_TOKEN_CAPITAL)) {
      parse_tail(parser, row, parse_variant_row);
      break;
    }
    parse_field(parser, row);
    if (at_variant_end(parser) || !hd_parser_accept_sign(parser, "|")) break;
  }
  return finish_row(parser, row);
}

// Types

// `{p}` and `{:T}` are taken for presences, until the resolver finds that a row is wanted.
static hd_type_syntax *parse_braced_argument(hd_parser *parser) {
  hd_token opener = parser->token;
  hd_token first = hd_parser_peek(parser);
  hd_token_kind second = hd_token_after(first).kind;
  bool is_variable =
      starts_variable(first) &&
      (first.kind != HD_TOKEN_NAME || second == HD_TOKEN_CLOSE_BRACE || second == HD_TOKEN_CONS);
  hd_presence_syntax *presence = HD_NEW(parser->arena, hd_presence_syntax);
  if (is_variable || hd_token_is(first, "-")) {
    hd_parser_advance(parser);
    *presence = parse_presence(parser);
    hd_parser_close(parser, opener, "`}`");
  } else {
    hd_row_syntax *row = parse_braced_row(parser);
    if (first.kind != HD_TOKEN_COLON || row->fields.count != 1 || row->tail != HD_TAIL_CLOSED)
      return new_type(parser, opener.span, (hd_type_syntax){HD_TYPE_SYNTAX_ROW, .row = row});
    *presence = row->fields.items[0].presence;
  }
  return new_type(parser, opener.span,
                  (hd_type_syntax){HD_TYPE_SYNTAX_PRESENCE, .presence = presence});
}

static hd_type_syntax *parse_argument(hd_parser *parser) {
  if (!hd_parser_at(parser, HD_TOKEN_OPEN_BRACE)) return hd_parse_type(parser);
  hd_parser_enter(parser);
  hd_type_syntax *argument = parse_braced_argument(parser);
  hd_parser_leave(parser);
  return argument;
}

// After its `(`, the rest of a list.
static hd_type_syntaxes parse_types(hd_parser *parser, hd_token opener,
                                    hd_type_syntax *(*parse)(hd_parser *)) {
  hd_type_syntaxes types = {0};
  if (hd_parser_accept(parser, HD_TOKEN_CLOSE_PAREN)) return types;
  do HD_PUSH(parser->arena, &types, parse(parser));
  while (hd_parser_accept(parser, HD_TOKEN_COMMA));
  hd_parser_close(parser, opener, "`,` or `)`");
  return types;
}

static hd_type_syntax *parse_named_type(hd_parser *parser) {
  hd_span start = parser->token.span;
  hd_type_syntax type = {HD_TYPE_SYNTAX_NAME, .name.modules = hd_parse_qualifiers(parser)};
  type.name.written = hd_token_symbol(parse_type_name(parser));
  if (hd_parser_at(parser, HD_TOKEN_OPEN_PAREN))
    type.name.arguments = parse_types(parser, hd_parser_advance(parser), parse_argument);
  else if (hd_parser_sees(parser, "<") && hd_parser_expected(parser, "`(`"))
    hd_report_hint(parser->diagnostics, "a type's arguments go in round brackets: `Maybe(Int)`");
  return new_type(parser, start, type);
}

static hd_type_syntax *parse_bracketed_type(hd_parser *parser) {
  hd_token opener = hd_parser_advance(parser);
  hd_type_syntax type = {HD_TYPE_SYNTAX_LIST};
  if (hd_token_has_sign(parser->token, "+|") || hd_token_has_sign(parser->token, "&|"))
    refuse(parser, HD_FEATURE_SESSIONS);
  if (hd_parser_accept_sign(parser, "|")) {
    type = (hd_type_syntax){HD_TYPE_SYNTAX_VARIANT, .row = parse_variant_row(parser)};
    if (!hd_parser_accept_sign(parser, "|") && hd_parser_expected(parser, "`|` or `|]`"))
      hd_report_note(parser->diagnostics, opener.span, "this `[|` is still open");
  } else {
    type.element = hd_parse_type(parser);
  }
  hd_parser_close(parser, opener, "`]`");
  return new_type(parser, opener.span, type);
}

static bool starts_arrow(hd_token token) {
  return token.kind == HD_TOKEN_TILDE || token.kind == HD_TOKEN_OPEN_BRACE ||
         hd_token_has_sign(token, "-");
}

static bool at_head(const hd_parser *parser) {
  if (hd_parser_at(parser, HD_TOKEN_TILDE)) {
    char next = hd_token_text(parser->token)[1];
    return next == '>' || next == '@';
  }
  return hd_token_has_sign(parser->token, "->") || hd_token_has_sign(parser->token, "-@");
}

static void add_wild(hd_parser *parser, hd_row_syntax *row, hd_span arrow) {
  hd_symbol wild = hd_symbol_of("wild");
  HD_EACH (field, row->fields)
    if (field->label == wild)
      hd_parser_fail(parser, field->span, "the label `wild` comes twice: `~>` adds it too");
  add_field(parser, row, wild, arrow, unit_type(parser, arrow));
}

// `->`, `-e->`, `-Alias(a)->` or `{row}->`, or any of them with `~` for `-`.
static hd_row_syntax *parse_arrow(hd_parser *parser) {
  hd_span start = parser->token.span;
  hd_row_syntax *row = new_row(parser, start);
  if (hd_parser_at(parser, HD_TOKEN_OPEN_BRACE)) {
    row = parse_braced_row(parser);
  } else if (at_head(parser)) {
    row->tail = HD_TAIL_VARIABLE;
    row->variable = (hd_variable_syntax){.span = start, .is_implied = true};
  } else {
    hd_parser_split(parser, 1);
    parse_tail(parser, row, parse_row);
  }
  if (!at_head(parser)) {
    hd_parser_expected(parser, "`->` or `~>`");
    return row;
  }
  hd_token head = parser->token;
  if (hd_token_text(head)[1] == '@') refuse(parser, HD_FEATURE_LINEARITY);
  if (parser->is_stuck) return row;
  head.span = hd_parser_split(parser, 2).span;
  if (head.kind == HD_TOKEN_TILDE) add_wild(parser, row, head.span);
  row->span = hd_parser_since(parser, start);
  return row;
}

static bool at_record_type(const hd_parser *parser) {
  if (hd_token_has_sign(parser->token, "|")) return true;
  if (!hd_token_is_label(parser->token)) return false;
  hd_token next = hd_parser_peek(parser);
  return next.kind == HD_TOKEN_COLON || next.kind == HD_TOKEN_OPEN_BRACE ||
         hd_token_is(next, "-") || hd_token_is(next, "-|");
}

static hd_type_syntax *tuple_type(hd_parser *parser, hd_span start, hd_type_syntaxes components) {
  if (components.count == 1) return components.items[0];
  hd_row_syntax *row = new_row(parser, start);
  for (uint32_t i = 0; i < components.count; i++)
    add_field(parser, row, hd_symbol_of_number(i + 1), components.items[i]->span,
              components.items[i]);
  return new_type(parser, start,
                  (hd_type_syntax){HD_TYPE_SYNTAX_RECORD, .row = finish_row(parser, row)});
}

static hd_type_syntax *parse_type(hd_parser *parser, bool is_tight);

// A record, a tuple, a type in brackets, or the parameters of a function or an operation.
static hd_type_syntax *parse_parenthesised_type(hd_parser *parser, bool is_tight) {
  hd_token opener = hd_parser_advance(parser);
  if (at_record_type(parser)) {
    hd_row_syntax *row = parse_row(parser);
    hd_parser_close(parser, opener, "`,`, `|` or `)`");
    return new_type(parser, opener.span, (hd_type_syntax){HD_TYPE_SYNTAX_RECORD, .row = row});
  }
  hd_type_syntaxes types = parse_types(parser, opener, hd_parse_type);
  hd_type_syntax arrow = {HD_TYPE_SYNTAX_FUNCTION, .arrow.parameters = types};
  if (hd_parser_sees(parser, "=@")) refuse(parser, HD_FEATURE_LINEARITY);
  if (hd_parser_accept_sign(parser, "=>"))
    arrow.kind = HD_TYPE_SYNTAX_OPERATION;
  else if (!is_tight && starts_arrow(parser->token))
    arrow.arrow.effects = parse_arrow(parser);
  else
    return tuple_type(parser, opener.span, types);
  hd_parser_limit(parser, opener.span, types.count, "parameters");
  arrow.arrow.result = parse_type(parser, is_tight);
  return new_type(parser, opener.span, arrow);
}

static hd_type_syntax *parse_quantified_type(hd_parser *parser, bool is_tight) {
  hd_token keyword = hd_parser_advance(parser);
  hd_type_syntax type = {HD_TYPE_SYNTAX_FORALL};
  if (hd_token_is(keyword, "mu")) {
    type.kind = HD_TYPE_SYNTAX_MU;
    HD_PUSH(parser->arena, &type.binder.variables, parse_bound_variable(parser));
  } else {
    type.binder.variables = parse_bound_variables(parser);
  }
  hd_parser_expect(parser, HD_TOKEN_DOT, "`.`");
  type.binder.body = parse_type(parser, is_tight);
  return new_type(parser, keyword.span, type);
}

static hd_type_syntax *parse_any_type(hd_parser *parser, bool is_tight) {
  hd_token first = parser->token;
  if (first.kind == HD_TOKEN_OPEN_PAREN) return parse_parenthesised_type(parser, is_tight);
  if (first.kind == HD_TOKEN_OPEN_BRACKET) return parse_bracketed_type(parser);
  if (is_type_name(first)) return parse_named_type(parser);
  if (hd_token_is(first, "mu") || hd_token_is(first, "forall"))
    return parse_quantified_type(parser, is_tight);
  if (starts_variable(first))
    return new_type(parser, first.span,
                    (hd_type_syntax){HD_TYPE_SYNTAX_VARIABLE, .variable = parse_variable(parser)});
  if (hd_token_is(first, "!") || hd_token_is(first, "?") || first.kind == HD_TOKEN_TILDE)
    refuse(parser, HD_FEATURE_SESSIONS);
  if (hd_parser_expected(parser, "a type") && first.kind == HD_TOKEN_OPEN_BRACE)
    hd_report_hint(parser->diagnostics, "a record's type has round brackets: `(x:Int, y:Int)`");
  return unit_type(parser, first.span);
}

static hd_type_syntax *parse_type(hd_parser *parser, bool is_tight) {
  hd_parser_enter(parser);
  hd_type_syntax *type = parse_any_type(parser, is_tight);
  hd_parser_leave(parser);
  if (!is_tight && (at_head(parser) || hd_parser_sees(parser, "=>")) &&
      hd_parser_fail(parser, type->span, "the parameters before an arrow go in brackets"))
    hd_report_hint(parser->diagnostics, "as in `(Int) -> Int`, or `((x:Int)) -> Int` for a record");
  return type;
}

hd_type_syntax *hd_parse_type(hd_parser *parser) { return parse_type(parser, false); }

hd_type_syntax *hd_parse_tight_type(hd_parser *parser) { return parse_type(parser, true); }

// Declarations

static hd_row_syntax *parse_effect_row(hd_parser *parser) {
  if (hd_parser_at(parser, HD_TOKEN_OPEN_BRACE)) return parse_braced_row(parser);
  if (!is_type_name(parser->token)) hd_parser_expected(parser, "a row in `{` and `}`");
  hd_row_syntax *row = new_row(parser, parser->token.span);
  parse_tail(parser, row, parse_row);
  return finish_row(parser, row);
}

hd_typename *hd_parse_typename(hd_parser *parser) {
  bool is_effect = hd_parser_advance(parser).kind == HD_TOKEN_EFFECTNAME;
  hd_token name = parse_type_name(parser);
  hd_typename *declared = HD_NEW(parser->arena, hd_typename);
  *declared = (hd_typename){.name = hd_token_symbol(name), .span = name.span};
  hd_token opener = parser->token;
  if (hd_parser_accept(parser, HD_TOKEN_OPEN_PAREN)) {
    declared->parameters = parse_bound_variables(parser);
    hd_parser_close(parser, opener, "`,` or `)`");
  }
  bool may_be_abstract = parser->source->is_library && !is_effect;
  if (may_be_abstract && hd_parser_at(parser, HD_TOKEN_SEMICOLON)) return declared;
  hd_parser_expect_sign(parser, "=", "`=`");
  if (is_effect)
    declared->row = parse_effect_row(parser);
  else
    declared->body = hd_parse_type(parser);
  if (hd_parser_sees(parser, "|") && hd_parser_expected(parser, "`;`"))
    hd_report_hint(parser->diagnostics, "a variant's tags go in brackets: `[|Leaf | Node:Int|]`");
  return declared;
}
