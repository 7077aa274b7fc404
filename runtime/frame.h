// Native call frames, on a fibre or frozen in a heap. These functions only read the layouts, which
// live as long as their code, so any thread may call them.
//
// A frame is a return address and the slots above it. It holds no pointer into a stack, so frames
// move with memcpy. The instruction at every return address is `test eax, OFFSET`, which does
// nothing of use to the CPU; the offset leads from the return address to the frame's layout.
//
//     higher addresses   | slot 1         |
//                        | slot 0         |          code:  call f
//              frame --> | return address | --------------> test eax, layout - .
#pragma once

#include "runtime/source.h"
#include "runtime/value.h"

enum { HD_FRAME_MARKER = 0xA9 }; // the opcode of `test eax, imm32`

typedef struct hd_slot_run {
  uint32_t first, count;
} hd_slot_run;

typedef struct hd_frame_layout {
  const hd_site *site; // NULL in the runtime's own frames
  uint32_t slot_count;
  uint32_t run_count;
  hd_slot_run runs[]; // the slots that hold live values; the rest are dead or raw
} hd_frame_layout;

typedef void hd_slot_visitor(void *context, hd_value *slot);

static inline const hd_frame_layout *hd_frame_layout_of(const hd_value *frame) {
  const char *code = hd_pointer_of(*frame);
  int32_t offset;
  memcpy(&offset, code + 1, sizeof offset);
  return (const hd_frame_layout *)(code + offset);
}

static inline size_t hd_frame_words(const hd_value *frame) {
  return 1 + (size_t)hd_frame_layout_of(frame)->slot_count;
}

// In line, so that the visitor becomes a direct call.
__attribute__((always_inline)) static inline void
hd_frames_scan(hd_value *frame, const hd_value *end, hd_slot_visitor *visit, void *context) {
  while (frame < end) {
    const hd_frame_layout *layout = hd_frame_layout_of(frame++);
    for (const hd_slot_run *run = layout->runs; run < layout->runs + layout->run_count; run++)
      for (uint32_t i = 0; i < run->count; i++) visit(context, &frame[run->first + i]);
    frame += layout->slot_count;
  }
}
