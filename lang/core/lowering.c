#include "lang/core/lowering.h"

hd_builder *hd_lowering_at(hd_lowering *lowering, hd_span span) {
  hd_site *site = HD_NEW(&lowering->image->arena, hd_site);
  *site = (hd_site){span, lowering->function};
  lowering->builder.site = site;
  return &lowering->builder;
}

void hd_lowering_bind(hd_lowering *lowering, const hd_binding *binding, hd_atom atom) {
  if (atom.kind == HD_ATOM_VARIABLE && !atom.variable->name) atom.variable->name = binding->name;
  *hd_meaning_of(lowering, binding) = (hd_meaning){atom};
}

static hd_function *promise_function(hd_lowering *lowering, const hd_binding *binding,
                                     const hd_expression *lambda) {
  hd_site *site = HD_NEW(&lowering->image->arena, hd_site);
  *site = (hd_site){binding->span, binding->qualified};
  hd_builder b = hd_builder_at(&lowering->builder, site);
  hd_function *function =
      hd_build_top_function(&b, hd_build_fresh(&b, lambda->lambda.parameters.count));
  HD_PUSH(&lowering->scratch, &lowering->pending, (hd_pending_function){function, lambda});
  return function;
}

hd_atom hd_lowering_find(hd_lowering *lowering, const hd_binding *binding) {
  hd_meaning *meaning = hd_meaning_of(lowering, binding);
  if (!meaning->lambda || meaning->home == lowering->builder.program) return meaning->atom;
  if (meaning->global) return hd_atom_global(meaning->global);
  meaning->home = lowering->builder.program;
  meaning->atom = hd_atom_function(promise_function(lowering, binding, meaning->lambda));
  return meaning->atom;
}

const hd_expression *hd_expression_bare(const hd_expression *expression) {
  for (;;) {
    hd_expression_kind kind = expression->kind;
    if (kind == HD_EXPRESSION_ANNOTATE ||
        (kind == HD_EXPRESSION_UPCAST && !expression->cast.dropped && !expression->cast.kept))
      expression = expression->cast.operand;
    else if (kind == HD_EXPRESSION_GENERALISE || kind == HD_EXPRESSION_INSTANTIATE)
      expression = expression->operand;
    else if (kind == HD_EXPRESSION_BLOCK && !expression->block.declarations.count)
      expression = expression->block.result;
    else
      return expression;
  }
}

const hd_binding *hd_pattern_name(const hd_pattern *pattern) {
  while (pattern->kind == HD_PATTERN_ANNOTATE) pattern = pattern->annotate.pattern;
  return pattern->kind == HD_PATTERN_NAME ? pattern->binding : NULL;
}

void hd_pattern_each_name(hd_lowering *lowering, const hd_pattern *pattern, hd_name_action *action,
                          void *context) {
  if (!pattern) return;
  switch (pattern->kind) {
  case HD_PATTERN_NAME: action(lowering, pattern->binding, context); break;
  case HD_PATTERN_LIST:
    HD_EACH (item, pattern->items) hd_pattern_each_name(lowering, *item, action, context);
    break;
  case HD_PATTERN_CONS:
    hd_pattern_each_name(lowering, pattern->cons.head, action, context);
    hd_pattern_each_name(lowering, pattern->cons.tail, action, context);
    break;
  case HD_PATTERN_RECORD:
    HD_EACH (field, pattern->record.fields) {
      hd_pattern_each_name(lowering, field->pattern, action, context);
    }
    hd_pattern_each_name(lowering, pattern->record.rest, action, context);
    break;
  case HD_PATTERN_VARIANT:
    hd_pattern_each_name(lowering, pattern->variant.payload, action, context);
    break;
  case HD_PATTERN_AS:
    hd_pattern_each_name(lowering, pattern->as.pattern, action, context);
    action(lowering, pattern->as.binding, context);
    break;
  case HD_PATTERN_ANNOTATE:
    hd_pattern_each_name(lowering, pattern->annotate.pattern, action, context);
    break;
  case HD_PATTERN_ANY:
  case HD_PATTERN_LITERAL:
  case HD_PATTERN_NEGATIVE: break;
  }
}
