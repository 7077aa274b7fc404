// `heddle repl`: gathers lines into entries, and obeys the commands that start with a colon.
#include "services/command/command.h"
#include "services/repl/editor.h"

#include <ctype.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>

enum { TYPE, LOAD, HELP, QUIT, COMMAND_COUNT, UNKNOWN, NO_COMMAND };
static const char *const commands[COMMAND_COUNT + 1] = {"type", "load", "help", "quit"};

#define SUMMARY                                                                                    \
  "Enter an expression or a declaration. One that is unfinished goes on in the next line.\n"       \
  "  :type EXPRESSION   show its type, and do not run it\n"                                        \
  "  :load FILE         run a file, and keep its definitions\n"                                    \
  "  :help              show this\n"                                                               \
  "  :quit              leave, as Ctrl-D does\n"                                                   \
  "Tab completes a name. Ctrl-C stops what is running, or drops what is typed."

// A signal handler is given no context.
static hd_session *_Atomic interruptible;

static void interrupt(int signal_number) {
  (void)signal_number;
  hd_session *session = atomic_load(&interruptible);
  if (session) hd_session_interrupt(session);
}

// Any start of a command's name will do. `rest` is set to what follows it.
static int command_of(const char *entry, const char **rest) {
  const char *name = entry + strspn(entry, " \t");
  *rest = entry;
  if (*name++ != ':') return NO_COMMAND;
  size_t length = strcspn(name, " \t\r\n");
  *rest = name + length + strspn(name + length, " \t");
  for (int i = 0; length && i < COMMAND_COUNT; i++)
    if (strncmp(commands[i], name, length) == 0) return i;
  return UNKNOWN;
}

// The path is the rest of the line, spaces and all, and may be in quotes.
static void load(hd_session *session, const char *text) {
  size_t length = strlen(text);
  while (length && isspace((unsigned char)text[length - 1])) length--;
  size_t quotes = length > 2 && text[0] == '"' && text[length - 1] == '"';
  hd_buffer path = {0};
  hd_buffer_append(&path, text + quotes, length - 2 * quotes);
  if (length)
    hd_session_load(session, hd_buffer_text(&path));
  else
    fputs("`:load` needs a file\n", stderr);
  hd_buffer_free(&path);
}

// Gives false to leave. The entry is emptied, unless it needs another line and may have one.
static bool obey(hd_session *session, hd_buffer *entry, bool is_last) {
  const char *rest = NULL;
  int command = command_of(hd_buffer_text(entry), &rest);
  size_t length = entry->length - (rest - entry->bytes);
  bool is_code = command == NO_COMMAND || command == TYPE;
  if (is_code && !is_last && hd_session_wants_more(session, rest, length)) return true;
  bool is_blank = strspn(rest, " \t\r\n") == length;
  if (command == NO_COMMAND && !is_blank) hd_session_enter(session, rest, length);
  if (command == TYPE && !is_blank) hd_session_print_type(session, rest, length);
  if (command == TYPE && is_blank) fputs("`:type` needs an expression\n", stderr);
  if (command == LOAD) load(session, rest);
  if (command == HELP) hd_session_print(session, SUMMARY "\n");
  if (command == UNKNOWN) fputs("the commands are :type, :load, :help and :quit\n", stderr);
  entry->length = 0;
  return command != QUIT && !is_last;
}

static int converse(hd_session *session, hd_invocation *invocation) {
  hd_editor *editor = hd_editor_new(session, commands);
  if (hd_editor_is_terminal(editor))
    hd_session_print(session, "Heddle " HD_VERSION ". :help lists the commands.\n");
  hd_buffer entry = {0};
  int status = EXIT_SUCCESS;
  for (bool goes_on = true; !hd_session_has_ended(session, &status) && goes_on;) {
    const char *path = hd_invocation_take(invocation);
    if (path) {
      hd_session_load(session, path);
      continue;
    }
    hd_line_end end = hd_editor_read(editor, &entry);
    if (end == HD_LINE_INTERRUPTED)
      entry.length = 0;
    else
      goes_on = obey(session, &entry, end == HD_LINE_NONE);
  }
  hd_buffer_free(&entry);
  hd_editor_free(editor);
  return status;
}

static int repl(hd_invocation *invocation) {
  hd_image *image = hd_invocation_image(invocation);
  hd_session *session = hd_session_new(image, &invocation->compile, invocation->scheduler);
  int status = HD_EXIT_FAILED;
  if (session) {
    atomic_store(&interruptible, session);
    // With no SA_RESTART, so that the signal also ends the wait for a line.
    sigaction(SIGINT, &(struct sigaction){.sa_handler = interrupt}, NULL);
    status = converse(session, invocation);
    atomic_store(&interruptible, NULL);
    hd_session_free(session);
  }
  hd_image_free(image);
  return status;
}

const hd_command hd_repl_command = {
    .name = "repl",
    .usage = "[FLAG...] [FILE...]",
    .summary = "evaluate entries one at a time",
    .details = "Loads any files, and then reads entries from the terminal or from standard input.\n"
               "Each prints as `value : Type`.\n\n" SUMMARY,
    .flags = HD_FLAG_PATH | HD_FLAG_ENGINE | HD_FLAG_UNOPTIMISED | HD_FLAG_WORKERS |
             HD_FLAG_MAX_MEMORY | HD_FLAG_SEED,
    .run = repl,
};
