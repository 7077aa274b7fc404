#include "runtime/collector.h"

#include "runtime/object.h"

enum { SMALLEST_OLD_CHUNK = 256, LARGEST_OLD_CHUNK = 256 << 10, POISON = 0xD5 };

struct hd_collector {
  hd_value *top, *limit; // of the old generation's last chunk
  hd_old_generation *old;
  hd_header oldest_moved; // the space bits of the oldest space that this collection empties
  size_t copied_words;
};

static void add_old_chunk(hd_collector *collector, size_t words) {
  hd_old_generation *old = collector->old;
  size_t bytes = SMALLEST_OLD_CHUNK;
  while (bytes < LARGEST_OLD_CHUNK && bytes < old->bytes / 2) bytes *= 2;
  size_t capacity = hd_chunk_capacity(bytes);
  hd_chunk *chunk = hd_chunk_new(capacity > words ? capacity : words);
  old->bytes += hd_chunk_bytes(chunk);
  if (old->last) old->last->capacity = collector->top - old->last->words;
  *(old->last ? &old->last->next : &old->first) = chunk;
  old->last = chunk;
  collector->top = chunk->words;
  collector->limit = chunk->words + chunk->capacity;
}

__attribute__((always_inline)) static inline void forward(void *context, hd_value *slot) {
  hd_collector *collector = context;
  if (!hd_is_object(*slot)) return;
  hd_value *from = hd_object_words(*slot);
  hd_header header = *from;
  if (hd_header_is_replaced(header)) {
    *slot = header;
    return;
  }
  if ((header & HD_SPACE_MASK) > collector->oldest_moved) return;

  size_t fields = hd_header_size(header);
  if (HD_UNLIKELY((size_t)(collector->limit - collector->top) <= fields))
    add_old_chunk(collector, fields + 1);
  hd_value *to = collector->top;
  collector->top = to + fields + 1;
  to[0] = hd_header_in_space(header, HD_SPACE_OLD);
  hd_words_copy(to + 1, from + 1, fields);
  *slot = *from = hd_object(to);
}

void hd_collector_visit(hd_collector *collector, hd_value *slot) { forward(collector, slot); }

void hd_collector_visit_frames(hd_collector *collector, hd_value *frames, const hd_value *end) {
  hd_frames_scan(frames, end, forward, collector);
}

// Scans from `next`, in `chunk`, until it catches up with the copying.
static void scan_copies(hd_collector *collector, const hd_chunk *chunk, hd_value *next) {
  for (;;) {
    while (next < (chunk->next ? chunk->words + chunk->capacity : collector->top)) {
      hd_header header = *next;
      hd_object_scan(header, next + 1, forward, collector);
      next += hd_header_size(header) + 1;
      collector->copied_words += hd_header_size(header) + 1;
    }
    if (!chunk->next) return;
    next = chunk->next->words;
    chunk = chunk->next;
  }
}

// Lists the copies of the handles that survived, and releases the rest.
static void sweep_handles(hd_old_generation *old, hd_value list) {
  for (; list; list = hd_handle_next(list)) {
    hd_header header = hd_object_header(list);
    if (hd_header_is_replaced(header)) {
      hd_handle_link(&old->handles, header);
      old->bytes += hd_handle_weight(header);
    } else {
      hd_external_release(hd_handle_external(list));
    }
  }
}

static void poison(hd_chunk *chunks) {
  for (; chunks; chunks = chunks->next)
    memset(chunks->words, POISON, chunks->capacity * sizeof(hd_value));
}

bool hd_heap_needs_major(const hd_heap *heap) {
  return !heap->old || heap->old->bytes > heap->old->threshold;
}

static _Thread_local hd_collection_counts counts;

hd_collection_counts hd_collection_counts_take(void) {
  hd_collection_counts taken = counts;
  counts = (hd_collection_counts){0};
  return taken;
}

size_t hd_heap_collect(hd_heap *heap, hd_collection collection) {
  if (!heap->old) heap->old = hd_memory_zeroed(1, sizeof *heap->old);
  hd_old_generation *old = heap->old;
  hd_old_generation emptied = {0};
  if (collection.is_major) {
    emptied = *old;
    *old = (hd_old_generation){0};
  }
  hd_space oldest = collection.is_major ? HD_SPACE_OLD : HD_SPACE_YOUNG;
  hd_collector collector = {old->top, old->limit, old, (hd_header)oldest << HD_SPACE_SHIFT};

  hd_chunk *start = old->last;
  hd_value *unscanned = old->top;
  collection.visit_roots(collection.context, &collector);
  if (start)
    scan_copies(&collector, start, unscanned);
  else if (old->first)
    scan_copies(&collector, old->first, old->first->words);
  old->top = collector.top;
  old->limit = collector.limit;

  sweep_handles(old, heap->handles);
  sweep_handles(old, emptied.handles);
  heap->handles = 0;
  if (collection.poisons) {
    poison(heap->young);
    poison(emptied.first);
  }
  hd_chunks_free(emptied.first);
  // Each byte that a major collection copies is paid for by one and a half that were promoted.
  if (collection.is_major) old->threshold = old->bytes / 2 * 5 + heap->nursery_bytes;
  ++*(collection.is_major ? &counts.major : &counts.minor);
  counts.survived_bytes += collector.copied_words * sizeof(hd_value);
  return collector.copied_words * sizeof(hd_value);
}

void hd_heap_renew(hd_heap *heap, uint32_t nursery_bytes) {
  size_t capacity = hd_chunk_capacity(nursery_bytes);
  hd_chunk *nursery = NULL;
  for (hd_chunk *chunk = heap->young, *next; chunk; chunk = next) {
    next = chunk->next;
    if (!nursery && chunk->capacity == capacity)
      nursery = chunk;
    else
      free(chunk);
  }
  if (!nursery && capacity) nursery = hd_chunk_new(capacity);
  if (nursery) nursery->next = NULL;
  heap->young = nursery;
  heap->top = nursery ? nursery->words : NULL;
  heap->limit = nursery ? nursery->words + capacity : NULL;
  heap->young_bytes = 0;
  heap->nursery_bytes = nursery_bytes;
}
