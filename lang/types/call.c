#include "lang/types/call.h"

#include "lang/types/derive.h"
#include "lang/types/effects.h"
#include "lang/types/explain.h"
#include "lang/types/print.h"
#include "lang/types/wording.h"
#include "lang/types/written.h"

// Names

// Lowering asks for the final type of a comparison, whose first parameter is a variable.
static bool may_specialise(const hd_type *type) {
  return type->kind == HD_TYPE_FUNCTION && hd_type_arity(type) &&
         type->parts[0]->kind == HD_TYPE_FLEXIBLE;
}

hd_type *hd_infer_name(hd_checker *checker, hd_expression *name) {
  hd_type_store *store = &checker->store;
  const hd_use *use = &name->use;
  hd_type *type = store->error;
  if (use->primitive_type) type = hd_read_closed_type(checker, use->primitive_type);
  if (use->binding && use->binding->type) type = hd_meaning_of(use->binding)->type;
  HD_ASSERT(!use->binding || use->binding->type || hd_has_failed(checker),
            "a name is used before it is checked");
  hd_type *instance = use->is_frozen ? type : hd_type_instantiate(store, type, HD_TYPE_FLEXIBLE);
  bool is_of_library = !use->binding || !hd_is_own_span(&use->binding->span);
  if (hd_is_derive(use) || (instance != type && is_of_library && may_specialise(instance)))
    HD_PUSH(&store->arena, &checker->slots, (hd_slot){.expression = name, .type = instance});
  return instance;
}

hd_type *hd_open_function(hd_checker *checker, hd_type *type) {
  hd_type_store *store = &checker->store;
  hd_type *function = hd_type_head(store, type);
  if (function->kind != HD_TYPE_FUNCTION) return type;
  hd_type *row = hd_row_open(store, hd_type_effects(function));
  if (row == hd_type_effects(function)) return type;
  hd_type *opened = hd_type_new(store, HD_TYPE_FUNCTION, function->count);
  for (uint32_t i = 0; i < opened->count; i++)
    hd_type_set_part(opened, i, i + 1 < opened->count ? function->parts[i] : row);
  return opened;
}

// Calls

static const hd_meaning *meaning_called(const hd_expression *call) {
  const hd_use *use = hd_called_name(call->call.function);
  return use && use->binding ? hd_meaning_of(use->binding) : NULL;
}

static void report_not_function(hd_checker *checker, const hd_expression *call, hd_type *type) {
  hd_diagnostics *all = checker->diagnostics;
  const hd_expression *function = call->call.function;
  bool is_polymorphic = hd_type_head(&checker->store, type)->kind == HD_TYPE_FORALL;
  hd_report_error(all, function->span, "%s has type `%s`, so it cannot be called%s",
                  hd_phrase_subject(checker, function), hd_type_show(&checker->store, type),
                  is_polymorphic ? " yet" : "");
  if (is_polymorphic)
    hd_report_hint(all, "instantiate it first: `(...)@(arguments)`");
  else if (function->kind != HD_EXPRESSION_NAME &&
           hd_source_locate(call->span.source, function->span.end).line <
               hd_source_locate(call->span.source, call->span.end).line)
    hd_report_hint(all, "the brackets that follow make this a call; is a `;` missing?");
  hd_explain_inference(checker, function);
}

static const char *arity_hint(hd_checker *checker, const hd_expression *call, hd_type *function) {
  uint32_t arity = hd_type_arity(function), given = call->call.arguments.count;
  const hd_meaning *meaning = meaning_called(call);
  if (meaning && meaning->handler && call->call.function->kind == HD_EXPRESSION_NAME) {
    if (meaning->handler->parameters.count)
      return "a resumption takes the operation's result, and then each parameter of its handler";
    return given ? "a resumption takes one value, the operation's result"
                 : "a resumption takes the operation's result; if that is `()`, pass `()`";
  }
  if (given == 1 && call->call.arguments.items[0]->kind == HD_EXPRESSION_RECORD &&
      call->call.arguments.items[0]->record.fields.count == arity)
    return "a tuple is one argument; remove its brackets";
  hd_type_store *store = &checker->store;
  if (given > arity && hd_type_head(store, hd_type_result(function))->kind == HD_TYPE_FUNCTION)
    return "it is curried, so each group of arguments has its own brackets: `f(a)(b)`";
  if (given > 1 && arity == 1 && hd_type_head(store, function->parts[0])->kind == HD_TYPE_RECORD)
    return "a tuple needs brackets of its own: `f((a, b))`";
  return hd_phrase(checker, "its type is `%s`", hd_type_show(store, function));
}

static void report_arity(hd_checker *checker, const hd_expression *call, hd_type *function) {
  uint32_t given = call->call.arguments.count;
  hd_report_error(checker->diagnostics, call->span, "%s takes %s, but is given %s",
                  hd_phrase_callee(checker, call),
                  hd_phrase_count(checker, hd_type_arity(function), "argument"),
                  given ? hd_phrase(checker, "%u", given) : "none");
  hd_report_hint(checker->diagnostics, "%s", arity_hint(checker, call, function));
  hd_explain_inference(checker, call->call.function);
}

// The type of the function as one of the right arity, or NULL.
static hd_type *infer_callee(hd_checker *checker, hd_expression *call) {
  hd_type_store *store = &checker->store;
  hd_expression *callee = call->call.function;
  hd_type *type = callee->kind == HD_EXPRESSION_NAME ? hd_infer_name(checker, callee)
                                                     : hd_infer(checker, callee);
  hd_type *function = hd_type_head(store, type);
  if (function->kind == HD_TYPE_FLEXIBLE) {
    function = hd_type_arrow(store, HD_TYPE_FUNCTION, call->call.arguments.count);
    store->place = &call->span;
    hd_unify_try(store, type, function);
  }
  if (function->kind == HD_TYPE_FUNCTION) {
    if (hd_type_arity(function) == call->call.arguments.count) return function;
    report_arity(checker, call, function);
  } else if (function->kind != HD_TYPE_ERROR) {
    report_not_function(checker, call, type);
  }
  return NULL;
}

static void check_argument(hd_checker *checker, hd_expression *argument, hd_type *parameter,
                           const hd_reason *reason) {
  const hd_expression *outer = checker->ambient->runner;
  hd_type *head = hd_type_head(&checker->store, parameter);
  if (head->kind == HD_TYPE_FUNCTION && !hd_type_arity(head))
    checker->ambient->runner = reason->call;
  checker->check(checker, argument, parameter, reason);
  checker->ambient->runner = outer;
}

// Lambdas go last, so that a mistake in one is found there, once the types of its parameters are
// known. After one wrong argument the others are only checked in themselves.
static bool check_arguments(hd_checker *checker, hd_expressions arguments, hd_type *arrow,
                            hd_reason reason) {
  uint32_t errors = checker->diagnostics->error_count;
  for (int pass = 0; pass < 2; pass++) {
    for (reason.index = 0; reason.index < arguments.count; reason.index++) {
      hd_expression *argument = arguments.items[reason.index];
      if ((argument->kind == HD_EXPRESSION_LAMBDA) != pass) continue;
      bool is_sound = arrow && errors == checker->diagnostics->error_count;
      check_argument(checker, argument,
                     is_sound ? arrow->parts[reason.index] : checker->store.error, &reason);
    }
  }
  return arrow && errors == checker->diagnostics->error_count;
}

hd_type *hd_infer_call(hd_checker *checker, hd_expression *call) {
  hd_type *function = infer_callee(checker, call);
  hd_reason reason = {HD_REASON_ARGUMENT, .call = call};
  if (!check_arguments(checker, call->call.arguments, function, reason))
    return checker->store.error;
  const hd_meaning *meaning = meaning_called(call);
  hd_effects_call(checker, hd_type_effects(function), call, meaning ? &meaning->causes : NULL);
  return hd_type_result(function);
}

// Operations

static hd_type *instantiate_operation(hd_checker *checker, const hd_expression *perform,
                                      hd_type *type, const hd_reason *reason) {
  hd_type_store *store = &checker->store;
  hd_type *own = hd_type_arrow(store, HD_TYPE_OPERATION, perform->perform.arguments.count);
  hd_type *instance = hd_type_instantiate(store, type, HD_TYPE_FLEXIBLE);
  hd_blame blame = {&perform->span, .subject = "this"};
  return hd_expect(checker, instance, own, blame, reason) ? own : NULL;
}

hd_type *hd_infer_perform(hd_checker *checker, hd_expression *perform) {
  hd_type_store *store = &checker->store;
  const hd_operation_label *label = &perform->perform.label;
  HD_EACH (stray, checker->strays) perform->perform.may_stray |= *stray == label->name;
  hd_type *known = label->fixed_type ? NULL : hd_effects_find(checker, label->name);
  hd_reason reason = {HD_REASON_OPERATION, .name = label->name,
                      .origin = known ? known->origin : NULL};
  hd_type *type = label->fixed_type ? hd_read_closed_type(checker, label->fixed_type)
                  : known           ? known->parts[0]
                                    : hd_type_fresh(store, HD_SORT_TYPE);
  hd_type *operation = instantiate_operation(checker, perform, type, &reason);
  if (!check_arguments(checker, perform->perform.arguments, operation, reason)) return store->error;
  if (label->fixed_type)
    hd_effects_schedule(checker, perform);
  else
    hd_effects_perform(checker, perform, type);
  return hd_type_result(operation);
}
