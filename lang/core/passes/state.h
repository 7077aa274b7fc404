// Two ways of keeping a handler's state, each of which captures a resumption at every operation,
// become the handler's parameters, with which its clauses can run in place. For the compiler's
// thread.
//
//     (handle m with Put(v), k -> fun(s) { k(())(v) })(s0)
//     fun run(s, m) { shallowhandle m() with Put(v), k -> run(v, fun() { k(()) }) }
//         both become
//     handle m (s <- s0) with Put(v), k -> k((), v)
#pragma once

#include "lang/core/passes/optimiser.h"

// The function is flat, with a fresh census. Gives whether it changed.
bool hd_state_to_parameters(hd_optimiser *o, hd_function *function);
