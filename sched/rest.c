#include "sched/rest.h"

#include "sched/io/poller.h"
#include "sched/io/request.h"

#include <errno.h>
#include <signal.h>
#include <sys/timerfd.h>
#include <unistd.h>

static void on_alarm(uv_poll_t *alarm, int status, int events) {
  (void)status, (void)events;
  hd_worker *worker = HD_CONTAINER(alarm, hd_worker, alarm);
  uint64_t expiries;
  if (read(worker->alarm_descriptor, &expiries, sizeof expiries) > 0) worker->alarm_time = HD_NEVER;
}

static void close_handle(uv_handle_t *handle, void *context) {
  (void)context;
  if (!uv_is_closing(handle)) uv_close(handle, NULL);
}

void hd_worker_close(hd_worker *worker) {
  if (worker->poller) hd_poller_close(worker->poller);
  uv_walk(&worker->loop, close_handle, NULL);
  uv_run(&worker->loop, UV_RUN_DEFAULT);
  HD_ASSERT(!uv_loop_close(&worker->loop), "a loop is still in use");
  if (worker->alarm_descriptor >= 0) close(worker->alarm_descriptor);
}

int hd_worker_open(hd_worker *worker) {
  int error = uv_loop_init(&worker->loop);
  // When it fails, an older libuv leaves this open, and a daemon would lose one at each try.
  if (error && uv_backend_fd(&worker->loop) > STDERR_FILENO) close(uv_backend_fd(&worker->loop));
  if (error) return error;
  worker->alarm_time = HD_NEVER;
  worker->alarm_descriptor = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
  if (worker->alarm_descriptor < 0) error = uv_translate_sys_error(errno);
  if (!error) error = uv_async_init(&worker->loop, &worker->bell, NULL);
  if (!error) error = uv_poll_init(&worker->loop, &worker->alarm, worker->alarm_descriptor);
  if (!error) error = uv_poll_start(&worker->alarm, UV_READABLE, on_alarm);
  if (!error && !(worker->poller = hd_poller_open(&worker->loop)))
    error = uv_translate_sys_error(errno);
  if (error) hd_worker_close(worker);
  return error;
}

// An alarm that is set too early is left alone: it costs one needless turn, not a call each sleep.
static void set_alarm(hd_worker *worker, int64_t time) {
  if (time >= worker->alarm_time) return;
  struct itimerspec setting = {.it_value = {time / HD_SECOND, time % HD_SECOND}};
  timerfd_settime(worker->alarm_descriptor, TFD_TIMER_ABSTIME, &setting, NULL);
  worker->alarm_time = time;
}

// Under the mutex.
static void set_rest(hd_worker *worker, hd_rest rest) {
  hd_scheduler *scheduler = worker->scheduler;
  int sleeping = (rest != HD_REST_AWAKE) - (worker->rest != HD_REST_AWAKE);
  int dormant = (rest == HD_REST_DORMANT) - (worker->rest == HD_REST_DORMANT);
  worker->rest = rest;
  atomic_fetch_add(&scheduler->sleeping, (unsigned)sleeping);
  atomic_fetch_add(&scheduler->dormant, (unsigned)dormant);
}

// Under the mutex, when every other worker is asleep.
static bool can_anything_happen(hd_scheduler *scheduler) {
  if (scheduler->stalled.offers.first) return true;
  bool awaits_host = scheduler->drained->offers.first || scheduler->admitted->offers.first;
  if (scheduler->options.host && awaits_host) return true;
  int64_t port_offers = 0;
  for (uint32_t i = 0; i < scheduler->worker_count; i++) {
    const hd_worker *worker = &scheduler->workers[i];
    if (worker->timers.count || hd_requests_are_awaited(worker)) return true;
    port_offers += worker->port_offers;
  }
  return port_offers > 0;
}

static bool is_last_awake(const hd_scheduler *scheduler) {
  return atomic_load(&scheduler->sleeping) == scheduler->worker_count - 1;
}

// Under the mutex. A dormant worker must not stir while another may be alone; that one will see
// the host's news at its next tick.
static bool may_get_up(const hd_worker *worker) {
  const hd_scheduler *scheduler = worker->scheduler;
  if (worker->rest != HD_REST_DORMANT || hd_scheduler_is_stopping(scheduler)) return true;
  return atomic_load(&scheduler->needs_attention) &&
         atomic_load(&scheduler->sleeping) == scheduler->worker_count;
}

static void sleep_in_loop(hd_worker *worker, int64_t deadline) {
  hd_scheduler *scheduler = worker->scheduler;
  bool is_dormant = deadline == HD_NEVER && !worker->requests.first && !worker->poller->watched;
  set_rest(worker, is_dormant ? HD_REST_DORMANT : HD_REST_NAPPING);
  hd_count_add(&worker->statistics.sleeps, 1);
  do {
    pthread_mutex_unlock(&scheduler->mutex);
    set_alarm(worker, deadline);
    hd_poller_turn(worker->poller, true);
    pthread_mutex_lock(&scheduler->mutex);
  } while (!may_get_up(worker));
  set_rest(worker, HD_REST_AWAKE);
}

// Virtual time jumps over a sleep, unless the real world may answer first.
static void sleep_simulated(hd_worker *worker, int64_t deadline) {
  hd_seam *seam = &worker->seam;
  if (deadline != HD_NEVER && !worker->port_offers && !hd_requests_are_awaited(worker)) {
    if (deadline > seam->virtual_time) seam->virtual_time = deadline;
    return;
  }
  int64_t start = hd_seam_real_now();
  int64_t left = deadline - seam->virtual_time;
  sleep_in_loop(worker, deadline == HD_NEVER || left > HD_NEVER - start ? HD_NEVER : start + left);
  seam->virtual_time += hd_seam_real_now() - start;
}

bool hd_worker_rest(hd_worker *worker, void (*on_deadlock)(hd_scheduler *scheduler)) {
  hd_scheduler *scheduler = worker->scheduler;
  hd_lock_acquire(&worker->timers.lock, worker->is_alone);
  int64_t deadline = hd_timers_earliest(&worker->timers);
  hd_lock_release(&worker->timers.lock);

  pthread_mutex_lock(&scheduler->mutex);
  bool has_news = hd_scheduler_is_stopping(scheduler) || atomic_load(&scheduler->needs_attention);
  bool is_stuck = !has_news && is_last_awake(scheduler) && !can_anything_happen(scheduler);
  if (is_stuck)
    on_deadlock(scheduler);
  else if (!has_news)
    (worker->seam.is_simulated ? sleep_simulated : sleep_in_loop)(worker, deadline);
  pthread_mutex_unlock(&scheduler->mutex);
  hd_worker_look_around(worker);
  return !is_stuck;
}

void hd_worker_wake_another(hd_worker *worker) {
  hd_scheduler *scheduler = worker->scheduler;
  if (!atomic_load(&scheduler->sleeping)) return;
  worker->is_alone = false;
  hd_worker *sleeper = NULL;
  pthread_mutex_lock(&scheduler->mutex);
  for (uint32_t i = 0; i < scheduler->worker_count && !sleeper; i++)
    if (scheduler->workers[i].rest != HD_REST_AWAKE) sleeper = &scheduler->workers[i];
  if (sleeper) set_rest(sleeper, HD_REST_AWAKE);
  pthread_mutex_unlock(&scheduler->mutex);
  if (!sleeper) return;
  hd_count_add(&worker->statistics.wake_ups, 1);
  uv_async_send(&sleeper->bell);
}

void hd_worker_look_around(hd_worker *worker) {
  const hd_scheduler *scheduler = worker->scheduler;
  worker->is_alone = atomic_load(&scheduler->dormant) == scheduler->worker_count - 1;
}

void hd_scheduler_notify(hd_scheduler *scheduler) {
  atomic_store(&scheduler->needs_attention, true);
  uv_async_send(&scheduler->workers[0].bell);
}

static void stop(hd_scheduler *scheduler, hd_run_end end, int status) {
  pthread_mutex_lock(&scheduler->mutex);
  bool is_first = !atomic_exchange(&scheduler->is_stopping, true);
  if (is_first) scheduler->run = (hd_run){end, status, {HD_UNIT}};
  pthread_mutex_unlock(&scheduler->mutex);
  if (!is_first) return;
  for (uint32_t i = 0; i < scheduler->worker_count; i++) uv_async_send(&scheduler->workers[i].bell);
  hd_output_finish(&scheduler->output);
}

void hd_scheduler_stop(hd_scheduler *scheduler, hd_run_end end) {
  stop(scheduler, end, end == HD_RUN_INTERRUPTED ? 128 + SIGINT : end == HD_RUN_FAILED);
}

void hd_scheduler_exit(hd_scheduler *scheduler, int status) {
  stop(scheduler, HD_RUN_EXITED, status);
}
