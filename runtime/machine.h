// One process's machine, as primitives and the scheduler see it: a heap, and a computation that an
// engine runs a slice at a time. It belongs to one thread at a time and may move between slices.
//
// The scheduler drives it like this:
//
//     hd_machine_init, then set `fuel` and call hd_machine_run, which stops with
//       HD_STOP_PREEMPTED   run it again later, or hd_machine_abandon it first
//       HD_STOP_WAITING     hd_machine_resume, _fail or _abandon it, and run it again
//       HD_STOP_EXHAUSTED   hd_machine_abandon it, and run it again for its clean-ups
//       anything else       read `value`, and hd_machine_destroy it
#pragma once

#include "runtime/collector.h"
#include "runtime/image.h"
#include "runtime/source.h"

typedef struct hd_machine hd_machine;

typedef enum hd_stop {
  HD_STOP_RETURNED,  // `value` is the result
  HD_STOP_FAILED,    // `value` is a failure that nothing caught, or one from a last clean-up
  HD_STOP_ABANDONED, // the clean-ups after hd_machine_abandon have run
  HD_STOP_PREEMPTED, // the fuel is spent
  HD_STOP_WAITING,   // a primitive called hd_machine_wait
  HD_STOP_EXHAUSTED, // it needs more memory than the image's limit
} hd_stop;

// What the machine does when it next runs.
typedef enum hd_step {
  HD_STEP_CONTINUE, // go on from where it was preempted
  HD_STEP_START,    // call `value`, a function of no arguments, with an empty continuation
  HD_STEP_RETURN,   // give `value` to the continuation
  HD_STEP_RAISE,    // raise `value`, a failure
  HD_STEP_ABANDON,  // drop the continuation, running only its clean-ups
  HD_STEP_WAIT,     // nothing: stop with HD_STOP_WAITING
  HD_STEP_EXHAUST,  // nothing: stop with HD_STOP_EXHAUSTED
} hd_step;

typedef struct hd_engine {
  hd_stop (*run)(hd_machine *machine);
  // Calls hd_collector_visit exactly once on each slot of the engine's state. Gives the bytes that
  // this state takes outside the heap.
  size_t (*visit_roots)(hd_machine *machine, hd_collector *collector);
  // The innermost sites of the continuation, starting with the primitive that is running or
  // waiting.
  size_t (*backtrace)(const hd_machine *machine, const hd_site **sites, size_t capacity);
  bool (*is_shielded)(const hd_machine *machine);
  void (*destroy)(hd_machine *machine);
  // Whether to discard a resumption would run anything. NULL if the engine has no quick answer.
  bool (*holds_cleanups)(hd_machine *machine, hd_value resumption);
} hd_engine;

typedef struct hd_cek_state {
  const struct hd_term *control;
  hd_value environment, continuation, forwarded;
} hd_cek_state;

typedef struct hd_native_state {
  struct hd_fibre *fibre;       // the innermost
  struct hd_evidence *evidence; // the innermost fibre's
  char *stack_limit;            // likewise
  void *c_stack;                // the worker's own, while generated code runs
  struct hd_fibre *spare;       // fibres to use again
  size_t stack_bytes;           // of every fibre, the spare ones too
  uint64_t last_stamp;          // of evidence
} hd_native_state;

struct hd_machine {
  hd_heap heap;
  int64_t fuel; // calls and loop turns left in this slice; preempted below zero
  hd_value value;
  hd_image *image;
  uint8_t step;        // an hd_step
  bool is_over_limit;  // found by a collection, and reported at the next preemption point
  uint8_t collections; // since it last waited, up to a point
  bool is_shrinking;   // see hd_machine_shrink
  uint32_t owed_kib;   // see hd_machine_owe
  union {              // all zero until the first run
    hd_cek_state cek;
    hd_native_state native;
  };
};

// Opens `thunk`, a message that holds a function of no arguments. Takes no other memory.
struct hd_message;
void hd_machine_init(hd_machine *machine, hd_image *image, struct hd_message thunk);
void hd_machine_destroy(hd_machine *machine);

// A machine stops in the middle of calls, so the CPU mispredicts each return that follows. A loop
// that switches between machines should therefore call this itself, with no function in between.
static inline hd_stop hd_machine_run(hd_machine *machine) {
  hd_stop stop = machine->image->engine->run(machine);
  if (stop == HD_STOP_WAITING) machine->collections = 0;
  return stop;
}

// Ends a wait: the primitive that waited gives `value`, which is in this machine's heap.
static inline void hd_machine_resume(hd_machine *machine, hd_value value) {
  machine->step = HD_STEP_RETURN;
  machine->value = value;
}

// Cancels. The scheduler holds a cancellation back for as long as the machine is shielded.
static inline void hd_machine_abandon(hd_machine *machine) { machine->step = HD_STEP_ABANDON; }
static inline bool hd_machine_is_shielded(const hd_machine *machine) {
  return machine->image->engine->is_shielded(machine);
}

// A primitive returns the result of one of these three. The first two also end a wait.
// `kind` is one lower-case word that a program may test, such as "error", "match" or "io".
HD_PRINTF(3, 4)
hd_value hd_machine_fail(hd_machine *machine, const char *kind, const char *format, ...);
hd_value hd_machine_raise(hd_machine *machine, hd_value failure);
static inline hd_value hd_machine_wait(hd_machine *machine) {
  machine->step = HD_STEP_WAIT;
  return HD_SUSPEND;
}

// A primitive asks before it makes something whose size its arguments choose. If the answer is no,
// it returns HD_SUSPEND at once, and the machine stops as exhausted.
bool hd_machine_afford(hd_machine *machine, size_t bytes);

// Says how much the process holds outside the machine, in its mailbox. That counts toward its
// limit.
static inline void hd_machine_owe(hd_machine *machine, size_t bytes) {
  machine->owed_kib = bytes >> 10 < UINT32_MAX ? (uint32_t)(bytes >> 10) : UINT32_MAX;
}

// Charges a primitive for work over `bytes` of data.
static inline void hd_machine_charge(hd_machine *machine, size_t bytes) {
  machine->fuel -= (int64_t)(bytes / 16);
}

// For a primitive: once it has returned, gives back all the memory that the machine is not using.
void hd_machine_shrink(hd_machine *machine);

// For a preempted machine that must now wait for its next turn: gives up its nursery, if that is
// large. The next machine then allocates in the same memory, which is mapped and in the cache.
void hd_machine_set_aside(hd_machine *machine);

// A failure is the record (kind, message, trace).
enum { HD_FAILURE_KIND, HD_FAILURE_MESSAGE, HD_FAILURE_TRACE };
// Makes one in the machine's heap from two strings, with the trace of where the machine stands.
hd_value hd_failure_new(hd_machine *machine, hd_value kind, hd_value message);
// The message on one line, and then a line for each call of the trace.
void hd_failure_print(hd_buffer *out, hd_value failure);

// For engines, at a safe point: every value that is still needed is `value` or one of their roots.
static inline bool hd_machine_should_collect(const hd_machine *machine) {
  return hd_heap_is_due(&machine->heap);
}
void hd_machine_collect(hd_machine *machine); // may overdraw

// Notes that the machine is past its limit on memory. It stops at its next preemption point, where
// being abandoned loses no clean-up.
static inline void hd_machine_overdraw(hd_machine *machine) {
  machine->is_over_limit = true;
  machine->fuel = -1;
}

// For engines, when the fuel is spent: how to stop.
static inline hd_stop hd_machine_preempt(hd_machine *machine) {
  machine->step = HD_STEP_CONTINUE;
  bool is_exhausted = machine->is_over_limit;
  machine->is_over_limit = false;
  return is_exhausted ? HD_STOP_EXHAUSTED : HD_STOP_PREEMPTED;
}
