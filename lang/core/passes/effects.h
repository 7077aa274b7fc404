// Flow analysis: which operations a term may perform, even through calls of unknown functions.
//
// Core has no types, so this infers rough ones by unification (Steensgaard): values that can meet
// are in one class, and calling any of a class may do what each function in it does. The answers
// hold for the program as it was when it was analysed. For the compiler's thread.
#pragma once

#include "lang/core/passes/optimiser.h"

// A set, with a bit for each of the first operations that the analysis meets.
typedef uint64_t hd_effects;
#define HD_EFFECT_OTHER ((hd_effects)1 << 62)   // any later operation
#define HD_EFFECT_CLEANUP ((hd_effects)1 << 63) // may be suspended with a clean-up pending

typedef struct hd_analysis hd_analysis;

hd_analysis *hd_analysis_new(hd_optimiser *o, hd_functions functions);
void hd_analysis_free(hd_analysis *analysis);

hd_effects hd_effects_of_operation(hd_analysis *analysis, hd_symbol label);
// Asking whether an operation is handled counts as performing it. The term neither binds nor
// branches, or is a `handle` or a guard.
hd_effects hd_effects_of_term(hd_analysis *analysis, const hd_term *term);
hd_effects hd_effects_of_handled(hd_analysis *analysis, const hd_term *handle); // of its body
hd_effects hd_effects_of_calling(hd_analysis *analysis, hd_atom function);
hd_effects hd_effects_handled_by(hd_analysis *analysis, const hd_handler *handler);

// Of calling any value of the atom's class, and of any that a primitive has been given.
hd_effects hd_effects_of_value(hd_analysis *analysis, hd_atom atom);
hd_effects hd_effects_of_outside(const hd_analysis *analysis);
// An address that is the same for two atoms of one class. NULL for a constant.
const void *hd_analysis_class_of(hd_analysis *analysis, hd_atom atom);
