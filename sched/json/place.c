#include "sched/json/place.h"

#include "sched/json/json.h"

#include <jansson.h>

typedef struct {
  size_t path_length; // of the array or object itself
  size_t index;
  bool is_object, awaits_key;
} level;

// Stands at one token, with the path of the value that starts there or was last passed.
typedef struct {
  hd_bytes text;
  size_t start, end;
  hd_buffer path;
  level *levels;
  size_t depth;
} cursor;

static bool is_one_of(char byte, const char *set) { return byte && strchr(set, byte); }

static size_t end_of_token(hd_bytes text, size_t at) {
  if (at == text.length) return at;
  char first = text.bytes[at++];
  if (first == '"') {
    while (at < text.length && text.bytes[at] != '"') at += 1 + (text.bytes[at] == '\\');
    return at < text.length ? at + 1 : text.length;
  }
  if (is_one_of(first, "[]{},:")) return at;
  while (at < text.length && !is_one_of(text.bytes[at], "[]{},:\" \t\r\n")) at++;
  return at;
}

static void find_token(cursor *c) {
  c->start = c->end;
  while (c->start < c->text.length && is_one_of(c->text.bytes[c->start], " \t\r\n")) c->start++;
  c->end = end_of_token(c->text, c->start);
}

static cursor cursor_new(hd_bytes text) {
  cursor c = {text, .levels = hd_memory_allocate(HD_JSON_MAX_DEPTH * sizeof *c.levels)};
  hd_buffer_put(&c.path, '$');
  find_token(&c);
  return c;
}

static bool is_at_end(const cursor *c) { return c->start == c->text.length; }

static bool is_at_value(const cursor *c) {
  return !is_one_of(c->text.bytes[c->start], "]},:") &&
         !(c->depth && c->levels[c->depth - 1].awaits_key);
}

static void begin_item(cursor *c, level *top) {
  c->path.length = top->path_length;
  top->awaits_key = top->is_object;
  if (!top->is_object) hd_json_print_step(&c->path, &(hd_json_path){.position = top->index++});
}

static void pass_key(cursor *c, level *top) {
  top->awaits_key = false;
  json_t *key = json_loadb(c->text.bytes + c->start, c->end - c->start,
                           JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
  if (json_is_string(key))
    hd_json_print_step(&c->path, &(hd_json_path){.key = json_string_value(key),
                                                 .position = json_string_length(key)});
  json_decref(key);
}

static void advance(cursor *c) {
  char first = c->text.bytes[c->start];
  level *top = c->depth ? &c->levels[c->depth - 1] : NULL;
  if ((first == '[' || first == '{') && c->depth < HD_JSON_MAX_DEPTH) {
    c->levels[c->depth] = (level){c->path.length, .is_object = first == '{'};
    begin_item(c, &c->levels[c->depth++]);
  } else if (top && first == ',') {
    begin_item(c, top);
  } else if (top && (first == ']' || first == '}')) {
    c->path.length = top->path_length;
    c->depth--;
  } else if (top && top->awaits_key) {
    pass_key(c, top);
  }
  find_token(c);
}

static hd_json_place finish(cursor *c) {
  free(c->levels);
  return (hd_json_place){c->start, c->path};
}

hd_json_place hd_json_place_of_fault(hd_bytes text, size_t consumed) {
  cursor c = cursor_new(text);
  while (!is_at_end(&c) && c.end < consumed) advance(&c);
  return finish(&c);
}

static bool is_at_path(const cursor *c, const hd_buffer *path) {
  return c->path.length == path->length && is_at_value(c) &&
         memcmp(c->path.bytes, path->bytes, path->length) == 0;
}

size_t hd_json_offset_of_path(hd_bytes text, const hd_buffer *path) {
  cursor c = cursor_new(text);
  while (!is_at_end(&c) && !is_at_path(&c, path)) advance(&c);
  hd_json_place place = finish(&c);
  hd_buffer_free(&place.path);
  return place.offset;
}

static bool is_at_underflow(const cursor *c) {
  const char *token = c->text.bytes + c->start;
  if (!is_one_of(*token, "-0123456789")) return false;
  return is_one_of(token[strspn(token, "-0.")], "123456789") && strtod(token, NULL) == 0;
}

// It takes an exponent or a run of zeros to come near enough to zero, and few texts have either.
static bool may_underflow(hd_bytes text) {
  return strstr(text.bytes, "e-") || strstr(text.bytes, "E-") || strstr(text.bytes, ".00000000");
}

bool hd_json_find_underflow(hd_bytes text, hd_json_place *place) {
  if (!may_underflow(text)) return false;
  cursor c = cursor_new(text);
  while (!is_at_end(&c) && !is_at_underflow(&c)) advance(&c);
  bool is_found = !is_at_end(&c);
  *place = finish(&c);
  if (!is_found) hd_buffer_free(&place->path);
  return is_found;
}
