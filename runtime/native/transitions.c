#include "runtime/native/transitions.h"

#include "runtime/core.h"
#include "runtime/data.h"
#include "runtime/native/evidence.h"
#include "runtime/native/frozen.h"
#include "runtime/native/unwind.h"
#include "runtime/object.h"

hd_exit hd_native_reserve(hd_machine *machine, hd_call *call) {
  hd_heap *heap = &machine->heap;
  size_t bytes = call->arguments[0];
  size_t taken = (size_t)heap->young_bytes + hd_heap_uncounted_bytes(heap);
  if (taken + bytes > heap->nursery_bytes) hd_machine_collect(machine);
  size_t words = bytes / sizeof(hd_value);
  if ((size_t)(heap->limit - heap->top) < words) hd_heap_extend(heap, words);
  return hd_exit_return;
}

// Transitions allocate too, so a loop may need this collection even if its own code never would.
hd_exit hd_native_preempt(hd_machine *machine, hd_call *call) {
  if (hd_machine_should_collect(machine)) hd_machine_collect(machine);
  return hd_call_stop(call, hd_machine_preempt(machine));
}

hd_exit hd_native_handle(hd_machine *machine, hd_call *call) {
  hd_fibre *fibre = hd_fibre_open_handler(machine, machine->native.fibre, call->arguments[0]);
  hd_words_copy(fibre->extra->parameters, call->arguments + 1, fibre->parameter_count);
  hd_fibre_switch(machine, fibre);
  return hd_exit_start;
}

hd_exit hd_native_delimit(hd_machine *machine, hd_call *call) {
  hd_fibre_push(machine, hd_int_of(call->arguments[0]), call->arguments[1]);
  return hd_exit_start;
}

hd_exit hd_native_under(hd_machine *machine, hd_call *call) {
  hd_fibre *target = hd_pointer_of(call->arguments[0]);
  hd_fibre_switch(machine, hd_fibre_open_under(machine, machine->native.fibre, target));
  return hd_exit_start;
}

hd_exit hd_native_raise(hd_machine *machine, hd_call *call) {
  return hd_unwind_raise(machine, call, call->arguments[0]);
}

hd_exit hd_native_discard(hd_machine *machine, hd_call *call) {
  hd_value cleanups = hd_resumption_cleanups(&machine->heap, call->arguments[0]);
  return hd_batch_start(machine, call, cleanups, HD_SEQUEL_RETURN, HD_UNIT);
}

// M-RetHandler: the result is already the first argument.
static hd_exit call_return_clause(hd_call *call, const hd_fibre *fibre) {
  call->closure = hd_fields(fibre->subject)[HD_HANDLER_RETURN];
  if (call->closure == HD_UNIT) return hd_exit_return;
  hd_words_copy(call->arguments + 1, fibre->extra->parameters, fibre->parameter_count);
  return hd_exit_call;
}

hd_exit hd_native_finish(hd_machine *machine, hd_call *call) {
  hd_heap *heap = &machine->heap;
  hd_value result = call->arguments[0];
  if (machine->native.fibre->kind == HD_FIBRE_ROOT) {
    machine->value = result;
    return hd_call_stop(call, HD_STOP_RETURNED);
  }
  const hd_fibre *fibre = hd_fibre_pop(machine);
  switch ((hd_fibre_kind)fibre->kind) {
  case HD_FIBRE_HANDLER: return call_return_clause(call, fibre);
  case HD_FIBRE_ATTEMPT:
    return hd_call_return(call, hd_variant_new(heap, HD_SYMBOL_OK, &result, 1), hd_exit_return);
  case HD_FIBRE_FINALLY:
    return hd_batch_start(machine, call, hd_cons_new(heap, fibre->subject, HD_NIL),
                          HD_SEQUEL_RETURN, result);
  case HD_FIBRE_BATCH: return hd_batch_continue(machine, call, fibre);
  case HD_FIBRE_ROOT:
  case HD_FIBRE_UNDER:
  case HD_FIBRE_ON_ABANDON:
  case HD_FIBRE_SHIELD: break;
  }
  return hd_exit_return;
}

hd_exit hd_native_after(hd_machine *machine, hd_call *call) {
  hd_fibre *handler = hd_pointer_of(call->arguments[0]);
  if (!handler) handler = machine->native.fibre->extra->target;
  hd_value *frame = hd_fibre_claim(machine, handler->parent, 2);
  frame[0] = hd_pointer(hd_frame_after);
  frame[1] = call->closure;
  return hd_exit_return;
}

// The clause has made a tail call, so an `under` fibre is empty and can just go.
static hd_fibre *leave_place(hd_machine *machine, const hd_call *call) {
  hd_fibre *handler = hd_pointer_of(call->arguments[0]);
  return handler ? handler : hd_fibre_pop(machine)->extra->target;
}

// Collects, keeping the call's closure and first argument.
static void collect_in_call(hd_machine *machine, hd_call *call) {
  machine->value = hd_cons_new(&machine->heap, call->closure, call->arguments[0]);
  hd_machine_collect(machine);
  call->closure = hd_head(machine->value);
  call->arguments[0] = hd_tail(machine->value);
  machine->value = HD_UNIT;
}

hd_exit hd_native_capture(hd_machine *machine, hd_call *call) {
  call->arguments[0] = hd_resumption_capture(machine, leave_place(machine, call));
  if (HD_UNLIKELY(hd_machine_should_collect(machine))) collect_in_call(machine, call);
  return hd_exit_call;
}

hd_exit hd_native_abort(hd_machine *machine, hd_call *call) {
  hd_value cleanups = hd_unwind_to(machine, leave_place(machine, call)->parent);
  return hd_batch_start(machine, call, cleanups, HD_SEQUEL_CALL, call->closure);
}

hd_exit hd_native_drop(hd_machine *machine, hd_call *call) {
  const hd_fibre *handler = leave_place(machine, call);
  while (hd_fibre_pop(machine) != handler) continue;
  return hd_exit_call;
}

// A resume is a call, and is charged as one: a loop may consist of nothing else. It is preempted
// only once its fibres are back, so that a cancellation finds their clean-ups.
hd_exit hd_native_resume(hd_machine *machine, hd_call *call) {
  hd_resumption_reinstate(machine, call->closure, call->arguments + 1);
  if (HD_LIKELY(--machine->fuel >= 0)) return hd_exit_jump;
  machine->value = call->arguments[0];
  return hd_native_preempt(machine, call);
}

hd_exit hd_native_thaw(hd_machine *machine, hd_call *call) {
  hd_frames_thaw(machine, machine->native.fibre, call->arguments[1]);
  return hd_exit_jump;
}

hd_value hd_native_define(hd_machine *machine, const hd_value *arguments) {
  hd_global *global = hd_pointer_of(arguments[0]);
  global->value = hd_image_keep(machine->image, arguments[1]);
  return HD_UNIT;
}

hd_value hd_native_find(hd_machine *machine, const hd_value *arguments) {
  hd_evidence *evidence = machine->native.evidence;
  size_t offset = hd_int_of(arguments[0]);
  return hd_pointer(offset < evidence->count ? hd_evidence_at(evidence, offset)->fibre : NULL);
}

hd_value hd_native_payload(hd_machine *machine, const hd_value *arguments) {
  return hd_variant_payload(&machine->heap, arguments[0]);
}

hd_value hd_native_reshape(hd_machine *machine, const hd_value *arguments) {
  return hd_record_reshape(&machine->heap, arguments[0], hd_pointer_of(arguments[1]),
                           hd_pointer_of(arguments[2]), arguments + 3);
}
