// What the register allocator needs to know of a graph: what is live on entry to each block, which
// use of a temporary is its last, what is dead, what is cold, and which loops call. For the
// compiler's thread.
#pragma once

#include "lang/native/flow.h"

void hd_liveness_analyse(hd_flow *graph);

// The register of a call's operand, or of an entry's parameter: the closure's, then the arguments'.
hd_register hd_operand_register(uint32_t index);
