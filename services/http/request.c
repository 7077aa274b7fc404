// The operation by which a connection's process learns what to do next (connection.h).
#include "services/http/connection.h"
#include "services/http/values.h"

#include <sys/socket.h>

// The library never makes this operation part of a choice, so a refused commit means that the
// process is being cancelled, and nothing that has been taken for it will be missed.
static hd_value give(hd_attempt *attempt, hd_symbol tag, const hd_value *parts, size_t count) {
  return hd_attempt_give(attempt, hd_variant_new(&attempt->machine->heap, tag, parts, count));
}

static hd_value give_end(hd_attempt *attempt) {
  return hd_attempt_commit(attempt) ? hd_attempt_give(attempt, hd_nothing()) : HD_SUSPEND;
}

static hd_value give_order(hd_attempt *attempt, const char *tag) {
  return hd_attempt_commit(attempt) ? give(attempt, hd_symbol_of(tag), NULL, 0) : HD_SUSPEND;
}

static void begin_answer(hd_http_connection *connection, bool is_sound) {
  const hd_http_message *request = connection->request;
  bool has_head = request && request->method;
  connection->is_head = has_head && !strcmp(request->method, "HEAD");
  connection->is_old = has_head && request->is_old;
  connection->keeps_alive = is_sound && has_head && request->keeps_alive;
  connection->may_send_more = !is_sound || connection->keeps_alive;
  hd_http_connection_drop_request(connection);
  hd_http_connection_enter(connection, HD_HTTP_HANDLING);
}

static hd_value refuse(hd_attempt *attempt, int status, const char *fault) {
  if (!hd_attempt_commit(attempt)) return HD_SUSPEND;
  hd_value parts[] = {hd_int(status), hd_string_new(&attempt->machine->heap, fault, strlen(fault))};
  begin_answer(hd_http_connection_of(hd_attempt_conduit(attempt)), false);
  return give(attempt, HD_SYMBOL_ERROR, parts, HD_COUNT(parts));
}

static hd_value give_request(hd_attempt *attempt, hd_http_connection *connection) {
  if (!hd_http_has_sound_target(connection->request))
    return refuse(attempt, 400, "the target is not a path, or has a broken escape");
  if (!hd_attempt_commit(attempt)) return HD_SUSPEND;
  hd_value request = hd_http_request_value(attempt->machine, connection->request);
  begin_answer(connection, true);
  return give(attempt, HD_SYMBOL_OK, &request, 1);
}

static void feed(hd_attempt *attempt, hd_http_connection *connection, hd_bytes unread) {
  if (!connection->request) {
    connection->request = hd_memory_allocate(sizeof *connection->request);
    hd_http_message_init(connection->request, HD_HTTP_REQUEST, connection->server->head_bytes,
                         connection->server->body_bytes);
  }
  hd_http_message *request = connection->request;
  hd_http_stage stage = request->stage;
  size_t strides = request->body_bytes / HD_HTTP_STRIDE;
  size_t used = hd_http_message_feed(request, unread.bytes, unread.length);
  hd_conduit_take(hd_attempt_conduit(attempt), used);
  attempt->fuel += used / 16;
  if (request->stage != stage || request->body_bytes / HD_HTTP_STRIDE != strides)
    hd_http_connection_enter(connection, HD_HTTP_RECEIVING);
}

static hd_value take_request(hd_attempt *attempt, hd_bytes unread) {
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  hd_http_connection *connection = hd_http_connection_of(conduit);
  if (unread.length) feed(attempt, connection, unread);
  hd_http_message *request = connection->request;
  if (request && conduit->is_at_end) hd_http_message_end(request);
  switch (request ? request->stage : HD_HTTP_UNBEGUN) {
  case HD_HTTP_UNBEGUN: return conduit->is_at_end ? give_end(attempt) : HD_SUSPEND;
  case HD_HTTP_IN_HEAD: return HD_SUSPEND;
  case HD_HTTP_IN_BODY:
    if (!request->expects_continue) return HD_SUSPEND;
    request->expects_continue = false;
    return give_order(attempt, "Continue");
  case HD_HTTP_WHOLE: return give_request(attempt, connection);
  case HD_HTTP_REFUSED: return refuse(attempt, request->status, request->fault);
  }
  HD_UNREACHABLE("no such stage");
}

static hd_value receive(hd_attempt *attempt, hd_http_connection *connection) {
  if (!connection->is_admitted) return refuse(attempt, 503, "the server has too many connections");
  hd_value result = hd_conduit_read(attempt, take_request);
  if (result != HD_SUSPEND || attempt->is_lost) return result;
  if (connection->is_overdue)
    return connection->phase == HD_HTTP_IDLE ? give_end(attempt)
                                             : refuse(attempt, 408, "it came too slowly");
  if (!connection->is_quiet) return HD_SUSPEND;
  connection->is_quiet = false;
  connection->has_rested = true;
  return give_order(attempt, "Quiet");
}

static hd_value take_and_drop(hd_attempt *attempt, hd_bytes unread) {
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  hd_conduit_take(conduit, unread.length);
  bool is_done = conduit->is_at_end || hd_http_connection_of(conduit)->is_overdue;
  return is_done ? give_end(attempt) : HD_SUSPEND;
}

// No request is read while the last response is still leaving, so a client that only sends is held
// back by its own socket.
static hd_value next_request(hd_attempt *attempt) {
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  hd_http_connection *connection = hd_http_connection_of(conduit);
  if (hd_conduit_unsent(conduit)) return HD_SUSPEND;
  if (conduit->write_error) return give_end(attempt);
  if (connection->phase == HD_HTTP_CLOSING) {
    if (!connection->may_send_more && !hd_conduit_unread(conduit)) return give_end(attempt);
    shutdown(conduit->port.descriptor, SHUT_WR);
    hd_http_connection_enter(connection, HD_HTTP_LINGERING);
  }
  return connection->phase == HD_HTTP_LINGERING ? hd_conduit_read(attempt, take_and_drop)
                                                : receive(attempt, connection);
}

HD_OPERATION(next_request, HD_SIGN_READABLE, "read")

const hd_primitive hd_http_request_primitives[] = {
    {"httpNextRequest",
     "() -> _Operation(Conn, (), [|Ok:(String, String, [(String, String)], [(String, String)], "
     "String) | Error:(Int, String) | Continue | Quiet | Nothing|])",
     0, HD_PURE, next_request_operation,
     "A request; the status and reason with which to refuse one; that the client waits for 100 "
     "Continue; that it has been quiet; or that the connection is over."},
    {0},
};
