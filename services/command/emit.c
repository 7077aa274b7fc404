// `heddle emit`: prints a program at one stage of compilation.
#include "services/command/command.h"

#include "lang/js/js.h"
#include "lang/native/native.h"

#include <stdio.h>

// Each of these fills `text`, and gives an exit status.

static int compile(const hd_invocation *invocation) {
  hd_image *image = hd_invocation_image(invocation);
  hd_program *program;
  bool is_accepted = hd_invocation_compile(invocation, image, &program);
  hd_image_free(image);
  return is_accepted ? EXIT_SUCCESS : HD_EXIT_REFUSED;
}

static int emit_core(hd_invocation *invocation, hd_buffer *text) {
  invocation->compile.stage = HD_STAGE_CORE;
  invocation->compile.core = text;
  return compile(invocation);
}

static int emit_asm(hd_invocation *invocation, hd_buffer *text) {
  if (!HD_HAS_NATIVE) return hd_usage_error(invocation, "the native engine needs x86-64");
  hd_native_options options = {.listing = text};
  hd_invocation listing = *invocation;
  listing.compile.native = &options;
  return compile(&listing);
}

typedef struct {
  hd_buffer *text, diagnostics;
  bool has_colour, is_accepted;
} script;

static void write_script(void *context, hd_program *program) {
  script *js = context;
  js->is_accepted = hd_js_emit(program, js->has_colour, js->text, &js->diagnostics);
}

// Without the optimiser, so that what is refused does not depend on what it removes.
static int emit_js(hd_invocation *invocation, hd_buffer *text) {
  script js = {text, .has_colour = invocation->compile.has_colour};
  hd_invocation translation = *invocation;
  translation.compile.stage = HD_STAGE_CORE;
  translation.compile.is_unoptimised = true;
  translation.compile.with_core = write_script;
  translation.compile.context = &js;
  int status = compile(&translation);
  fputs(hd_buffer_text(&js.diagnostics), stderr);
  hd_buffer_free(&js.diagnostics);
  return js.is_accepted ? status : HD_EXIT_REFUSED;
}

typedef struct {
  const char *name;
  int (*emit)(hd_invocation *invocation, hd_buffer *text);
} stage;

static const stage *stage_named(const char *name) {
  static const stage stages[] = {{"core", emit_core}, {"asm", emit_asm}, {"js", emit_js}};
  for (size_t i = 0; i < HD_COUNT(stages); i++)
    if (strcmp(stages[i].name, name) == 0) return &stages[i];
  return NULL;
}

static int emit(hd_invocation *invocation) {
  const char *name = hd_invocation_take(invocation);
  if (!name) return hd_usage_error(invocation, "no stage: give core, asm or js");
  const stage *chosen = stage_named(name);
  if (!chosen) return hd_usage_error(invocation, "the stage is core, asm or js, not `%s`", name);
  if (!hd_invocation_take_program(invocation)) return HD_EXIT_REFUSED;
  const char *extra = hd_invocation_take(invocation);
  if (extra) return hd_usage_error(invocation, "one program at a time: `%s` is extra", extra);

  hd_buffer text = {0};
  int status = chosen->emit(invocation, &text);
  if (status == EXIT_SUCCESS) status = hd_command_print(&text);
  hd_buffer_free(&text);
  return status;
}

const hd_command hd_emit_command = {
    .name = "emit",
    .usage = "core|asm|js [FLAG...] FILE\ncore|asm|js [FLAG...] -e PROGRAM",
    .summary = "print a program as Core, machine code or JavaScript",
    .details = "Prints a program, with the parts of the library that it reaches, at one stage:\n"
               "  core  the calculus that the engines are given\n"
               "  asm   the native engine's machine code, disassembled\n"
               "  js    one file of JavaScript, for Node.js or a browser",
    .flags = HD_FLAG_PROGRAM | HD_FLAG_PATH | HD_FLAG_UNOPTIMISED | HD_FLAG_ENCODE | HD_FLAG_SCOPED,
    .run = emit,
};
