// Writes well-typed programs, rich in handlers, failures and clean-ups.
#pragma once

#include "runtime/buffer.h"
#include "tests/tester/feature.h"
#include "tests/tester/plan.h"

// A run has these features if it makes the call that starts at this offset of the text.
typedef struct hd_mark {
  uint32_t offset;
  hd_features features;
} hd_mark;

typedef struct hd_specimen {
  const char *text;
  HD_VECTOR(hd_mark) marks;
} hd_specimen;

// Both results live in the arena. The same seed always gives the same plan.
hd_plan *hd_plan_of_seed(hd_arena *arena, uint64_t seed);
hd_specimen hd_generate(hd_arena *arena, hd_plan *plan);
