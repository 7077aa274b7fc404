// The tester: it generates programs, and holds every way of running them to the reference engine.
// docs/tester.md says how to use it.
//
// All that runs a program is done in a child process, so that a crash or a hang is a disagreement
// like any other, and can be shrunk.
#include "lang/stack.h"
#include "tests/tester/trial.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

// Of the process's own CPU time, for one program.
enum { SECONDS_FOR_A_PROGRAM = 20, SECONDS_WHILE_SHRINKING = 2 };

static const hd_mode modes[] = {
    {"cek-stress", HD_ENGINE_CEK, .is_stressed = true},
    {"cek-optimised", HD_ENGINE_CEK, .is_optimised = true},
    {"native-O0", HD_ENGINE_NATIVE},
    {"native", HD_ENGINE_NATIVE, .is_optimised = true},
    {"native-O0-stress", HD_ENGINE_NATIVE, .is_stressed = true},
    {"native-stress", HD_ENGINE_NATIVE, .is_optimised = true, .is_stressed = true},
    {"deep-as-shallow", HD_ENGINE_NATIVE, .encoding = HD_ENCODE_DEEP_AS_SHALLOW},
    {"shallow-as-deep", HD_ENGINE_NATIVE, true, .encoding = HD_ENCODE_SHALLOW_AS_DEEP},
    {"param-as-deep", HD_ENGINE_NATIVE, true, .encoding = HD_ENCODE_PARAM_AS_DEEP},
    {"shift0", HD_ENGINE_NATIVE, .encoding = HD_ENCODE_SHIFT0},
    {"js", .is_javascript = true},
};
enum { MODE_COUNT = HD_COUNT(modes), REFERENCE = MODE_COUNT };

// Shared with the children.
typedef struct progress {
  uint64_t seed;
  uint32_t mode; // the one that is running
  uint64_t agreed, skipped;
  uint64_t runs[MODE_COUNT], features[HD_FEATURE_COUNT];
} progress;

typedef struct tester {
  uint64_t first_seed, count, script_every, most_failures, failures;
  uint32_t chosen; // a bit for each mode
  bool is_printing;
  progress *progress;
  hd_plan *plan; // the one that is being shrunk
} tester;

static void allow_seconds(int seconds) {
  setitimer(ITIMER_PROF, &(struct itimerval){.it_value = {seconds}}, NULL);
}

static bool agrees_in(hd_trial *trial, const hd_result *expected, uint32_t mode, bool is_shown) {
  hd_result actual = hd_trial_run(trial, &modes[mode]);
  bool agrees = hd_result_agrees(expected, &actual, &modes[mode]);
  if (is_shown) hd_result_print(&actual, modes[mode].name);
  hd_result_free(&actual);
  return agrees;
}

// Gives false, with the mode left in `p`, at the first disagreement.
static bool compare(progress *p, hd_plan *plan, uint32_t chosen, bool is_shown) {
  hd_arena arena = {0};
  hd_specimen specimen = hd_generate(&arena, plan);
  if (is_shown) printf("%s", specimen.text);
  p->mode = REFERENCE;
  hd_trial *trial = hd_trial_new(&specimen);
  hd_result expected = hd_trial_reference(trial);
  if (is_shown) hd_result_print(&expected, "reference");
  bool is_skipped = expected.ending == HD_ENDED_TOO_LONG;
  bool agrees = expected.ending != HD_ENDED_REFUSED;
  for (uint32_t mode = 0; agrees && !is_skipped && mode < MODE_COUNT; mode++) {
    if (!(chosen >> mode & 1) || (modes[mode].is_javascript && expected.has_cancel_line)) continue;
    p->mode = mode;
    p->runs[mode]++;
    agrees = agrees_in(trial, &expected, mode, is_shown);
  }
  p->skipped += is_skipped;
  p->agreed += agrees && !is_skipped;
  for (int i = 0; agrees && !is_skipped && i < HD_FEATURE_COUNT; i++)
    p->features[i] += expected.features >> i & 1;
  hd_result_free(&expected);
  hd_trial_free(trial);
  hd_arena_free(&arena);
  return agrees;
}

// Gives the child's wait status, which is zero if the action gave true.
static int in_child(tester *t, bool (*action)(tester *t)) {
  pid_t child = fork();
  HD_ASSERT(child >= 0, "cannot fork");
  if (!child) _exit(!action(t));
  int status = 0;
  waitpid(child, &status, 0);
  return status;
}

static uint32_t modes_for_seed(const tester *t, uint64_t seed) {
  uint32_t chosen = t->chosen;
  for (uint32_t mode = 0; mode < MODE_COUNT; mode++)
    if (modes[mode].is_javascript && (!t->script_every || seed % t->script_every))
      chosen &= ~(1U << mode);
  return chosen;
}

static bool is_finished(const tester *t) { return t->progress->agreed + t->failures >= t->count; }

static bool compare_seeds(tester *t) {
  for (progress *p = t->progress; !is_finished(t); p->seed++) {
    hd_arena arena = {0};
    allow_seconds(SECONDS_FOR_A_PROGRAM);
    if (!compare(p, hd_plan_of_seed(&arena, p->seed), modes_for_seed(t, p->seed), t->is_printing))
      return false;
    hd_arena_free(&arena);
  }
  return true;
}

// Shrinking keeps to the mode that disagreed, and counts nothing.

static bool compare_quietly(tester *t) {
  close(STDERR_FILENO);
  allow_seconds(SECONDS_WHILE_SHRINKING);
  progress own = {0};
  uint32_t mode = t->progress->mode;
  return compare(&own, t->plan, 1U << mode, false) || own.mode != mode;
}

static bool compare_aloud(tester *t) {
  allow_seconds(SECONDS_WHILE_SHRINKING);
  return compare(&(progress){0}, t->plan, 1U << t->progress->mode, true);
}

static bool still_disagrees(void *context) { return in_child(context, compare_quietly) != 0; }

static void report(tester *t) {
  const progress *p = t->progress;
  printf("=== seed %" PRIu64 " disagrees in the mode %s, after %" PRIu64 " that agreed\n", p->seed,
         p->mode == REFERENCE ? "reference" : modes[p->mode].name, p->agreed);
  hd_arena arena = {0};
  t->plan = hd_plan_of_seed(&arena, p->seed);
  hd_plan_shrink(t->plan, still_disagrees, t);
  int status = in_child(t, compare_aloud);
  if (WIFSIGNALED(status))
    printf("--- %s\n", WTERMSIG(status) == SIGPROF ? "hangs" : strsignal(WTERMSIG(status)));
  hd_arena_free(&arena);
}

static void print_counts(const tester *t) {
#define HD_FEATURE_TEXT(name, text) text,
  static const char *const texts[] = {HD_FEATURES(HD_FEATURE_TEXT)};
#undef HD_FEATURE_TEXT
  const progress *p = t->progress;
  printf("%8" PRIu64 " programs agree\n%8" PRIu64 " disagree\n", p->agreed, t->failures);
  printf("%8" PRIu64 " more were too long to compare\n\n", p->skipped);
  for (uint32_t mode = 0; mode < MODE_COUNT; mode++)
    if (p->runs[mode]) printf("%8" PRIu64 " runs as %s\n", p->runs[mode], modes[mode].name);
  printf("\n");
  for (int i = 0; i < HD_FEATURE_COUNT; i++)
    printf("%8" PRIu64 " in which %s\n", p->features[i], texts[i]);
}

static void test(void *context) {
  tester *t = context;
  t->progress =
      mmap(NULL, sizeof(progress), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (t->progress == MAP_FAILED) hd_memory_exhausted(sizeof(progress));
  t->progress->seed = t->first_seed;
  while (t->failures < t->most_failures && in_child(t, compare_seeds)) {
    report(t);
    t->failures++;
    t->progress->seed++;
  }
  print_counts(t);
}

static bool read_number(const char *text, uint64_t *number) {
  char *end = NULL;
  *number = strtoull(text, &end, 10);
  return *text >= '0' && *text <= '9' && !*end;
}

static bool read_mode(const char *text, uint32_t *chosen) {
  for (uint32_t mode = 0; mode < MODE_COUNT; mode++) {
    if (strcmp(text, modes[mode].name) != 0) continue;
    *chosen |= 1U << mode;
    return true;
  }
  return false;
}

static bool read_option(tester *t, int letter) {
  switch (letter) {
  case 's': return read_number(optarg, &t->first_seed);
  case 'c': return read_number(optarg, &t->count);
  case 'j': return read_number(optarg, &t->script_every);
  case 'f': return read_number(optarg, &t->most_failures) && t->most_failures;
  case 'm': return read_mode(optarg, &t->chosen);
  case 'p': return t->is_printing = true;
  default: return false;
  }
}

static int explain_usage(void) {
  (void)fputs("usage: tester [--seed N] [--count N] [--js EVERY] [--failures N] [--mode MODE]... "
              "[--print]\nmodes:",
              stderr);
  for (uint32_t mode = 0; mode < MODE_COUNT; mode++) (void)fprintf(stderr, " %s", modes[mode].name);
  (void)fputs("\n", stderr);
  return 2;
}

int main(int count, char **words) {
  static const struct option options[] = {
      {"seed", required_argument, NULL, 's'},
      {"count", required_argument, NULL, 'c'},
      {"js", required_argument, NULL, 'j'},
      {"failures", required_argument, NULL, 'f'},
      {"mode", required_argument, NULL, 'm'},
      {"print", no_argument, NULL, 'p'},
      {0},
  };
  tester t = {.first_seed = 1, .count = 1000, .script_every = 100, .most_failures = 1};
  for (int letter; (letter = getopt_long(count, words, "", options, NULL)) != -1;)
    if (!read_option(&t, letter)) return explain_usage();
  if (optind < count) return explain_usage();
  if (!t.chosen) t.chosen = UINT32_MAX;
  (void)setvbuf(stdout, NULL, _IONBF, 0); // children share it, and may crash
  setrlimit(RLIMIT_CORE, &(struct rlimit){0});
  hd_call_on_deep_stack(test, &t);
  return t.failures != 0;
}
