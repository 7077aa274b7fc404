// `heddle trace`: runs a program on the reference engine, and prints each step. docs/trace.md
// explains the notation.
#include "services/command/command.h"
#include "services/command/configuration.h"

#include "runtime/cek.h"
#include "runtime/data.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

// With one worker, one thread at a time uses this.
typedef struct {
  const hd_invocation *invocation;
  hd_arena arena;
  HD_VECTOR(const hd_machine *) processes; // in the order that they started
  const hd_machine *current;
  uint64_t shown, skipped;
  bool was_in_library;
} tracer;

static void write_now(hd_buffer *text) {
  bool is_written = hd_command_print(text) == EXIT_SUCCESS;
  if (!is_written || ferror(stdout)) _exit(is_written ? EXIT_SUCCESS : HD_EXIT_FAILED);
}

// The scheduler writes a program's output when it sees fit. These two take the place of its
// primitives, so that the output stands among the steps that made it.

static hd_value print_among_steps(hd_value string, const char *ending) {
  hd_buffer whole = {0}, text = {0};
  hd_buffer_append(&whole, hd_string_of(string).bytes, hd_string_of(string).length);
  hd_buffer_print(&whole, ending);
  hd_describe_output(&text, hd_buffer_text(&whole), whole.length);
  hd_buffer_free(&whole);
  write_now(&text);
  return HD_UNIT;
}

static hd_value print(__attribute__((unused)) hd_machine *machine, const hd_value *arguments) {
  return print_among_steps(arguments[0], "");
}

static hd_value println(__attribute__((unused)) hd_machine *machine, const hd_value *arguments) {
  return print_among_steps(arguments[0], "\n");
}

static const hd_primitive printing[] = {
    {"print", "(String) ~> ()", 1, HD_EFFECTFUL, print, "Writes into the trace."},
    {"println", "(String) ~> ()", 1, HD_EFFECTFUL, println, "Writes a line into the trace."},
    {0},
};

static hd_primitive_tables with_own_printing(hd_arena *arena, hd_primitive_tables others) {
  HD_VECTOR(const hd_primitive *) tables = {0};
  for (; *others; others++) HD_PUSH(arena, &tables, *others);
  HD_PUSH(arena, &tables, printing); // of two with one name, the later counts
  HD_PUSH(arena, &tables, NULL);
  return tables.items;
}

// Steps

// A new machine may have the address of one that has ended, so the search starts from the newest.
static void note_process(tracer *t, hd_buffer *text, const hd_machine *machine, bool is_new) {
  if (is_new) HD_PUSH(&t->arena, &t->processes, machine);
  uint32_t number = t->processes.count;
  while (t->processes.items[number - 1] != machine) number--;
  if (t->current) hd_buffer_format(text, "== process %u\n\n", number);
  t->current = machine;
}

static void note_skipped(tracer *t, hd_buffer *text) {
  if (t->skipped)
    hd_buffer_format(text, "(%" PRIu64 " step%s in the library)\n\n", t->skipped,
                     t->skipped == 1 ? "" : "s");
  t->skipped = 0;
}

// The worker cannot be asked to stop between two steps, and nothing is left to write.
static _Noreturn void stop_at_limit(const tracer *t, hd_buffer *text) {
  hd_buffer_format(text, "Stopped after %" PRIu64 " steps. --steps sets the limit.\n", t->shown);
  write_now(text);
  _exit(EXIT_SUCCESS);
}

// Steps of the library's own are left out, unless they bear on a handler or a failure. Leaving out
// no more than this many in a row lets the limit end a loop inside the library too.
static bool should_skip(tracer *t, const hd_machine *machine, hd_cek_rule rule) {
  enum { MOST_SKIPPED = 1000000 };
  bool was_in_library = t->was_in_library;
  t->was_in_library = hd_is_in_library(machine);
  if (t->invocation->traces_library || !was_in_library || !t->was_in_library) return false;
  switch (rule) {
  case HD_RULE_INIT:
  case HD_RULE_HANDLE:
  case HD_RULE_DO:
  case HD_RULE_DO_SHALLOW:
  case HD_RULE_APP_CONT:
  case HD_RULE_APP_CONT_SHALLOW:
  case HD_RULE_CATCH:
  case HD_RULE_CLEAN_UP: return false;
  default: return t->skipped < MOST_SKIPPED;
  }
}

static void observe(void *context, const hd_machine *machine, hd_cek_rule rule) {
  tracer *t = context;
  hd_buffer text = {0};
  if (machine != t->current || rule == HD_RULE_INIT) {
    note_skipped(t, &text);
    note_process(t, &text, machine, rule == HD_RULE_INIT);
    t->was_in_library = false;
  }
  if (should_skip(t, machine, rule)) {
    t->skipped++;
    return;
  }
  note_skipped(t, &text);
  if (t->shown && t->shown == t->invocation->step_limit) stop_at_limit(t, &text);
  hd_buffer_format(&text, "%" PRIu64 ". %s\n", ++t->shown, hd_cek_rule_name(rule));
  hd_describe_configuration(&text, machine);
  write_now(&text);
}

static int trace(hd_invocation *invocation) {
  if (!hd_invocation_take_program(invocation)) return HD_EXIT_REFUSED;
  invocation->compile.engine = HD_ENGINE_CEK;
  invocation->compile.is_unoptimised = true;
  invocation->compile.primitives =
      with_own_printing(&invocation->arena, invocation->compile.primitives);
  invocation->scheduler.workers = 1;

  hd_image *image = hd_invocation_image(invocation);
  hd_program *program;
  tracer t = {invocation};
  int status = HD_EXIT_REFUSED;
  if (hd_invocation_compile(invocation, image, &program)) {
    hd_cek_observe(image, observe, &t);
    status = hd_scheduler_run_program(&invocation->scheduler, image, program->main->closure);
  }
  hd_arena_free(&t.arena);
  hd_image_free(image);
  return status;
}

const hd_command hd_trace_command = {
    .name = "trace",
    .usage = "[FLAG...] FILE [ARG...]\n[FLAG...] -e PROGRAM [ARG...]",
    .summary = "show each step of the reference machine",
    .details =
        "Runs a program on the CEK machine. For each step it prints the rule that was used,\n"
        "and then the control, the values that the control names, and the continuation as\n"
        "a stack of handlers, innermost first.",
    .flags = HD_FLAG_PROGRAM | HD_FLAG_PATH | HD_FLAG_ENCODE | HD_FLAG_SCOPED | HD_FLAG_SEED |
             HD_FLAG_MAX_MEMORY | HD_FLAG_STEPS | HD_FLAG_LIBRARY,
    .passes_arguments = true,
    .run = trace,
};
