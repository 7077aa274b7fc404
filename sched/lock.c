#include "sched/lock.h"

#include <sched.h>

enum { MOST_PAUSES = 64 };

static void pause_cpu(void) {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#endif
}

// Backing off leaves the cache line with the holder. A holder that stays longer has probably lost
// its CPU, so we offer it ours.
void hd_lock_contend(hd_lock *lock) {
  unsigned pauses = 1;
  do {
    // Relaxed: only a hint of when to try the exchange again.
    while (atomic_load_explicit(&lock->is_held, memory_order_relaxed)) {
      if (pauses > MOST_PAUSES) {
        sched_yield();
        continue;
      }
      for (unsigned i = 0; i < pauses; i++) pause_cpu();
      pauses *= 2;
    }
  } while (atomic_exchange(&lock->is_held, true));
}
