// One worker's timers: a binary heap of offers, earliest first. Only that worker adds to it, but a
// process that has moved withdraws its offer from elsewhere. Callers hold the lock.
#pragma once

#include "sched/process.h"

typedef struct hd_timer {
  int64_t deadline;
  uint64_t sequence; // so that equal deadlines fire in the order in which they were set
  hd_offer *offer;
} hd_timer;

typedef struct hd_timers {
  hd_lock lock;
  hd_timer *heap; // counted from 1
  size_t count, capacity;
  uint64_t added;
} hd_timers;

void hd_timers_add(hd_timers *timers, hd_offer *offer);
void hd_timers_remove(hd_timers *timers, hd_offer *offer);    // if it is there
int64_t hd_timers_earliest(const hd_timers *timers);          // HD_NEVER if there is none
hd_offer *hd_timers_take_due(hd_timers *timers, int64_t now); // NULL if none is
void hd_timers_free(hd_timers *timers);
