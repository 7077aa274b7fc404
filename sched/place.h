// Where in the program's own text a process waits. lang/core/waits.h makes sure that there is
// something to find. The caller must be the process's worker, or the only one awake.
#pragma once

#include "runtime/primitive.h"
#include "sched/process.h"

// A site in the library if the program has none, or NULL.
const hd_site *hd_process_place(const hd_process *process);

extern const hd_primitive hd_place_primitives[];
