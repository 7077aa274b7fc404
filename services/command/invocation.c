// What commands do with an invocation: take its operands, compile its program, and report.
#include "services/command/command.h"

#include "lang/native/native.h"

#include <errno.h>
#include <stdio.h>

int hd_usage_error(const hd_invocation *invocation, const char *format, ...) {
  const char *name = invocation->command->name;
  va_list arguments;
  va_start(arguments, format);
  fprintf(stderr, "heddle %s: ", name);
  vfprintf(stderr, format, arguments);
  fprintf(stderr, "\nSee `heddle %s --help`.\n", name);
  va_end(arguments);
  return HD_EXIT_REFUSED;
}

const char *hd_invocation_take(hd_invocation *invocation) {
  if (!invocation->operands.count) return NULL;
  invocation->operands.count--;
  return *invocation->operands.items++;
}

static bool is_switched_on(const char *variable) {
  const char *value = getenv(variable);
  return value && *value && strcmp(value, "0") != 0;
}

bool hd_invocation_take_program(hd_invocation *invocation) {
  invocation->scheduler.prints_statistics = is_switched_on("HEDDLE_STATISTICS");
  invocation->compile.path = invocation->compile.text ? "-e" : hd_invocation_take(invocation);
  if (!invocation->compile.path) {
    hd_usage_error(invocation, "no program: give a file, or -e PROGRAM");
    return false;
  }
  if (invocation->command->passes_arguments) {
    invocation->scheduler.arguments = invocation->operands.items;
    invocation->scheduler.argument_count = invocation->operands.count;
  }
  return true;
}

hd_image *hd_invocation_image(const hd_invocation *invocation) {
  hd_image *image = hd_image_new();
  size_t limit = invocation->memory_limit;
  image->memory_limit = limit ? limit : hd_scheduler_default_memory_limit();
  image->is_stressed = is_switched_on("HEDDLE_STRESS");
  return image;
}

bool hd_invocation_compile_quietly(const hd_invocation *invocation, hd_image *image,
                                   hd_program **program, hd_buffer *diagnostics) {
  hd_native_options native = {.wants_perf_map = invocation->writes_perf_map,
                              .searches = is_switched_on("HEDDLE_SEARCH")};
  hd_compile_options options = invocation->compile;
  if (!options.native) options.native = &native;
  return hd_compile(image, &options, diagnostics, program);
}

bool hd_invocation_compile(const hd_invocation *invocation, hd_image *image, hd_program **program) {
  hd_buffer diagnostics = {0};
  bool is_accepted = hd_invocation_compile_quietly(invocation, image, program, &diagnostics);
  fwrite(hd_buffer_text(&diagnostics), 1, diagnostics.length, stderr);
  hd_buffer_free(&diagnostics);
  return is_accepted;
}

int hd_invocation_run(const hd_invocation *invocation) {
  hd_image *image = hd_invocation_image(invocation);
  hd_program *program;
  int status = HD_EXIT_REFUSED;
  if (hd_invocation_compile(invocation, image, &program))
    status = hd_scheduler_run_program(&invocation->scheduler, image, program->main->closure);
  hd_image_free(image);
  return status;
}

// A reader that has gone, as `head` does, has what it wanted.
int hd_command_print(hd_buffer *text) {
  bool is_written = fwrite(hd_buffer_text(text), 1, text->length, stdout) == text->length;
  int error = is_written && fflush(stdout) == 0 ? 0 : errno;
  hd_buffer_free(text);
  if (!error || error == EPIPE) return EXIT_SUCCESS;
  fprintf(stderr, "heddle: cannot write to standard output: %s\n", strerror(error));
  return HD_EXIT_FAILED;
}
