// The `heddle` command: what each of its commands declares, and what they share. All of it runs on
// the main thread. To add a command, write its file and list it here and in main.c.
#pragma once

#include "lang/compile.h"
#include "sched/scheduler.h"

enum { HD_EXIT_FAILED = 1, HD_EXIT_REFUSED = 2 }; // the second is also for wrong usage

// Each has a row in flags.c.
typedef enum hd_flag {
  HD_FLAG_PROGRAM = 1 << 0,
  HD_FLAG_PATH = 1 << 1,
  HD_FLAG_ENGINE = 1 << 2,
  HD_FLAG_UNOPTIMISED = 1 << 3,
  HD_FLAG_ENCODE = 1 << 4,
  HD_FLAG_SCOPED = 1 << 5,
  HD_FLAG_WORKERS = 1 << 6,
  HD_FLAG_MAX_MEMORY = 1 << 7,
  HD_FLAG_SEED = 1 << 8,
  HD_FLAG_PERF_MAP = 1 << 9,
  HD_FLAG_TYPES = 1 << 10,
  HD_FLAG_STEPS = 1 << 11,
  HD_FLAG_LIBRARY = 1 << 12,
  HD_FLAG_SEEDS = 1 << 13,
  HD_FLAG_ONLY = 1 << 14,
  HD_FLAG_ADMIN = 1 << 15,
  HD_FLAG_METRICS = 1 << 16,
  HD_FLAG_DRAIN = 1 << 17,
  HD_FLAG_RESTARTS = 1 << 18,
  HD_FLAG_ONCE = 1 << 19,
  HD_FLAG_SORT = 1 << 20,
  HD_FLAG_REVERSE = 1 << 21,
  HD_FLAG_ROWS = 1 << 22,
  HD_FLAG_STACK = 1 << 23,
  HD_FLAG_BENCH = 1 << 24,
} hd_flag;

typedef struct hd_daemon_options {
  const char *admin, *metrics; // addresses, or NULL
  uint64_t drain;              // in milliseconds
  uint64_t restarts;           // in a row, at most
} hd_daemon_options;

typedef struct hd_top_options {
  const char *sort, *stack; // or NULL
  uint64_t rows;            // 0 for the default
  bool is_once, is_reversed;
} hd_top_options;

enum { HD_DEFAULT_SEEDS = 100 };

typedef struct hd_invocation hd_invocation;

typedef struct hd_command {
  const char *name;
  const char *usage;   // what follows the name; a line for each form
  const char *summary; // one line, for the list of commands
  const char *details; // for its own --help
  uint32_t flags;      // the hd_flags that it takes
  // Its flags end at the first operand, since the rest are the arguments of a program.
  bool passes_arguments;
  int (*run)(hd_invocation *invocation); // gives the exit status
  // Or else the main file of a command in services/tools, which needs only a name and a summary.
  const char *tool;
} hd_command;

// A command line, read. Its strings are those of `argv`.
struct hd_invocation {
  const hd_command *command;
  hd_arena arena;
  HD_VECTOR(const char *) operands; // those not yet taken
  HD_VECTOR(const char *) search_paths;
  hd_compile_options compile; // complete, but for the program's path
  hd_scheduler_options scheduler;
  hd_daemon_options daemon;
  hd_top_options top;
  size_t memory_limit; // 0 for the default
  uint64_t step_limit;
  uint64_t seeds;   // 0 for the default
  const char *only; // the name of one test, or NULL
  bool wants_help, lists_types, writes_perf_map, traces_library;
};

extern const hd_command hd_run_command, hd_check_command, hd_repl_command, hd_test_command,
    hd_emit_command, hd_trace_command, hd_serve_command, hd_top_command;

// tools.c and stopwatch.c. Each takes the words after its name, and gives the exit status.

extern const hd_command hd_bench_command, hd_load_command, hd_report_command, hd_compare_command;

int hd_tool_run(const hd_command *command, char *const *words);
int hd_stopwatch_run(char **words);

// flags.c

// Reads the words after the command's name. Gives false, having said why, for wrong usage.
bool hd_invocation_read(hd_invocation *invocation, const hd_command *command, char **words);
void hd_flags_describe(hd_buffer *out, uint32_t flags);

// invocation.c

// Says what is wrong and where help is, and gives HD_EXIT_REFUSED.
HD_PRINTF(2, 3) int hd_usage_error(const hd_invocation *invocation, const char *format, ...);

const char *hd_invocation_take(hd_invocation *invocation); // the next operand, or NULL
// Takes the next operand as the program's file, unless -e gave the program. If the command passes
// arguments, the rest become those. Gives false, having said why, if there is no program.
bool hd_invocation_take_program(hd_invocation *invocation);

hd_image *hd_invocation_image(const hd_invocation *invocation); // the caller frees it
// As hd_compile, with the invocation's options. The second prints the diagnostics.
bool hd_invocation_compile_quietly(const hd_invocation *invocation, hd_image *image,
                                   hd_program **program, hd_buffer *diagnostics);
bool hd_invocation_compile(const hd_invocation *invocation, hd_image *image, hd_program **program);
int hd_invocation_run(const hd_invocation *invocation); // compiles and runs; gives the status

// Writes to standard output, empties the buffer, and gives an exit status.
int hd_command_print(hd_buffer *text);
