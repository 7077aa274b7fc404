// Which processes use the CPU. Timing each would cost a reading of the clock at every switch, so
// the host's thread instead looks now and then at what each worker is running. It remembers the
// last 250 to 500 such *rounds*. `(hd_sampler){0}` is an empty one; one thread at a time uses it.
#pragma once

#include "sched/scheduler.h"

typedef struct hd_samples {
  hd_buffer keys; // a uint64_t for each time that a process was found running
  uint32_t rounds;
  int64_t last_time, last_cpu; // at the end of the last round
  int64_t elapsed, cpu;        // of the OS process, over all the rounds
} hd_samples;

typedef struct hd_sampler {
  hd_samples fresh, stale;
} hd_sampler;

// A round is a look at each scheduler, and then its end. `generation` tells schedulers apart.
void hd_sampler_look(hd_sampler *sampler, const hd_scheduler *scheduler, uint32_t generation);
void hd_sampler_end_round(hd_sampler *sampler);
void hd_sampler_free(hd_sampler *sampler); // leaves it empty

static inline uint32_t hd_sampler_rounds(const hd_sampler *sampler) {
  return sampler->fresh.rounds + sampler->stale.rounds;
}

// The samples at one moment, sorted for questions. Shares are of one CPU.
typedef struct hd_profile {
  hd_buffer keys;
  double weight; // the share that one sample stands for
  double total;  // of the whole OS process
} hd_profile;

hd_profile hd_profile_new(const hd_sampler *sampler);
double hd_profile_share(const hd_profile *profile, uint32_t generation, uint32_t process);
void hd_profile_free(hd_profile *profile);
