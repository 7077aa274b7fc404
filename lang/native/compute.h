// Machine code for the instructions that compute, load, store and allocate: those that neither call
// nor branch. For the compiler's thread.
#pragma once

#include "lang/native/registers.h"

void hd_emit_computation(hd_allocator *allocator, const hd_instruction *instruction);

// The register of a temporary that has been used, or `scratch` with a constant loaded into it.
hd_register hd_emit_operand(hd_allocator *allocator, hd_operand operand, hd_register scratch);
