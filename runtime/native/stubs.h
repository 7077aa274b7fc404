// The stubs (stubs.S): the only places where the stack pointer crosses between a fibre and the
// worker's own stack. C never runs on a fibre, and never calls generated code and waits for it.
//
// Generated code reaches C in two ways. A *primitive* gives a value and returns to its caller. A
// *transition* may change the chain of fibres, so it does not return: it names the *exit* by which
// generated code goes on. Operands travel in an hd_call, at the top of the worker's stack.
#pragma once

#include "runtime/native/fibre.h"

typedef struct hd_call {
  hd_value arguments[HD_MAX_ARGUMENTS];
  hd_value closure;
  const struct hd_hooks *hooks;
} hd_call;

typedef const char *hd_exit;
typedef hd_exit hd_transition(hd_machine *machine, hd_call *call);

// What the stubs themselves call.
typedef struct hd_hooks {
  hd_transition *run;             // on entry
  hd_transition *after_primitive; // (result) if it suspended, or a collection is due
  hd_transition *finish;          // (result) the innermost fibre's last frame has returned
  hd_transition *under;           // (fibre), closure: hd_stub_under, when no fibre is spare
  hd_transition *resume;          // (value, parameters...), closure: a resumption is called
  hd_transition *thaw;            // (result, frames) a return has reached a barrier
  void (*grow)(hd_machine *machine, size_t bytes);
  hd_transition *handle, *capture, *abort, *drop; // for the stubs of the same names
} hd_hooks;

// Runs until a transition takes hd_exit_stop.
hd_stop hd_stub_enter(hd_machine *machine, const hd_hooks *hooks);

// The exits. The first two give arguments[0] to the innermost frame. They differ in speed alone:
// the CPU predicts the first if that frame made the most recent call, and the second by history.
extern const char hd_exit_return[], hd_exit_jump[];
extern const char hd_exit_call[];  // tail-calls `closure` with `arguments`
extern const char hd_exit_start[]; // calls `closure` on the innermost fibre, which is empty
extern const char hd_exit_stop[];  // arguments[0] is the hd_stop

// What generated code calls.
extern const char hd_stub_primitive[];  // rax: an hd_primitive_function
extern const char hd_stub_transition[]; // rax: an hd_transition
extern const char hd_stub_grow[]; // rax: the bytes needed. Keeps all but the scratch registers
// Compares rax with r11, and keeps all but the scratch registers. Gives -1, 0 or 1 as an Int; or
// HD_ABI_UNEQUAL for two tags whose order it does not know; or unit if hd_compare must decide.
extern const char hd_stub_order[];
// Only to measure what evidence gains. Walks outward from the fibre r11 to a handler of the
// operation whose offset is the Int in rax, and gives its evidence. Keeps registers likewise.
extern const char hd_stub_search[];

// These are called as functions are, and mean the transitions of the same names (transitions.h).
// Each does the commonest case itself, and leaves the rest to its hook.
extern const char hd_stub_handle[], hd_stub_under[];
extern const char hd_stub_capture[], hd_stub_abort[], hd_stub_drop[];
extern const char hd_stub_resume[]; // the code of every resumption

// Return addresses of the runtime's own frames.
extern const char hd_frame_finish[];  // the bottom of a fibre
extern const char hd_frame_barrier[]; // one slot: frozen frames, to be thawed and returned to
extern const char hd_frame_after[];   // one slot: a function, to be called with the result

static inline hd_exit hd_call_return(hd_call *call, hd_value value, hd_exit exit) {
  call->arguments[0] = value;
  return exit;
}

static inline hd_exit hd_call_stop(hd_call *call, hd_stop stop) {
  return hd_call_return(call, stop, hd_exit_stop);
}

// Calls `body` on the fibre that has just been pushed.
static inline hd_exit hd_call_start(hd_call *call, hd_value body) {
  call->closure = body;
  return hd_exit_start;
}
