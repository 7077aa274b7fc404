// Machine code for a program's routines, one graph at a time, and the layouts of their frames. For
// the compiler's thread.
#pragma once

#include "lang/native/flow.h"

typedef enum hd_stub {
  HD_STUB_PRIMITIVE,
  HD_STUB_TRANSITION,
  HD_STUB_GROW,
  HD_STUB_UNDER,
  HD_STUB_COUNT,
} hd_stub;

typedef struct hd_placed_layout {
  hd_label label;
  uint32_t offset; // in `layouts`
} hd_placed_layout;

typedef struct hd_emitter {
  hd_assembler as;
  hd_label stubs[HD_STUB_COUNT]; // where their addresses are stored
  hd_buffer layouts;             // which follow all the code
  HD_VECTOR(hd_placed_layout) placed;
} hd_emitter;

// The caller frees `as.code`; the rest is in `scratch` or freed by hd_emitter_finish.
hd_emitter hd_emitter_new(hd_arena *scratch);
// Every routine that it names must have its `entry` label already.
void hd_emit_routine(hd_emitter *emitter, hd_routine *routine, hd_flow *graph);
void hd_emitter_finish(hd_emitter *emitter);
