// Tail calls as jumps. Each pass gives whether it changed the function. For the compiler's thread.
#pragma once

#include "lang/core/passes/optimiser.h"

// Makes a loop of the function's tail calls to itself.
bool hd_loops_from_tail_calls(hd_optimiser *o, hd_function *function);

// Contification: makes a join of each function whose every use is one of several tail calls here.
bool hd_joins_from_tail_calls(hd_optimiser *o, hd_function *function);
