// Walking Core without naming every kind of term. For the compiler's thread, whose stack is deep
// enough for a pass to recurse.
#pragma once

#include "runtime/core.h"

// Where a term stands in its parent.
typedef enum hd_position {
  HD_IN_TAIL,     // the body of a `let`, `letrec` or `join`; a join point's own body; an arm
  HD_IN_BOUND,    // the bound side of a `let`
  HD_IN_FUNCTION, // the body of a function in a `letrec`
  HD_IN_HANDLED,  // the body of a `handle`
  HD_IN_CLAUSE,   // an operation clause or a return clause
  HD_IN_GUARDED,  // the body of a guard
} hd_position;

// Whether its value is that of a child in tail position.
static inline bool hd_term_has_tail(const hd_term *term) {
  return term->kind == HD_TERM_LET || term->kind == HD_TERM_LETREC || term->kind == HD_TERM_CASE ||
         term->kind == HD_TERM_SWITCH || term->kind == HD_TERM_JOIN;
}

// Any of the three may be NULL, and each may write through the slot that it is given.
typedef struct hd_visitor {
  void (*atom)(void *context, hd_atom *atom);
  void (*binder)(void *context, hd_variable **binder);
  void (*child)(void *context, hd_term **child, hd_position position);
} hd_visitor;

// Visits the parts of this one term, and does not descend. A binder comes before every part of its
// scope, and the bound side of a `let` before its binder. A join's body comes before its point's.
void hd_term_visit(hd_term *term, const hd_visitor *visitor, void *context);

// Calls `action` on every term from `*slot` down, children before their parent.
typedef void hd_term_action(void *context, hd_term **slot);
void hd_term_rewrite(hd_term **slot, hd_term_action *action, void *context);
// The same for the functions that the program has now, and not for those that `action` adds.
void hd_program_rewrite(hd_program *program, hd_term_action *action, void *context);

// Whether the term only gives a value, and so can be dropped if that is not needed. A term that
// binds or branches does not count.
bool hd_term_is_pure(const hd_term *term);

// Whether some atom from `term` down is this variable.
bool hd_term_mentions(hd_term *term, const hd_variable *variable);

// Free variables, in order of first use, in a vector from `arena`. Each takes time in proportion to
// the size of its subject.
hd_variables hd_term_free_variables(hd_arena *arena, hd_term *term);
// Without its parameters and its own `self`, but with the other functions of its `letrec`.
hd_variables hd_function_free_variables(hd_arena *arena, hd_function *function);
// Of its clauses and its return clause, and not of `initial`.
hd_variables hd_handler_free_variables(hd_arena *arena, hd_handler *handler);
