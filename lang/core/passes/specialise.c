#include "lang/core/passes/specialise.h"

#include "lang/core/copy.h"
#include "lang/core/passes/census.h"

enum {
  MAX_PARAMETERS = 16,
  MAX_IF_RECURSIVE = 9, // what the native engine passes in registers
  MAX_SPECIALISED_SIZE = 1500,
  COST_OF_A_FUNCTION = 8,
  MAX_NESTED_COPIES = 12, // of one function, each made while simplifying the one before
  MAX_SEARCH = 64,        // among remembered copies, newest first
};

// What is known of one argument: nothing, a top-level function, or a closure of one.
typedef struct pattern {
  hd_function *code;
  uint32_t captured;
} pattern;

typedef struct hd_specialisation {
  struct hd_specialisation *next;
  hd_function *general, *special;
  pattern patterns[MAX_PARAMETERS];
} specialisation;

static pattern pattern_of(hd_optimiser *o, const hd_term *call, uint32_t index) {
  const hd_variable *parameter = call->apply.function.function->parameters.items[index];
  const hd_variable_facts *facts = hd_facts_of_variable(o, parameter);
  hd_atom argument = call->apply.arguments.items[index];
  if (!facts->is_called || facts->is_unstable) return (pattern){0};
  if (argument.kind == HD_ATOM_FUNCTION) return (pattern){argument.function, 0};
  const hd_function *closure = hd_known_closure(o, argument);
  if (!closure) return (pattern){0};
  return (pattern){hd_closure_target(closure), hd_closure_captured(closure).count};
}

bool hd_call_passes_code(hd_optimiser *o, const hd_term *call) {
  for (uint32_t i = 0; i < call->apply.arguments.count; i++)
    if (pattern_of(o, call, i).code) return true;
  return false;
}

// Fills in the patterns. Gives the facts of the first known function, or NULL if there is none.
static hd_function_facts *describe(hd_optimiser *o, const hd_term *call, uint32_t fixed,
                                   specialisation *wanted) {
  hd_function_facts *first = NULL;
  uint32_t parameters = call->apply.arguments.count;
  bool is_recursive = hd_facts_of_function(o, wanted->general)->is_recursive;
  uint32_t most = is_recursive ? MAX_IF_RECURSIVE : MAX_PARAMETERS;
  for (uint32_t i = fixed; i < call->apply.arguments.count; i++) {
    pattern known = pattern_of(o, call, i);
    if (!known.code || (known.captured > 1 && parameters - 1 + known.captured > most)) continue;
    parameters = parameters - 1 + known.captured;
    wanted->patterns[i] = known;
    if (!first) first = hd_facts_of_function(o, known.code);
  }
  return first;
}

static bool is_same(const specialisation *left, const specialisation *right) {
  if (left->general != right->general) return false;
  for (uint32_t i = 0; i < left->general->parameters.count; i++)
    if (left->patterns[i].code != right->patterns[i].code ||
        left->patterns[i].captured != right->patterns[i].captured)
      return false;
  return true;
}

static hd_function *recall(const specialisation *list, const specialisation *wanted) {
  for (int i = 0; list && i < MAX_SEARCH; list = list->next, i++)
    if (is_same(list, wanted)) return list->special;
  return NULL;
}

static hd_atom rebuild_closure(hd_optimiser *o, hd_function *special, hd_block *block,
                               pattern known, hd_symbol name) {
  if (!known.captured) return hd_atom_function(known.code);
  hd_variables captured = hd_build_fresh(&o->builder, known.captured);
  hd_variables_append(o, &special->parameters, captured);
  hd_variable *self = hd_build_variable(&o->builder, name);
  hd_term *letrec = hd_closure_new(o, self, known.code, hd_build_atoms_of(&o->builder, captured));
  hd_block_add(block, letrec, &letrec->letrec.body);
  return hd_atom_variable(self);
}

static hd_function *make_copy(hd_optimiser *o, const specialisation *wanted) {
  hd_function *general = wanted->general;
  hd_function *special = hd_build_top_function(hd_optimiser_at(o, general->site), HD_NO_VARIABLES);
  hd_copier copier = {o->program};
  hd_block block = {0};
  for (uint32_t i = 0; i < general->parameters.count; i++) {
    hd_variable *parameter = general->parameters.items[i];
    pattern known = wanted->patterns[i];
    if (known.code)
      hd_copier_bind(&copier, parameter,
                     rebuild_closure(o, special, &block, known, parameter->name));
    else
      HD_PUSH(hd_optimiser_core(o), &special->parameters, hd_copy_binder(&copier, parameter));
  }
  special->body = hd_block_end(&block, hd_copy_term(&copier, general->body, true));
  hd_copier_free(&copier);
  return special;
}

static hd_function *specialise(hd_simplifier *s, specialisation **list,
                               const specialisation *wanted) {
  hd_optimiser *o = s->o;
  hd_function_facts *general = hd_facts_of_function(o, wanted->general);
  hd_function *origin = general->origin ? general->origin : wanted->general;
  hd_function_facts *family = hd_facts_of_function(o, origin);
  if (general->progress != HD_DONE || general->size > MAX_SPECIALISED_SIZE) return NULL;
  if (o->fuel <= 0 || family->copies_in_progress >= MAX_NESTED_COPIES) return NULL;
  o->fuel -= general->size + COST_OF_A_FUNCTION;

  specialisation *made = hd_arena_copy(&o->arena, wanted, sizeof *wanted);
  made->special = make_copy(o, wanted);
  made->next = *list;
  *list = made;
  hd_facts_of_function(o, made->special)->origin = origin;
  hd_facts_of_function(o, made->special)->maker = s->function;
  family->copies_in_progress++;
  o->prepare(o, made->special);
  family->copies_in_progress--;
  return made->special;
}

// If a closure is passed, each turn of the recursion would ask for one more copy.
static bool mark_unstable(hd_optimiser *o, const hd_term *call, uint32_t fixed) {
  hd_variables parameters = call->apply.function.function->parameters;
  bool has_closure = false;
  for (uint32_t i = fixed; i < parameters.count; i++)
    if (hd_known_closure(o, call->apply.arguments.items[i]))
      has_closure = hd_facts_of_variable(o, parameters.items[i])->is_unstable = true;
  return has_closure;
}

static void redirect(hd_simplifier *s, hd_term *call, const specialisation *to) {
  hd_atoms arguments = {0};
  for (uint32_t i = 0; i < call->apply.arguments.count; i++) {
    hd_atom argument = call->apply.arguments.items[i];
    if (!to->patterns[i].code)
      HD_PUSH(hd_optimiser_core(s->o), &arguments, argument);
    else if (to->patterns[i].captured)
      hd_atoms_append(s->o, &arguments, hd_closure_captured(hd_known_closure(s->o, argument)));
  }
  call->apply.function = hd_atom_function(to->special);
  call->apply.arguments = arguments;
  hd_census_mention(s->o, s->function, to->special);
}

bool hd_call_specialise(hd_simplifier *s, hd_term *call, uint32_t fixed, bool is_recursive) {
  if (call->apply.arguments.count > MAX_PARAMETERS) return false;
  specialisation wanted = {.general = call->apply.function.function};
  hd_function_facts *first = describe(s->o, call, fixed, &wanted);
  if (first) wanted.special = recall(first->specialisations, &wanted);
  if (!wanted.special && is_recursive && mark_unstable(s->o, call, fixed)) return false;
  if (!wanted.special && first) wanted.special = specialise(s, &first->specialisations, &wanted);
  if (wanted.special) redirect(s, call, &wanted);
  return wanted.special != NULL;
}

typedef struct hd_closed_closure {
  struct hd_closed_closure *next;
  hd_atoms captured;
  hd_function *function;
} closed_closure;

static bool are_equal(hd_atoms left, hd_atoms right) {
  if (left.count != right.count) return false;
  for (uint32_t i = 0; i < left.count; i++)
    if (!hd_atom_equal(left.items[i], right.items[i])) return false;
  return true;
}

// A stream that starts from a constant would otherwise be run here, one function for each item.
static bool comes_from_closing(hd_optimiser *o, const hd_function *function,
                               const hd_function *target) {
  for (int i = 0; function && i < MAX_SEARCH; i++) {
    const hd_function_facts *facts = hd_facts_of_function(o, function);
    if (facts->target == target) return true;
    function = facts->maker;
  }
  return function != NULL;
}

hd_function *hd_closure_as_function(hd_simplifier *s, const hd_function *closure) {
  hd_optimiser *o = s->o;
  hd_function *target = hd_closure_target(closure);
  hd_atoms captured = hd_closure_captured(closure);
  if (!captured.count) return target;
  HD_EACH (atom, captured)
    if (atom->kind == HD_ATOM_VARIABLE) return NULL;
  hd_function_facts *facts = hd_facts_of_function(o, target);
  const closed_closure *known = facts->closed;
  for (int i = 0; known && i < MAX_SEARCH; known = known->next, i++)
    if (are_equal(known->captured, captured)) return known->function;
  if (o->fuel <= 0 || comes_from_closing(o, s->function, target)) return NULL;
  o->fuel -= COST_OF_A_FUNCTION;

  hd_builder *b = hd_optimiser_at(o, target->site);
  hd_function *function = hd_build_top_function(b, hd_build_fresh(b, closure->parameters.count));
  hd_atoms arguments = hd_build_atoms_of(b, function->parameters);
  hd_atoms_append(o, &arguments, captured);
  function->body = hd_build_apply(b, hd_atom_function(target), arguments);
  closed_closure made = {facts->closed, hd_build_atoms(b, captured.items, captured.count),
                         function};
  facts->closed = hd_arena_copy(&o->arena, &made, sizeof made);
  hd_facts_of_function(o, function)->maker = s->function;
  hd_facts_of_function(o, function)->target = target;
  hd_census_take(o, function);
  hd_census_mention(o, s->function, function);
  return function;
}
