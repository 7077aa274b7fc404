// Values as JSON. Values describe themselves, so this needs no schema. It writes the text directly:
// Jansson would need a second copy of the value, and prints 0.1 as 0.10000000000000001.
#include "runtime/contents.h"
#include "runtime/primitives/tables.h"
#include "runtime/show.h"
#include "sched/json/json.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <utf8proc.h>

// A function that gives false has made the machine fail, or stop as exhausted.
typedef struct {
  hd_machine *machine;
  hd_buffer out;
  bool is_indented;
} writer;

static bool write_value(writer *w, hd_value value, const hd_json_path *path);

static bool refuse(writer *w, const hd_json_path *path, const char *why) {
  hd_buffer where = {0};
  hd_json_print_path(&where, path);
  hd_machine_fail(w->machine, "json", "cannot write JSON at %s: %s", hd_json_abridge(&where), why);
  hd_buffer_free(&where);
  return false;
}

// Scalars

static bool write_word(writer *w, const char *word) {
  hd_buffer_print(&w->out, word);
  return true;
}

static bool write_text(writer *w, hd_bytes text, const hd_json_path *path) {
  return hd_json_quote(&w->out, text.bytes, text.length) ||
         refuse(w, path, "a string is not UTF-8");
}

static bool write_int(writer *w, int64_t number) {
  char digits[HD_INT_DIGITS];
  char *start = hd_show_digits(digits + sizeof digits, number);
  hd_buffer_append(&w->out, start, digits + sizeof digits - start);
  return true;
}

// With no more digits than it takes to read back the same number.
static bool write_float(writer *w, double number, const hd_json_path *path) {
  if (!isfinite(number))
    return refuse(w, path, isnan(number) ? "a Float is not a number" : "a Float is infinite");
  char text[32];
  for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
    (void)snprintf(text, sizeof text, "%.*g", digits, number);
    if (strtod(text, NULL) == number) break;
  }
  hd_buffer_print(&w->out, text);
  return write_word(w, strpbrk(text, ".e") ? "" : ".0");
}

static bool write_immediate(writer *w, hd_value value, const hd_json_path *path) {
  if (hd_is_int(value)) return write_int(w, hd_int_of(value));
  if (hd_is_bool(value)) return write_word(w, value == HD_TRUE ? "true" : "false");
  if (!hd_is_char(value)) return write_word(w, value == HD_NIL ? "[]" : "{}");
  uint8_t bytes[4];
  size_t length = utf8proc_encode_char(hd_char_of(value), bytes);
  return write_text(w, (hd_bytes){(const char *)bytes, length}, path);
}

// Arrays and objects

static void break_line(writer *w, uint32_t depth) {
  if (w->is_indented) hd_buffer_format(&w->out, "\n%*s", 2 * (int)(depth - 1), "");
}

static bool write_item(writer *w, size_t index, hd_value value, hd_json_path path) {
  if (path.depth > HD_JSON_MAX_DEPTH) return refuse(w, &path, "it nests over 2048 levels deep");
  // A value with shared parts may be far longer as text than it is in memory.
  if (!hd_machine_afford(w->machine, w->out.length)) return false;
  if (index) hd_buffer_put(&w->out, ',');
  break_line(w, path.depth);
  if (path.key) {
    if (!write_text(w, (hd_bytes){path.key, path.position}, &path)) return false;
    hd_buffer_append(&w->out, ": ", 1 + w->is_indented);
  }
  return write_value(w, value, &path);
}

static bool write_end(writer *w, char bracket, size_t count, const hd_json_path *path) {
  if (count) break_line(w, path->depth);
  hd_buffer_put(&w->out, bracket);
  return true;
}

static hd_json_path at_string(const hd_json_path *parent, hd_value key) {
  return hd_json_at_key(parent, hd_string_of(key).bytes, hd_string_of(key).length);
}

static bool write_array(writer *w, const hd_value *items, size_t count, const hd_json_path *path) {
  hd_buffer_put(&w->out, '[');
  for (size_t i = 0; i < count; i++)
    if (!write_item(w, i, items[i], hd_json_at_index(path, i))) return false;
  return write_end(w, ']', count, path);
}

static bool write_list(writer *w, hd_value list, const hd_json_path *path) {
  size_t count = 0;
  hd_buffer_put(&w->out, '[');
  for (; list != HD_NIL; list = hd_tail(list), count++)
    if (!write_item(w, count, hd_head(list), hd_json_at_index(path, count))) return false;
  return write_end(w, ']', count, path);
}

static bool write_record(writer *w, hd_value record, const hd_json_path *path) {
  const hd_shape *shape = hd_record_shape(record);
  if (shape->is_tuple) return write_array(w, hd_fields(record), shape->count, path);
  hd_buffer_put(&w->out, '{');
  for (uint32_t i = 0; i < shape->count; i++)
    if (!write_item(w, i, hd_fields(record)[i], hd_json_at_label(path, shape->labels[i])))
      return false;
  return write_end(w, '}', shape->count, path);
}

static bool write_members(writer *w, hd_value pairs, const hd_json_path *path) {
  size_t count = 0;
  hd_buffer_put(&w->out, '{');
  for (; pairs != HD_NIL; pairs = hd_tail(pairs), count++) {
    const hd_value *pair = hd_fields(hd_head(pairs));
    if (!write_item(w, count, pair[1], at_string(path, pair[0]))) return false;
  }
  return write_end(w, '}', count, path);
}

static bool write_map(writer *w, hd_contents entries, const hd_json_path *path) {
  bool is_object = !entries.count || hd_is_string(entries.items[0]);
  hd_buffer_put(&w->out, is_object ? '{' : '[');
  for (size_t i = 0; i < entries.count / 2; i++) {
    hd_value key = entries.items[2 * i], value = entries.items[2 * i + 1];
    bool is_written = is_object ? write_item(w, i, value, at_string(path, key))
                                : write_item(w, i, hd_pair_new(&w->machine->heap, key, value),
                                             hd_json_at_index(path, i));
    if (!is_written) return false;
  }
  return write_end(w, is_object ? '}' : ']', entries.count, path);
}

static bool write_collection(writer *w, hd_value collection, const hd_json_path *path) {
  hd_contents contents = hd_contents_of(collection);
  bool is_map = hd_is_kind(collection, HD_KIND_SEALED) && hd_object_info(collection) == HD_SEAL_MAP;
  bool is_written =
      is_map ? write_map(w, contents, path) : write_array(w, contents.items, contents.count, path);
  free(contents.block);
  return is_written;
}

// Variants

static bool is_optional(hd_value value) {
  return (hd_is_kind(value, HD_KIND_VARIANT) || hd_is_kind(value, HD_KIND_FLAT_VARIANT)) &&
         (hd_variant_tag(value) == HD_SYMBOL_JUST || hd_variant_tag(value) == HD_SYMBOL_NOTHING);
}

static bool are_members(hd_value list) {
  if (!hd_is_kind(list, HD_KIND_CONS)) return list == HD_NIL;
  hd_value first = hd_head(list);
  return hd_is_kind(first, HD_KIND_RECORD) && hd_record_shape(first) == hd_shape_tuple(2) &&
         hd_is_string(hd_fields(first)[0]);
}

// sched/json/read.c asks the same of a schema.
static bool is_bare(hd_json_tag tag, hd_value payload) {
  switch (tag) {
  case HD_JSON_NOTHING:
  case HD_JSON_NULL: return payload == HD_UNIT;
  case HD_JSON_JUST: return !is_optional(payload);
  case HD_JSON_BOOL: return hd_is_bool(payload);
  case HD_JSON_INT: return hd_is_int(payload);
  case HD_JSON_FLOAT: return hd_is_kind(payload, HD_KIND_FLOAT);
  case HD_JSON_STRING: return hd_is_string(payload);
  case HD_JSON_ARRAY: return payload == HD_NIL || hd_is_kind(payload, HD_KIND_CONS);
  case HD_JSON_OBJECT: return are_members(payload);
  case HD_JSON_ORDINARY: break;
  }
  return false;
}

static bool write_variant(writer *w, hd_value variant, const hd_json_path *path) {
  hd_symbol name = hd_variant_tag(variant);
  hd_json_tag tag = hd_json_tag_of(name);
  hd_value payload = hd_variant_payload(&w->machine->heap, variant);
  if (is_bare(tag, payload)) {
    if (tag == HD_JSON_NOTHING || tag == HD_JSON_NULL) return write_word(w, "null");
    return tag == HD_JSON_OBJECT ? write_members(w, payload, path) : write_value(w, payload, path);
  }
  if (payload == HD_UNIT)
    return write_text(w, (hd_bytes){hd_symbol_text(name), hd_symbol_length(name)}, path);
  hd_buffer_put(&w->out, '{');
  return write_item(w, 0, payload, hd_json_at_label(path, name)) && write_end(w, '}', 1, path);
}

static bool refuse_handle(writer *w, hd_value handle, const hd_json_path *path) {
  char why[64];
  (void)snprintf(why, sizeof why, "a %s is not data", hd_handle_external(handle)->class->name);
  return refuse(w, path, why);
}

static bool write_value(writer *w, hd_value value, const hd_json_path *path) {
  if (!hd_is_object(value)) return write_immediate(w, value, path);
  switch (hd_object_kind(value)) {
  case HD_KIND_RECORD: return write_record(w, value, path);
  case HD_KIND_VARIANT:
  case HD_KIND_FLAT_VARIANT: return write_variant(w, value, path);
  case HD_KIND_CONS: return write_list(w, value, path);
  case HD_KIND_FLOAT: return write_float(w, hd_float_of(value), path);
  case HD_KIND_STRING:
  case HD_KIND_LONG_STRING: return write_text(w, hd_string_of(value), path);
  case HD_KIND_SEALED:
  case HD_KIND_ARRAY:
    return hd_has_contents(value) ? write_collection(w, value, path)
                                  : refuse(w, path, "an Event is not data");
  case HD_KIND_CLOSURE:
  case HD_KIND_RESUMPTION: return refuse(w, path, "a function is not data");
  case HD_KIND_HANDLE: return refuse_handle(w, value, path);
  case HD_KIND_INTERNAL:
  case HD_KIND_FRAMES: break;
  }
  HD_UNREACHABLE("an engine's own object reached a program");
}

HD_PRIMITIVE(encode) {
  writer w = {machine, .is_indented = arguments[1] == HD_TRUE};
  if (write_value(&w, arguments[0], HD_JSON_ROOT)) return hd_string_of_buffer(machine, &w.out);
  hd_machine_charge(machine, w.out.length);
  hd_buffer_free(&w.out);
  return HD_SUSPEND;
}

const hd_primitive hd_json_write_primitives[] = {
    {"jsonEncode", "(a, Bool) -> String", 2, HD_MAY_FAIL, encode,
     "A value as JSON, on one line or indented."},
    {0},
};
