// What the simplifier learns from the definition of a top-level value, so that other functions can
// fold their uses of it. For the compiler's thread.
#pragma once

#include "lang/core/passes/known.h"

// Takes a definition whose atom has been resolved. If its value is built from functions and other
// variables, this gives those variables globals of their own, and says that it rewrote the term.
bool hd_define_reduce(hd_simplifier *s, hd_term *define);
