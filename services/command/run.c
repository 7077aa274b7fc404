// `heddle run`: compiles a program and runs it on the scheduler.
#include "services/command/command.h"

static int run(hd_invocation *invocation) {
  return hd_invocation_take_program(invocation) ? hd_invocation_run(invocation) : HD_EXIT_REFUSED;
}

const hd_command hd_run_command = {
    .name = "run",
    .usage = "[FLAG...] FILE [ARG...]\n[FLAG...] -e PROGRAM [ARG...]",
    .summary = "run a program",
    .details = "Runs a program, and prints its final value unless that is (). Flags come before\n"
               "FILE; the words after it are what getArgs() gives. The exit status is 0, 1 for a\n"
               "failure, 2 for a refused program or wrong usage, or what sysexit says.",
    .flags = HD_FLAG_PROGRAM | HD_FLAG_PATH | HD_FLAG_ENGINE | HD_FLAG_UNOPTIMISED |
             HD_FLAG_ENCODE | HD_FLAG_SCOPED | HD_FLAG_WORKERS | HD_FLAG_MAX_MEMORY | HD_FLAG_SEED |
             HD_FLAG_PERF_MAP | HD_FLAG_BENCH,
    .passes_arguments = true,
    .run = run,
};
