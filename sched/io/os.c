#include "sched/io/os.h"

#include "sched/io/conduit.h"
#include "sched/io/request.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

// In the order of `_number` in lang/std/Os.hd.
static const int trappable[HD_TRAP_COUNT] = {SIGHUP,  SIGINT,  SIGQUIT, SIGTERM,
                                             SIGUSR1, SIGUSR2, SIGWINCH};

// A request that lasts as long as its scheduler, and puts a byte in a pipe for each signal.
typedef struct {
  hd_request request;
  uv_signal_t handle;
  int write_end;
  hd_port *read_end; // counted
} trap;

// A pipe that is full has news enough.
static void on_signal(uv_signal_t *handle, int number) {
  (void)number;
  ssize_t written = write(HD_CONTAINER(handle, trap, handle)->write_end, "", 1);
  (void)written;
}

static void on_closed(uv_handle_t *handle) {
  hd_request_finish(&HD_CONTAINER(handle, trap, handle)->request);
}

static void abort_trap(hd_request *request) {
  uv_close((uv_handle_t *)&((trap *)request)->handle, on_closed);
}

static hd_value conclude_trap(hd_request *request, hd_heap *heap) {
  (void)heap;
  trap *self = (trap *)request;
  close(self->write_end);
  hd_external_release(&self->read_end->pinned.external);
  free(self);
  return HD_UNIT;
}

// Gives NULL and sets errno if it cannot.
static hd_port *set_trap(hd_worker *worker, int number) {
  static const hd_request_class trap_class = {NULL, conclude_trap, abort_trap};
  int ends[2];
  if (pipe2(ends, O_CLOEXEC | O_NONBLOCK)) return NULL;
  trap *self = hd_memory_allocate(sizeof *self);
  self->write_end = ends[1];
  self->read_end = &hd_conduit_new(ends[0], HD_CONDUIT_PIPE, strsignal(number))->port;
  uv_signal_init(&worker->loop, &self->handle);
  uv_signal_start(&self->handle, on_signal, number);
  uv_run(&worker->loop, UV_RUN_NOWAIT); // so that the poller hears of libuv's own pipe
  hd_request_start(worker, &self->request, &trap_class);
  return self->read_end;
}

HD_PRIMITIVE(os_trap) {
  hd_worker *worker = hd_process_of(machine)->worker;
  hd_scheduler *scheduler = worker->scheduler;
  int64_t index = hd_int_of(arguments[0]);
  pthread_mutex_lock(&scheduler->mutex);
  if (!scheduler->traps[index]) scheduler->traps[index] = set_trap(worker, trappable[index]);
  int error = errno;
  hd_port *port = scheduler->traps[index];
  pthread_mutex_unlock(&scheduler->mutex);
  if (!port) return hd_machine_fail(machine, "io", "cannot trap a signal: %s", strerror(error));
  hd_external_retain(&port->pinned.external);
  return hd_port_handle(port, &machine->heap);
}

static hd_value string_of(hd_machine *machine, const char *text) {
  return hd_string_new(&machine->heap, text, strlen(text));
}

HD_PRIMITIVE(os_environment) {
  hd_value list = HD_NIL;
  for (char **entry = environ; *entry; entry++)
    list = hd_cons_new(&machine->heap, string_of(machine, *entry), list);
  return list;
}

HD_PRIMITIVE(os_variable) {
  hd_bytes name = hd_string_of(arguments[0]);
  const char *value = strlen(name.bytes) == name.length ? getenv(name.bytes) : NULL;
  return value ? hd_just_new(&machine->heap, string_of(machine, value)) : hd_nothing();
}

HD_PRIMITIVE(os_pid) { return hd_int(getpid()); }

HD_PRIMITIVE(os_signal_name) { return string_of(machine, strsignal((int)hd_int_of(arguments[0]))); }

const hd_primitive hd_os_primitives[] = {
    {"osTrap", "(Int) ~> Conn", 1, HD_EFFECTFUL, os_trap,
     "Traps a signal, and gives the conduit that gets a byte each time that it arrives."},
    {"osEnvironment", "() ~> [String]", 0, HD_EFFECTFUL, os_environment,
     "Each NAME=VALUE, last first."},
    {"osVariable", "(String) ~> Maybe(String)", 1, HD_EFFECTFUL, os_variable,
     "The value of an environment variable."},
    {"osPid", "() ~> Int", 0, HD_EFFECTFUL, os_pid, "The number of this OS process."},
    {"osSignalName", "(Int) ~> String", 1, HD_EFFECTFUL, os_signal_name, "Describes a signal."},
    {0},
};
