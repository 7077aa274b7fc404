#include "sched/watch.h"

#include "sched/io/request.h"
#include "sched/rest.h"
#include "sched/run_queue.h"

#include <time.h>

enum { PROBE_INTERVAL = HD_MILLISECOND, ARRIVAL_POLL = 20 * HD_MICROSECOND };

// Timing each process's wait in the queue would cost two readings of the clock at every switch. A
// probe instead notes how many must leave before the one at the back has, and ticks look for that.
static void probe_queue(hd_worker *worker) {
  hd_queue_probe *probe = &worker->probe;
  int64_t now = hd_seam_now(&worker->seam);
  if (!probe->is_open && now - probe->start < PROBE_INTERVAL) return;
  hd_lock_acquire(&worker->queue.lock, worker->is_alone);
  uint64_t taken = worker->queue.taken;
  if (!probe->is_open) *probe = (hd_queue_probe){true, now, taken + hd_run_queue_count(worker)};
  hd_lock_release(&worker->queue.lock);
  if (taken < probe->goal) return;
  probe->is_open = false;
  hd_durations_add(&worker->statistics.delays, (now - probe->start) / HD_MICROSECOND);
}

static void count_collections(hd_statistics *statistics) {
  hd_collection_counts counts = hd_collection_counts_take();
  hd_count_add(&statistics->minor_collections, counts.minor);
  hd_count_add(&statistics->major_collections, counts.major);
  hd_count_add(&statistics->survived_bytes, counts.survived_bytes);
}

void hd_worker_be_watched(hd_worker *worker) {
  hd_scheduler *scheduler = worker->scheduler;
  hd_count_add(&worker->statistics.ticks, 1);
  count_collections(&worker->statistics);
  probe_queue(worker);
  if (HD_LIKELY(!atomic_load(&scheduler->is_pausing))) return;
  atomic_fetch_add(&scheduler->paused, 1);
  pthread_mutex_lock(&scheduler->gate);
  atomic_fetch_sub(&scheduler->paused, 1);
  pthread_mutex_unlock(&scheduler->gate);
}

static void open_gate(hd_scheduler *scheduler) {
  atomic_store(&scheduler->is_pausing, false);
  pthread_mutex_unlock(&scheduler->gate);
}

// A sleeper needs the scheduler's mutex to get up, so a pause keeps that, and wakes nobody.
bool hd_scheduler_pause(hd_scheduler *scheduler, int64_t patience) {
  int64_t deadline = hd_seam_real_now() + patience;
  pthread_mutex_lock(&scheduler->gate);
  atomic_store(&scheduler->is_pausing, true);
  for (;;) {
    pthread_mutex_lock(&scheduler->mutex);
    bool is_over = hd_scheduler_is_stopping(scheduler);
    unsigned still = atomic_load(&scheduler->sleeping) + atomic_load(&scheduler->paused);
    if (!is_over && still == scheduler->worker_count) return true;
    pthread_mutex_unlock(&scheduler->mutex);
    if (is_over || hd_seam_real_now() >= deadline) break;
    nanosleep(&(struct timespec){0, ARRIVAL_POLL}, NULL);
  }
  open_gate(scheduler);
  return false;
}

void hd_scheduler_unpause(hd_scheduler *scheduler) {
  pthread_mutex_unlock(&scheduler->mutex);
  open_gate(scheduler);
}

void hd_scheduler_count(const hd_scheduler *scheduler, hd_statistics *total) {
  for (uint32_t i = 0; i < scheduler->worker_count; i++)
    hd_statistics_add(total, &scheduler->workers[i].statistics);
}

static bool has_work_in_pool(const hd_worker *worker) {
  const hd_list *requests = &worker->requests;
  for (hd_link *link = requests->first; link; link = hd_list_after(requests, link))
    if (HD_CONTAINER(link, hd_request, link)->class->work) return true;
  return false;
}

bool hd_scheduler_is_idle(hd_scheduler *scheduler) {
  pthread_mutex_lock(&scheduler->mutex);
  bool is_idle = atomic_load(&scheduler->sleeping) == scheduler->worker_count;
  for (uint32_t i = 0; is_idle && i < scheduler->worker_count; i++)
    is_idle = !has_work_in_pool(&scheduler->workers[i]);
  pthread_mutex_unlock(&scheduler->mutex);
  return is_idle;
}
