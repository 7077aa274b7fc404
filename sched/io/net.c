#include "sched/io/net.h"

#include "sched/io/address.h"
#include "sched/io/conduit.h"
#include "sched/io/request.h"

#include <errno.h>
#include <limits.h>
#include <netinet/tcp.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SOCKET_FLAGS = SOCK_NONBLOCK | SOCK_CLOEXEC };

// A peer that vanishes without a word is found after QUIET + PROBES * BETWEEN_PROBES seconds.
enum { QUIET = 60, PROBES = 4, BETWEEN_PROBES = 15 };

static void set_option(int descriptor, int level, int option, int value) {
  setsockopt(descriptor, level, option, &value, sizeof value);
}

// An accepted socket inherits these from its listener.
static int open_socket(const hd_address *address) {
  int descriptor = socket(address->any.sa_family, SOCK_STREAM | SOCKET_FLAGS, 0);
  if (descriptor < 0 || address->any.sa_family == AF_UNIX) return descriptor;
  set_option(descriptor, IPPROTO_TCP, TCP_NODELAY, true);
  set_option(descriptor, SOL_SOCKET, SO_KEEPALIVE, true);
  set_option(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, QUIET);
  set_option(descriptor, IPPROTO_TCP, TCP_KEEPINTVL, BETWEEN_PROBES);
  set_option(descriptor, IPPROTO_TCP, TCP_KEEPCNT, PROBES);
  return descriptor;
}

// Listening

typedef struct {
  hd_port port;
  hd_claim *claim;
  hd_conduit *unclaimed; // accepted for a process that had just stopped waiting
  hd_address_text name;
} listener;

static void close_listener(hd_port *port) {
  listener *self = (listener *)port;
  if (self->unclaimed) hd_external_release(&self->unclaimed->port.pinned.external);
  hd_claim_release(self->claim);
}

static const hd_port_class listener_class = {HD_PORT_EXTERNAL("Listener"), close_listener};

// The file of a Unix socket outlives a program that is killed. Nothing else is ever removed.
static bool remove_if_stale(const hd_address *address) {
  struct stat status;
  if (address->any.sa_family != AF_UNIX || lstat(address->local.sun_path, &status) ||
      !S_ISSOCK(status.st_mode))
    return false;
  int probe = open_socket(address);
  if (probe < 0) return false;
  bool is_stale = connect(probe, &address->any, address->length) && errno == ECONNREFUSED;
  close(probe);
  return is_stale && !unlink(address->local.sun_path);
}

// SO_REUSEADDR passes over connections that are closing, and never over another listener.
static int bind_and_listen(int descriptor, const hd_address *address) {
  set_option(descriptor, SOL_SOCKET, SO_REUSEADDR, true);
  if (address->any.sa_family == AF_INET6) set_option(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, false);
  int error = bind(descriptor, &address->any, address->length) ? errno : 0;
  if (error == EADDRINUSE && remove_if_stale(address))
    error = bind(descriptor, &address->any, address->length) ? errno : 0;
  return error ? error : listen(descriptor, INT_MAX) ? errno : 0;
}

int hd_net_claim(const hd_host *host, const char *text, hd_claim **claim) {
  hd_shelf *shelf = host ? host->shelf : NULL;
  if ((*claim = hd_claim_share(shelf, host, text))) return 0;
  hd_address address;
  int error = hd_address_parse(&address, text);
  if (error) return error;
  int descriptor = open_socket(&address);
  if (descriptor < 0) return errno;
  error = bind_and_listen(descriptor, &address);
  if (error)
    close(descriptor);
  else
    *claim = hd_claim_new(shelf, host, text, descriptor);
  return error;
}

HD_PRIMITIVE(net_listen) {
  hd_worker *worker = hd_process_of(machine)->worker;
  hd_request_warn_if_simulated(worker);
  machine->fuel -= HD_SLICE_FUEL / 4;
  hd_claim *claim;
  int error =
      hd_net_claim(worker->scheduler->options.host, hd_string_of(arguments[0]).bytes, &claim);
  if (!claim) return hd_outcome_error(&machine->heap, strerror(error));
  hd_address bound = HD_BLANK_ADDRESS;
  getsockname(claim->descriptor, &bound.any, &bound.length);
  listener *self = hd_memory_allocate(sizeof *self);
  *self = (listener){.claim = claim, .name = hd_address_print(&bound)};
  hd_port_init(&self->port, &listener_class, claim->descriptor, self->name.bytes);
  return hd_outcome_ok(&machine->heap, hd_port_handle(&self->port, &machine->heap));
}

// Gives 0 or an errno. For lack of descriptors the connection stays in the kernel's queue.
static int accept_ahead(listener *self) {
  hd_address peer;
  int descriptor;
  do {
    peer = HD_BLANK_ADDRESS;
    descriptor = accept4(self->port.descriptor, &peer.any, &peer.length, SOCKET_FLAGS);
  } while (descriptor < 0 && (errno == ECONNABORTED || errno == EPROTO));
  if (descriptor < 0) return errno;
  hd_address_text name = peer.any.sa_family == AF_UNIX ? self->name : hd_address_print(&peer);
  self->unclaimed = hd_conduit_new(descriptor, HD_CONDUIT_SOCKET, name.bytes);
  return 0;
}

static hd_value accept_one(hd_attempt *attempt) {
  listener *self = (listener *)attempt->port;
  if (!self->unclaimed) {
    const hd_host *host = attempt->worker->scheduler->options.host;
    if (host && atomic_load(&host->is_replaced)) return HD_SUSPEND;
    if (!hd_port_may_be(&self->port, HD_SIGN_READABLE)) return HD_SUSPEND;
    attempt->fuel += HD_SYSTEM_CALL_FUEL;
    int error = accept_ahead(self);
    if (error == EAGAIN) hd_port_is_not(&self->port, HD_SIGN_READABLE);
    if (error)
      return error == EAGAIN ? HD_SUSPEND : hd_attempt_fail(attempt, "%s", strerror(error));
  }
  if (!hd_attempt_commit(attempt)) return HD_SUSPEND;
  hd_value handle = hd_port_handle(&self->unclaimed->port, &attempt->machine->heap);
  self->unclaimed = NULL;
  return hd_attempt_give(attempt, handle);
}

// Connecting

HD_PRIMITIVE(net_dial) {
  hd_heap *heap = &machine->heap;
  hd_request_warn_if_simulated(hd_process_of(machine)->worker);
  machine->fuel -= HD_SLICE_FUEL / 4;
  hd_address address;
  int error = hd_address_parse(&address, hd_string_of(arguments[0]).bytes);
  if (error) return hd_outcome_error(heap, strerror(error));
  int descriptor = open_socket(&address);
  if (descriptor < 0) return hd_outcome_error(heap, strerror(errno));
  error = connect(descriptor, &address.any, address.length) ? errno : 0;
  if (error && error != EINPROGRESS) {
    close(descriptor);
    return error == EAGAIN ? hd_nothing() : hd_outcome_error(heap, strerror(error));
  }
  hd_conduit *conduit =
      hd_conduit_new(descriptor, HD_CONDUIT_SOCKET, hd_string_of(arguments[1]).bytes);
  return hd_outcome_ok(heap, hd_port_handle(&conduit->port, heap));
}

// With nothing listening on a local port, the kernel may pick that very port to connect from.
static bool is_own_peer(int descriptor, const hd_address *peer) {
  hd_address own = HD_BLANK_ADDRESS;
  return !getsockname(descriptor, &own.any, &own.length) && own.length == peer->length &&
         !memcmp(&own.any, &peer->any, own.length);
}

static hd_value finish_connecting(hd_attempt *attempt) {
  int descriptor = attempt->port->descriptor;
  hd_address peer = HD_BLANK_ADDRESS;
  int error = 0;
  if (getpeername(descriptor, &peer.any, &peer.length)) {
    getsockopt(descriptor, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error});
    if (!error) return HD_SUSPEND;
  } else if (is_own_peer(descriptor, &peer)) {
    error = ECONNREFUSED;
  }
  if (error) return hd_attempt_fail(attempt, "%s", strerror(error));
  return hd_attempt_commit(attempt) ? hd_attempt_give(attempt, HD_UNIT) : HD_SUSPEND;
}

// Names. libuv gives lookups at most half of its pool, so a slow resolver does not hold up files.

typedef struct {
  hd_request request;
  uv_getaddrinfo_t query;
  int status;
} lookup;

static void on_resolved(uv_getaddrinfo_t *query, int status, struct addrinfo *found) {
  (void)found;
  lookup *self = HD_CONTAINER(query, lookup, query);
  self->status = status;
  hd_request_finish(&self->request);
}

// Last first.
static hd_value hosts_of(const struct addrinfo *found, hd_heap *heap) {
  hd_value hosts = HD_NIL;
  for (; found; found = found->ai_next) {
    char host[NI_MAXHOST];
    if (!getnameinfo(found->ai_addr, found->ai_addrlen, host, sizeof host, NULL, 0, NI_NUMERICHOST))
      hosts = hd_cons_new(heap, hd_string_new(heap, host, strlen(host)), hosts);
  }
  return hosts;
}

static hd_value conclude_lookup(hd_request *request, hd_heap *heap) {
  lookup *self = (lookup *)request;
  hd_value result = self->status ? hd_outcome_error(heap, uv_strerror(self->status))
                                 : hd_outcome_ok(heap, hosts_of(self->query.addrinfo, heap));
  uv_freeaddrinfo(self->query.addrinfo);
  free(self);
  return result;
}

static void abort_lookup(hd_request *request) {
  lookup *self = (lookup *)request;
  if (!self->status) uv_cancel((uv_req_t *)&self->query);
}

HD_PRIMITIVE(net_resolve) {
  static const hd_request_class lookup_class = {NULL, conclude_lookup, abort_lookup};
  lookup *self = hd_memory_zeroed(1, sizeof *self);
  hd_value task = hd_request_begin(machine, &self->request, &lookup_class);
  int status = uv_getaddrinfo(&self->request.worker->loop, &self->query, on_resolved,
                              hd_string_of(arguments[0]).bytes, NULL,
                              &(struct addrinfo){.ai_socktype = SOCK_STREAM});
  if (status) on_resolved(&self->query, status, NULL);
  return task;
}

HD_PRIMITIVE(net_is_numeric) {
  hd_address address;
  return hd_bool(hd_address_parse(&address, hd_string_of(arguments[0]).bytes) != EINVAL);
}

HD_OPERATION(accept_one, HD_SIGN_READABLE, "accept a connection on")
HD_OPERATION(finish_connecting, HD_SIGN_WRITABLE, "connect to")

const hd_primitive hd_net_primitives[] = {
    {"netListen", "(String) ~> [|Ok:Listener | Error:String|]", 1, HD_EFFECTFUL, net_listen,
     "Listens on an address, or gives the cause."},
    {"netAccept", "() -> _Operation(Listener, (), Conn)", 0, HD_PURE, accept_one_operation,
     "Takes the oldest connection."},
    {"netDial", "(String, String) ~> [|Ok:Conn | Error:String | Nothing|]", 2, HD_EFFECTFUL,
     net_dial,
     "Begins to connect to an address, under a name. Nothing if a Unix socket's queue is full."},
    {"netConnect", "() -> _Operation(Conn, (), ())", 0, HD_PURE, finish_connecting_operation,
     "Waits until what was dialled has answered."},
    {"netResolve", "(String) ~> Task([|Ok:[String] | Error:String|])", 1, HD_EFFECTFUL, net_resolve,
     "The numeric addresses of a host, the best last; or the cause."},
    {"netIsNumeric", "(String) -> Bool", 1, HD_PURE, net_is_numeric,
     "Whether an address needs no lookup."},
    {0},
};
