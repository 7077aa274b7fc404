#include "sched/mailbox.h"

#include "sched/wait.h"

static void destroy_mailbox(hd_external *external) { free(external); }

static size_t weigh_mailbox(const hd_external *external) {
  (void)external;
  return sizeof(hd_mailbox);
}

static const hd_external_class mailbox_class = {"Process", destroy_mailbox, weigh_mailbox};

static hd_mailbox *mailbox_for(hd_process *owner) {
  if (owner->mailbox) return owner->mailbox;
  hd_mailbox *mailbox = hd_memory_allocate(sizeof *mailbox);
  *mailbox = (hd_mailbox){.owner = owner};
  hd_external_init(&mailbox->external, &mailbox_class);
  return owner->mailbox = mailbox;
}

hd_value hd_mailbox_handle(hd_process *owner, hd_heap *heap) {
  hd_external *external = &mailbox_for(owner)->external;
  hd_external_retain(external);
  return hd_heap_handle(heap, HD_KIND_HANDLE, external);
}

// The ring may have as many spare slots as full ones.
static size_t queued_bytes(hd_message message) {
  return 2 * sizeof message + (message.block ? hd_message_bytes(message) : 0);
}

// Relaxed: under the lock.
static void set_bytes(hd_mailbox *mailbox, size_t bytes) {
  atomic_store_explicit(&mailbox->bytes, bytes, memory_order_relaxed);
}

bool hd_mailbox_try(hd_worker *worker, hd_offer *offer) {
  hd_mailbox *mailbox = offer->mailbox;
  worker->exchanges++;
  if (!mailbox->messages.count) return false;
  offer->message = hd_ring_take(&mailbox->messages);
  set_bytes(mailbox, hd_mailbox_bytes(mailbox) - queued_bytes(offer->message));
  return true;
}

void hd_mailbox_close(hd_worker *worker, hd_mailbox *mailbox) {
  hd_lock_acquire(&mailbox->lock, worker->is_alone);
  hd_ring unread = mailbox->messages;
  mailbox->messages = (hd_ring){0};
  mailbox->owner = NULL;
  hd_lock_release(&mailbox->lock);
  hd_ring_free(&unread);
  hd_external_release(&mailbox->external);
}

// False if the message is left with the caller, because the owner has ended or now must.
static bool post(hd_worker *worker, hd_mailbox *mailbox, hd_message message, size_t limit) {
  worker->exchanges++;
  if (!mailbox->owner) return false;
  hd_offer *receiver = hd_offers_claim(worker, &mailbox->receivers);
  if (receiver) {
    receiver->message = message;
    hd_worker_ready(worker, receiver->process);
    return true;
  }
  size_t bytes = hd_mailbox_bytes(mailbox) + queued_bytes(message);
  if (bytes > limit) {
    hd_process_cancel(worker, mailbox->owner, HD_STATE_FLOODED);
    return false;
  }
  hd_ring_put(&mailbox->messages, message);
  set_bytes(mailbox, bytes);
  return true;
}

HD_PRIMITIVE(mail_send) {
  hd_process *process = hd_process_of(machine);
  hd_mailbox *mailbox = hd_mailbox_of(arguments[0]);
  hd_message message = hd_process_copy(process, arguments[1]);
  hd_lock_acquire(&mailbox->lock, process->worker->is_alone);
  bool is_taken = post(process->worker, mailbox, message, machine->image->memory_limit);
  hd_lock_release(&mailbox->lock);
  if (!is_taken) hd_message_free(message);
  return hd_process_proceed(process, HD_UNIT);
}

HD_PRIMITIVE(mail_receive) {
  hd_process *process = hd_process_of(machine);
  hd_offer *offer = hd_offer_init(&process->offer, process, HD_OFFER_MAIL);
  hd_mailbox *mailbox = offer->mailbox = mailbox_for(process);
  hd_lock_acquire(&mailbox->lock, process->worker->is_alone);
  if (!hd_mailbox_try(process->worker, offer)) {
    hd_list_append(&mailbox->receivers, &offer->link);
    return hd_wait_on_offer(process, &mailbox->lock);
  }
  hd_lock_release(&mailbox->lock);
  return hd_process_proceed(process, hd_message_open(&machine->heap, offer->message));
}

HD_PRIMITIVE(mail_self) { return hd_mailbox_handle(hd_process_of(machine), &machine->heap); }

// The library's signatures tie these loose types to the `hear` of a row.
const hd_primitive hd_mailbox_primitives[] = {
    {"mailSend", "(p, a) ~> ()", 2, HD_EFFECTFUL, mail_send,
     "Adds a message to a process's mailbox, or drops it if the process has ended."},
    {"mailReceive", "() ~> a", 0, HD_EFFECTFUL, mail_receive,
     "Waits for the oldest message of this process."},
    {"mailSelf", "() ~> p", 0, HD_EFFECTFUL, mail_self, "This process's mailbox."},
    {0},
};
