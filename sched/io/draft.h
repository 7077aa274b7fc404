// Drafts: a new text for a file, which is written beside it and then takes its place in one step.
//
// Where the file system allows, a draft has no name until that step, so a program that is killed
// leaves nothing behind. These calls block, so they are for the pool, one at a time for each draft.
// Each gives 0 or an errno.
#pragma once

#include "runtime/external.h"

#include <stdbool.h>
#include <stdint.h>

typedef struct hd_draft {
  hd_external external; // losing its last count drops it
  int descriptor;       // to write to
  char *name;           // beside the target, and unused by others
  char *target;
  bool is_named;
} hd_draft;

// A link is followed. `*draft` is NULL for what must not be replaced, such as a device or a FIFO.
int hd_draft_begin(const char *path, uint64_t chance, hd_draft **draft);
int hd_draft_publish(hd_draft *draft);
void hd_draft_drop(hd_draft *draft); // also after it is published
