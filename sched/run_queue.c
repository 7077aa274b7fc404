#include "sched/run_queue.h"

enum { MOST_STOLEN = 256, SIMULATED_CANDIDATES = 64 };

static hd_process *process_at(hd_link *link) { return HD_CONTAINER(link, hd_process, queue_link); }

// The queue's lock orders all these relaxed accesses. Readers without it take them as hints.
static inline void enter(hd_worker *owner, hd_process *process) {
  hd_list_append(&owner->queue.processes, &process->queue_link);
  atomic_store_explicit(&process->queued_at, owner->index + 1, memory_order_relaxed);
  atomic_store_explicit(&owner->queue.count, hd_run_queue_count(owner) + 1, memory_order_relaxed);
}

static inline void leave(hd_worker *owner, hd_process *process) {
  hd_list_remove(&owner->queue.processes, &process->queue_link);
  owner->queue.taken++;
  atomic_store_explicit(&process->queued_at, 0, memory_order_relaxed);
  atomic_store_explicit(&owner->queue.count, hd_run_queue_count(owner) - 1, memory_order_relaxed);
}

void hd_run_queue_add(hd_worker *worker, hd_process *process) {
  hd_lock_acquire(&worker->queue.lock, worker->is_alone);
  enter(worker, process);
  hd_lock_release(&worker->queue.lock);
}

static hd_link *choose_by_seed(hd_worker *worker) {
  size_t count = hd_run_queue_count(worker);
  uint32_t candidates = count < SIMULATED_CANDIDATES ? count : SIMULATED_CANDIDATES;
  hd_link *link = worker->queue.processes.first;
  for (uint32_t skip = hd_seam_below(&worker->seam, candidates); skip; skip--) link = link->next;
  return link;
}

hd_process *hd_run_queue_turn(hd_worker *worker, hd_process *again) {
  if (!hd_run_queue_count(worker)) return again;
  hd_lock_acquire(&worker->queue.lock, worker->is_alone);
  if (again) enter(worker, again);
  hd_link *link = worker->queue.processes.first;
  if (HD_UNLIKELY(worker->seam.is_simulated)) link = choose_by_seed(worker);
  if (link) leave(worker, process_at(link));
  hd_lock_release(&worker->queue.lock);
  return link ? process_at(link) : NULL;
}

bool hd_run_queue_pull(hd_worker *worker, hd_process *process) {
  uint16_t place = atomic_load_explicit(&process->queued_at, memory_order_relaxed);
  if (!place) return false;
  hd_worker *owner = &worker->scheduler->workers[place - 1];
  hd_lock_acquire(&owner->queue.lock, worker->is_alone);
  bool is_there = atomic_load_explicit(&process->queued_at, memory_order_relaxed) == place &&
                  process->pause == HD_PAUSE_FRESH;
  if (is_there) leave(owner, process);
  hd_lock_release(&owner->queue.lock);
  return is_there;
}

bool hd_run_queue_steal(hd_worker *worker, hd_worker *victim) {
  if (!hd_run_queue_count(victim)) return false;
  hd_process *stolen[MOST_STOLEN];
  hd_lock_acquire(&victim->queue.lock, worker->is_alone);
  size_t count = (hd_run_queue_count(victim) + 1) / 2;
  if (count > MOST_STOLEN) count = MOST_STOLEN;
  for (size_t i = 0; i < count; i++) {
    stolen[i] = process_at(victim->queue.processes.first);
    leave(victim, stolen[i]);
  }
  hd_lock_release(&victim->queue.lock);

  hd_lock_acquire(&worker->queue.lock, worker->is_alone);
  for (size_t i = 0; i < count; i++) enter(worker, stolen[i]);
  hd_lock_release(&worker->queue.lock);
  hd_count_add(&worker->statistics.steals, count > 0);
  hd_count_add(&worker->statistics.moved, count);
  return count > 0;
}
