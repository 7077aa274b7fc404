#include "runtime/native/unwind.h"

#include "runtime/data.h"
#include "runtime/native/frozen.h"

// A batch's fibre keeps the first of these as its subject and the others as its parameters, so that
// it can be frozen and resumed like any other. The first failure becomes the sequel.
typedef struct {
  hd_value cleanups;
  hd_sequel sequel;
  hd_value operand;
  bool has_failed;
} batch_state;

enum { SEQUEL, OPERAND, HAS_FAILED, BATCH_PARAMETERS };

static batch_state state_of(const hd_fibre *fibre) {
  const hd_value *parameters = fibre->extra->parameters;
  return (batch_state){fibre->subject, hd_int_of(parameters[SEQUEL]), parameters[OPERAND],
                       parameters[HAS_FAILED] == HD_TRUE};
}

static hd_exit start_cleanup(hd_machine *machine, hd_call *call, batch_state batch) {
  hd_fibre *fibre = hd_fibre_push(machine, HD_FIBRE_BATCH, hd_tail(batch.cleanups));
  fibre->parameter_count = BATCH_PARAMETERS;
  fibre->extra->parameters[SEQUEL] = hd_int(batch.sequel);
  fibre->extra->parameters[OPERAND] = batch.operand;
  fibre->extra->parameters[HAS_FAILED] = hd_bool(batch.has_failed);
  return hd_call_start(call, hd_head(batch.cleanups));
}

// These build a list from the front. `end` is its last tail, and they give the new one.
static hd_value *append(hd_heap *heap, hd_value *end, hd_value cleanup) {
  *end = hd_cons_new(heap, cleanup, HD_NIL);
  return &hd_fields(*end)[1];
}

static hd_value *append_cleanups(hd_heap *heap, hd_value *end, hd_fibre_kind kind,
                                 hd_value subject) {
  if (kind == HD_FIBRE_FINALLY || kind == HD_FIBRE_ON_ABANDON) return append(heap, end, subject);
  if (kind == HD_FIBRE_BATCH)
    for (; subject != HD_NIL; subject = hd_tail(subject)) end = append(heap, end, hd_head(subject));
  return end;
}

hd_value hd_unwind_to(hd_machine *machine, const hd_fibre *survivor) {
  hd_value cleanups = HD_NIL;
  hd_value *end = &cleanups;
  while (machine->native.fibre != survivor) {
    const hd_fibre *fibre = hd_fibre_pop(machine);
    end = append_cleanups(&machine->heap, end, fibre->kind, fibre->subject);
  }
  return cleanups;
}

hd_value hd_resumption_cleanups(hd_heap *heap, hd_value function) {
  hd_value cleanups = HD_NIL;
  if (hd_object_kind(function) != HD_KIND_RESUMPTION) return cleanups;
  for (const hd_frozen_fibre *frozen = hd_frozen_first(function); frozen < hd_frozen_end(function);
       frozen = hd_frozen_next(frozen)) {
    hd_value outer = cleanups;
    *append_cleanups(heap, &cleanups, hd_frozen_kind(frozen), frozen->subject) = outer;
  }
  return cleanups;
}

// Pops the innermost fibre, which is neither a root nor an `attempt`, and says what follows.
static batch_state pass_failure(hd_machine *machine, hd_value failure) {
  const hd_fibre *fibre = machine->native.fibre;
  if (fibre->kind == HD_FIBRE_BATCH) {
    batch_state batch = state_of(hd_fibre_pop(machine));
    return (batch_state){batch.cleanups, HD_SEQUEL_RAISE,
                         batch.has_failed ? batch.operand : failure, true};
  }
  // A clause stands outside its handler, so its failure discards all that lies between the two.
  return (batch_state){hd_unwind_to(machine, hd_fibre_context(fibre)), HD_SEQUEL_RAISE, failure};
}

hd_exit hd_unwind_raise(hd_machine *machine, hd_call *call, hd_value failure) {
  for (;;) {
    hd_fibre_kind kind = machine->native.fibre->kind;
    if (kind == HD_FIBRE_ROOT) {
      machine->value = failure;
      return hd_call_stop(call, HD_STOP_FAILED);
    }
    if (kind == HD_FIBRE_ATTEMPT) {
      hd_fibre_pop(machine);
      hd_value error = hd_variant_new(&machine->heap, HD_SYMBOL_ERROR, &failure, 1);
      return hd_call_return(call, error, hd_exit_jump);
    }
    batch_state batch = pass_failure(machine, failure);
    if (batch.cleanups != HD_NIL) return start_cleanup(machine, call, batch);
    failure = batch.operand;
  }
}

static hd_exit advance(hd_machine *machine, hd_call *call, batch_state batch) {
  if (batch.cleanups != HD_NIL) return start_cleanup(machine, call, batch);
  switch (batch.sequel) {
  case HD_SEQUEL_RETURN: return hd_call_return(call, batch.operand, hd_exit_return);
  case HD_SEQUEL_CALL: call->closure = batch.operand; return hd_exit_call;
  case HD_SEQUEL_RAISE: return hd_unwind_raise(machine, call, batch.operand);
  case HD_SEQUEL_STOP: return hd_call_stop(call, HD_STOP_ABANDONED);
  }
  HD_UNREACHABLE("a batch has no sequel");
}

hd_exit hd_batch_start(hd_machine *machine, hd_call *call, hd_value cleanups, hd_sequel sequel,
                       hd_value operand) {
  return advance(machine, call, (batch_state){cleanups, sequel, operand});
}

hd_exit hd_batch_continue(hd_machine *machine, hd_call *call, const hd_fibre *batch) {
  return advance(machine, call, state_of(batch));
}
