// A message costs a few nanoseconds between processes of a worker that is alone, and a hundred when
// its channel's cache line must cross to another core. So processes that do little but pass
// messages are fastest together, and a worker whose last tick was of that kind is *chatty*.
//
// A chatty worker is left in peace, except that now and then it probes: it wakes a thief anyway. If
// its processes are in groups that have little to say to each other, the thief keeps what it took.
// If not, each is woken back to the others, and the thief runs dry and sleeps. A probe costs
// a lone worker dearly while it lasts, so each one in vain doubles the time until the next.
#include "sched/balance.h"

#include "sched/rest.h"
#include "sched/run_queue.h"

enum {
  CHATTY_FUEL = 64,    // for each exchange, at most
  CHATTY_ALONE = 60,   // nanoseconds for each exchange, at most
  CHATTY_SHARED = 250, // the same while workers contend
  PROBE_INTERVAL = 4 * HD_MILLISECOND,
  MOST_DOUBLINGS = 5,
};

static bool may_probe(hd_worker *worker, int64_t now) {
  if (now - worker->last_probe < (int64_t)PROBE_INTERVAL << worker->vain_probes) return false;
  if (!worker->is_alone)
    worker->vain_probes = 0;
  else if (worker->vain_probes < MOST_DOUBLINGS)
    worker->vain_probes++;
  return true;
}

void hd_balance_share(hd_worker *worker, int64_t fuel) {
  if (worker->scheduler->worker_count == 1) return;
  int64_t now = hd_seam_now(&worker->seam);
  int64_t exchanges = worker->exchanges;
  bool is_chatty =
      fuel < exchanges * CHATTY_FUEL &&
      now - worker->last_tick < exchanges * (worker->is_alone ? CHATTY_ALONE : CHATTY_SHARED);
  worker->exchanges = 0;
  worker->last_tick = now;
  // Relaxed: a hint.
  atomic_store_explicit(&worker->is_chatty, is_chatty, memory_order_relaxed);

  if (!hd_run_queue_count(worker)) return;
  if (is_chatty && !may_probe(worker, now)) return;
  worker->last_probe = now;
  hd_worker_wake_another(worker);
}

bool hd_balance_steal(hd_worker *worker, bool was_woken) {
  const hd_scheduler *scheduler = worker->scheduler;
  uint32_t count = scheduler->worker_count;
  if (count == 1) return false;
  uint32_t first = hd_seam_below(&worker->seam, count);
  for (uint32_t i = 0; i < count; i++) {
    hd_worker *victim = &scheduler->workers[(first + i) % count];
    if (victim == worker) continue;
    // Relaxed: a hint.
    if (!was_woken && atomic_load_explicit(&victim->is_chatty, memory_order_relaxed)) continue;
    if (hd_run_queue_steal(worker, victim)) return true;
  }
  return false;
}
