#include "services/daemon/desk.h"

#include "sched/io/address.h"
#include "sched/io/net.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

enum { LONGEST_REQUEST = 8 << 10, MOST_VISITS = 64, PATIENCE_MILLISECONDS = 10000 };

struct hd_visit {
  hd_link link;
  hd_desk *desk;
  hd_socket socket;
  uv_timer_t deadline;
  uv_write_t write;
  int open_handles;
  bool is_handled; // the handler has it, and it must last until the answer
  bool wants_body;
  hd_buffer reply;
  size_t length;
  char request[LONGEST_REQUEST + 1];
};

static hd_visit *visit_at(hd_link *link) { return HD_CONTAINER(link, hd_visit, link); }

static void on_closed(uv_handle_t *handle) {
  hd_visit *visit = handle->data;
  if (--visit->open_handles) return;
  hd_buffer_free(&visit->reply);
  free(visit);
}

static void end_visit(hd_visit *visit) {
  if (uv_is_closing(&visit->socket.handle)) return;
  hd_list_remove(&visit->desk->visits, &visit->link);
  visit->desk->visit_count--;
  uv_close(&visit->socket.handle, on_closed);
  uv_close((uv_handle_t *)&visit->deadline, on_closed);
}

// Answers

static void on_late_reader(uv_timer_t *deadline) { end_visit(deadline->data); }

static void on_written(uv_write_t *write, int status) {
  (void)status;
  end_visit(HD_CONTAINER(write, hd_visit, write));
}

static const char *reason_for(int status) {
  switch (status) {
  case 200: return "OK";
  case 400: return "Bad Request";
  case 404: return "Not Found";
  case 405: return "Method Not Allowed\r\nAllow: GET, HEAD";
  case 408: return "Request Timeout";
  case 431: return "Request Header Fields Too Large";
  default: return "Service Unavailable";
  }
}

void hd_visit_answer(hd_visit *visit, int status, const char *type, hd_buffer *body) {
  hd_buffer *reply = &visit->reply;
  visit->is_handled = false;
  uv_read_stop(&visit->socket.stream);
  hd_buffer_format(reply,
                   "HTTP/1.1 %d %s\r\nContent-Type: %s\r\nContent-Length: %zu\r\n"
                   "Connection: close\r\nServer: heddle-daemon\r\n\r\n",
                   status, reason_for(status), type, body->length);
  if (visit->wants_body) hd_buffer_append(reply, hd_buffer_text(body), body->length);
  hd_buffer_free(body);
  uv_timer_start(&visit->deadline, on_late_reader, PATIENCE_MILLISECONDS, 0);
  uv_buf_t bytes = {reply->bytes, reply->length};
  if (uv_write(&visit->write, &visit->socket.stream, &bytes, 1, on_written)) end_visit(visit);
}

void hd_visit_say(hd_visit *visit, int status, const char *format, ...) {
  hd_buffer line = {0};
  va_list arguments;
  va_start(arguments, format);
  hd_buffer_vformat(&line, format, arguments);
  va_end(arguments);
  hd_buffer_put(&line, '\n');
  hd_visit_answer(visit, status, "text/plain; charset=utf-8", &line);
}

// Requests. No header matters, since no body is read and no connection is used twice.

static void dispatch(hd_visit *visit) {
  char *rest = visit->request;
  const char *method = strsep(&rest, " ");
  char *target = strsep(&rest, " ");
  if (!rest || target[0] != '/' || strncmp(rest, "HTTP/1.", strlen("HTTP/1.")) != 0) {
    hd_visit_say(visit, 400, "this is not an HTTP/1 request");
    return;
  }
  visit->wants_body = strcmp(method, "HEAD") != 0;
  if (visit->wants_body && strcmp(method, "GET") != 0) {
    hd_visit_say(visit, 405, "only GET and HEAD are served here");
    return;
  }
  uv_read_stop(&visit->socket.stream);
  uv_timer_stop(&visit->deadline);
  visit->is_handled = true;
  const char *path = strsep(&target, "?");
  visit->desk->handler(visit->desk->context, visit, path, target ? target : "");
}

static void find_room(uv_handle_t *handle, size_t suggested, uv_buf_t *room) {
  (void)suggested;
  hd_visit *visit = handle->data;
  *room = (uv_buf_t){visit->request + visit->length, LONGEST_REQUEST - visit->length};
}

static bool holds(const hd_visit *visit, const char *text) {
  return memmem(visit->request, visit->length, text, strlen(text)) != NULL;
}

static void on_read(uv_stream_t *stream, ssize_t count, const uv_buf_t *room) {
  (void)room;
  hd_visit *visit = stream->data;
  if (count > 0) visit->length += (size_t)count;
  if (count < 0)
    end_visit(visit);
  else if (holds(visit, "\n\r\n") || holds(visit, "\n\n"))
    dispatch(visit);
  else if (visit->length == LONGEST_REQUEST)
    hd_visit_say(visit, 431, "a request may have %d bytes", LONGEST_REQUEST);
}

static void on_late_writer(uv_timer_t *deadline) {
  hd_visit_say(deadline->data, 408, "the request did not come in time");
}

// Listening

// The oldest goes, so that clients which say nothing cannot keep a health check out.
static void make_room(hd_desk *desk) {
  hd_link *link = desk->visits.first;
  while (visit_at(link)->is_handled) link = link->next; // the newest is not
  end_visit(visit_at(link));
}

static void open_socket(hd_socket *socket, uv_loop_t *loop, const hd_claim *claim) {
  if (claim->file)
    uv_pipe_init(loop, &socket->pipe, false);
  else
    uv_tcp_init(loop, &socket->tcp);
}

static void on_connection(uv_stream_t *listener, int status) {
  if (status) return;
  hd_desk *desk = HD_CONTAINER(listener, hd_desk, listener);
  hd_visit *visit = hd_memory_zeroed(1, sizeof *visit);
  open_socket(&visit->socket, listener->loop, desk->claim);
  uv_timer_init(listener->loop, &visit->deadline);
  visit->socket.handle.data = visit->deadline.data = visit;
  visit->desk = desk;
  visit->open_handles = 2;
  visit->wants_body = true;
  hd_list_append(&desk->visits, &visit->link);
  desk->visit_count++;
  uv_timer_start(&visit->deadline, on_late_writer, PATIENCE_MILLISECONDS, 0);
  if (uv_accept(listener, &visit->socket.stream) ||
      uv_read_start(&visit->socket.stream, find_room, on_read))
    end_visit(visit);
  if (desk->visit_count > MOST_VISITS) make_room(desk);
}

// libuv closes the descriptor that it is given, and so does the claim.
static const char *open_at(hd_desk *desk, uv_loop_t *loop, const char *address) {
  int error = hd_net_claim(NULL, address, &desk->claim);
  if (error) return strerror(error);
  open_socket(&desk->listener, loop, desk->claim);
  int descriptor = fcntl(desk->claim->descriptor, F_DUPFD_CLOEXEC, 0);
  if (descriptor < 0) return strerror(errno);
  error = desk->claim->file ? uv_pipe_open(&desk->listener.pipe, descriptor)
                            : uv_tcp_open(&desk->listener.tcp, descriptor);
  if (!error) error = uv_listen(&desk->listener.stream, SOMAXCONN, on_connection);
  return error ? uv_strerror(error) : NULL;
}

// As Net.listen chooses: a name stands for its first IPv4 address, if it has one.
static const char *resolve(const char *host, const char *port, hd_address *address) {
  struct addrinfo *found;
  int error = getaddrinfo(host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
  if (error) return gai_strerror(error);
  const struct addrinfo *chosen = found;
  while (chosen->ai_next && chosen->ai_family != AF_INET) chosen = chosen->ai_next;
  if (chosen->ai_family != AF_INET) chosen = found;
  memcpy(&address->any, chosen->ai_addr, chosen->ai_addrlen);
  freeaddrinfo(found);
  return NULL;
}

static const char *open_on_host(hd_desk *desk, uv_loop_t *loop, const char *host,
                                const char *port) {
  hd_address address = HD_BLANK_ADDRESS;
  const char *objection = resolve(host, port, &address);
  return objection ? objection : open_at(desk, loop, hd_address_print(&address).bytes);
}

const char *hd_desk_open_tcp(hd_desk *desk, uv_loop_t *loop, const char *host_and_port) {
  const char *colon = strrchr(host_and_port, ':');
  int brackets = host_and_port[0] == '[';
  char host[NI_MAXHOST];
  snprintf(host, sizeof host, "%.*s", (int)(colon - host_and_port) - 2 * brackets,
           host_and_port + brackets);
  const char *objection = open_on_host(desk, loop, *host ? host : "::", colon + 1);
  bool may_lack_ip6 = objection && !*host && !desk->claim;
  return may_lack_ip6 ? open_on_host(desk, loop, "0.0.0.0", colon + 1) : objection;
}

const char *hd_desk_open_private(hd_desk *desk, uv_loop_t *loop, const char *path) {
  hd_buffer address = {0};
  hd_buffer_format(&address, "unix:%s", path);
  mode_t usual = umask(S_IXUSR | S_IRWXG | S_IRWXO);
  const char *objection = open_at(desk, loop, hd_buffer_text(&address));
  umask(usual);
  hd_buffer_free(&address);
  return objection;
}

void hd_desk_close(hd_desk *desk) {
  if (!desk->claim) return;
  while (desk->visits.first) end_visit(visit_at(desk->visits.first));
  uv_close(&desk->listener.handle, NULL);
  hd_claim_release(desk->claim);
  desk->claim = NULL;
}
