// The seam between the scheduler and all that differs from run to run: the clock and chance.
// `--seed` replaces both here, and nothing else in sched/ asks the system for either.
// Each worker has a seam of its own. Times are in nanoseconds.
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct hd_seam {
  uint64_t chance;
  int64_t virtual_time;
  bool is_simulated;
} hd_seam;

enum { HD_MICROSECOND = 1000, HD_MILLISECOND = 1000 * 1000, HD_SECOND = 1000 * 1000 * 1000 };
#define HD_NEVER INT64_MAX

hd_seam hd_seam_real(void);
hd_seam hd_seam_simulated(uint64_t seed);

int64_t hd_seam_real_now(void);                // monotonic, whatever the seam
int64_t hd_seam_now(const hd_seam *seam);      // monotonic
int64_t hd_seam_calendar(const hd_seam *seam); // since 1970
// The time in so many milliseconds. One too far off to count is the last time before HD_NEVER.
int64_t hd_seam_deadline(const hd_seam *seam, int64_t milliseconds);

uint64_t hd_seam_draw(hd_seam *seam);
static inline uint32_t hd_seam_below(hd_seam *seam, uint32_t bound) {
  return (uint32_t)((hd_seam_draw(seam) >> 32) * bound >> 32);
}
