// A process's heap: chunks of memory, filled by bumping a pointer. Only the thread that runs the
// process may touch it. `(hd_heap){0}` is an empty heap that holds no memory.
//
// Allocation never collects: when a chunk is full the heap takes another and notes that a
// collection is due, which the engine starts at its next safe point. So C code may hold values in
// local variables for as long as it runs, and needs no roots.
#pragma once

#include "runtime/external.h"
#include "runtime/memory.h"
#include "runtime/value.h"

typedef struct hd_chunk {
  struct hd_chunk *next;
  size_t capacity; // in words
  hd_value words[];
} hd_chunk;

typedef struct hd_heap {
  hd_value *top, *limit; // the free part of the newest young chunk
  hd_chunk *young;
  hd_value handles;              // the young handle objects, linked through their second fields
  int64_t young_bytes;           // chunks and externals taken since the last collection
  struct hd_old_generation *old; // NULL until the first collection
  uint32_t nursery_bytes;        // a collection is due once young_bytes is past this
  uint8_t space_bits;            // for the headers of new objects
} hd_heap;

// A heap for constants and top-level values. Its objects never move, may be read from any thread,
// and may point only to other static objects.
#define HD_STATIC_HEAP ((hd_heap){.space_bits = HD_SPACE_STATIC << HD_SPACE_SHIFT})

// Makes room for `words` at the top.
void hd_heap_extend(hd_heap *heap, size_t words);

// The caller fills in every field before the next safe point.
static inline hd_value hd_heap_allocate(hd_heap *heap, hd_kind kind, size_t fields, uint32_t info) {
  if (HD_UNLIKELY((size_t)(heap->limit - heap->top) <= fields)) hd_heap_extend(heap, fields + 1);
  hd_value *words = heap->top;
  heap->top += fields + 1;
  words[0] = HD_HEADER(kind, fields, info) | heap->space_bits;
  return hd_object(words);
}

// Takes over one of the caller's counts. `kind` is HD_KIND_HANDLE or HD_KIND_LONG_STRING.
hd_value hd_heap_handle(hd_heap *heap, hd_kind kind, hd_external *external);

static inline hd_external *hd_handle_external(hd_value handle) {
  return hd_pointer_of(hd_fields(handle)[0]);
}

static inline bool hd_heap_is_due(const hd_heap *heap) {
  return heap->young_bytes > heap->nursery_bytes;
}

// All that the heap holds, the weight of its externals included.
size_t hd_heap_bytes(const hd_heap *heap);

// Frees everything and leaves an empty heap.
void hd_heap_free(hd_heap *heap);
