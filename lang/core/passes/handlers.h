// Removing handlers at compile time: those that nothing can reach, and those whose whole region is
// known, where that pays. For the compiler's thread.
#pragma once

#include "lang/core/passes/optimiser.h"

// `functions` is the whole program, simplified. Each that changes is left to be simplified again.
// A handler waits for those inside it, so there may be more to do after that.
bool hd_handlers_remove(hd_optimiser *o, hd_functions functions);
