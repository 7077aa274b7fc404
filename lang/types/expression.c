#include "lang/types/expression.h"

#include "lang/types/call.h"
#include "lang/types/declaration.h"
#include "lang/types/effects.h"
#include "lang/types/explain.h"
#include "lang/types/handler.h"
#include "lang/types/pattern.h"
#include "lang/types/print.h"
#include "lang/types/record.h"
#include "lang/types/upcast.h"
#include "lang/types/wording.h"
#include "lang/types/written.h"

// For a form that cannot have the expected type: finds the type that it does have, to report that.
static void refuse(hd_checker *checker, hd_expression *e, hd_type *expected,
                   const hd_reason *reason) {
  hd_expect_of(checker, e, expected, hd_infer(checker, e), reason);
}

// Functions

static void check_function(hd_checker *checker, hd_expression *lambda, hd_type *function,
                           const hd_reason *reason) {
  for (uint32_t i = 0; i < hd_type_arity(function); i++)
    hd_check_lone_pattern(checker, lambda->lambda.parameters.items[i], function->parts[i]);
  hd_ambient ambient = {hd_type_effects(function), reason, .outer = checker->ambient};
  if (reason->lambda == lambda) {
    ambient.causes = reason->causes;
    ambient.is_unsafe = reason->is_unsafe;
  }
  checker->ambient = &ambient;
  hd_reason of_result = reason->kind == HD_REASON_ARGUMENT ? hd_reason_within(reason) : *reason;
  hd_check_expression(checker, lambda->lambda.body, hd_type_result(function), &of_result);
  checker->ambient = ambient.outer;
}

static void check_lambda(hd_checker *checker, hd_expression *lambda, hd_type *expected,
                         const hd_reason *reason) {
  static const hd_reason inferred = {HD_REASON_INFERRED};
  hd_type_store *store = &checker->store;
  uint32_t arity = lambda->lambda.parameters.count;
  hd_type *head = hd_type_head(store, expected);
  if (head->kind == HD_TYPE_FUNCTION && hd_type_arity(head) == arity)
    return check_function(checker, lambda, head, reason);
  hd_type *function = hd_type_arrow(store, HD_TYPE_FUNCTION, arity);
  for (uint32_t i = 0; head == store->error && i < function->count; i++) function->parts[i] = head;
  check_function(checker, lambda, function, &inferred);
  hd_expect_of(checker, lambda, expected, function, reason);
}

// Data

static void check_variant(hd_checker *checker, hd_expression *e, hd_type *expected,
                          const hd_reason *reason) {
  hd_type_store *store = &checker->store;
  hd_type *row = hd_type_demand(store, expected, HD_TYPE_VARIANT);
  hd_type *type = row ? hd_row_demand(store, row, e->variant.tag) : NULL;
  if (!type) return refuse(checker, e, expected, reason);
  hd_expression *payload = e->variant.payload;
  if (payload->kind == HD_EXPRESSION_RECORD && !payload->record.fields.count)
    return hd_expect_no_payload(checker, e->variant.tag, &e->span, type);
  hd_reason within = hd_reason_within(reason);
  hd_check_expression(checker, payload, type, &within);
}

static void check_list(hd_checker *checker, hd_expression *e, hd_type *expected,
                       const hd_reason *reason) {
  hd_type *element = hd_type_demand(&checker->store, expected, HD_TYPE_LIST);
  if (!element) return refuse(checker, e, expected, reason);
  if (!e->items.count) return;
  hd_reason within = hd_reason_within(reason);
  hd_reason later = hd_reason_after(element, &within, HD_REASON_ITEM, e->items.items[0]);
  HD_EACH (item, e->items) {
    hd_check_expression(checker, *item, element, item == e->items.items ? &within : &later);
  }
}

static void check_cons(hd_checker *checker, hd_expression *e, hd_type *expected,
                       const hd_reason *reason) {
  static const hd_reason of_tail = {HD_REASON_CONS};
  hd_type *element = hd_type_demand(&checker->store, expected, HD_TYPE_LIST);
  if (!element) return refuse(checker, e, expected, reason);
  hd_reason within = hd_reason_within(reason);
  hd_check_expression(checker, e->pair.left, element, &within);
  hd_check_expression(checker, e->pair.right, expected, &of_tail);
}

// Control

static hd_type *infer_logic(hd_checker *checker, hd_expression *e) {
  hd_type *boolean = checker->store.bases[HD_BASE_BOOL];
  hd_reason reason = {e->kind == HD_EXPRESSION_AND ? HD_REASON_AND : HD_REASON_OR};
  hd_check_expression(checker, e->pair.left, boolean, &reason);
  hd_check_expression(checker, e->pair.right, boolean, &reason);
  return boolean;
}

static void check_if(hd_checker *checker, hd_expression *e, hd_type *expected,
                     const hd_reason *reason) {
  static const hd_reason condition = {HD_REASON_CONDITION}, no_else = {HD_REASON_NO_ELSE};
  hd_type_store *store = &checker->store;
  hd_check_expression(checker, e->branch.condition, store->bases[HD_BASE_BOOL], &condition);
  if (!e->branch.otherwise) {
    uint32_t errors = checker->diagnostics->error_count;
    hd_check_expression(checker, e->branch.then, store->unit, &no_else);
    bool is_sound = errors == checker->diagnostics->error_count;
    hd_expect_of(checker, e, expected, is_sound ? store->unit : store->error, reason);
    return;
  }
  hd_reason later = hd_reason_after(expected, reason, HD_REASON_BRANCH, e->branch.then);
  hd_check_expression(checker, e->branch.then, expected, reason);
  hd_check_expression(checker, e->branch.otherwise, expected, &later);
}

static void check_switch(hd_checker *checker, hd_expression *e, hd_type *expected,
                         const hd_reason *reason) {
  hd_cases cases = e->match.cases;
  hd_expression *subject = e->match.subject;
  hd_type *type = hd_infer(checker, subject);
  if (!cases.count && !hd_type_demand(&checker->store, type, HD_TYPE_VARIANT))
    hd_report_error(checker->diagnostics, subject->span,
                    "%s has type `%s`, but a `switch` with no cases needs `Zero`",
                    hd_phrase_subject(checker, subject), hd_type_show(&checker->store, type));
  hd_check_cases(checker, &cases, type, &subject->span);
  hd_reason later = *reason;
  HD_EACH (each, cases) {
    hd_reason current = later;
    later = hd_reason_after(expected, &current, HD_REASON_BRANCH, each->body);
    hd_check_expression(checker, each->body, expected, &current);
  }
}

static void check_block(hd_checker *checker, hd_expression *e, hd_type *expected,
                        const hd_reason *reason) {
  checker->block_depth++;
  HD_EACH (declaration, e->block.declarations) hd_check_declaration(checker, *declaration);
  hd_check_expression(checker, e->block.result, expected, reason);
  checker->block_depth--;
}

// Types

static hd_type *infer_annotated(hd_checker *checker, hd_expression *e) {
  hd_type *type = hd_read_annotation(checker, e->cast.type);
  hd_reason reason = {HD_REASON_ANNOTATION, .span = &e->cast.type->span};
  hd_check_expression(checker, e->cast.operand, type, &reason);
  return type;
}

static void check_generalised(hd_checker *checker, hd_expression *e, hd_type *expected,
                              const hd_reason *reason) {
  hd_type_store *store = &checker->store;
  if (!hd_is_value(e->operand)) {
    hd_report_error(checker->diagnostics, e->operand->span,
                    "only a value can be generalised, and this is a computation");
    return hd_check_expression(checker, e->operand, store->error, reason);
  }
  bool is_known = hd_type_head(store, expected)->kind == HD_TYPE_FORALL;
  hd_type_scope outer = hd_scope_enter(checker, true);
  hd_type *type = is_known ? hd_type_instantiate(store, expected, HD_TYPE_RIGID)
                           : hd_type_fresh(store, HD_SORT_TYPE);
  hd_check_expression(checker, e->operand, type, reason);
  hd_scope_leave(checker, outer, true);
  if (!is_known) hd_expect_of(checker, e, expected, hd_type_generalise(store, type), reason);
}

// The type of a form that takes nothing from what is expected of it.
static hd_type *infer(hd_checker *checker, hd_expression *e) {
  switch (e->kind) {
  case HD_EXPRESSION_LITERAL: return hd_literal_type(checker, &e->literal);
  case HD_EXPRESSION_NAME: {
    hd_type *type = hd_infer_name(checker, e);
    return e->use.is_frozen ? type : hd_open_function(checker, type);
  }
  case HD_EXPRESSION_CALL: return hd_check_size(checker, hd_infer_call(checker, e), e->span);
  case HD_EXPRESSION_DO: return hd_infer_perform(checker, e);
  case HD_EXPRESSION_PROJECT: return hd_infer_projection(checker, e);
  case HD_EXPRESSION_AND:
  case HD_EXPRESSION_OR: return infer_logic(checker, e);
  case HD_EXPRESSION_ANNOTATE: return infer_annotated(checker, e);
  case HD_EXPRESSION_UPCAST: return hd_infer_upcast(checker, e);
  case HD_EXPRESSION_INSTANTIATE:
    return hd_type_instantiate(&checker->store, hd_infer(checker, e->operand), HD_TYPE_FLEXIBLE);
  default: HD_UNREACHABLE("this form is checked, not inferred");
  }
}

void hd_check_expression(hd_checker *checker, hd_expression *e, hd_type *expected,
                         const hd_reason *reason) {
  hd_type_store *store = &checker->store;
  hd_store_refuel(store);
  if (hd_store_is_exhausted(store) || hd_diagnostics_is_full(checker->diagnostics)) return;
  store->place = &e->span;
  if (!checker->has_units) store->trail.count = 0; // there is no earlier state to return to
  switch (e->kind) {
  case HD_EXPRESSION_LAMBDA: return check_lambda(checker, e, expected, reason);
  case HD_EXPRESSION_VARIANT: return check_variant(checker, e, expected, reason);
  case HD_EXPRESSION_LIST: return check_list(checker, e, expected, reason);
  case HD_EXPRESSION_CONS: return check_cons(checker, e, expected, reason);
  case HD_EXPRESSION_IF: return check_if(checker, e, expected, reason);
  case HD_EXPRESSION_SWITCH: return check_switch(checker, e, expected, reason);
  case HD_EXPRESSION_BLOCK: return check_block(checker, e, expected, reason);
  case HD_EXPRESSION_HANDLE: return hd_check_handle(checker, e, expected, reason);
  case HD_EXPRESSION_GENERALISE: return check_generalised(checker, e, expected, reason);
  case HD_EXPRESSION_RECORD:
  case HD_EXPRESSION_UPDATE:
    hd_expect_of(checker, e, expected, hd_infer_record(checker, e, expected, reason), reason);
    return;
  default: hd_expect_of(checker, e, expected, infer(checker, e), reason);
  }
}
