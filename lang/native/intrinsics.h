// Primitives and steps as instructions: in line where the back end knows them, and otherwise as
// calls of their C functions. For the compiler's thread.
#pragma once

#include "lang/native/flow.h"

// `operands` may be unboxed floats, and so may the result. With `is_tail`, a step that can be a
// tail call is one, and has then ended the block.
hd_operand hd_select_primitive(hd_flow *graph, const hd_primitive *primitive, hd_operands operands,
                               bool is_tail);
hd_operand hd_select_control(hd_flow *graph, hd_intrinsic form, hd_operands operands, bool is_tail);

// These two take an operation's offset in evidence. The second ends the block.
hd_operand hd_select_do(hd_flow *graph, uint32_t offset, hd_operands arguments, bool is_tail);
void hd_select_is_handled(hd_flow *graph, uint32_t offset, hd_basic_block *yes, hd_basic_block *no);

// A call of a C function with the signature of a primitive.
hd_operand hd_select_c_call(hd_flow *graph, hd_primitive_function *function, hd_operands operands);

static inline bool hd_is_comparison(const hd_primitive *primitive) {
  return primitive->intrinsic >= HD_ANY_EQUAL && primitive->intrinsic <= HD_FLOAT_GREATER_EQUAL;
}

// Ends the block with a comparison. The two targets must be fresh; they may be reached by jumps.
void hd_select_comparison(hd_flow *graph, const hd_primitive *primitive, hd_operands operands,
                          hd_basic_block *yes, hd_basic_block *no);

// Ends the block with a fork between a usual path and a rare one, and begins the usual one. Each
// path then hands its result to hd_fork_next: the first call begins the rare path, and the second
// begins the block where they meet, and gives the result.
typedef struct hd_fork {
  hd_basic_block *rare, *meeting;
} hd_fork;

hd_fork hd_fork_begin(hd_flow *graph, hd_instruction branch, bool is_usually_taken);
hd_operand hd_fork_next(hd_flow *graph, hd_fork *fork, hd_operand result);
