#include "runtime/native/engine.h"

#include "runtime/frame.h"
#include "runtime/native/evidence.h"
#include "runtime/native/transitions.h"
#include "runtime/native/unwind.h"

// The machine's value is a root, so it is cleared once generated code has it.
static hd_value take_value(hd_machine *machine) {
  hd_value value = machine->value;
  machine->value = HD_UNIT;
  return value;
}

static hd_exit start(hd_machine *machine, hd_call *call) {
  hd_fibre *root = hd_fibre_new_root(machine);
  root->evidence = &hd_no_evidence;
  hd_fibre_switch(machine, root);
  return hd_call_start(call, take_value(machine));
}

static hd_exit abandon(hd_machine *machine, hd_call *call) {
  machine->value = HD_UNIT;
  hd_fibre *root = machine->native.fibre;
  if (!root) return hd_call_stop(call, HD_STOP_ABANDONED);
  while (root->parent) root = root->parent;
  hd_value cleanups = hd_unwind_to(machine, root);
  root->sp = hd_fibre_end(root);
  // What overdrew the machine is garbage now, and must not count against the clean-ups.
  machine->is_over_limit = false;
  if (cleanups != HD_NIL && machine->native.stack_bytes > machine->image->memory_limit / 2)
    hd_fibres_trim(machine);
  return hd_batch_start(machine, call, cleanups, HD_SEQUEL_STOP, HD_UNIT);
}

static hd_exit take_step(hd_machine *machine, hd_call *call) {
  switch ((hd_step)machine->step) {
  case HD_STEP_CONTINUE:
  case HD_STEP_RETURN:
    if (HD_UNLIKELY(hd_machine_should_collect(machine))) hd_machine_collect(machine);
    return hd_call_return(call, take_value(machine), hd_exit_jump);
  case HD_STEP_START: return start(machine, call);
  case HD_STEP_RAISE:
    if (hd_machine_should_collect(machine)) hd_machine_collect(machine);
    return hd_unwind_raise(machine, call, take_value(machine));
  case HD_STEP_ABANDON: return abandon(machine, call);
  case HD_STEP_WAIT: return hd_call_stop(call, HD_STOP_WAITING);
  case HD_STEP_EXHAUST: return hd_call_stop(call, HD_STOP_EXHAUSTED);
  }
  HD_UNREACHABLE("a machine has no next step");
}

static hd_exit after_primitive(hd_machine *machine, hd_call *call) {
  if (call->arguments[0] == HD_SUSPEND) return take_step(machine, call);
  machine->value = call->arguments[0];
  hd_machine_collect(machine);
  return hd_call_return(call, take_value(machine), hd_exit_return);
}

static void grow(hd_machine *machine, size_t bytes) {
  hd_fibre_grow(machine, machine->native.fibre, bytes);
}

static hd_stop run(hd_machine *machine) {
  static const hd_hooks hooks = {
      .run = take_step,
      .after_primitive = after_primitive,
      .finish = hd_native_finish,
      .under = hd_native_under,
      .resume = hd_native_resume,
      .thaw = hd_native_thaw,
      .grow = grow,
      .handle = hd_native_handle,
      .capture = hd_native_capture,
      .abort = hd_native_abort,
      .drop = hd_native_drop,
  };
  return hd_stub_enter(machine, &hooks);
}

typedef struct {
  const hd_site **sites;
  size_t count, capacity;
} trace;

// `depth` bounds the descent through barriers, which need not hold a frame that has a site.
static void trace_frames(trace *found, const hd_value *frame, const hd_value *end, size_t depth) {
  for (; frame < end && found->count < found->capacity; frame += hd_frame_words(frame)) {
    const hd_site *site = hd_frame_layout_of(frame)->site;
    if (site) found->sites[found->count++] = site;
    if (frame[0] == hd_pointer(hd_frame_barrier) && depth) {
      const hd_value *frozen = hd_fields(frame[1]);
      trace_frames(found, frozen, frozen + hd_object_size(frame[1]), depth - 1);
    }
  }
}

static size_t backtrace(const hd_machine *machine, const hd_site **sites, size_t capacity) {
  trace found = {sites, 0, capacity};
  for (const hd_fibre *fibre = machine->native.fibre; fibre && found.count < capacity;
       fibre = fibre->parent)
    trace_frames(&found, fibre->sp, hd_fibre_end(fibre), capacity);
  return found.count;
}

static bool is_shielded(const hd_machine *machine) {
  for (const hd_fibre *fibre = machine->native.fibre; fibre; fibre = fibre->parent)
    if (fibre->kind == HD_FIBRE_SHIELD || fibre->kind == HD_FIBRE_BATCH) return true;
  return false;
}

static bool holds_cleanups(hd_machine *machine, hd_value resumption) {
  return hd_resumption_cleanups(&machine->heap, resumption) != HD_NIL;
}

const hd_engine hd_native_engine = {
    run, hd_fibres_visit, backtrace, is_shielded, hd_fibres_free, holds_cleanups,
};
