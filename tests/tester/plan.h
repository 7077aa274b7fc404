// A plan: the tree of choices from which the generator writes one program. Every plan gives a
// well-typed program, and a missing choice counts as zero, the simplest. So any edit of a plan is
// a step that the shrinker may try. A plan lives in its maker's arena.
#pragma once

#include "runtime/arena.h"

#include <stdbool.h>

typedef struct hd_plan {
  HD_VECTOR(uint32_t) choices;
  HD_VECTOR(struct hd_plan *) parts;
} hd_plan;

// Tries simpler plans in place of `plan`, and keeps each for which `is_interesting` holds, until
// none does.
void hd_plan_shrink(hd_plan *plan, bool (*is_interesting)(void *context), void *context);
