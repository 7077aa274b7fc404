// The rules for failure and clean-up, as runtime/core.h states them. They add marks to the paper's
// pure continuations, so a resumption captures and restores them with no rule of its own.
//
// Something "to clean up" is a function to call, or a resumption to discard. A clean-up takes no
// argument and a resumption always does, so the two cannot be confused.
#include "runtime/cek_state.h"
#include "runtime/data.h"

static bool is_resumption(hd_value function) {
  return hd_object_kind(function) == HD_KIND_RESUMPTION;
}

// Gathering clean-ups

// Adds to the end of a list that nothing else has seen, and gives its new end.
static hd_value *append(hd_heap *heap, hd_value *end, hd_value item) {
  *end = hd_cons_new(heap, item, HD_NIL);
  return &hd_fields(*end)[1];
}

// What `frames` have to clean up, innermost first, and then `outer`.
static hd_value gather_frames(hd_heap *heap, hd_value frames, hd_value outer) {
  hd_value gathered = HD_NIL, *end = &gathered;
  for (; frames != HD_NIL; frames = hd_cek_frame_of(frames)->next) {
    hd_cek_frame_kind kind = hd_cek_frame_kind_of(frames);
    hd_value datum = hd_cek_frame_of(frames)->datum;
    if (kind == HD_FRAME_FINALLY || kind == HD_FRAME_ON_ABANDON) end = append(heap, end, datum);
    if (kind != HD_FRAME_BATCH) continue;
    for (hd_value rest = hd_tail(datum); rest != HD_NIL; rest = hd_tail(rest))
      end = append(heap, end, hd_head(rest));
  }
  *end = outer;
  return gathered;
}

// The same for pairs that come outermost first.
static hd_value gather_pairs(hd_heap *heap, hd_value pairs, hd_value outer) {
  for (; pairs != HD_NIL; pairs = hd_cek_pair_of(pairs)->next)
    outer = gather_frames(heap, hd_cek_pair_of(pairs)->frames, outer);
  return outer;
}

static hd_value gather_resumption(hd_heap *heap, hd_value function, hd_value outer) {
  const hd_cek_resumption *resumption = HD_CEK_VIEW(hd_cek_resumption, function);
  return gather_pairs(heap, resumption->forwarded, gather_frames(heap, resumption->frames, outer));
}

// Batches

// Calls the next clean-up of a batch. After the last it raises `failure`, unless that is unit.
static void continue_batch(hd_machine *machine, const hd_term *term, hd_value failure,
                           hd_value pending) {
  hd_heap *heap = &machine->heap;
  while (pending != HD_NIL && is_resumption(hd_head(pending)))
    pending = gather_resumption(heap, hd_head(pending), hd_tail(pending));
  if (pending == HD_NIL) {
    hd_cek_hold(machine, failure == HD_UNIT ? HD_STEP_RETURN : HD_STEP_RAISE, failure);
    return;
  }
  hd_cek_push(machine, HD_FRAME_BATCH, term, hd_cons_new(heap, failure, hd_tail(pending)));
  hd_cek_hold(machine, HD_STEP_START, hd_head(pending));
}

// `failure` is that of the clean-up that has just ended, or unit.
static hd_cek_rule m_clean_up_next(hd_machine *machine, const hd_cek_frame *batch,
                                   hd_value failure) {
  hd_value first = hd_head(batch->datum);
  continue_batch(machine, batch->term, first == HD_UNIT ? failure : first, hd_tail(batch->datum));
  return HD_RULE_CLEAN_UP;
}

static hd_cek_rule m_discard(hd_machine *machine, const hd_term *term, hd_value function) {
  bool has_work = is_resumption(function);
  continue_batch(machine, term, HD_UNIT,
                 has_work ? hd_cons_new(&machine->heap, function, HD_NIL) : HD_NIL);
  return HD_RULE_DISCARD;
}

// Cancellation drops the whole continuation, handlers too, and cleans up in an empty one.
hd_cek_rule hd_cek_abandon(hd_machine *machine) {
  hd_heap *heap = &machine->heap;
  hd_value pairs = hd_cek_reverse_onto(heap, machine->cek.continuation, HD_NIL);
  machine->cek.continuation = hd_cek_pair_new(heap, (hd_cek_pair){HD_NIL, HD_UNIT, HD_NIL});
  hd_cek_push(machine, HD_FRAME_ABANDONED, NULL, HD_UNIT);
  continue_batch(machine, NULL, HD_UNIT, gather_pairs(heap, pairs, HD_NIL));
  return HD_RULE_ABANDON;
}

// Making marks

static hd_cek_rule m_mark(hd_machine *machine, const hd_term *term, hd_cek_frame_kind kind) {
  hd_atoms operands = term->control.operands;
  hd_value cleanup = operands.count > 1 ? hd_cek_interpret(machine, operands.items[1]) : HD_UNIT;
  hd_cek_push(machine, kind, term, cleanup);
  hd_cek_hold(machine, HD_STEP_START, hd_cek_interpret(machine, operands.items[0]));
  return HD_RULE_MARK;
}

static hd_cek_rule m_raise(hd_machine *machine, hd_value failure) {
  hd_cek_hold(machine, HD_STEP_RAISE, failure);
  return HD_RULE_RAISE;
}

hd_cek_rule hd_cek_control(hd_machine *machine, const hd_term *term) {
  hd_atom operand = term->control.operands.items[0];
  switch (term->control.form) {
  case HD_CONTROL_ATTEMPT: return m_mark(machine, term, HD_FRAME_ATTEMPT);
  case HD_CONTROL_FINALLY: return m_mark(machine, term, HD_FRAME_FINALLY);
  case HD_CONTROL_ON_ABANDON: return m_mark(machine, term, HD_FRAME_ON_ABANDON);
  case HD_CONTROL_SHIELD: return m_mark(machine, term, HD_FRAME_SHIELD);
  case HD_CONTROL_RAISE: return m_raise(machine, hd_cek_interpret(machine, operand));
  case HD_CONTROL_DISCARD: return m_discard(machine, term, hd_cek_interpret(machine, operand));
  default: HD_UNREACHABLE("not a control form");
  }
}

hd_cek_rule hd_cek_guard(hd_machine *machine, const hd_term *term) {
  hd_value function = hd_cek_interpret(machine, term->guard.resumption);
  if (is_resumption(function)) hd_cek_push(machine, HD_FRAME_ON_ABANDON, term, function);
  machine->cek.control = term->guard.body;
  return HD_RULE_MARK;
}

// Leaving marks

// Cleans up in the mark's own place. The machine's value waits in a frame of the kind `then`.
static hd_cek_rule m_clean_up(hd_machine *machine, const hd_cek_frame *mark,
                              hd_cek_frame_kind then) {
  hd_cek_push(machine, then, mark->term, machine->value);
  if (is_resumption(mark->datum)) return m_discard(machine, mark->term, mark->datum);
  hd_cek_hold(machine, HD_STEP_START, mark->datum);
  return HD_RULE_CLEAN_UP;
}

static hd_cek_rule m_ret_mark(hd_machine *machine, hd_step step, hd_value value) {
  hd_cek_hold(machine, step, value);
  return HD_RULE_RET_MARK;
}

static hd_value tagged(hd_machine *machine, hd_symbol tag) {
  return hd_variant_new(&machine->heap, tag, &machine->value, 1);
}

hd_cek_rule hd_cek_return_to_mark(hd_machine *machine) {
  hd_cek_frame_kind kind = hd_cek_frame_kind_of(hd_cek_top(machine)->frames);
  const hd_cek_frame *mark = hd_cek_pop(machine);
  switch (kind) {
  case HD_FRAME_ATTEMPT: return m_ret_mark(machine, HD_STEP_RETURN, tagged(machine, HD_SYMBOL_OK));
  case HD_FRAME_SHIELD:
  case HD_FRAME_ON_ABANDON: return HD_RULE_RET_MARK;
  case HD_FRAME_FINALLY: return m_clean_up(machine, mark, HD_FRAME_THEN_RETURN);
  case HD_FRAME_THEN_RETURN: return m_ret_mark(machine, HD_STEP_RETURN, mark->datum);
  case HD_FRAME_THEN_RAISE: return m_ret_mark(machine, HD_STEP_RAISE, mark->datum);
  case HD_FRAME_BATCH: return m_clean_up_next(machine, mark, HD_UNIT);
  case HD_FRAME_ABANDONED: return HD_RULE_ABANDON_TOP;
  case HD_FRAME_LET: break;
  }
  HD_UNREACHABLE("not a mark");
}

static hd_cek_rule m_catch(hd_machine *machine) {
  hd_cek_hold(machine, HD_STEP_RETURN, tagged(machine, HD_SYMBOL_ERROR));
  return HD_RULE_CATCH;
}

// A failure passes a handler without running any of its clauses.
static hd_cek_rule unwind_handler(hd_machine *machine) {
  machine->cek.continuation = hd_cek_top(machine)->next;
  return machine->cek.continuation == HD_NIL ? HD_RULE_FAIL_TOP : HD_RULE_UNWIND;
}

hd_cek_rule hd_cek_unwind(hd_machine *machine) {
  if (hd_cek_top(machine)->frames == HD_NIL) return unwind_handler(machine);
  hd_cek_frame_kind kind = hd_cek_frame_kind_of(hd_cek_top(machine)->frames);
  const hd_cek_frame *frame = hd_cek_pop(machine);
  switch (kind) {
  case HD_FRAME_ATTEMPT: return m_catch(machine);
  case HD_FRAME_FINALLY:
  case HD_FRAME_ON_ABANDON: return m_clean_up(machine, frame, HD_FRAME_THEN_RAISE);
  case HD_FRAME_BATCH: return m_clean_up_next(machine, frame, machine->value);
  case HD_FRAME_LET:
  case HD_FRAME_SHIELD:
  case HD_FRAME_THEN_RETURN:
  case HD_FRAME_THEN_RAISE:
  case HD_FRAME_ABANDONED: return HD_RULE_UNWIND;
  }
  HD_UNREACHABLE("a frame of no kind");
}
