// Machine code for a program's routines, one graph at a time, and the layouts of their frames. For
// the compiler's thread.
#pragma once

#include "lang/native/flow.h"

typedef struct hd_placed_layout {
  hd_label label;
  uint32_t offset; // in `layouts`
} hd_placed_layout;

// Starts as zero but for the assembler's arena. The caller frees `as.code`.
typedef struct hd_emitter {
  hd_assembler as;
  hd_buffer layouts; // which follow all the code
  HD_VECTOR(hd_placed_layout) placed;
} hd_emitter;

// Every routine that it names must have its `entry` label already.
void hd_emit_routine(hd_emitter *emitter, hd_routine *routine, hd_flow *graph);
void hd_emitter_finish(hd_emitter *emitter);
