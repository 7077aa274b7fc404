// Failure and clean-up on fibres, as runtime/core.h defines them. Each function is the tail of a
// transition: it changes the chain of fibres, and gives the exit. For the machine's own thread.
#pragma once

#include "runtime/native/stubs.h"

// What follows a batch of clean-ups, unless one of them fails.
typedef enum hd_sequel {
  HD_SEQUEL_RETURN, // return the operand
  HD_SEQUEL_CALL,   // tail-call the operand
  HD_SEQUEL_RAISE,  // raise the operand
  HD_SEQUEL_STOP,   // stop as abandoned
} hd_sequel;

// Runs a list of clean-ups, each on a shielded fibre, and then the sequel.
hd_exit hd_batch_start(hd_machine *machine, hd_call *call, hd_value cleanups, hd_sequel sequel,
                       hd_value operand);
// Goes on with the batch whose fibre has just returned and been popped.
hd_exit hd_batch_continue(hd_machine *machine, hd_call *call, const hd_fibre *batch);

hd_exit hd_unwind_raise(hd_machine *machine, hd_call *call, hd_value failure);

// Pops fibres until `survivor` is the innermost, and lists their clean-ups, innermost first.
hd_value hd_unwind_to(hd_machine *machine, const hd_fibre *survivor);

// Likewise innermost first; the empty list for any function but a resumption.
hd_value hd_resumption_cleanups(hd_heap *heap, hd_value function);
