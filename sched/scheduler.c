#include "sched/scheduler.h"

#include "runtime/show.h"
#include "sched/channel.h"
#include "sched/family.h"
#include "sched/inspect/metrics.h"
#include "sched/inspect/registry.h"
#include "sched/io/child.h"
#include "sched/io/conduit.h"
#include "sched/io/file.h"
#include "sched/io/host.h"
#include "sched/io/log.h"
#include "sched/io/net.h"
#include "sched/io/os.h"
#include "sched/io/request.h"
#include "sched/io/spawn.h"
#include "sched/io/transfer.h"
#include "sched/json/json.h"
#include "sched/mailbox.h"
#include "sched/nano/batch.h"
#include "sched/nano/endpoint.h"
#include "sched/nano/exchange.h"
#include "sched/nano/frame.h"
#include "sched/nano/socket.h"
#include "sched/place.h"
#include "sched/quota.h"
#include "sched/rest.h"
#include "sched/run_queue.h"
#include "sched/select.h"
#include "sched/slice.h"
#include "sched/task.h"
#include "sched/wait.h"
#include "sched/worker.h"
#include "sched/world.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

const hd_primitive *const hd_scheduler_primitives[] = {
    hd_batch_primitives,
    hd_channel_primitives,
    hd_child_primitives,
    hd_family_primitives,
    hd_file_primitives,
    hd_host_primitives,
    hd_json_read_primitives,
    hd_json_write_primitives,
    hd_log_primitives,
    hd_mailbox_primitives,
    hd_metric_primitives,
    hd_nano_endpoint_primitives,
    hd_nano_exchange_primitives,
    hd_nano_socket_primitives,
    hd_net_primitives,
    hd_os_primitives,
    hd_place_primitives,
    hd_port_primitives,
    hd_remote_frame_primitives,
    hd_select_primitives,
    hd_slice_primitives,
    hd_task_primitives,
    hd_transfer_primitives,
    hd_world_primitives,
    NULL,
};

enum { FIRST_HELD_CAPACITY = 8 };

size_t hd_scheduler_default_memory_limit(void) {
  return hd_quota_usable_memory(hd_quota_read("")) / 4;
}

static uint32_t count_workers(const hd_scheduler_options *options) {
  if (options->is_simulated) return 1;
  uint32_t count = options->workers ? options->workers : hd_quota_usable_cpus(hd_quota_read(""));
  return count < HD_MAX_WORKERS ? count : HD_MAX_WORKERS;
}

static void prepare_os_process(void) {
  // libuv aborts on some failed allocations. Ours say what happened.
  uv_replace_allocator(hd_memory_allocate, hd_memory_resize, hd_memory_zeroed, free);
  // A failed write is then an error that names its cause.
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);
  hd_spawn_raise_own_limit();
}

static void *allocate_lines(size_t bytes) {
  void *block = aligned_alloc(HD_CACHE_LINE, bytes);
  if (!block) hd_memory_exhausted(bytes);
  return memset(block, 0, bytes);
}

static int add_worker(hd_scheduler *scheduler) {
  const hd_scheduler_options *options = &scheduler->options;
  hd_worker *worker = &scheduler->workers[scheduler->worker_count];
  int error = hd_worker_open(worker);
  if (error) return error;
  worker->scheduler = scheduler;
  worker->index = scheduler->worker_count++;
  worker->seam = options->is_simulated ? hd_seam_simulated(options->seed) : hd_seam_real();
  worker->held_capacity = FIRST_HELD_CAPACITY;
  worker->held = hd_memory_allocate(FIRST_HELD_CAPACITY * sizeof(hd_lock *));
  return 0;
}

hd_scheduler *hd_scheduler_new(const hd_scheduler_options *options) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, prepare_os_process);
  uint32_t count = count_workers(options);
  hd_scheduler *scheduler = allocate_lines(sizeof *scheduler);
  scheduler->options = *options;
  scheduler->workers = allocate_lines(count * sizeof(hd_worker));
  scheduler->input =
      &hd_conduit_new(STDIN_FILENO, hd_conduit_kind_of(STDIN_FILENO), "standard input")->port;
  scheduler->drained = hd_promise_new();
  scheduler->admitted = hd_promise_new();
  scheduler->registry = options->host ? options->host->registry : hd_registry_new(NULL);
  pthread_mutex_init(&scheduler->mutex, NULL);
  pthread_mutex_init(&scheduler->gate, NULL);
  hd_output_init(&scheduler->output, options->capture);
  while (scheduler->worker_count < count) {
    int error = add_worker(scheduler);
    if (!error) continue;
    if (!options->host)
      fprintf(stderr, "heddle: cannot make the event loop of worker %u of %u: %s\n",
              scheduler->worker_count + 1, count, uv_strerror(error));
    hd_scheduler_free(scheduler);
    errno = -error;
    return NULL;
  }
  return scheduler;
}

void hd_scheduler_free(hd_scheduler *scheduler) {
  for (uint32_t i = 0; i < scheduler->worker_count; i++) scheduler->workers[i].is_alone = true;
  hd_processes_drop(scheduler);
  for (uint32_t i = 0; i < scheduler->worker_count; i++) {
    hd_worker *worker = &scheduler->workers[i];
    hd_requests_abandon(worker);
    hd_worker_close(worker);
    hd_timers_free(&worker->timers);
    hd_buffer_free(&worker->spare_input);
    free(worker->held);
  }
  hd_external_release(&scheduler->input->pinned.external);
  hd_external_release(&scheduler->drained->external);
  hd_external_release(&scheduler->admitted->external);
  if (!scheduler->options.host) hd_registry_free(scheduler->registry);
  hd_output_free(&scheduler->output);
  pthread_mutex_destroy(&scheduler->mutex);
  pthread_mutex_destroy(&scheduler->gate);
  free(scheduler->workers);
  free(scheduler);
}

// In this order, so that a stop in between is not half undone.
static void reopen(hd_scheduler *scheduler) {
  hd_output_begin(&scheduler->output);
  atomic_store(&scheduler->is_stopping, false);
}

static void begin_run(hd_scheduler *scheduler, hd_image *image, hd_value main) {
  // What an earlier run did not wait for, this one does not either.
  for (hd_process *process = NULL; (process = hd_process_after(scheduler, process));)
    process->role = HD_ROLE_ORDINARY;
  // A host runs a scheduler once, and may have stopped it already.
  if (!scheduler->options.host) reopen(scheduler);
  atomic_store(&scheduler->is_deadlocked, false);
  atomic_store(&scheduler->interrupts, 0);
  atomic_store(&scheduler->holds, 1);
  scheduler->main = hd_process_new(scheduler->workers, NULL, image, (hd_message){main});
  scheduler->main->role = HD_ROLE_MAIN;
  hd_run_queue_add(scheduler->workers, scheduler->main);
}

// Gives how many started. They inherit a mask of every signal, since none may arrive on a fibre.
static uint32_t start_workers(hd_scheduler *scheduler) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  uint32_t started = 0;
  int error = 0;
  for (; started < scheduler->worker_count; started++) {
    hd_worker *worker = &scheduler->workers[started];
    if ((error = pthread_create(&worker->thread, NULL, hd_worker_main, worker))) break;
  }
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  if (error) {
    hd_buffer text = {0};
    hd_buffer_format(&text, "heddle: cannot start worker %u of %u: %s\n", started + 1,
                     scheduler->worker_count, strerror(error));
    hd_output_report(&scheduler->output, &text);
    hd_scheduler_stop(scheduler, HD_RUN_FAILED);
  }
  return started;
}

// A daemon should outlast a full disk, or the reader of its output.
static void face_lost_output(hd_scheduler *scheduler) {
  hd_host *host = scheduler->options.host;
  if (!host) {
    hd_scheduler_exit(scheduler, 0);
    return;
  }
  host->on_lost_output(host, scheduler->output.error);
  scheduler->output.error = 0;
}

// Until the run stops and the buffer is empty.
static void write_output(hd_scheduler *scheduler) {
  for (bool was_full; hd_output_take(&scheduler->output, &was_full);) {
    if (was_full) hd_scheduler_notify(scheduler);
    hd_output_write(&scheduler->output);
    if (scheduler->output.error) face_lost_output(scheduler);
  }
}

// A closed pipe means that the reader has all that it wants. Any other error has lost output.
static void judge_output(hd_scheduler *scheduler, hd_run *run) {
  int error = scheduler->output.error;
  scheduler->output.error = 0;
  if (!error || error == EPIPE) return;
  fprintf(stderr, "heddle: cannot write to standard output: %s\n", strerror(error));
  hd_message_free(run->value);
  *run = (hd_run){HD_RUN_FAILED, 1, {HD_UNIT}};
}

static void work_until_stopped(hd_scheduler *scheduler) {
  uint32_t started = start_workers(scheduler);
  write_output(scheduler);
  for (uint32_t i = 0; i < started; i++) pthread_join(scheduler->workers[i].thread, NULL);
  write_output(scheduler);
}

hd_run hd_scheduler_run(hd_scheduler *scheduler, hd_image *image, hd_value main) {
  begin_run(scheduler, image, main);
  work_until_stopped(scheduler);
  hd_run run = scheduler->run;
  hd_task *task = &scheduler->main->task;
  if (run.end == HD_RUN_RETURNED) {
    run.value = task->result;
    task->result = (hd_message){0};
  }
  hd_external_release(&task->external);
  scheduler->main = NULL;
  judge_output(scheduler, &run);
  return run;
}

// Makes angels of the roots, of the main one or of all, and cancels them. Gives how many.
static size_t cancel_roots(hd_scheduler *scheduler, bool is_main_only) {
  size_t count = 0;
  for (hd_process *process = NULL; (process = hd_process_after(scheduler, process));) {
    if (process->parent) continue;
    bool is_chosen = !is_main_only || process->role == HD_ROLE_MAIN;
    process->role = is_chosen ? HD_ROLE_ANGEL : HD_ROLE_ORDINARY;
    if (is_chosen) hd_process_cancel(scheduler->workers, process, 0);
    count += is_chosen;
  }
  return count;
}

// Main goes first, since its clean-ups may need the detached processes. With no main to cancel, a
// deadlock is taken as a second one is: it ends the run.
bool hd_scheduler_wind_up(hd_scheduler *scheduler) {
  for (int round = 0; round < 2; round++) {
    size_t count = cancel_roots(scheduler, round == 0);
    if (!count) continue;
    atomic_store(&scheduler->holds, count);
    atomic_store(&scheduler->is_deadlocked, true);
    reopen(scheduler);
    work_until_stopped(scheduler);
    if (atomic_load(&scheduler->holds)) return false;
  }
  return true;
}

void hd_scheduler_halt(hd_scheduler *scheduler) {
  hd_scheduler_stop(scheduler, HD_RUN_INTERRUPTED);
}

void hd_scheduler_interrupt(hd_scheduler *scheduler) {
  int saved = errno;
  atomic_fetch_add(&scheduler->interrupts, 1);
  hd_scheduler_notify(scheduler);
  errno = saved;
}

void hd_scheduler_admit(hd_scheduler *scheduler) {
  atomic_store(&scheduler->is_admitted, true);
  hd_scheduler_notify(scheduler);
}

void hd_scheduler_drain(hd_scheduler *scheduler) {
  atomic_store(&scheduler->is_draining, true);
  hd_scheduler_admit(scheduler);
}

void hd_scheduler_print_value(hd_scheduler *scheduler, hd_run *run, size_t limit) {
  if (run->value.value == HD_UNIT) return;
  hd_buffer text = {0};
  if (hd_show(&text, run->value.value, limit)) {
    hd_output_add(&scheduler->output, HD_STREAM_OUTPUT, text.bytes, text.length, true);
  } else {
    fputs("error: out of memory: the program's value is too long to print (--max-memory)\n",
          stderr);
    run->status = 1;
  }
  hd_buffer_free(&text);
  write_output(scheduler);
  judge_output(scheduler, run);
}

static void print_statistics(const hd_scheduler *scheduler) {
  hd_buffer text = {0};
  for (uint32_t i = 0; i < scheduler->worker_count; i++) {
    hd_buffer_format(&text, "worker=%u ", i);
    hd_statistics_print(&text, &scheduler->workers[i].statistics);
    hd_buffer_put(&text, '\n');
  }
  fputs(hd_buffer_text(&text), stderr);
  hd_buffer_free(&text);
}

int hd_scheduler_run_program(const hd_scheduler_options *options, hd_image *image, hd_value main) {
  hd_scheduler *scheduler = hd_scheduler_new(options);
  if (!scheduler) return 1;
  hd_run run = hd_scheduler_run(scheduler, image, main);
  hd_scheduler_print_value(scheduler, &run, image->memory_limit);
  hd_message_free(run.value);
  if (options->prints_statistics) print_statistics(scheduler);
  hd_scheduler_free(scheduler);
  return run.status;
}
