#include "sched/ring.h"

static hd_message slot_at(const hd_ring *ring, size_t position) {
  return ring->slots[(ring->first + position) & (ring->size - 1)];
}

void hd_ring_grow(hd_ring *ring) {
  size_t size = ring->size ? ring->size * 2 : 2;
  hd_message *slots = hd_memory_allocate(size * sizeof *slots);
  for (size_t i = 0; i < ring->count; i++) slots[i] = slot_at(ring, i);
  free(ring->slots);
  *ring = (hd_ring){slots, size, 0, ring->count};
}

void hd_ring_free(hd_ring *ring) {
  for (size_t i = 0; i < ring->count; i++) hd_message_free(slot_at(ring, i));
  free(ring->slots);
  *ring = (hd_ring){0};
}
