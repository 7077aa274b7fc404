// The papers' translations between kinds of handler, and the check that resumptions are scoped.
// Each rewrites a program as lowering left it. For the compiler's thread.
//
// The papers have no clean-ups. Ours stay the same because every function that stands for a
// resumption carries the real one, which is what a discard or a guard is then given.
#pragma once

#include "runtime/core.h"

// After Hillerström, Lindley and Atkey, "Effect Handlers via Generalised Continuations".
void hd_encode_deep_as_shallow(hd_program *program); // section 4.1; parameterised handlers too
void hd_encode_shallow_as_deep(hd_program *program); // section 4.2
void hd_encode_param_as_deep(hd_program *program);   // section 7.3

// After Piróg, Polesiuk and Sieczkowski, "Typed Equivalence of Effect Handlers and Delimited
// Control". One handler remains, the delimiter.
void hd_encode_shift0(hd_program *program);

// After Xie and others, "Effect Handlers, Evidently", section 2.2. Calling a resumption under other
// handlers than those around its own handler at capture becomes a failure of the kind "scope".
void hd_check_scopes(hd_program *program);
