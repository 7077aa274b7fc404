// Refining the parameters of a join from what all of its jumps pass. For the compiler's thread.
#pragma once

#include "lang/core/passes/known.h"

// Drops each parameter that is unused or always the same, and passes the parts of each that is
// always built the same way, which the join then builds for itself if it needs the whole. The
// join's facts must list every jump to it. Gives whether anything changed.
bool hd_join_refine(hd_optimiser *o, hd_join *point);
