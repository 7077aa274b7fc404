#include "services/repl/session.h"

#include "lang/core/lower.h"
#include "lang/core/warnings.h"
#include "lang/stack.h"
#include "lang/syntax/loader.h"
#include "lang/syntax/sugar.h"
#include "lang/types/checker.h"
#include "runtime/show.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>

enum { LONGEST_VALUE = 1 << 20 }; // in bytes of text

struct hd_session {
  hd_image *image;
  const hd_compile_options *options;
  hd_primitive_tables primitives[2];
  hd_diagnostics diagnostics;
  hd_loader *loader;
  hd_checker *checker;
  hd_lowering *lowering;
  hd_scheduler *scheduler;
  atomic_bool is_interrupted, is_running_entry;
  bool has_ended;
  int status;
};

typedef struct {
  hd_session *session;
  const char *path; // or NULL for the text
  const char *text;
  size_t length;
  hd_arena arena;
  hd_unit *unit;
  // The library's values are computed apart, so that they stand whatever becomes of the entry.
  hd_program *library, *program;
  HD_VECTOR(const char *) types; // of each name, and then of the result
} entry;

hd_session *hd_session_new(hd_image *image, const hd_compile_options *compile,
                           hd_scheduler_options scheduler) {
  hd_session *session = hd_memory_zeroed(1, sizeof *session);
  *session = (hd_session){image, compile, {compile->primitives}};
  session->loader =
      hd_loader_new((hd_loader_options){&image->arena, &session->diagnostics, session->primitives,
                                        compile->search_paths, .is_interactive = true});
  session->checker = hd_checker_new(&session->diagnostics);
  session->lowering = hd_lowering_new(image);
  scheduler.is_interactive = true;
  session->scheduler = hd_scheduler_new(&scheduler);
  if (session->scheduler) return session;
  hd_session_free(session);
  return NULL;
}

void hd_session_free(hd_session *session) {
  if (session->scheduler) hd_scheduler_free(session->scheduler);
  hd_lowering_free(session->lowering);
  hd_checker_free(session->checker);
  hd_loader_free(session->loader);
  free(session);
}

bool hd_session_has_ended(const hd_session *session, int *status) {
  *status = session->status;
  return session->has_ended;
}

void hd_session_interrupt(hd_session *session) {
  atomic_store(&session->is_interrupted, true);
  if (atomic_load(&session->is_running_entry)) hd_scheduler_interrupt(session->scheduler);
}

// Output

void hd_session_print(hd_session *session, const char *text) {
  if (fputs(text, stdout) != EOF && fflush(stdout) == 0) return;
  session->has_ended = true;
  if (errno == EPIPE) return;
  session->status = EXIT_FAILURE;
  perror("heddle: cannot write to standard output");
}

static void print_diagnostics(hd_session *session) {
  hd_buffer text = {0};
  hd_diagnostics_format(&session->diagnostics, &text, session->options->has_colour);
  fputs(hd_buffer_text(&text), stderr);
  hd_buffer_free(&text);
  hd_diagnostics_free(&session->diagnostics);
}

// `values` is a list, with an item for each of the entry's types. NULL leaves the values out.
static void print_results(const entry *e, const hd_value *values) {
  hd_buffer text = {0};
  hd_value rest = values ? *values : HD_NIL;
  for (uint32_t i = 0; i < e->types.count; i++) {
    if (i < e->unit->names.count)
      hd_buffer_format(&text, "%s %c ", hd_symbol_text(e->unit->names.items[i]->name),
                       values ? '=' : ':');
    if (values) {
      bool is_whole = hd_show(&text, hd_head(rest), text.length + LONGEST_VALUE);
      hd_buffer_print(&text, is_whole ? " : " : "... : ");
      rest = hd_tail(rest);
    }
    hd_buffer_format(&text, "%s\n", e->types.items[i]);
  }
  hd_session_print(e->session, hd_buffer_text(&text));
  hd_buffer_free(&text);
}

// Compiling, on the deep stack

static void note_type(entry *e, const hd_binding *name) {
  hd_buffer text = {0};
  if (name)
    hd_checker_print_binding(e->session->checker, name, &text);
  else
    hd_checker_print_result(e->session->checker, &text);
  HD_PUSH(&e->arena, &e->types, hd_arena_string(&e->arena, text.bytes, text.length));
  hd_buffer_free(&text);
}

static void undo(const entry *e) {
  if (e->unit) hd_checker_undo(e->session->checker);
  hd_loader_undo(e->session->loader);
}

static bool check(entry *e) {
  hd_session *session = e->session;
  e->unit = e->path ? hd_loader_load_file(session->loader, e->path)
                    : hd_loader_load_text(session->loader, "repl", e->text, e->length);
  if (!e->unit || !hd_checker_check(session->checker, e->unit) ||
      session->diagnostics.error_count) {
    undo(e);
    return false;
  }
  HD_EACH (name, e->unit->names) note_type(e, *name);
  if (e->unit->result) note_type(e, NULL);
  return true;
}

// All that is to be printed, as a list. Its items differ in type, but the checker is done.
static hd_expression *list_results(entry *e) {
  hd_span span = {e->unit->source};
  hd_expression *list = hd_expression_new(&e->arena, span, (hd_expression){HD_EXPRESSION_LIST});
  HD_EACH (name, e->unit->names) {
    hd_expression *use = hd_sugar_name(&e->arena, span, (*name)->name);
    use->use.binding = *name;
    (*name)->use_count++;
    HD_PUSH(&e->arena, &list->items, use);
  }
  if (e->unit->result) HD_PUSH(&e->arena, &list->items, e->unit->result);
  return list;
}

static hd_program *translate(hd_session *session, const hd_unit *unit) {
  hd_program *program = hd_lower(session->lowering, unit, true);
  hd_compile_core(program, session->options);
  return program;
}

static void compile(void *context) {
  entry *e = context;
  if (!check(e)) return;
  hd_warn_of_matches(&e->session->diagnostics, e->unit);
  hd_unit library = *e->unit;
  hd_unit own = *e->unit;
  while (own.declarations.count && own.declarations.items[0]->is_library) {
    own.declarations.items++;
    own.declarations.count--;
  }
  library.declarations.count -= own.declarations.count;
  library.result = NULL;
  own.result = list_results(e);
  if (library.declarations.count) e->library = translate(e->session, &library);
  e->program = translate(e->session, &own);
}

static void print_type(void *context) {
  entry *e = context;
  if (!check(e)) return;
  print_results(e, NULL);
  undo(e);
}

// Running

static hd_run run(hd_session *session, const hd_program *program) {
  hd_run result = hd_scheduler_run(session->scheduler, session->image, program->main->closure);
  if (result.end == HD_RUN_EXITED) {
    session->has_ended = true;
    session->status = result.status;
  }
  return result;
}

// What the checker learnt from an entry that failed still holds, since some of the entry has run.
static void run_entry(entry *e) {
  hd_session *session = e->session;
  if (e->library) hd_message_free(run(session, e->library).value);
  hd_run result = {HD_RUN_INTERRUPTED, .value = {HD_UNIT}};
  atomic_store(&session->is_running_entry, true);
  if (!atomic_load(&session->is_interrupted)) result = run(session, e->program);
  atomic_store(&session->is_running_entry, false);
  if (result.end == HD_RUN_RETURNED)
    print_results(e, &result.value.value);
  else
    hd_loader_forget(session->loader);
  if (result.end == HD_RUN_INTERRUPTED) fputs("interrupted\n", stderr);
  hd_message_free(result.value);
}

static void process(entry e, void (*translator)(void *context)) {
  atomic_store(&e.session->is_interrupted, false);
  hd_call_on_deep_stack(translator, &e);
  print_diagnostics(e.session);
  if (e.program) run_entry(&e);
  hd_arena_free(&e.arena);
}

void hd_session_enter(hd_session *session, const char *text, size_t length) {
  process((entry){session, NULL, text, length}, compile);
}

void hd_session_load(hd_session *session, const char *path) {
  process((entry){session, path}, compile);
}

void hd_session_print_type(hd_session *session, const char *text, size_t length) {
  process((entry){session, NULL, text, length}, print_type);
}

// Questions from the editor

typedef struct {
  const hd_loader *loader;
  const char *text;
  size_t length;
  bool wants_more;
} question;

static void answer(void *context) {
  question *q = context;
  q->wants_more = hd_loader_wants_more(q->loader, q->text, q->length);
}

bool hd_session_wants_more(hd_session *session, const char *text, size_t length) {
  question q = {session->loader, text, length};
  hd_call_on_deep_stack(answer, &q);
  return q.wants_more;
}

// This reads only the library, which any stack has room for.
void hd_session_complete(hd_session *session, const char *prefix, hd_arena *arena,
                         hd_symbols *found) {
  hd_loader_complete(session->loader, prefix, arena, found);
}
