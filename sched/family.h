// The birth and the end of processes, and the trees of ownership between them. Any worker may call
// these; `worker` is the caller's. None recurses, so a tree may have any depth.
//
// A process ends in two steps. When its machine stops, it cancels its children. When the last of
// them has ended, so has it, and only then does its task have an outcome.
#pragma once

#include "runtime/primitive.h"
#include "sched/pool.h"

// A child of `parent`, which must be running in the caller, or a detached process if that is NULL.
// The caller gets a count of its task, and must queue it.
hd_process *hd_process_new(hd_worker *worker, hd_process *parent, hd_image *image,
                           hd_message thunk);

// The first step. It takes over `result`, and the process is no longer the caller's.
void hd_process_end(hd_worker *worker, hd_process *process, hd_outcome outcome, hd_message result);

// These two are for when no other worker is awake.
// Every process in turn, parents before their children. NULL is before the first and after the
// last.
hd_process *hd_process_after(const hd_scheduler *scheduler, hd_process *process);
// Frees every process as it stands.
void hd_processes_drop(hd_scheduler *scheduler);

// A walk in the same order that may take many pauses (sched/watch.h), and is only touched during
// one. It sees once each process that lives throughout: one that ends moves the bookmark on.
void hd_bookmark_rewind(hd_scheduler *scheduler);
hd_process *hd_bookmark_take(hd_scheduler *scheduler); // NULL after the last

extern const hd_primitive hd_family_primitives[];
