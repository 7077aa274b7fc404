#include "runtime/arena.h"

#include "runtime/memory.h"

#include <string.h>

enum { ALIGNMENT = 8, SMALLEST_BLOCK = 16 << 10, LARGEST_BLOCK = 1 << 20 };

struct hd_arena_block {
  struct hd_arena_block *next;
  char bytes[];
};

static void add_block(hd_arena *arena, size_t needed) {
  size_t size = arena->bytes < SMALLEST_BLOCK ? SMALLEST_BLOCK : arena->bytes;
  if (size > LARGEST_BLOCK) size = LARGEST_BLOCK;
  if (size < needed) size = needed;
  struct hd_arena_block *block = hd_memory_allocate(sizeof *block + size);
  block->next = arena->blocks;
  *arena = (hd_arena){block, block->bytes, block->bytes + size, arena->bytes + size};
}

void *hd_arena_allocate(hd_arena *arena, size_t bytes) {
  bytes = (bytes + ALIGNMENT - 1) & ~(size_t)(ALIGNMENT - 1);
  if (!arena->top || (size_t)(arena->limit - arena->top) < bytes) add_block(arena, bytes);
  void *result = arena->top;
  HD_ASSERT(result, "an arena has no block");
  arena->top += bytes;
  return memset(result, 0, bytes);
}

void *hd_arena_copy(hd_arena *arena, const void *from, size_t bytes) {
  void *copy = hd_arena_allocate(arena, bytes);
  return bytes ? memcpy(copy, from, bytes) : copy;
}

char *hd_arena_string(hd_arena *arena, const char *text, size_t length) {
  char *copy = hd_arena_allocate(arena, length + 1);
  return length ? memcpy(copy, text, length) : copy;
}

void *hd_arena_grow(hd_arena *arena, const void *items, uint32_t count, size_t size,
                    uint32_t *capacity) {
  *capacity = count ? count * 2 : 2;
  void *grown = hd_arena_allocate(arena, *capacity * size);
  return count ? memcpy(grown, items, count * size) : grown;
}

void hd_arena_free(hd_arena *arena) {
  for (struct hd_arena_block *block = arena->blocks, *next; block; block = next) {
    next = block->next;
    free(block);
  }
  *arena = (hd_arena){0};
}
