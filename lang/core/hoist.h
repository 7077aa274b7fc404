// Moves code out of a handler's clauses, so that ownership (lang/core/ownership.h) can follow a
// resumption that they call. An exit is a part of a clause after which the handler is finished.
//
//     handle f() with | <Fail => j> -> k(0) | return x -> k(x)
//         becomes
//     let e <- handle f() with | <Fail => j> -> Exit0 | return x -> Exit1(x) in
//     case e | Exit0 -> k(0) | Exit1(y) -> k(y)
//
// For the compiler's thread.
#pragma once

#include "lang/core/build.h"

bool hd_clauses_mention(const hd_handler *handler, const hd_variable *variable);

// Rewrites the `handle` at `*slot` if that leaves no mention of `variable` inside it.
void hd_hoist_exits(hd_builder *builder, hd_term **slot, const hd_variable *variable);
