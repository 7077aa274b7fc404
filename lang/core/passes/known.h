// What the simplifier knows about an atom at the point that its walk has reached.
// For the compiler's thread.
#pragma once

#include "lang/core/passes/optimiser.h"

// One walk over one function.
typedef struct hd_simplifier {
  hd_optimiser *o;
  hd_function *function;
  hd_function_facts *facts;
  uint32_t loops;                       // around the point
  uint32_t barriers;                    // handlers and guards around the point
  int64_t allowance;                    // how much more this function may grow
  const struct hd_available *available; // see lang/core/passes/available.h
  bool has_changed;
} hd_simplifier;

// Replaces the variable from here on.
void hd_known_alias(hd_optimiser *o, const hd_variable *variable, hd_atom atom);
// Records that the walk has come to the variable's binder.
hd_variable_facts *hd_known_bind(hd_optimiser *o, const hd_variable *variable);

hd_atom hd_known_atom(hd_optimiser *o, hd_atom atom);  // with aliases followed
void hd_known_resolve(hd_optimiser *o, hd_term *term); // each of the term's own atoms

// The rest take an atom that has been resolved.

bool hd_known_word(hd_optimiser *o, hd_atom atom, hd_value *word);
// A term that gives the same value and whose atoms are in scope, or NULL.
const hd_term *hd_known_definition(hd_optimiser *o, hd_atom atom);
// The same, if it is a term of this kind, or a call of this intrinsic.
const hd_term *hd_known_as(hd_optimiser *o, hd_atom atom, hd_term_kind kind);
const hd_term *hd_known_result_of(hd_optimiser *o, hd_atom atom, hd_intrinsic intrinsic);
const hd_function *hd_known_closure(hd_optimiser *o, hd_atom atom); // or NULL
hd_atom hd_known_without_note(hd_optimiser *o, hd_atom atom); // the function that was annotated
bool hd_known_is_function(hd_optimiser *o, hd_atom atom);     // a closure or a top-level function
bool hd_known_is_built(hd_optimiser *o, hd_atom atom); // by a `let` or `letrec` of this function

// The arm that the case or switch takes, or NULL if that is not known.
hd_term *hd_known_branch(hd_optimiser *o, const hd_term *term, hd_atom subject);
