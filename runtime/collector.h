// The collector: precise, generational and copying, for one heap at a time, on that heap's thread.
//
// A minor collection moves every live young object to the old generation. Values are immutable and
// all survivors move together, so no old object ever points to a young one, and there is no write
// barrier. A major collection copies both generations. Neither recurses: copies are scanned in the
// order that they were made (Cheney).
#pragma once

#include "runtime/heap.h"

typedef struct hd_collector hd_collector;

// Calls hd_collector_visit exactly once on each root.
typedef void hd_root_visitor(void *context, hd_collector *collector);

void hd_collector_visit(hd_collector *collector, hd_value *slot);
void hd_collector_visit_frames(hd_collector *collector, hd_value *frames, const hd_value *end);

typedef struct hd_collection {
  bool is_major;
  bool poisons; // overwrite what is freed, so that a missed root shows at once
  hd_root_visitor *visit_roots;
  void *context;
} hd_collection;

bool hd_heap_needs_major(const hd_heap *heap);

// Gives the bytes that survived. hd_heap_renew must follow before anything is allocated.
size_t hd_heap_collect(hd_heap *heap, hd_collection collection);

typedef struct hd_collection_counts {
  uint64_t minor, major, survived_bytes;
} hd_collection_counts;

// What this thread has done since it last asked.
hd_collection_counts hd_collection_counts_take(void);

// Starts an empty nursery of the given size, in the memory of the last one if that is the same.
void hd_heap_renew(hd_heap *heap, uint32_t nursery_bytes);
