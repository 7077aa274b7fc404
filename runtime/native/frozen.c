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

static hd_value steps_to_target(const hd_fibre *under) {
  int64_t steps = 0;
  for (const hd_fibre *at = under->parent; at != under->extra->target; at = hd_fibre_context(at))
    steps++;
  return hd_int(steps);
}

// Pops the innermost fibre into the words that end at `end`, and gives their start.
__attribute__((always_inline)) static inline hd_frozen_fibre *
freeze_fibre(hd_machine *machine, void *end, uint32_t parameters) {
  const hd_fibre *fibre = machine->native.fibre;
  hd_frozen_fibre *frozen = (hd_frozen_fibre *)((hd_value *)end - parameters - FROZEN_WORDS);
  frozen->kind = hd_int(fibre->kind);
  frozen->parameter_count = hd_int(parameters);
  frozen->subject = fibre->kind == HD_FIBRE_UNDER ? steps_to_target(fibre) : fibre->subject;
  frozen->frames = freeze_frames(machine, fibre);
  hd_words_copy(frozen->parameters, fibre->extra->parameters, parameters);
  hd_fibre_pop(machine);
  return frozen;
}

hd_value hd_resumption_capture(hd_machine *machine, hd_fibre *handler) {
  size_t words = 1 + FROZEN_WORDS;
  for (const hd_fibre *fibre = machine->native.fibre; fibre != handler; fibre = fibre->parent)
    words += FROZEN_WORDS + fibre->parameter_count;
  hd_value resumption = hd_heap_allocate(&machine->heap, HD_KIND_RESUMPTION, words, 0);
  hd_fields(resumption)[0] = hd_pointer(hd_stub_resume);

  void *end = hd_fields(resumption) + words;
  while (machine->native.fibre != handler)
    end = freeze_fibre(machine, end, machine->native.fibre->parameter_count);
  hd_frozen_fibre *outermost = freeze_fibre(machine, end, 0);
  if (hd_handler_layout_of(outermost->subject)->is_shallow) outermost->subject = HD_UNIT;
  return resumption;
}

__attribute__((always_inline)) static inline void
thaw_fibre(hd_machine *machine, const hd_frozen_fibre *frozen, const hd_value *parameters) {
  hd_fibre_kind kind = hd_int_of(frozen->kind);
  hd_fibre *fibre;
  if (HD_LIKELY(kind == HD_FIBRE_HANDLER)) {
    fibre = hd_fibre_push_handler(machine, frozen->subject);
  } else if (kind == HD_FIBRE_UNDER) {
    hd_fibre *target = machine->native.fibre;
    for (int64_t steps = hd_int_of(frozen->subject); steps; steps--)
      target = hd_fibre_context(target);
    fibre = hd_fibre_push_under(machine, target);
  } else {
    fibre = hd_fibre_push(machine, kind, frozen->subject);
    fibre->parameter_count = hd_int_of(frozen->parameter_count);
  }
  hd_words_copy(fibre->extra->parameters, parameters, fibre->parameter_count);
  *fibre->sp = hd_pointer(hd_frame_finish);
}

void hd_resumption_reinstate(hd_machine *machine, hd_value resumption, const hd_value *parameters) {
  const hd_frozen_fibre *frozen = hd_frozen_first(resumption);
  if (frozen->subject != HD_UNIT) thaw_fibre(machine, frozen, parameters);
  for (const hd_frozen_fibre *inner;
       (inner = hd_frozen_next(frozen)) < hd_frozen_end(resumption);) {
    if (frozen->frames != HD_UNIT) { // these may never be reached, so they stay frozen for now
      hd_value *barrier = hd_fibre_claim(machine, machine->native.fibre, BARRIER_WORDS);
      barrier[0] = hd_pointer(hd_frame_barrier);
      barrier[1] = frozen->frames;
    }
    frozen = inner;
    thaw_fibre(machine, frozen, frozen->parameters);
    machine->fuel--;
  }
  if (frozen->frames != HD_UNIT) hd_frames_thaw(machine, frozen->frames);
}
