#include "lang/syntax/sugar.h"

#include "lang/syntax/diagnostic.h"

#include <stdio.h>
#include <string.h>

hd_expression *hd_expression_new(hd_arena *arena, hd_span span, hd_expression expression) {
  expression.span = span;
  return hd_arena_copy(arena, &expression, sizeof expression);
}

hd_pattern *hd_pattern_new(hd_arena *arena, hd_span span, hd_pattern pattern) {
  pattern.span = span;
  return hd_arena_copy(arena, &pattern, sizeof pattern);
}

hd_expression *hd_sugar_name(hd_arena *arena, hd_span span, hd_symbol name) {
  return hd_expression_new(arena, span, (hd_expression){HD_EXPRESSION_NAME, .use.name = name});
}

hd_expression *hd_sugar_tuple(hd_arena *arena, hd_span span, hd_expressions components) {
  if (components.count == 1) return components.items[0];
  hd_expression *tuple = hd_expression_new(arena, span, (hd_expression){HD_EXPRESSION_RECORD});
  for (uint32_t i = 0; i < components.count; i++) {
    hd_expression *value = components.items[i];
    HD_PUSH(arena, &tuple->record.fields,
            (hd_field){hd_symbol_of_number(i + 1), value->span, value});
  }
  return tuple;
}

hd_pattern *hd_sugar_tuple_pattern(hd_arena *arena, hd_span span, hd_patterns components) {
  if (components.count == 1) return components.items[0];
  hd_pattern *tuple = hd_pattern_new(arena, span, (hd_pattern){HD_PATTERN_RECORD});
  for (uint32_t i = 0; i < components.count; i++) {
    hd_pattern *pattern = components.items[i];
    HD_PUSH(arena, &tuple->record.fields,
            (hd_field_pattern){hd_symbol_of_number(i + 1), pattern->span, pattern});
  }
  return tuple;
}

hd_expression *hd_sugar_call(hd_arena *arena, hd_span span, hd_call_form form,
                             hd_expression *function, hd_expression *first, hd_expression *second) {
  hd_expression call = {HD_EXPRESSION_CALL, .call = {.function = function, .form = form}};
  if (first) HD_PUSH(arena, &call.call.arguments, first);
  if (second) HD_PUSH(arena, &call.call.arguments, second);
  return hd_expression_new(arena, span, call);
}

hd_expression *hd_sugar_prelude_call(hd_arena *arena, hd_span span, hd_call_form form,
                                     const char *name, hd_expression *first,
                                     hd_expression *second) {
  hd_expression *function = hd_sugar_name(arena, span, hd_symbol_of(name));
  function->use.is_of_prelude = true;
  return hd_sugar_call(arena, span, form, function, first, second);
}

hd_expression *hd_sugar_lambda(hd_arena *arena, hd_span span, hd_patterns parameters,
                               hd_expression *body) {
  return hd_expression_new(arena, span,
                           (hd_expression){HD_EXPRESSION_LAMBDA, .lambda = {parameters, body}});
}

// Operators

static hd_expression_kind infix_kind(hd_symbol name) {
  const char *text = hd_symbol_text(name);
  if (strcmp(text, "::") == 0) return HD_EXPRESSION_CONS;
  if (strcmp(text, "&&") == 0) return HD_EXPRESSION_AND;
  return strcmp(text, "||") == 0 ? HD_EXPRESSION_OR : HD_EXPRESSION_CALL;
}

bool hd_sugar_is_built_in(hd_symbol name) { return infix_kind(name) != HD_EXPRESSION_CALL; }

hd_expression *hd_sugar_infix(hd_arena *arena, hd_expression *left, hd_expression *name,
                              hd_expression *right) {
  hd_span span = hd_span_join(left->span, right->span);
  hd_expression_kind kind = infix_kind(name->use.name);
  if (kind == HD_EXPRESSION_CALL)
    return hd_sugar_call(arena, span, HD_CALL_INFIX, name, left, right);
  return hd_expression_new(arena, span, (hd_expression){kind, .pair = {left, right}});
}

// Parameters that no program can name

static hd_binding *hidden_binding(hd_arena *arena, hd_span span, uint32_t position) {
  char name[16];
  (void)snprintf(name, sizeof name, "%%%u", position + 1);
  hd_binding *binding = HD_NEW(arena, hd_binding);
  *binding = (hd_binding){.name = hd_symbol_of(name), .span = span};
  return binding;
}

// Adds a parameter, and gives a use of it.
static hd_expression *add_parameter(hd_arena *arena, hd_span span, hd_patterns *parameters) {
  hd_binding *binding = hidden_binding(arena, span, parameters->count);
  HD_PUSH(arena, parameters,
          hd_pattern_new(arena, span, (hd_pattern){HD_PATTERN_NAME, .binding = binding}));
  return hd_sugar_name(arena, span, binding->name);
}

hd_expression *hd_sugar_section(hd_arena *arena, hd_expression *name) {
  if (!hd_sugar_is_built_in(name->use.name)) return name;
  hd_patterns parameters = {0};
  hd_expression *left = add_parameter(arena, name->span, &parameters);
  hd_expression *right = add_parameter(arena, name->span, &parameters);
  return hd_sugar_lambda(arena, name->span, parameters, hd_sugar_infix(arena, left, name, right));
}

hd_expression *hd_sugar_projection(hd_arena *arena, hd_span span, hd_qualifier label) {
  hd_patterns parameters = {0};
  hd_expression *record = add_parameter(arena, span, &parameters);
  hd_expression body = {HD_EXPRESSION_PROJECT, .project = {record, label.name, label.span}};
  return hd_sugar_lambda(arena, span, parameters, hd_expression_new(arena, span, body));
}

hd_expression *hd_sugar_name_parameters(hd_arena *arena, hd_span span, hd_patterns parameters) {
  hd_expressions names = {0};
  HD_EACH (parameter, parameters) {
    hd_span place = (*parameter)->span;
    hd_binding *binding = hidden_binding(arena, place, names.count);
    hd_pattern named = {HD_PATTERN_AS, .as = {*parameter, binding}};
    if ((*parameter)->kind == HD_PATTERN_ANY)
      named = (hd_pattern){HD_PATTERN_NAME, .binding = binding};
    *parameter = hd_pattern_new(arena, place, named);
    HD_PUSH(arena, &names, hd_sugar_name(arena, place, binding->name));
  }
  return hd_sugar_tuple(arena, span, names);
}

// Comprehensions

// [(key, fun() { body })]
static hd_expression *keyed_body(hd_arena *arena, hd_expression *key, hd_expression *body) {
  hd_expressions pair = {0};
  HD_PUSH(arena, &pair, key);
  HD_PUSH(arena, &pair, hd_sugar_lambda(arena, body->span, (hd_patterns){0}, body));
  hd_expression *list = hd_expression_new(arena, body->span, (hd_expression){HD_EXPRESSION_LIST});
  HD_PUSH(arena, &list->items, hd_sugar_tuple(arena, body->span, pair));
  return list;
}

hd_expression *hd_sugar_for(hd_arena *arena, hd_span span, hd_comprehension loop) {
  hd_expression *body = loop.key ? keyed_body(arena, loop.key, loop.body) : loop.body;
  if (loop.condition) {
    hd_expression *none = hd_expression_new(arena, body->span, (hd_expression){HD_EXPRESSION_LIST});
    body = hd_expression_new(
        arena, body->span,
        (hd_expression){HD_EXPRESSION_IF, .branch = {loop.condition, body, none}});
  }
  for (uint32_t i = loop.generators.count; i--;) {
    hd_patterns parameters = {0};
    HD_PUSH(arena, &parameters, loop.generators.items[i].pattern);
    body = hd_sugar_prelude_call(arena, span, HD_CALL_FOR, "concatMap",
                                 hd_sugar_lambda(arena, span, parameters, body),
                                 loop.generators.items[i].body);
  }
  if (!loop.key) return body;
  return hd_sugar_prelude_call(arena, span, HD_CALL_ORDER_BY, "_orderBy", body, NULL);
}
