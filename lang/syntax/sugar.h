// Makers of expressions and patterns, and with them the meaning of each piece of sugar that
// lang/syntax/ast.h lists. Nodes go in the arena given, with their names still to be resolved.
#pragma once

#include "lang/syntax/ast.h"

hd_expression *hd_expression_new(hd_arena *arena, hd_span span, hd_expression expression);
hd_pattern *hd_pattern_new(hd_arena *arena, hd_span span, hd_pattern pattern);

hd_expression *hd_sugar_name(hd_arena *arena, hd_span span, hd_symbol name);
// A tuple of one is that one, and of none is unit.
hd_expression *hd_sugar_tuple(hd_arena *arena, hd_span span, hd_expressions components);
hd_pattern *hd_sugar_tuple_pattern(hd_arena *arena, hd_span span, hd_patterns components);
// `second` may be NULL, and then `first` too.
hd_expression *hd_sugar_call(hd_arena *arena, hd_span span, hd_call_form form,
                             hd_expression *function, hd_expression *first, hd_expression *second);
// The same, of a function of the prelude.
hd_expression *hd_sugar_prelude_call(hd_arena *arena, hd_span span, hd_call_form form,
                                     const char *name, hd_expression *first, hd_expression *second);
hd_expression *hd_sugar_lambda(hd_arena *arena, hd_span span, hd_patterns parameters,
                               hd_expression *body);

// `left name right`, where `::`, `&&` and `||` have nodes of their own.
hd_expression *hd_sugar_infix(hd_arena *arena, hd_expression *left, hd_expression *name,
                              hd_expression *right);
bool hd_sugar_is_built_in(hd_symbol name); // is one of those three
hd_expression *hd_sugar_section(hd_arena *arena, hd_expression *name);
hd_expression *hd_sugar_projection(hd_arena *arena, hd_span span, hd_qualifier label);
// Names each parameter, and gives the tuple of those names, for `fun(...) switch` to match.
hd_expression *hd_sugar_name_parameters(hd_arena *arena, hd_span span, hd_patterns parameters);

typedef struct hd_comprehension {
  hd_cases generators;      // each a pattern and its list
  hd_expression *condition; // or NULL
  hd_expression *key;       // or NULL
  hd_expression *body;
} hd_comprehension;

hd_expression *hd_sugar_for(hd_arena *arena, hd_span span, hd_comprehension loop);
