// A lock of one byte, for the short sections that workers share.
//
// An atomic exchange costs more than the rest of a channel operation. So a worker that is alone
// (sched/pool.h) says so and takes no lock at all; nothing else changes for its callers.
#pragma once

#include "runtime/memory.h"

#include <stdatomic.h>
#include <stdbool.h>

typedef struct hd_lock {
  atomic_bool is_held;
} hd_lock;

void hd_lock_contend(hd_lock *lock);

// Acquire and release pair with each other.
static inline void hd_lock_acquire(hd_lock *lock, bool is_alone) {
  if (is_alone) return;
  if (HD_UNLIKELY(atomic_exchange_explicit(&lock->is_held, true, memory_order_acquire)))
    hd_lock_contend(lock);
}

static inline void hd_lock_release(hd_lock *lock) {
  atomic_store_explicit(&lock->is_held, false, memory_order_release);
}
