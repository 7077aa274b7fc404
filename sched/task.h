// Tasks: outcomes that are set once and read any number of times. Any worker may call these;
// `worker` is the caller's.
#pragma once

#include "runtime/primitive.h"
#include "sched/process.h"
#include "sched/scheduler.h"

// With one count, the caller's. `number` is 0 for a promise.
void hd_task_init(hd_task *task, uint32_t number);
hd_task *hd_promise_new(void);

// A new handle, with a count of its own.
hd_value hd_task_handle(hd_task *task, hd_heap *heap);

// Takes over `result`. Only the first outcome of a promise counts.
void hd_promise_settle(hd_worker *worker, hd_task *promise, hd_outcome outcome, hd_message result);

// Makes public the outcome and result that a process has left in its task. A failure goes to
// standard error too if `may_report` and nothing is waiting to hear of it.
void hd_task_finish(hd_worker *worker, hd_task *task, bool may_report);

// The value that a scope's child gives instead of failing, because the scope has been told. As the
// result of a task it stands for the failure inside it, which is then not reported.
bool hd_is_told_failure(hd_value value);

// For an offer that has just been posted: if the task has never run, it runs next. So a tree of
// forks and awaits is explored depth first, and few of its processes are alive at once.
void hd_task_hasten(hd_worker *worker, hd_task *task);

// Ok(value), Error(failure) or Cancelled, in the machine's heap. The task must be done.
hd_value hd_task_outcome(const hd_task *task, hd_machine *machine);

void hd_task_report(hd_scheduler *scheduler, const hd_task *task, bool is_main);

extern const hd_primitive hd_task_primitives[];
