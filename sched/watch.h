// What a worker does so that a daemon's host can see inside, and how the host makes all workers
// stand still. Without a host, none of this runs.
#pragma once

#include "sched/pool.h"

// At the end of each tick: brings the worker's statistics up to date, and obeys a pause.
void hd_worker_be_watched(hd_worker *worker);

// Holds every worker at its next tick, or asleep. The caller is then as good as the only worker
// that is awake, but may only read. False, with nothing held, if the run is not in progress or a
// worker has not arrived within `patience` nanoseconds. One thread at a time may call these.
bool hd_scheduler_pause(hd_scheduler *scheduler, int64_t patience);
void hd_scheduler_unpause(hd_scheduler *scheduler);

// Adds the counts of all its workers to the caller's. Any thread may ask.
void hd_scheduler_count(const hd_scheduler *scheduler, hd_statistics *total);

// Whether every worker sleeps, with no work on a file in progress. Any thread may ask.
bool hd_scheduler_is_idle(hd_scheduler *scheduler);
