// The operations that write a response (connection.h). The library has checked each header that it
// passes, and this alone decides how the body is framed.
#include "services/http/connection.h"

#include <stdio.h>
#include <strings.h>
#include <time.h>

// A body of this size is cheaper to copy after its head than to send as a second part.
enum { SMALL_BODY = 4 << 10, USUAL_HEAD = 255 };

static const char *reason_for(int64_t status) {
  static const char *const reasons[] = {
      [200] = "OK",
      "Created",
      "Accepted",
      "Non-Authoritative Information",
      "No Content",
      "Reset Content",
      "Partial Content",
      [300] = "Multiple Choices",
      "Moved Permanently",
      "Found",
      "See Other",
      "Not Modified",
      [307] = "Temporary Redirect",
      "Permanent Redirect",
      [400] = "Bad Request",
      "Unauthorized",
      "Payment Required",
      "Forbidden",
      "Not Found",
      "Method Not Allowed",
      "Not Acceptable",
      "Proxy Authentication Required",
      "Request Timeout",
      "Conflict",
      "Gone",
      "Length Required",
      "Precondition Failed",
      "Content Too Large",
      "URI Too Long",
      "Unsupported Media Type",
      "Range Not Satisfiable",
      "Expectation Failed",
      [421] = "Misdirected Request",
      "Unprocessable Content",
      [426] = "Upgrade Required",
      [428] = "Precondition Required",
      "Too Many Requests",
      [431] = "Request Header Fields Too Large",
      [500] = "Internal Server Error",
      "Not Implemented",
      "Bad Gateway",
      "Service Unavailable",
      "Gateway Timeout",
      "HTTP Version Not Supported",
  };
  return (size_t)status < HD_COUNT(reasons) && reasons[status] ? reasons[status] : "";
}

static void put_number(hd_buffer *out, size_t number) {
  char digits[20];
  size_t start = sizeof digits;
  do digits[--start] = (char)('0' + number % 10);
  while (number /= 10);
  hd_buffer_append(out, digits + start, sizeof digits - start);
}

static void put_date(hd_buffer *out, const hd_seam *seam) {
  static _Thread_local time_t written_at = -1;
  static _Thread_local char line[64];
  time_t now = hd_seam_calendar(seam) / HD_SECOND;
  if (now != written_at) {
    struct tm parts;
    gmtime_r(&now, &parts);
    // strftime would name the day and the month in the locale's language.
    snprintf(line, sizeof line, "Date: %.3s, %02d %.3s %d %02d:%02d:%02d GMT\r\n",
             &"SunMonTueWedThuFriSat"[3 * parts.tm_wday], parts.tm_mday,
             &"JanFebMarAprMayJunJulAugSepOctNovDec"[3 * parts.tm_mon], parts.tm_year + 1900,
             parts.tm_hour, parts.tm_min, parts.tm_sec);
    written_at = now;
  }
  hd_buffer_print(out, line);
}

static bool is_named(hd_bytes name, const char *wanted) {
  return name.length == strlen(wanted) && !strcasecmp(name.bytes, wanted);
}

// The program's own headers, but for those that would contradict the framing.
static void put_headers(hd_buffer *out, hd_attempt *attempt, hd_value headers) {
  hd_http_connection *connection = hd_http_connection_of(hd_attempt_conduit(attempt));
  bool has_date = false;
  for (; headers != HD_NIL; headers = hd_tail(headers)) {
    hd_bytes name = hd_string_of(hd_fields(hd_head(headers))[0]);
    hd_bytes value = hd_string_of(hd_fields(hd_head(headers))[1]);
    if (is_named(name, "connection")) {
      if (strcasestr(value.bytes, "close")) connection->keeps_alive = false;
    } else if (!is_named(name, "content-length") && !is_named(name, "transfer-encoding")) {
      has_date |= is_named(name, "date");
      hd_buffer_append(out, name.bytes, name.length);
      hd_buffer_append(out, ": ", 2);
      hd_buffer_append(out, value.bytes, value.length);
      hd_buffer_append(out, "\r\n", 2);
    }
  }
  if (!has_date) put_date(out, &attempt->worker->seam);
}

typedef struct {
  int64_t status;
  hd_value headers;
  hd_bytes body;
  bool is_stream;
} response;

static bool may_have_body(int64_t status) { return status != 204 && status != 304; }

// A server that is stopping still answers the requests that it has been sent.
static void put_head(hd_buffer *out, hd_attempt *attempt, const response *parts) {
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  hd_http_connection *connection = hd_http_connection_of(conduit);
  hd_buffer_print(out, "HTTP/1.1 ");
  put_number(out, (size_t)parts->status);
  hd_buffer_put(out, ' ');
  hd_buffer_print(out, reason_for(parts->status));
  hd_buffer_print(out, "\r\n");
  put_headers(out, attempt, parts->headers);
  if (may_have_body(parts->status) && !parts->is_stream) {
    hd_buffer_print(out, "Content-Length: ");
    put_number(out, parts->body.length);
    hd_buffer_print(out, "\r\n");
  } else if (may_have_body(parts->status) && !connection->is_old) {
    hd_buffer_print(out, "Transfer-Encoding: chunked\r\n");
  }
  if ((parts->is_stream && connection->is_old) ||
      (atomic_load(&attempt->worker->scheduler->is_draining) && !hd_conduit_unread(conduit)))
    connection->keeps_alive = false;
  hd_buffer_print(out, !connection->keeps_alive ? "Connection: close\r\n\r\n"
                       : connection->is_old     ? "Connection: keep-alive\r\n\r\n"
                                                : "\r\n");
}

// Many connections are used once and then left open, so the first answer is followed by a rest.
static void end_answer(hd_http_connection *connection) {
  hd_http_connection_enter(connection, connection->keeps_alive ? HD_HTTP_IDLE : HD_HTTP_CLOSING);
  connection->is_quiet = !connection->has_answered;
  connection->has_answered = true;
}

// Whether a write would be taken now. It then commits.
static bool may_write(hd_attempt *attempt) {
  return !hd_conduit_unsent(hd_attempt_conduit(attempt)) && hd_attempt_commit(attempt);
}

static hd_value write_parts(hd_attempt *attempt, const struct iovec *parts, size_t count) {
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  hd_value outcome = hd_conduit_write(attempt, parts, count);
  if (conduit->write_error) return outcome;
  bool is_streaming = hd_http_connection_of(conduit)->phase == HD_HTTP_STREAMING;
  return hd_attempt_give(attempt, hd_bool(is_streaming));
}

static hd_value respond(hd_attempt *attempt) {
  if (!may_write(attempt)) return HD_SUSPEND;
  hd_http_connection *connection = hd_http_connection_of(hd_attempt_conduit(attempt));
  const hd_value *fields = hd_fields(attempt->argument);
  response parts = {hd_int_of(fields[0]), fields[1], hd_string_of(fields[2]),
                    hd_variant_tag(fields[3]) == HD_SYMBOL_JUST};
  bool sends_body = may_have_body(parts.status) && !connection->is_head;
  hd_bytes body = {parts.body.bytes, sends_body ? parts.body.length : 0};
  bool is_small = body.length <= SMALL_BODY;
  hd_buffer head = {0};
  hd_buffer_reserve(&head, USUAL_HEAD + (is_small ? body.length : 0));
  put_head(&head, attempt, &parts);
  if (is_small) hd_buffer_append(&head, body.bytes, body.length);
  if (parts.is_stream && sends_body)
    hd_http_connection_enter(connection, HD_HTTP_STREAMING);
  else
    end_answer(connection);
  struct iovec pieces[] = {{head.bytes, head.length}, {(void *)body.bytes, body.length}};
  hd_value outcome = write_parts(attempt, pieces, is_small ? 1 : 2);
  hd_buffer_free(&head);
  return outcome;
}

static hd_value write_chunk(hd_attempt *attempt) {
  if (!may_write(attempt)) return HD_SUSPEND;
  hd_http_connection *connection = hd_http_connection_of(hd_attempt_conduit(attempt));
  hd_bytes text = hd_string_of(attempt->argument);
  if (text.length)
    hd_http_connection_enter(connection, HD_HTTP_STREAMING);
  else
    end_answer(connection);
  char size[24];
  struct iovec pieces[] = {{size, (size_t)snprintf(size, sizeof size, "%zx\r\n", text.length)},
                           {(void *)text.bytes, text.length},
                           {(void *)"\r\n", 2}};
  return connection->is_old ? write_parts(attempt, &pieces[1], 1) : write_parts(attempt, pieces, 3);
}

HD_OPERATION(respond, HD_SIGN_WRITABLE, "write to")
HD_OPERATION(write_chunk, HD_SIGN_WRITABLE, "write to")

const hd_primitive hd_http_response_primitives[] = {
    {"httpRespond", "() -> _Operation(Conn, (Int, [(String, String)], String, Maybe(a)), Bool)", 0,
     HD_PURE, respond_operation,
     "Sends a status, headers, and a body unless there is a source. Tells whether chunks follow."},
    {"httpWriteChunk", "() -> _Operation(Conn, String, Bool)", 0, HD_PURE, write_chunk_operation,
     "Sends a piece of a streamed body. An empty one ends it."},
    {0},
};
