#include "services/top/ask.h"

#include "sched/io/address.h"

#include <errno.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 30, READ_BYTES = 16 << 10, LONGEST_REPLY = 16 << 20 };

// Each of these gives 0 or an errno.
static int dial(int descriptor, const char *path) {
  hd_buffer name = {0};
  hd_buffer_format(&name, "unix:%s", path);
  hd_address address;
  int error = hd_address_parse(&address, hd_buffer_text(&name));
  hd_buffer_free(&name);
  if (error) return error;
  struct timeval patience = {PATIENCE_SECONDS};
  setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
  return connect(descriptor, &address.any, address.length) ? errno : 0;
}

static int read_all(int descriptor, hd_buffer *reply) {
  while (reply->length < LONGEST_REPLY) {
    ssize_t count = read(descriptor, hd_buffer_reserve(reply, READ_BYTES), READ_BYTES);
    if (count <= 0) return count ? errno : 0;
    reply->length += (size_t)count;
  }
  return EMSGSIZE;
}

static int exchange(const char *path, const hd_buffer *request, hd_buffer *reply) {
  int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (descriptor < 0) return errno;
  int error = dial(descriptor, path);
  if (!error && send(descriptor, request->bytes, request->length, MSG_NOSIGNAL) < 0) error = errno;
  if (!error) error = read_all(descriptor, reply);
  close(descriptor);
  return error == EAGAIN ? ETIMEDOUT : error;
}

static const char *hint_for(int error) {
  if (error == EACCES) return "; only the user that runs the daemon may look";
  bool is_absent = error == ENOENT || error == ECONNREFUSED;
  return is_absent ? "; is `heddle serve --admin` running there?" : "";
}

// Takes over `request`, which so far ends with the target. Whatever else may listen at the path
// would not send this header, and its bytes must not reach the terminal.
static bool ask(const char *path, hd_buffer *request, hd_buffer *text) {
  hd_buffer reply = {0};
  hd_buffer_print(request, " HTTP/1.1\r\nHost: heddle\r\nConnection: close\r\n\r\n");
  int error = exchange(path, request, &reply);
  const char *head = hd_buffer_text(&reply);
  const char *body = strstr(head, "\r\nServer: heddle-daemon\r\n\r\n");
  text->length = 0;
  if (error)
    hd_buffer_format(text, "cannot ask %s: %s%s\n", path, strerror(error), hint_for(error));
  else if (!body)
    hd_buffer_format(text, "%s did not answer as an admin socket does\n", path);
  else
    hd_buffer_print(text, strstr(body, "\r\n\r\n") + strlen("\r\n\r\n"));
  bool is_answered = !error && body && !strncmp(head, "HTTP/1.1 200", strlen("HTTP/1.1 200"));
  hd_buffer_free(&reply);
  hd_buffer_free(request);
  return is_answered;
}

bool hd_ask_for_table(const char *path, hd_census_terms terms, hd_buffer *text) {
  hd_buffer request = {0};
  hd_buffer_format(&request, "GET /v1/processes?sort=%s&reverse=%d&rows=%u",
                   hd_order_name(terms.order), terms.is_reversed, terms.rows);
  return ask(path, &request, text);
}

bool hd_ask_for_stack(const char *path, const char *id, hd_buffer *text) {
  hd_buffer request = {0};
  hd_buffer_format(&request, "GET /v1/stack?id=%s", id);
  return ask(path, &request, text);
}
