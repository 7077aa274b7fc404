// `heddle serve`: the main thread's loop, in which signals reach the keeper, and the two desks
// answer questions about it.
#include "sched/io/address.h"
#include "services/command/command.h"
#include "services/daemon/figures.h"
#include "services/daemon/inspector.h"
#include "services/daemon/journal.h"

#include <stdio.h>
#include <unistd.h>

static const int heeded_signals[] = {SIGTERM, SIGINT, SIGHUP};

typedef struct {
  uv_loop_t loop;
  uv_signal_t signals[HD_COUNT(heeded_signals)];
  hd_notifier notifier;
  hd_keeper keeper;
  hd_inspector inspector;
  hd_desk metrics, admin;
  double start_time;
} daemon_state;

static void on_signal(uv_signal_t *handle, int number) {
  hd_keeper *keeper = handle->data;
  if (number == SIGHUP)
    hd_keeper_reload(keeper);
  else
    hd_keeper_stop(keeper, number == SIGTERM ? "SIGTERM" : "SIGINT");
}

static void answer_anyone(void *context, hd_visit *visit, const char *path, const char *query) {
  (void)query;
  daemon_state *daemon = context;
  if (strcmp(path, "/metrics") == 0) {
    hd_buffer page = {0};
    hd_figures_expose(&page, &daemon->keeper, daemon->start_time);
    hd_visit_answer(visit, 200, "text/plain; version=0.0.4; charset=utf-8", &page);
  } else if (strcmp(path, "/health") == 0 || strcmp(path, "/healthz") == 0) {
    const char *health = hd_keeper_health(&daemon->keeper);
    hd_visit_say(visit, strcmp(health, "ok") == 0 ? 200 : 503, "%s", health);
  } else {
    hd_visit_say(visit, 404, "not found: try /metrics or /health");
  }
}

static void answer_owner(void *context, hd_visit *visit, const char *path, const char *query) {
  daemon_state *daemon = context;
  if (!hd_inspector_ask(&daemon->inspector, visit, path, query))
    answer_anyone(context, visit, path, query);
}

static bool is_open(const char *flag, const char *address, const char *objection) {
  if (objection)
    fprintf(stderr, "heddle serve: cannot listen on %s for %s: %s\n", address, flag, objection);
  return !objection;
}

static bool open_desks(daemon_state *daemon, const hd_daemon_options *options) {
  daemon->metrics = (hd_desk){answer_anyone, daemon};
  daemon->admin = (hd_desk){answer_owner, daemon};
  const char *metrics = options->metrics;
  const char *admin = options->admin;
  return (!metrics || is_open("--metrics", metrics,
                              hd_desk_open_tcp(&daemon->metrics, &daemon->loop, metrics))) &&
         (!admin ||
          is_open("--admin", admin, hd_desk_open_private(&daemon->admin, &daemon->loop, admin)));
}

static hd_address_text address_of(const hd_desk *desk) {
  hd_address bound = HD_BLANK_ADDRESS;
  if (!desk->claim || getsockname(desk->claim->descriptor, &bound.any, &bound.length))
    return (hd_address_text){""};
  return hd_address_print(&bound);
}

static int keep(daemon_state *daemon, const hd_invocation *invocation) {
  const char *admin = invocation->daemon.admin;
  hd_notifier_open(&daemon->notifier);
  hd_journal_open();
  hd_journal_write(HD_LOG_INFO, "starting", "file", invocation->compile.path, "version", HD_VERSION,
                   "pid", hd_numeral_of(getpid()).text, "metrics",
                   address_of(&daemon->metrics).bytes, "admin", admin ? admin : "", NULL);
  hd_inspector_open(&daemon->inspector, &daemon->loop, &daemon->keeper);
  hd_keeper_open(&daemon->keeper, &daemon->loop, invocation, &daemon->notifier);
  uv_run(&daemon->loop, UV_RUN_DEFAULT);
  hd_inspector_close(&daemon->inspector);
  hd_desk_close(&daemon->metrics);
  hd_desk_close(&daemon->admin);
  bool is_quiet = hd_keeper_close(&daemon->keeper);
  int status = daemon->keeper.status;
  hd_journal_write(HD_LOG_INFO, "stopped", "status", hd_numeral_of(status).text, NULL);
  hd_journal_close();
  hd_notifier_close(&daemon->notifier);
  // Threads are left behind on purpose, and at `_exit` ThreadSanitizer would report them as leaks.
  if (!is_quiet) _Exit(status);
  return status;
}

static void close_handle(uv_handle_t *handle, void *context) {
  (void)context;
  if (!uv_is_closing(handle)) uv_close(handle, NULL);
}

// Closing its handle gives a signal its default action back, and one more must not change the
// status. So they are blocked first.
static void close_loop(daemon_state *daemon) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, NULL);
  hd_desk_close(&daemon->metrics);
  hd_desk_close(&daemon->admin);
  uv_walk(&daemon->loop, close_handle, NULL);
  uv_run(&daemon->loop, UV_RUN_DEFAULT);
  uv_loop_close(&daemon->loop);
}

static int serve(hd_invocation *invocation) {
  if (!hd_invocation_take_program(invocation)) return HD_EXIT_REFUSED;
  static daemon_state daemon;
  daemon.start_time = (double)hd_seam_calendar(&(hd_seam){0}) / HD_SECOND;
  int error = uv_loop_init(&daemon.loop);
  if (error) {
    fprintf(stderr, "heddle serve: cannot make an event loop: %s\n", uv_strerror(error));
    return HD_EXIT_FAILED;
  }
  for (size_t i = 0; i < HD_COUNT(heeded_signals); i++) {
    uv_signal_init(&daemon.loop, &daemon.signals[i]);
    daemon.signals[i].data = &daemon.keeper;
    uv_signal_start(&daemon.signals[i], on_signal, heeded_signals[i]);
  }
  int status =
      open_desks(&daemon, &invocation->daemon) ? keep(&daemon, invocation) : HD_EXIT_FAILED;
  close_loop(&daemon);
  return status;
}

const hd_command hd_serve_command = {
    .name = "serve",
    .usage = "[FLAG...] FILE [ARG...]",
    .summary = "run a program as a daemon",
    .details = "Runs a program, restarts it when it fails, and logs to standard error. SIGHUP\n"
               "compiles FILE again and moves new connections to it. SIGTERM and SIGINT let\n"
               "requests finish, and then stop it. The exit status is 0, 1 if the program cannot\n"
               "start or keeps failing, 2 if it is refused, or what sysexit says.",
    .flags = HD_FLAG_PROGRAM | HD_FLAG_PATH | HD_FLAG_ENGINE | HD_FLAG_UNOPTIMISED |
             HD_FLAG_ENCODE | HD_FLAG_SCOPED | HD_FLAG_WORKERS | HD_FLAG_MAX_MEMORY | HD_FLAG_SEED |
             HD_FLAG_PERF_MAP | HD_FLAG_ADMIN | HD_FLAG_METRICS | HD_FLAG_DRAIN | HD_FLAG_RESTARTS,
    .passes_arguments = true,
    .run = serve,
};
