// JSON: the primitives behind lang/std/Json.hd, and what the files of this folder share.
// docs/json.md says how each type is written. All of it is for the thread that runs the machine.
#pragma once

#include "runtime/buffer.h"
#include "runtime/primitive.h"

// The depth is Jansson's own limit. It counts every value, and bounds each recursion here.
enum { HD_JSON_MAX_BYTES = 64 << 20, HD_JSON_MAX_DEPTH = 2048 };

extern const hd_primitive hd_json_read_primitives[], hd_json_write_primitives[];

// The tags that are not written by name, if their payloads are of the right kind.
typedef enum hd_json_tag {
  HD_JSON_NOTHING,
  HD_JSON_JUST,
  HD_JSON_NULL,
  HD_JSON_BOOL,
  HD_JSON_INT,
  HD_JSON_FLOAT,
  HD_JSON_STRING,
  HD_JSON_ARRAY,
  HD_JSON_OBJECT,
  HD_JSON_ORDINARY,
} hd_json_tag;

const hd_symbol *hd_json_tags(void); // by hd_json_tag
hd_json_tag hd_json_tag_of(hd_symbol tag);

// In quotes, with escapes. Gives false if the bytes are not UTF-8.
bool hd_json_quote(hd_buffer *out, const char *bytes, size_t length);

// Where a value is in a text. A walk keeps these in its own frames, so a path costs next to nothing
// until there is something to report.
typedef struct hd_json_path {
  const struct hd_json_path *parent; // NULL for the whole text
  uint32_t depth;                    // 1 for the whole text
  const char *key;                   // NULL in an array
  size_t position;                   // the index, or the key's length
} hd_json_path;

#define HD_JSON_ROOT (&(const hd_json_path){.depth = 1})

static inline hd_json_path hd_json_at_index(const hd_json_path *parent, size_t index) {
  return (hd_json_path){parent, parent->depth + 1, NULL, index};
}
static inline hd_json_path hd_json_at_key(const hd_json_path *parent, const char *key,
                                          size_t length) {
  return (hd_json_path){parent, parent->depth + 1, key, length};
}
static inline hd_json_path hd_json_at_label(const hd_json_path *parent, hd_symbol label) {
  return hd_json_at_key(parent, hd_symbol_text(label), hd_symbol_length(label));
}

void hd_json_print_step(hd_buffer *out, const hd_json_path *step); // `.name`, `["a b"]` or `[3]`
void hd_json_print_path(hd_buffer *out, const hd_json_path *path); // `$.items[3].name`
// Cuts the middle out of a path or a value that is too long for a message.
const char *hd_json_abridge(hd_buffer *text);
