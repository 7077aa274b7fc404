// The simplifier: walks a function from the top down and rewrites it in place, using what it has
// learnt on the way. For the compiler's thread.
#pragma once

#include "lang/core/passes/optimiser.h"

// Unless the function is done or in progress, simplifies it until nothing changes or a limit is
// reached. It ends flat, and with a fresh census. Its callees are simplified first.
void hd_simplify_function(hd_optimiser *o, hd_function *function);
