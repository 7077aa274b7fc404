// What the simplifier does with a call: makes it direct, inlines it within a budget, or specialises
// its callee. For the compiler's thread.
#pragma once

#include "lang/core/passes/known.h"

// Each takes a term whose atoms have been resolved, and gives whether it rewrote it.
bool hd_call_reduce(hd_simplifier *s, hd_term *call, bool is_tail);
// For a `letrec`. A closure that captures no variable becomes a `let` of a top-level function.
bool hd_closure_reduce(hd_simplifier *s, hd_term *letrec);

// For a function that is just done. If it is small, those that called it while it was in progress
// are to be simplified again. That is how a curried function comes to call itself directly.
void hd_function_wake_waiters(hd_optimiser *o, hd_function_facts *facts);
