// What the optimiser's passes share: the forms that they keep Core in, and their facts about it.
// The facts live in the optimiser's own arena, and all of it belongs to the compiler's thread.
//
// Between lifting and the last pass, all code is in top-level functions. A `letrec` then binds one
// *closure*, which only adds the values that it captured to its arguments:
//
//     letrec c(x, y) = target(x, y, captured...) in ...
//
// The simplifier also makes code *flat*: the bound side of a `let` neither binds nor branches, but
// for what is inside a `handle` or a guard. Branches meet at joins.
#pragma once

#include "lang/core/build.h"
#include "lang/core/table.h"
#include "lang/core/walk.h"

typedef HD_VECTOR(hd_term *) hd_term_list;

typedef struct hd_variable_facts {
  // From the last census of its function. All false claims nothing.
  uint32_t uses; // may include some in code that the census then removed
  bool is_unused, is_used_once;
  bool is_called;        // here or in a function that it is passed to
  bool is_inspected;     // for an annotation, likewise
  bool is_needed_whole;  // something does more than take it apart or call it
  bool is_only_opened;   // nothing does
  const hd_shape *shape; // as a projection from it says

  bool is_unstable; // a parameter to which recursion passes ever new closures

  // From the simplifier's current walk.
  bool has_alias;
  bool is_learnt; // `definition` comes from a test, and nothing was built
  uint32_t order; // when the walk met its binder
  hd_atom alias;
  const hd_term *definition;
  const hd_function *closure;
  const hd_term *excluded_by; // a switch on it, none of whose arms matched
} hd_variable_facts;

typedef struct hd_join_facts {
  uint32_t uses;      // from the census
  uint32_t order;     // when the simplifier entered its scope
  hd_term_list jumps; // that the simplifier has met since then
} hd_join_facts;

typedef struct hd_global_facts {
  const hd_global *global;
  uint32_t read_in_round;
  uint32_t learnt; // when it got its alias or definition
  bool is_dead;
  bool has_alias;
  hd_atom alias;
  const hd_term *definition; // whose atoms are not variables
} hd_global_facts;

typedef enum hd_progress { HD_TO_DO, HD_IN_PROGRESS, HD_DONE } hd_progress;

typedef struct hd_function_facts {
  hd_progress progress;
  uint32_t entered, finished; // when work on it last began and ended
  uint32_t settled_size;      // its size then
  uint32_t shrunk;            // when more work last made it much smaller
  hd_function *cycle;         // the outermost function in progress that it was found to reach

  uint32_t size, first_size;
  bool is_recursive;                       // it mentions itself
  hd_functions mentions;                   // the other functions in it, once for each atom
  HD_VECTOR(hd_global *) globals, defined; // that it reads, and that it defines
  bool has_loop;
  bool never_returns;        // it always fails
  bool may_perform;          // an operation, as far as direct calls can tell
  bool makes_functions;      // it has a closure, or an annotation
  bool has_control;          // it has a handler, a guard or a control form, or asks after a handler
  bool are_mentions_counted; // its mentions are in their `references`
  uint32_t references;       // only an estimate: no pass is wrong if this is
  bool was_shared;           // a call was kept because there were others
  hd_functions waiters;      // whose calls of it were kept because it was in progress
  uint32_t inlined_since, times_inlined; // into the function that was entered then
  uint32_t reached_in_round;
  uint32_t tail_calls; // contification's scratch count

  hd_function *origin;         // of a specialised copy: the function as it was written
  hd_function *maker;          // of a copy or a closed closure: the function that first needed it
  hd_function *target;         // of a closed closure
  uint32_t copies_in_progress; // of an origin
  struct hd_specialisation *specialisations; // to this function as an argument
  struct hd_closed_closure *closed;          // with this function as their target
} hd_function_facts;

typedef struct hd_optimiser hd_optimiser;
struct hd_optimiser {
  hd_program *program;
  hd_builder builder;
  hd_arena arena;
  hd_id_table variables, joins, functions, globals;
  uint32_t global_count;
  uint32_t clock, round;
  int64_t fuel;      // how much more code, in units of size, the passes may still add
  int64_t recopying; // how much inlined code may still be copied again, into its only caller
  int64_t reserve;   // the part of each that is kept for loops and handlers

  // What the whole program may do. Both are as cautious as can be in an open program.
  bool has_cleanup;
  bool is_handled[HD_KNOWN_SYMBOL_COUNT]; // by the scheduler's operations

  // Simplifies a function unless that is done or in progress. It is a field because inlining and
  // simplifying need each other.
  void (*prepare)(hd_optimiser *o, hd_function *function);
};

static inline hd_variable_facts *hd_facts_of_variable(hd_optimiser *o, const hd_variable *v) {
  return hd_id_table_row(&o->variables, &o->arena, v->id, sizeof(hd_variable_facts));
}
static inline hd_join_facts *hd_facts_of_join(hd_optimiser *o, const hd_join *point) {
  return hd_id_table_row(&o->joins, &o->arena, point->id, sizeof(hd_join_facts));
}
static inline hd_function_facts *hd_facts_of_function(hd_optimiser *o, const hd_function *f) {
  return hd_id_table_row(&o->functions, &o->arena, f->id, sizeof(hd_function_facts));
}
hd_global_facts *hd_facts_of_global(hd_optimiser *o, hd_global *global);

// After a pass that changes how functions are called: drops what is known of every function and
// global, so that each is simplified again.
void hd_optimiser_forget(hd_optimiser *o);

// The optimiser's one builder, moved to `site`.
static inline hd_builder *hd_optimiser_at(hd_optimiser *o, const hd_site *site) {
  o->builder.site = site;
  return &o->builder;
}
// Where Core itself lives.
static inline hd_arena *hd_optimiser_core(hd_optimiser *o) { return &o->program->image->arena; }

// Closures

static inline hd_function *hd_closure_target(const hd_function *closure) {
  return closure->body->apply.function.function;
}
// A view of the closure's own vector.
static inline hd_atoms hd_closure_captured(const hd_function *closure) {
  hd_atoms all = closure->body->apply.arguments;
  uint32_t own = closure->parameters.count;
  return (hd_atoms){all.items + own, all.count - own, 0};
}
// A `letrec` with no body yet, which binds `self`. It copies `captured`.
hd_term *hd_closure_new(hd_optimiser *o, hd_variable *self, hd_function *target, hd_atoms captured);

// Terms

void hd_atoms_append(hd_optimiser *o, hd_atoms *atoms, hd_atoms more);
void hd_variables_append(hd_optimiser *o, hd_variables *variables, hd_variables more);
hd_term *hd_term_move(hd_optimiser *o, const hd_term *term); // so that its node can be used again

// Whether the term is sure to fail.
bool hd_term_never_returns(hd_optimiser *o, const hd_term *term);

// Whether the term itself, apart from those inside it, may perform an operation or ask after one.
bool hd_term_may_perform(hd_optimiser *o, const hd_term *term);

// Calls `action` on each term with which `term` can end, but for jumps.
typedef void hd_tail_action(void *context, hd_term *tail);
void hd_term_each_tail(hd_term *term, hd_tail_action *action, void *context);
