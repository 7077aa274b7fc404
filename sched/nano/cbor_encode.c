#include "sched/nano/cbor.h"

#include <cbor.h>
#include <utf8proc.h>

enum { HEAD_BYTES = 9 };

static inline unsigned char *room_for_head(hd_buffer *out) {
  if (HD_UNLIKELY(out->capacity - out->length <= HEAD_BYTES)) hd_buffer_reserve(out, HEAD_BYTES);
  return (unsigned char *)out->bytes + out->length;
}

// Appends what one of libcbor's encoders makes of a number.
#define PUT(out, encoder, number)                                                                  \
  do {                                                                                             \
    size_t written = encoder(number, room_for_head(out), HEAD_BYTES);                              \
    (out)->length += written;                                                                      \
  } while (0)

void hd_cbor_put_int(hd_buffer *out, int64_t number) {
  if (number < 0)
    PUT(out, cbor_encode_negint, (uint64_t)~number);
  else
    PUT(out, cbor_encode_uint, (uint64_t)number);
}

void hd_cbor_put_array(hd_buffer *out, size_t count) { PUT(out, cbor_encode_array_start, count); }

void hd_cbor_put_text(hd_buffer *out, hd_bytes text) {
  PUT(out, cbor_encode_string_start, text.length);
  hd_buffer_append(out, text.bytes, text.length);
}

void hd_cbor_put_bytes(hd_buffer *out, hd_bytes bytes) {
  PUT(out, cbor_encode_bytestring_start, bytes.length);
  hd_buffer_append(out, bytes.bytes, bytes.length);
}

static bool is_utf8(hd_bytes text) {
  const uint8_t *at = (const uint8_t *)text.bytes;
  const uint8_t *end = at + text.length;
  while (at < end) {
    uint64_t word = UINT64_MAX;
    if (end - at >= (ptrdiff_t)sizeof word) memcpy(&word, at, sizeof word);
    ptrdiff_t size = !(word & 0x8080808080808080) ? (ptrdiff_t)sizeof word
                     : *at < 0x80                 ? 1
                                                  : utf8proc_iterate(at, end - at, &(int32_t){0});
    if (size < 0) return false;
    at += size;
  }
  return true;
}

// False, with nothing written, for a type that has parts.
static inline bool put_simple(hd_buffer *out, const hd_schema_node *type, hd_value value) {
  switch (type->kind) {
  case HD_SCHEMA_INT: hd_cbor_put_int(out, hd_int_of(value)); return true;
  case HD_SCHEMA_CHAR: hd_cbor_put_int(out, hd_char_of(value)); return true;
  case HD_SCHEMA_FLOAT: PUT(out, cbor_encode_double, hd_float_of(value)); return true;
  case HD_SCHEMA_BOOL: PUT(out, cbor_encode_bool, value == HD_TRUE); return true;
  case HD_SCHEMA_STRING: {
    hd_bytes string = hd_string_of(value);
    (is_utf8(string) ? hd_cbor_put_text : hd_cbor_put_bytes)(out, string);
    return true;
  }
  default: return false;
  }
}

// The parts of a value that are still to be written.
typedef struct {
  const hd_schema_node *type;
  hd_contents parts; // with no items for a list, which is `rest`
  size_t done;
  hd_value rest;
} level;

static level open_record(hd_buffer *out, const hd_schema_node *type, const hd_value *fields) {
  hd_cbor_put_array(out, type->count);
  return (level){type, {fields, type->count}};
}

static level open_list(hd_buffer *out, const hd_schema_node *type, hd_value list) {
  size_t count = 0;
  for (hd_value rest = list; rest != HD_NIL; rest = hd_tail(rest)) count++;
  hd_cbor_put_array(out, count);
  return (level){type, {.count = count}, .rest = list};
}

static level open_collection(hd_buffer *out, const hd_schema_node *type, hd_value collection) {
  hd_contents parts = hd_contents_of(collection);
  if (type->kind == HD_SCHEMA_MAP)
    PUT(out, cbor_encode_map_start, parts.count / 2);
  else
    hd_cbor_put_array(out, parts.count);
  return (level){type, parts};
}

// The one part of a variant is the variant itself, since a flat one has no value for its payload.
static level open_variant(hd_buffer *out, const hd_schema_node *type, hd_value variant) {
  const hd_schema_node *payload = type->parts[hd_schema_part_of(type, variant)];
  bool has_payload = payload->kind != HD_SCHEMA_RECORD || payload->count;
  if (has_payload) hd_cbor_put_array(out, 2);
  hd_symbol tag = hd_variant_tag(variant);
  hd_cbor_put_text(out, (hd_bytes){hd_symbol_text(tag), hd_symbol_length(tag)});
  return (level){type, {.count = has_payload}, .rest = variant};
}

// Writes a value's head. One with no parts is then complete.
static level open_value(hd_buffer *out, const hd_schema_node *type, hd_value value) {
  if (put_simple(out, type, value)) return (level){0};
  switch (type->kind) {
  case HD_SCHEMA_RECORD: return open_record(out, type, type->count ? hd_fields(value) : NULL);
  case HD_SCHEMA_VARIANT: return open_variant(out, type, value);
  case HD_SCHEMA_LIST: return open_list(out, type, value);
  default: return open_collection(out, type, value);
  }
}

static level open_next_part(hd_buffer *out, level *whole) {
  const hd_schema_node *type = whole->type;
  size_t index = whole->done++;
  hd_value value = whole->rest;
  if (type->kind == HD_SCHEMA_LIST) {
    whole->rest = hd_tail(value);
    return open_value(out, type->parts[0], hd_head(value));
  }
  if (type->kind == HD_SCHEMA_VARIANT) {
    const hd_schema_node *payload = type->parts[hd_schema_part_of(type, value)];
    return payload->kind == HD_SCHEMA_RECORD && payload->labels->is_tuple
               ? open_record(out, payload, hd_variant_components(value))
               : open_value(out, payload, hd_fields(value)[0]);
  }
  size_t part = type->kind == HD_SCHEMA_RECORD ? index : index & (type->kind == HD_SCHEMA_MAP);
  return open_value(out, type->parts[part], whole->parts.items[index]);
}

static level pop(hd_buffer *outer) {
  level top = {0};
  if (outer->length) memcpy(&top, outer->bytes + (outer->length -= sizeof top), sizeof top);
  return top;
}

// Stops early once `out` is longer than `most`, as a value with much sharing could be for ever.
// Gives whether the depth was within the limit.
static bool put_whole(hd_buffer *out, const hd_schema_node *type, hd_value value, size_t most) {
  hd_buffer outer = {0};
  level top = open_value(out, type, value);
  bool is_too_deep = false;
  while (top.type) {
    if (top.done == top.parts.count || is_too_deep || out->length > most) {
      free(top.parts.block);
      top = pop(&outer);
      continue;
    }
    level inner = open_next_part(out, &top);
    if (!inner.parts.count) {
      free(inner.parts.block);
      continue;
    }
    hd_buffer_append(&outer, &top, sizeof top);
    is_too_deep = outer.length / sizeof top >= HD_CBOR_MAX_DEPTH;
    top = inner;
  }
  hd_buffer_free(&outer);
  return !is_too_deep;
}

const char *hd_cbor_encode(hd_buffer *out, const hd_schema_node *type, hd_value value) {
  size_t start = out->length;
  size_t most = start + HD_CBOR_MAX_BYTES;
  bool is_shallow = put_simple(out, type, value) || put_whole(out, type, value, most);
  if (is_shallow && out->length <= most) return NULL;
  out->length = start;
  return is_shallow ? "64 MiB" : "100000 levels";
}
