// Moving temporaries to where the next block, or a callee, expects them. For the compiler's thread.
#pragma once

#include "lang/native/registers.h"

// Gives the entry block its state, from the calling convention.
void hd_edge_enter(hd_allocator *allocator);

// The target of a branch has no other source, so it starts with things as they are. Emits nothing.
void hd_edge_branch(hd_allocator *allocator, hd_basic_block *target);

// Emits the moves of a jump. The first jump to a block chooses its state.
void hd_edge_jump(hd_allocator *allocator, hd_basic_block *target, hd_operands arguments);

// Emits the moves of a call's operands to their registers. A closure of zero is left out.
void hd_edge_call(hd_allocator *allocator, hd_operands operands);
