// Finds values that no row of a decision tree matches, and writes them as patterns. For the
// compiler's thread.
#pragma once

#include "lang/core/decision.h"

// If some path of the tree, with no backtracking on it, ends at the row `missed`, this appends what
// the subjects are on the shortest, with commas between them, and gives true.
bool hd_print_unmatched(hd_buffer *out, const hd_decision *decision, hd_places subjects,
                        uint32_t missed);
