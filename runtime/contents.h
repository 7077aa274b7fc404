// What an Array, a Map or a Queue holds, in order: `show` and `==` go by this, and not by the shape
// that a history of updates happened to leave. This is the only C that knows the layouts of
// lang/std/Map.hd and Queue.hd. For the thread that owns the value.
#pragma once

#include "runtime/heap.h"

// Good until the next collection. A Map has two items for each entry: its key, and its value.
typedef struct hd_contents {
  const hd_value *items;
  size_t count;
  hd_value *block; // the caller frees this, which may be NULL
} hd_contents;

static inline bool hd_has_contents(hd_value object) {
  return hd_object_kind(object) == HD_KIND_ARRAY ||
         (hd_object_kind(object) == HD_KIND_SEALED &&
          (hd_object_info(object) == HD_SEAL_MAP || hd_object_info(object) == HD_SEAL_QUEUE));
}

size_t hd_contents_count(hd_value collection); // in constant time
hd_contents hd_contents_of(hd_value collection);

// The keys are `stride` words apart, in strictly rising order, and each is followed by its value.
hd_value hd_map_new(hd_heap *heap, const hd_value *keys, size_t stride, size_t count);
hd_value hd_queue_new(hd_heap *heap, hd_value list, size_t length);
