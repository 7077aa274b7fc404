// A pass over Core that leaves no `handle` and no guard: only functions and steps (steps.h). The
// program's arities must be limited before it, and again after it.
//
// The functions that it adds are pieces of other functions, so entering one is no preemption point.
// Each that captures binds the clause's `k` afresh, so the result is for this back end alone.
#pragma once

#include "runtime/core.h"

void hd_lower_handlers(hd_program *program, hd_arena *scratch);
