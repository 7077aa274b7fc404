#include "runtime/native/frozen.h"

#include "runtime/frame.h"
#include "runtime/native/evidence.h"
#include "runtime/native/stubs.h"

enum {
  BARRIER_WORDS = 2,
  FROZEN_WORDS = sizeof(hd_frozen_fibre) / sizeof(hd_value),
};

static hd_value piece_new(hd_heap *heap, const hd_value *frames, size_t words, size_t extra) {
  hd_value piece = hd_heap_allocate(heap, HD_KIND_FRAMES, words + extra, 0);
  hd_words_copy(hd_fields(piece), frames, words);
  return piece;
}

static inline hd_value freeze_last(hd_heap *heap, const hd_value *frames, size_t words) {
  if (!words) return HD_UNIT;
  if (words == BARRIER_WORDS && frames[0] == hd_pointer(hd_frame_barrier)) return frames[1];
  return piece_new(heap, frames, words, 0);
}

static hd_value freeze_in_pieces(hd_machine *machine, const hd_value *frames, const hd_value *end) {
  hd_machine_charge(machine, (end - frames) * sizeof *frames);
  hd_value first = HD_UNIT;
  hd_value *link = &first;
  while (end - frames > 2 * HD_PIECE_WORDS) {
    size_t words = 0;
    while (words < HD_PIECE_WORDS) words += hd_frame_words(frames + words);
    if (frames + words == end) break;
    *link = piece_new(&machine->heap, frames, words, BARRIER_WORDS);
    hd_value *barrier = hd_fields(*link) + words;
    barrier[0] = hd_pointer(hd_frame_barrier);
    link = &barrier[1];
    frames += words;
  }
  *link = freeze_last(&machine->heap, frames, end - frames);
  return first;
}

static inline hd_value freeze_frames(hd_machine *machine, const hd_fibre *fibre) {
  size_t words = hd_fibre_end(fibre) - fibre->sp;
  if (HD_LIKELY(words <= 2 * HD_PIECE_WORDS)) return freeze_last(&machine->heap, fibre->sp, words);
  return freeze_in_pieces(machine, fibre->sp, hd_fibre_end(fibre));
}

// Most fibres have none or one.
static inline void copy_parameters(hd_value *to, const hd_value *from, uint32_t count) {
  if (!count) return;
  *to = *from;
  if (HD_UNLIKELY(count > 1)) hd_words_copy(to + 1, from + 1, count - 1);
}

static hd_value steps_to_target(const hd_fibre *under) {
  int64_t steps = 0;
  for (const hd_fibre *at = under->parent; at != under->extra->target; at = hd_fibre_context(at))
    steps++;
  return hd_int(steps);
}

// Freezes a fibre into the words that end at `end`, and gives their start.
__attribute__((always_inline)) static inline hd_frozen_fibre *
freeze_fibre(hd_machine *machine, const hd_fibre *fibre, void *end, uint32_t parameters) {
  hd_frozen_fibre *frozen = (hd_frozen_fibre *)((hd_value *)end - parameters - FROZEN_WORDS);
  frozen->kind_and_count = hd_int(fibre->kind | parameters << HD_FROZEN_KIND_BITS);
  frozen->subject =
      HD_UNLIKELY(fibre->kind == HD_FIBRE_UNDER) ? steps_to_target(fibre) : fibre->subject;
  frozen->frames = freeze_frames(machine, fibre);
  copy_parameters(frozen->parameters, fibre->extra->parameters, parameters);
  return frozen;
}

hd_value hd_resumption_capture(hd_machine *machine, hd_fibre *handler) {
  hd_fibre *fibre = machine->native.fibre;
  size_t words = 1 + FROZEN_WORDS;
  for (const hd_fibre *at = fibre; at != handler; at = at->parent)
    words += FROZEN_WORDS + at->parameter_count;
  hd_value resumption = hd_heap_allocate(&machine->heap, HD_KIND_RESUMPTION, words, 0);
  hd_fields(resumption)[0] = hd_pointer(hd_stub_resume);

  void *end = hd_fields(resumption) + words;
  for (; fibre != handler; fibre = hd_fibre_close(machine, fibre))
    end = freeze_fibre(machine, fibre, end, fibre->parameter_count);
  hd_frozen_fibre *outermost = freeze_fibre(machine, handler, end, 0);
  if (hd_handler_layout_of(handler->subject)->is_shallow) outermost->subject = HD_UNIT;
  hd_fibre_switch(machine, hd_fibre_close(machine, handler));
  return resumption;
}

static inline hd_fibre *thaw_handler(hd_machine *machine, hd_fibre *parent, hd_value handler,
                                     const hd_value *parameters) {
  hd_fibre *fibre = hd_fibre_open_handler(machine, parent, handler);
  copy_parameters(fibre->extra->parameters, parameters, fibre->parameter_count);
  return fibre;
}

static inline hd_fibre *thaw_inner(hd_machine *machine, hd_fibre *parent,
                                   const hd_frozen_fibre *frozen) {
  hd_fibre_kind kind = hd_frozen_kind(frozen);
  if (HD_LIKELY(kind == HD_FIBRE_HANDLER))
    return thaw_handler(machine, parent, frozen->subject, frozen->parameters);
  if (HD_UNLIKELY(kind == HD_FIBRE_UNDER)) {
    hd_fibre *target = parent;
    for (int64_t steps = hd_int_of(frozen->subject); steps; steps--)
      target = hd_fibre_context(target);
    return hd_fibre_open_under(machine, parent, target);
  }
  hd_fibre *fibre = hd_fibre_open(machine, parent, kind, frozen->subject);
  fibre->parameter_count = hd_frozen_parameter_count(frozen);
  copy_parameters(fibre->extra->parameters, frozen->parameters, fibre->parameter_count);
  return fibre;
}

void hd_resumption_reinstate(hd_machine *machine, hd_value resumption, const hd_value *parameters) {
  const hd_frozen_fibre *frozen = hd_frozen_first(resumption);
  const hd_frozen_fibre *end = hd_frozen_end(resumption);
  hd_fibre *fibre = machine->native.fibre;
  int64_t fuel = 0;
  if (frozen->subject != HD_UNIT) {
    fibre = thaw_handler(machine, fibre, frozen->subject, parameters);
    *fibre->sp = hd_pointer(hd_frame_finish);
  }
  for (const hd_frozen_fibre *inner; (inner = hd_frozen_next(frozen)) < end; frozen = inner) {
    if (frozen->frames != HD_UNIT) { // these may never be reached, so they stay frozen for now
      hd_value *barrier = hd_fibre_claim(machine, fibre, BARRIER_WORDS);
      barrier[0] = hd_pointer(hd_frame_barrier);
      barrier[1] = frozen->frames;
    }
    fibre = thaw_inner(machine, fibre, inner);
    *fibre->sp = hd_pointer(hd_frame_finish);
    fuel++;
  }
  if (frozen->frames != HD_UNIT) hd_frames_thaw(machine, fibre, frozen->frames);
  hd_fibre_switch(machine, fibre);
  machine->fuel -= fuel;
}
