// The flags of every command, and the reading of a command line.
#include "services/command/command.h"

#include "sched/inspect/census.h"
#include "services/primitives.h"

#include <ctype.h>
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LEAST_MEMORY = 64 << 10, DEFAULT_STEPS = 1000, DEFAULT_DRAIN = 10000, DEFAULT_RESTARTS = 5 };

typedef struct {
  hd_flag flag;
  const char *name;
  const char *value; // what the help calls it, or NULL if the flag takes none
  const char *help;
} flag_row;

static const flag_row rows[] = {
    {HD_FLAG_ADMIN, "--admin", "SOCKET", "make a Unix socket for `heddle top`, for this user only"},
    {HD_FLAG_METRICS, "--metrics", "HOST:PORT", "serve /metrics, for Prometheus, and /health"},
    {HD_FLAG_DRAIN, "--drain", "MS", "how long requests have to finish (default: 10000)"},
    {HD_FLAG_RESTARTS, "--restarts", "N", "give up after N restarts in a row (default: 5)"},
    {HD_FLAG_ONCE, "--once", NULL, "print the table, and exit"},
    {HD_FLAG_SORT, "--sort", "COLUMN",
     "cpu (the default), memory, queue, id, name, state or where"},
    {HD_FLAG_REVERSE, "--reverse", NULL, "sort the other way"},
    {HD_FLAG_ROWS, "--rows", "N", "how many processes to print (default: 50)"},
    {HD_FLAG_STACK, "--stack", "ID", "print the stack of one process, and exit"},
    {HD_FLAG_PROGRAM, "-e", "PROGRAM", "take the program from this text, not from a file"},
    {HD_FLAG_PATH, "--path", "DIR", "look for imports in DIR too; may be repeated"},
    {HD_FLAG_TYPES, "--types", NULL, "list the type of each top-level name"},
    {HD_FLAG_ENGINE, "--engine", "NAME", "native (the default on x86-64) or cek"},
    {HD_FLAG_UNOPTIMISED, "-O0", NULL, "do not optimise"},
    {HD_FLAG_ENCODE, "--encode", "NAME",
     "deep-as-shallow, shallow-as-deep, param-as-deep or shift0"},
    {HD_FLAG_SCOPED, "--scoped", NULL, "fail on resuming under other handlers than at capture"},
    {HD_FLAG_WORKERS, "--workers", "N", "threads that run processes (default: one for each CPU)"},
    {HD_FLAG_MAX_MEMORY, "--max-memory", "SIZE",
     "for each process, as in 64M (default: a quarter of all)"},
    {HD_FLAG_SEED, "--seed", "N", "simulate: a virtual clock, and a schedule drawn from N"},
    {HD_FLAG_SEEDS, "--seeds", "N", "how many schedules to try (default: 100)"},
    {HD_FLAG_ONLY, "--only", "NAME", "run just the test of this name"},
    {HD_FLAG_BENCH, "--bench", "NAME", "time this function, in place of the final expression"},
    {HD_FLAG_PERF_MAP, "--perf-map", NULL, "write /tmp/perf-PID.map, so that perf names functions"},
    {HD_FLAG_STEPS, "--steps", "N", "stop after N steps (default: 1000; 0 for no limit)"},
    {HD_FLAG_LIBRARY, "--library", NULL, "show the steps inside the standard library too"},
};

static void describe(hd_buffer *out, const char *name, const char *value, const char *help) {
  enum { WIDTH = 18 };
  hd_buffer_format(out, "  %s %-*s %s\n", name, WIDTH - (int)strlen(name), value ? value : "",
                   help);
}

void hd_flags_describe(hd_buffer *out, uint32_t flags) {
  for (size_t i = 0; i < HD_COUNT(rows); i++)
    if (flags & rows[i].flag) describe(out, rows[i].name, rows[i].value, rows[i].help);
  describe(out, "-h, --help", NULL, "show this help");
}

// Values. Each reader gives NULL, or else what the value should have been.

// Gives the text after the digits, or NULL if there are none or too many.
static const char *read_digits(const char *text, uint64_t *number) {
  if (!isdigit((unsigned char)*text)) return NULL;
  char *rest;
  errno = 0;
  *number = strtoull(text, &rest, 10);
  return errno ? NULL : rest;
}

static const char *read_number(const char *text, uint64_t *number) {
  const char *rest = read_digits(text, number);
  return rest && !*rest ? NULL : "a whole number, 0 or more";
}

static const char *read_workers(const char *text, uint32_t *workers) {
  _Static_assert(HD_MAX_WORKERS == 1024, "the message below names the limit");
  uint64_t count;
  if (read_number(text, &count) || count < 1 || count > HD_MAX_WORKERS)
    return "a whole number from 1 to 1024";
  *workers = (uint32_t)count;
  return NULL;
}

// The power of two that a unit such as "M", "MB" or "MiB" stands for, or -1.
static int unit_shift(const char *unit) {
  static const char prefixes[] = "KMGT";
  if (!*unit || strcasecmp(unit, "B") == 0) return 0;
  const char *prefix = strchr(prefixes, toupper((unsigned char)*unit++));
  bool is_bytes = !*unit || strcasecmp(unit, "B") == 0 || strcasecmp(unit, "iB") == 0;
  return prefix && is_bytes ? 10 * (int)(prefix - prefixes + 1) : -1;
}

static const char *read_size(const char *text, size_t *bytes) {
  uint64_t count;
  const char *unit = read_digits(text, &count);
  int shift = unit ? unit_shift(unit) : -1;
  if (shift < 0 || count > (SIZE_MAX / 2) >> shift) return "a size, such as 512K, 64M or 2G";
  *bytes = count << shift;
  return *bytes < LEAST_MEMORY ? "a size of at least 64K, such as 64M" : NULL;
}

static const char *read_engine(const char *text, hd_engine_kind *engine) {
  bool is_native = HD_HAS_NATIVE && strcmp(text, "native") == 0;
  *engine = is_native ? HD_ENGINE_NATIVE : HD_ENGINE_CEK;
  if (is_native || strcmp(text, "cek") == 0) return NULL;
  return HD_HAS_NATIVE ? "native or cek" : "cek, since the native engine needs x86-64";
}

static const char *read_encoding(const char *text, hd_encoding *encoding) {
  for (*encoding = HD_ENCODE_NONE + 1; *encoding < HD_ENCODING_COUNT; ++*encoding)
    if (strcmp(text, hd_encoding_name(*encoding)) == 0) return NULL;
  return "deep-as-shallow, shallow-as-deep, param-as-deep or shift0";
}

static const char *read_path(const char *text, hd_invocation *invocation) {
  struct stat status;
  if (stat(text, &status) != 0 || !S_ISDIR(status.st_mode)) return "a folder that exists";
  HD_PUSH(&invocation->arena, &invocation->search_paths, text);
  return NULL;
}

static bool is_between(const char *text, uint64_t least, uint64_t most, uint64_t *number) {
  return !read_number(text, number) && *number >= least && *number <= most;
}

static const char *read_drain(const char *text, uint64_t *milliseconds) {
  return is_between(text, 0, INT32_MAX, milliseconds) ? NULL : "milliseconds, from 0 to 2147483647";
}

static const char *read_rows(const char *text, uint64_t *count) {
  _Static_assert(HD_MOST_CENSUS_ROWS == 10000, "the message below names the limit");
  return is_between(text, 1, HD_MOST_CENSUS_ROWS, count) ? NULL : "a whole number from 1 to 10000";
}

static const char *check_address(const char *text) {
  const char *colon = strrchr(text, ':');
  uint64_t port;
  bool is_sound = colon && is_between(colon + 1, 0, UINT16_MAX, &port) &&
                  (text[0] == '[' ? colon[-1] == ']' : colon == strchr(text, ':'));
  return is_sound ? NULL : "HOST:PORT, such as 127.0.0.1:9100 or [::1]:9100";
}

static const char *check_order(const char *text) {
  bool is_known = hd_order_named(text) != HD_ORDER_COUNT;
  return is_known ? NULL : "cpu, memory, queue, id, name, state or where";
}

static const char *check_id(const char *text) {
  uint64_t number;
  const char *rest = read_digits(text, &number);
  if (rest && *rest == '@') rest = read_digits(rest + 1, &number);
  return rest && !*rest ? NULL : "an ID from the table, such as 12";
}

static const char *set(hd_invocation *invocation, hd_flag flag, const char *value) {
  switch (flag) {
  case HD_FLAG_PATH: return read_path(value, invocation);
  case HD_FLAG_ENGINE: return read_engine(value, &invocation->compile.engine);
  case HD_FLAG_ENCODE: return read_encoding(value, &invocation->compile.encoding);
  case HD_FLAG_WORKERS: return read_workers(value, &invocation->scheduler.workers);
  case HD_FLAG_MAX_MEMORY: return read_size(value, &invocation->memory_limit);
  case HD_FLAG_STEPS: return read_number(value, &invocation->step_limit);
  case HD_FLAG_SEEDS:
    return read_number(value, &invocation->seeds) || !invocation->seeds ? "a number from 1 up"
                                                                        : NULL;
  case HD_FLAG_BENCH: invocation->compile.benchmark = value; break;
  case HD_FLAG_ADMIN: return *(invocation->daemon.admin = value) ? NULL : "the path of a socket";
  case HD_FLAG_METRICS: return check_address(invocation->daemon.metrics = value);
  case HD_FLAG_DRAIN: return read_drain(value, &invocation->daemon.drain);
  case HD_FLAG_RESTARTS: return read_number(value, &invocation->daemon.restarts);
  case HD_FLAG_SORT: return check_order(invocation->top.sort = value);
  case HD_FLAG_ROWS: return read_rows(value, &invocation->top.rows);
  case HD_FLAG_STACK: return check_id(invocation->top.stack = value);
  case HD_FLAG_ONCE: invocation->top.is_once = true; break;
  case HD_FLAG_REVERSE: invocation->top.is_reversed = true; break;
  case HD_FLAG_ONLY: invocation->only = value; break;
  case HD_FLAG_SEED:
    invocation->scheduler.is_simulated = true;
    return read_number(value, &invocation->scheduler.seed);
  case HD_FLAG_PROGRAM:
    if (invocation->compile.text) return "to be given once, with the whole program";
    invocation->compile.text = value;
    break;
  case HD_FLAG_UNOPTIMISED: invocation->compile.is_unoptimised = true; break;
  case HD_FLAG_SCOPED: invocation->compile.is_scoped = true; break;
  case HD_FLAG_PERF_MAP: invocation->writes_perf_map = true; break;
  case HD_FLAG_TYPES: invocation->lists_types = true; break;
  case HD_FLAG_LIBRARY: invocation->traces_library = true; break;
  }
  return NULL;
}

// Words

static const flag_row *row_named(const char *name, size_t length) {
  for (size_t i = 0; i < HD_COUNT(rows); i++)
    if (strlen(rows[i].name) == length && memcmp(rows[i].name, name, length) == 0) return &rows[i];
  return NULL;
}

// Reads `--name`, `--name=value` or `--name value`. Gives how many words that was, or 0 for an
// error.
static int read_flag(hd_invocation *invocation, char **words) {
  int length = (int)strcspn(words[0], "=");
  const char *attached = words[0][length] ? &words[0][length + 1] : NULL;
  const flag_row *row = row_named(words[0], length);
  const char *value = attached ? attached : words[1];
  const char *wanted;
  if (!row)
    hd_usage_error(invocation, "unknown flag `%.*s`", length, words[0]);
  else if (!(row->flag & invocation->command->flags))
    hd_usage_error(invocation, "`%s` is not a flag of this command", row->name);
  else if (!row->value && attached)
    hd_usage_error(invocation, "`%s` takes no value", row->name);
  else if (row->value && !value)
    hd_usage_error(invocation, "`%s` needs a value: %s %s", row->name, row->name, row->value);
  else if ((wanted = set(invocation, row->flag, row->value ? value : "")))
    hd_usage_error(invocation, "`%s` needs %s, not `%s`", row->name, wanted, value ? value : "");
  else
    return row->value && !attached ? 2 : 1;
  return 0;
}

static bool read_words(hd_invocation *invocation, char **words) {
  for (bool takes_flags = true; *words;) {
    int count = 1;
    if (!takes_flags || (*words)[0] != '-' || !(*words)[1]) {
      HD_PUSH(&invocation->arena, &invocation->operands, *words);
      if (invocation->command->passes_arguments) takes_flags = false;
    } else if (strcmp(*words, "--") == 0) {
      takes_flags = false;
    } else if (strcmp(*words, "--help") == 0 || strcmp(*words, "-h") == 0) {
      invocation->wants_help = true;
      return true;
    } else {
      count = read_flag(invocation, words);
    }
    if (!count) return false;
    words += count;
  }
  return true;
}

static bool wants_colour(void) {
  const char *no_colour = getenv("NO_COLOR");
  const char *terminal = getenv("TERM");
  if ((no_colour && *no_colour) || (terminal && strcmp(terminal, "dumb") == 0)) return false;
  return isatty(STDERR_FILENO);
}

static hd_primitive_tables all_primitives(hd_arena *arena) {
  HD_VECTOR(const hd_primitive *) tables = {0};
  for (hd_primitive_tables table = hd_runtime_primitives; *table; table++)
    HD_PUSH(arena, &tables, *table);
  for (hd_primitive_tables table = hd_scheduler_primitives; *table; table++)
    HD_PUSH(arena, &tables, *table);
  for (hd_primitive_tables table = hd_service_primitives; *table; table++)
    HD_PUSH(arena, &tables, *table);
  HD_PUSH(arena, &tables, NULL);
  return tables.items;
}

bool hd_invocation_read(hd_invocation *invocation, const hd_command *command, char **words) {
  *invocation = (hd_invocation){.command = command, .step_limit = DEFAULT_STEPS};
  invocation->daemon = (hd_daemon_options){.drain = DEFAULT_DRAIN, .restarts = DEFAULT_RESTARTS};
  invocation->compile = (hd_compile_options){
      .primitives = all_primitives(&invocation->arena),
      .engine = HD_HAS_NATIVE ? HD_ENGINE_NATIVE : HD_ENGINE_CEK,
      .has_colour = wants_colour(),
  };
  if (!read_words(invocation, words)) return false;
  HD_PUSH(&invocation->arena, &invocation->search_paths, NULL);
  invocation->compile.search_paths = invocation->search_paths.items;
  return true;
}
