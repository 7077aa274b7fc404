#include "lang/core/passes/unroll.h"

#include "lang/core/copy.h"
#include "lang/core/passes/census.h"

enum { MAX_ROUNDS = 2, MAX_SIZE = 30, MAX_UNROLLED_SIZE = 80 };

typedef struct self_calls {
  hd_arena *arena;
  const hd_function *function;
  hd_term_list calls;
} self_calls;

static void add_call(void *context, hd_term **slot) {
  self_calls *found = context;
  if ((*slot)->kind != HD_TERM_LET) return;
  hd_term *call = (*slot)->let.bound;
  if (call->kind == HD_TERM_APPLY && call->apply.function.kind == HD_ATOM_FUNCTION &&
      call->apply.function.function == found->function &&
      call->apply.arguments.count == found->function->parameters.count)
    HD_PUSH(found->arena, &found->calls, call);
}

uint32_t hd_recursion_unroll(hd_optimiser *o, hd_function *function) {
  hd_function_facts *facts = hd_facts_of_function(o, function);
  if (!facts->is_recursive || facts->has_control || facts->has_loop || facts->size > MAX_SIZE)
    return 0;
  hd_function original = *function;
  hd_atoms own = hd_build_atoms_of(&o->builder, function->parameters);
  original.body = hd_copy_call(o->program, function, own.items, NULL);
  uint32_t size = facts->size;
  for (int round = 0; round < MAX_ROUNDS; round++) {
    self_calls found = {&o->arena, function};
    hd_term_rewrite(&function->body, add_call, &found);
    uint32_t growth = found.calls.count * facts->size;
    if (!growth || size + growth > MAX_UNROLLED_SIZE) break;
    HD_EACH (call, found.calls)
      **call = *hd_copy_call(o->program, &original, (*call)->apply.arguments.items, (*call)->site);
    size += growth;
  }
  uint32_t added = size - facts->size;
  if (!added) return 0;
  facts->progress = HD_TO_DO;
  hd_census_take(o, function);
  return added;
}
