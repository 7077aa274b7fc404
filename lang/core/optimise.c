#include "lang/core/optimise.h"

#include "lang/core/passes/census.h"
#include "lang/core/passes/handlers.h"
#include "lang/core/passes/lift.h"
#include "lang/core/passes/simplify.h"
#include "lang/core/passes/unroll.h"
#include "lang/core/verify.h"
#include "lang/core/walk.h"

enum {
  BASE_FUEL = 40000, // and then this much for each term of the program:
  FUEL_FOR_A_TERM = 1,
  UNROLLING_FUEL = 4000, // at most, since a large program has many recursions that matter little
  MAX_SETTLING_ROUNDS = 4,
  MAX_HANDLER_ROUNDS = 12,
  MIN_HANDLER_ROUNDS = 3,
  HANDLER_WORK = 200000, // terms analysed, after which only the least number of rounds is run
};

static void reach(hd_optimiser *o, hd_functions *reached, hd_function *function) {
  hd_function_facts *facts = hd_facts_of_function(o, function);
  if (facts->reached_in_round != o->round) {
    facts->reached_in_round = o->round;
    facts->references = 0;
    facts->are_mentions_counted = true;
    HD_PUSH(hd_optimiser_core(o), reached, function);
  }
  facts->references++;
}

// Makes the program's list that of the functions which `main` reaches, and counts their references
// afresh. Gives their size.
static uint32_t collect(hd_optimiser *o) {
  hd_functions *functions = &o->program->functions;
  HD_EACH (function, *functions) {
    hd_function_facts *facts = hd_facts_of_function(o, *function);
    facts->references = 0;
    facts->are_mentions_counted = false;
  }
  o->round++;
  functions->count = 0;
  reach(o, functions, o->program->main);
  uint32_t size = 0;
  for (uint32_t i = 0; i < functions->count; i++) {
    const hd_function_facts *facts = hd_facts_of_function(o, functions->items[i]);
    HD_EACH (mention, facts->mentions) reach(o, functions, *mention);
    HD_EACH (global, facts->globals) hd_facts_of_global(o, *global)->read_in_round = o->round;
    size += facts->size;
  }
  return size;
}

static void note_control(void *context, hd_term **slot) {
  hd_optimiser *o = context;
  hd_term *term = *slot;
  if (term->kind == HD_TERM_CONTROL)
    o->has_cleanup |=
        term->control.form == HD_CONTROL_FINALLY || term->control.form == HD_CONTROL_ON_ABANDON;
  if (term->kind != HD_TERM_HANDLE) return;
  HD_EACH (clause, term->handle.handler->clauses)
    if (clause->operation < HD_KNOWN_SYMBOL_COUNT) o->is_handled[clause->operation] = true;
}

// Gives whether the program has turned out to lack a clean-up or a clause that it seemed to have.
static bool review_control(hd_optimiser *o) {
  hd_optimiser before = *o;
  o->has_cleanup = o->program->is_open;
  memset(o->is_handled, o->program->is_open, sizeof o->is_handled);
  HD_EACH (function, o->program->functions)
    if (hd_facts_of_function(o, *function)->has_control)
      hd_term_rewrite(&(*function)->body, note_control, o);
  return o->has_cleanup != before.has_cleanup ||
         memcmp(o->is_handled, before.is_handled, sizeof o->is_handled) != 0;
}

// Whether something has been learnt, since the function was simplified, that it could use.
static bool is_stale(hd_optimiser *o, const hd_function_facts *facts) {
  HD_EACH (mention, facts->mentions) {
    const hd_function_facts *callee = hd_facts_of_function(o, *mention);
    if (callee->was_shared && callee->references == 1) return true;
    if (callee->shrunk > facts->finished) return true;
  }
  HD_EACH (global, facts->globals)
    if (hd_facts_of_global(o, *global)->learnt > facts->finished) return true;
  return false;
}

static bool kill_unread_globals(hd_optimiser *o, const hd_function_facts *facts) {
  bool has_killed = false;
  HD_EACH (global, facts->defined) {
    hd_global_facts *known = hd_facts_of_global(o, *global);
    if (o->program->is_open || known->is_dead || known->read_in_round == o->round) continue;
    has_killed = known->is_dead = true;
  }
  return has_killed;
}

static bool find_work(hd_optimiser *o) {
  collect(o);
  bool has_less_control = review_control(o), has_work = false;
  HD_EACH (function, o->program->functions) {
    hd_function_facts *facts = hd_facts_of_function(o, *function);
    if (kill_unread_globals(o, facts) || is_stale(o, facts) ||
        (has_less_control && facts->has_control))
      facts->progress = HD_TO_DO;
    has_work |= facts->progress == HD_TO_DO;
  }
  HD_EACH (function, o->program->functions) {
    hd_function_facts *facts = hd_facts_of_function(o, *function);
    facts->was_shared &= facts->references > 1;
  }
  return has_work;
}

// Simplifies whatever is reached and not done, which may come to reach more.
static void simplify_all(hd_optimiser *o) {
  for (bool has_worked = true; has_worked; collect(o)) {
    has_worked = false;
    for (uint32_t i = 0; i < o->program->functions.count; i++) {
      hd_function *function = o->program->functions.items[i];
      const hd_function_facts *facts = hd_facts_of_function(o, function);
      if (facts->progress != HD_TO_DO || !facts->references) continue;
      hd_simplify_function(o, function);
      has_worked = true;
    }
  }
}

static void settle(hd_optimiser *o, const char *pass) {
  for (int round = 0; round < MAX_SETTLING_ROUNDS && find_work(o); round++) simplify_all(o);
  if (o->program->image->is_stressed) hd_core_verify(o->program, pass);
}

static void lift_all(hd_optimiser *o) {
  for (uint32_t i = 0, count = o->program->functions.count; i < count; i++) {
    hd_function *function = o->program->functions.items[i];
    hd_lift_functions(o, &function->body);
    hd_census_take(o, function);
  }
}

static void remove_handlers(hd_optimiser *o) {
  uint64_t work = 0;
  for (int round = 0; round < MAX_HANDLER_ROUNDS; round++) {
    work += collect(o);
    if (round >= MIN_HANDLER_ROUNDS && work > HANDLER_WORK) return;
    if (!hd_handlers_remove(o, o->program->functions)) return;
    HD_EACH (function, o->program->functions)
      if (hd_facts_of_function(o, *function)->progress == HD_TO_DO) hd_census_take(o, *function);
    settle(o, "removing handlers");
  }
}

// Last, since it hides the shape of a recursion from the other passes.
static void unroll_all(hd_optimiser *o) {
  collect(o);
  int64_t budget = o->fuel < UNROLLING_FUEL ? o->fuel : UNROLLING_FUEL;
  HD_EACH (function, o->program->functions)
    if (budget > 0) budget -= hd_recursion_unroll(o, *function);
  simplify_all(o);
  if (o->program->image->is_stressed) hd_core_verify(o->program, "unrolling");
}

static void list_function(void *context, hd_atom *atom) {
  hd_optimiser *o = context;
  if (atom->kind == HD_ATOM_FUNCTION) reach(o, &o->program->functions, atom->function);
}

static void list_functions(void *context, hd_term **slot) {
  hd_term_visit(*slot, &(hd_visitor){.atom = list_function}, context);
}

// The census cannot read the result, so the last list is made from the code itself.
static void unlift_all(hd_optimiser *o) {
  hd_functions *functions = &o->program->functions;
  collect(o);
  HD_EACH (function, *functions) hd_facts_of_function(o, *function)->progress = HD_TO_DO;
  HD_EACH (function, *functions) hd_unlift_functions(o, *function);
  o->round++;
  functions->count = 0;
  reach(o, functions, o->program->main);
  for (uint32_t i = 0; i < functions->count; i++)
    hd_term_rewrite(&functions->items[i]->body, list_functions, o);
}

void hd_core_optimise(hd_program *program) {
  hd_optimiser o = {program, {program, program->main->site}, .prepare = hd_simplify_function};
  lift_all(&o);
  o.fuel = BASE_FUEL + (int64_t)FUEL_FOR_A_TERM * collect(&o);
  o.recopying = o.fuel;
  o.reserve = o.fuel / 2;
  settle(&o, "simplifying");
  remove_handlers(&o);
  unroll_all(&o);
  unlift_all(&o);
  hd_arena_free(&o.arena);
}
