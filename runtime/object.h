// What the collector and the message copier both need: where an object holds values, and the lists
// through which a heap finds its handles. For the thread that owns the object.
#pragma once

#include "runtime/frame.h"
#include "runtime/heap.h"

// Visits each value among the fields. The header is given apart, since a copier may have replaced
// it.
__attribute__((always_inline)) static inline void
hd_object_scan(hd_header header, hd_value *fields, hd_slot_visitor *visit, void *context) {
  hd_kind kind = hd_header_kind(header);
  size_t count = hd_header_size(header);
  if (HD_LIKELY(kind < HD_KIND_FLOAT || kind == HD_KIND_ARRAY)) {
    for (size_t i = 0; i < count; i++) visit(context, &fields[i]);
  } else if (kind == HD_KIND_FRAMES) {
    hd_frames_scan(fields, fields + count, visit, context);
  }
}

static inline bool hd_header_is_replaced(hd_header header) { return header & 1; }

static inline hd_header hd_header_in_space(hd_header header, hd_space space) {
  return (header & ~(hd_header)HD_SPACE_MASK) | (hd_header)space << HD_SPACE_SHIFT;
}

static inline bool hd_header_is_handle(hd_header header) {
  return hd_header_kind(header) == HD_KIND_HANDLE || hd_header_kind(header) == HD_KIND_LONG_STRING;
}

// A list of handles is a handle, or zero for the empty list. No scan follows the link.
static inline hd_value hd_handle_next(hd_value handle) { return hd_fields(handle)[1]; }

static inline void hd_handle_link(hd_value *list, hd_value handle) {
  hd_fields(handle)[1] = *list;
  *list = handle;
}

static inline size_t hd_handle_weight(hd_value handle) {
  const hd_external *external = hd_handle_external(handle);
  return external->class->weight(external);
}

void hd_handles_release(hd_value list);

// Where survivors go. Objects lie in the order that they were copied, which is the order of the
// scan.
typedef struct hd_old_generation {
  hd_chunk *first, *last; // the capacity of all but the last is cut down to what is used
  hd_value *top, *limit;
  hd_value handles;
  size_t bytes;     // of chunks and externals
  size_t threshold; // the next collection is a major one once `bytes` is past this
} hd_old_generation;

hd_chunk *hd_chunk_new(size_t capacity);
void hd_chunks_free(hd_chunk *chunks);

static inline size_t hd_chunk_bytes(const hd_chunk *chunk) {
  return sizeof *chunk + chunk->capacity * sizeof(hd_value);
}

// The words that a chunk holds if it takes `bytes` in all.
static inline size_t hd_chunk_capacity(size_t bytes) {
  return bytes > sizeof(hd_chunk) ? (bytes - sizeof(hd_chunk)) / sizeof(hd_value) : 0;
}

// A nursery joins `young_bytes` only once it is full. If it counted from the start, it would leave
// no allowance, and every message or handle that the heap was given would make a collection due.
static inline size_t hd_heap_uncounted_bytes(const hd_heap *heap) {
  bool is_in_nursery = heap->top && heap->young->capacity == hd_chunk_capacity(heap->nursery_bytes);
  return is_in_nursery && !hd_heap_is_due(heap) ? heap->nursery_bytes : 0;
}
