// Lambda lifting, and its undoing. For the compiler's thread.
#pragma once

#include "lang/core/passes/optimiser.h"

// Moves the code of every local function in `*slot` to a new top-level function, which takes the
// free variables after the arguments, and leaves closures in its place (see optimiser.h).
void hd_lift_functions(hd_optimiser *o, hd_term **slot);

// The last pass: puts code back into each closure that is the only user of its target.
void hd_unlift_functions(hd_optimiser *o, hd_function *function);
