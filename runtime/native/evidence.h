// Evidence: for each operation, the innermost handler that has a clause for it. An operation's
// offset is fixed for the whole image, so a `do` is two loads and a call, however deep its handler.
// A handler's fibre owns its evidence; other fibres borrow the evidence of their context.
//
// Every distinct content has a stamp that is unique in its machine. Evidence remembers the stamp
// that it extends, and stays with its fibre while that is spare. So installing or resuming a
// handler compares stamps (the paper's guard): under the same handlers as before, nothing is
// copied, and under others, the evidence is rebuilt. Frozen frames hold no evidence, and can go
// anywhere.
#pragma once

#include "runtime/native/fibre.h"

// What is known of a handler when it is compiled. It lives in the image.
typedef struct hd_handler_layout {
  bool is_shallow;
  uint32_t parameter_count;
  uint32_t evidence_count; // one more than the largest of `offsets`
  uint32_t clause_count;
  uint32_t offsets[]; // of each clause's operation
} hd_handler_layout;

// The fields of a handler, which is an HD_KIND_INTERNAL object. The return clause is a function of
// the result and the parameters, or unit for the identity. Each other clause is a function of the
// handler's fibre and the operation's arguments, and is called at the `do`. The free variables of
// those clauses come last, so that a clause needs no closure of its own.
enum { HD_HANDLER_LAYOUT, HD_HANDLER_RETURN, HD_HANDLER_CLAUSES };

static inline const hd_handler_layout *hd_handler_layout_of(hd_value handler) {
  return hd_pointer_of(hd_fields(handler)[HD_HANDLER_LAYOUT]);
}

typedef struct hd_evidence_entry {
  hd_fibre *fibre; // NULL if nothing handles the operation
  hd_value field;  // an Int: which field of that fibre's handler is the clause
} hd_evidence_entry;

// Types ensure that an operation is handled, so its offset is in range. The scheduler's operations
// are the exception: they have the first offsets, which all evidence covers.
enum { HD_SCHEDULER_OPERATIONS = 3 };

typedef struct hd_evidence {
  uint64_t stamp, outer_stamp;
  const hd_handler_layout *layout;
  uint32_t count, capacity;
  hd_evidence_entry entries[HD_SCHEDULER_OPERATIONS]; // and on, to `capacity`
} hd_evidence;

static inline hd_evidence_entry *hd_evidence_at(hd_evidence *evidence, size_t offset) {
  return (hd_evidence_entry *)((char *)evidence + offsetof(hd_evidence, entries)) + offset;
}

extern hd_evidence hd_no_evidence; // of every root; never written

void hd_evidence_rebuild(hd_machine *machine, hd_fibre *fibre);

// Opens a handler's fibre. The caller sets its parameters.
static inline hd_fibre *hd_fibre_open_handler(hd_machine *machine, hd_fibre *parent,
                                              hd_value handler) {
  const hd_handler_layout *layout = hd_handler_layout_of(handler);
  hd_fibre *fibre = hd_fibre_open(machine, parent, HD_FIBRE_HANDLER, handler);
  const hd_evidence *own = fibre->extra->own_evidence;
  if (HD_UNLIKELY(!own || own->outer_stamp != fibre->evidence->stamp || own->layout != layout))
    hd_evidence_rebuild(machine, fibre);
  fibre->evidence = fibre->extra->own_evidence;
  fibre->parameter_count = layout->parameter_count;
  return fibre;
}

// Opens the fibre on which a clause of the handler `target` runs in place.
static inline hd_fibre *hd_fibre_open_under(hd_machine *machine, hd_fibre *parent,
                                            hd_fibre *target) {
  hd_fibre *fibre = hd_fibre_open(machine, parent, HD_FIBRE_UNDER, HD_UNIT);
  fibre->extra->target = target;
  fibre->evidence = target->parent->evidence;
  return fibre;
}
