// Mailboxes, which a program knows as `Process` values. Sending never waits, so what a mailbox
// holds counts toward its owner's limit on memory. A mailbox is counted, and may outlive its owner.
// Any worker may call these; `worker` is the caller's.
#pragma once

#include "runtime/primitive.h"
#include "sched/process.h"
#include "sched/ring.h"

typedef struct hd_mailbox {
  hd_external external;
  hd_lock lock;
  hd_process *owner;    // NULL once it has ended
  _Atomic size_t bytes; // changed under the lock
  hd_ring messages;
  hd_list receivers;
} hd_mailbox;

static inline hd_mailbox *hd_mailbox_of(hd_value handle) {
  return (hd_mailbox *)hd_handle_external(handle);
}

// Relaxed: the owner may see it a little late.
static inline size_t hd_mailbox_bytes(const hd_mailbox *mailbox) {
  return atomic_load_explicit(&mailbox->bytes, memory_order_relaxed);
}

// Makes the mailbox if there is none. `owner` must be running in the caller, or not yet started.
hd_value hd_mailbox_handle(hd_process *owner, hd_heap *heap);

// Under the mailbox's lock: gives the offer the oldest message, if there is one.
bool hd_mailbox_try(hd_worker *worker, hd_offer *offer);

// For the end of its owner: drops its messages, all later ones, and the owner's count.
void hd_mailbox_close(hd_worker *worker, hd_mailbox *mailbox);

extern const hd_primitive hd_mailbox_primitives[];
