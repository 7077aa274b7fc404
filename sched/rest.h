// How workers sleep and wake, and how a run stops. tests/models/rest.pml is a model of this.
//
// A worker adds only to its own queue and sleeps only when that is empty, so no process ever needs
// a wake-up in order to run. Waking a sleeper just adds a core; it is decided at ticks, away from
// the paths that ready a process, and those need no fence. What must never be missed is news from
// the host, so a worker looks for that under the same mutex under which it goes to sleep.
#pragma once

#include "sched/pool.h"

// Makes and frees a worker's loop. The first gives 0 or a libuv error.
int hd_worker_open(hd_worker *worker);
void hd_worker_close(hd_worker *worker);

// Sleeps until there may be something to do. If nothing could ever wake a process again, it calls
// `on_deadlock` instead, while no other worker can stir, and gives false.
bool hd_worker_rest(hd_worker *worker, void (*on_deadlock)(hd_scheduler *scheduler));

// Wakes one sleeping worker, if there is one.
void hd_worker_wake_another(hd_worker *worker);

// At a tick: notes whether all the others are dormant.
void hd_worker_look_around(hd_worker *worker);

// Has some worker look at `interrupts` and at the output. Safe in a signal handler.
void hd_scheduler_notify(hd_scheduler *scheduler);

// Ends the run, unless it has ended. Any thread may call these.
void hd_scheduler_stop(hd_scheduler *scheduler, hd_run_end end);
void hd_scheduler_exit(hd_scheduler *scheduler, int status);

// Relaxed: whoever sets it also rings every bell, and a sleeper reads it under the mutex.
static inline bool hd_scheduler_is_stopping(const hd_scheduler *scheduler) {
  return atomic_load_explicit(&scheduler->is_stopping, memory_order_relaxed);
}
