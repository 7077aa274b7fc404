// Channels: bounded queues of messages, with the offers that wait at each end. A channel is
// counted, and any worker may use it. `worker` is always the caller's.
//
// Live receivers wait only while the buffer is empty, and live senders only while it is full.
#pragma once

#include "runtime/primitive.h"
#include "sched/process.h"
#include "sched/ring.h"

typedef struct hd_channel {
  hd_external external;
  hd_lock lock;
  bool is_closed;
  size_t capacity;
  hd_ring buffer;
  hd_list senders, receivers;
} hd_channel;

static inline hd_channel *hd_channel_of(hd_value handle) {
  return (hd_channel *)hd_handle_external(handle);
}

// Under the channel's lock: carries out an offer to send or receive, if that needs no wait.
bool hd_channel_try(hd_worker *worker, hd_offer *offer);

// What a committed offer gives its process. This disposes of its message.
hd_value hd_channel_result(hd_offer *offer);

extern const hd_primitive hd_channel_primitives[];
