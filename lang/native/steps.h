// Steps: the primitives that only the native back end knows. Handlers are rewritten into these and
// ordinary functions (handlers.h), so that what follows needs no notion of a clause. Most stand for
// a transition of the same name in runtime/native/transitions.h. For the compiler's thread.
#pragma once

#include "lang/core/build.h"

typedef enum hd_native_step {
  HD_NATIVE_HANDLER,       // (layout, return clause, clauses..., shared...) makes a handler
  HD_NATIVE_HANDLE,        // (body, handler, parameters...)
  HD_NATIVE_EVIDENCE,      // (offset) the fibre that handles the operation
  HD_NATIVE_SHARED,        // (fibre, field) a value that the clauses of its handler share
  HD_NATIVE_PARAMETER,     // (fibre, index)
  HD_NATIVE_SET_PARAMETER, // (fibre, index, value)
  HD_NATIVE_UNDER,         // (rest, fibre), as a tail call
  HD_NATIVE_TARGET,        // () the handler's fibre, for a clause that runs on an `under` fibre
  HD_NATIVE_FORWARD,       // (offset, fibre, arguments...) a `do` in the context of that handler
  HD_NATIVE_AFTER,         // (rest, fibre)
  HD_NATIVE_CAPTURE,       // (rest, fibre), as a tail call
  HD_NATIVE_ABORT,         // likewise
  HD_NATIVE_DROP,          // likewise
  HD_NATIVE_POLL,          // () a preemption point
  HD_NATIVE_STEP_COUNT,
} hd_native_step;

hd_term *hd_build_step(hd_builder *builder, hd_native_step step, hd_atoms operands);

// HD_NATIVE_STEP_COUNT for any other primitive.
hd_native_step hd_step_of(const hd_primitive *primitive);

// An operation's offset in evidence. It is given at first use, and then holds for the whole image.
uint32_t hd_operation_offset(hd_image *image, hd_symbol operation);
