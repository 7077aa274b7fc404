#include "services/http/connection.h"

#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/socket.h>

enum {
  QUIET_TIME = 200,
  LINGER_TIME = 2000,
  PARTING_TIME = 1000, // once the server is stopping, for a request that is on its way to arrive
  PATROL_FUEL = 32,
};

// Servers

static void destroy_server(hd_external *external) { free(external); }

static size_t weigh_server(const hd_external *external) {
  (void)external;
  return 0;
}

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

// The rest are for the handlers' own files and sockets, and for saying no.
static size_t descriptors_to_spare(void) {
  struct rlimit files;
  return getrlimit(RLIMIT_NOFILE, &files) ? SIZE_MAX : files.rlim_cur - files.rlim_cur / 8;
}

HD_PRIMITIVE(http_server) {
  static const hd_external_class class = {"HttpServer", destroy_server, weigh_server};
  const hd_value *sizes = hd_fields(arguments[0]);
  const hd_value *times = hd_fields(arguments[1]);
  hd_http_server *server = hd_memory_allocate(sizeof *server);
  *server = (hd_http_server){
      .head_bytes = hd_int_of(sizes[0]),
      .body_bytes = smaller(hd_int_of(sizes[1]), machine->image->memory_limit / 2),
      .most_connections = smaller(hd_int_of(sizes[2]), descriptors_to_spare()),
      .request_time = hd_int_of(times[0]),
      .reply_time = hd_int_of(times[1]),
      .idle_time = hd_int_of(times[2]),
      .hang_up_time = hd_int_of(times[3]),
  };
  hd_external_init(&server->external, &class);
  return hd_heap_handle(&machine->heap, HD_KIND_HANDLE, &server->external);
}

// Connections

void hd_http_connection_drop_request(hd_http_connection *connection) {
  if (connection->request) hd_http_message_free(connection->request);
  free(connection->request);
  connection->request = NULL;
}

static void free_connection(hd_decoder *decoder) {
  hd_http_connection *connection = (hd_http_connection *)decoder;
  hd_http_connection_drop_request(connection);
  if (connection->is_admitted) atomic_fetch_sub(&connection->server->connections, 1);
  hd_external_release(&connection->server->external);
  free(connection);
}

static bool take_place(hd_http_server *server) {
  size_t count = atomic_load(&server->connections);
  do {
    if (count >= server->most_connections) return false;
  } while (!atomic_compare_exchange_weak(&server->connections, &count, count + 1));
  return true;
}

HD_PRIMITIVE(http_admit) {
  hd_http_server *server = (hd_http_server *)hd_handle_external(arguments[0]);
  hd_external_retain(&server->external);
  hd_http_connection *connection = hd_memory_allocate(sizeof *connection);
  *connection = (hd_http_connection){{free_connection}, server, .is_admitted = take_place(server)};
  hd_port *port = hd_port_lock(machine, arguments[1]);
  ((hd_conduit *)port)->decoder = &connection->decoder;
  hd_lock_release(&port->lock);
  return HD_UNIT;
}

// A client of HTTP/1.0 would take a plain close for the end of a stream.
HD_PRIMITIVE(http_abandon) {
  hd_port *port = hd_port_lock(machine, arguments[0]);
  hd_http_connection *connection = hd_http_connection_of((hd_conduit *)port);
  bool owes_response = !port->is_closed && connection->phase == HD_HTTP_HANDLING;
  if (owes_response) connection->keeps_alive = false;
  if (!port->is_closed && connection->phase == HD_HTTP_STREAMING && connection->is_old)
    setsockopt(port->descriptor, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0},
               sizeof(struct linger));
  hd_lock_release(&port->lock);
  return hd_bool(owes_response);
}

// The patrol

typedef enum { STAYS, IS_GONE, MUST_BE_CANCELLED } verdict; // as lang/std/Http.hd numbers them

// The kernel says that it has room only when much of its buffer is free, which may be megabytes. So
// what it holds is counted too.
static verdict watch_reader(hd_worker *worker, hd_conduit *conduit, int64_t now) {
  hd_http_connection *connection = hd_http_connection_of(conduit);
  int queued = 0;
  ioctl(conduit->port.descriptor, SIOCOUTQ, &queued);
  size_t backlog = hd_conduit_unsent(conduit) + (size_t)queued;
  if (!connection->backlog || backlog + HD_HTTP_STRIDE <= connection->backlog) {
    connection->backlog = backlog;
    connection->since = now;
  }
  if (now - connection->since < connection->server->reply_time) return STAYS;
  hd_port_close(worker, &conduit->port);
  return MUST_BE_CANCELLED;
}

// A client that has gone looks just like one that has only finished sending, so it is given a
// while.
static verdict watch_handler(hd_worker *worker, hd_conduit *conduit, int64_t now) {
  hd_http_connection *connection = hd_http_connection_of(conduit);
  hd_port_arm(worker, &conduit->port, HD_SIGN_READABLE);
  if (!(conduit->port.signs & HD_SIGN_HUNG_UP)) connection->since = 0;
  bool is_late = connection->since && now - connection->since >= connection->server->hang_up_time;
  return is_late ? MUST_BE_CANCELLED : STAYS;
}

static int64_t patience_with_sender(const hd_http_connection *connection) {
  const hd_http_server *server = connection->server;
  if (connection->phase == HD_HTTP_RECEIVING) return server->request_time;
  int64_t time = connection->phase == HD_HTTP_IDLE ? server->idle_time : LINGER_TIME;
  return connection->is_parting && PARTING_TIME < time ? PARTING_TIME : time;
}

// The read is tried once more, in case this worker has only been too busy to see what has come.
static verdict watch_sender(hd_worker *worker, hd_conduit *conduit, int64_t now) {
  hd_http_connection *connection = hd_http_connection_of(conduit);
  int64_t waited = now - connection->since;
  connection->is_overdue = waited >= patience_with_sender(connection);
  if (waited >= QUIET_TIME && !connection->has_rested) connection->is_quiet = true;
  if (connection->is_overdue) conduit->port.signs |= HD_SIGN_READABLE;
  if (connection->is_overdue || connection->is_quiet) hd_port_retry(worker, &conduit->port);
  return STAYS;
}

static verdict watch(hd_worker *worker, hd_conduit *conduit, int64_t now) {
  hd_http_connection *connection = hd_http_connection_of(conduit);
  if (hd_conduit_unsent(conduit)) return watch_reader(worker, conduit, now);
  if (connection->backlog) hd_http_connection_enter(connection, connection->phase);
  if (!connection->is_parting && atomic_load(&worker->scheduler->is_draining)) {
    connection->is_parting = true;
    if (connection->phase == HD_HTTP_IDLE) connection->since = 0;
  }
  if (!connection->since) connection->since = now;
  bool is_answering =
      connection->phase == HD_HTTP_HANDLING || connection->phase == HD_HTTP_STREAMING;
  return (is_answering ? watch_handler : watch_sender)(worker, conduit, now);
}

HD_PRIMITIVE(http_patrol) {
  hd_worker *worker = hd_process_of(machine)->worker;
  int64_t now = hd_seam_now(&worker->seam) / HD_MILLISECOND + 1; // never 0
  hd_port *port = hd_port_lock(machine, arguments[0]);
  verdict found = port->is_closed ? IS_GONE : watch(worker, (hd_conduit *)port, now);
  hd_lock_release(&port->lock);
  machine->fuel -= PATROL_FUEL;
  return hd_int(found);
}

const hd_primitive hd_http_connection_primitives[] = {
    {"httpServer", "((Int, Int, Int), (Int, Int, Int, Int)) ~> server", 2, HD_EFFECTFUL,
     http_server, "A server with these limits on size and on time."},
    {"httpAdmit", "(server, Conn) ~> ()", 2, HD_EFFECTFUL, http_admit,
     "Makes a connection that has just been accepted one of the server's."},
    {"httpAbandon", "(Conn) ~> Bool", 1, HD_EFFECTFUL, http_abandon,
     "Readies a connection for closing early, and tells whether it still owes a response."},
    {"httpPatrol", "(Conn) ~> Int", 1, HD_EFFECTFUL, http_patrol,
     "Applies the limits on time. Gives 1 if it is closed, and 2 if its process must be "
     "cancelled."},
    {0},
};
