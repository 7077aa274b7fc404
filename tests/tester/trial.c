#include "tests/tester/trial.h"

#include "lang/core/lower.h"
#include "lang/core/walk.h"
#include "lang/js/js.h"
#include "lang/syntax/loader.h"
#include "lang/types/checker.h"
#include "runtime/cek_state.h"
#include "runtime/data.h"
#include "runtime/message.h"
#include "runtime/show.h"
#include "sched/scheduler.h"
#include "tests/tester/grammar.h"
#include "tests/tester/node.h"

#include <stdio.h>

// In calls and loop turns. An encoding may need many times what the reference does.
enum { REFERENCE_FUEL = 5000, OTHER_FUEL = 100000000, SLICE = 1000, STRESSED_SLICE = 3 };
enum { MEMORY_LIMIT = 256 << 20 };

struct hd_trial {
  const hd_specimen *specimen;
  hd_arena sources;
  hd_diagnostics diagnostics;
  hd_primitive_tables primitives[3];
  hd_loader *loader;
  hd_checker *checker;
  hd_unit *unit; // NULL if the program is refused
};

hd_trial *hd_trial_new(const hd_specimen *specimen) {
  hd_trial *t = hd_memory_allocate(sizeof *t);
  *t = (hd_trial){specimen, .primitives = {hd_runtime_primitives, hd_scheduler_primitives}};
  t->loader = hd_loader_new((hd_loader_options){&t->sources, &t->diagnostics, t->primitives});
  t->checker = hd_checker_new(&t->diagnostics);
  t->unit = hd_loader_load_text(t->loader, "generated.hd", specimen->text, strlen(specimen->text));
  if (t->unit) hd_checker_check(t->checker, t->unit);
  if (t->diagnostics.error_count) t->unit = NULL;
  return t;
}

void hd_trial_free(hd_trial *trial) {
  hd_checker_free(trial->checker);
  hd_loader_free(trial->loader);
  hd_diagnostics_free(&trial->diagnostics);
  hd_arena_free(&trial->sources);
  free(trial);
}

typedef struct run {
  hd_machine machine;
  const hd_trial *trial;
  hd_result result;
} run;

// Stands in for the scheduler's `println`.
static hd_value record_line(hd_machine *machine, const hd_value *arguments) {
  run *r = HD_CONTAINER(machine, run, machine);
  hd_bytes line = hd_string_of(arguments[0]);
  hd_buffer_append(&r->result.output, line.bytes, line.length);
  hd_buffer_put(&r->result.output, '\n');
  if (strcmp(line.bytes, HD_CANCEL_LINE) != 0) return HD_UNIT;
  r->result.has_cancel_line = true;
  return hd_machine_is_shielded(machine) ? HD_UNIT : hd_machine_wait(machine);
}

static void capture_output(void *context, hd_term **slot) {
  (void)context;
  static const hd_primitive recorder = {"println", "(String) ~> ()", 1, HD_EFFECTFUL, record_line};
  hd_term *term = *slot;
  if (term->kind == HD_TERM_PRIMITIVE && strcmp(term->primitive.primitive->name, "println") == 0)
    term->primitive.primitive = &recorder;
}

static hd_features features_of_clean_up(const hd_machine *machine) {
  if (machine->step != HD_STEP_START) return 0;
  switch (hd_cek_frame_kind_of(hd_cek_top(machine)->frames)) {
  case HD_FRAME_THEN_RETURN: return HD_FEATURE(CLEANED_ON_RETURN);
  case HD_FRAME_THEN_RAISE: return HD_FEATURE(CLEANED_ON_FAILURE);
  default: return 0;
  }
}

static hd_features features_of_rule(const hd_machine *machine, hd_cek_rule rule) {
  bool starts_clean_up = machine->step == HD_STEP_START;
  switch (rule) {
  case HD_RULE_DO: return HD_FEATURE(DEEP);
  case HD_RULE_DO_SHALLOW: return HD_FEATURE(SHALLOW);
  case HD_RULE_FORWARD: return HD_FEATURE(FORWARDED);
  case HD_RULE_APP_CONT_SHALLOW: return HD_FEATURE(RESUMED_SHALLOW);
  case HD_RULE_CATCH: return HD_FEATURE(CAUGHT);
  case HD_RULE_FAIL_TOP: return HD_FEATURE(UNCAUGHT);
  case HD_RULE_CLEAN_UP: return features_of_clean_up(machine);
  case HD_RULE_ABANDON: return starts_clean_up ? HD_FEATURE(CLEANED_ON_CANCEL) : 0;
  case HD_RULE_DISCARD: return starts_clean_up ? HD_FEATURE(CLEANED_ON_DISCARD) : 0;
  default: return 0;
  }
}

static const hd_handler *handler_of(hd_value pairs) {
  hd_value closure = hd_cek_pair_of(pairs)->handler;
  return closure == HD_UNIT ? NULL : hd_cek_handler_of(closure)->term->handle.handler;
}

static int count_handlers(hd_value pairs, hd_symbol operation) {
  int count = 0;
  for (; pairs != HD_NIL && handler_of(pairs); pairs = hd_cek_pair_of(pairs)->next)
    HD_EACH (clause, handler_of(pairs)->clauses) count += clause->operation == operation;
  return count;
}

static bool holds_parameters(hd_value function) {
  if (!hd_is_kind(function, HD_KIND_RESUMPTION)) return false;
  hd_value pairs = HD_CEK_VIEW(hd_cek_resumption, function)->forwarded;
  for (; pairs != HD_NIL; pairs = hd_cek_pair_of(pairs)->next)
    if (handler_of(pairs)->initial.count) return true;
  return false;
}

// The features of the term that the machine is about to reduce.
static hd_features features_of_control(const run *r, const hd_term *term) {
  hd_features features = 0;
  if (term->kind == HD_TERM_CONTROL && term->control.form == HD_CONTROL_DISCARD &&
      hd_is_kind(hd_cek_interpret(&r->machine, term->control.operands.items[0]),
                 HD_KIND_RESUMPTION))
    features = HD_FEATURE(DROPPED);
  if (term->kind == HD_TERM_DO &&
      count_handlers(r->machine.cek.continuation, term->perform.operation) > 1)
    features = HD_FEATURE(SHADOWED);
  if (term->kind != HD_TERM_APPLY || term->site->span.source->is_library) return features;
  HD_EACH (mark, r->trial->specimen->marks) {
    if (mark->offset == term->site->span.start) features |= mark->features;
  }
  if (features & HD_FEATURE(TWICE) &&
      holds_parameters(hd_cek_interpret(&r->machine, term->apply.function)))
    features |= HD_FEATURE(TWICE_WITH_STATE);
  return features;
}

static void observe(void *context, const hd_machine *machine, hd_cek_rule rule) {
  run *r = context;
  r->result.features |= features_of_rule(machine, rule);
  if (machine->step == HD_STEP_CONTINUE)
    r->result.features |= features_of_control(r, machine->cek.control);
}

static hd_stop drive(hd_machine *machine, int64_t fuel) {
  int64_t slice = machine->image->is_stressed ? STRESSED_SLICE : SLICE;
  for (;;) {
    machine->fuel = slice;
    hd_stop stop = hd_machine_run(machine);
    fuel -= slice - machine->fuel;
    if (stop == HD_STOP_WAITING)
      hd_machine_abandon(machine);
    else if (stop != HD_STOP_PREEMPTED || fuel < 0)
      return stop;
  }
}

static void execute(run *r, hd_program *program, int64_t fuel) {
  hd_machine *machine = &r->machine;
  hd_machine_init(machine, program->image, (hd_message){program->main->closure});
  hd_stop stop = drive(machine, fuel);
  if (stop == HD_STOP_RETURNED) {
    r->result.ending = HD_ENDED_WITH_VALUE;
    hd_show(&r->result.output, machine->value, SIZE_MAX);
    hd_buffer_put(&r->result.output, '\n');
  } else if (stop == HD_STOP_FAILED) {
    r->result.ending = HD_ENDED_WITH_FAILURE;
    hd_buffer_print(&r->result.failure,
                    hd_string_of(hd_fields(machine->value)[HD_FAILURE_MESSAGE]).bytes);
  } else {
    r->result.ending = stop == HD_STOP_ABANDONED ? HD_ENDED_CANCELLED : HD_ENDED_TOO_LONG;
  }
  hd_machine_destroy(machine);
}

static void execute_script(hd_result *result, hd_program *program) {
  hd_buffer script = {0};
  if (!hd_js_emit(program, false, &script, &result->failure))
    result->ending = HD_ENDED_REFUSED;
  else if (hd_node_run(&script, &result->output, &result->failure))
    result->ending = HD_ENDED_WITH_FAILURE;
  hd_buffer_free(&script);
}

static void load(hd_program *program, const hd_mode *mode) {
  hd_compile_options options = {.engine = mode->engine, .encoding = mode->encoding};
  options.is_unoptimised = !mode->is_optimised;
  hd_program_rewrite(program, capture_output, NULL);
  hd_compile_core(program, &options);
}

static hd_result run_in(hd_trial *trial, const hd_mode *mode, bool is_reference) {
  run r = {.trial = trial};
  if (!trial->unit) {
    r.result.ending = HD_ENDED_REFUSED;
    hd_diagnostics_format(&trial->diagnostics, &r.result.failure, false);
    return r.result;
  }
  hd_image *image = hd_image_new();
  image->memory_limit = MEMORY_LIMIT;
  image->is_stressed = mode->is_stressed;
  hd_lowering *lowering = hd_lowering_new(image);
  hd_program *program = hd_lower(lowering, trial->unit, false);
  hd_lowering_free(lowering);
  if (mode->is_javascript) {
    execute_script(&r.result, program);
  } else {
    load(program, mode);
    if (is_reference) hd_cek_observe(image, observe, &r);
    execute(&r, program, is_reference ? REFERENCE_FUEL : OTHER_FUEL);
  }
  hd_image_free(image);
  return r.result;
}

hd_result hd_trial_reference(hd_trial *trial) {
  return run_in(trial, &(hd_mode){.engine = HD_ENGINE_CEK}, true);
}

hd_result hd_trial_run(hd_trial *trial, const hd_mode *mode) { return run_in(trial, mode, false); }

static bool are_equal(const hd_buffer *left, const hd_buffer *right) {
  return left->length == right->length &&
         (!left->length || memcmp(left->bytes, right->bytes, left->length) == 0);
}

// A script writes a failure's message among other words.
bool hd_result_agrees(const hd_result *expected, const hd_result *actual, const hd_mode *mode) {
  const hd_buffer *message = &expected->failure;
  if (expected->ending != actual->ending || !are_equal(&expected->output, &actual->output))
    return false;
  if (!mode->is_javascript || !message->length) return are_equal(message, &actual->failure);
  return actual->failure.length &&
         memmem(actual->failure.bytes, actual->failure.length, message->bytes, message->length);
}

void hd_result_print(const hd_result *result, const char *title) {
  static const char *const endings[] = {"returns", "fails", "is cancelled", "does not end",
                                        "is refused"};
  printf("--- %s: %s\n%.*s", title, endings[result->ending], (int)result->output.length,
         result->output.length ? result->output.bytes : "");
  if (result->failure.length) printf("%.*s\n", (int)result->failure.length, result->failure.bytes);
}

void hd_result_free(hd_result *result) {
  hd_buffer_free(&result->output);
  hd_buffer_free(&result->failure);
}
