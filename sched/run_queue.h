// Run queues: the processes that are ready, oldest first. Only its own worker adds to a queue, and
// any may take from it. `worker` is always the caller's.
//
// A queue is a list under a lock, not a lock-free ring, because `await` takes a process from its
// middle. Either would cost one atomic instruction for each use.
#pragma once

#include "sched/pool.h"

// Relaxed: a hint, unless the caller is its worker and finds it zero.
static inline size_t hd_run_queue_count(const hd_worker *worker) {
  return atomic_load_explicit(&worker->queue.count, memory_order_relaxed);
}

void hd_run_queue_add(hd_worker *worker, hd_process *process);

// Adds `again` if it is not NULL, and takes the oldest process, or under a seed any. NULL if none.
hd_process *hd_run_queue_turn(hd_worker *worker, hd_process *again);

// Takes a process out of whichever queue holds it, if one does and it has never run.
bool hd_run_queue_pull(hd_worker *worker, hd_process *process);

// Moves the older half of the victim's queue to the worker's. False if there was nothing.
bool hd_run_queue_steal(hd_worker *worker, hd_worker *victim);

// The first process that a slice wakes runs next, while its message is still in the cache.
static inline void hd_worker_ready(hd_worker *worker, hd_process *process) {
  if (worker->next)
    hd_run_queue_add(worker, process);
  else
    worker->next = process;
}

static inline void hd_worker_queue_next(hd_worker *worker) {
  if (!worker->next) return;
  hd_run_queue_add(worker, worker->next);
  worker->next = NULL;
}
