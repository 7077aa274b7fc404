// A worker's poller: the epoll set in which its ports wait, with its libuv loop nested inside.
//
// A libuv handle cannot leave its loop, costs three system calls for each wait, and makes a shared
// descriptor non-blocking. So a descriptor is instead put in this set once, edge-triggered, and any
// thread may take it out. An event that was fetched before that still names it, so whatever is
// watched is *pinned* in memory until the worker has dealt with the events that it holds.
#pragma once

#include "runtime/buffer.h"
#include "runtime/external.h"
#include "sched/lock.h"

#include <sys/epoll.h>
#include <uv.h>

enum { HD_POLLER_BATCH = 128 };

// The start of a block that is freed when its last pin goes.
typedef struct hd_pinned {
  hd_external external; // its counts together are one pin
  atomic_uint pins;
} hd_pinned;

void hd_pinned_release(hd_pinned *pinned);

typedef struct hd_poller {
  hd_external external; // counted by its worker and by all that it watches, which may outlive that
  int descriptor;
  hd_lock lock;
  bool is_closed;    // under the lock
  hd_buffer retired; // likewise: pointers to what is no longer watched, and still pinned
  // The worker's own.
  uv_loop_t *loop;
  size_t watched; // the retired too
  int event_count;
  struct epoll_event events[HD_POLLER_BATCH]; // one with no pointer was the loop's
} hd_poller;

// These five are for its worker. The first gives NULL and sets errno if it cannot.
hd_poller *hd_poller_open(uv_loop_t *loop);
void hd_poller_close(hd_poller *poller);
int hd_poller_add(hd_poller *poller, int descriptor, uint32_t events, hd_pinned *pinned); // errno
// Turns the loop, and fetches events unless some are held already.
void hd_poller_turn(hd_poller *poller, bool may_sleep);
void hd_poller_finish_batch(hd_poller *poller); // the events have been dealt with

// Any thread may call these two. A change reports the descriptor again if it is ready.
int hd_poller_change(hd_poller *poller, int descriptor, uint32_t events, hd_pinned *pinned);
void hd_poller_remove(hd_poller *poller, int descriptor, hd_pinned *pinned);
