#include "services/daemon/generation.h"

#include "runtime/machine.h"
#include "sched/inspect/registry.h"
#include "sched/watch.h"
#include "services/daemon/journal.h"

#include <errno.h>

static hd_generation *generation_of(hd_host *host) {
  return HD_CONTAINER(host, hd_generation, host);
}

static void free_trouble(hd_trouble *trouble) {
  hd_buffer_free(&trouble->kind);
  hd_buffer_free(&trouble->message);
  hd_buffer_free(&trouble->trace);
}

static void trim_line_ends(hd_buffer *text) {
  while (text->length && text->bytes[text->length - 1] == '\n') text->length--;
}

// What workers call

static void on_ready(hd_host *host) {
  hd_generation *generation = generation_of(host);
  if (!atomic_exchange(&generation->is_ready, true)) uv_async_send(generation->news);
}

static void append_string(hd_buffer *out, hd_value string) {
  hd_bytes text = hd_string_of(string);
  for (size_t i = 0; i < text.length; i++) hd_buffer_put(out, text.bytes[i] ? text.bytes[i] : ' ');
}

static hd_trouble trouble_of(hd_value failure) {
  hd_trouble trouble = {0};
  append_string(&trouble.kind, hd_fields(failure)[HD_FAILURE_KIND]);
  append_string(&trouble.message, hd_fields(failure)[HD_FAILURE_MESSAGE]);
  for (hd_value rest = hd_fields(failure)[HD_FAILURE_TRACE]; rest != HD_NIL; rest = hd_tail(rest)) {
    if (trouble.trace.length) hd_buffer_print(&trouble.trace, "; ");
    append_string(&trouble.trace, hd_head(rest));
  }
  return trouble;
}

// The keeper reports the main process's, with what it has decided to do.
static void on_failure(hd_host *host, uint32_t process, hd_value failure) {
  hd_generation *generation = generation_of(host);
  hd_trouble trouble = trouble_of(failure);
  if (!process && !generation->is_deadlocked) {
    generation->trouble = trouble;
    return;
  }
  hd_journal_write(HD_LOG_ERROR, "a process failed", "generation",
                   hd_numeral_of(generation->number).text, "process",
                   process ? hd_numeral_of(process).text : "main", "kind",
                   hd_buffer_text(&trouble.kind), "error", hd_buffer_text(&trouble.message),
                   "trace", hd_buffer_text(&trouble.trace), NULL);
  free_trouble(&trouble);
}

static void on_deadlock(hd_host *host, const char *waits) {
  hd_generation *generation = generation_of(host);
  generation->is_deadlocked = true;
  hd_buffer_print(&generation->trouble.kind, "deadlock");
  hd_buffer_print(&generation->trouble.message, waits);
  trim_line_ends(&generation->trouble.message);
}

// Its thread

static void on_lost_output(hd_host *host, int error) {
  hd_generation *generation = generation_of(host);
  if (generation->has_lost_output) return;
  generation->has_lost_output = true;
  hd_journal_write(HD_LOG_ERROR, "cannot write to standard output, and will go on without",
                   "generation", hd_numeral_of(generation->number).text, "error", strerror(error),
                   NULL);
}

static void announce(hd_generation *generation, hd_phase phase) {
  atomic_store(&generation->phase, phase);
  uv_async_send(generation->news);
}

static void announce_and_wait(hd_generation *generation, hd_phase phase) {
  announce(generation, phase);
  while (sem_wait(&generation->leave) && errno == EINTR) continue;
}

// Only the first generation's diagnostics are for a terminal; the others' go in a log line.
static void compile(hd_generation *generation) {
  hd_invocation invocation = *generation->invocation;
  invocation.compile.has_colour &= generation->number == 1;
  hd_image *image = hd_invocation_image(&invocation);
  hd_program *program;
  if (hd_invocation_compile_quietly(&invocation, image, &program, &generation->trouble.message)) {
    hd_buffer_free(&generation->trouble.message);
    generation->image = image;
    generation->main = program->main->closure;
  } else {
    hd_image_free(image);
    trim_line_ends(&generation->trouble.message);
    generation->status = HD_EXIT_REFUSED;
  }
}

static void run(hd_generation *generation) {
  hd_scheduler *scheduler = generation->scheduler;
  announce(generation, HD_PHASE_RUNNING);
  hd_run outcome = hd_scheduler_run(scheduler, generation->image, generation->main);
  hd_scheduler_print_value(scheduler, &outcome, generation->image->memory_limit);
  hd_message_free(outcome.value);
  generation->end = outcome.end;
  generation->status = outcome.status;
  announce_and_wait(generation, HD_PHASE_ENDED);
  generation->is_wound_up = outcome.end == HD_RUN_EXITED || hd_scheduler_wind_up(scheduler);
  announce_and_wait(generation, HD_PHASE_WOUND_UP);
  hd_scheduler_free(scheduler);
}

// A restart needs the image's constants, and must not inherit the top-level values of this run, or
// the sockets among them. So those get a heap of their own.
static void host_program(hd_generation *generation) {
  hd_scheduler_options options = generation->invocation->scheduler;
  options.host = &generation->host;
  generation->scheduler = hd_scheduler_new(&options);
  if (!generation->scheduler) {
    hd_buffer_format(&generation->trouble.message, "cannot make its workers' event loops: %s",
                     strerror(errno));
    return;
  }
  hd_heap *statics = &generation->image->statics;
  hd_heap constants = *statics;
  *statics = HD_STATIC_HEAP;
  run(generation);
  hd_heap_free(statics);
  *statics = constants;
}

static void *live(void *context) {
  hd_generation *generation = context;
  if (!generation->image) compile(generation);
  if (generation->image) host_program(generation);
  announce(generation, HD_PHASE_GONE);
  return NULL;
}

// The main thread

hd_generation *hd_generation_new(hd_lineage *lineage, hd_generation *earlier, bool is_restart) {
  hd_generation *generation = hd_memory_allocate(sizeof *generation);
  *generation = (hd_generation){
      .host = {lineage->shelf, hd_registry_new(earlier ? earlier->host.registry : NULL), false,
               on_ready, on_failure, on_deadlock, on_lost_output},
      .number = ++lineage->count,
      .invocation = lineage->invocation,
      .news = lineage->news,
      .end = HD_RUN_FAILED,
      .status = HD_EXIT_FAILED,
  };
  if (earlier && is_restart) {
    generation->image = earlier->image;
    generation->main = earlier->main;
    earlier->image = NULL;
  }
  sem_init(&generation->leave, 0, 0);
  int error = pthread_create(&generation->thread, NULL, live, generation);
  if (!error) return generation;
  generation->thread = pthread_self();
  hd_buffer_format(&generation->trouble.message, "cannot start a thread: %s", strerror(error));
  announce(generation, HD_PHASE_GONE);
  return generation;
}

void hd_generation_free(hd_generation *generation) {
  if (!pthread_equal(generation->thread, pthread_self())) pthread_join(generation->thread, NULL);
  if (generation->image) hd_image_free(generation->image);
  hd_registry_free(generation->host.registry);
  free_trouble(&generation->trouble);
  sem_destroy(&generation->leave);
  free(generation);
}

void hd_generation_dismiss(hd_generation *generation, int64_t cancel_time) {
  if (!generation->cancel_time || cancel_time < generation->cancel_time)
    generation->cancel_time = cancel_time;
}

static void let_go_on(hd_generation *generation, hd_phase phase) {
  atomic_store(&generation->phase, phase);
  sem_post(&generation->leave);
}

static void press_to_stop(hd_generation *generation, int64_t now) {
  hd_scheduler *scheduler = generation->scheduler;
  if (!atomic_load(&scheduler->is_draining)) hd_scheduler_drain(scheduler);
  if (now >= generation->cancel_time) hd_scheduler_halt(scheduler);
}

void hd_generation_advance(hd_generation *generation, hd_lineage *lineage, int64_t now) {
  switch (hd_generation_phase(generation)) {
  case HD_PHASE_RUNNING:
    if (generation->cancel_time) press_to_stop(generation, now);
    break;
  case HD_PHASE_ENDED:
    if (!generation->is_judged) break;
    generation->abandon_time = now + HD_CLEANUP_TIME;
    let_go_on(generation, HD_PHASE_WINDING_UP);
    break;
  case HD_PHASE_WINDING_UP:
    if (now >= generation->abandon_time) hd_scheduler_halt(generation->scheduler);
    break;
  case HD_PHASE_WOUND_UP:
    if (!generation->is_wound_up)
      hd_journal_write(HD_LOG_ERROR, "abandoned clean-ups that did not finish", "generation",
                       hd_numeral_of(generation->number).text, NULL);
    hd_scheduler_count(generation->scheduler, &lineage->bygone);
    let_go_on(generation, HD_PHASE_FREEING);
    break;
  case HD_PHASE_COMPILING:
  case HD_PHASE_FREEING:
  case HD_PHASE_GONE: break;
  }
}
