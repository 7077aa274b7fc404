// `heddle test`: runs each test of some files under many simulated schedules.
//
// A file is compiled once. Each run has a new scheduler and does the file's top level again, so
// that nothing passes from one seed to the next and any one of them can be replayed alone.
#include "services/command/command.h"

#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>

typedef struct {
  const hd_invocation *invocation;
  hd_image *image;
  hd_program *program;
  size_t passed, failed;
  bool is_interrupted;
} session;

// For the signal's handler, so that a test which never ends can be stopped and still name its seed.
static _Atomic(hd_scheduler *) running;
static volatile sig_atomic_t was_signalled;

static void on_interrupt(int signal_number) {
  (void)signal_number;
  was_signalled = true;
  hd_scheduler *scheduler = atomic_load(&running);
  if (scheduler) hd_scheduler_interrupt(scheduler);
}

static void print_word(hd_buffer *out, const char *word) {
  static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./";
  hd_buffer_put(out, ' ');
  if (*word && !word[strspn(word, plain)]) {
    hd_buffer_print(out, word);
    return;
  }
  hd_buffer_put(out, '\'');
  for (; *word; word++) {
    if (*word == '\'') hd_buffer_print(out, "'\\'");
    hd_buffer_put(out, *word);
  }
  hd_buffer_put(out, '\'');
}

// A schedule counts calls, so it depends on the engine and on what the optimiser has removed.
static void print_replay(hd_buffer *out, const hd_invocation *invocation, const char *name,
                         uint64_t seed) {
  hd_buffer_print(out, "  replay: heddle test");
  if (invocation->compile.engine == HD_ENGINE_CEK) hd_buffer_print(out, " --engine cek");
  if (invocation->compile.is_unoptimised) hd_buffer_print(out, " -O0");
  if (invocation->memory_limit)
    hd_buffer_format(out, " --max-memory %zu", invocation->memory_limit);
  for (const char *const *path = invocation->compile.search_paths; path && *path; path++) {
    print_word(out, "--path");
    print_word(out, *path);
  }
  hd_buffer_format(out, " --seed %" PRIu64 " --only", seed);
  print_word(out, name);
  print_word(out, invocation->compile.path);
  hd_buffer_put(out, '\n');
}

static void print_indented(hd_buffer *out, const hd_buffer *text) {
  for (size_t i = 0; i < text->length; i++) {
    if (!i || text->bytes[i - 1] == '\n') hd_buffer_print(out, "  | ");
    hd_buffer_put(out, text->bytes[i]);
  }
  if (text->length && text->bytes[text->length - 1] != '\n') hd_buffer_put(out, '\n');
}

static bool passes(session *tests, uint32_t position, uint64_t seed, hd_buffer *output) {
  output->length = 0;
  hd_scheduler_options options = {
      .is_simulated = true, .seed = seed, .test = position, .capture = output};
  hd_scheduler *scheduler = hd_scheduler_new(&options);
  if (!scheduler) return false;
  atomic_store(&running, scheduler);
  hd_run run = hd_scheduler_run(scheduler, tests->image, tests->program->main->closure);
  atomic_store(&running, NULL);
  hd_message_free(run.value);
  hd_scheduler_free(scheduler);
  tests->is_interrupted = run.end == HD_RUN_INTERRUPTED;
  if (run.end == HD_RUN_EXITED)
    hd_buffer_format(output, "the test called sysexit(%d)\n", run.status);
  return run.end == HD_RUN_RETURNED;
}

// What a test prints is shown if it fails, or if it is being replayed.
static void run_test(session *tests, uint32_t position, const char *name) {
  const hd_invocation *invocation = tests->invocation;
  bool has_seed = invocation->scheduler.is_simulated;
  uint64_t first = has_seed ? invocation->scheduler.seed : 1;
  uint64_t count = invocation->seeds ? invocation->seeds : has_seed ? 1 : HD_DEFAULT_SEEDS;
  hd_buffer output = {0};
  uint64_t done = 0;
  bool has_failed = false;
  while (done < count && !was_signalled && !has_failed)
    has_failed = !passes(tests, position, first + done++, &output);

  hd_buffer text = {0};
  if (has_failed) {
    hd_buffer_format(&text, "%s %s, with seed %" PRIu64 "\n",
                     tests->is_interrupted ? "INTERRUPTED" : "FAILED", name, first + done - 1);
    print_indented(&text, &output);
    print_replay(&text, invocation, name, first + done - 1);
    tests->failed++;
  } else if (done == count) {
    hd_buffer_format(&text, "ok %s, with %" PRIu64 " seed%s\n", name, count, count == 1 ? "" : "s");
    if (has_seed && count == 1) print_indented(&text, &output);
    tests->passed++;
  }
  hd_buffer_free(&output);
  hd_command_print(&text);
}

// False if the file is refused.
static bool run_file(session *tests, hd_invocation *invocation) {
  hd_buffer names = {0};
  invocation->compile.tests = &names;
  tests->image = hd_invocation_image(invocation);
  bool is_accepted = hd_invocation_compile(invocation, tests->image, &tests->program);
  if (is_accepted && !names.length)
    fprintf(stderr, "heddle test: %s has no top-level `fun test...()`\n", invocation->compile.path);
  uint32_t position = 0;
  for (size_t at = 0; is_accepted && at < names.length; position++) {
    const char *name = names.bytes + at;
    if (!invocation->only || !strcmp(name, invocation->only)) run_test(tests, position, name);
    at += strlen(name) + 1;
  }
  invocation->compile.tests = NULL;
  hd_buffer_free(&names);
  hd_image_free(tests->image);
  return is_accepted;
}

static int test(hd_invocation *invocation) {
  if (!invocation->operands.count) return hd_usage_error(invocation, "no file to test");
  sigaction(SIGINT, &(struct sigaction){.sa_handler = on_interrupt, .sa_flags = SA_RESTART}, NULL);
  session tests = {invocation};
  bool is_refused = false;
  while (!was_signalled && (invocation->compile.path = hd_invocation_take(invocation)))
    is_refused |= !run_file(&tests, invocation);
  if (was_signalled) return 128 + SIGINT;
  if (!tests.passed && !tests.failed) {
    if (is_refused || !invocation->only) return HD_EXIT_REFUSED;
    return hd_usage_error(invocation, "there is no test named %s", invocation->only);
  }
  hd_buffer text = {0};
  hd_buffer_format(&text, "%zu passed, %zu failed\n", tests.passed, tests.failed);
  int status = hd_command_print(&text);
  return is_refused ? HD_EXIT_REFUSED : tests.failed ? HD_EXIT_FAILED : status;
}

const hd_command hd_test_command = {
    .name = "test",
    .usage = "[FLAG...] FILE...",
    .summary = "run tests under many simulated schedules",
    .details =
        "Runs each top-level `fun test...()` of each file, in place of the file's final\n"
        "expression, once for each seed. A test fails by failing, by a deadlock, or by giving\n"
        "false; the report has the seed and the command that replays it. With --seed, the\n"
        "seeds start there, and there is one unless --seeds says otherwise.",
    .flags = HD_FLAG_PATH | HD_FLAG_ENGINE | HD_FLAG_UNOPTIMISED | HD_FLAG_MAX_MEMORY |
             HD_FLAG_SEED | HD_FLAG_SEEDS | HD_FLAG_ONLY,
    .run = test,
};
