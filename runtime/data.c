#include "runtime/data.h"

hd_value hd_string_allocate(hd_heap *heap, size_t length, char **bytes) {
  if (length >= HD_LONG_STRING) {
    hd_blob *blob = hd_blob_new(length);
    *bytes = blob->bytes;
    return hd_heap_handle(heap, HD_KIND_LONG_STRING, &blob->external);
  }
  size_t words = length / sizeof(hd_value) + 1;
  hd_value string = hd_heap_allocate(heap, HD_KIND_STRING, 1 + words, 0);
  hd_value *fields = hd_fields(string);
  fields[0] = hd_int((int64_t)length);
  fields[words] = 0; // the NUL, and padding that lets strings be compared a word at a time
  *bytes = (char *)&fields[1];
  return string;
}

hd_value hd_string_new(hd_heap *heap, const char *bytes, size_t length) {
  char *copy;
  hd_value string = hd_string_allocate(heap, length, &copy);
  if (length) memcpy(copy, bytes, length);
  return string;
}

hd_value hd_float_new(hd_heap *heap, double number) {
  hd_value box = hd_heap_allocate(heap, HD_KIND_FLOAT, 1, 0);
  memcpy(hd_fields(box), &number, sizeof number);
  return box;
}

static hd_value object_new(hd_heap *heap, hd_kind kind, uint32_t info, const hd_value *fields,
                           size_t count) {
  hd_value object = hd_heap_allocate(heap, kind, count, info);
  for (size_t i = 0; i < count; i++) hd_fields(object)[i] = fields[i];
  return object;
}

hd_value hd_sealed_new(hd_heap *heap, hd_seal seal, hd_value inside) {
  return object_new(heap, HD_KIND_SEALED, seal, &inside, 1);
}

hd_value hd_cons_new(hd_heap *heap, hd_value head, hd_value tail) {
  return object_new(heap, HD_KIND_CONS, 0, (hd_value[]){head, tail}, 2);
}

hd_value hd_record_new(hd_heap *heap, const hd_shape *shape, const hd_value *fields) {
  return shape->count ? object_new(heap, HD_KIND_RECORD, shape->id, fields, shape->count) : HD_UNIT;
}

hd_value hd_pair_new(hd_heap *heap, hd_value first, hd_value second) {
  return object_new(heap, HD_KIND_RECORD, hd_shape_tuple(2)->id, (hd_value[]){first, second}, 2);
}

const hd_shape *hd_record_shape(hd_value record) {
  return record == HD_UNIT ? hd_shape_tuple(0) : hd_shapes[hd_object_info(record)];
}

hd_value hd_record_get(hd_value record, hd_symbol label) {
  return hd_fields(record)[hd_shape_index(hd_shapes[hd_object_info(record)], label)];
}

hd_value hd_record_reshape(hd_heap *heap, hd_value record, const hd_shape *erased,
                           const hd_shape *set, const hd_value *fields) {
  const hd_shape *from = hd_record_shape(record);
  const hd_reshaping *reshaping = hd_shape_reshape(from, erased, set);
  const hd_shape *shape = reshaping->result;
  if (!shape->count) return HD_UNIT;
  hd_value result = hd_heap_allocate(heap, HD_KIND_RECORD, shape->count, shape->id);
  for (uint32_t i = 0; i < shape->count; i++) {
    uint32_t source = reshaping->sources[i];
    hd_fields(result)[i] =
        source < from->count ? hd_fields(record)[source] : fields[source - from->count];
  }
  return result;
}

hd_value hd_variant_new(hd_heap *heap, hd_symbol tag, const hd_value *components, size_t count) {
  if (count > 1) return object_new(heap, HD_KIND_FLAT_VARIANT, tag, components, count);
  hd_value payload = count ? components[0] : HD_UNIT;
  return object_new(heap, HD_KIND_VARIANT, tag, &payload, 1);
}

hd_value hd_variant_payload(hd_heap *heap, hd_value variant) {
  if (hd_object_kind(variant) == HD_KIND_VARIANT) return hd_fields(variant)[0];
  return hd_record_new(heap, hd_shape_tuple(hd_object_size(variant)), hd_fields(variant));
}

hd_value hd_just_new(hd_heap *heap, hd_value value) {
  return hd_variant_new(heap, HD_SYMBOL_JUST, &value, 1);
}

hd_value hd_nothing(void) {
  static const hd_value nothing[] = {
      HD_HEADER(HD_KIND_VARIANT, 1, HD_SYMBOL_NOTHING) | HD_SPACE_STATIC << HD_SPACE_SHIFT,
      HD_UNIT,
  };
  return hd_object(nothing);
}
