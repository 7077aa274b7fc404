#include "sched/statistics.h"

#include <inttypes.h>

const int64_t hd_duration_bounds[HD_DURATION_BOUNDS] = {
    25,    50,    100,    250,    500,    1000,    2500,    5000,    10000,
    25000, 50000, 100000, 250000, 500000, 1000000, 2500000, 5000000, 10000000,
};

void hd_durations_add(hd_durations *durations, int64_t microseconds) {
  size_t bucket = 0;
  while (bucket < HD_DURATION_BOUNDS && microseconds > hd_duration_bounds[bucket]) bucket++;
  hd_count_add(&durations->buckets[bucket], 1);
  if (microseconds > 0) hd_count_add(&durations->microseconds, (uint64_t)microseconds);
}

void hd_statistics_add(hd_statistics *total, const hd_statistics *more) {
  for (size_t at = 0; at < sizeof *total; at += sizeof(hd_count))
    hd_count_add((hd_count *)((char *)total + at),
                 hd_count_of((const hd_count *)((const char *)more + at)));
}

void hd_statistics_print(hd_buffer *out, const hd_statistics *statistics) {
  hd_buffer_format(out,
                   "started=%" PRIu64 " ended=%" PRIu64 " steals=%" PRIu64 " moved=%" PRIu64
                   " wake_ups=%" PRIu64 " sleeps=%" PRIu64,
                   hd_count_of(&statistics->started), hd_count_of(&statistics->ended),
                   hd_count_of(&statistics->steals), hd_count_of(&statistics->moved),
                   hd_count_of(&statistics->wake_ups), hd_count_of(&statistics->sleeps));
}
