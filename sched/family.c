#include "sched/family.h"

#include "sched/mailbox.h"
#include "sched/offer.h"
#include "sched/rest.h"
#include "sched/task.h"
#include "sched/wait.h"

enum { FORK_FUEL = 32 };

static hd_process *sibling_at(hd_link *link) {
  return link ? HD_CONTAINER(link, hd_process, sibling_link) : NULL;
}

// Workers number their processes in turn, so a number needs no shared counter and tells its maker.
static uint32_t next_number(hd_worker *worker) {
  uint32_t workers = worker->scheduler->worker_count;
  if (worker->started == UINT32_MAX / workers) worker->started = 0;
  return worker->started++ * workers + worker->index + 1;
}

static uint32_t maker_of(const hd_scheduler *scheduler, const hd_process *process) {
  return (process->task.number - 1) % scheduler->worker_count;
}

// The list that holds a process, and the lock on that list.
typedef struct {
  hd_lock *lock;
  hd_list *members;
} household;

static household household_of(const hd_scheduler *scheduler, const hd_process *process) {
  if (process->parent) return (household){&process->parent->task.lock, &process->parent->children};
  hd_detached *detached = &scheduler->workers[maker_of(scheduler, process)].detached;
  return (household){&detached->lock, &detached->processes};
}

hd_process *hd_process_new(hd_worker *worker, hd_process *parent, hd_image *image,
                           hd_message thunk) {
  hd_process *process = hd_memory_allocate(sizeof *process);
  hd_task_init(&process->task, next_number(worker));
  hd_count_add(&worker->statistics.started, 1);
  atomic_init(&process->task.external.references, 2);
  atomic_init(&process->state, 0);
  atomic_init(&process->queued_at, 0);
  process->pause = HD_PAUSE_FRESH;
  process->role = HD_ROLE_ORDINARY;
  process->is_unwinding = process->is_exhausted = process->has_told = process->had_grace = false;
  process->has_place = false;
  process->parent = parent;
  process->children = (hd_list){0};
  process->mailbox = NULL;
  hd_machine_init(&process->machine, image, thunk);

  household home = household_of(worker->scheduler, process);
  hd_lock_acquire(home.lock, worker->is_alone);
  hd_list_append(home.members, &process->sibling_link);
  hd_lock_release(home.lock);
  return process;
}

// The run is over when its main process and its angels are, or at once if main did not return.
static void let_go_of_run(hd_scheduler *scheduler, hd_process *process) {
  if (process->role == HD_ROLE_MAIN && process->task.outcome != HD_OUTCOME_OK) {
    bool has_failed = process->task.outcome == HD_OUTCOME_ERROR;
    if (has_failed) hd_task_report(scheduler, &process->task, true);
    bool is_interrupted = !has_failed && !atomic_load(&scheduler->is_deadlocked);
    hd_scheduler_stop(scheduler, is_interrupted ? HD_RUN_INTERRUPTED : HD_RUN_FAILED);
  } else if (atomic_fetch_sub(&scheduler->holds, 1) == 1) {
    hd_scheduler_stop(scheduler,
                      atomic_load(&scheduler->is_deadlocked) ? HD_RUN_FAILED : HD_RUN_RETURNED);
  }
}

// To just after a process and all below it. The caller holds the lock of its household, and so may
// not look further up. Neither a sibling nor the parent can leave until that lock is free.
static void step_past(hd_scheduler *scheduler, const hd_process *process) {
  hd_bookmark *bookmark = &scheduler->bookmark;
  hd_link *next = hd_list_after(household_of(scheduler, process).members, &process->sibling_link);
  bookmark->is_past = !next;
  if (!next && !process->parent) bookmark->worker = maker_of(scheduler, process) + 1;
  // Release: pairs with the load in leave_home.
  atomic_store_explicit(&bookmark->process, next ? sibling_at(next) : process->parent,
                        memory_order_release);
}

// Gives the parent if that was only waiting for this child to go.
static hd_process *leave_home(hd_worker *worker, hd_process *process) {
  household home = household_of(worker->scheduler, process);
  hd_process *parent = process->parent;
  hd_lock_acquire(home.lock, worker->is_alone);
  if (HD_UNLIKELY(atomic_load(&worker->scheduler->bookmark.process) == process))
    step_past(worker->scheduler, process);
  hd_list_remove(home.members, &process->sibling_link);
  hd_count_add(&worker->statistics.ended, 1);
  bool was_last = parent && !home.members->first && (hd_process_state(parent) & HD_STATE_ENDING);
  hd_lock_release(home.lock);
  return was_last ? parent : NULL;
}

// The second step, for a process and then for each ancestor that it was holding up.
static void finish(hd_worker *worker, hd_process *process) {
  while (process) {
    bool is_main = process->role == HD_ROLE_MAIN;
    // Running out of memory is always news to an operator, whoever waits for the task.
    if (process->is_exhausted && !is_main) hd_task_report(worker->scheduler, &process->task, false);
    hd_task_finish(worker, &process->task, !is_main && !process->is_exhausted);
    if (process->role != HD_ROLE_ORDINARY) let_go_of_run(worker->scheduler, process);
    hd_process *parent = leave_home(worker, process);
    hd_external_release(&process->task.external);
    process = parent;
  }
}

static void dismantle(hd_worker *worker, hd_process *process) {
  if (process->mailbox) hd_mailbox_close(worker, process->mailbox);
  process->mailbox = NULL;
  hd_machine_destroy(&process->machine);
}

void hd_process_end(hd_worker *worker, hd_process *process, hd_outcome outcome, hd_message result) {
  dismantle(worker, process);
  hd_message_free(process->task.result);
  process->task.outcome = outcome;
  process->task.result = result;

  bool spares_children = process->role == HD_ROLE_MAIN && outcome == HD_OUTCOME_OK &&
                         worker->scheduler->options.is_interactive;
  if (spares_children) {
    let_go_of_run(worker->scheduler, process);
    process->role = HD_ROLE_ORDINARY;
  }

  hd_list *children = &process->children;
  hd_lock_acquire(&process->task.lock, worker->is_alone);
  bool has_children = children->first != NULL;
  if (has_children) atomic_fetch_or(&process->state, HD_STATE_ENDING);
  if (!spares_children)
    for (hd_link *link = children->first; link; link = hd_list_after(children, link))
      hd_process_cancel(worker, sibling_at(link), 0);
  hd_lock_release(&process->task.lock);
  if (!has_children) finish(worker, process);
}

static hd_process *first_detached(const hd_scheduler *scheduler, uint32_t from_worker) {
  for (uint32_t i = from_worker; i < scheduler->worker_count; i++)
    if (scheduler->workers[i].detached.processes.first)
      return sibling_at(scheduler->workers[i].detached.processes.first);
  return NULL;
}

hd_process *hd_process_after(const hd_scheduler *scheduler, hd_process *process) {
  if (!process) return first_detached(scheduler, 0);
  if (process->children.first) return sibling_at(process->children.first);
  for (;; process = process->parent) {
    hd_link *next = hd_list_after(household_of(scheduler, process).members, &process->sibling_link);
    if (next) return sibling_at(next);
    if (!process->parent) return first_detached(scheduler, maker_of(scheduler, process) + 1);
  }
}

void hd_bookmark_rewind(hd_scheduler *scheduler) {
  scheduler->bookmark.worker = 0;
  atomic_store(&scheduler->bookmark.process, NULL);
}

hd_process *hd_bookmark_take(hd_scheduler *scheduler) {
  hd_bookmark *bookmark = &scheduler->bookmark;
  hd_process *process;
  while ((process = atomic_load(&bookmark->process)) && bookmark->is_past)
    step_past(scheduler, process);
  if (!process && !(process = first_detached(scheduler, bookmark->worker))) return NULL;
  bookmark->is_past = !process->children.first;
  // Relaxed: the end of the pause orders it.
  atomic_store_explicit(&bookmark->process,
                        bookmark->is_past ? process : sibling_at(process->children.first),
                        memory_order_relaxed);
  return process;
}

static void drop(hd_worker *worker, hd_process *process) {
  if (!(hd_process_state(process) & HD_STATE_ENDING)) {
    hd_choice choice = hd_process_offers(process);
    for (size_t i = 0; i < choice.count; i++) hd_offer_withdraw(worker, &choice.offers[i]);
    if (choice.offers != &process->offer) free(choice.offers);
    dismantle(worker, process);
  }
  hd_message_free(process->task.result);
  process->task.result = (hd_message){0};
  process->task.outcome = HD_OUTCOME_CANCELLED;
  process->task.is_done = true;
  leave_home(worker, process);
  hd_external_release(&process->task.external);
}

void hd_processes_drop(hd_scheduler *scheduler) {
  for (hd_process *process; (process = first_detached(scheduler, 0));) {
    while (process) {
      while (process->children.first) process = sibling_at(process->children.first);
      hd_process *parent = process->parent;
      drop(&scheduler->workers[0], process);
      process = parent;
    }
  }
}

static hd_process *start(hd_machine *machine, hd_value thunk, bool is_owned) {
  hd_process *caller = hd_process_of(machine);
  machine->fuel -= FORK_FUEL;
  return hd_process_new(caller->worker, is_owned ? caller : NULL, machine->image,
                        hd_process_copy(caller, thunk));
}

HD_PRIMITIVE(process_fork) {
  hd_process *parent = hd_process_of(machine);
  hd_process *child = start(machine, arguments[0], true);
  hd_run_queue_add(parent->worker, child);
  return hd_process_proceed(parent,
                            hd_heap_handle(&machine->heap, HD_KIND_HANDLE, &child->task.external));
}

HD_PRIMITIVE(process_spawn) {
  hd_process *caller = hd_process_of(machine);
  hd_process *process = start(machine, arguments[0], false);
  if (arguments[1] == HD_TRUE) {
    process->role = HD_ROLE_ANGEL;
    atomic_fetch_add(&caller->worker->scheduler->holds, 1);
  }
  hd_value mailbox = hd_mailbox_handle(process, &machine->heap);
  hd_external_release(&process->task.external);
  hd_run_queue_add(caller->worker, process);
  return hd_process_proceed(caller, mailbox);
}

const hd_primitive hd_family_primitives[] = {
    {"processFork", "(() ~e~> a) ~> Task(a)", 1, HD_EFFECTFUL, process_fork,
     "Starts a child of this process."},
    {"processSpawn", "(() ~e~> a, Bool) ~> p", 2, HD_EFFECTFUL, process_spawn,
     "Starts a detached process, which the program waits for if asked, and gives its mailbox."},
    {0},
};
