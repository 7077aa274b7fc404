#include "lang/types/checker.h"

#include "lang/types/declaration.h"
#include "lang/types/effects.h"
#include "lang/types/expression.h"
#include "lang/types/pattern.h"
#include "lang/types/print.h"
#include "lang/types/slots.h"

hd_checker *hd_checker_new(hd_diagnostics *diagnostics) {
  hd_checker *checker = hd_memory_zeroed(1, sizeof *checker);
  hd_store_open(&checker->store);
  checker->diagnostics = diagnostics;
  checker->scope.level = checker->store.level;
  checker->result = checker->store.unit;
  checker->wild = hd_symbol_of("wild");
  checker->hear = hd_symbol_of("hear");
  checker->check = hd_check_expression;
  return checker;
}

void hd_checker_free(hd_checker *checker) {
  if (!checker) return;
  hd_store_close(&checker->store);
  free(checker);
}

// The result is generalised only to be shown, since nothing can use it.
static hd_type *check_result(hd_checker *checker, hd_expression *result) {
  if (!result) return checker->store.unit;
  hd_type_scope outer = hd_scope_enter(checker, true);
  hd_type *type = hd_infer(checker, result);
  hd_scope_leave(checker, outer, true);
  return hd_check_size(checker, hd_type_generalise(&checker->store, type), result->span);
}

bool hd_checker_check(hd_checker *checker, hd_unit *unit) {
  static const hd_reason program = {HD_REASON_PROGRAM};
  hd_type_store *store = &checker->store;
  uint32_t errors = checker->diagnostics->error_count;
  store->trail.count = checker->slots.count = 0;
  store->fuel = HD_MAX_FUEL;
  checker->has_given_up = false;
  hd_ambient ambient = {hd_effects_wild(checker, store->closed, NULL), &program};
  checker->ambient = &ambient;
  HD_EACH (declaration, unit->declarations) hd_check_declaration(checker, *declaration);
  checker->result = check_result(checker, unit->result);
  checker->ambient = NULL;
  if (checker->diagnostics->error_count) return errors == checker->diagnostics->error_count;
  hd_fill_slots(checker);
  return true;
}

void hd_checker_undo(hd_checker *checker) { hd_store_undo(&checker->store, 0); }

static void print(hd_checker *checker, hd_type *type, hd_buffer *out) {
  checker->store.fuel = HD_MAX_FUEL;
  hd_type_print_signature(&checker->store, type, out);
}

void hd_checker_print_binding(hd_checker *checker, const hd_binding *binding, hd_buffer *out) {
  print(checker, binding->type ? hd_meaning_of(binding)->type : checker->store.error, out);
}

void hd_checker_print_result(hd_checker *checker, hd_buffer *out) {
  print(checker, checker->result, out);
}

typedef struct listing {
  hd_checker *checker;
  HD_VECTOR(hd_binding *) bindings;
} listing;

static void add_binding(void *context, hd_binding *binding) {
  listing *list = context;
  HD_PUSH(&list->checker->store.arena, &list->bindings, binding);
}

static int by_place(const void *first, const void *second) {
  const hd_binding *left = *(hd_binding *const *)first, *right = *(hd_binding *const *)second;
  return left->span.start < right->span.start ? -1 : left->span.start > right->span.start;
}

void hd_checker_list_types(hd_checker *checker, const hd_unit *unit, hd_buffer *out) {
  listing list = {.checker = checker};
  HD_EACH (each, unit->declarations) {
    const hd_declaration *declaration = *each;
    if (declaration->span.source != unit->source) continue;
    if (declaration->kind == HD_DECLARATION_VAR)
      hd_visit_bindings(declaration->var.pattern, add_binding, &list);
    if (declaration->kind != HD_DECLARATION_FUNCTIONS) continue;
    HD_EACH (definition, declaration->functions.definitions)
      add_binding(&list, definition->binding);
  }
  if (!list.bindings.count) return;
  qsort(list.bindings.items, list.bindings.count, sizeof(hd_binding *), by_place);
  HD_EACH (binding, list.bindings) {
    hd_buffer_format(out, "%s : ", hd_symbol_text((*binding)->qualified));
    hd_checker_print_binding(checker, *binding, out);
    hd_buffer_put(out, '\n');
  }
}
