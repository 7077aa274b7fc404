#include "sched/task.h"

#include "runtime/data.h"
#include "sched/io/host.h"
#include "sched/wait.h"

static void destroy_task(hd_external *external) {
  hd_task *task = (hd_task *)external;
  HD_ASSERT(!task->offers.first, "a waiter outlived its task");
  hd_message_free(task->result);
  free(task);
}

static size_t weigh_task(const hd_external *external) {
  return ((const hd_task *)external)->number ? sizeof(hd_process) : sizeof(hd_task);
}

static const hd_external_class task_class = {"Task", destroy_task, weigh_task};

void hd_task_init(hd_task *task, uint32_t number) {
  *task = (hd_task){.number = number};
  hd_external_init(&task->external, &task_class);
}

hd_task *hd_promise_new(void) {
  hd_task *promise = hd_memory_allocate(sizeof *promise);
  hd_task_init(promise, 0);
  return promise;
}

hd_value hd_task_handle(hd_task *task, hd_heap *heap) {
  hd_external_retain(&task->external);
  return hd_heap_handle(heap, HD_KIND_HANDLE, &task->external);
}

// No program can write this tag: only a clause or a `do` may name a qualified operation.
bool hd_is_told_failure(hd_value value) {
  return hd_is_kind(value, HD_KIND_VARIANT) && hd_variant_tag(value) == HD_SYMBOL_SCHED_FORK;
}

void hd_promise_settle(hd_worker *worker, hd_task *promise, hd_outcome outcome, hd_message result) {
  hd_lock_acquire(&promise->lock, worker->is_alone);
  bool is_first = !promise->is_done;
  if (is_first) {
    promise->outcome = outcome;
    promise->result = result;
    promise->is_done = true;
    hd_offers_wake(worker, &promise->offers, false);
  }
  hd_lock_release(&promise->lock);
  if (!is_first) hd_message_free(result);
}

void hd_task_report(hd_scheduler *scheduler, const hd_task *task, bool is_main) {
  hd_host *host = scheduler->options.host;
  if (host) {
    host->on_failure(host, is_main ? 0 : task->number, task->result.value);
    return;
  }
  hd_buffer text = {0};
  if (is_main)
    hd_buffer_print(&text, "error: ");
  else
    hd_buffer_format(&text, "error in process %u: ", task->number);
  hd_failure_print(&text, task->result.value);
  hd_output_report(&scheduler->output, &text);
}

static bool is_heard(const hd_task *task) {
  for (hd_link *link = task->offers.first; link; link = hd_list_after(&task->offers, link))
    if (hd_offer_at(link)->kind == HD_OFFER_OUTCOME && hd_offer_is_live(hd_offer_at(link)))
      return true;
  return false;
}

void hd_task_finish(hd_worker *worker, hd_task *task, bool may_report) {
  hd_lock_acquire(&task->lock, worker->is_alone);
  if (task->outcome == HD_OUTCOME_ERROR && may_report && !is_heard(task))
    hd_task_report(worker->scheduler, task, false);
  task->is_done = true;
  hd_offers_wake(worker, &task->offers, false);
  hd_lock_release(&task->lock);
}

void hd_task_hasten(hd_worker *worker, hd_task *task) {
  hd_process *process = hd_task_process(task);
  if (process && !worker->next && hd_run_queue_pull(worker, process)) worker->next = process;
}

hd_value hd_task_outcome(const hd_task *task, hd_machine *machine) {
  hd_heap *heap = &machine->heap;
  if (task->outcome == HD_OUTCOME_CANCELLED)
    return hd_variant_new(heap, HD_SYMBOL_CANCELLED, NULL, 0);
  hd_message copy = hd_message_clone(task->result);
  if (copy.block) hd_machine_charge(machine, copy.block->capacity * sizeof(hd_value));
  hd_value value = hd_message_open(heap, copy);
  if (hd_is_told_failure(value)) return hd_variant_new(heap, HD_SYMBOL_ERROR, hd_fields(value), 1);
  return hd_variant_new(heap, task->outcome == HD_OUTCOME_OK ? HD_SYMBOL_OK : HD_SYMBOL_ERROR,
                        &value, 1);
}

static hd_value wait_for(hd_machine *machine, hd_task *task, hd_offer_kind kind) {
  hd_process *process = hd_process_of(machine);
  hd_lock_acquire(&task->lock, process->worker->is_alone);
  if (task->is_done) {
    hd_lock_release(&task->lock);
    return kind == HD_OFFER_OUTCOME ? hd_task_outcome(task, machine) : HD_UNIT;
  }
  hd_offer *offer = hd_offer_init(&process->offer, process, kind);
  offer->task = task;
  hd_list_append(&task->offers, &offer->link);
  hd_task_hasten(process->worker, task);
  return hd_wait_on_offer(process, &task->lock);
}

HD_PRIMITIVE(task_outcome) { return wait_for(machine, hd_task_of(arguments[0]), HD_OFFER_OUTCOME); }

HD_PRIMITIVE(task_end) { return wait_for(machine, hd_task_of(arguments[0]), HD_OFFER_END); }

HD_PRIMITIVE(task_is_done) {
  hd_task *task = hd_task_of(arguments[0]);
  hd_lock_acquire(&task->lock, hd_process_of(machine)->worker->is_alone);
  bool is_done = task->is_done;
  hd_lock_release(&task->lock);
  return hd_bool(is_done);
}

HD_PRIMITIVE(task_cancel) {
  hd_process *process = hd_process_of(machine);
  hd_task *task = hd_task_of(arguments[0]);
  if (hd_task_process(task))
    hd_process_cancel(process->worker, hd_task_process(task), 0);
  else
    hd_promise_settle(process->worker, task, HD_OUTCOME_CANCELLED, (hd_message){0});
  return hd_process_proceed(process, HD_UNIT);
}

HD_PRIMITIVE(task_current) { return hd_task_handle(&hd_process_of(machine)->task, &machine->heap); }

HD_PRIMITIVE(task_is_current) {
  return hd_bool(hd_task_of(arguments[0]) == &hd_process_of(machine)->task);
}

HD_PRIMITIVE(task_told_failure) {
  return hd_variant_new(&machine->heap, HD_SYMBOL_SCHED_FORK, arguments, 1);
}

HD_PRIMITIVE(promise_make) {
  return hd_heap_handle(&machine->heap, HD_KIND_HANDLE, &hd_promise_new()->external);
}

static hd_value settle(hd_machine *machine, const hd_value *arguments, hd_outcome outcome) {
  hd_process *process = hd_process_of(machine);
  hd_promise_settle(process->worker, hd_task_of(arguments[0]), outcome,
                    hd_process_copy(process, arguments[1]));
  return hd_process_proceed(process, HD_UNIT);
}

HD_PRIMITIVE(promise_keep) { return settle(machine, arguments, HD_OUTCOME_OK); }

HD_PRIMITIVE(promise_break) { return settle(machine, arguments, HD_OUTCOME_ERROR); }

const hd_primitive hd_task_primitives[] = {
    {"taskOutcome", "(Task(a)) ~> [|Ok:a | Error:Failure | Cancelled|]", 1, HD_EFFECTFUL,
     task_outcome, "Waits for a task, and tells how it ended."},
    {"taskEnd", "(Task(a)) ~> ()", 1, HD_EFFECTFUL, task_end,
     "Waits for a task, without taking charge of its failure."},
    {"taskIsDone", "(Task(a)) ~> Bool", 1, HD_EFFECTFUL, task_is_done, "Whether it has ended."},
    {"taskCancel", "(Task(a)) ~> ()", 1, HD_EFFECTFUL, task_cancel,
     "Asks a task to stop. Does not wait."},
    {"taskCurrent", "() ~> Task(a)", 0, HD_EFFECTFUL, task_current, "This process's task."},
    {"taskIsCurrent", "(Task(a)) ~> Bool", 1, HD_EFFECTFUL, task_is_current,
     "Whether it is this process's task."},
    {"taskToldFailure", "(Failure) ~> a", 1, HD_EFFECTFUL, task_told_failure,
     "A result that makes its task fail with no report. Nothing else may be done with it."},
    {"promiseMake", "() ~> Task(a)", 0, HD_EFFECTFUL, promise_make, "A task with no process."},
    {"promiseKeep", "(Task(a), a) ~> ()", 2, HD_EFFECTFUL, promise_keep,
     "Gives a promise its value, unless it has an outcome."},
    {"promiseBreak", "(Task(a), Failure) ~> ()", 2, HD_EFFECTFUL, promise_break,
     "Makes a promise fail, unless it has an outcome."},
    {0},
};
