// Running one process until it stops: the end of its wait, cancellation, the limit on memory, and
// what becomes of it afterwards.
#pragma once

#include "runtime/primitive.h"
#include "sched/process.h"

// Runs a ready process on the caller's worker, and takes what it uses from `*fuel`. True if it is
// still ready, and the caller's to queue; false if it waits or has ended.
bool hd_process_run(hd_worker *worker, hd_process *process, int64_t *fuel);

extern const hd_primitive hd_slice_primitives[];
