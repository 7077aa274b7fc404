// Unrolling recursion: a small function is inlined into itself, at each call that is not a tail
// call. That halves the calls of a walk over a list or a tree. For the compiler's thread.
#pragma once

#include "lang/core/passes/optimiser.h"

// The function is simplified. If this changes it, it is left to be simplified again.
// Gives how many terms it added.
uint32_t hd_recursion_unroll(hd_optimiser *o, hd_function *function);
