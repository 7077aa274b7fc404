// The `heddle` command: finds which of its commands is meant, and gives help.
#include "services/command/command.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

static const hd_command *const commands[] = {
    &hd_run_command,   &hd_check_command, &hd_repl_command,   &hd_test_command,
    &hd_emit_command,  &hd_trace_command, &hd_serve_command,  &hd_top_command,
    &hd_bench_command, &hd_load_command,  &hd_report_command, &hd_compare_command,
};

static const hd_command *command_named(const char *name) {
  for (size_t i = 0; i < HD_COUNT(commands); i++)
    if (strcmp(commands[i]->name, name) == 0) return commands[i];
  return NULL;
}

static void describe_all(hd_buffer *out) {
  hd_buffer_print(out, "Heddle runs concurrent programs that are written with effect handlers.\n\n"
                       "usage: heddle COMMAND [FLAG...] ...\n"
                       "       heddle FILE [ARG...]\n"
                       "       heddle --version\n\n"
                       "commands:\n");
  for (size_t i = 0; i < HD_COUNT(commands); i++)
    hd_buffer_format(out, "  %-7s %s\n", commands[i]->name, commands[i]->summary);
  hd_buffer_print(out, "\n`heddle COMMAND --help` says more about each.\n");
}

static void describe(hd_buffer *out, const hd_command *command) {
  const char *lead = "usage:";
  for (const char *form = command->usage; *form; lead = "") {
    int length = (int)strcspn(form, "\n");
    hd_buffer_format(out, "%6s heddle %s %.*s\n", lead, command->name, length, form);
    form += length + (form[length] == '\n');
  }
  hd_buffer_format(out, "\n%s\n\nflags:\n", command->details);
  hd_flags_describe(out, command->flags);
}

// Of one command, or of all if it is NULL.
static int print_help(const hd_command *command) {
  static char help[] = "--help";
  if (command && command->tool) return hd_tool_run(command, (char *[]){help, NULL});
  hd_buffer text = {0};
  if (command)
    describe(&text, command);
  else
    describe_all(&text);
  return hd_command_print(&text);
}

static int print_version(void) {
  hd_buffer text = {0};
  hd_buffer_print(&text, "heddle " HD_VERSION "\n");
  return hd_command_print(&text);
}

// `word` is what stood where a command should, or NULL.
static int refuse(const char *word) {
  hd_buffer text = {0};
  if (word) hd_buffer_format(&text, "heddle: `%s` is neither a command nor a file\n\n", word);
  describe_all(&text);
  fputs(hd_buffer_text(&text), stderr);
  hd_buffer_free(&text);
  return HD_EXIT_REFUSED;
}

static int invoke(const hd_command *command, char **words) {
  if (command->tool) return hd_tool_run(command, words);
  hd_invocation invocation;
  int status = HD_EXIT_REFUSED;
  if (hd_invocation_read(&invocation, command, words))
    status = invocation.wants_help ? print_help(command) : command->run(&invocation);
  hd_arena_free(&invocation.arena);
  return status;
}

static bool is_one_of(const char *word, const char *long_form, const char *short_form) {
  return strcmp(word, long_form) == 0 || strcmp(word, short_form) == 0;
}

// A missing file is left for the compiler to report, if its name looks like a file's.
static bool starts_a_run(const char *word) {
  return word[0] == '-' || strpbrk(word, "./") || access(word, F_OK) == 0;
}

// A closed standard descriptor would be reused by the next file that is opened, and written to.
static void fill_standard_descriptors(void) {
  for (int descriptor = 0; descriptor <= STDERR_FILENO; descriptor++)
    if (fcntl(descriptor, F_GETFD) < 0 && open("/dev/null", O_RDWR) < 0) _exit(HD_EXIT_FAILED);
}

int main(int argc, char **argv) {
  fill_standard_descriptors();
  signal(SIGPIPE, SIG_IGN);
  if (argc < 2) return refuse(NULL);
  const char *word = argv[1];
  if (strcmp(word, "--stopwatch") == 0) return hd_stopwatch_run(argv + 2);
  if (is_one_of(word, "--version", "-V")) return print_version();
  if (is_one_of(word, "--help", "-h") || strcmp(word, "help") == 0) {
    const hd_command *topic = argc > 2 ? command_named(argv[2]) : NULL;
    return argc > 2 && !topic ? refuse(argv[2]) : print_help(topic);
  }
  const hd_command *command = command_named(word);
  if (command) return invoke(command, argv + 2);
  return starts_a_run(word) ? invoke(&hd_run_command, argv + 1) : refuse(word);
}
