// A queue of messages that grows as it fills. It owns them; its holder's lock guards it.
// `(hd_ring){0}` is an empty one that holds no memory.
#pragma once

#include "runtime/message.h"

typedef struct hd_ring {
  hd_message *slots;
  size_t size; // zero or a power of two
  size_t first, count;
} hd_ring;

enum { HD_RING_KEPT_SLOTS = 4096 };

void hd_ring_grow(hd_ring *ring);
void hd_ring_free(hd_ring *ring); // leaves it empty

static inline void hd_ring_put(hd_ring *ring, hd_message message) {
  if (HD_UNLIKELY(ring->count == ring->size)) hd_ring_grow(ring);
  ring->slots[(ring->first + ring->count++) & (ring->size - 1)] = message;
}

// The ring must not be empty. The room that a burst took is given back once it has passed.
static inline hd_message hd_ring_take(hd_ring *ring) {
  hd_message message = ring->slots[ring->first];
  ring->first = (ring->first + 1) & (ring->size - 1);
  if (!--ring->count && HD_UNLIKELY(ring->size > HD_RING_KEPT_SLOTS)) hd_ring_free(ring);
  return message;
}
