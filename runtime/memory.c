#include "runtime/memory.h"

#include <stdio.h>

void hd_panic(const char *file, int line, const char *message) {
  fprintf(stderr, "heddle: internal error at %s:%d: %s\n", file, line, message);
  abort();
}

void hd_memory_exhausted(size_t bytes) {
  fprintf(stderr, "heddle: out of memory: the system refused %zu more bytes\n", bytes);
  _Exit(1);
}

static void *granted(void *block, size_t bytes) {
  if (HD_UNLIKELY(!block)) hd_memory_exhausted(bytes);
  return block;
}

void *hd_memory_allocate(size_t bytes) { return granted(malloc(bytes ? bytes : 1), bytes); }

void *hd_memory_zeroed(size_t count, size_t size) {
  return granted(calloc(count ? count : 1, size), count * size);
}

void *hd_memory_resize(void *block, size_t bytes) {
  return granted(realloc(block, bytes ? bytes : 1), bytes);
}
