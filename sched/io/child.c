#include "sched/io/child.h"

#include "sched/io/conduit.h"
#include "sched/io/request.h"
#include "sched/io/spawn.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

typedef struct {
  hd_port port;
  pid_t id;   // 0 once it has been reaped, when the number may be another's
  int status; // then its exit status, or minus the signal that ended it
  char name[];
} child;

static void kill_and_reap(pid_t id) {
  kill(id, SIGKILL);
  while (waitpid(id, NULL, 0) < 0 && errno == EINTR) continue;
}

// The library reaps a child first, unless the program ends without running its clean-ups.
static void close_child(hd_port *port) {
  child *self = (child *)port;
  if (self->id) kill_and_reap(self->id);
  self->id = 0;
  close(port->descriptor);
}

static const hd_port_class child_class = {HD_PORT_EXTERNAL("Child"), close_child};

static hd_value await_exit(hd_attempt *attempt) {
  child *self = (child *)attempt->port;
  if (self->id) {
    int status;
    pid_t found = waitpid(self->id, &status, WNOHANG);
    if (!found) return HD_SUSPEND;
    if (found < 0) return hd_attempt_fail(attempt, "%s", strerror(errno));
    self->id = 0;
    self->status = WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
  }
  return hd_attempt_commit(attempt) ? hd_attempt_give(attempt, hd_int(self->status)) : HD_SUSPEND;
}

HD_OPERATION(await_exit, HD_SIGN_READABLE, "wait for")

HD_PRIMITIVE(child_stop) {
  child *self = (child *)hd_port_lock(machine, arguments[0]);
  if (self->id) kill(self->id, arguments[1] == HD_TRUE ? SIGKILL : SIGTERM);
  hd_lock_release(&self->port.lock);
  return HD_UNIT;
}

enum { READ_END, WRITE_END };

typedef struct {
  hd_request request;
  hd_heap heap;
  hd_value words; // a list of strings, in that heap
  int input[2], output[2], watch;
  pid_t id;
  int error;
} launch;

static char **vector_of(hd_value words) {
  size_t count = 0;
  for (hd_value rest = words; rest != HD_NIL; rest = hd_tail(rest)) count++;
  char **vector = hd_memory_zeroed(count + 1, sizeof(char *));
  for (size_t i = 0; i < count; i++, words = hd_tail(words))
    vector[i] = (char *)hd_string_of(hd_head(words)).bytes;
  return vector;
}

static int spawn(launch *self) {
  char **vector = vector_of(self->words);
  int error = hd_spawn(vector, self->input[READ_END], self->output[WRITE_END], &self->id);
  free(vector);
  return error;
}

static void close_if_open(int descriptor) {
  if (descriptor >= 0) close(descriptor);
}

static void launch_on_pool(hd_request *request) {
  launch *self = (launch *)request;
  bool has_pipes = !pipe2(self->input, O_CLOEXEC) && !pipe2(self->output, O_CLOEXEC);
  self->error = has_pipes ? spawn(self) : errno;
  close_if_open(self->input[READ_END]);
  close_if_open(self->output[WRITE_END]);
  if (!self->error && (self->watch = (int)syscall(SYS_pidfd_open, self->id, 0)) < 0) {
    self->error = errno;
    kill_and_reap(self->id);
  }
  if (!self->error) return;
  close_if_open(self->input[WRITE_END]);
  close_if_open(self->output[READ_END]);
}

static hd_value pipe_handle(int descriptor, const char *program, hd_heap *heap) {
  fcntl(descriptor, F_SETFL, O_NONBLOCK);
  return hd_port_handle(&hd_conduit_new(descriptor, HD_CONDUIT_PIPE, program)->port, heap);
}

static hd_value child_handle(const launch *self, hd_bytes program, hd_heap *heap) {
  child *made = hd_memory_zeroed(1, sizeof *made + program.length + 1);
  hd_port_init(&made->port, &child_class, self->watch,
               memcpy(made->name, program.bytes, program.length));
  made->id = self->id;
  return hd_port_handle(&made->port, heap);
}

static hd_value conclude_launch(hd_request *request, hd_heap *heap) {
  launch *self = (launch *)request;
  *heap = self->heap;
  hd_bytes program = hd_string_of(hd_head(self->words));
  hd_value result;
  if (self->error) {
    result = hd_outcome_error(heap, strerror(self->error));
  } else {
    hd_value parts[] = {child_handle(self, program, heap),
                        pipe_handle(self->input[WRITE_END], program.bytes, heap),
                        pipe_handle(self->output[READ_END], program.bytes, heap)};
    result = hd_variant_new(heap, HD_SYMBOL_OK, parts, HD_COUNT(parts));
  }
  free(self);
  return result;
}

HD_PRIMITIVE(child_start) {
  static const hd_request_class launch_class = {launch_on_pool, conclude_launch};
  launch *self = hd_memory_allocate(sizeof *self);
  *self = (launch){.input = {-1, -1}, .output = {-1, -1}};
  self->words = hd_message_open(&self->heap, hd_message_new(arguments[0]));
  return hd_request_begin(machine, &self->request, &launch_class);
}

const hd_primitive hd_child_primitives[] = {
    {"childStart", "([String]) ~> Task([|Ok:(_Child, Conn, Conn) | Error:String|])", 1,
     HD_EFFECTFUL, child_start,
     "Starts a program, and gives it with its input and its output. No word has a NUL."},
    {"childExit", "() -> _Operation(_Child, (), Int)", 0, HD_PURE, await_exit_operation,
     "Reaps it, and gives its exit status, or minus the signal that ended it."},
    {"childStop", "(_Child, Bool) ~> ()", 2, HD_EFFECTFUL, child_stop,
     "Sends it SIGTERM, or if told to, SIGKILL."},
    {0},
};
