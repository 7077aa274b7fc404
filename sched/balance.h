// When work should move between workers. `worker` is the caller's.
#pragma once

#include "sched/pool.h"

// At a tick that has used so much fuel: wakes another worker if this one has more than it can run,
// and sharing it would pay.
void hd_balance_share(hd_worker *worker, int64_t fuel);

// For a worker with an empty queue. False if it found nothing worth taking.
bool hd_balance_steal(hd_worker *worker, bool was_woken);
