#include "sched/seam.h"

#include <sys/random.h>
#include <time.h>

// Where a simulated calendar starts: the first moment of the year 2000.
static const int64_t simulated_epoch = INT64_C(946684800) * HD_SECOND;

static int64_t read_clock(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec * HD_SECOND + time.tv_nsec;
}

hd_seam hd_seam_real(void) {
  hd_seam seam = {0};
  if (getrandom(&seam.chance, sizeof seam.chance, GRND_NONBLOCK) != sizeof seam.chance)
    seam.chance = (uint64_t)read_clock(CLOCK_REALTIME);
  return seam;
}

hd_seam hd_seam_simulated(uint64_t seed) { return (hd_seam){seed, .is_simulated = true}; }

int64_t hd_seam_real_now(void) { return read_clock(CLOCK_MONOTONIC); }

int64_t hd_seam_now(const hd_seam *seam) {
  return seam->is_simulated ? seam->virtual_time : hd_seam_real_now();
}

int64_t hd_seam_calendar(const hd_seam *seam) {
  if (!seam->is_simulated) return read_clock(CLOCK_REALTIME);
  int64_t time;
  return __builtin_add_overflow(simulated_epoch, seam->virtual_time, &time) ? HD_NEVER : time;
}

int64_t hd_seam_deadline(const hd_seam *seam, int64_t milliseconds) {
  int64_t now = hd_seam_now(seam);
  if (milliseconds >= (HD_NEVER - 1 - now) / HD_MILLISECOND) return HD_NEVER - 1;
  return now + milliseconds * HD_MILLISECOND;
}

// SplitMix64, of Steele, Lea and Flood: neighbouring seeds give unrelated streams.
uint64_t hd_seam_draw(hd_seam *seam) {
  uint64_t bits = seam->chance += 0x9E3779B97F4A7C15;
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
  return bits ^ bits >> 31;
}
