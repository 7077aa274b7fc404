// A finished census as text for people: what `heddle top` shows. No byte of it can steer a
// terminal. For the main thread, while the generations that were counted are still there.
#pragma once

#include "sched/inspect/census.h"
#include "services/daemon/keeper.h"

// Lines about the daemon, an empty one, the titles of the columns, and a line for each row that
// starts with its ID: the process's number, and `@GENERATION` unless that is the current one.
void hd_roster_print(hd_buffer *out, const hd_census *census, const hd_keeper *keeper);

// The census's one process, and its stack.
void hd_roster_print_process(hd_buffer *out, hd_census *census, const hd_keeper *keeper);
