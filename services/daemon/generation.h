// A generation: one run of the program under a daemon, with a scheduler of its own. Each reload and
// each restart makes one. A thread of its own does all that takes time, so the main thread, which
// calls these functions, never waits. Each of the two moves the phase on from where the other must
// leave it alone:
//
//     COMPILING -> RUNNING -> ENDED => WINDING_UP -> WOUND_UP => FREEING -> GONE
//         '-------------------------------------------------------------------^
//
// `->` is the generation's thread, which then rings `news`, and `=>` is the main thread.
#pragma once

#include "sched/io/host.h"
#include "sched/seam.h"
#include "sched/statistics.h"
#include "services/command/command.h"

#include <semaphore.h>
#include <uv.h>

typedef enum hd_phase {
  HD_PHASE_COMPILING,
  HD_PHASE_RUNNING,
  HD_PHASE_ENDED,      // `end` and the trouble are final; processes that remain stand still
  HD_PHASE_WINDING_UP, // they have been cancelled
  HD_PHASE_WOUND_UP,
  HD_PHASE_FREEING, // the scheduler is no longer there
  HD_PHASE_GONE,
} hd_phase;

// After a cancellation, clean-ups have so long before they are abandoned.
#define HD_CLEANUP_TIME (5 * (int64_t)HD_SECOND)

// A failure as the fields of a log line.
typedef struct hd_trouble {
  hd_buffer kind, message, trace;
} hd_trouble;

typedef struct hd_generation {
  hd_host host;
  uint32_t number; // from 1
  const hd_invocation *invocation;
  uv_async_t *news;
  pthread_t thread;
  sem_t leave; // for its thread to go on
  _Atomic hd_phase phase;
  atomic_bool is_ready;

  // Written by its own threads, and read by the main one once the phase says so.
  hd_image *image; // NULL if the program was refused
  hd_value main;
  hd_scheduler *scheduler;
  hd_run_end end;
  int status;
  hd_trouble trouble; // of a refused program, the diagnostics
  bool is_deadlocked, is_wound_up, has_lost_output;

  // The main thread's. Times are 0 until they are known.
  hd_link link;
  int64_t began, seen_ready, started, cancel_time, abandon_time;
  bool is_judged; // the keeper has acted on its end
} hd_generation;

// What the generations of one daemon have in common.
typedef struct hd_lineage {
  const hd_invocation *invocation;
  uv_async_t *news;
  hd_shelf *shelf;
  uint32_t count;
  hd_statistics bygone; // of the schedulers that have been freed
} hd_lineage;

// Compiles the file and runs it. If `is_restart`, it instead takes over the code of `earlier`,
// which must be gone. `earlier` is the source of its metrics, and may be NULL.
hd_generation *hd_generation_new(hd_lineage *lineage, hd_generation *earlier, bool is_restart);
void hd_generation_free(hd_generation *generation); // once it is gone

static inline hd_phase hd_generation_phase(const hd_generation *generation) {
  return atomic_load(&generation->phase);
}

// NULL while it has none that the main thread may look at.
static inline hd_scheduler *hd_generation_scheduler(const hd_generation *generation) {
  hd_phase phase = hd_generation_phase(generation);
  return phase > HD_PHASE_COMPILING && phase < HD_PHASE_FREEING ? generation->scheduler : NULL;
}

// Asks it to stop, and has it cancelled at that time, unless it is to be sooner.
void hd_generation_dismiss(hd_generation *generation, int64_t cancel_time);
// Does what is due, from the dismissal to the freeing. It goes past ENDED only once it is judged.
void hd_generation_advance(hd_generation *generation, hd_lineage *lineage, int64_t now);
