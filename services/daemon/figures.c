#include "services/daemon/figures.h"

#include "sched/inspect/exposition.h"
#include "sched/inspect/registry.h"
#include "sched/run_queue.h"
#include "sched/watch.h"
#include "services/daemon/journal.h"

#include <dirent.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#if HD_HAS_JEMALLOC
#include <jemalloc/jemalloc.h>
#endif

static void gauge(hd_buffer *out, const char *name, double value, const char *help) {
  hd_expose_head(out, name, "gauge", help);
  hd_expose_sample(out, name, "", value);
}

static void counter(hd_buffer *out, const char *name, double value, const char *help) {
  hd_expose_head(out, name, "counter", help);
  hd_expose_sample(out, name, "", value);
}

static void labelled(hd_buffer *out, const char *name, const char *label, const char *text,
                     uint64_t value) {
  hd_buffer labels = {0};
  hd_expose_label(&labels, label, (hd_bytes){text, strlen(text)});
  hd_expose_sample(out, name, hd_buffer_text(&labels), (double)value);
  hd_buffer_free(&labels);
}

static double read_count(const hd_count *count) { return (double)hd_count_of(count); }

// The two may be counted by different workers, and read a moment apart.
static double excess(const hd_count *more, const hd_count *fewer) {
  return read_count(more) > read_count(fewer) ? read_count(more) - read_count(fewer) : 0;
}

static void durations(hd_buffer *out, const char *name, const hd_durations *counts,
                      const char *help) {
  double bounds[HD_DURATION_BOUNDS];
  for (size_t i = 0; i < HD_DURATION_BOUNDS; i++) bounds[i] = (double)hd_duration_bounds[i] / 1e6;
  hd_expose_head(out, name, "histogram", help);
  hd_expose_histogram(out, name, "", HD_DURATION_BOUNDS, bounds, counts->buckets,
                      read_count(&counts->microseconds) / 1e6);
}

static void expose_daemon(hd_buffer *out, const hd_keeper *keeper, size_t live_generations) {
  hd_expose_head(out, "heddle_build_info", "gauge", "Always 1, with the version as a label.");
  labelled(out, "heddle_build_info", "version", HD_VERSION, 1);
  gauge(out, "heddle_healthy", strcmp(hd_keeper_health(keeper), "ok") == 0,
        "1 while the health check passes.");
  gauge(out, "heddle_generation", keeper->current->number, "Which run of the program is serving.");
  gauge(out, "heddle_generations", (double)live_generations,
        "Runs of the program that are starting, serving or draining.");
  counter(out, "heddle_restarts_total", (double)keeper->restarts, "Restarts after a failure.");
  hd_expose_head(out, "heddle_reloads_total", "counter", "Reloads, by their result.");
  labelled(out, "heddle_reloads_total", "result", "ok", keeper->reloads);
  labelled(out, "heddle_reloads_total", "result", "failed", keeper->failed_reloads);
  counter(out, "heddle_log_lines_dropped_total", (double)hd_journal_dropped(),
          "The daemon's own log lines that standard error had no room for.");
}

static void expose_workers(hd_buffer *out, const hd_scheduler *scheduler) {
  uint32_t count = scheduler ? scheduler->worker_count : 0;
  gauge(out, "heddle_workers", count, "Threads that run the serving program's processes.");
  hd_expose_head(out, "heddle_run_queue_length", "gauge", "Processes that wait for a worker.");
  for (uint32_t i = 0; i < count; i++)
    labelled(out, "heddle_run_queue_length", "worker", hd_numeral_of(i).text,
             hd_run_queue_count(&scheduler->workers[i]));
}

static void expose_scheduling(hd_buffer *out, const hd_statistics *all) {
  counter(out, "heddle_processes_started_total", read_count(&all->started), "Processes started.");
  counter(out, "heddle_steals_total", read_count(&all->steals),
          "Times that a worker took processes from another's queue.");
  counter(out, "heddle_processes_moved_total", read_count(&all->moved), "Processes so taken.");
  counter(out, "heddle_worker_wakeups_total", read_count(&all->wake_ups),
          "Times that a worker woke another to share its work.");
  counter(out, "heddle_worker_sleeps_total", read_count(&all->sleeps),
          "Times that a worker ran out of work.");
  durations(out, "heddle_scheduling_delay_seconds", &all->delays,
            "The wait from the back of a run queue to its front, sampled.");
  hd_expose_head(out, "heddle_collections_total", "counter", "Collections of one process's heap.");
  labelled(out, "heddle_collections_total", "kind", "minor", hd_count_of(&all->minor_collections));
  labelled(out, "heddle_collections_total", "kind", "major", hd_count_of(&all->major_collections));
  counter(out, "heddle_collection_copied_bytes_total", read_count(&all->survived_bytes),
          "Bytes that survived a collection.");
}

static void expose_requests(hd_buffer *out, const hd_statistics *all) {
  counter(out, "heddle_connections_total", read_count(&all->connections_opened),
          "Connections that servers have taken.");
  hd_expose_head(out, "heddle_http_requests_total", "counter", "HTTP requests, by status.");
  for (int i = 0; i < HD_STATUS_COUNT; i++)
    if (hd_count_of(&all->responses[i]) || HD_FIRST_STATUS + i == 200 || HD_FIRST_STATUS + i == 500)
      labelled(out, "heddle_http_requests_total", "code", hd_numeral_of(HD_FIRST_STATUS + i).text,
               hd_count_of(&all->responses[i]));
  durations(out, "heddle_http_request_duration_seconds", &all->response_times,
            "The time from an HTTP request to its response.");
}

static void expose_allocator(hd_buffer *out) {
#if HD_HAS_JEMALLOC
  static const char *const figures[][3] = {
      {"stats.allocated", "heddle_jemalloc_allocated_bytes", "In blocks that are in use."},
      {"stats.active", "heddle_jemalloc_active_bytes", "In pages that hold such blocks."},
      {"stats.resident", "heddle_jemalloc_resident_bytes", "In pages not yet given back."},
      {"stats.metadata", "heddle_jemalloc_metadata_bytes", "The allocator's own records."},
      {"stats.mapped", "heddle_jemalloc_mapped_bytes", "In mappings that are in use."},
      {"stats.retained", "heddle_jemalloc_retained_bytes", "Address space with no pages."},
  };
  mallctl("epoch", NULL, NULL, &(uint64_t){1}, sizeof(uint64_t)); // or else they are stale
  for (size_t i = 0; i < HD_COUNT(figures); i++) {
    size_t bytes;
    if (!mallctl(figures[i][0], &bytes, &(size_t){sizeof bytes}, NULL, 0))
      gauge(out, figures[i][1], (double)bytes, figures[i][2]);
  }
#else
  (void)out;
#endif
}

size_t hd_resident_bytes(void) {
  size_t bytes;
  return uv_resident_set_memory(&bytes) ? 0 : bytes;
}

// Less the one that the listing takes. -1 if there is none to take.
static int count_descriptors(void) {
  DIR *folder = opendir("/proc/self/fd");
  int count = -1;
  if (!folder) return count;
  for (const struct dirent *entry; (entry = readdir(folder));) count += entry->d_name[0] != '.';
  closedir(folder);
  return count;
}

static double seconds_of(struct timeval time) {
  return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

// Under the names that every Prometheus client uses.
static void expose_os_process(hd_buffer *out, double start_time) {
  struct rusage usage;
  struct rlimit files;
  getrusage(RUSAGE_SELF, &usage);
  getrlimit(RLIMIT_NOFILE, &files);
  counter(out, "process_cpu_seconds_total", seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime),
          "CPU time that the daemon has used.");
  gauge(out, "process_start_time_seconds", start_time, "When the daemon started, since 1970.");
  gauge(out, "process_max_fds", (double)files.rlim_cur, "The daemon's limit on descriptors.");
  int descriptors = count_descriptors();
  size_t resident = hd_resident_bytes();
  if (descriptors >= 0) gauge(out, "process_open_fds", descriptors, "Descriptors that are open.");
  if (resident)
    gauge(out, "process_resident_memory_bytes", (double)resident, "Memory that the daemon holds.");
}

void hd_figures_expose(hd_buffer *out, const hd_keeper *keeper, double start_time) {
  hd_statistics counts = {0};
  size_t live_generations = 0;
  for (hd_generation *each = NULL; (each = hd_keeper_next(keeper, each)); live_generations++)
    if (hd_generation_scheduler(each)) hd_scheduler_count(each->scheduler, &counts);
  expose_daemon(out, keeper, live_generations);
  gauge(out, "heddle_processes", excess(&counts.started, &counts.ended),
        "Processes that are alive.");
  gauge(out, "heddle_open_connections",
        excess(&counts.connections_opened, &counts.connections_closed),
        "Connections that servers have open.");
  expose_workers(out, hd_generation_scheduler(keeper->current));
  hd_statistics_add(&counts, &keeper->lineage.bygone);
  expose_scheduling(out, &counts);
  expose_requests(out, &counts);
  expose_allocator(out);
  expose_os_process(out, start_time);
  hd_registry_expose(keeper->current->host.registry, out);
}
