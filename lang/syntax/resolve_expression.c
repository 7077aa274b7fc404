// Resolves the names in expressions and patterns.
#include "lang/syntax/limits.h"
#include "lang/syntax/resolver.h"
#include "lang/syntax/sugar.h"

static void leave_scope(hd_resolver *resolver, uint32_t count) {
  hd_scope_shrink(resolver->world->arena, &resolver->scope, count);
}

static uint32_t new_binder(hd_resolver *resolver) { return ++resolver->world->binder_count; }

// Gives false at the limit. Then nothing more is entered, so that it is reported once.
static bool descend(hd_resolver *resolver, hd_span span) {
  hd_world *world = resolver->world;
  if (world->depth == HD_MAX_DEPTH) {
    hd_resolver_fail(resolver, span, "this chain is too long: the limit is %d links", HD_MAX_DEPTH);
    hd_report_hint(world->diagnostics, "name its parts with `var`, or use a list");
    world->depth = UINT32_MAX / 2;
  }
  if (world->depth > HD_MAX_DEPTH) return false;
  world->depth++;
  return true;
}

// Patterns

hd_meaning *hd_resolver_bind(hd_resolver *resolver, hd_binding *binding, uint32_t binder) {
  binding->id = resolver->world->binding_count++;
  binding->qualified = binding->name;
  return hd_resolver_declare(
      resolver, binding->span,
      (hd_meaning){HD_NAMESPACE_VALUE, binding->name, .binding = binding, .binder = binder});
}

static void bind_pattern(hd_resolver *resolver, hd_pattern *pattern, uint32_t binder) {
  if (!pattern || !descend(resolver, pattern->span)) return;
  switch (pattern->kind) {
  case HD_PATTERN_ANY:
  case HD_PATTERN_LITERAL:
  case HD_PATTERN_NEGATIVE: break;
  case HD_PATTERN_NAME: hd_resolver_bind(resolver, pattern->binding, binder); break;
  case HD_PATTERN_LIST:
    HD_EACH (item, pattern->items) bind_pattern(resolver, *item, binder);
    break;
  case HD_PATTERN_CONS:
    bind_pattern(resolver, pattern->cons.head, binder);
    bind_pattern(resolver, pattern->cons.tail, binder);
    break;
  case HD_PATTERN_RECORD:
    HD_EACH (field, pattern->record.fields) bind_pattern(resolver, field->pattern, binder);
    bind_pattern(resolver, pattern->record.rest, binder);
    break;
  case HD_PATTERN_VARIANT: bind_pattern(resolver, pattern->variant.payload, binder); break;
  case HD_PATTERN_AS:
    bind_pattern(resolver, pattern->as.pattern, binder);
    hd_resolver_bind(resolver, pattern->as.binding, binder);
    break;
  case HD_PATTERN_ANNOTATE:
    bind_pattern(resolver, pattern->annotate.pattern, binder);
    hd_resolve_type(resolver, pattern->annotate.type);
    break;
  }
  resolver->world->depth--;
}

void hd_resolve_pattern(hd_resolver *resolver, hd_pattern *pattern) {
  bind_pattern(resolver, pattern, new_binder(resolver));
}

// Resolves a body with the names of some patterns, and of one more if there is one, in scope.
static void resolve_body(hd_resolver *resolver, hd_patterns patterns, hd_pattern *last,
                         hd_expression *body) {
  uint32_t outside = resolver->scope.entries.count;
  uint32_t binder = new_binder(resolver);
  HD_EACH (pattern, patterns) bind_pattern(resolver, *pattern, binder);
  bind_pattern(resolver, last, binder);
  hd_resolve_expression(resolver, body);
  leave_scope(resolver, outside);
}

// Expressions

static void resolve_all(hd_resolver *resolver, hd_expressions expressions) {
  HD_EACH (expression, expressions) hd_resolve_expression(resolver, *expression);
}

static void resolve_cases(hd_resolver *resolver, hd_cases cases) {
  HD_EACH (one, cases) resolve_body(resolver, (hd_patterns){0}, one->pattern, one->body);
}

static void resolve_use(hd_resolver *resolver, hd_use *use, hd_span span) {
  hd_qualifier name = {use->name, span};
  if (use->is_of_prelude) {
    use->binding = hd_resolver_find_in_prelude(resolver, name);
  } else if (resolver->source->is_library && use->modules.count == 1 &&
             use->modules.items[0].name == hd_symbol_of("Raw")) {
    hd_resolve_primitive(resolver, use, span);
  } else if (!resolver->world->is_broken || !hd_sugar_is_built_in(use->name)) {
    const hd_meaning *meaning = hd_resolver_find(resolver, HD_NAMESPACE_VALUE, use->modules, name);
    if (meaning) use->binding = meaning->binding;
  }
}

static void resolve_handle(hd_resolver *resolver, hd_handle *handler) {
  hd_resolve_expression(resolver, handler->body);
  HD_EACH (parameter, handler->parameters) hd_resolve_expression(resolver, parameter->initial);
  uint32_t outside = resolver->scope.entries.count;
  uint32_t binder = new_binder(resolver);
  HD_EACH (parameter, handler->parameters) bind_pattern(resolver, parameter->pattern, binder);
  HD_EACH (clause, handler->operations) {
    hd_resolve_operation(resolver, &clause->label, false);
    if (clause->annotation) hd_resolve_type(resolver, clause->annotation);
    resolve_body(resolver, clause->arguments, clause->resumption, clause->body);
  }
  resolve_cases(resolver, handler->returns);
  leave_scope(resolver, outside);
}

static void resolve_block(hd_resolver *resolver, hd_expression *block) {
  uint32_t outside = resolver->scope.entries.count;
  resolver->resolve_block(resolver, block);
  hd_resolve_expression(resolver, block->block.result);
  leave_scope(resolver, outside);
}

static void resolve_children(hd_resolver *resolver, hd_expression *e) {
  switch (e->kind) {
  case HD_EXPRESSION_LITERAL: break;
  case HD_EXPRESSION_NAME: resolve_use(resolver, &e->use, e->span); break;
  case HD_EXPRESSION_LAMBDA:
    resolve_body(resolver, e->lambda.parameters, NULL, e->lambda.body);
    break;
  case HD_EXPRESSION_CALL:
    hd_resolve_expression(resolver, e->call.function);
    resolve_all(resolver, e->call.arguments);
    break;
  case HD_EXPRESSION_RECORD:
  case HD_EXPRESSION_UPDATE:
    HD_EACH (field, e->record.fields) hd_resolve_expression(resolver, field->value);
    hd_resolve_expression(resolver, e->record.base);
    break;
  case HD_EXPRESSION_PROJECT: hd_resolve_expression(resolver, e->project.record); break;
  case HD_EXPRESSION_VARIANT: hd_resolve_expression(resolver, e->variant.payload); break;
  case HD_EXPRESSION_LIST: resolve_all(resolver, e->items); break;
  case HD_EXPRESSION_CONS:
  case HD_EXPRESSION_AND:
  case HD_EXPRESSION_OR:
    hd_resolve_expression(resolver, e->pair.left);
    hd_resolve_expression(resolver, e->pair.right);
    break;
  case HD_EXPRESSION_IF:
    hd_resolve_expression(resolver, e->branch.condition);
    hd_resolve_expression(resolver, e->branch.then);
    hd_resolve_expression(resolver, e->branch.otherwise);
    break;
  case HD_EXPRESSION_SWITCH:
    hd_resolve_expression(resolver, e->match.subject);
    resolve_cases(resolver, e->match.cases);
    break;
  case HD_EXPRESSION_BLOCK: resolve_block(resolver, e); break;
  case HD_EXPRESSION_ANNOTATE:
  case HD_EXPRESSION_UPCAST:
    hd_resolve_expression(resolver, e->cast.operand);
    hd_resolve_type(resolver, e->cast.type);
    if (e->cast.from) hd_resolve_type(resolver, e->cast.from);
    break;
  case HD_EXPRESSION_GENERALISE:
  case HD_EXPRESSION_INSTANTIATE: hd_resolve_expression(resolver, e->operand); break;
  case HD_EXPRESSION_DO:
    e->perform.builtin = hd_resolve_operation(resolver, &e->perform.label, true);
    resolve_all(resolver, e->perform.arguments);
    break;
  case HD_EXPRESSION_HANDLE: resolve_handle(resolver, e->handle); break;
  case HD_EXPRESSION_OPERATORS: HD_UNREACHABLE("a chain has an operator at its top");
  }
}

void hd_resolve_expression(hd_resolver *resolver, hd_expression *expression) {
  if (!expression || !descend(resolver, expression->span)) return;
  if (expression->kind == HD_EXPRESSION_OPERATORS) {
    hd_span span = expression->span;
    *expression = *hd_group_operators(resolver, expression->chain);
    expression->span = span;
  }
  resolve_children(resolver, expression);
  resolver->world->depth--;
}
