#include "sched/worker.h"

#include "sched/balance.h"
#include "sched/deadlock.h"
#include "sched/io/port.h"
#include "sched/io/request.h"
#include "sched/rest.h"
#include "sched/slice.h"
#include "sched/task.h"
#include "sched/wait.h"
#include "sched/watch.h"

enum {
  LONGEST_STREAK = 32, // slices in a row for one process, where nothing is waiting on the clock
  MOST_TIMERS = 4096,  // fired at one tick
  VIRTUAL_CALL = 20,   // nanoseconds of a simulated clock for each unit of fuel
  POLL_INTERVAL = 200 * HD_MICROSECOND,
};

// Gives whether any timer was set.
static bool fire_timers(hd_worker *worker) {
  hd_timers *timers = &worker->timers;
  hd_lock_acquire(&timers->lock, worker->is_alone);
  bool had_timers = timers->count > 0;
  int64_t now = had_timers ? hd_seam_now(&worker->seam) : 0;
  hd_offer *offer;
  for (int i = 0; i < MOST_TIMERS && (offer = hd_timers_take_due(timers, now)); i++)
    if (hd_offer_claim(worker, offer)) hd_run_queue_add(worker, offer->process);
  hd_lock_release(&timers->lock);
  return had_timers;
}

static bool has_stopped(const hd_worker *worker, hd_process *process) {
  hd_lock_acquire(&process->task.lock, worker->is_alone);
  bool has_ended = process->task.is_done || (hd_process_state(process) & HD_STATE_ENDING);
  hd_lock_release(&process->task.lock);
  return has_ended;
}

// The first time, main is cancelled so that its clean-ups run.
static void stop_main(hd_worker *worker, bool is_first_time, hd_run_end end) {
  hd_process *main = worker->scheduler->main;
  if (is_first_time && !has_stopped(worker, main))
    hd_process_cancel(worker, main, 0);
  else
    hd_scheduler_stop(worker->scheduler, end);
}

static void attend_to_host(hd_worker *worker) {
  hd_scheduler *scheduler = worker->scheduler;
  if (!atomic_load(&scheduler->needs_attention)) return;
  atomic_store(&scheduler->needs_attention, false);
  hd_lock_acquire(&scheduler->stalled.lock, worker->is_alone);
  hd_offers_wake(worker, &scheduler->stalled.offers, false);
  hd_lock_release(&scheduler->stalled.lock);
  if (atomic_load(&scheduler->is_admitted))
    hd_promise_settle(worker, scheduler->admitted, HD_OUTCOME_OK, (hd_message){HD_UNIT});
  if (atomic_load(&scheduler->is_draining))
    hd_promise_settle(worker, scheduler->drained, HD_OUTCOME_OK, (hd_message){HD_UNIT});
  unsigned interrupts = atomic_load(&scheduler->interrupts);
  if (interrupts) stop_main(worker, interrupts == 1, HD_RUN_INTERRUPTED);
}

static void poll_loop(hd_worker *worker) {
  int64_t now = hd_seam_real_now();
  if (now - worker->last_poll < POLL_INTERVAL) return;
  worker->last_poll = now;
  hd_poller_turn(worker->poller, false);
}

// All that is too dear to do at every switch. Gives whether something waits on the clock or on I/O.
static bool tick(hd_worker *worker) {
  atomic_store_explicit(&worker->running, 0, memory_order_relaxed); // Relaxed: only sampled
  hd_worker_look_around(worker);
  bool is_pressed = fire_timers(worker);
  if (worker->requests.first || worker->poller->watched) {
    is_pressed = true;
    poll_loop(worker);
    hd_ports_deliver(worker);
    hd_requests_deliver(worker);
  }
  attend_to_host(worker);
  hd_worker_queue_next(worker);
  if (worker->scheduler->options.host) hd_worker_be_watched(worker);
  return is_pressed;
}

static void find_work(hd_worker *worker) {
  // Relaxed: a hint.
  atomic_store_explicit(&worker->is_chatty, false, memory_order_relaxed);
  for (bool was_woken = false; !hd_scheduler_is_stopping(worker->scheduler); was_woken = true) {
    tick(worker);
    if (hd_run_queue_count(worker) || hd_balance_steal(worker, was_woken)) break;
    if (hd_worker_rest(worker, hd_deadlock_report)) continue;
    bool is_first_time = !atomic_exchange(&worker->scheduler->is_deadlocked, true);
    stop_main(worker, is_first_time, HD_RUN_FAILED);
  }
  worker->exchanges = 0;
  worker->last_tick = worker->last_probe = hd_seam_now(&worker->seam);
}

static hd_process *take_turns(hd_worker *worker, hd_process *again) {
  if (again && again->pause == HD_PAUSE_PREEMPTED && hd_run_queue_count(worker))
    hd_machine_set_aside(&again->machine);
  return hd_run_queue_turn(worker, again);
}

// One line of work may keep its worker for several slices, unless the worker has deadlines to meet.
// That is a process that computes and has woken no other, or a chain in which each has woken the
// next and then waited. So a heap stays in the cache, and a tree of forks is not opened breadth
// first.
static void work(hd_worker *worker) {
  hd_process *again = NULL;
  int64_t used = 0;
  int streak = 0;
  while (!hd_scheduler_is_stopping(worker->scheduler)) {
    bool may_stay =
        again ? again->pause == HD_PAUSE_PREEMPTED && !worker->next : worker->next != NULL;
    if (may_stay && !again) {
      again = worker->next;
      worker->next = NULL;
    }
    hd_worker_queue_next(worker);
    bool is_tick = used >= HD_SLICE_FUEL;
    if (is_tick && tick(worker)) may_stay = false;
    streak = may_stay && streak < LONGEST_STREAK ? streak + 1 : 0;
    hd_process *process = streak ? again : take_turns(worker, again);
    if (is_tick) {
      hd_balance_share(worker, used);
      used = 0;
    }
    again = process ? hd_slices_run(worker, process, &used) : NULL;
    if (!process) find_work(worker);
  }
  if (again) hd_run_queue_add(worker, again);
}

// Slices of every order of size are equally likely, and any ready process may be next.
static void simulate(hd_worker *worker) {
  hd_seam *seam = &worker->seam;
  while (!hd_scheduler_is_stopping(worker->scheduler)) {
    tick(worker);
    hd_process *process = hd_run_queue_turn(worker, NULL);
    if (!process) {
      find_work(worker);
      continue;
    }
    int64_t slice = 1 + hd_seam_below(seam, HD_SLICE_FUEL >> hd_seam_below(seam, 13));
    int64_t fuel = slice;
    if (hd_process_run(worker, process, &fuel)) hd_run_queue_add(worker, process);
    int64_t spent = (slice - fuel + HD_SWITCH_FUEL) * VIRTUAL_CALL;
    if (seam->virtual_time < HD_NEVER - spent) seam->virtual_time += spent;
  }
}

void *hd_worker_main(void *context) {
  hd_worker *worker = context;
  hd_worker_look_around(worker);
  (worker->seam.is_simulated ? simulate : work)(worker);
  hd_worker_queue_next(worker);
  return NULL;
}
