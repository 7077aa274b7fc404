#include "sched/json/json.h"

#include <ctype.h>
#include <pthread.h>
#include <utf8proc.h>

static hd_symbol tags[HD_JSON_ORDINARY];

static void name_tags(void) {
  static const char *const names[HD_JSON_ORDINARY] = {"Nothing",    "Just",      "JsonNull",
                                                      "JsonBool",   "JsonInt",   "JsonFloat",
                                                      "JsonString", "JsonArray", "JsonObject"};
  for (size_t i = 0; i < HD_COUNT(tags); i++) tags[i] = hd_symbol_of(names[i]);
}

const hd_symbol *hd_json_tags(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, name_tags);
  return tags;
}

hd_json_tag hd_json_tag_of(hd_symbol tag) {
  const hd_symbol *known = hd_json_tags();
  hd_json_tag found = 0;
  while (found < HD_JSON_ORDINARY && known[found] != tag) found++;
  return found;
}

static void escape(hd_buffer *out, uint8_t byte) {
  static const char escaped[] = "\"\\\n\r\t";
  const char *found = memchr(escaped, byte, sizeof escaped - 1);
  if (found)
    hd_buffer_append(out, (char[]){'\\', "\"\\nrt"[found - escaped]}, 2);
  else
    hd_buffer_format(out, "\\u%04x", byte);
}

bool hd_json_quote(hd_buffer *out, const char *bytes, size_t length) {
  const uint8_t *start = (const uint8_t *)bytes, *at = start, *end = start + length;
  hd_buffer_put(out, '"');
  while (at < end) {
    if (*at > INT8_MAX) {
      int32_t code;
      utf8proc_ssize_t size = utf8proc_iterate(at, end - at, &code);
      if (size < 0) return false;
      at += size;
    } else if (*at < ' ' || *at == '"' || *at == '\\') {
      hd_buffer_append(out, start, at - start);
      escape(out, *at);
      start = ++at;
    } else {
      at++;
    }
  }
  hd_buffer_append(out, start, end - start);
  hd_buffer_put(out, '"');
  return true;
}

static bool is_name(const char *key, size_t length) {
  for (size_t i = 0; i < length; i++)
    if (!isascii(key[i]) || (!isalnum(key[i]) && key[i] != '_')) return false;
  return length;
}

void hd_json_print_step(hd_buffer *out, const hd_json_path *step) {
  if (!step->key) {
    hd_buffer_format(out, "[%zu]", step->position);
  } else if (is_name(step->key, step->position)) {
    hd_buffer_put(out, '.');
    hd_buffer_append(out, step->key, step->position);
  } else {
    hd_buffer_put(out, '[');
    if (!hd_json_quote(out, step->key, step->position)) hd_buffer_print(out, "...\"");
    hd_buffer_put(out, ']');
  }
}

void hd_json_print_path(hd_buffer *out, const hd_json_path *path) {
  if (!path->parent) {
    hd_buffer_put(out, '$');
    return;
  }
  hd_json_print_path(out, path->parent);
  hd_json_print_step(out, path);
}

static size_t start_of_character(const char *text, size_t at) {
  while (at && ((uint8_t)text[at] & 0xC0) == 0x80) at--;
  return at;
}

const char *hd_json_abridge(hd_buffer *text) {
  enum { KEPT = 60, LONGEST = 2 * KEPT + 10 };
  if (text->length > LONGEST) {
    size_t head = start_of_character(text->bytes, KEPT);
    size_t tail = start_of_character(text->bytes, text->length - KEPT);
    memset(text->bytes + head, '.', 3);
    memmove(text->bytes + head + 3, text->bytes + tail, text->length - tail);
    text->length -= tail - head - 3;
  }
  return hd_buffer_text(text);
}
