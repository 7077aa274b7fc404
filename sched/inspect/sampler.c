#include "sched/inspect/sampler.h"

#include "sched/pool.h"

#include <time.h>

enum { ROUNDS_KEPT_FRESH = 250 };

static uint64_t key_of(uint32_t generation, uint32_t process) {
  return (uint64_t)generation << 32 | process;
}

void hd_sampler_look(hd_sampler *sampler, const hd_scheduler *scheduler, uint32_t generation) {
  for (uint32_t i = 0; i < scheduler->worker_count; i++) {
    uint32_t process = atomic_load(&scheduler->workers[i].running);
    uint64_t key = key_of(generation, process);
    if (process) hd_buffer_append(&sampler->fresh.keys, &key, sizeof key);
  }
}

void hd_sampler_end_round(hd_sampler *sampler) {
  hd_samples *fresh = &sampler->fresh;
  struct timespec used;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
  int64_t cpu = used.tv_sec * HD_SECOND + used.tv_nsec;
  int64_t now = hd_seam_real_now();
  if (fresh->last_time) {
    fresh->elapsed += now - fresh->last_time;
    fresh->cpu += cpu - fresh->last_cpu;
  }
  if (++fresh->rounds == ROUNDS_KEPT_FRESH) {
    hd_buffer_free(&sampler->stale.keys);
    sampler->stale = *fresh;
    *fresh = (hd_samples){0};
  }
  fresh->last_time = now;
  fresh->last_cpu = cpu;
}

void hd_sampler_free(hd_sampler *sampler) {
  hd_buffer_free(&sampler->fresh.keys);
  hd_buffer_free(&sampler->stale.keys);
  *sampler = (hd_sampler){0};
}

static int compare_keys(const void *left, const void *right) {
  uint64_t a = *(const uint64_t *)left;
  uint64_t b = *(const uint64_t *)right;
  return (a > b) - (a < b);
}

static void add_keys(hd_profile *profile, const hd_buffer *keys) {
  if (keys->length) hd_buffer_append(&profile->keys, keys->bytes, keys->length);
}

// A worker that the system has put aside still names its process. So on a crowded machine the
// shares are scaled down, to add up to no more than the OS process has really had.
hd_profile hd_profile_new(const hd_sampler *sampler) {
  hd_profile profile = {0};
  int64_t elapsed = sampler->fresh.elapsed + sampler->stale.elapsed;
  if (elapsed) profile.total = (double)(sampler->fresh.cpu + sampler->stale.cpu) / (double)elapsed;
  add_keys(&profile, &sampler->stale.keys);
  add_keys(&profile, &sampler->fresh.keys);
  size_t count = profile.keys.length / sizeof(uint64_t);
  if (!count) return profile;
  qsort(profile.keys.bytes, count, sizeof(uint64_t), compare_keys);
  double nominal = 1.0 / hd_sampler_rounds(sampler);
  double most = profile.total / (double)count;
  profile.weight = nominal < most ? nominal : most;
  return profile;
}

static size_t count_below(const hd_profile *profile, uint64_t key) {
  const uint64_t *keys = (const uint64_t *)profile->keys.bytes;
  size_t low = 0;
  for (size_t high = profile->keys.length / sizeof *keys; low < high;) {
    size_t middle = (low + high) / 2;
    if (keys[middle] < key)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

double hd_profile_share(const hd_profile *profile, uint32_t generation, uint32_t process) {
  uint64_t key = key_of(generation, process);
  return (double)(count_below(profile, key + 1) - count_below(profile, key)) * profile->weight;
}

void hd_profile_free(hd_profile *profile) { hd_buffer_free(&profile->keys); }
