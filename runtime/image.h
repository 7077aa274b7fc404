// An image: a loaded program, with all that its processes share. That is its sources, Core, code,
// constants and top-level values. It must outlive every machine that runs it.
//
// One thread at a time adds to it: the compiler's, and then the one that runs the top level.
#pragma once

#include "runtime/arena.h"
#include "runtime/heap.h"

typedef struct hd_code_region {
  void *start;
  size_t bytes;
} hd_code_region;

typedef struct hd_image {
  const struct hd_engine *engine; // set by the engine that loads a program into it
  hd_arena arena;
  hd_heap statics;
  HD_VECTOR(hd_code_region) code;  // mappings of native code
  HD_VECTOR(hd_symbol) operations; // an operation's position here is its offset in evidence
  size_t memory_limit;             // in bytes, for each process
  atomic_int_least64_t gensyms;    // how many `gensym` has given
  atomic_int_least64_t stamps;     // how many handlers `--scoped` has told apart
  bool is_stressed;                // collect, and move stacks, at every chance
} hd_image;

hd_image *hd_image_new(void); // with no limit on memory
void hd_image_free(hd_image *image);

// Copies a value from the calling thread's heap to the image's static memory.
hd_value hd_image_keep(hd_image *image, hd_value value);
