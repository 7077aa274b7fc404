#include "sched/nano/exchange.h"

#include "sched/nano/socket.h"

#include <errno.h>
#include <nanomsg/survey.h>
#include <poll.h>

enum { REQUEST_NUMBER_BYTES = 4 };

static hd_nano_socket *socket_of(const hd_attempt *attempt) {
  return (hd_nano_socket *)attempt->port;
}

static hd_value wait_for(hd_attempt *attempt, hd_nano_way way) {
  hd_nano_watch(socket_of(attempt), way);
  return HD_SUSPEND;
}

// Sending

static bool has_room(const hd_nano_socket *socket) {
  return poll(&(struct pollfd){socket->signals[HD_NANO_OUT], POLLIN}, 1, 0) > 0;
}

// A first try is committed already, so it simply sends. A later one must ask before it commits, and
// keeps the message if the room has gone again by then.
static hd_value send_along(hd_attempt *attempt, const hd_nano_route *route, hd_bytes text) {
  hd_nano_socket *socket = socket_of(attempt);
  if (socket->signals[HD_NANO_OUT] < 0)
    return hd_attempt_fail(attempt, "a %s socket only receives", socket->protocol->name);
  // The receiver would drop the connection with no word to either side.
  size_t length = text.length + (socket->protocol->part ? REQUEST_NUMBER_BYTES : 0);
  if (length > socket->limit)
    return hd_attempt_fail(attempt, "a message of %zu bytes is over the limit of %zu", length,
                           socket->limit);
  hd_nano_redial_if_stuck(&socket->dials, socket->number); // a Bus or a Surveyor never waits
  bool has_waited = attempt->posted;
  if (!hd_nano_flush(socket) || (has_waited && !has_room(socket)))
    return wait_for(attempt, HD_NANO_OUT);
  if (!hd_attempt_commit(attempt)) return HD_SUSPEND;
  attempt->fuel += HD_SYSTEM_CALL_FUEL + text.length / 16;
  socket->unsent = (hd_nano_message){nn_allocmsg(text.length, 0), text.length, *route};
  if (!socket->unsent.body) hd_memory_exhausted(text.length);
  memcpy(socket->unsent.body, text.bytes, text.length);
  int error = hd_nano_send(socket, &socket->unsent);
  if (error == EAGAIN) {
    hd_nano_watch(socket, HD_NANO_OUT);
    if (has_waited) return hd_attempt_give(attempt, HD_UNIT);
    hd_nano_forget(&socket->unsent);
    return HD_SUSPEND;
  }
  return error ? hd_attempt_fail(attempt, "%s", nn_strerror(error))
               : hd_attempt_give(attempt, HD_UNIT);
}

static bool is_ok(hd_value outcome) {
  return outcome != HD_SUSPEND && hd_variant_tag(outcome) == HD_SYMBOL_OK;
}

static hd_value send_text(hd_attempt *attempt) {
  hd_nano_socket *socket = socket_of(attempt);
  if (socket->protocol->part == HD_NANO_ANSWERS && !socket->asker.length)
    return hd_attempt_fail(attempt, "a %s socket has received nothing to answer",
                           socket->protocol->name);
  hd_value outcome = send_along(attempt, &socket->asker, hd_string_of(attempt->argument));
  if (!is_ok(outcome)) return outcome;
  socket->asker.length = 0;
  // What was read ahead answers the question before this one.
  if (socket->protocol->part == HD_NANO_ASKS) hd_nano_forget(&socket->received);
  return outcome;
}

static hd_value send_routed(hd_attempt *attempt) {
  hd_bytes way = hd_string_of(hd_fields(attempt->argument)[0]);
  hd_nano_route route = {.length = way.length};
  HD_ASSERT(way.length <= sizeof route.bytes, "a route is one that was received");
  memcpy(route.bytes, way.bytes, way.length);
  return send_along(attempt, &route, hd_string_of(hd_fields(attempt->argument)[1]));
}

// A socket that has peers and no room is still writing to each of them.
static hd_value finish_sending(hd_attempt *attempt) {
  hd_nano_socket *socket = socket_of(attempt);
  if (socket->signals[HD_NANO_OUT] >= 0 && hd_nano_peers(socket) &&
      !(hd_nano_flush(socket) && has_room(socket)))
    return wait_for(attempt, HD_NANO_OUT);
  return hd_attempt_commit(attempt) ? hd_attempt_give(attempt, HD_UNIT) : HD_SUSPEND;
}

// Receiving

// Gives 0 or an errno.
static int read_ahead(hd_nano_socket *socket) {
  hd_nano_message *message = &socket->received;
  if (message->body) return 0;
  message->route.length = 0;
  struct nn_msghdr parts = {&(struct nn_iovec){&message->body, NN_MSG}, 1,
                            socket->protocol->is_raw ? &message->route : NULL,
                            sizeof message->route};
  int length = nn_recvmsg(socket->number, &parts, NN_DONTWAIT);
  message->length = (size_t)length;
  return length < 0 ? nn_errno() : 0;
}

// Gives a message's text, once it has committed; or else sets `*outcome` and gives HD_SUSPEND.
static hd_value take_text(hd_attempt *attempt, int error, hd_value *outcome) {
  hd_nano_socket *socket = socket_of(attempt);
  *outcome = error == EAGAIN ? wait_for(attempt, HD_NANO_IN)
             : error == ENOTSUP
                 ? hd_attempt_fail(attempt, "a %s socket only sends", socket->protocol->name)
             : error == EFSM ? hd_attempt_fail(attempt, "no request is waiting for its reply")
             : error         ? hd_attempt_fail(attempt, "%s", nn_strerror(error))
                             : HD_SUSPEND;
  if (error || !hd_attempt_commit(attempt)) return HD_SUSPEND;
  hd_nano_message *message = &socket->received;
  attempt->fuel += HD_SYSTEM_CALL_FUEL + message->length / 16;
  hd_value text = hd_string_new(&attempt->machine->heap, message->body, message->length);
  hd_nano_forget(message);
  return text;
}

static hd_value receive_text(hd_attempt *attempt) {
  hd_nano_socket *socket = socket_of(attempt);
  int error = read_ahead(socket);
  if (socket->protocol->number == NN_SURVEYOR && (error == ETIMEDOUT || error == EFSM))
    return hd_attempt_commit(attempt) ? hd_attempt_give(attempt, hd_nothing()) : HD_SUSPEND;
  hd_value outcome;
  hd_value text = take_text(attempt, error, &outcome);
  if (text == HD_SUSPEND) return outcome;
  socket->asker = socket->received.route;
  return hd_attempt_give(attempt, hd_just_new(&attempt->machine->heap, text));
}

static hd_value receive_routed(hd_attempt *attempt) {
  hd_nano_socket *socket = socket_of(attempt);
  hd_value outcome;
  hd_value text = take_text(attempt, read_ahead(socket), &outcome);
  if (text == HD_SUSPEND) return outcome;
  hd_heap *heap = &attempt->machine->heap;
  const hd_nano_route *route = &socket->received.route;
  return hd_attempt_give(attempt,
                         hd_pair_new(heap, hd_string_new(heap, route->bytes, route->length), text));
}

HD_OPERATION(send_text, HD_SIGN_READABLE, "send on")
HD_OPERATION(send_routed, HD_SIGN_READABLE, "send on")
HD_OPERATION(finish_sending, HD_SIGN_READABLE, "send on")
HD_OPERATION(receive_text, HD_SIGN_READABLE, "receive on")
HD_OPERATION(receive_routed, HD_SIGN_READABLE, "receive on")

const hd_primitive hd_nano_exchange_primitives[] = {
    {"nanoSend", "() -> _Operation(Socket, String, ())", 0, HD_PURE, send_text_operation,
     "Hands a message to nanomsg."},
    {"nanoSendRouted", "() -> _Operation(Socket, (String, String), ())", 0, HD_PURE,
     send_routed_operation, "Sends along a route, on a raw socket."},
    {"nanoFinishSending", "() -> _Operation(Socket, (), ())", 0, HD_PURE, finish_sending_operation,
     "Waits until nanomsg could take another message, or has no peer."},
    {"nanoReceive", "() -> _Operation(Socket, (), Maybe(String))", 0, HD_PURE,
     receive_text_operation, "Takes a message. Nothing if a survey is over."},
    {"nanoReceiveRouted", "() -> _Operation(Socket, (), (String, String))", 0, HD_PURE,
     receive_routed_operation, "Takes a route and a message, on a raw socket."},
    {0},
};
