#include "runtime/heap.h"

#include "runtime/object.h"

enum { SMALLEST_CHUNK = 128, LARGEST_CHUNK = 256 << 10 };

hd_chunk *hd_chunk_new(size_t capacity) {
  hd_chunk *chunk = hd_memory_allocate(sizeof *chunk + capacity * sizeof(hd_value));
  chunk->next = NULL;
  chunk->capacity = capacity;
  return chunk;
}

void hd_chunks_free(hd_chunk *chunks) {
  for (hd_chunk *next; chunks; chunks = next) {
    next = chunks->next;
    free(chunks);
  }
}

void hd_handles_release(hd_value list) {
  for (; list; list = hd_handle_next(list)) hd_external_release(hd_handle_external(list));
}

// Chunks double, so a process that allocates little holds little. With no nursery at all, as in the
// stress mode, the first has no room to spare.
static size_t next_chunk_bytes(const hd_heap *heap) {
  if (!heap->young) return heap->nursery_bytes ? SMALLEST_CHUNK : 0;
  size_t bytes = SMALLEST_CHUNK;
  while (bytes < LARGEST_CHUNK && bytes <= hd_chunk_bytes(heap->young)) bytes *= 2;
  // The chunk after a full nursery only has to last until the next safe point.
  return hd_heap_uncounted_bytes(heap) ? SMALLEST_CHUNK : bytes;
}

void hd_heap_extend(hd_heap *heap, size_t words) {
  size_t capacity = hd_chunk_capacity(next_chunk_bytes(heap));
  hd_chunk *chunk = hd_chunk_new(capacity > words ? capacity : words);
  heap->young_bytes += (int64_t)(hd_heap_uncounted_bytes(heap) + hd_chunk_bytes(chunk));
  chunk->next = heap->young;
  heap->young = chunk;
  heap->top = chunk->words;
  heap->limit = chunk->words + chunk->capacity;
}

hd_value hd_heap_handle(hd_heap *heap, hd_kind kind, hd_external *external) {
  hd_value handle = hd_heap_allocate(heap, kind, 2, 0);
  hd_fields(handle)[0] = hd_pointer(external);
  hd_handle_link(&heap->handles, handle);
  heap->young_bytes += (int64_t)hd_handle_weight(handle);
  return handle;
}

size_t hd_heap_bytes(const hd_heap *heap) {
  size_t young = (size_t)heap->young_bytes + hd_heap_uncounted_bytes(heap);
  return young + (heap->old ? heap->old->bytes : 0);
}

void hd_heap_free(hd_heap *heap) {
  hd_handles_release(heap->handles);
  hd_chunks_free(heap->young);
  if (heap->old) {
    hd_handles_release(heap->old->handles);
    hd_chunks_free(heap->old->first);
    free(heap->old);
  }
  *heap = (hd_heap){.space_bits = heap->space_bits};
}
