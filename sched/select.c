#include "sched/select.h"

#include "runtime/data.h"
#include "sched/channel.h"
#include "sched/family.h"
#include "sched/io/port.h"
#include "sched/mailbox.h"
#include "sched/offer.h"
#include "sched/task.h"
#include "sched/wait.h"

enum { BRANCH_KIND, BRANCH_SUBJECT, BRANCH_PAYLOAD };
enum { FEW_LOCKS = 8 };

// A timer of no length has the deadline 0, and is the only kind that is ready without a wait.
static void set_timer(hd_worker *worker, hd_offer *offer, int64_t milliseconds) {
  offer->timers = &worker->timers;
  offer->deadline = milliseconds > 0 ? hd_seam_deadline(&worker->seam, milliseconds) : 0;
}

static void set_timer_at(hd_worker *worker, hd_offer *offer, int64_t microseconds) {
  bool has_passed = microseconds <= hd_seam_now(&worker->seam) / HD_MICROSECOND;
  offer->timers = &worker->timers;
  if (has_passed)
    offer->deadline = 0;
  else if (__builtin_mul_overflow(microseconds, HD_MICROSECOND, &offer->deadline))
    offer->deadline = HD_NEVER - 1;
}

// An operation finds its argument in the heap of the process that waits.
static void set_operation(hd_process *caller, hd_offer *offer, hd_value port, hd_value payload) {
  offer->port = hd_port_of(port);
  if (offer->process != caller)
    payload = hd_message_open(&offer->process->machine.heap, hd_process_copy(caller, payload));
  offer->message.value = payload;
}

static void read_branch(hd_process *caller, hd_offer *offer, const hd_value *branch) {
  hd_value subject = branch[BRANCH_SUBJECT];
  switch ((hd_offer_kind)offer->kind) {
  case HD_OFFER_SEND:
    offer->message = hd_process_copy(caller, branch[BRANCH_PAYLOAD]);
    __attribute__((fallthrough));
  case HD_OFFER_RECEIVE: offer->channel = hd_channel_of(subject); break;
  case HD_OFFER_MAIL: offer->mailbox = hd_mailbox_of(subject); break;
  case HD_OFFER_OUTCOME:
  case HD_OFFER_END: offer->task = hd_task_of(subject); break;
  case HD_OFFER_TIMER: // the payload says whether the subject is a time or a length
    (branch[BRANCH_PAYLOAD] == HD_TRUE ? set_timer_at : set_timer)(caller->worker, offer,
                                                                   hd_int_of(subject));
    break;
  case HD_OFFER_OPERATE: set_operation(caller, offer, subject, branch[BRANCH_PAYLOAD]); break;
  case HD_OFFER_ALWAYS:
  case HD_OFFER_ROOM: break;
  }
}

// The offers of `waiter`, from a list in the heap of `caller`.
static hd_choice read_choice(hd_process *caller, hd_process *waiter, hd_value branches) {
  hd_choice choice = {0};
  for (hd_value rest = branches; rest != HD_NIL; rest = hd_tail(rest)) choice.count++;
  choice.offers = hd_memory_allocate(choice.count * sizeof(hd_offer));
  for (size_t i = 0; i < choice.count; i++, branches = hd_tail(branches)) {
    const hd_value *branch = hd_fields(hd_head(branches));
    hd_offer_kind kind = (hd_offer_kind)hd_int_of(branch[BRANCH_KIND]);
    read_branch(caller, hd_offer_init(&choice.offers[i], waiter, kind), branch);
  }
  caller->machine.fuel -= 4 * (int64_t)choice.count;
  return choice;
}

static int compare_locks(const void *left, const void *right) {
  uintptr_t a = (uintptr_t) * (hd_lock *const *)left;
  uintptr_t b = (uintptr_t) * (hd_lock *const *)right;
  return (a > b) - (a < b);
}

static void sort_locks(hd_lock **locks, size_t count) {
  if (count > FEW_LOCKS) {
    qsort(locks, count, sizeof *locks, compare_locks);
    return;
  }
  for (size_t i = 1; i < count; i++)
    for (size_t j = i; j && compare_locks(&locks[j], &locks[j - 1]) < 0; j--) {
      hd_lock *lock = locks[j];
      locks[j] = locks[j - 1];
      locks[j - 1] = lock;
    }
}

// In the order of their addresses, so that two choices cannot each hold what the other needs.
static void lock_subjects(hd_worker *worker, hd_choice choice) {
  if (worker->is_alone) return;
  if (choice.count > worker->held_capacity) {
    worker->held_capacity = choice.count * 2;
    worker->held = hd_memory_resize(worker->held, worker->held_capacity * sizeof(hd_lock *));
  }
  hd_lock **locks = worker->held;
  size_t count = 0;
  for (size_t i = 0; i < choice.count; i++)
    if ((locks[count] = hd_offer_lock(&choice.offers[i]))) count++;
  sort_locks(locks, count);
  for (size_t i = 0; i < count; i++) {
    if (worker->held_count && locks[i] == locks[worker->held_count - 1]) continue;
    hd_lock_acquire(locks[i], false);
    locks[worker->held_count++] = locks[i];
  }
}

// Starts at a random offer, so that none is starved. A timer of no length is the last resort,
// which makes `after(0)` mean "if nothing else is ready".
static hd_offer *commit_now(hd_worker *worker, hd_choice choice) {
  hd_offer *chosen = NULL;
  size_t at = choice.count > 1 ? hd_seam_below(&worker->seam, (uint32_t)choice.count) : 0;
  for (size_t tried = 0; tried < choice.count; tried++) {
    hd_offer *offer = &choice.offers[at];
    if (++at == choice.count) at = 0;
    if (!hd_offer_try(worker, offer)) continue;
    chosen = offer;
    if (offer->kind != HD_OFFER_TIMER) break;
  }
  if (chosen) chosen->is_committed = true;
  return chosen;
}

// Ends a choice that was never posted. Gives HD_SUSPEND if nothing was chosen.
static hd_value conclude_now(hd_process *process, hd_choice choice, hd_offer *chosen) {
  hd_worker_unlock(process->worker);
  hd_value result = HD_SUSPEND;
  if (chosen)
    result = hd_pair_new(&process->machine.heap, hd_int(chosen - choice.offers),
                         hd_offer_result(chosen));
  for (size_t i = 0; i < choice.count; i++)
    if (&choice.offers[i] != chosen) hd_message_free(choice.offers[i].message);
  free(choice.offers);
  return result;
}

static void post_all(hd_worker *worker, hd_choice choice) {
  for (size_t i = 0; i < choice.count; i++) hd_offer_post(worker, &choice.offers[i]);
}

HD_PRIMITIVE(event_select) {
  hd_process *process = hd_process_of(machine);
  hd_choice choice = read_choice(process, process, arguments[0]);
  lock_subjects(process->worker, choice);
  hd_offer *chosen = commit_now(process->worker, choice);
  if (chosen) {
    process->has_place = false;
    return hd_process_proceed(process, conclude_now(process, choice, chosen));
  }
  post_all(process->worker, choice);
  process->choice = choice;
  process->pause = HD_PAUSE_SELECT;
  return hd_machine_wait(machine);
}

// The task of an Event.start is ready from the moment that its offer commits, although it has yet
// to run its mapping function. Otherwise what `poll` says would depend on the schedule.
static bool is_about_to_end(const hd_offer *offer) {
  if (offer->kind != HD_OFFER_OUTCOME && offer->kind != HD_OFFER_END) return false;
  const hd_process *process = hd_task_process(offer->task);
  if (!process) return false;
  uint32_t state = hd_process_state(process);
  return (state & HD_STATE_POSTED) && hd_state_generation(state) > 0;
}

HD_PRIMITIVE(event_poll) {
  hd_process *process = hd_process_of(machine);
  hd_choice choice = read_choice(process, process, arguments[0]);
  lock_subjects(process->worker, choice);
  hd_offer *chosen = commit_now(process->worker, choice);
  int64_t imminent = -1;
  for (size_t i = 0; i < choice.count && !chosen && imminent < 0; i++)
    if (is_about_to_end(&choice.offers[i])) imminent = (int64_t)i;
  hd_value result = conclude_now(process, choice, chosen);
  if (!chosen) result = hd_pair_new(&machine->heap, hd_int(-1), hd_int(imminent));
  return hd_process_proceed(process, result);
}

HD_PRIMITIVE(event_start) {
  hd_process *parent = hd_process_of(machine);
  hd_worker *worker = parent->worker;
  hd_process *child =
      hd_process_new(worker, parent, machine->image, hd_process_copy(parent, arguments[1]));
  child->choice = read_choice(parent, child, arguments[0]);
  child->pause = HD_PAUSE_POSTED;
  lock_subjects(worker, child->choice);
  if (commit_now(worker, child->choice)) {
    atomic_store(&child->state, hd_state_claimed(HD_STATE_POSTED));
    hd_worker_unlock(worker);
    hd_run_queue_add(worker, child);
  } else {
    post_all(worker, child->choice);
    atomic_store(&child->state, HD_STATE_POSTED | HD_STATE_WAITING);
    hd_worker_unlock(worker);
  }
  return hd_process_proceed(parent,
                            hd_heap_handle(&machine->heap, HD_KIND_HANDLE, &child->task.external));
}

HD_PRIMITIVE(event_committed) {
  hd_task *task = &hd_process_of(machine)->task;
  hd_value result = hd_message_open(&machine->heap, task->result);
  task->result = (hd_message){0};
  return result;
}

HD_PRIMITIVE(time_sleep) {
  hd_process *process = hd_process_of(machine);
  hd_worker *worker = process->worker;
  if (hd_int_of(arguments[0]) <= 0) return hd_process_yield(process);
  hd_offer *offer = hd_offer_init(&process->offer, process, HD_OFFER_TIMER);
  set_timer(worker, offer, hd_int_of(arguments[0]));
  hd_lock_acquire(&worker->timers.lock, worker->is_alone);
  hd_timers_add(&worker->timers, offer);
  return hd_wait_on_offer(process, &worker->timers.lock);
}

const hd_primitive hd_select_primitives[] = {
    {"eventSelect", "([branch]) ~> (Int, result)", 1, HD_EFFECTFUL, event_select,
     "Waits until exactly one branch commits."},
    {"eventPoll", "([branch]) ~> (Int, result)", 1, HD_EFFECTFUL, event_poll,
     "Commits a branch that is ready. Otherwise gives -1, with the position of a branch that is "
     "about to be ready, or -1."},
    {"eventStart", "([branch], () ~e~> a) ~> Task(a)", 2, HD_EFFECTFUL, event_start,
     "Posts the branches for a new child, which calls the function once one has committed."},
    {"eventCommitted", "([branch]) ~> (Int, result)", 1, HD_EFFECTFUL, event_committed,
     "What that child's branches gave. Passing them makes it hold their subjects while it waits."},
    {"timeSleep", "(Int) ~> ()", 1, HD_EFFECTFUL, time_sleep, "Waits for so many milliseconds."},
    {0},
};
