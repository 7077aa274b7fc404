// Common subexpressions: the small pure terms that the simplifier's walk has passed on its way to
// the point, and need not compute again. For the compiler's thread.
//
// None is kept across a call, where it would be stored and so cost more than it saves, nor into a
// loop or a handler.
#pragma once

#include "lang/core/passes/known.h"

// Takes the bound side of a `let`, resolved. If an earlier variable has its value, this rewrites
// it to that, and says so.
bool hd_available_reuse(hd_simplifier *s, hd_term *bound);
// Notes a `let` that stays. Whoever leaves its scope must restore `s->available`.
void hd_available_add(hd_simplifier *s, hd_variable *variable, const hd_term *bound);
