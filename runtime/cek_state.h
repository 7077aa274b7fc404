// Configurations of the reference engine. Every part is an immutable object in the machine's heap,
// so a resumption shares what it captures, and can be collected or sent like any other value.
//
//     configuration      <M | γ | κ ∘ κ'>   control, environment, continuation, forwarded
//     continuation       κ = [] | (σ, χ) :: κ
//     pure continuation  σ = [] | φ :: σ
//     frame              φ = (γ, x, N), or a mark for failure and clean-up
//     handler closure    χ = (γ, H), with the values of its parameters
//
// The last pair of a continuation has the identity handler, HD_UNIT. The forwarded continuation κ'
// is kept in reverse, outermost first, so that a pair moves between the two in constant time.
//
// The machine's `step` says what the control is: the term `control` (HD_STEP_CONTINUE), or a
// return, a raise or a call of the machine's `value`.
#pragma once

#include "runtime/captures.h"
#include "runtime/cek.h"

// Environments

// The empty one is HD_NIL. A join point is bound to the environment that it closes over.
hd_value hd_cek_bind(hd_heap *heap, hd_value environment, hd_key key, hd_value value);
hd_value hd_cek_look_up(hd_value environment, hd_key key); // which must be bound
hd_value hd_cek_restrict(hd_heap *heap, hd_value environment, const hd_captures *captures);

// Continuations

typedef enum hd_cek_frame_kind {
  HD_FRAME_LET,         // datum: γ. The term is the `let`
  HD_FRAME_ATTEMPT,     // the rest are marks, with the term that made them
  HD_FRAME_SHIELD,      //
  HD_FRAME_FINALLY,     // datum: the clean-up
  HD_FRAME_ON_ABANDON,  // datum: the clean-up, or for a guard the resumption to discard
  HD_FRAME_THEN_RETURN, // under a running clean-up. datum: the value to go on returning
  HD_FRAME_THEN_RAISE,  // likewise. datum: the failure to go on raising
  HD_FRAME_BATCH,       // likewise. datum: the first failure or unit :: the clean-ups to come
  HD_FRAME_ABANDONED,   // under the batch of a cancellation. It has no term
} hd_cek_frame_kind;

// In the info of a frame or a pair: it, or one further out in its list, holds cancellation back.
enum { HD_CEK_SHIELDED = 1 << 8 };

typedef struct hd_cek_frame {
  const hd_term *term;
  hd_value datum, next;
} hd_cek_frame;

typedef struct hd_cek_handler {
  const hd_term *term; // the `handle`
  hd_value environment;
  hd_value parameters[];
} hd_cek_handler;

typedef struct hd_cek_pair {
  hd_value frames, handler, next;
} hd_cek_pair;

// Functions

typedef struct hd_cek_closure {
  const hd_function *function;
  const hd_term *letrec; // if its functions are recursive, or NULL
  hd_value environment;  // shared by the functions of one `letrec`, and without them
} hd_cek_closure;

// The pairs that an operation passed, and the one that handled it. Of that one's handler, a shallow
// resumption keeps nothing, and a deep one all but the parameters, which its caller gives anew.
typedef struct hd_cek_resumption {
  hd_value forwarded, frames;
  const hd_term *handle; // NULL if shallow
  hd_value environment;
} hd_cek_resumption;

// Each of these structures is the fields of an object.
#define HD_CEK_VIEW(type, object) ((type *)hd_fields(object))
#define HD_CEK_WORDS(type) (sizeof(type) / sizeof(hd_value))

static inline const hd_cek_pair *hd_cek_pair_of(hd_value continuation) {
  return HD_CEK_VIEW(hd_cek_pair, continuation);
}
static inline const hd_cek_frame *hd_cek_frame_of(hd_value frames) {
  return HD_CEK_VIEW(hd_cek_frame, frames);
}
static inline hd_cek_frame_kind hd_cek_frame_kind_of(hd_value frames) {
  return hd_object_info(frames) & ~(uint32_t)HD_CEK_SHIELDED;
}
static inline const hd_cek_handler *hd_cek_handler_of(hd_value handler) {
  return HD_CEK_VIEW(hd_cek_handler, handler);
}

// HD_CEK_SHIELDED or zero, for a list of frames or of pairs.
static inline uint32_t hd_cek_shield_of(hd_value list) {
  return hd_is_object(list) ? hd_object_info(list) & HD_CEK_SHIELDED : 0;
}

static inline hd_value hd_cek_pair_new(hd_heap *heap, hd_cek_pair pair) {
  uint32_t info = hd_cek_shield_of(pair.frames) | hd_cek_shield_of(pair.next);
  hd_value object = hd_heap_allocate(heap, HD_KIND_INTERNAL, HD_CEK_WORDS(hd_cek_pair), info);
  *HD_CEK_VIEW(hd_cek_pair, object) = pair;
  return object;
}

static inline hd_value hd_cek_frame_new(hd_heap *heap, uint32_t info, hd_cek_frame frame) {
  hd_value object = hd_heap_allocate(heap, HD_KIND_INTERNAL, HD_CEK_WORDS(hd_cek_frame), info);
  *HD_CEK_VIEW(hd_cek_frame, object) = frame;
  return object;
}

static inline hd_value hd_cek_closure_new(hd_heap *heap, hd_cek_closure closure) {
  hd_value object = hd_heap_allocate(heap, HD_KIND_CLOSURE, HD_CEK_WORDS(hd_cek_closure), 0);
  *HD_CEK_VIEW(hd_cek_closure, object) = closure;
  return object;
}

// Reverses `pairs` onto `continuation`.
static inline hd_value hd_cek_reverse_onto(hd_heap *heap, hd_value pairs, hd_value continuation) {
  for (; pairs != HD_NIL; pairs = hd_cek_pair_of(pairs)->next) {
    const hd_cek_pair *pair = hd_cek_pair_of(pairs);
    continuation = hd_cek_pair_new(heap, (hd_cek_pair){pair->frames, pair->handler, continuation});
  }
  return continuation;
}

// The machine's registers

static inline const hd_cek_pair *hd_cek_top(const hd_machine *machine) {
  return hd_cek_pair_of(machine->cek.continuation);
}

// Replaces the innermost pure continuation.
static inline void hd_cek_set_frames(hd_machine *machine, hd_value frames) {
  const hd_cek_pair *top = hd_cek_top(machine);
  machine->cek.continuation =
      hd_cek_pair_new(&machine->heap, (hd_cek_pair){frames, top->handler, top->next});
}

static inline void hd_cek_push(hd_machine *machine, hd_cek_frame_kind kind, const hd_term *term,
                               hd_value datum) {
  hd_cek_frame frame = {term, datum, hd_cek_top(machine)->frames};
  bool shields = kind == HD_FRAME_SHIELD || kind == HD_FRAME_THEN_RETURN ||
                 kind == HD_FRAME_THEN_RAISE || kind == HD_FRAME_BATCH;
  uint32_t info = kind | (shields ? HD_CEK_SHIELDED : hd_cek_shield_of(frame.next));
  hd_cek_set_frames(machine, hd_cek_frame_new(&machine->heap, info, frame));
}

static inline const hd_cek_frame *hd_cek_pop(hd_machine *machine) {
  const hd_cek_frame *frame = hd_cek_frame_of(hd_cek_top(machine)->frames);
  hd_cek_set_frames(machine, frame->next);
  return frame;
}

// Makes a term the control.
static inline void hd_cek_focus(hd_machine *machine, const hd_term *term, hd_value environment) {
  machine->step = HD_STEP_CONTINUE;
  machine->value = HD_UNIT;
  machine->cek.control = term;
  machine->cek.environment = environment;
}

// Makes the control a return, a raise or a call of `value`.
static inline void hd_cek_hold(hd_machine *machine, hd_step step, hd_value value) {
  machine->step = step;
  machine->value = value;
  machine->cek.environment = HD_NIL;
}

// The paper's ⟦V⟧γ, for an atom.
static inline hd_value hd_cek_interpret(const hd_machine *machine, hd_atom atom) {
  switch (atom.kind) {
  case HD_ATOM_VARIABLE:
    return hd_cek_look_up(machine->cek.environment, hd_variable_key(atom.variable));
  case HD_ATOM_CONSTANT: return atom.constant;
  case HD_ATOM_FUNCTION: return atom.function->closure;
  case HD_ATOM_GLOBAL: return atom.global->value;
  }
  HD_UNREACHABLE("an atom of no kind");
}

// Each of these takes one step, and gives the rule that it used.

hd_cek_rule hd_cek_step(hd_machine *machine); // cek_rules.c; the others are in cek_unwind.c
hd_cek_rule hd_cek_control(hd_machine *machine, const hd_term *term);
hd_cek_rule hd_cek_guard(hd_machine *machine, const hd_term *term);
hd_cek_rule hd_cek_return_to_mark(hd_machine *machine);
hd_cek_rule hd_cek_unwind(hd_machine *machine);
hd_cek_rule hd_cek_abandon(hd_machine *machine);
