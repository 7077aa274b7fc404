// What a process, a task and an offer are. docs/scheduler.md fixes these words.
//
// A process is one allocation, counted as its task. It holds one count on itself until it has
// ended. Only the worker that runs it touches its fields, except where one says otherwise.
#pragma once

#include "runtime/machine.h"
#include "runtime/message.h"
#include "sched/list.h"
#include "sched/lock.h"

typedef struct hd_process hd_process;
typedef struct hd_worker hd_worker;

// The first eight are numbered as lang/std/prelude_process.hd numbers them.
typedef enum hd_offer_kind {
  HD_OFFER_RECEIVE, // from a channel; gives a Maybe
  HD_OFFER_SEND,    // to a channel; gives whether it was still open
  HD_OFFER_MAIL,    // gives the oldest message of a mailbox
  HD_OFFER_OUTCOME, // of a task; gives Ok, Error or Cancelled
  HD_OFFER_END,     // of a task; gives unit, and so does not count as hearing of a failure
  HD_OFFER_TIMER,
  HD_OFFER_ALWAYS,
  HD_OFFER_OPERATE, // on a port; gives Ok or Error
  HD_OFFER_ROOM,    // in the output buffer
} hd_offer_kind;

// One thing that a process is willing to do. While it is posted, its subject's lock guards it.
typedef struct hd_offer {
  union {
    hd_link link; // among its subject's offers
    struct {
      size_t position; // in the heap of timers, from 1; 0 when it is not there
      int64_t deadline;
    };
  };
  union { // the subject, which a handle in the process's heap keeps alive
    struct hd_channel *channel;
    struct hd_mailbox *mailbox;
    struct hd_task *task;
    struct hd_timers *timers;
    struct hd_port *port;
    struct hd_stalled *stalled;
  };
  hd_process *process;
  hd_message message;  // owned: what it has yet to send, or has received
  uint32_t generation; // of the wait that it belongs to
  uint8_t kind;        // an hd_offer_kind
  bool is_committed;   // written only by whoever ends the wait
  bool is_refused;     // it committed because its channel is closed
} hd_offer;

typedef enum hd_outcome { HD_OUTCOME_OK, HD_OUTCOME_ERROR, HD_OUTCOME_CANCELLED } hd_outcome;

// A result that may not be there yet. A promise is a task and nothing more.
typedef struct hd_task {
  hd_external external;
  hd_lock lock;
  bool is_done;    // under the lock. From then on `outcome` and `result` never change
  uint8_t outcome; // an hd_outcome
  uint32_t number; // of its process, for reports; 0 for a promise
  hd_list offers;
  hd_message result; // a value or a failure
} hd_task;

// Why a process is not running.
typedef enum hd_pause {
  HD_PAUSE_FRESH,       // it has never run
  HD_PAUSE_PREEMPTED,   // its slice was over
  HD_PAUSE_YIELDED,     // it asked
  HD_PAUSE_INTERLEAVED, // a simulation put it aside; its primitive's result is in `offer`
  HD_PAUSE_OFFER,       // it waits on `offer`
  HD_PAUSE_SELECT,      // it waits on `choice`
  HD_PAUSE_POSTED,      // it has never run, and waits on `choice` first, for Event.start
} hd_pause;

// The bits of a process's state, which any worker may change. Above them is the generation, which
// grows whenever a wait ends, so that the other offers of that wait can never end a later one.
enum {
  HD_STATE_WAITING = 1 << 0,
  HD_STATE_SHIELDED = 1 << 1,  // cancelling it does not end this wait
  HD_STATE_CANCELLED = 1 << 2, // asked to stop
  HD_STATE_FLOODED = 1 << 3,   // and the reason is its mailbox
  HD_STATE_POSTED = 1 << 4,    // made by Event.start
  HD_STATE_ENDING = 1 << 5,    // its machine is gone and its children remain; under the task's lock
  HD_STATE_GENERATION = 1 << 6,
};

typedef enum hd_role { HD_ROLE_ORDINARY, HD_ROLE_MAIN, HD_ROLE_ANGEL } hd_role;

typedef struct hd_choice {
  hd_offer *offers; // owned
  size_t count;
} hd_choice;

struct hd_process {
  hd_task task;
  _Atomic uint32_t state;
  _Atomic uint16_t queued_at; // 1 + the index of the worker whose queue holds it, under that lock
  uint8_t pause;              // an hd_pause
  unsigned role : 2;          // an hd_role
  bool is_unwinding : 1;      // it has been abandoned, and only its clean-ups are left
  bool is_exhausted : 1;      // it ran out of memory, and `task.result` says so
  bool has_told : 1;          // a scope has been told of that
  bool had_grace : 1;         // see HD_STATE_POSTED in sched/slice.c
  bool has_place : 1;
  hd_worker *worker; // that runs it, or last did
  hd_machine machine;
  hd_link queue_link;
  union {
    hd_offer offer;
    struct {
      hd_choice choice;
      const hd_site *place; // of this choice or the next, if `has_place`
    };
  };
  hd_process *parent;         // NULL if it is detached
  hd_list children;           // under the task's lock
  hd_link sibling_link;       // under its parent's lock
  struct hd_mailbox *mailbox; // counted; NULL until something names it
};

_Static_assert(sizeof(hd_process) <= 320, "a larger process falls in the next size class");

// A primitive of this layer runs only in a process.
static inline hd_process *hd_process_of(hd_machine *machine) {
  return HD_CONTAINER(machine, hd_process, machine);
}

static inline hd_process *hd_task_process(hd_task *task) {
  return task->number ? HD_CONTAINER(task, hd_process, task) : NULL;
}

static inline hd_task *hd_task_of(hd_value handle) { return (hd_task *)hd_handle_external(handle); }

// Relaxed: a process changes hands only through a lock, and a cancellation that is missed here is
// seen by the exchange that starts the next wait, or after the next slice.
static inline uint32_t hd_process_state(const hd_process *process) {
  return atomic_load_explicit(&process->state, memory_order_relaxed);
}

// Copies one of the process's values into a message, and charges it for the work.
static inline hd_message hd_process_copy(hd_process *process, hd_value value) {
  hd_message message = hd_message_new(value);
  if (message.block) hd_machine_charge(&process->machine, message.block->capacity * sizeof value);
  return message;
}
