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

// Gives the labels that reached the program's row and were refused there.
static hd_symbols check_unit(hd_checker *checker, hd_unit *unit) {
  static const hd_reason program = {HD_REASON_PROGRAM};
  hd_type_store *store = &checker->store;
  checker->slots.count = 0;
  store->fuel = HD_MAX_FUEL;
  store->index.row = NULL; // it ends in the error type if the fuel ran out
  checker->has_given_up = false;
  hd_ambient ambient = {hd_effects_wild(checker, store->closed, NULL), &program};
  HD_EACH (stray, checker->strays) {
    ambient.row = hd_type_field(store, *stray, hd_type_fresh(store, HD_SORT_PRESENCE), ambient.row);
  }
  checker->ambient = &ambient;
  HD_EACH (declaration, unit->declarations) hd_check_declaration(checker, *declaration);
  checker->result = check_result(checker, unit->result);
  checker->ambient = NULL;
  return ambient.reported;
}

static bool passes_quietly(hd_checker *checker, hd_unit *unit) {
  hd_diagnostics *loud = checker->diagnostics, quiet = {0};
  checker->diagnostics = &quiet;
  check_unit(checker, unit);
  checker->diagnostics = loud;
  bool has_passed = !quiet.error_count;
  hd_diagnostics_free(&quiet);
  return has_passed;
}

// If a clause performs its own handler's operation, so may the resumption, and its row says so.
// Links forgets this, and programs that nest `shift0` rely on that. Forgetting it is unsound: the
// operation could meet a handler of another type. So a program is accepted if it passes by Links'
// rule, and also by the sound one once its own row has the operations that seemed unhandled. The
// worst that can then happen is that one finds no handler, which is a failure at run time.
static bool is_excused(hd_checker *checker, hd_unit *unit, hd_symbols unhandled) {
  checker->frees_resumptions = true;
  bool is_links_program = passes_quietly(checker, unit);
  checker->frees_resumptions = false;
  checker->strays = unhandled;
  bool is_safe = is_links_program && passes_quietly(checker, unit);
  checker->strays = (hd_symbols){0};
  return is_safe;
}

bool hd_checker_check(hd_checker *checker, hd_unit *unit) {
  hd_diagnostics *all = checker->diagnostics;
  uint32_t errors = all->error_count, entries = all->entries.count;
  checker->store.trail.count = 0;
  hd_symbols unhandled = check_unit(checker, unit);
  if (all->error_count != errors) {
    // Code that is already loaded would not fail safely, so only a first unit can be excused.
    if (checker->has_units || !unhandled.count || !is_excused(checker, unit, unhandled))
      return false;
    all->entries.count = entries;
    all->error_count = errors;
    all->is_dropping = false;
  }
  hd_fill_slots(checker);
  if (all->error_count != errors) return false;
  checker->has_units = true;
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
