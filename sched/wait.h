// How a wait begins and how it ends. tests/models/select.pml is a model of this protocol.
//
//  1. A primitive locks the subjects of its offers, finds none ready, posts them all, and returns
//     with the locks still held.
//  2. Once the machine has stopped, the worker marks the process as waiting and unlocks. Unlocking
//     sooner would let another worker run a machine that is still running here.
//  3. Whoever can satisfy an offer, or cancels the process, *claims* the wait by changing the state
//     word. One claim succeeds. Whoever fails drops the offer and looks for another.
//  4. The process withdraws its other offers before it runs again.
//
// `worker` is always the caller's.
#pragma once

#include "sched/run_queue.h"

static inline uint32_t hd_state_generation(uint32_t state) { return state / HD_STATE_GENERATION; }

static inline uint32_t hd_state_claimed(uint32_t state) {
  return (state & ~(uint32_t)(HD_STATE_WAITING | HD_STATE_SHIELDED)) + HD_STATE_GENERATION;
}

// Fails, and refreshes `*seen`, if another worker has changed the state.
static inline bool hd_state_change(const hd_worker *worker, hd_process *process, uint32_t *seen,
                                   uint32_t state) {
  if (!worker->is_alone) return atomic_compare_exchange_strong(&process->state, seen, state);
  // Relaxed: the mutex under which another worker is woken orders this before all that it does.
  atomic_store_explicit(&process->state, state, memory_order_relaxed);
  return true;
}

static inline hd_offer *hd_offer_at(hd_link *link) { return HD_CONTAINER(link, hd_offer, link); }

// Under its subject's lock, a posted offer's process is waiting unless the generation has moved on.
static inline bool hd_offer_is_live(const hd_offer *offer) {
  return hd_state_generation(hd_process_state(offer->process)) == offer->generation;
}

// Step 3, under the subject's lock. On success the caller fills in the offer and readies its
// process.
static inline bool hd_offer_claim(const hd_worker *worker, hd_offer *offer) {
  uint32_t state = hd_process_state(offer->process);
  do {
    if (hd_state_generation(state) != offer->generation) return false;
  } while (!hd_state_change(worker, offer->process, &state, hd_state_claimed(state)));
  offer->is_committed = true;
  return true;
}

// Takes offers off the list until it claims one. NULL if it cannot.
static inline hd_offer *hd_offers_claim(const hd_worker *worker, hd_list *offers) {
  for (hd_link *link; (link = hd_list_take(offers));)
    if (hd_offer_claim(worker, hd_offer_at(link))) return hd_offer_at(link);
  return NULL;
}

// Ends the wait of every live offer of the list.
void hd_offers_wake(hd_worker *worker, hd_list *offers, bool is_refused);

// The caller sets the subject, and any message.
static inline hd_offer *hd_offer_init(hd_offer *offer, hd_process *process, hd_offer_kind kind) {
  uint32_t generation = hd_state_generation(hd_process_state(process));
  if (offer == &process->offer) process->has_place = false;
  *offer = (hd_offer){.process = process, .generation = generation, .kind = kind};
  return offer;
}

// Step 1 for the process's one offer, which is posted under `lock`. A primitive returns the result.
static inline hd_value hd_wait_on_offer(hd_process *process, hd_lock *lock) {
  process->worker->held[0] = lock;
  process->worker->held_count = 1;
  process->pause = HD_PAUSE_OFFER;
  return hd_machine_wait(&process->machine);
}

static inline void hd_worker_unlock(hd_worker *worker) {
  for (size_t i = 0; i < worker->held_count; i++) hd_lock_release(worker->held[i]);
  worker->held_count = 0;
}

// Step 2. After true the process is no longer the caller's. False if a cancellation came first.
static inline bool hd_wait_publish(hd_worker *worker, hd_process *process, bool is_shielded) {
  uint32_t bits = HD_STATE_WAITING | (is_shielded ? HD_STATE_SHIELDED : 0);
  uint32_t state = hd_process_state(process);
  bool is_refused;
  do is_refused = (state & HD_STATE_CANCELLED) && !is_shielded;
  while (!hd_state_change(worker, process, &state,
                          is_refused ? hd_state_claimed(state) : state | bits));
  hd_worker_unlock(worker);
  return !is_refused;
}

// Asks a process to stop, and ends its wait unless that is shielded. `reason` is 0 or
// HD_STATE_FLOODED. It does nothing to one that has ended.
void hd_process_cancel(hd_worker *worker, hd_process *process, uint32_t reason);

// A primitive returns this to give unit after the other ready processes have had a turn.
static inline hd_value hd_process_yield(hd_process *process) {
  process->pause = HD_PAUSE_YIELDED;
  return hd_machine_wait(&process->machine);
}

// A primitive that has touched something shared returns its result through this. On real threads
// another process could get in at that point, so a simulation sometimes lets one.
hd_value hd_process_interleave(hd_process *process, hd_value result);
static inline hd_value hd_process_proceed(hd_process *process, hd_value result) {
  if (HD_LIKELY(!process->worker->seam.is_simulated)) return result;
  return hd_process_interleave(process, result);
}
