#include "services/repl/editor.h"

#include "lang/syntax/limits.h"

#include <ctype.h>
#include <errno.h>
#include <histedit.h>
#include <locale.h>
#include <unistd.h>

enum { HISTORY_LINES = 2000, LISTING_WIDTH = 80 };

struct hd_editor {
  hd_session *session;
  const char *const *commands;
  EditLine *line; // NULL with no terminal
  History *history;
  hd_buffer history_path; // empty with no home folder
  bool is_continuing;
};

static hd_editor *editor_of(EditLine *line) {
  void *editor = NULL;
  el_get(line, EL_CLIENTDATA, &editor);
  return editor;
}

static const char *prompt(EditLine *line) {
  return editor_of(line)->is_continuing ? "   ...> " : "heddle> ";
}

// Completion

static int compare_names(const void *left, const void *right) {
  return hd_symbol_compare(*(const hd_symbol *)left, *(const hd_symbol *)right);
}

static void list_names(hd_symbols sorted) {
  size_t column = LISTING_WIDTH;
  for (uint32_t i = 0; i < sorted.count; i++) {
    if (i && sorted.items[i] == sorted.items[i - 1]) continue;
    size_t width = hd_symbol_length(sorted.items[i]) + 2;
    bool wraps = column + width > LISTING_WIDTH;
    column = wraps ? width : column + width;
    printf("%s%s  ", wraps ? "\n" : "", hd_symbol_text(sorted.items[i]));
  }
  putchar('\n');
}

// Types as much as all the names share, or if that is typed already, lists them.
static unsigned char offer(EditLine *line, hd_arena *arena, hd_symbols names, size_t typed) {
  if (!names.count) return CC_REFRESH_BEEP;
  qsort(names.items, names.count, sizeof *names.items, compare_names);
  const char *first = hd_symbol_text(names.items[0]);
  const char *last = hd_symbol_text(names.items[names.count - 1]);
  size_t shared = typed;
  while (first[shared] && first[shared] == last[shared]) shared++;
  if (shared > typed) el_insertstr(line, hd_arena_string(arena, first + typed, shared - typed));
  if (shared > typed || first == last) return CC_REFRESH;
  list_names(names);
  return CC_REDISPLAY;
}

static bool is_word_part(char c) { return isalnum((unsigned char)c) || strchr("_'.", c); }

static unsigned char complete(EditLine *line, int key) {
  const hd_editor *editor = editor_of(line);
  const LineInfo *text = el_line(line);
  const char *start = text->cursor;
  while (start > text->buffer && is_word_part(start[-1])) start--;
  bool is_command = start == text->buffer + 1 && *text->buffer == ':';
  if (!is_command && text->cursor - text->buffer > 2 && strncmp(text->buffer, ":l", 2) == 0)
    return _el_fn_complete(line, key);
  if (!is_command && start == text->cursor) return el_insertstr(line, "  ") ? CC_ERROR : CC_REFRESH;
  hd_arena arena = {0};
  hd_symbols names = {0};
  const char *word = hd_arena_string(&arena, start, text->cursor - start);
  if (!is_command) hd_session_complete(editor->session, word, &arena, &names);
  for (const char *const *command = editor->commands; is_command && *command; command++)
    if (strncmp(*command, word, strlen(word)) == 0) HD_PUSH(&arena, &names, hd_symbol_of(*command));
  const char *dot = strrchr(word, '.');
  unsigned char action = offer(line, &arena, names, strlen(dot ? dot + 1 : word));
  hd_arena_free(&arena);
  return action;
}

// Reading

static void open_history(hd_editor *editor) {
  HistEvent event;
  editor->history = history_init();
  if (!editor->history) hd_memory_exhausted(sizeof event);
  history(editor->history, &event, H_SETSIZE, HISTORY_LINES);
  history(editor->history, &event, H_SETUNIQUE, 1);
  const char *home = getenv("HOME");
  if (!home || !*home) return;
  hd_buffer_format(&editor->history_path, "%s/.heddle_history", home);
  history(editor->history, &event, H_LOAD, hd_buffer_text(&editor->history_path));
}

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>

// libedit never frees the name and the help of a function that is added to it.
const char *__lsan_default_suppressions(void) { return "leak:wcsdup"; }
#endif

hd_editor *hd_editor_new(hd_session *session, const char *const *commands) {
  hd_editor *editor = hd_memory_zeroed(1, sizeof *editor);
  *editor = (hd_editor){session, commands};
  if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO)) return editor;
  setlocale(LC_CTYPE, "C.UTF-8"); // or else libedit drops what is not ASCII
  editor->line = el_init("heddle", stdin, stdout, stderr);
  if (!editor->line) return editor;
  open_history(editor);
  el_set(editor->line, EL_CLIENTDATA, editor);
  el_set(editor->line, EL_PROMPT, prompt);
  el_set(editor->line, EL_EDITOR, "emacs");
  el_set(editor->line, EL_HIST, history, editor->history);
  el_set(editor->line, EL_ADDFN, "heddle-complete", "Complete a name", complete);
  el_set(editor->line, EL_BIND, "^I", "heddle-complete", NULL);
  el_set(editor->line, EL_BIND, "^R", "em-inc-search-prev", NULL);
  el_source(editor->line, NULL);
  return editor;
}

void hd_editor_free(hd_editor *editor) {
  if (editor->line) {
    el_end(editor->line);
    history_end(editor->history);
  }
  hd_buffer_free(&editor->history_path);
  free(editor);
}

bool hd_editor_is_terminal(const hd_editor *editor) { return editor->line; }

// A line past the limit on sources is cut there, and the compiler then refuses it.
static hd_line_end read_plainly(hd_buffer *entry) {
  size_t before = entry->length;
  for (int byte = 0; byte != '\n' && (byte = getchar()) != EOF;)
    if (entry->length <= HD_MAX_SOURCE_BYTES) hd_buffer_put(entry, (char)byte);
  bool is_interrupted = ferror(stdin) && errno == EINTR;
  clearerr(stdin);
  if (is_interrupted) return HD_LINE_INTERRUPTED;
  return entry->length > before ? HD_LINE_READ : HD_LINE_NONE;
}

// The history is saved at each line, so that it outlives a session that is killed.
static void remember(hd_editor *editor, const char *line) {
  if (!line[strspn(line, " \t\n")]) return;
  HistEvent event;
  history(editor->history, &event, H_ENTER, line);
  if (editor->history_path.length)
    history(editor->history, &event, H_SAVE, hd_buffer_text(&editor->history_path));
}

hd_line_end hd_editor_read(hd_editor *editor, hd_buffer *entry) {
  if (!editor->line) return read_plainly(entry);
  editor->is_continuing = entry->length;
  // libedit could watch for SIGWINCH itself, but then passes each signal to the process group.
  el_resize(editor->line);
  int count = 0;
  errno = 0;
  const char *line = el_gets(editor->line, &count);
  if (!line) {
    bool is_interrupted = count < 0 && errno == EINTR;
    putchar('\n');
    return is_interrupted ? HD_LINE_INTERRUPTED : HD_LINE_NONE;
  }
  hd_buffer_print(entry, line);
  remember(editor, line);
  return HD_LINE_READ;
}
