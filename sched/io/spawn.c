#include "sched/io/spawn.h"

#include "runtime/buffer.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static struct rlimit inherited_limit;

static void raise_limit(void) {
  if (!getrlimit(RLIMIT_NOFILE, &inherited_limit))
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){inherited_limit.rlim_max, inherited_limit.rlim_max});
}

void hd_spawn_raise_own_limit(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, raise_limit);
}

// execvp would hand a file that it cannot run to a shell.
static int find_program(const char *name, hd_buffer *path) {
  hd_buffer_print(path, name);
  if (strchr(name, '/')) return 0;
  const char *folders = getenv("PATH");
  int error = ENOENT;
  for (const char *at = folders ? folders : "/bin:/usr/bin";; at++) {
    int length = (int)strcspn(at, ":");
    path->length = 0;
    hd_buffer_format(path, "%.*s%s%s", length, at, length ? "/" : "", name);
    struct stat status;
    if (!stat(path->bytes, &status) && S_ISREG(status.st_mode)) {
      if (!access(path->bytes, X_OK)) return 0;
      error = EACCES;
    }
    at += length;
    if (!*at) return error;
  }
}

typedef struct {
  const char *path;
  char *const *words;
  int input, output;
  int report; // gets the errno if the program cannot be run, and otherwise just closes
  pid_t parent;
} plan;

// No handler of ours may run in the child. Of what is ignored, two are the scheduler's doing.
static void reset_signals(void) {
  for (int number = 1; number < NSIG; number++) {
    struct sigaction action;
    if (sigaction(number, NULL, &action) || action.sa_handler == SIG_DFL) continue;
    if (action.sa_handler != SIG_IGN || number == SIGPIPE || number == SIGXFSZ)
      sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
  }
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
}

// Runs in our memory, so it makes only system calls.
__attribute__((noinline)) static _Noreturn void become_child(const plan *child) {
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  reset_signals();
  if (getppid() == child->parent && dup2(child->input, STDIN_FILENO) >= 0 &&
      dup2(child->output, STDOUT_FILENO) >= 0) {
    if (inherited_limit.rlim_max) setrlimit(RLIMIT_NOFILE, &inherited_limit);
    execve(child->path, child->words, environ);
  }
  int error = errno;
  _exit(write(child->report, &error, sizeof error) < 0);
}

static pid_t start_child(const plan *child) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, NULL);
  // NOLINTBEGIN(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork): see the
  // header
  pid_t id = vfork();
  if (!id) become_child(child);
  // NOLINTEND(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork)
  return id;
}

// The errno comes through a pipe because ThreadSanitizer turns vfork into fork.
static int run(plan child, pid_t *id) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC)) return errno;
  child.report = ends[1];
  *id = start_child(&child);
  int error = *id < 0 ? errno : 0;
  close(ends[1]);
  if (!error && read(ends[0], &error, sizeof error) > 0) waitpid(*id, NULL, 0);
  close(ends[0]);
  return error;
}

int hd_spawn(char *const *words, int input, int output, pid_t *id) {
  signal(SIGCHLD, SIG_DFL); // if our own parent ignored it, the kernel would drop the status
  hd_buffer path = {0};
  int error = find_program(words[0], &path);
  if (!error) error = run((plan){hd_buffer_text(&path), words, input, output, -1, getpid()}, id);
  hd_buffer_free(&path);
  return error;
}
