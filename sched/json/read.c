// From Jansson's tree to a value of a schema's type. A function that gives HD_SUSPEND has made the
// machine fail, or stop as exhausted.
#include "runtime/schema.h"
#include "runtime/show.h"
#include "sched/json/document.h"

#include <utf8proc.h>

typedef hd_json_document reader;

// What is to be read, as what, and where it is.
typedef struct {
  json_t *json;
  const hd_schema_node *type;
  const hd_json_path *path;
} job;

static hd_value read_value(reader *r, job j);

static hd_heap *heap_of(const reader *r) { return &r->machine->heap; }

static hd_value *scratch(reader *r, size_t count) {
  return HD_NEW_ARRAY(&r->arena, hd_value, count);
}

static void describe(hd_buffer *out, json_t *json) {
  switch (json_typeof(json)) {
  case JSON_OBJECT: hd_buffer_print(out, "an object"); break;
  case JSON_ARRAY: hd_buffer_format(out, "an array of length %zu", json_array_size(json)); break;
  case JSON_STRING: hd_json_quote(out, json_string_value(json), json_string_length(json)); break;
  case JSON_INTEGER: hd_buffer_format(out, "%lld", json_integer_value(json)); break;
  case JSON_REAL: hd_show_float(out, json_real_value(json)); break;
  case JSON_TRUE: hd_buffer_print(out, "true"); break;
  case JSON_FALSE: hd_buffer_print(out, "false"); break;
  case JSON_NULL: hd_buffer_print(out, "null"); break;
  }
}

HD_PRINTF(3, 4) static hd_value mismatch(reader *r, job j, const char *format, ...) {
  hd_buffer expected = {0}, found = {0};
  va_list arguments;
  va_start(arguments, format);
  hd_buffer_vformat(&expected, format, arguments);
  va_end(arguments);
  describe(&found, j.json);
  hd_json_refuse(r, j.path, "expected %s, found %s", hd_json_abridge(&expected),
                 hd_json_abridge(&found));
  hd_buffer_free(&expected);
  hd_buffer_free(&found);
  return HD_SUSPEND;
}

// Scalars

static hd_value read_int(reader *r, job j) {
  if (!json_is_integer(j.json)) return mismatch(r, j, "an Int");
  json_int_t number = json_integer_value(j.json);
  if (number >= HD_INT_MIN && number <= HD_INT_MAX) return hd_int(number);
  return hd_json_refuse(r, j.path, "the number does not fit an Int");
}

static hd_value read_float(reader *r, job j) {
  if (!json_is_number(j.json)) return mismatch(r, j, "a Float");
  double number = json_number_value(j.json);
  bool is_exact =
      json_is_real(j.json) || (number < 0x1p63 && (json_int_t)number == json_integer_value(j.json));
  if (is_exact) return hd_float_new(heap_of(r), number);
  return hd_json_refuse(r, j.path, "the number does not fit a Float, which would round it");
}

static hd_value read_char(reader *r, job j) {
  int32_t code = 0;
  utf8proc_ssize_t length = (utf8proc_ssize_t)json_string_length(j.json);
  if (length &&
      utf8proc_iterate((const uint8_t *)json_string_value(j.json), length, &code) == length &&
      code <= UINT8_MAX)
    return hd_char(code);
  return mismatch(r, j, "a Char, as a string of one character up to U+00FF");
}

// Arrays and objects

static hd_value read_element(reader *r, job array, size_t index, const hd_schema_node *type) {
  hd_json_path path = hd_json_at_index(array.path, index);
  return read_value(r, (job){json_array_get(array.json, index), type, &path});
}

// Reads each component of a tuple, or the key and the value of a Map's entry.
static bool read_components(reader *r, job j, hd_value *components) {
  if (json_array_size(j.json) != j.type->count) {
    mismatch(r, j, "an array of length %u", j.type->count);
    return false;
  }
  for (uint32_t i = 0; i < j.type->count; i++) {
    components[i] = read_element(r, j, i, j.type->parts[i]);
    if (components[i] == HD_SUSPEND) return false;
  }
  return true;
}

static hd_value read_sequence(reader *r, job j) {
  if (!json_is_array(j.json)) return mismatch(r, j, "an array");
  size_t count = json_array_size(j.json);
  hd_value *items = scratch(r, count);
  for (size_t i = 0; i < count; i++) {
    items[i] = read_element(r, j, i, j.type->parts[0]);
    if (items[i] == HD_SUSPEND) return HD_SUSPEND;
  }
  return hd_schema_collection_new(r->machine, j.type, items, count);
}

// Each key and its value, in the order of the text. NULL stands for HD_SUSPEND.
static hd_value *read_members(reader *r, job j, const hd_schema_node *type) {
  hd_value *items = scratch(r, 2 * json_object_size(j.json)), *next = items;
  for (void *at = json_object_iter(j.json); at; at = json_object_iter_next(j.json, at)) {
    const char *key = json_object_iter_key(at);
    hd_json_path path = hd_json_at_key(j.path, key, strlen(key));
    *next++ = hd_string_new(heap_of(r), key, path.position);
    *next = read_value(r, (job){json_object_iter_value(at), type, &path});
    if (*next++ == HD_SUSPEND) return NULL;
  }
  return items;
}

static hd_value *read_entries(reader *r, job j) {
  hd_value *items = scratch(r, 2 * json_array_size(j.json));
  for (size_t i = 0; i < json_array_size(j.json); i++) {
    hd_json_path path = hd_json_at_index(j.path, i);
    if (!read_components(r, (job){json_array_get(j.json, i), j.type, &path}, &items[2 * i]))
      return NULL;
  }
  return items;
}

// An empty Map does not show the type of its keys, so it is always written as an object.
static hd_value read_map(reader *r, job j) {
  bool has_names = j.type->parts[0]->kind == HD_SCHEMA_STRING;
  bool is_object = json_is_object(j.json) && (has_names || !json_object_size(j.json));
  if (!is_object && (has_names || !json_is_array(j.json)))
    return mismatch(r, j, has_names ? "an object" : "an array of [key, value] pairs");
  hd_value *items = is_object ? read_members(r, j, j.type->parts[1]) : read_entries(r, j);
  if (!items) return HD_SUSPEND;
  size_t count = is_object ? json_object_size(j.json) : json_array_size(j.json);
  hd_value map = hd_schema_collection_new(r->machine, j.type, items, 2 * count);
  return map == HD_SUSPEND ? hd_json_refuse(r, j.path, "two entries have the same key") : map;
}

static hd_value read_pairs(reader *r, job j) {
  hd_value *items = read_members(r, j, j.type->parts[0]->parts[1]), list = HD_NIL;
  if (!items) return HD_SUSPEND;
  for (size_t i = json_object_size(j.json); i--;)
    list = hd_cons_new(heap_of(r), hd_pair_new(heap_of(r), items[2 * i], items[2 * i + 1]), list);
  return list;
}

// Variants

static bool is_unit(const hd_schema_node *type) {
  return type->kind == HD_SCHEMA_RECORD && !type->count;
}

static bool are_members(const hd_schema_node *type) {
  const hd_schema_node *pair = type->kind == HD_SCHEMA_LIST ? type->parts[0] : NULL;
  return pair && pair->labels == hd_shape_tuple(2) && pair->kind == HD_SCHEMA_RECORD &&
         pair->parts[0]->kind == HD_SCHEMA_STRING;
}

// sched/json/write.c asks the same of a value.
static bool is_bare(hd_json_tag tag, const hd_schema_node *payload) {
  switch (tag) {
  case HD_JSON_NOTHING:
  case HD_JSON_NULL: return is_unit(payload);
  case HD_JSON_JUST: return true;
  case HD_JSON_BOOL: return payload->kind == HD_SCHEMA_BOOL;
  case HD_JSON_INT: return payload->kind == HD_SCHEMA_INT;
  case HD_JSON_FLOAT: return payload->kind == HD_SCHEMA_FLOAT;
  case HD_JSON_STRING: return payload->kind == HD_SCHEMA_STRING;
  case HD_JSON_ARRAY: return payload->kind == HD_SCHEMA_LIST;
  case HD_JSON_OBJECT: return are_members(payload);
  case HD_JSON_ORDINARY: break;
  }
  return false;
}

// The part of a variant that has this tag and is written bare, or -1.
static int32_t bare_part(const hd_schema_node *type, hd_json_tag tag) {
  hd_symbol name = hd_json_tags()[tag];
  if (type->kind != HD_SCHEMA_VARIANT || !hd_shape_has(type->labels, name)) return -1;
  uint32_t part = hd_shape_index(type->labels, name);
  return is_bare(tag, type->parts[part]) ? (int32_t)part : -1;
}

static bool is_named(const hd_schema_node *type, uint32_t part) {
  return !is_bare(hd_json_tag_of(type->labels->labels[part]), type->parts[part]);
}

static int32_t named_part(const hd_schema_node *type, const char *name, size_t length) {
  int32_t part = hd_schema_find(type, name, length);
  return part >= 0 && is_named(type, part) ? part : -1;
}

// The key of an object that has just one, or NULL.
static const char *only_key(json_t *json) {
  return json_object_size(json) == 1 ? json_object_iter_key(json_object_iter(json)) : NULL;
}

static hd_value tagged(reader *r, job j, int32_t part, hd_value payload) {
  return payload == HD_SUSPEND ? payload : hd_schema_variant_new(heap_of(r), j.type, part, payload);
}

static hd_value read_wrapped(reader *r, job j, int32_t part) {
  hd_json_path path = hd_json_at_label(j.path, j.type->labels->labels[part]);
  json_t *inside = json_object_iter_value(json_object_iter(j.json));
  return tagged(r, j, part, read_value(r, (job){inside, j.type->parts[part], &path}));
}

static hd_json_tag tag_for(job j) {
  switch (json_typeof(j.json)) {
  case JSON_OBJECT: return HD_JSON_OBJECT;
  case JSON_ARRAY: return HD_JSON_ARRAY;
  case JSON_STRING: return HD_JSON_STRING;
  case JSON_INTEGER: return bare_part(j.type, HD_JSON_INT) >= 0 ? HD_JSON_INT : HD_JSON_FLOAT;
  case JSON_REAL: return HD_JSON_FLOAT;
  case JSON_TRUE:
  case JSON_FALSE: return HD_JSON_BOOL;
  case JSON_NULL: break;
  }
  return bare_part(j.type, HD_JSON_NOTHING) >= 0 ? HD_JSON_NOTHING : HD_JSON_NULL;
}

static hd_value read_bare(reader *r, job j, hd_json_tag tag, int32_t part) {
  job inside = {j.json, j.type->parts[part], j.path};
  if (json_is_null(j.json)) return tagged(r, j, part, HD_UNIT);
  return tagged(r, j, part, tag == HD_JSON_OBJECT ? read_pairs(r, inside) : read_value(r, inside));
}

static hd_value refuse_variant(reader *r, job j) {
  static const char *const forms[HD_JSON_ORDINARY] = {"null",     "{\"Just\": ...}", "null",
                                                      "a Bool",   "an Int",          "a Float",
                                                      "a String", "an array",        "an object"};
  hd_buffer choices = {0};
  for (uint32_t i = 0; i < j.type->count; i++) {
    hd_symbol tag = j.type->labels->labels[i];
    if (i) hd_buffer_print(&choices, i + 1 < j.type->count ? ", " : " or ");
    if (is_named(j.type, i))
      hd_buffer_format(&choices, is_unit(j.type->parts[i]) ? "\"%s\"" : "{\"%s\": ...}",
                       hd_symbol_text(tag));
    else
      hd_buffer_print(&choices, forms[hd_json_tag_of(tag)]);
  }
  mismatch(r, j, "%s", j.type->count ? hd_buffer_text(&choices) : "no value at all");
  hd_buffer_free(&choices);
  return HD_SUSPEND;
}

static bool is_optional(const hd_schema_node *type) {
  return type->kind == HD_SCHEMA_VARIANT && (hd_shape_has(type->labels, HD_SYMBOL_JUST) ||
                                             hd_shape_has(type->labels, HD_SYMBOL_NOTHING));
}

// One bare Just never holds another, so this recurses at most once without going down the text.
static hd_value read_variant(reader *r, job j, bool is_in_just) {
  const char *key = only_key(j.json);
  int32_t part = key ? named_part(j.type, key, strlen(key)) : -1;
  if (part >= 0) return read_wrapped(r, j, part);
  if (json_is_string(j.json))
    part = named_part(j.type, json_string_value(j.json), json_string_length(j.json));
  if (part >= 0 && is_unit(j.type->parts[part])) return tagged(r, j, part, HD_UNIT);
  hd_json_tag tag = tag_for(j);
  part = bare_part(j.type, tag);
  if (part >= 0) return read_bare(r, j, tag, part);

  part = is_in_just ? -1 : bare_part(j.type, HD_JSON_JUST);
  if (part < 0) return refuse_variant(r, j);
  job inside = {j.json, j.type->parts[part], j.path};
  if (!is_optional(inside.type)) return tagged(r, j, part, read_value(r, inside));
  if (key && strcmp(key, "Just") == 0) return read_wrapped(r, j, part);
  return tagged(r, j, part, read_variant(r, inside, true));
}

// Records

static hd_value read_field(reader *r, job record, uint32_t index) {
  const hd_schema_node *type = record.type->parts[index];
  hd_json_path path = hd_json_at_label(record.path, record.type->labels->labels[index]);
  json_t *json = json_object_getn(record.json, path.key, path.position);
  if (json) return read_value(r, (job){json, type, &path});
  if (bare_part(type, HD_JSON_NOTHING) >= 0) return hd_nothing();
  return hd_json_refuse(r, record.path, "the field \"%s\" is missing", path.key);
}

static hd_value read_record(reader *r, job j) {
  const hd_shape *shape = j.type->labels;
  hd_value *fields = scratch(r, shape->count);
  // Fields that may be left out make a value that is larger than its text.
  if (!hd_machine_afford(r->machine, r->arena.bytes)) return HD_SUSPEND;
  if (shape->is_tuple)
    return read_components(r, j, fields) ? hd_record_new(heap_of(r), shape, fields) : HD_SUSPEND;
  if (!json_is_object(j.json)) return mismatch(r, j, "an object");
  for (uint32_t i = 0; i < shape->count; i++) {
    fields[i] = read_field(r, j, i);
    if (fields[i] == HD_SUSPEND) return HD_SUSPEND;
  }
  return hd_record_new(heap_of(r), shape, fields);
}

static hd_value read_value(reader *r, job j) {
  switch (j.type->kind) {
  case HD_SCHEMA_INT: return read_int(r, j);
  case HD_SCHEMA_FLOAT: return read_float(r, j);
  case HD_SCHEMA_BOOL:
    return json_is_boolean(j.json) ? hd_bool(json_is_true(j.json)) : mismatch(r, j, "a Bool");
  case HD_SCHEMA_CHAR: return read_char(r, j);
  case HD_SCHEMA_STRING:
    if (!json_is_string(j.json)) return mismatch(r, j, "a String");
    return hd_string_new(heap_of(r), json_string_value(j.json), json_string_length(j.json));
  case HD_SCHEMA_LIST:
  case HD_SCHEMA_ARRAY:
  case HD_SCHEMA_QUEUE: return read_sequence(r, j);
  case HD_SCHEMA_MAP: return read_map(r, j);
  case HD_SCHEMA_RECORD: return read_record(r, j);
  case HD_SCHEMA_VARIANT: return read_variant(r, j, false);
  }
  HD_UNREACHABLE("unknown kind of schema");
}

HD_PRIMITIVE(decode) {
  reader r = {machine, hd_string_of(arguments[1]), hd_int_of(arguments[2])};
  hd_value value = HD_SUSPEND;
  if (hd_json_parse(&r))
    value = read_value(&r, (job){r.root, hd_schema_of(arguments[0])->root, HD_JSON_ROOT});
  hd_arena_free(&r.arena);
  return value;
}

const hd_primitive hd_json_read_primitives[] = {
    {"jsonDecode", "(Schema(a), String, Int) -> a", 3, HD_MAY_FAIL, decode,
     "The value that a text holds. Messages count its lines from the given number."},
    {0},
};
