// The report of who waits for what, when nothing can wake any process.
#pragma once

#include "sched/scheduler.h"

// Writes it to standard error, once in a run. No other worker may be awake.
void hd_deadlock_report(hd_scheduler *scheduler);
