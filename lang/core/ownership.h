// Ownership of a resumption, made explicit. A clause that only calls its resumption directly
// discards it wherever it has not called it and no longer can: at its start, on entering a branch,
// or when it is itself abandoned. So each path through the clause settles the resumption once.
//
//     if c then k(f(x)) else 0
//         becomes
//     if c then (let y <- guard k over f(x) in k(y)) else (discard(k); 0)
//
// Where paths meet, of which only some have called it, and it may yet be called, a join passes on
// what is owed: the resumption, or a function that has nothing to discard.
//
// For the compiler's thread.
#pragma once

#include "lang/core/build.h"

// `*body` may mention `resumption` only by calling it, outside any function. `*settled` keeps the
// program's function that has nothing to discard, and starts as NULL.
void hd_own_resumption(hd_builder *builder, hd_term **body, hd_variable *resumption,
                       hd_function **settled);
