// Compiling away every handler of a family of operations (lang/core/passes/family.h), shallow ones
// too, with no need to know which handler a `do` will meet. For the compiler's thread.
//
// Each function that may perform a member takes a continuation, and so does each function that
// could be called in its place. A `do` then just returns a *step* to the nearest handler: the
// operation as a variant, with its arguments and the continuation. A handler is a loop over steps:
//
//     loop(step, parameters) = case step
//       | Done(x)     -> the return clause
//       | Op(a, r)    -> the clause, with k(x, parameters) = loop(r(x), parameters)
//       | Other(a, r) -> let x <- do Other(a) in loop(r(x), parameters)
//
// A resumption is a closure that shares its continuation, so to capture one copies nothing.
#pragma once

#include "lang/core/passes/family.h"

// Rewrites the whole program in place. Its local functions are yet to be lifted, and nothing that
// was learnt about a function's parameters still holds.
void hd_family_reify(hd_optimiser *o, hd_analysis *analysis, const hd_family *family);
