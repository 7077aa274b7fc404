// The commands that are written in Heddle, in services/tools. Each reads its own command line.
#include "services/command/command.h"

#include "lang/embedded.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

extern const hd_embedded_file hd_tool_files[], hd_carried_files[];

const hd_command hd_bench_command = {
    .name = "bench", .summary = "run benchmarks", .tool = "bench.hd"};
const hd_command hd_load_command = {
    .name = "load", .summary = "put a server under load, and measure it", .tool = "load.hd"};
const hd_command hd_report_command = {
    .name = "report", .summary = "show saved results, as tables or a page", .tool = "report.hd"};
const hd_command hd_compare_command = {
    .name = "compare", .summary = "tell what changed between two saved runs", .tool = "compare.hd"};

static bool can_redraw_a_line(void) {
  const char *terminal = getenv("TERM");
  return isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
}

static void add(hd_invocation *invocation, const char *word) {
  HD_PUSH(&invocation->arena, &invocation->operands, word);
}

// In the order of services/tools/host.hd.
static void add_facts(hd_invocation *invocation, const char *executable, hd_buffer *count_text) {
  size_t count = 0;
  while (hd_carried_files[count].name) count++;
  hd_buffer_format(count_text, "%zu", count);
  add(invocation, executable);
  add(invocation, "heddle " HD_VERSION);
  add(invocation, can_redraw_a_line() ? "terminal" : "");
  add(invocation, hd_buffer_text(count_text));
  for (size_t i = 0; i < count; i++) {
    add(invocation, hd_carried_files[i].name);
    add(invocation, hd_carried_files[i].text);
  }
}

static int compile_and_run(hd_invocation *invocation) {
  invocation->compile.path = invocation->command->tool;
  invocation->compile.text = hd_embedded_find(hd_tool_files, invocation->command->tool)->text;
  invocation->compile.modules = hd_tool_files;
  invocation->scheduler.arguments = invocation->operands.items;
  invocation->scheduler.argument_count = invocation->operands.count;
  return hd_invocation_run(invocation);
}

int hd_tool_run(const hd_command *command, char *const *words) {
  char executable[PATH_MAX] = {0};
  if (readlink("/proc/self/exe", executable, sizeof executable - 1) < 0) {
    fprintf(stderr, "heddle %s: cannot read /proc/self/exe: %s\n", command->name, strerror(errno));
    return HD_EXIT_FAILED;
  }
  hd_invocation invocation;
  hd_buffer count_text = {0};
  (void)hd_invocation_read(&invocation, command, (char *[]){NULL}); // no words, so no error
  add_facts(&invocation, executable, &count_text);
  while (*words) add(&invocation, *words++);
  int status = compile_and_run(&invocation);
  hd_buffer_free(&count_text);
  hd_arena_free(&invocation.arena);
  return status;
}
