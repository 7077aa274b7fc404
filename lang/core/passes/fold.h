// Folding: what a single term becomes when something is known about its atoms, which have been
// resolved. For the compiler's thread.
#pragma once

#include "lang/core/passes/known.h"

// Gives whether it rewrote the term. A call is left to lang/core/passes/inline.h.
bool hd_fold_term(hd_optimiser *o, hd_term *term);
