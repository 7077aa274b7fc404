// The census: counts how a function uses its variables, joins and other functions, measures it, and
// removes the code that turns out to be dead. For the compiler's thread.
#pragma once

#include "lang/core/passes/optimiser.h"

// Gives whether it removed anything. It also forgets what the simplifier knew about the function.
bool hd_census_take(hd_optimiser *o, hd_function *function);

// Counts one more mention of `callee` in `caller`, until the next census of `caller`.
void hd_census_mention(hd_optimiser *o, hd_function *caller, hd_function *callee);
