// The scheduler, as a host sees it: it runs a loaded program's `main` as a process, with all that
// the program forks, on worker threads of its own. docs/scheduler.md says how.
//
// One thread makes a scheduler, runs it and frees it. That thread never runs Heddle code, so it may
// take signals; during a run it writes the program's output. Every image that has been run must
// outlive the scheduler, and the three standard descriptors must be open.
#pragma once

#include "runtime/buffer.h"
#include "runtime/image.h"
#include "runtime/message.h"
#include "runtime/primitive.h"

typedef struct hd_scheduler hd_scheduler;

enum { HD_MAX_WORKERS = 1024 };

typedef struct hd_scheduler_options {
  uint32_t workers; // 0: one for each CPU that affinity and the cgroup's quota allow
  // One worker and a virtual clock, with every choice drawn from `seed`.
  bool is_simulated;
  uint64_t seed;
  // For a REPL: the tasks that a run leaves behind are kept for later runs, not cancelled.
  bool is_interactive;
  bool prints_statistics; // each worker's, as hd_scheduler_run_program ends
  uint32_t test;          // which one to run, of a program that was compiled for its tests
  // If set, takes what would go to standard output and standard error.
  hd_buffer *capture;
  struct hd_host *host; // of a daemon (sched/io/host.h), or NULL
  // What `getArgs` gives. They must outlive the scheduler.
  const char *const *arguments;
  size_t argument_count;
} hd_scheduler_options;

typedef enum hd_run_end {
  HD_RUN_RETURNED,    // `value` is the result
  HD_RUN_FAILED,      // a failure, a deadlock or a write error, reported on standard error
  HD_RUN_EXITED,      // by `sysexit`, or because nothing reads the output any more
  HD_RUN_INTERRUPTED, // by hd_scheduler_interrupt or hd_scheduler_halt
} hd_run_end;

typedef struct hd_run {
  hd_run_end end;
  int status;       // for the OS process to exit with
  hd_message value; // unit unless it returned; the caller frees it
} hd_run;

// Runs a whole program, prints its value unless that is unit, and gives the exit status.
int hd_scheduler_run_program(const hd_scheduler_options *options, hd_image *image, hd_value main);

// Gives NULL and sets errno if the system refuses its descriptors. Unless there is a host, it has
// then said so on standard error.
hd_scheduler *hd_scheduler_new(const hd_scheduler_options *options);

// Calls `main`, a static function of no arguments. Returns once it and every angel have ended and
// all output is written. Other processes stand still until the next run, so between runs the caller
// may add to the image.
hd_run hd_scheduler_run(hd_scheduler *scheduler, hd_image *image, hd_value main);

// Cancels the run's `main`. A second call ends the run without waiting for its clean-ups. Safe in a
// signal handler and from any thread; it does nothing between runs.
void hd_scheduler_interrupt(hd_scheduler *scheduler);

// After a run: prints its value, unless that is unit or would take more than `limit` bytes.
void hd_scheduler_print_value(hd_scheduler *scheduler, hd_run *run, size_t limit);

// For a daemon's host, from any thread, and also before the run has begun.
// Lets Service.ready return, for good, and so lets servers accept.
void hd_scheduler_admit(hd_scheduler *scheduler);
// Fires Service.stopping, for good: servers stop accepting, and return once their connections have
// ended.
void hd_scheduler_drain(hd_scheduler *scheduler);
// Ends the run as interrupted, with every process left as it stands.
void hd_scheduler_halt(hd_scheduler *scheduler);

// After a host's run: cancels the processes that remain, and runs their clean-ups. False if those
// deadlock, or if the host gives up and halts it; it must go on halting until this has returned.
bool hd_scheduler_wind_up(hd_scheduler *scheduler);

// Drops the processes that remain, without running their clean-ups.
void hd_scheduler_free(hd_scheduler *scheduler);

// The default for an image's `memory_limit`: a quarter of what the machine or the cgroup has.
size_t hd_scheduler_default_memory_limit(void);

// The tables to give the compiler, beside hd_runtime_primitives. Ends with NULL.
extern const hd_primitive *const hd_scheduler_primitives[];
