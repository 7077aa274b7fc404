#include "sched/nano/cbor.h"

#include "runtime/machine.h"

#include <cbor.h>
#include <inttypes.h>

// Tokens

#define CALLBACK(name, parameter, token_kind, member)                                              \
  static void name(void *token, parameter value) {                                                 \
    ((hd_cbor_token *)token)->kind = token_kind;                                                   \
    ((hd_cbor_token *)token)->member = value;                                                      \
  }

// libcbor 0.9 widened its lengths.
#if CBOR_MAJOR_VERSION == 0 && CBOR_MINOR_VERSION < 9
typedef size_t cbor_length;
#else
typedef uint64_t cbor_length;
#endif

CALLBACK(on_unsigned8, uint8_t, HD_CBOR_UNSIGNED, number)
CALLBACK(on_unsigned16, uint16_t, HD_CBOR_UNSIGNED, number)
CALLBACK(on_unsigned32, uint32_t, HD_CBOR_UNSIGNED, number)
CALLBACK(on_unsigned64, uint64_t, HD_CBOR_UNSIGNED, number)
CALLBACK(on_negative8, uint8_t, HD_CBOR_NEGATIVE, number)
CALLBACK(on_negative16, uint16_t, HD_CBOR_NEGATIVE, number)
CALLBACK(on_negative32, uint32_t, HD_CBOR_NEGATIVE, number)
CALLBACK(on_negative64, uint64_t, HD_CBOR_NEGATIVE, number)
CALLBACK(on_array, cbor_length, HD_CBOR_ARRAY, number)
CALLBACK(on_map, cbor_length, HD_CBOR_MAP, number)
CALLBACK(on_bool, bool, HD_CBOR_BOOL, number)
CALLBACK(on_float, float, HD_CBOR_FLOAT, real)
CALLBACK(on_double, double, HD_CBOR_FLOAT, real)
CALLBACK(on_tag, uint64_t, HD_CBOR_FOREIGN, number)

static void on_foreign(void *token) { ((hd_cbor_token *)token)->kind = HD_CBOR_FOREIGN; }

static void on_string(void *token, cbor_data bytes, cbor_length length) {
  *(hd_cbor_token *)token = (hd_cbor_token){HD_CBOR_STRING, length, {(const char *)bytes}};
}

static const struct cbor_callbacks callbacks = {
    .uint8 = on_unsigned8,
    .uint16 = on_unsigned16,
    .uint32 = on_unsigned32,
    .uint64 = on_unsigned64,
    .negint8 = on_negative8,
    .negint16 = on_negative16,
    .negint32 = on_negative32,
    .negint64 = on_negative64,
    .byte_string = on_string,
    .string = on_string,
    .array_start = on_array,
    .map_start = on_map,
    .boolean = on_bool,
    .float2 = on_float,
    .float4 = on_float,
    .float8 = on_double,
    .tag = on_tag,
    .byte_string_start = on_foreign,
    .string_start = on_foreign,
    .indef_array_start = on_foreign,
    .indef_map_start = on_foreign,
    .indef_break = on_foreign,
    .undefined = on_foreign,
    .null = on_foreign,
};

// No length is believed that the rest of the input could not hold.
hd_cbor_token hd_cbor_next(hd_cbor_input *input) {
  hd_cbor_token token = {HD_CBOR_MALFORMED};
  size_t left = (size_t)(input->end - input->at);
  if (!left) return token;
  struct cbor_decoder_result result =
      cbor_stream_decode((cbor_data)input->at, left, &callbacks, &token);
  bool has_length =
      token.kind == HD_CBOR_STRING || token.kind == HD_CBOR_ARRAY || token.kind == HD_CBOR_MAP;
  if (result.status != CBOR_DECODER_FINISHED || result.read > left ||
      (has_length && token.number >= left))
    return (hd_cbor_token){HD_CBOR_MALFORMED};
  input->at += result.read;
  return token;
}

// Values

// A value whose parts are being read.
typedef struct {
  const hd_schema_node *type; // NULL for the run of values that was asked for
  size_t count, done;
  uint32_t tag; // of a variant, as the index of a part
} level;

typedef struct {
  hd_machine *machine;
  hd_cbor_input *input;
  hd_buffer *why;
  level top;
  hd_buffer outer;  // levels
  hd_buffer values; // the parts so far, of every level
} decoder;

static HD_PRINTF(2, 3) bool refuse(decoder *self, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  hd_buffer_vformat(self->why, format, arguments);
  va_end(arguments);
  return false;
}

static bool refuse_token(decoder *self, hd_cbor_token token, const char *wanted) {
  static const char *const names[] = {
      [HD_CBOR_FOREIGN] = "a tag, a null or an indefinite length",
      [HD_CBOR_UNSIGNED] = "an integer",
      [HD_CBOR_NEGATIVE] = "a negative integer",
      [HD_CBOR_STRING] = "a string",
      [HD_CBOR_ARRAY] = "an array",
      [HD_CBOR_MAP] = "a map",
      [HD_CBOR_BOOL] = "a boolean",
      [HD_CBOR_FLOAT] = "a float",
  };
  if (token.kind == HD_CBOR_MALFORMED) return refuse(self, "the CBOR is malformed or cut short");
  return refuse(self, "expected %s, found %s", wanted, names[token.kind]);
}

static inline bool add(decoder *self, hd_value value) {
  hd_buffer *values = &self->values;
  if (HD_UNLIKELY(values->capacity - values->length <= sizeof value))
    hd_buffer_reserve(values, sizeof value);
  memcpy(values->bytes + values->length, &value, sizeof value);
  values->length += sizeof value;
  self->top.done++;
  return true;
}

static bool enter(decoder *self, level inner) {
  if (inner.count && self->outer.length / sizeof inner >= HD_CBOR_MAX_DEPTH)
    return refuse(self, "a value is nested over %d levels deep", HD_CBOR_MAX_DEPTH);
  hd_buffer_append(&self->outer, &self->top, sizeof inner);
  self->top = inner;
  return true;
}

static bool read_int(decoder *self, hd_cbor_token token) {
  if (token.kind != HD_CBOR_UNSIGNED && token.kind != HD_CBOR_NEGATIVE)
    return refuse_token(self, token, "an Int");
  if (token.number > HD_INT_MAX) return refuse(self, "an integer does not fit in an Int");
  return add(self,
             hd_int((int64_t)(token.kind == HD_CBOR_NEGATIVE ? ~token.number : token.number)));
}

static bool read_record(decoder *self, const hd_schema_node *type, hd_cbor_token token) {
  if (token.kind != HD_CBOR_ARRAY) return refuse_token(self, token, "an array of fields");
  if (token.number != type->count)
    return refuse(self, "expected %" PRIu32 " fields, found %" PRIu64, type->count, token.number);
  return enter(self, (level){type, type->count});
}

static bool read_variant(decoder *self, const hd_schema_node *type, hd_cbor_token token) {
  bool has_payload = token.kind == HD_CBOR_ARRAY && token.number == 2;
  if (has_payload) token = hd_cbor_next(self->input);
  if (token.kind != HD_CBOR_STRING) return refuse_token(self, token, "the tag of a variant");
  int32_t tag = hd_schema_find(type, token.bytes, token.number);
  if (tag < 0) return refuse(self, "a variant has a tag that its type lacks");
  const hd_schema_node *payload = type->parts[tag];
  if (has_payload != (payload->kind != HD_SCHEMA_RECORD || payload->count))
    return refuse(self, "the tag %s takes %s payload", hd_symbol_text(type->labels->labels[tag]),
                  has_payload ? "no" : "a");
  if (has_payload) return enter(self, (level){type, 1, .tag = (uint32_t)tag});
  return add(self, hd_schema_variant_new(&self->machine->heap, type, (uint32_t)tag, HD_UNIT));
}

// Reads all of a simple value, or enters one that has parts.
static bool read_head(decoder *self, const hd_schema_node *type) {
  hd_heap *heap = &self->machine->heap;
  hd_cbor_token token = hd_cbor_next(self->input);
  switch (type->kind) {
  case HD_SCHEMA_INT: return read_int(self, token);
  case HD_SCHEMA_FLOAT:
    return token.kind == HD_CBOR_FLOAT ? add(self, hd_float_new(heap, token.real))
                                       : refuse_token(self, token, "a Float");
  case HD_SCHEMA_BOOL:
    return token.kind == HD_CBOR_BOOL ? add(self, hd_bool(token.number))
                                      : refuse_token(self, token, "a Bool");
  case HD_SCHEMA_CHAR:
    return token.kind == HD_CBOR_UNSIGNED && token.number <= UINT8_MAX
               ? add(self, hd_char((uint8_t)token.number))
               : refuse_token(self, token, "a Char, from 0 to 255");
  case HD_SCHEMA_STRING:
    return token.kind == HD_CBOR_STRING ? add(self, hd_string_new(heap, token.bytes, token.number))
                                        : refuse_token(self, token, "a String");
  case HD_SCHEMA_LIST:
  case HD_SCHEMA_ARRAY:
  case HD_SCHEMA_QUEUE:
    return token.kind == HD_CBOR_ARRAY ? enter(self, (level){type, token.number})
                                       : refuse_token(self, token, "an array");
  case HD_SCHEMA_MAP:
    return token.kind == HD_CBOR_MAP ? enter(self, (level){type, 2 * token.number})
                                     : refuse_token(self, token, "a map");
  case HD_SCHEMA_RECORD: return read_record(self, type, token);
  case HD_SCHEMA_VARIANT: return read_variant(self, type, token);
  }
  HD_UNREACHABLE("a schema has a known kind");
}

static hd_value *take_parts(decoder *self) {
  self->values.length -= self->top.count * sizeof(hd_value);
  return (hd_value *)(self->values.bytes + self->values.length);
}

static bool leave(decoder *self) {
  const hd_schema_node *type = self->top.type;
  hd_heap *heap = &self->machine->heap;
  hd_value *parts = take_parts(self);
  hd_value whole = type->kind == HD_SCHEMA_RECORD ? hd_record_new(heap, type->labels, parts)
                   : type->kind == HD_SCHEMA_VARIANT
                       ? hd_schema_variant_new(heap, type, self->top.tag, parts[0])
                       : hd_schema_collection_new(self->machine, type, parts, self->top.count);
  if (whole == HD_SUSPEND) return refuse(self, "a map has the same key twice");
  self->outer.length -= sizeof self->top;
  memcpy(&self->top, self->outer.bytes + self->outer.length, sizeof self->top);
  return add(self, whole);
}

static const hd_schema_node *next_type(const level *whole) {
  switch (whole->type->kind) {
  case HD_SCHEMA_RECORD: return whole->type->parts[whole->done];
  case HD_SCHEMA_VARIANT: return whole->type->parts[whole->tag];
  case HD_SCHEMA_MAP: return whole->type->parts[whole->done % 2];
  default: return whole->type->parts[0];
  }
}

hd_value hd_cbor_decode(hd_machine *machine, hd_cbor_input *input, const hd_schema_node *type,
                        size_t count, hd_buffer *why) {
  decoder self = {machine, input, why, {.count = count}};
  hd_buffer_reserve(&self.values, sizeof(hd_value));
  bool is_sound = true;
  while (is_sound && (self.top.type || self.top.done < count))
    is_sound = self.top.type && self.top.done == self.top.count
                   ? leave(&self)
                   : read_head(&self, self.top.type ? next_type(&self.top) : type);
  hd_value list = HD_SUSPEND;
  if (is_sound)
    list = hd_schema_collection_new(machine, &(hd_schema_node){HD_SCHEMA_LIST}, take_parts(&self),
                                    count);
  hd_buffer_free(&self.outer);
  hd_buffer_free(&self.values);
  return list;
}
