#include "lang/compile.h"

#include "lang/core/encodings/encodings.h"
#include "lang/core/lower.h"
#include "lang/core/optimise.h"
#include "lang/core/print.h"
#include "lang/core/verify.h"
#include "lang/core/waits.h"
#include "lang/core/warnings.h"
#include "lang/native/native.h"
#include "lang/stack.h"
#include "lang/syntax/loader.h"
#include "lang/types/checker.h"
#include "runtime/cek.h"

typedef struct pass {
  const char *name;
  void (*run)(hd_program *program);
} pass;

static const pass encodings[HD_ENCODING_COUNT] = {
    [HD_ENCODE_DEEP_AS_SHALLOW] = {"deep-as-shallow", hd_encode_deep_as_shallow},
    [HD_ENCODE_SHALLOW_AS_DEEP] = {"shallow-as-deep", hd_encode_shallow_as_deep},
    [HD_ENCODE_PARAM_AS_DEEP] = {"param-as-deep", hd_encode_param_as_deep},
    [HD_ENCODE_SHIFT0] = {"shift0", hd_encode_shift0},
};

const char *hd_encoding_name(hd_encoding encoding) { return encodings[encoding].name; }

static void verify(const hd_program *program, const char *after) {
  if (program->image->is_stressed) hd_core_verify(program, after);
}

static void run_pass(hd_program *program, pass chosen) {
  chosen.run(program);
  verify(program, chosen.name);
}

void hd_compile_core(hd_program *program, const hd_compile_options *options) {
  if (options->primitives) hd_keep_places_of_waits(program, options->primitives);
  verify(program, "lowering");
  if (options->is_scoped) run_pass(program, (pass){"the check of scopes", hd_check_scopes});
  if (options->encoding) run_pass(program, encodings[options->encoding]);
  if (!options->is_unoptimised) run_pass(program, (pass){"optimising", hd_core_optimise});
  if (options->core) hd_program_print(options->core, program);
  if (options->with_core) options->with_core(options->context, program);
  if (options->stage != HD_STAGE_ENGINE) return;
#if HD_HAS_NATIVE
  if (options->engine == HD_ENGINE_NATIVE) {
    hd_native_load(program, options->native);
    return;
  }
#endif
  hd_cek_load(program);
}

typedef struct compilation {
  hd_image *image;
  const hd_compile_options *options;
  hd_diagnostics diagnostics;
  hd_program *program;
} compilation;

static hd_unit *load(hd_loader *loader, const hd_compile_options *options) {
  if (!options->text) return hd_loader_load_file(loader, options->path);
  return hd_loader_load_text(loader, options->path, options->text, strlen(options->text));
}

static bool check(compilation *c, hd_unit *unit, hd_checker *checker) {
  if (!hd_checker_check(checker, unit) || c->diagnostics.error_count) return false;
  if (c->options->types) hd_checker_list_types(checker, unit, c->options->types);
  if (c->options->stage == HD_STAGE_CHECK) hd_warn_of_matches(&c->diagnostics, unit);
  return true;
}

static void compile(void *context) {
  compilation *c = context;
  const hd_compile_options *options = c->options;
  const hd_primitive_tables primitives[] = {options->primitives, NULL};
  hd_loader *loader = hd_loader_new((hd_loader_options){
      &c->image->arena, &c->diagnostics, primitives, options->search_paths, .tests = options->tests,
      .benchmark = options->benchmark, .modules = options->modules});
  hd_checker *checker = hd_checker_new(&c->diagnostics);
  hd_unit *unit = load(loader, options);
  if (unit && check(c, unit, checker) && options->stage != HD_STAGE_CHECK) {
    hd_lowering *lowering = hd_lowering_new(c->image);
    c->program = hd_lower(lowering, unit, false);
    hd_lowering_free(lowering);
  }
  hd_checker_free(checker);
  hd_loader_free(loader);
  if (c->program) hd_compile_core(c->program, options);
}

bool hd_compile(hd_image *image, const hd_compile_options *options, hd_buffer *diagnostics,
                hd_program **program) {
  compilation c = {image, options};
  hd_call_on_deep_stack(compile, &c);
  bool is_accepted = !c.diagnostics.error_count;
  hd_diagnostics_format(&c.diagnostics, diagnostics, options->has_colour);
  hd_diagnostics_free(&c.diagnostics);
  if (c.program) *program = c.program;
  return is_accepted;
}
