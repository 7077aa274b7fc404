// The stopwatch, by which `heddle bench` makes each run (services/tools/stopwatch.hd):
//
//     heddle --stopwatch SECONDS FOLDER INPUT OUTPUT ERRORS [NAME=VALUE...] -- COMMAND...
//
// It prints `STATUS NANOSECONDS PEAK_BYTES`, where the status is a number, negative for a signal,
// or `late`. It is a process of its own because Linux counts, in a child's peak, the memory that
// its parent had when it forked: `heddle bench` has tens of megabytes, and this has next to none.
//
// The command gets a process group, which is ended with it, so that no script leaves a server
// behind.
#include "services/command/command.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <uv.h>

enum { LIMIT, FOLDER, INPUT, OUTPUT, ERRORS, VARIABLES };
enum { CANNOT_RUN = 127 };

static const uint64_t second = 1000000000;

static bool redirect(int descriptor, const char *path, int flags) {
  int opened = open(path, flags | O_CLOEXEC, 0600);
  return opened >= 0 && dup2(opened, descriptor) >= 0;
}

static _Noreturn void become(char **words, char **command) {
  sigset_t none;
  sigemptyset(&none);
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  signal(SIGPIPE, SIG_DFL);
  sigprocmask(SIG_SETMASK, &none, NULL);
  if (redirect(STDERR_FILENO, words[ERRORS], O_WRONLY | O_CREAT | O_TRUNC) &&
      redirect(STDOUT_FILENO, words[OUTPUT], O_WRONLY | O_CREAT | O_TRUNC) &&
      redirect(STDIN_FILENO, words[INPUT], O_RDONLY) && chdir(words[FOLDER]) == 0)
    execvp(command[0], command);
  fprintf(stderr, "cannot run %s: %s\n", command[0], strerror(errno));
  _exit(CANNOT_RUN);
}

// The child is left unreaped, so that the number of its group cannot yet be another's.
static bool has_ended(pid_t child) {
  siginfo_t found = {0};
  return waitid(P_PID, child, &found, WEXITED | WNOHANG | WNOWAIT) == 0 && found.si_pid;
}

// False if the time is up first, or if this process is told to stop.
static bool ends_by(pid_t child, const sigset_t *awaited, uint64_t deadline) {
  while (!has_ended(child)) {
    uint64_t now = uv_hrtime();
    if (now >= deadline) return false;
    struct timespec left = {(time_t)((deadline - now) / second), (long)((deadline - now) % second)};
    if (sigtimedwait(awaited, NULL, &left) == SIGTERM) return false;
  }
  return true;
}

// SIGINT and SIGHUP do nothing here: `heddle bench` gets them too, and SIGTERM follows if it stops.
static void hold_signals(sigset_t *awaited) {
  sigemptyset(awaited);
  sigaddset(awaited, SIGCHLD);
  sigaddset(awaited, SIGHUP);
  sigaddset(awaited, SIGINT);
  sigaddset(awaited, SIGTERM);
  sigprocmask(SIG_BLOCK, awaited, NULL);
  prctl(PR_SET_PDEATHSIG, SIGTERM);
}

static int time_command(char **words, char **command) {
  sigset_t awaited;
  hold_signals(&awaited);
  uint64_t start = uv_hrtime();
  pid_t child = fork();
  if (child < 0) {
    perror("heddle: cannot fork");
    return HD_EXIT_FAILED;
  }
  if (!child) become(words, command);
  setpgid(child, child);
  uint64_t deadline = start + strtoull(words[LIMIT], NULL, 10) * second;
  bool is_over = ends_by(child, &awaited, deadline);
  uint64_t end = uv_hrtime();
  if (!is_over && kill(-child, SIGTERM) == 0) ends_by(child, &awaited, end + second / 2);
  kill(-child, SIGKILL);
  int status = 0;
  struct rusage usage = {0};
  wait4(child, &status, 0, &usage);
  hd_buffer text = {0};
  if (is_over || end < deadline)
    hd_buffer_format(&text, "%d", WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status));
  else
    hd_buffer_print(&text, "late");
  hd_buffer_format(&text, " %" PRIu64 " %ld\n", end - start, usage.ru_maxrss * 1024);
  return hd_command_print(&text);
}

int hd_stopwatch_run(char **words) {
  size_t count = 0;
  while (words[count] && (count < VARIABLES || strcmp(words[count], "--") != 0)) count++;
  if (!words[count] || !words[count + 1]) {
    fputs("heddle: --stopwatch is for the use of `heddle bench`\n", stderr);
    return HD_EXIT_REFUSED;
  }
  for (size_t i = VARIABLES; i < count; i++) putenv(words[i]);
  return time_command(words, words + count + 1);
}
