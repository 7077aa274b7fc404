// A server's connections: where each stands in the protocol, and how long it has stood there.
//
// A connection's process reads a request (request.c), calls the handler and responds (response.c),
// and sets no timer while it does so. Instead one process for each server *patrols* them all,
// several times a second. A connection that gets anywhere wipes its `since`; the patrol writes the
// time there, and acts when that has grown old. So a request costs no timer, and writes to nothing
// that other connections share.
//
// A connection is the decoder of its conduit, which frees it. It needs that port's lock.
#pragma once

#include "sched/io/conduit.h"
#include "services/http/message.h"

// A peer must move so many bytes in the time that it is allowed, or come to the end.
enum { HD_HTTP_STRIDE = 64 << 10 };

// The limits are those of `Http.Limits`, and never change.
typedef struct hd_http_server {
  hd_external external;
  size_t head_bytes, body_bytes, most_connections;
  int64_t request_time, reply_time, idle_time, hang_up_time;
  atomic_size_t connections; // that it has admitted
} hd_http_server;

typedef enum hd_http_phase {
  HD_HTTP_IDLE,
  HD_HTTP_RECEIVING,
  HD_HTTP_HANDLING, // a response is owed
  HD_HTTP_STREAMING,
  HD_HTTP_CLOSING, // the last response has been handed over
  // It has left, and what the client still sends is dropped. To close with that unread would send a
  // reset, which can destroy the response before the client has read it.
  HD_HTTP_LINGERING,
} hd_http_phase;

typedef struct hd_http_connection {
  hd_decoder decoder;
  hd_http_server *server;   // counted
  hd_http_message *request; // owned: the one that is being received, or NULL
  hd_http_phase phase;
  bool is_admitted, has_answered;
  bool is_head, is_old, keeps_alive; // of the request that is being answered
  bool may_send_more;                // the client has not said that this request is its last

  int64_t since;   // in milliseconds, or 0
  size_t backlog;  // bytes that the client had yet to take at that time, or 0
  bool is_overdue; // set by the patrol, for the next read to act on
  bool is_quiet;   // likewise: it is time to give back memory
  bool has_rested; // it has done so since its last request
  bool is_parting; // the patrol has seen that the server is stopping
} hd_http_connection;

static inline hd_http_connection *hd_http_connection_of(const hd_conduit *conduit) {
  return (hd_http_connection *)conduit->decoder;
}

// Notes that it has got somewhere, though perhaps in the same phase.
static inline void hd_http_connection_enter(hd_http_connection *connection, hd_http_phase phase) {
  connection->phase = phase;
  connection->since = 0;
  connection->backlog = 0;
  connection->is_overdue = connection->is_quiet = connection->has_rested = false;
}

void hd_http_connection_drop_request(hd_http_connection *connection);

extern const hd_primitive hd_http_connection_primitives[], hd_http_request_primitives[],
    hd_http_response_primitives[];
