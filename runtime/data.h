// Making and taking apart the language's data. New objects go in the heap that is given, which may
// be a static one; the caller must be that heap's thread.
#pragma once

#include "runtime/heap.h"
#include "runtime/shape.h"

// Strings of this length or more live outside the heap, so that sending one does not copy it.
enum { HD_LONG_STRING = 512 };

// A view of a string. It is followed by a NUL, and is good until the next collection.
typedef struct hd_bytes {
  const char *bytes;
  size_t length;
} hd_bytes;

static inline bool hd_is_string(hd_value value) {
  return hd_is_kind(value, HD_KIND_STRING) || hd_is_kind(value, HD_KIND_LONG_STRING);
}

static inline hd_bytes hd_string_of(hd_value string) {
  if (HD_LIKELY(hd_object_kind(string) == HD_KIND_STRING))
    return (hd_bytes){(const char *)&hd_fields(string)[1], hd_int_of(hd_fields(string)[0])};
  const hd_blob *blob = (const hd_blob *)hd_handle_external(string);
  return (hd_bytes){blob->bytes, blob->length};
}

// The caller writes `length` bytes at `*bytes`.
hd_value hd_string_allocate(hd_heap *heap, size_t length, char **bytes);
hd_value hd_string_new(hd_heap *heap, const char *bytes, size_t length);
hd_value hd_float_new(hd_heap *heap, double number);
hd_value hd_sealed_new(hd_heap *heap, hd_seal seal, hd_value inside);
hd_value hd_cons_new(hd_heap *heap, hd_value head, hd_value tail);

// `fields` are in the shape's order. The empty shape gives unit.
hd_value hd_record_new(hd_heap *heap, const hd_shape *shape, const hd_value *fields);
hd_value hd_pair_new(hd_heap *heap, hd_value first, hd_value second);
const hd_shape *hd_record_shape(hd_value record); // of unit too
hd_value hd_record_get(hd_value record, hd_symbol label);
// Extension, update and restriction in one: `record` without the labels of `erased` that it has,
// and with `fields` under the labels of `set`, in place of any that were there.
hd_value hd_record_reshape(hd_heap *heap, hd_value record, const hd_shape *erased,
                           const hd_shape *set, const hd_value *fields);

// A tag with no component carries unit; with one, that value; with more, their tuple.
hd_value hd_variant_new(hd_heap *heap, hd_symbol tag, const hd_value *components, size_t count);
hd_value hd_variant_payload(hd_heap *heap, hd_value variant); // makes the tuple of a flat one
hd_value hd_just_new(hd_heap *heap, hd_value value);
hd_value hd_nothing(void); // static
