// The optimiser: passes from Core to Core, which docs/optimiser.md describes. It changes the
// program in place, on the compiler's thread, in time that is close to linear in its size.
#pragma once

#include "runtime/core.h"

// Afterwards the program lists only the functions that `main` can reach.
void hd_core_optimise(hd_program *program);
