// What the workers of one scheduler have, each and together.
//
// A worker is *dormant* while it sleeps with no timer, request or port, since then only another
// worker can wake it. A worker is *alone* while all the others are dormant. Then nothing that it
// touches is shared, and it uses no atomic instruction; it stops being alone before it wakes
// anyone.
//
// Locks are taken in this order: subjects of offers (by address), then run queues, then the
// mutexes.
#pragma once

#include "sched/output.h"
#include "sched/process.h"
#include "sched/scheduler.h"
#include "sched/seam.h"
#include "sched/statistics.h"
#include "sched/timers.h"

#include <pthread.h>
#include <uv.h>

enum { HD_CACHE_LINE = 64, HD_TRAP_COUNT = 7 };

// Fuel is counted in calls and loop turns. A switch costs some, so that processes which do nothing
// but wake each other still use up their slice.
enum { HD_SLICE_FUEL = 10000, HD_SWITCH_FUEL = 8 };

typedef struct hd_run_queue {
  hd_lock lock;
  _Atomic size_t count; // changed under the lock, and read without it as a hint
  hd_list processes;
  uint64_t taken; // how many have ever left it
} hd_run_queue;

// See sched/watch.c.
typedef struct hd_queue_probe {
  bool is_open;
  int64_t start;
  uint64_t goal;
} hd_queue_probe;

// The roots of the trees of ownership.
typedef struct hd_detached {
  hd_lock lock;
  hd_list processes;
} hd_detached;

// The processes that wait for room in the output buffer.
typedef struct hd_stalled {
  hd_lock lock;
  hd_list offers;
} hd_stalled;

typedef enum hd_rest { HD_REST_AWAKE, HD_REST_NAPPING, HD_REST_DORMANT } hd_rest;

struct hd_worker {
  // Its own.
  bool is_alone;
  uint16_t index;
  uint32_t exchanges; // operations on channels and mailboxes since the last tick
  hd_process *next;   // runs after the current process, in what is left of the same slice
  hd_lock **held;     // what a waiting primitive returned holding
  size_t held_count, held_capacity;
  _Atomic uint32_t running; // the number of its process, or 0; a host samples it
  hd_scheduler *scheduler;
  hd_seam seam;
  uint32_t started;                         // processes, for numbering them
  int64_t last_tick, last_probe, last_poll; // times
  uint8_t vain_probes;                      // in a row; see sched/balance.c
  hd_list requests;                         // in its loop
  struct hd_request *finished;              // by a callback, and not yet delivered
  struct hd_poller *poller;
  int64_t port_offers;   // those that it has posted, less those that it has taken back
  hd_buffer spare_input; // for conduits to read into
  hd_queue_probe probe;

  // Other workers use these too.
  _Alignas(HD_CACHE_LINE) hd_run_queue queue;
  atomic_bool is_chatty; // see sched/balance.c
  _Alignas(HD_CACHE_LINE) hd_timers timers;
  hd_detached detached;
  hd_rest rest; // under the scheduler's mutex

  pthread_t thread;
  uv_loop_t loop;
  uv_async_t bell; // ends its sleep
  uv_poll_t alarm; // on a timerfd, since libuv's timers count whole milliseconds
  int alarm_descriptor;
  int64_t alarm_time;

  _Alignas(HD_CACHE_LINE) hd_statistics statistics;
};

// How far a walk over the processes has come, between two pauses. See sched/family.h.
typedef struct hd_bookmark {
  _Atomic(hd_process *) process; // NULL before the detached processes of `worker`
  bool is_past;                  // `process` and all below it have been seen
  uint32_t worker;
} hd_bookmark;

struct hd_scheduler {
  hd_scheduler_options options;
  hd_worker *workers;
  uint32_t worker_count;
  struct hd_port *input;        // counted
  hd_task *drained;             // counted: the promise behind Service.stopping
  hd_task *admitted;            // counted: the one behind Service.ready
  struct hd_registry *registry; // its own, or its host's

  // Written seldom, and read at every tick.
  atomic_bool is_stopping;
  atomic_bool is_admitted, is_draining;
  atomic_bool needs_attention; // the host has taken the output, or asks for a stop
  atomic_bool is_pausing;      // see sched/watch.c
  atomic_uint interrupts;
  atomic_uint sleeping, dormant; // changed under the mutex
  hd_bookmark bookmark;

  _Alignas(HD_CACHE_LINE) pthread_mutex_t mutex;
  hd_run run;                           // under the mutex, and final once `is_stopping`
  hd_process *main;                     // counted, for the length of a run
  struct hd_port *traps[HD_TRAP_COUNT]; // under the mutex; see sched/io/os.c
  atomic_size_t holds;                  // main and the angels that have not ended
  atomic_bool is_deadlocked, has_warned_of_io;

  pthread_mutex_t gate; // at which workers wait out a pause
  atomic_uint paused;

  hd_stalled stalled;
  hd_output output;
};
