// Cancellation is a bit that a process acts on between slices and when it would wait. Two rules
// soften that, so that a message which has left its channel is not dropped on the way to its
// reader: a wait that has committed always resumes, and is given a whole slice.
#include "sched/slice.h"

#include "runtime/data.h"
#include "sched/family.h"
#include "sched/mailbox.h"
#include "sched/offer.h"
#include "sched/rest.h"
#include "sched/wait.h"

// Part of the loop in hd_slices_run: see hd_machine_run for why no return should follow a stop.
#define IN_LOOP __attribute__((always_inline)) static inline

enum { STEP_FUEL = 16 };

static bool must_stop(const hd_process *process) {
  return (hd_process_state(process) & HD_STATE_CANCELLED) && !process->is_unwinding;
}

static void print_size(hd_buffer *out, size_t bytes) {
  const char *units = "KMG";
  char unit = 0;
  for (; *units && bytes >= 1024 && (bytes % 1024 == 0 || bytes >= 100 << 10); bytes /= 1024)
    unit = *units++;
  hd_buffer_format(out, unit ? "%zu%c" : "%zu bytes", bytes, unit);
}

// The failure is made now, while there is still a stack to trace.
static void note_exhaustion(hd_process *process, const char *culprit) {
  if (process->is_exhausted) return;
  hd_machine *machine = &process->machine;
  hd_buffer text = {0};
  hd_buffer_format(&text, "out of memory: %s went past the limit of ", culprit);
  print_size(&text, machine->image->memory_limit);
  hd_buffer_print(&text, " (--max-memory)");
  hd_value message = hd_string_new(&machine->heap, text.bytes, text.length);
  hd_buffer_free(&text);
  hd_value kind = hd_string_new(&machine->heap, "memory", strlen("memory"));
  hd_message_free(process->task.result);
  process->task.result = hd_message_new(hd_failure_new(machine, kind, message));
  process->is_exhausted = true;
}

static void note_flood(hd_process *process) {
  if (hd_process_state(process) & HD_STATE_FLOODED)
    note_exhaustion(process, "the process's mailbox");
}

static void abandon(hd_process *process) {
  note_flood(process);
  process->is_unwinding = true;
  hd_machine_abandon(&process->machine);
}

static void end(hd_process *process, hd_outcome outcome, hd_value value) {
  note_flood(process);
  hd_message result;
  if (process->is_exhausted) {
    outcome = HD_OUTCOME_ERROR;
    result = process->task.result;
    process->task.result = (hd_message){0};
  } else {
    result = hd_process_copy(process, value);
  }
  hd_process_end(process->worker, process, outcome, result);
}

// Step 4 of a wait. Gives its result, or HD_SUSPEND if a cancellation ended it.
IN_LOOP hd_value conclude_wait(hd_process *process) {
  if (process->pause != HD_PAUSE_OFFER) {
    process->has_place = false;
    return hd_choice_conclude(process->worker, process->choice);
  }
  if (HD_LIKELY(process->offer.is_committed)) return hd_offer_result(&process->offer);
  hd_offer_withdraw(process->worker, &process->offer);
  return HD_SUSPEND;
}

// When a process stops, if it has been asked to.
typedef enum { STOP_NOW, STOP_AFTER_SLICE } stop_timing;

// Tells the machine what to do next. False if the process has ended without ever running.
IN_LOOP bool prepare(hd_process *process, stop_timing *timing) {
  hd_machine *machine = &process->machine;
  switch ((hd_pause)process->pause) {
  case HD_PAUSE_FRESH: return !must_stop(process);
  case HD_PAUSE_PREEMPTED: return true;
  case HD_PAUSE_YIELDED: hd_machine_resume(machine, HD_UNIT); return true;
  case HD_PAUSE_INTERLEAVED:
    hd_machine_resume(machine, process->offer.message.value);
    *timing = STOP_AFTER_SLICE;
    return true;
  case HD_PAUSE_OFFER:
  case HD_PAUSE_SELECT: {
    bool has_slept = process->pause == HD_PAUSE_OFFER && process->offer.kind == HD_OFFER_TIMER;
    hd_value result = conclude_wait(process);
    if (HD_UNLIKELY(result == HD_SUSPEND))
      abandon(process);
    else
      hd_machine_resume(machine, result);
    if (!has_slept) *timing = STOP_AFTER_SLICE;
    return true;
  }
  case HD_PAUSE_POSTED: {
    hd_value result = conclude_wait(process);
    if (result == HD_SUSPEND) return false;
    process->task.result = hd_message_new(result); // for Raw.eventCommitted
    *timing = STOP_AFTER_SLICE;
    return true;
  }
  }
  HD_UNREACHABLE("no such pause");
}

// A process that hides behind one shield after another must be caught between two of them, so it
// goes on by a call at a time. Half of the steps have no fuel, to stop at the very next call.
static hd_stop run_to_end_of_shield(hd_process *process, int64_t fuel) {
  hd_machine *machine = &process->machine;
  hd_stop stop;
  do {
    int64_t step = hd_seam_below(&process->worker->seam, 2);
    machine->fuel = step;
    stop = hd_machine_run(machine);
    fuel -= STEP_FUEL + step - machine->fuel;
  } while (stop == HD_STOP_PREEMPTED && fuel > 0 && hd_machine_is_shielded(machine));
  machine->fuel = fuel;
  return stop;
}

static hd_stop run_cancelled(hd_process *process, stop_timing timing) {
  hd_machine *machine = &process->machine;
  // Cancelling an Event.start withdraws its offer or gives its result, and never loses it between.
  if ((hd_process_state(process) & HD_STATE_POSTED) && !process->had_grace) {
    process->had_grace = true;
    timing = STOP_AFTER_SLICE;
  }
  if (hd_machine_is_shielded(machine)) return run_to_end_of_shield(process, machine->fuel);
  if (timing == STOP_NOW)
    abandon(process);
  else
    machine->fuel = HD_SLICE_FUEL;
  return hd_machine_run(machine);
}

// True if the process is still ready.
IN_LOOP bool dispose(hd_worker *worker, hd_process *process, hd_stop stop) {
  hd_machine *machine = &process->machine;
  if (HD_LIKELY(stop == HD_STOP_WAITING)) {
    if (process->pause == HD_PAUSE_YIELDED || process->pause == HD_PAUSE_INTERLEAVED) return true;
    bool is_shielded = process->is_unwinding || hd_machine_is_shielded(machine);
    return !hd_wait_publish(worker, process, is_shielded);
  }
  process->pause = HD_PAUSE_PREEMPTED;
  switch (stop) {
  case HD_STOP_EXHAUSTED:
    note_exhaustion(process, "the process");
    abandon(process);
    return true;
  case HD_STOP_RETURNED: end(process, HD_OUTCOME_OK, machine->value); return false;
  case HD_STOP_FAILED: end(process, HD_OUTCOME_ERROR, machine->value); return false;
  case HD_STOP_ABANDONED: end(process, HD_OUTCOME_CANCELLED, HD_UNIT); return false;
  case HD_STOP_PREEMPTED:
  case HD_STOP_WAITING: break;
  }
  return true;
}

IN_LOOP bool run(hd_worker *worker, hd_process *process, int64_t *fuel) {
  hd_machine *machine = &process->machine;
  process->worker = worker;
  // Relaxed: only sampled.
  atomic_store_explicit(&worker->running, process->task.number, memory_order_relaxed);
  machine->fuel = *fuel;
  stop_timing timing = STOP_NOW;
  if (HD_UNLIKELY(!prepare(process, &timing))) {
    process->pause = HD_PAUSE_PREEMPTED;
    end(process, HD_OUTCOME_CANCELLED, HD_UNIT);
    return false;
  }
  if (process->mailbox) hd_machine_owe(machine, hd_mailbox_bytes(process->mailbox));
  hd_stop stop =
      HD_UNLIKELY(must_stop(process)) ? run_cancelled(process, timing) : hd_machine_run(machine);
  if (machine->fuel < *fuel) *fuel = machine->fuel;
  return dispose(worker, process, stop);
}

bool hd_process_run(hd_worker *worker, hd_process *process, int64_t *fuel) {
  return run(worker, process, fuel);
}

// A process from the queue has a slice of its own, and one from `next` the rest of its waker's.
hd_process *hd_slices_run(hd_worker *worker, hd_process *process, int64_t *used) {
  const hd_scheduler *scheduler = worker->scheduler;
  for (int64_t fuel = HD_SLICE_FUEL; process;) {
    hd_process *again = run(worker, process, &fuel) ? process : NULL;
    fuel -= HD_SWITCH_FUEL;
    bool is_stopping = hd_scheduler_is_stopping(scheduler);
    if (!again && worker->next && fuel > 0 && !is_stopping) {
      process = worker->next;
      worker->next = NULL;
      continue;
    }
    *used += HD_SLICE_FUEL - fuel;
    if (*used >= HD_SLICE_FUEL || is_stopping) return again;
    hd_worker_queue_next(worker);
    process = hd_run_queue_turn(worker, again);
    fuel = HD_SLICE_FUEL;
  }
  return NULL;
}

HD_PRIMITIVE(process_yield) { return hd_process_yield(hd_process_of(machine)); }

HD_PRIMITIVE(process_is_shielded) { return hd_bool(hd_machine_is_shielded(machine)); }

HD_PRIMITIVE(process_exhaustion) {
  hd_process *process = hd_process_of(machine);
  if (!process->is_exhausted || process->has_told) return hd_nothing();
  process->has_told = true;
  hd_value failure = hd_message_open(&machine->heap, hd_message_clone(process->task.result));
  return hd_just_new(&machine->heap, failure);
}

const hd_primitive hd_slice_primitives[] = {
    {"processYield", "() ~> ()", 0, HD_EFFECTFUL, process_yield,
     "Lets the other ready processes run."},
    {"processIsShielded", "() ~> Bool", 0, HD_EFFECTFUL, process_is_shielded,
     "Whether a cancellation would be held back here."},
    {"processExhaustion", "() ~> Maybe(Failure)", 0, HD_EFFECTFUL, process_exhaustion,
     "Tells the first clean-up that asks if this process is ending for lack of memory."},
    {0},
};
