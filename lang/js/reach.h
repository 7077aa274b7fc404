// What a program reaches from `main`, and by way of which of its own words. For the compiler's
// thread; the result lives in the arena that is given.
#pragma once

#include "runtime/core.h"

// Where a program's own text calls on the library, and the name that it uses there.
typedef struct hd_library_use {
  const hd_site *site; // NULL until the walk has entered the library
  hd_symbol name;
} hd_library_use;

typedef struct hd_primitive_use {
  const hd_primitive *primitive;
  hd_library_use use;
} hd_primitive_use;

typedef struct hd_reach {
  hd_functions functions;                 // top-level ones, `main` first
  HD_VECTOR(hd_primitive_use) primitives; // each once, with the first use that leads to it
} hd_reach;

hd_reach hd_reach_find(hd_arena *arena, hd_program *program);
