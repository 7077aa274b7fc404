// Resumptions: fibres frozen into the heap, where they are immutable and shared like any value. So
// one may be called many times, later, under other handlers or in another process. For the
// machine's own thread.
//
// Frames are frozen in short pieces, each of which ends in a barrier frame that holds the next:
//
//     resumption --> [ frame, frame, barrier ] --> [ frame, frame, barrier ] --> [ frame ]
//
// A resume thaws the first piece alone; a return into its barrier thaws the next. A barrier that is
// frozen again still shares what it holds. So each frame is frozen once and then copied only when
// it is near the top, and the cost of an operation does not grow with the depth of the stack
// (Hieb, Dybvig and Bruggeman).
#pragma once

#include "runtime/native/fibre.h"

// A resumption's fields are its code, and then one of these for each fibre, outermost first. The
// first is the handler's. Its parameters come from the caller, and if it is shallow, its subject is
// unit and its frames join those of the caller. The subject of an `under` fibre is the number of
// steps, by hd_fibre_context, from its parent to its target.
typedef struct hd_frozen_fibre {
  hd_value kind_and_count; // an Int: an hd_fibre_kind, and the number of parameters above it
  hd_value subject;
  hd_value frames; // or unit, if there are none
  hd_value parameters[];
} hd_frozen_fibre;

enum { HD_FROZEN_KIND_BITS = 7 };

static inline hd_fibre_kind hd_frozen_kind(const hd_frozen_fibre *frozen) {
  return hd_int_of(frozen->kind_and_count) & ((1 << HD_FROZEN_KIND_BITS) - 1);
}

static inline uint32_t hd_frozen_parameter_count(const hd_frozen_fibre *frozen) {
  return hd_int_of(frozen->kind_and_count) >> HD_FROZEN_KIND_BITS;
}

static inline const hd_frozen_fibre *hd_frozen_first(hd_value resumption) {
  return (const hd_frozen_fibre *)&hd_fields(resumption)[1];
}

static inline const hd_frozen_fibre *hd_frozen_next(const hd_frozen_fibre *frozen) {
  return (const hd_frozen_fibre *)&frozen->parameters[hd_frozen_parameter_count(frozen)];
}

static inline const hd_frozen_fibre *hd_frozen_end(hd_value resumption) {
  return (const hd_frozen_fibre *)&hd_fields(resumption)[hd_object_size(resumption)];
}

// Pops the fibres from the innermost out to `handler`, and gives their resumption.
hd_value hd_resumption_capture(hd_machine *machine, hd_fibre *handler);

// Pushes a resumption's fibres, ready for the operation's result to be returned to them.
void hd_resumption_reinstate(hd_machine *machine, hd_value resumption, const hd_value *parameters);

// Copies one piece of frozen frames to a fibre.
static inline void hd_frames_thaw(hd_machine *machine, hd_fibre *fibre, hd_value frames) {
  size_t words = hd_object_header(frames) >> HD_SIZE_SHIFT;
  hd_words_copy(hd_fibre_claim(machine, fibre, words), hd_fields(frames), words);
}
