// Requests: work in a worker's libuv loop that settles a promise when it is over. A process waits
// for that promise as for any task, so every I/O can be selected, timed out and cancelled, and a
// request and its buffers outlive a process that has lost interest.
//
// A request belongs to the worker that began it, which is `worker` in each of these.
#pragma once

#include "sched/pool.h"

typedef struct hd_request hd_request;

typedef struct hd_request_class {
  // On a thread of libuv's pool. NULL for a request that waits in the loop itself.
  void (*work)(hd_request *request);
  // Makes the promise's value in `heap`, and frees the request.
  hd_value (*conclude)(hd_request *request, hd_heap *heap);
  // Ends a wait in the loop early, as the scheduler ends. May be NULL.
  void (*abort)(hd_request *request);
} hd_request_class;

struct hd_request {
  const hd_request_class *class;
  hd_worker *worker;
  hd_task *promise; // counted
  hd_link link;
  hd_request *next_finished;
  uv_work_t work;
};

// Both take over the request. The second gives a handle of its promise in the machine's heap.
void hd_request_start(hd_worker *worker, hd_request *request, const hd_request_class *class);
hd_value hd_request_begin(hd_machine *machine, hd_request *request, const hd_request_class *class);

// Ok(value) and Error(cause), in which all I/O tells the library how it went.
hd_value hd_outcome_ok(hd_heap *heap, hd_value value);
hd_value hd_outcome_error(hd_heap *heap, const char *cause);

// For a callback of the loop. It only takes note, since its worker may count as asleep.
void hd_request_finish(hd_request *request);

// Says once that this run depends on more than its seed, if it has one.
void hd_request_warn_if_simulated(hd_worker *worker);

// Settles the promises of the requests that have finished.
void hd_requests_deliver(hd_worker *worker);

// Any worker may call this while all the others are asleep.
bool hd_requests_are_awaited(const hd_worker *worker);

// For the scheduler's end: aborts what can be, and waits for the rest.
void hd_requests_abandon(hd_worker *worker);
