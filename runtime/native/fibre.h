// Fibres: the native engine's generalised continuation. A machine owns its fibres, and only its
// thread touches them. No value ever refers to one.
//
// The papers' continuation is a stack of (pure continuation, handler) pairs. Here each pair is a
// fibre: a record that says what delimits it, and a stack of call frames.
//
//     machine.fibre --> +----------+   parent   +----------+   parent   +------+
//                       | attempt  | ---------> | handler  | ---------> | root |
//                       +----------+            +----------+            +------+
//          base -->     | finish   |            | finish   |            | ...  |
//                       | frames   |            | frames   |
//            sp -->     | ...      |            | ...      |
//         limit -->     | red zone |
//
// A stack starts in the same block as its record and moves to a larger one when it is full. The
// record never moves, so evidence can point to it. Whenever C runs, each fibre's `sp` points at a
// return address; the one just below `base` leads to the runtime, which finishes the fibre.
#pragma once

#include "runtime/machine.h"
#include "runtime/native/abi.h"

typedef enum hd_fibre_kind {
  HD_FIBRE_ROOT,
  HD_FIBRE_HANDLER, // subject: the handler (runtime/native/evidence.h). Parameters: its own
  // A clause that runs in place, and calls, performs or may fail. It has the evidence of its
  // handler's context, and a failure in it skips to that context.
  HD_FIBRE_UNDER,
  HD_FIBRE_ATTEMPT,
  HD_FIBRE_FINALLY,    // subject: the clean-up
  HD_FIBRE_ON_ABANDON, // likewise
  HD_FIBRE_SHIELD,
  HD_FIBRE_BATCH, // one clean-up of a batch. Subject: the list of those to come (see unwind.c)
} hd_fibre_kind;

enum { HD_MAX_PARAMETERS = HD_MAX_ARGUMENTS - 1 };

typedef struct hd_fibre hd_fibre;

// What only an inner fibre needs. A root has none, since most processes have no other fibre.
typedef struct hd_fibre_extra {
  hd_fibre *target;                 // of an `under` fibre: the handler whose clause it runs
  struct hd_evidence *own_evidence; // kept while the fibre is spare, as it often fits again
  hd_value parameters[HD_MAX_PARAMETERS];
} hd_fibre_extra;

struct hd_fibre {
  hd_value *sp;
  char *limit;
  hd_value *base;
  hd_fibre *parent; // or the next spare one
  struct hd_evidence *evidence;
  hd_value subject;
  uint32_t kind; // an hd_fibre_kind
  uint32_t parameter_count;
  hd_fibre_extra extra[];
};

// The end of a fibre's frames: the return address that finishes it is not one of them.
static inline hd_value *hd_fibre_end(const hd_fibre *fibre) { return fibre->base - 1; }

static inline void hd_fibre_switch(hd_machine *machine, hd_fibre *fibre) {
  machine->native.fibre = fibre;
  machine->native.evidence = fibre->evidence;
  machine->native.stack_limit = fibre->limit;
}

// Neither has a parent, evidence or frames yet.
hd_fibre *hd_fibre_new_root(hd_machine *machine);
hd_fibre *hd_fibre_new(hd_machine *machine);

// Gives an empty fibre inside `parent`, with its evidence and no parameters. The caller switches to
// it, or to one inside it.
static inline hd_fibre *hd_fibre_open(hd_machine *machine, hd_fibre *parent, hd_fibre_kind kind,
                                      hd_value subject) {
  hd_fibre *fibre = machine->native.spare;
  if (HD_LIKELY(fibre))
    machine->native.spare = fibre->parent;
  else
    fibre = hd_fibre_new(machine);
  fibre->sp = hd_fibre_end(fibre);
  fibre->parent = parent;
  fibre->evidence = parent->evidence;
  fibre->subject = subject;
  fibre->kind = kind;
  fibre->parameter_count = 0;
  return fibre;
}

// Makes a fibre spare, and gives its parent, for the caller to switch to or to close in turn. The
// rest of its record may still be read until the next is opened.
static inline hd_fibre *hd_fibre_close(hd_machine *machine, hd_fibre *fibre) {
  hd_fibre *parent = fibre->parent;
  fibre->parent = machine->native.spare;
  machine->native.spare = fibre;
  return parent;
}

// Opens a fibre as the innermost.
static inline hd_fibre *hd_fibre_push(hd_machine *machine, hd_fibre_kind kind, hd_value subject) {
  hd_fibre *fibre = hd_fibre_open(machine, machine->native.fibre, kind, subject);
  hd_fibre_switch(machine, fibre);
  return fibre;
}

// Closes the innermost fibre, and gives it.
static inline hd_fibre *hd_fibre_pop(hd_machine *machine) {
  hd_fibre *fibre = machine->native.fibre;
  hd_fibre_switch(machine, hd_fibre_close(machine, fibre));
  return fibre;
}

// The next fibre outward that code on this one can see: a clause stands outside its handler.
static inline hd_fibre *hd_fibre_context(const hd_fibre *fibre) {
  return (fibre->kind == HD_FIBRE_UNDER ? fibre->extra->target : fibre)->parent;
}

// Moves a stack so that `bytes` more fit above its limit. May overdraw the machine.
void hd_fibre_grow(hd_machine *machine, hd_fibre *fibre, size_t bytes);

// Takes `words` on a fibre's stack, for the caller to fill with whole frames.
static inline hd_value *hd_fibre_claim(hd_machine *machine, hd_fibre *fibre, size_t words) {
  ptrdiff_t bytes = (ptrdiff_t)(words * sizeof(hd_value));
  if (HD_UNLIKELY((char *)fibre->sp - fibre->limit < bytes)) hd_fibre_grow(machine, fibre, bytes);
  return fibre->sp -= words;
}

// The engine's `visit_roots`. It also gives back stack memory that has fallen out of use.
size_t hd_fibres_visit(hd_machine *machine, hd_collector *collector);
void hd_fibres_trim(hd_machine *machine); // gives back at once all that is out of use
void hd_fibres_free(hd_machine *machine);
