// All that generated code asks of the runtime, besides the library's primitives. Each comment gives
// the hd_call's arguments, and then its closure. For the machine's own thread.
#pragma once

#include "runtime/native/stubs.h"
#include "runtime/primitive.h"

// Slow paths. The caller has saved its live registers in its frame.
hd_transition hd_native_reserve; // (bytes, raw): makes room in the heap
hd_transition hd_native_preempt; // ()

hd_transition hd_native_handle;  // (handler, parameters...) body
hd_transition hd_native_delimit; // (hd_fibre_kind, subject) body: attempt, finally and the like
hd_transition hd_native_raise;   // (failure)
hd_transition hd_native_discard; // (function)

// A clause starts in place, at the `do`, and stays there if it just resumes. These are its other
// ways on. `fibre` is the handler's, or zero if the clause has moved to an `under` fibre.
//
// (fibre) rest: pushes the function `rest` as a frame just outside the handler, and returns. The
// clause's one call of `k` is then a tail call, so no resumption is ever made.
hd_transition hd_native_after;
// The rest are tail calls. Each leaves the handler, and then calls `rest` in its context.
hd_transition hd_native_capture; // (fibre) rest, which is given the resumption
hd_transition hd_native_abort;   // (fibre) rest, once the clean-ups have run
hd_transition hd_native_drop;    // (fibre) rest, with no clean-up

// These are called as primitives.
hd_primitive_function hd_native_define;  // (hd_global, value)
hd_primitive_function hd_native_find;    // (offset): the handler's fibre or zero, for any operation
hd_primitive_function hd_native_payload; // (variant)
hd_primitive_function hd_native_reshape; // (record, erased shape, set shape, fields...)

// The other hooks of the stubs that concern handlers.
hd_transition hd_native_finish, hd_native_under, hd_native_resume, hd_native_thaw;
