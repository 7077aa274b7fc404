#include "services/http/message.h"

#include <string.h>
#include <strings.h>

// What a callback gives.
enum { GO_ON = 0, SKIP_BODY = 1, STOP = -1 };

static hd_http_message *message_of(llhttp_t *parser) {
  return HD_CONTAINER(parser, hd_http_message, parser);
}

static int refuse(hd_http_message *message, int status, const char *fault) {
  message->stage = HD_HTTP_REFUSED;
  message->status = status;
  message->fault = fault;
  return STOP;
}

// Looks over the bytes up to `end`, none of which is the body's. llhttp lets a folded header pass,
// and in some places a line feed alone; a proxy in front may have read either in another way.
static int check_framing(hd_http_message *message, const char *end) {
  char last = message->last_framing;
  for (const char *at = message->checked; at < end; last = *at++) {
    if (++message->framing_bytes > message->head_limit)
      return refuse(message, 431, "the head is larger than the limit");
    if ((*at == '\n') != (last == '\r')) return refuse(message, 400, "a line does not end in CRLF");
    if (last == '\n' && (*at == ' ' || *at == '\t'))
      return refuse(message, 400, "a header is folded over two lines");
  }
  message->last_framing = last;
  message->checked = end;
  return GO_ON;
}

// The head

static int on_begin(llhttp_t *parser) {
  message_of(parser)->stage = HD_HTTP_IN_HEAD;
  return GO_ON;
}

static int on_text(llhttp_t *parser, const char *text, size_t length) {
  hd_http_message *message = message_of(parser);
  if (check_framing(message, text + length)) return STOP;
  if (message->stage == HD_HTTP_IN_HEAD) hd_buffer_append(&message->head, text, length);
  return GO_ON;
}

static int on_target_end(llhttp_t *parser) {
  hd_http_message *message = message_of(parser);
  hd_buffer_put(&message->head, '\0');
  message->name_at = message->head.length;
  return GO_ON;
}

static int on_name_end(llhttp_t *parser) {
  hd_http_message *message = message_of(parser);
  if (message->stage != HD_HTTP_IN_HEAD) return GO_ON;
  hd_buffer *head = &message->head;
  for (char *at = head->bytes + message->name_at; at < head->bytes + head->length; at++)
    if (*at >= 'A' && *at <= 'Z') *at += 'a' - 'A';
  hd_buffer_put(head, '\0');
  message->value_at = head->length;
  return GO_ON;
}

static int note_header(hd_http_message *message, const char *name, const char *value) {
  if (!*name) return refuse(message, 400, "a header has no name");
  if (!strcmp(name, "host")) {
    message->hosts++;
  } else if (!strcmp(name, "transfer-encoding")) {
    if (message->encodings++ || strcasecmp(value, "chunked") != 0)
      return refuse(message, 400, "the only Transfer-Encoding is one `chunked`");
  } else if (!strcmp(name, "expect") && message->kind == HD_HTTP_REQUEST) {
    if (strcasecmp(value, "100-continue") != 0)
      return refuse(message, 417, "the only expectation that can be met is 100-continue");
    message->expects_continue = true;
  }
  return GO_ON;
}

static bool is_blank(char byte) { return byte == ' ' || byte == '\t'; }

static int on_value_end(llhttp_t *parser) {
  hd_http_message *message = message_of(parser);
  if (message->stage != HD_HTTP_IN_HEAD) return GO_ON;
  hd_buffer *head = &message->head;
  while (head->length > message->value_at && is_blank(head->bytes[head->length - 1]))
    head->length--;
  hd_buffer_put(head, '\0');
  const char *name = head->bytes + message->name_at;
  message->name_at = head->length;
  return note_header(message, name, head->bytes + message->value_at);
}

static bool is_length_ambiguous(const hd_http_message *message) {
  unsigned flags = message->parser.flags;
  return message->encodings &&
         (message->is_old || !(flags & F_CHUNKED) || (flags & F_CONTENT_LENGTH));
}

static bool has_no_body(const hd_http_message *message) {
  int status = message->status;
  return message->kind == HD_HTTP_REPLY_TO_HEAD ||
         (message->kind == HD_HTTP_REPLY && (status < 200 || status == 204 || status == 304));
}

// A length is judged when it is announced, so that the peer need not send what would be refused.
static int check_size(hd_http_message *message, uint64_t more) {
  if (more <= message->body_limit - message->body_bytes) return GO_ON;
  return refuse(message, 413, "the body is larger than the limit");
}

static int on_head_end(llhttp_t *parser) {
  hd_http_message *message = message_of(parser);
  message->stage = HD_HTTP_IN_BODY;
  message->status = parser->status_code;
  message->is_old = parser->http_minor == 0;
  message->expects_continue &= !message->is_old;
  if (message->kind == HD_HTTP_REQUEST) message->method = llhttp_method_name(parser->method);
  if (parser->http_major != 1)
    return refuse(message, parser->http_major ? 505 : 400, "the version is not HTTP/1.1 or 1.0");
  if (is_length_ambiguous(message)) return refuse(message, 400, "the body's length is ambiguous");
  if (message->method && message->hosts != 1 && (message->hosts || !message->is_old))
    return refuse(message, 400, "a request must have one Host header");
  if (has_no_body(message)) parser->flags |= F_SKIPBODY;
  message->keeps_alive = llhttp_should_keep_alive(parser);
  return has_no_body(message) ? SKIP_BODY : check_size(message, parser->content_length);
}

// The body

static int on_chunk(llhttp_t *parser) {
  return check_size(message_of(parser), parser->content_length);
}

static int on_body(llhttp_t *parser, const char *bytes, size_t length) {
  hd_http_message *message = message_of(parser);
  if (!length) return GO_ON;
  if (check_framing(message, bytes) || check_size(message, length)) return STOP;
  hd_buffer_append(&message->body, bytes, length);
  message->body_bytes += length;
  message->checked = bytes + length;
  message->framing_bytes = 0;
  message->last_framing = '\0';
  return GO_ON;
}

static int on_end(llhttp_t *parser) {
  message_of(parser)->stage = HD_HTTP_WHOLE;
  return HPE_PAUSED;
}

void hd_http_message_init(hd_http_message *message, hd_http_kind kind, size_t head_limit,
                          size_t body_limit) {
  static const llhttp_settings_t settings = {
      .on_message_begin = on_begin,
      .on_url = on_text,
      .on_url_complete = on_target_end,
      .on_header_field = on_text,
      .on_header_field_complete = on_name_end,
      .on_header_value = on_text,
      .on_header_value_complete = on_value_end,
      .on_headers_complete = on_head_end,
      .on_chunk_header = on_chunk,
      .on_body = on_body,
      .on_message_complete = on_end,
  };
  *message = (hd_http_message){.kind = kind, .head_limit = head_limit, .body_limit = body_limit};
  llhttp_init(&message->parser, kind == HD_HTTP_REQUEST ? HTTP_REQUEST : HTTP_RESPONSE, &settings);
  if (kind != HD_HTTP_REQUEST) on_target_end(&message->parser);
}

void hd_http_message_free(hd_http_message *message) {
  hd_buffer_free(&message->head);
  hd_buffer_free(&message->body);
}

size_t hd_http_message_feed(hd_http_message *message, const char *bytes, size_t length) {
  if (!length || hd_http_message_is_over(message)) return 0;
  message->checked = bytes;
  llhttp_errno_t error = llhttp_execute(&message->parser, bytes, length);
  if (message->stage == HD_HTTP_REFUSED) return length;
  const char *end = error ? llhttp_get_error_pos(&message->parser) : bytes + length;
  if (!check_framing(message, end) && error && error != HPE_PAUSED)
    refuse(message, 400, llhttp_get_error_reason(&message->parser));
  return (size_t)(end - bytes);
}

void hd_http_message_end(hd_http_message *message) {
  if (message->stage == HD_HTTP_UNBEGUN || hd_http_message_is_over(message)) return;
  if (message->stage == HD_HTTP_IN_BODY && llhttp_message_needs_eof(&message->parser))
    message->stage = HD_HTTP_WHOLE;
  else
    refuse(message, 400, "it was cut short");
}
