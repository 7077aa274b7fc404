#include "sched/channel.h"

#include "runtime/data.h"
#include "sched/wait.h"

#include <inttypes.h>

typedef enum progress { MUST_WAIT, DONE, CLOSED } progress;

enum { WEIGHED_SLOTS = 256 };

static void destroy_channel(hd_external *external) {
  hd_channel *channel = (hd_channel *)external;
  HD_ASSERT(!channel->senders.first && !channel->receivers.first, "a waiter outlived its channel");
  hd_ring_free(&channel->buffer);
  free(channel);
}

static size_t weigh_channel(const hd_external *external) {
  (void)external;
  return sizeof(hd_channel);
}

static const hd_external_class channel_class = {"Chan", destroy_channel, weigh_channel};

// Takes over the message only when it gives DONE.
__attribute__((always_inline)) static inline progress put(hd_worker *worker, hd_channel *channel,
                                                          hd_message message) {
  worker->exchanges++;
  if (HD_UNLIKELY(channel->is_closed)) return CLOSED;
  hd_offer *receiver = hd_offers_claim(worker, &channel->receivers);
  if (receiver) {
    receiver->message = message;
    hd_worker_ready(worker, receiver->process);
    return DONE;
  }
  if (channel->buffer.count == channel->capacity) return MUST_WAIT;
  hd_ring_put(&channel->buffer, message);
  return DONE;
}

static hd_message relieve(hd_worker *worker, hd_offer *sender) {
  hd_message message = sender->message;
  sender->message = (hd_message){0};
  hd_worker_ready(worker, sender->process);
  return message;
}

__attribute__((always_inline)) static inline progress take(hd_worker *worker, hd_channel *channel,
                                                           hd_message *message) {
  worker->exchanges++;
  hd_offer *sender = hd_offers_claim(worker, &channel->senders);
  if (channel->buffer.count) {
    *message = hd_ring_take(&channel->buffer);
    if (sender) hd_ring_put(&channel->buffer, relieve(worker, sender));
    return DONE;
  }
  if (!sender) return channel->is_closed ? CLOSED : MUST_WAIT;
  *message = relieve(worker, sender);
  return DONE;
}

bool hd_channel_try(hd_worker *worker, hd_offer *offer) {
  bool is_send = offer->kind == HD_OFFER_SEND;
  progress made = is_send ? put(worker, offer->channel, offer->message)
                          : take(worker, offer->channel, &offer->message);
  if (is_send && made == DONE) offer->message = (hd_message){0};
  offer->is_refused = made == CLOSED;
  return made != MUST_WAIT;
}

static inline hd_value received(hd_heap *heap, hd_message message) {
  hd_value value = hd_message_open(heap, message);
  hd_value just = hd_heap_allocate(heap, HD_KIND_VARIANT, 1, HD_SYMBOL_JUST);
  hd_fields(just)[0] = value;
  return just;
}

hd_value hd_channel_result(hd_offer *offer) {
  if (offer->kind == HD_OFFER_RECEIVE)
    return offer->is_refused ? hd_nothing()
                             : received(&offer->process->machine.heap, offer->message);
  if (offer->is_refused) hd_message_free(offer->message);
  return hd_bool(!offer->is_refused);
}

HD_PRIMITIVE(channel_make) {
  int64_t capacity = hd_int_of(arguments[0]);
  if (capacity < 0)
    return hd_machine_fail(machine, "argument", "a channel's capacity cannot be negative: %" PRId64,
                           capacity);
  hd_channel *channel = hd_memory_allocate(sizeof *channel);
  *channel = (hd_channel){.capacity = (size_t)capacity};
  hd_external_init(&channel->external, &channel_class);
  // The buffer brings its maker's next collection nearer, and not that of every holder.
  machine->heap.young_bytes +=
      (capacity < WEIGHED_SLOTS ? capacity : WEIGHED_SLOTS) * (int64_t)sizeof(hd_message);
  return hd_heap_handle(&machine->heap, HD_KIND_HANDLE, &channel->external);
}

static inline hd_value wait_at(hd_process *process, hd_channel *channel, hd_offer_kind kind,
                               hd_message message) {
  hd_offer *offer = hd_offer_init(&process->offer, process, kind);
  offer->channel = channel;
  offer->message = message;
  hd_list_append(kind == HD_OFFER_SEND ? &channel->senders : &channel->receivers, &offer->link);
  return hd_wait_on_offer(process, &channel->lock);
}

HD_PRIMITIVE(channel_send) {
  hd_process *process = hd_process_of(machine);
  hd_channel *channel = hd_channel_of(arguments[0]);
  hd_message message = hd_process_copy(process, arguments[1]);
  hd_lock_acquire(&channel->lock, process->worker->is_alone);
  progress made = put(process->worker, channel, message);
  if (made == MUST_WAIT) return wait_at(process, channel, HD_OFFER_SEND, message);
  hd_lock_release(&channel->lock);
  if (made == CLOSED) hd_message_free(message);
  return hd_process_proceed(process, hd_bool(made == DONE));
}

HD_PRIMITIVE(channel_receive) {
  hd_process *process = hd_process_of(machine);
  hd_channel *channel = hd_channel_of(arguments[0]);
  hd_message message = {0};
  hd_lock_acquire(&channel->lock, process->worker->is_alone);
  progress made = take(process->worker, channel, &message);
  if (made == MUST_WAIT) return wait_at(process, channel, HD_OFFER_RECEIVE, message);
  hd_lock_release(&channel->lock);
  return hd_process_proceed(process,
                            made == DONE ? received(&machine->heap, message) : hd_nothing());
}

HD_PRIMITIVE(channel_drain) {
  hd_worker *worker = hd_process_of(machine)->worker;
  hd_channel *channel = hd_channel_of(arguments[0]);
  hd_message batch[256];
  size_t count = 0;
  hd_lock_acquire(&channel->lock, worker->is_alone);
  while (count < HD_COUNT(batch) && take(worker, channel, &batch[count]) == DONE) count++;
  hd_lock_release(&channel->lock);
  machine->fuel -= (int64_t)count;
  hd_value list = HD_NIL;
  while (count--)
    list = hd_cons_new(&machine->heap, hd_message_open(&machine->heap, batch[count]), list);
  return list;
}

HD_PRIMITIVE(channel_close) {
  hd_process *process = hd_process_of(machine);
  hd_channel *channel = hd_channel_of(arguments[0]);
  hd_lock_acquire(&channel->lock, process->worker->is_alone);
  channel->is_closed = true;
  hd_offers_wake(process->worker, &channel->receivers, true);
  hd_offers_wake(process->worker, &channel->senders, true);
  hd_lock_release(&channel->lock);
  return hd_process_proceed(process, HD_UNIT);
}

HD_PRIMITIVE(channel_length) {
  hd_process *process = hd_process_of(machine);
  hd_channel *channel = hd_channel_of(arguments[0]);
  hd_lock_acquire(&channel->lock, process->worker->is_alone);
  size_t count = channel->buffer.count;
  hd_lock_release(&channel->lock);
  return hd_process_proceed(process, hd_int((int64_t)count));
}

const hd_primitive hd_channel_primitives[] = {
    {"chanMake", "(Int) ~> Chan(a)", 1, HD_EFFECTFUL, channel_make,
     "A channel that buffers so many messages."},
    {"chanSend", "(Chan(a), a) ~> Bool", 2, HD_EFFECTFUL, channel_send,
     "Waits for room or a receiver. False if the channel is closed."},
    {"chanReceive", "(Chan(a)) ~> Maybe(a)", 1, HD_EFFECTFUL, channel_receive,
     "Waits for a message. Nothing once the channel is closed and empty."},
    {"chanDrain", "(Chan(a)) ~> [a]", 1, HD_EFFECTFUL, channel_drain,
     "Takes up to 256 messages that are there already, oldest first. Never waits."},
    {"chanClose", "(Chan(a)) ~> ()", 1, HD_EFFECTFUL, channel_close,
     "Refuses waiting and later senders. Closing again does nothing."},
    {"chanLength", "(Chan(a)) ~> Int", 1, HD_EFFECTFUL, channel_length,
     "How many messages the buffer holds."},
    {0},
};
