#include "lang/types/declaration.h"

#include "lang/types/effects.h"
#include "lang/types/explain.h"
#include "lang/types/pattern.h"
#include "lang/types/wording.h"
#include "lang/types/written.h"

// Values

static bool are_values(hd_expressions expressions) {
  HD_EACH (each, expressions) {
    if (!hd_is_value(*each)) return false;
  }
  return true;
}

static bool is_value_record(const hd_expression *record) {
  HD_EACH (field, record->record.fields) {
    if (!hd_is_value(field->value)) return false;
  }
  return !record->record.base || hd_is_value(record->record.base);
}

static bool is_value_block(const hd_expression *block) {
  HD_EACH (each, block->block.declarations) {
    const hd_declaration *declaration = *each;
    if (declaration->kind == HD_DECLARATION_VAR && !hd_is_value(declaration->var.value))
      return false;
    if (declaration->kind == HD_DECLARATION_EXPRESSION && !hd_is_value(declaration->expression))
      return false;
  }
  return hd_is_value(block->block.result);
}

// This is how the library makes a polymorphic value of an abstract type, such as Map.empty.
static bool is_pure_primitive(const hd_expression *e) {
  return e->kind == HD_EXPRESSION_NAME && e->use.primitive && e->use.primitive->purity == HD_PURE;
}

bool hd_is_value(const hd_expression *e) {
  switch (e->kind) {
  case HD_EXPRESSION_LITERAL:
  case HD_EXPRESSION_NAME:
  case HD_EXPRESSION_LAMBDA: return true;
  case HD_EXPRESSION_RECORD:
  case HD_EXPRESSION_UPDATE: return is_value_record(e);
  case HD_EXPRESSION_PROJECT: return hd_is_value(e->project.record);
  case HD_EXPRESSION_VARIANT: return hd_is_value(e->variant.payload);
  case HD_EXPRESSION_LIST: return are_values(e->items);
  case HD_EXPRESSION_CONS:
  case HD_EXPRESSION_AND:
  case HD_EXPRESSION_OR: return hd_is_value(e->pair.left) && hd_is_value(e->pair.right);
  case HD_EXPRESSION_IF:
    return hd_is_value(e->branch.condition) && hd_is_value(e->branch.then) &&
           (!e->branch.otherwise || hd_is_value(e->branch.otherwise));
  case HD_EXPRESSION_BLOCK: return is_value_block(e);
  case HD_EXPRESSION_ANNOTATE:
  case HD_EXPRESSION_UPCAST: return hd_is_value(e->cast.operand);
  case HD_EXPRESSION_GENERALISE:
  case HD_EXPRESSION_INSTANTIATE: return hd_is_value(e->operand);
  case HD_EXPRESSION_CALL:
    return is_pure_primitive(e->call.function) && are_values(e->call.arguments);
  case HD_EXPRESSION_SWITCH:
  case HD_EXPRESSION_DO:
  case HD_EXPRESSION_HANDLE:
  case HD_EXPRESSION_OPERATORS: return false;
  }
  HD_UNREACHABLE("unknown expression");
}

// Generalising

static const char growth_hint[] =
    "look for a type with two copies of another, which has two copies of a third, and so on";

static void report_size(hd_checker *checker, hd_span span) {
  hd_report_error(checker->diagnostics, span,
                  "the type here is too large: written out, it has over %d million parts",
                  HD_MAX_TYPE_SIZE / 1000000);
  hd_report_hint(checker->diagnostics, "%s", growth_hint);
}

hd_type *hd_check_size(hd_checker *checker, hd_type *type, hd_span span) {
  hd_type_store *store = &checker->store;
  if (checker->has_given_up) return store->error;
  if (hd_store_is_exhausted(store)) {
    checker->has_given_up = true;
    hd_report_error(checker->diagnostics, span, "the types here grow too large to check");
    hd_report_hint(checker->diagnostics, "%s", growth_hint);
    return store->error;
  }
  if (hd_type_measure(type) < HD_MAX_TYPE_SIZE) return type;
  report_size(checker, span);
  return store->error;
}

static void generalise(void *context, hd_binding *binding) {
  hd_checker *checker = context;
  hd_meaning *meaning = hd_meaning_of(binding);
  hd_type *type = hd_type_generalise(&checker->store, meaning->type);
  meaning->type = hd_check_size(checker, type, binding->span);
}

// What is inferred from wrong code would only give more errors.
static void distrust(void *context, hd_binding *binding) {
  hd_meaning_of(binding)->type = ((hd_checker *)context)->store.error;
}

static hd_reason signature_reason(const hd_binding *binding, const hd_signature *signature) {
  return (hd_reason){HD_REASON_SIGNATURE, .name = binding->name, .span = &signature->type->span};
}

// Variables

// Whether its type may be a `forall`, which must be opened before it can meet an opened signature.
static bool may_be_quantified(const hd_expression *value) {
  return (value->kind == HD_EXPRESSION_NAME && value->use.is_frozen) ||
         value->kind == HD_EXPRESSION_GENERALISE || value->kind == HD_EXPRESSION_PROJECT ||
         value->kind == HD_EXPRESSION_ANNOTATE;
}

static void report_restriction(hd_checker *checker, const hd_expression *value,
                               const hd_reason *reason, hd_type *declared) {
  hd_type_store *store = &checker->store;
  hd_report_error(checker->diagnostics, value->span,
                  "the signature of `%s` is polymorphic, but only a value can be, and this is a "
                  "computation",
                  hd_symbol_text(reason->name));
  declared = hd_type_head(store, declared);
  bool is_open = declared->kind == HD_TYPE_FUNCTION &&
                 hd_row_tail(store, hd_type_effects(declared))->kind == HD_TYPE_RIGID;
  hd_report_hint(checker->diagnostics, "make it a function, or write a type with no variables%s",
                 is_open ? "; the arrows with none are `{}->` and `{}~>`" : "");
}

// A computation is checked outside the signature's scope, so it meets a polymorphic signature only
// if its own type is a `forall`.
static hd_type *check_polymorphic_computation(hd_checker *checker, hd_expression *value,
                                              const hd_type_syntax *syntax,
                                              const hd_reason *reason) {
  hd_type_store *store = &checker->store;
  hd_type *actual = hd_infer(checker, value);
  hd_type_scope outer = hd_scope_enter(checker, true);
  hd_type *declared = hd_read_signature(checker, syntax).type;
  actual = hd_type_instantiate(store, actual, HD_TYPE_FLEXIBLE);
  bool is_unified = hd_unify_try(store, declared, actual);
  hd_scope_leave(checker, outer, true);
  if (is_unified) return declared;
  hd_type *instance =
      hd_type_instantiate(store, hd_type_generalise(store, declared), HD_TYPE_FLEXIBLE);
  if (hd_expect_of(checker, value, instance, actual, reason))
    report_restriction(checker, value, reason, declared);
  return declared;
}

// Gives the type, which is still to be generalised.
static hd_type *check_signed_value(hd_checker *checker, hd_expression *value,
                                   const hd_type_syntax *syntax, const hd_reason *reason) {
  hd_type_store *store = &checker->store;
  bool is_value = hd_is_value(value);
  uint32_t errors = checker->diagnostics->error_count;
  hd_type_scope outer = hd_scope_enter(checker, is_value);
  hd_declared declared = hd_read_signature(checker, syntax);
  bool is_refused = errors != checker->diagnostics->error_count;
  if (declared.has_rigid && !is_value && !is_refused) {
    hd_scope_leave(checker, outer, false);
    return check_polymorphic_computation(checker, value, syntax, reason);
  }
  if (declared.has_rigid && may_be_quantified(value)) {
    hd_type *instance = hd_type_instantiate(store, hd_infer(checker, value), HD_TYPE_FLEXIBLE);
    hd_expect_of(checker, value, declared.type, instance, reason);
  } else {
    checker->check(checker, value, declared.type, reason);
  }
  hd_scope_leave(checker, outer, is_value);
  return declared.type;
}

static void check_unsigned_var(hd_checker *checker, hd_pattern *pattern, hd_expression *value) {
  bool is_value = hd_is_value(value);
  uint32_t errors = checker->diagnostics->error_count;
  hd_type_scope outer = hd_scope_enter(checker, is_value);
  bool is_annotated = pattern->kind == HD_PATTERN_ANNOTATE;
  if (is_annotated) {
    hd_type *type = hd_type_fresh(&checker->store, HD_SORT_TYPE);
    hd_check_lone_pattern(checker, pattern, type);
    hd_reason reason = {HD_REASON_ANNOTATION, .span = &pattern->annotate.type->span};
    checker->check(checker, value, hd_type_resolve(type), &reason);
  } else {
    hd_check_lone_pattern(checker, pattern, hd_infer(checker, value));
  }
  hd_scope_leave(checker, outer, is_value);
  bool is_sound = is_annotated || errors == checker->diagnostics->error_count;
  hd_visit_bindings(pattern, is_sound ? generalise : distrust, checker);
}

static void check_var(hd_checker *checker, hd_declaration *declaration) {
  hd_pattern *pattern = declaration->var.pattern;
  hd_signature signature = declaration->var.signature;
  // `var (f : forall a. T) = value` means what a signature would.
  if (!signature.type && pattern->kind == HD_PATTERN_ANNOTATE &&
      pattern->annotate.type->kind == HD_TYPE_SYNTAX_FORALL &&
      pattern->annotate.pattern->kind == HD_PATTERN_NAME) {
    signature.type = pattern->annotate.type;
    pattern = pattern->annotate.pattern;
  }
  if (!signature.type) return check_unsigned_var(checker, pattern, declaration->var.value);
  hd_reason reason = signature_reason(pattern->binding, &signature);
  hd_binding_give(checker, pattern->binding,
                  check_signed_value(checker, declaration->var.value, signature.type, &reason));
  generalise(checker, pattern->binding);
}

// Functions

typedef struct member {
  hd_definition *definition;
  hd_type *type;       // as its body sees it
  hd_type_names names; // of its signature
  bool is_complete;    // its signature says all, so its uses need not wait for its body
} member;

static const hd_expression *last_lambda(const hd_expression *lambda) {
  while (lambda->lambda.is_curried) lambda = lambda->lambda.body;
  return lambda;
}

// The row of the arrow that goes with the last lambda, or NULL if the type has no such arrow.
static hd_type *last_row(hd_type_store *store, hd_type *type, const hd_expression *lambda) {
  type = hd_type_head(store, type);
  if (type->kind != HD_TYPE_FUNCTION) return NULL;
  if (!lambda->lambda.is_curried) return hd_type_effects(type);
  return last_row(store, hd_type_result(type), lambda->lambda.body);
}

// The type of a recursive function that has no signature. Every arrow but the last only makes a
// closure, so its row is made deeper, to be generalised even for the function's own uses.
static hd_type *recursive_shape(hd_checker *checker, const hd_binding *binding,
                                const hd_expression *lambda) {
  hd_type_store *store = &checker->store;
  hd_type *shape = hd_type_arrow(store, HD_TYPE_FUNCTION, lambda->lambda.parameters.count);
  uint32_t arity = hd_type_arity(shape);
  if (lambda->lambda.is_curried) {
    hd_type_set_part(shape, arity, recursive_shape(checker, binding, lambda->lambda.body));
    hd_type_set_part(shape, arity + 1,
                     hd_type_variable(store, HD_TYPE_FLEXIBLE, HD_SORT_EFFECT, store->level + 1));
  } else {
    hd_origin origin = {HD_ORIGIN_RECURSION, binding->name, &binding->span};
    hd_type_set_part(shape, arity + 1, hd_effects_wild(checker, hd_type_effects(shape), &origin));
  }
  return shape;
}

static void require_wild(hd_checker *checker, const hd_definition *definition, hd_type *row) {
  hd_type_store *store = &checker->store;
  hd_type *wild = hd_effects_wild(checker, hd_type_fresh(store, HD_SORT_EFFECT), NULL);
  if (hd_unify_try(store, row, wild)) return;
  hd_report_error(checker->diagnostics, definition->signature.type->span,
                  "`%s` is recursive, and so wild, but its signature does not allow that",
                  hd_symbol_text(definition->binding->name));
  hd_report_hint(checker->diagnostics,
                 "write %s arrow as `~>`: wild code may recurse, fail, handle or do I/O",
                 definition->lambda->lambda.is_curried ? "its last" : "the");
}

// The body sees `wild` wherever the signature has the row variable of its last arrow.
static void assume_wild(hd_checker *checker, hd_type *row) {
  hd_type_store *store = &checker->store;
  hd_type *tail = hd_row_tail(store, row);
  if (tail->kind != HD_TYPE_RIGID || tail->level != store->level) return;
  hd_type *rest = hd_type_variable(store, HD_TYPE_RIGID, tail->sort, tail->level);
  rest->name = tail->name;
  hd_store_set(store, &tail->link, hd_effects_wild(checker, rest, NULL));
}

static void declare_signed(hd_checker *checker, member *m) {
  hd_type_store *store = &checker->store;
  hd_type_scope outer = hd_scope_enter(checker, true);
  hd_declared declared = hd_read_signature(checker, m->definition->signature.type);
  for (uint32_t i = checker->scope.first_name; i < checker->type_names.count; i++)
    HD_PUSH(&store->arena, &m->names, checker->type_names.items[i]);
  hd_scope_leave(checker, outer, true);
  m->type = declared.type;
  m->is_complete = !declared.has_flexible;
  hd_binding_give(checker, m->definition->binding, m->type);
  if (m->is_complete) generalise(checker, m->definition->binding);
}

static void declare_unsigned(hd_checker *checker, member *m, bool is_recursive) {
  hd_type_store *store = &checker->store;
  hd_binding *binding = m->definition->binding;
  store->level++;
  hd_type *type = is_recursive ? recursive_shape(checker, binding, m->definition->lambda)
                               : hd_type_fresh(store, HD_SORT_TYPE);
  type = hd_type_generalise(store, type);
  hd_binding_give(checker, binding, type);
  m->type = hd_type_instantiate(store, type, HD_TYPE_FLEXIBLE);
  store->level--;
}

static void check_member(hd_checker *checker, const member *m, bool is_recursive) {
  hd_definition *definition = m->definition;
  hd_reason reason = {is_recursive ? HD_REASON_RECURSION : HD_REASON_INFERRED,
                      .name = definition->binding->name};
  hd_type_scope outer = hd_scope_enter(checker, true);
  if (definition->signature.type) {
    HD_EACH (name, m->names) HD_PUSH(&checker->store.arena, &checker->type_names, *name);
    reason = signature_reason(definition->binding, &definition->signature);
    reason.lambda = last_lambda(definition->lambda);
    reason.causes = &hd_meaning_of(definition->binding)->causes;
    reason.is_unsafe = definition->signature.is_unsafe;
    hd_type *row = last_row(&checker->store, m->type, definition->lambda);
    uint32_t errors = checker->diagnostics->error_count;
    if (row && is_recursive && !reason.is_unsafe) require_wild(checker, definition, row);
    reason.is_unsafe |= errors != checker->diagnostics->error_count;
    if (row && reason.is_unsafe && m->is_complete) assume_wild(checker, row);
  }
  checker->check(checker, definition->lambda, m->type, &reason);
  hd_scope_leave(checker, outer, true);
}

// Those with no complete signature go first, so that the others may use them at any type.
static void check_functions(hd_checker *checker, hd_declaration *declaration) {
  bool is_recursive = declaration->functions.is_recursive;
  HD_VECTOR(member) group = {0};
  HD_EACH (definition, declaration->functions.definitions) {
    member m = {.definition = definition};
    if (definition->signature.type)
      declare_signed(checker, &m);
    else
      declare_unsigned(checker, &m, is_recursive);
    HD_PUSH(&checker->store.arena, &group, m);
  }
  uint32_t errors = checker->diagnostics->error_count;
  HD_EACH (m, group) {
    if (!m->is_complete) check_member(checker, m, is_recursive);
  }
  bool is_sound = errors == checker->diagnostics->error_count;
  HD_EACH (m, group) {
    if (m->is_complete) continue;
    hd_meaning_of(m->definition->binding)->type = m->type;
    (is_sound ? generalise : distrust)(checker, m->definition->binding);
  }
  HD_EACH (m, group) {
    if (m->is_complete) check_member(checker, m, is_recursive);
  }
}

static void check_types(hd_checker *checker, const hd_declaration *declaration) {
  hd_define_types(checker, declaration->types.items, declaration->types.count);
  HD_EACH (each, declaration->types) {
    hd_type_definition *definition = (*each)->meaning;
    if (definition->size < HD_MAX_TYPE_SIZE) continue;
    report_size(checker, (*each)->span);
    definition->is_broken = true;
  }
}

void hd_check_declaration(hd_checker *checker, hd_declaration *declaration) {
  static const hd_reason statement = {HD_REASON_STATEMENT};
  switch (declaration->kind) {
  case HD_DECLARATION_VAR: check_var(checker, declaration); break;
  case HD_DECLARATION_FUNCTIONS: check_functions(checker, declaration); break;
  case HD_DECLARATION_TYPES: check_types(checker, declaration); break;
  case HD_DECLARATION_EXPRESSION: {
    hd_type_scope outer = hd_scope_enter(checker, false);
    checker->check(checker, declaration->expression, checker->store.unit, &statement);
    hd_scope_leave(checker, outer, false);
    break;
  }
  }
  hd_check_size(checker, checker->store.unit, declaration->span);
}
