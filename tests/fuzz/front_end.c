// The fuzz target for the compiler: any bytes, taken as a program, through the lexer, parser,
// resolver and checker, and if those accept it, through lowering and the optimiser with Core
// verified after each.
#include "lang/compile.h"
#include "lang/core/lower.h"
#include "lang/core/warnings.h"
#include "lang/syntax/loader.h"
#include "lang/types/checker.h"
#include "sched/scheduler.h"
#include "services/primitives.h"
#include "tests/fuzz/target.h"

// Reading the prelude costs more than most inputs, so one loader serves many, and undoes each.
enum { INPUTS_PER_LOADER = 200 };

static const hd_primitive_tables primitives[] = {hd_runtime_primitives, hd_scheduler_primitives,
                                                 hd_service_primitives, NULL};

static struct {
  hd_arena sources;
  hd_diagnostics diagnostics;
  hd_loader *loader;
  hd_checker *checker;
  unsigned inputs;
} front;

static void renew(void) {
  if (front.loader) {
    hd_checker_free(front.checker);
    hd_loader_free(front.loader);
    hd_arena_free(&front.sources);
  }
  front.loader = hd_loader_new((hd_loader_options){&front.sources, &front.diagnostics, primitives});
  front.checker = hd_checker_new(&front.diagnostics);
}

static void translate(const hd_unit *unit, hd_buffer *text) {
  hd_checker_list_types(front.checker, unit, text);
  hd_warn_of_matches(&front.diagnostics, unit);
  hd_image *image = hd_image_new();
  image->is_stressed = true;
  hd_lowering *lowering = hd_lowering_new(image);
  hd_compile_core(hd_lower(lowering, unit, false), &(hd_compile_options){.stage = HD_STAGE_CORE});
  hd_lowering_free(lowering);
  hd_image_free(image);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
  if (front.inputs++ % INPUTS_PER_LOADER == 0) renew();
  hd_buffer text = {0};
  hd_unit *unit = hd_loader_load_text(front.loader, "input.hd", (const char *)bytes, length);
  bool is_accepted = unit && hd_checker_check(front.checker, unit);
  HD_ASSERT(is_accepted || front.diagnostics.error_count, "a refusal comes with an error");
  if (!front.diagnostics.error_count) translate(unit, &text);
  hd_diagnostics_format(&front.diagnostics, &text, true);
  hd_diagnostics_free(&front.diagnostics);
  hd_buffer_free(&text);
  if (unit) hd_checker_undo(front.checker);
  hd_loader_undo(front.loader);
  return 0;
}
