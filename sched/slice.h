// Running one process until it stops: the end of its wait, cancellation, the limit on memory, and
// what becomes of it afterwards.
#pragma once

#include "runtime/primitive.h"
#include "sched/process.h"

// Runs a ready process on the caller's worker, and takes what it uses from `*fuel`. True if it is
// still ready, and the caller's to queue; false if it waits or has ended.
bool hd_process_run(hd_worker *worker, hd_process *process, int64_t *fuel);

// Runs a process and then others of the worker's, until none is ready or `*used`, to which it adds
// their fuel, has reached a slice. Gives the last of them if that is still ready.
hd_process *hd_slices_run(hd_worker *worker, hd_process *process, int64_t *used);

extern const hd_primitive hd_slice_primitives[];
