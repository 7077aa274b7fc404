// One HTTP/1.1 message, read by llhttp from pieces of any size. This adds what llhttp leaves to its
// user: limits on size, and the refusal of all that two readers might frame differently.
//
// A message owns copies of what it has read, and belongs to one thread at a time. It may not move.
// It knows nothing of sockets or processes.
#pragma once

#include "runtime/buffer.h"

#include <llhttp.h>
#include <stdbool.h>

typedef enum hd_http_kind { HD_HTTP_REQUEST, HD_HTTP_REPLY, HD_HTTP_REPLY_TO_HEAD } hd_http_kind;

typedef enum hd_http_stage {
  HD_HTTP_UNBEGUN, // there have been empty lines at most
  HD_HTTP_IN_HEAD,
  HD_HTTP_IN_BODY,
  HD_HTTP_WHOLE,
  HD_HTTP_REFUSED,
} hd_http_stage;

typedef struct hd_http_message {
  hd_http_stage stage;
  // From HD_HTTP_IN_BODY on.
  const char *method; // of a request
  int status;         // of a reply; or, once refused, the one that answers such a request
  bool is_old;        // HTTP/1.0
  bool keeps_alive, expects_continue;
  // The target, which is empty in a reply, and then each header's name, in lower case, and value.
  // Each is followed by a NUL, and holds none.
  hd_buffer head;
  hd_buffer body;    // its owner may empty it between pieces
  size_t body_bytes; // so far
  const char *fault; // static: why it was refused

  // Its own.
  llhttp_t parser;
  hd_http_kind kind;
  size_t head_limit, body_limit;
  size_t name_at, value_at; // of the header that is being read
  const char *checked;      // how much of this piece has been looked over
  size_t framing_bytes;     // since the start, or the last byte of the body
  char last_framing;
  size_t hosts, encodings; // how many such headers
} hd_http_message;

// `head_limit` also bounds each line that starts a chunk, and the trailers, which are dropped.
void hd_http_message_init(hd_http_message *message, hd_http_kind kind, size_t head_limit,
                          size_t body_limit);
void hd_http_message_free(hd_http_message *message);

static inline bool hd_http_message_is_over(const hd_http_message *message) {
  return message->stage >= HD_HTTP_WHOLE;
}

// Gives how many of the bytes it has used, which is all of them unless it is then over.
size_t hd_http_message_feed(hd_http_message *message, const char *bytes, size_t length);
// No more bytes will come. One that has begun is then over.
void hd_http_message_end(hd_http_message *message);
