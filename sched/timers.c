#include "sched/timers.h"

#include "sched/seam.h"

enum { FIRST_CAPACITY = 64 };

static bool is_before(const hd_timer *left, const hd_timer *right) {
  if (left->deadline != right->deadline) return left->deadline < right->deadline;
  return left->sequence < right->sequence;
}

static void put(hd_timers *timers, size_t position, hd_timer timer) {
  timers->heap[position] = timer;
  timer.offer->position = position;
}

// Puts a timer in the hole at `position`, or above or below it, wherever it belongs.
static void settle(hd_timers *timers, size_t position, hd_timer timer) {
  const hd_timer *heap = timers->heap;
  for (; position > 1 && is_before(&timer, &heap[position / 2]); position /= 2)
    put(timers, position, heap[position / 2]);
  for (size_t child; (child = position * 2) <= timers->count; position = child) {
    if (child < timers->count && is_before(&heap[child + 1], &heap[child])) child++;
    if (!is_before(&heap[child], &timer)) break;
    put(timers, position, heap[child]);
  }
  put(timers, position, timer);
}

static void resize(hd_timers *timers, size_t capacity) {
  timers->heap = hd_memory_resize(timers->heap, capacity * sizeof(hd_timer));
  timers->capacity = capacity;
}

void hd_timers_add(hd_timers *timers, hd_offer *offer) {
  if (++timers->count >= timers->capacity)
    resize(timers, timers->capacity ? timers->capacity * 2 : FIRST_CAPACITY);
  settle(timers, timers->count, (hd_timer){offer->deadline, timers->added++, offer});
}

void hd_timers_remove(hd_timers *timers, hd_offer *offer) {
  size_t position = offer->position;
  if (!position) return;
  offer->position = 0;
  hd_timer last = timers->heap[timers->count--];
  if (position <= timers->count) settle(timers, position, last);
  if (timers->capacity > FIRST_CAPACITY && timers->count < timers->capacity / 4)
    resize(timers, timers->capacity / 2);
}

int64_t hd_timers_earliest(const hd_timers *timers) {
  return timers->count ? timers->heap[1].deadline : HD_NEVER;
}

hd_offer *hd_timers_take_due(hd_timers *timers, int64_t now) {
  if (!timers->count || timers->heap[1].deadline > now) return NULL;
  hd_offer *offer = timers->heap[1].offer;
  hd_timers_remove(timers, offer);
  return offer;
}

void hd_timers_free(hd_timers *timers) { free(timers->heap); }
