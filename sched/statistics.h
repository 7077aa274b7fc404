// What a worker counts. Only it writes its counts, with no atomic instruction and on cache lines of
// their own; any thread may read them, and may see them a little late.
#pragma once

#include "runtime/buffer.h"

#include <stdatomic.h>
#include <stdint.h>

typedef _Atomic uint64_t hd_count;

// Relaxed, all three: a count orders nothing.
static inline uint64_t hd_count_of(const hd_count *count) {
  return atomic_load_explicit(count, memory_order_relaxed);
}
static inline void hd_count_set(hd_count *count, uint64_t value) {
  atomic_store_explicit(count, value, memory_order_relaxed);
}
static inline void hd_count_add(hd_count *count, uint64_t amount) {
  hd_count_set(count, hd_count_of(count) + amount);
}

enum { HD_DURATION_BOUNDS = 18, HD_FIRST_STATUS = 100, HD_STATUS_COUNT = 500 };

extern const int64_t hd_duration_bounds[HD_DURATION_BOUNDS]; // in microseconds, rising

// A duration counts under the first bound that it does not pass, or else in the last bucket.
typedef struct hd_durations {
  hd_count buckets[HD_DURATION_BOUNDS + 1];
  hd_count microseconds;
} hd_durations;

void hd_durations_add(hd_durations *durations, int64_t microseconds);

// Nothing but counts that never fall, so that two of these can be added word by word.
typedef struct hd_statistics {
  hd_count started, ended; // processes
  hd_count steals, moved;  // raids on another's queue, and the processes that they took
  hd_count wake_ups;       // of another worker, by this one
  hd_count sleeps;
  // The rest are kept only under a daemon's host.
  hd_count ticks;
  hd_count minor_collections, major_collections, survived_bytes;
  hd_count connections_opened, connections_closed;
  hd_durations delays;                 // in the run queue, sampled
  hd_durations response_times;         // of HTTP servers
  hd_count responses[HD_STATUS_COUNT]; // by status, from HD_FIRST_STATUS
} hd_statistics;

void hd_statistics_add(hd_statistics *total, const hd_statistics *more); // `total` is the caller's
void hd_statistics_print(hd_buffer *out, const hd_statistics *statistics); // the first few
