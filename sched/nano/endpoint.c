#include "sched/nano/endpoint.h"

#include "runtime/data.h"
#include "sched/io/address.h"
#include "sched/io/request.h"

#include <errno.h>
#include <nanomsg/nn.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PATH_BYTES = sizeof((struct sockaddr_un){0}).sun_path };

typedef struct binding {
  struct binding *next;
  const void *socket, *program;
  ino_t file; // of an ipc address; otherwise 0
  char url[];
} binding;

// Like nanomsg's sockets themselves, these belong to the whole OS process.
static pthread_mutex_t bindings_mutex = PTHREAD_MUTEX_INITIALIZER;
static binding *bindings;

// NULL if the URL has another scheme.
static const char *after(const char *scheme, const char *url) {
  return strncmp(url, scheme, strlen(scheme)) == 0 ? url + strlen(scheme) : NULL;
}

static const char *prepare(int number, const char *url) {
  const char *path = after("ipc://", url);
  if (path && strlen(path) >= PATH_BYTES) return "an ipc path may have at most 107 bytes";
  nn_setsockopt(number, NN_SOL_SOCKET, NN_IPV4ONLY, &(int){!after("tcp://[", url)}, sizeof(int));
  return NULL;
}

const char *hd_nano_connect(int number, const char *url, int *endpoint) {
  const char *refusal = prepare(number, url);
  if (refusal) return refusal;
  *endpoint = nn_connect(number, url);
  return *endpoint < 0 ? nn_strerror(nn_errno()) : NULL;
}

// The file of a socket outlives a program that is killed. Nothing else is ever removed.
static const char *clear_place(const char *path) {
  struct stat status;
  if (lstat(path, &status)) return errno == ENOENT ? NULL : strerror(errno);
  if (!S_ISSOCK(status.st_mode)) return "a file that is not a socket is there";
  struct sockaddr_un address = {AF_UNIX};
  memcpy(address.sun_path, path, strlen(path));
  int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (probe < 0) return strerror(errno);
  bool is_stale =
      connect(probe, (struct sockaddr *)&address, sizeof address) && errno == ECONNREFUSED;
  close(probe);
  return !is_stale ? strerror(EADDRINUSE) : unlink(path) ? strerror(errno) : NULL;
}

// The socket is made in a private folder, and gets its real name only once it is for its owner
// alone. So no one else can connect even for a moment, and nanomsg, which unlinks the path that it
// was given, never learns a name that a file of the user's could have.
static const char *bind_privately(int number, const char *path, ino_t *file) {
  const char *slash = strrchr(path, '/');
  char url[sizeof "ipc://" + PATH_BYTES + sizeof ".XXXXXX/s"];
  int end =
      snprintf(url, sizeof url, "ipc://%.*s.XXXXXX", slash ? (int)(slash + 1 - path) : 0, path);
  char *hidden = url + strlen("ipc://");
  if (strlen(hidden) + strlen("/s") >= PATH_BYTES)
    return "the folder of an ipc path may have at most 97 bytes";
  if (!mkdtemp(hidden)) return strerror(errno);
  memcpy(url + end, "/s", sizeof "/s");
  int endpoint = nn_bind(number, url);
  struct stat status = {0};
  int error = endpoint < 0 ? nn_errno() : 0;
  if (!error &&
      (chmod(hidden, S_IRUSR | S_IWUSR) || lstat(hidden, &status) || link(hidden, path))) {
    error = errno == EEXIST ? EADDRINUSE : errno;
    nn_shutdown(number, endpoint);
  }
  *file = status.st_ino;
  unlink(hidden);
  url[end] = '\0';
  rmdir(hidden);
  return error ? nn_strerror(error) : NULL;
}

static void remember(const void *socket, const void *program, const char *url, ino_t file) {
  binding *made = hd_memory_allocate(sizeof *made + strlen(url) + 1);
  pthread_mutex_lock(&bindings_mutex);
  *made = (binding){bindings, socket, program, file};
  memcpy(made->url, url, strlen(url) + 1);
  bindings = made;
  pthread_mutex_unlock(&bindings_mutex);
}

const char *hd_nano_bind(const void *socket, int number, const void *program, const char *url) {
  const char *path = after("ipc://", url);
  const char *refusal = prepare(number, url);
  ino_t file = 0;
  if (!refusal && path) refusal = clear_place(path);
  if (!refusal && path) refusal = bind_privately(number, path, &file);
  if (!refusal && !path && nn_bind(number, url) < 0) refusal = nn_strerror(nn_errno());
  if (!refusal) remember(socket, program, url, file);
  return refusal;
}

static void remove_file(const binding *bound) {
  const char *path = after("ipc://", bound->url);
  struct stat status;
  if (path && !lstat(path, &status) && S_ISSOCK(status.st_mode) && status.st_ino == bound->file)
    unlink(path);
}

void hd_nano_unbind_all(const void *socket) {
  pthread_mutex_lock(&bindings_mutex);
  for (binding **place = &bindings, *bound; (bound = *place);) {
    if (bound->socket != socket) {
      place = &bound->next;
      continue;
    }
    *place = bound->next;
    remove_file(bound);
    free(bound);
  }
  pthread_mutex_unlock(&bindings_mutex);
}

HD_PRIMITIVE(nano_is_inherited) {
  const void *program = hd_process_of(machine)->worker->scheduler;
  const char *url = hd_string_of(arguments[0]).bytes;
  pthread_mutex_lock(&bindings_mutex);
  const binding *bound = bindings;
  while (bound && strcmp(bound->url, url) != 0) bound = bound->next;
  bool is_inherited = bound && bound->program != program;
  pthread_mutex_unlock(&bindings_mutex);
  return hd_bool(is_inherited);
}

// nanomsg takes no port 0, and could not tell which port it had been given.
HD_PRIMITIVE(nano_free_port) {
  machine->fuel -= HD_SLICE_FUEL / 4;
  hd_address address;
  int error = hd_address_parse(&address, hd_string_of(arguments[0]).bytes);
  int probe = error ? -1 : socket(address.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (!error && (probe < 0 || bind(probe, &address.any, address.length) ||
                 getsockname(probe, &address.any, &address.length)))
    error = errno;
  if (probe >= 0) close(probe);
  if (error) return hd_outcome_error(&machine->heap, strerror(error));
  in_port_t port = address.any.sa_family == AF_INET ? address.ip4.sin_port : address.ip6.sin6_port;
  return hd_outcome_ok(&machine->heap, hd_int(ntohs(port)));
}

const hd_primitive hd_nano_endpoint_primitives[] = {
    {"nanoIsInherited", "(String) ~> Bool", 1, HD_EFFECTFUL, nano_is_inherited,
     "Whether another program of this OS process has bound a URL, as before a daemon's reload."},
    {"nanoFreePort", "(String) ~> [|Ok:Int | Error:String|]", 1, HD_EFFECTFUL, nano_free_port,
     "A port that is free at a numeric address with the port 0; or the cause."},
    {0},
};
