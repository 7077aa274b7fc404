// Specialising a function to the functions that it is passed. For the compiler's thread.
//
// The copy takes what each closure captured in place of the closure, and makes the closure again
// for itself, so that its calls of it are direct. Copies are remembered: that is how a recursive
// call in the copy, which passes the same closure, comes to call the copy.
#pragma once

#include "lang/core/passes/known.h"

// Whether the call passes a known function where its callee calls a parameter.
bool hd_call_passes_code(hd_optimiser *o, const hd_term *call);

// Turns a call of a top-level function into a call of a copy, and gives whether it did. With
// `is_recursive` the callee leads back to the caller, so no copy is made for a closure. The
// first `fixed` arguments stay as they are.
bool hd_call_specialise(hd_simplifier *s, hd_term *call, uint32_t fixed, bool is_recursive);

// The top-level function that a closure is if it captures no variable, or NULL.
hd_function *hd_closure_as_function(hd_simplifier *s, const hd_function *closure);
