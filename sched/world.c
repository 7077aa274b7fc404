#include "sched/world.h"

#include "runtime/data.h"
#include "sched/rest.h"
#include "sched/wait.h"

#include <inttypes.h>

enum { PRINT_FUEL = 8, CLOCK_FUEL = 8 };

static hd_seam *seam_of(hd_machine *machine) { return &hd_process_of(machine)->worker->seam; }

// The writer announces each full buffer that it takes. If this one is still full under the lock,
// that announcement is yet to come, and whoever acts on it will find the offer.
static hd_value wait_for_room(hd_process *process) {
  hd_scheduler *scheduler = process->worker->scheduler;
  hd_stalled *stalled = &scheduler->stalled;
  hd_lock_acquire(&stalled->lock, process->worker->is_alone);
  if (!hd_output_is_full(&scheduler->output)) {
    hd_lock_release(&stalled->lock);
    return HD_UNIT;
  }
  hd_offer *offer = hd_offer_init(&process->offer, process, HD_OFFER_ROOM);
  offer->stalled = stalled;
  hd_list_append(&stalled->offers, &offer->link);
  return hd_wait_on_offer(process, &stalled->lock);
}

static hd_value emit(hd_machine *machine, hd_stream stream, hd_value string, bool ends_line) {
  hd_process *process = hd_process_of(machine);
  hd_output *output = &process->worker->scheduler->output;
  hd_bytes text = hd_string_of(string);
  machine->fuel -= PRINT_FUEL;
  hd_machine_charge(machine, text.length);
  if (hd_output_add(output, stream, text.bytes, text.length, ends_line)) {
    if (!process->worker->seam.is_simulated) return wait_for_room(process);
    hd_output_wait_for_room(output); // the reader's pace must not change a simulated schedule
  }
  return hd_process_proceed(process, HD_UNIT);
}

HD_PRIMITIVE(world_print) { return emit(machine, HD_STREAM_OUTPUT, arguments[0], false); }

HD_PRIMITIVE(world_println) { return emit(machine, HD_STREAM_OUTPUT, arguments[0], true); }

HD_PRIMITIVE(world_eprint) { return emit(machine, HD_STREAM_ERROR, arguments[0], false); }

HD_PRIMITIVE(world_eprintln) { return emit(machine, HD_STREAM_ERROR, arguments[0], true); }

HD_PRIMITIVE(world_arguments) {
  const hd_scheduler_options *options = &hd_process_of(machine)->worker->scheduler->options;
  hd_value list = HD_NIL;
  for (size_t i = options->argument_count; i--;) {
    const char *text = options->arguments[i];
    list = hd_cons_new(&machine->heap, hd_string_new(&machine->heap, text, strlen(text)), list);
  }
  return list;
}

HD_PRIMITIVE(world_exit) {
  hd_process *process = hd_process_of(machine);
  int64_t status = hd_int_of(arguments[0]);
  // The system keeps one byte, so 256 would pass for success. -1 is a common way to say 255.
  if (status < INT8_MIN || status > UINT8_MAX)
    return hd_machine_fail(machine, "argument", "an exit status is from 0 to 255, not %" PRId64,
                           status);
  hd_scheduler_exit(process->worker->scheduler, (uint8_t)status);
  process->choice = (hd_choice){0};
  process->pause = HD_PAUSE_SELECT;
  return hd_machine_wait(machine);
}

HD_PRIMITIVE(world_random) {
  return hd_float_new(&machine->heap, (double)(hd_seam_draw(seam_of(machine)) >> 11) * 0x1p-53);
}

HD_PRIMITIVE(world_micros) {
  machine->fuel -= CLOCK_FUEL;
  return hd_int(hd_seam_now(seam_of(machine)) / HD_MICROSECOND);
}

HD_PRIMITIVE(world_calendar) {
  machine->fuel -= CLOCK_FUEL;
  return hd_int(hd_seam_calendar(seam_of(machine)) / HD_MILLISECOND);
}

HD_PRIMITIVE(world_workers) {
  return hd_int(hd_process_of(machine)->worker->scheduler->worker_count);
}

HD_PRIMITIVE(world_test) { return hd_int(hd_process_of(machine)->worker->scheduler->options.test); }

HD_PRIMITIVE(world_is_false) { return hd_bool(arguments[0] == HD_FALSE); }

const hd_primitive hd_world_primitives[] = {
    {"print", "(String) ~> ()", 1, HD_EFFECTFUL, world_print, "Writes to standard output."},
    {"println", "(String) ~> ()", 1, HD_EFFECTFUL, world_println,
     "Writes a line to standard output, in one piece."},
    {"eprint", "(String) ~> ()", 1, HD_EFFECTFUL, world_eprint, "Writes to standard error."},
    {"eprintln", "(String) ~> ()", 1, HD_EFFECTFUL, world_eprintln,
     "Writes a line to standard error, in one piece."},
    {"arguments", "() ~> [String]", 0, HD_EFFECTFUL, world_arguments,
     "The words after the program's file."},
    {"exit", "(Int) ~> a", 1, HD_EFFECTFUL, world_exit,
     "Ends the program with a status, and runs no clean-up."},
    {"random", "() -> Float", 0, HD_EFFECTFUL, world_random, "From 0 up to, and not including, 1."},
    {"timeMicros", "() ~> Int", 0, HD_EFFECTFUL, world_micros, "A monotonic clock."},
    {"timeCalendar", "() ~> Int", 0, HD_EFFECTFUL, world_calendar, "Milliseconds since 1970."},
    {"workerCount", "() ~> Int", 0, HD_EFFECTFUL, world_workers, "How many workers there are."},
    {"testPosition", "() ~> Int", 0, HD_EFFECTFUL, world_test, "Which test the host has chosen."},
    {"isFalse", "(a) -> Bool", 1, HD_PURE, world_is_false, "Whether a value of any type is false."},
    {0},
};
