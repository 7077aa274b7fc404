#include "services/http/values.h"

#include "runtime/primitives/tables.h"

#include <strings.h>

// Escapes

// A path keeps %2F and %25, so that its slashes are the client's own and it can still be split.
typedef enum { IN_PATH, IN_SEGMENT, IN_QUERY } context;

static int hex_digit(char digit) {
  if (digit >= '0' && digit <= '9') return digit - '0';
  digit |= 'a' - 'A';
  return digit >= 'a' && digit <= 'f' ? digit - 'a' + 10 : -1;
}

// The byte that the escape at this index stands for, or -1 if there is none.
static int escape_at(hd_bytes text, size_t at) {
  if (text.bytes[at] != '%' || text.length - at < 3) return -1;
  int high = hex_digit(text.bytes[at + 1]);
  int low = hex_digit(text.bytes[at + 2]);
  return high < 0 || low < 0 ? -1 : high * 16 + low;
}

// Gives the length of the result, and writes it unless `out` is NULL.
static size_t unescape(hd_bytes text, context where, char *out) {
  size_t length = 0;
  for (size_t at = 0; at < text.length; at++, length++) {
    int byte = escape_at(text, at);
    if (byte < 0 || (where == IN_PATH && (byte == '/' || byte == '%')))
      byte = where == IN_QUERY && text.bytes[at] == '+' ? ' ' : (uint8_t)text.bytes[at];
    else
      at += 2;
    if (out) out[length] = (char)byte;
  }
  return length;
}

static hd_value unescaped(hd_heap *heap, hd_bytes text, context where) {
  char *bytes;
  hd_value string = hd_string_allocate(heap, unescape(text, where, NULL), &bytes);
  unescape(text, where, bytes);
  return string;
}

// Gives what comes before the first separator, and leaves in `text` what follows it.
static hd_bytes cut(hd_bytes *text, char separator) {
  const char *found = memchr(text->bytes, separator, text->length);
  hd_bytes before = {text->bytes, found ? (size_t)(found - text->bytes) : text->length};
  size_t passed = before.length + (found != NULL);
  *text = (hd_bytes){text->bytes + passed, text->length - passed};
  return before;
}

// Builds a list of pairs from its first to its last.
typedef struct {
  hd_value first;
  hd_value *end;
} pairs;

static void add_pair(hd_heap *heap, pairs *list, hd_value name, hd_value value) {
  *list->end = hd_cons_new(heap, hd_pair_new(heap, name, value), HD_NIL);
  list->end = &hd_fields(*list->end)[1];
}

static hd_value query_value(hd_heap *heap, hd_bytes query) {
  pairs list = {HD_NIL, &list.first};
  while (query.length) {
    hd_bytes value = cut(&query, '&');
    if (!value.length) continue;
    hd_bytes name = cut(&value, '=');
    add_pair(heap, &list, unescaped(heap, name, IN_QUERY), unescaped(heap, value, IN_QUERY));
  }
  return list.first;
}

// Messages

typedef struct {
  hd_bytes path, query;
} target;

static target target_of(const hd_http_message *message) {
  const char *text = message->head.bytes;
  const char *scheme_end = *text == '/' ? NULL : strstr(text, "://");
  if (scheme_end) text = scheme_end + 3 + strcspn(scheme_end + 3, "/?#");
  hd_bytes query = {text, strcspn(text, "#")};
  hd_bytes path = cut(&query, '?');
  return (target){path.length ? path : (hd_bytes){"/", 1}, query};
}

bool hd_http_has_sound_target(const hd_http_message *message) {
  hd_bytes path = target_of(message).path;
  if (*path.bytes != '/') return !strcmp(path.bytes, "*") && !strcmp(message->method, "OPTIONS");
  for (size_t at = 0; at < path.length; at++)
    if (path.bytes[at] == '%' && escape_at(path, at) <= 0) return false;
  return true;
}

// Passes over the string and its NUL.
static hd_value take_string(hd_heap *heap, const char **text) {
  size_t length = strlen(*text);
  *text += length + 1;
  return hd_string_new(heap, *text - length - 1, length);
}

static hd_value headers_value(hd_heap *heap, const hd_buffer *head) {
  pairs list = {HD_NIL, &list.first};
  for (const char *at = head->bytes + strlen(head->bytes) + 1; at < head->bytes + head->length;) {
    hd_value name = take_string(heap, &at);
    add_pair(heap, &list, name, take_string(heap, &at));
  }
  return list.first;
}

hd_value hd_http_request_value(hd_machine *machine, const hd_http_message *message) {
  hd_heap *heap = &machine->heap;
  target parts = target_of(message);
  hd_value fields[] = {hd_string_new(heap, message->method, strlen(message->method)),
                       unescaped(heap, parts.path, IN_PATH), query_value(heap, parts.query),
                       headers_value(heap, &message->head),
                       hd_string_new(heap, message->body.bytes, message->body.length)};
  return hd_record_new(heap, hd_shape_tuple(HD_COUNT(fields)), fields);
}

hd_value hd_http_reply_value(hd_machine *machine, const hd_http_message *message) {
  hd_heap *heap = &machine->heap;
  hd_value fields[] = {hd_int(message->status), headers_value(heap, &message->head),
                       hd_string_new(heap, message->body.bytes, message->body.length)};
  return hd_record_new(heap, hd_shape_tuple(HD_COUNT(fields)), fields);
}

enum { PAIR_BYTES = 12 * sizeof(hd_value) }; // a cell, a pair and two short strings

HD_PRIMITIVE(http_parse_query) {
  hd_bytes query = hd_string_of(arguments[0]);
  size_t parts = 1;
  for (size_t at = 0; at < query.length; at++) parts += query.bytes[at] == '&';
  if (!hd_machine_buy(machine, query.length + parts * PAIR_BYTES)) return HD_SUSPEND;
  return query_value(&machine->heap, query);
}

HD_PRIMITIVE(http_unescape) {
  hd_bytes text = hd_string_of(arguments[0]);
  hd_machine_charge(machine, text.length);
  return unescaped(&machine->heap, text, IN_SEGMENT);
}

HD_PRIMITIVE(http_is_named) {
  hd_bytes left = hd_string_of(arguments[0]);
  hd_bytes right = hd_string_of(arguments[1]);
  return hd_bool(left.length == right.length && !strcasecmp(left.bytes, right.bytes));
}

const hd_primitive hd_http_value_primitives[] = {
    {"httpParseQuery", "(String) -> [(String, String)]", 1, HD_MAY_FAIL, http_parse_query,
     "The names and values of a query, decoded."},
    {"httpUnescape", "(String) -> String", 1, HD_PURE, http_unescape,
     "With each %HH replaced by its byte."},
    {"httpIsNamed", "(String, String) -> Bool", 2, HD_PURE, http_is_named,
     "Whether two names of headers differ only by case."},
    {0},
};
