// Shapes: the interned, sorted label sets that records carry in their headers. A shape lives as
// long as the OS process and never changes. Any thread may call these.
#pragma once

#include "runtime/symbol.h"

#include <stdbool.h>

enum { HD_MAX_SHAPES = 1 << 22, HD_MAX_RECORD_FIELDS = UINT16_MAX };

typedef struct hd_shape {
  uint32_t id, count;
  const hd_symbol *labels; // in label order
  bool is_tuple;           // labelled 1 to n, for n of 2 or more
  // No two of the labels agree under this mask, so finding a field never searches.
  uint32_t mask;
  uint16_t index[];
} hd_shape;

extern const hd_shape *hd_shapes[HD_MAX_SHAPES]; // by id

// `labels` must be distinct and in label order (hd_symbol_compare).
const hd_shape *hd_shape_intern(const hd_symbol *labels, uint32_t count);
const hd_shape *hd_shape_of_labels(hd_symbol *labels, uint32_t count); // sorts them first
const hd_shape *hd_shape_tuple(uint32_t count);

// The shape must have the label.
static inline uint32_t hd_shape_index(const hd_shape *shape, hd_symbol label) {
  return shape->index[label & shape->mask];
}

static inline bool hd_shape_has(const hd_shape *shape, hd_symbol label) {
  return shape->count && shape->labels[hd_shape_index(shape, label)] == label;
}

// How to get from a record of one shape to the result of hd_record_reshape (runtime/data.h).
typedef struct hd_reshaping {
  const hd_shape *from, *erased, *set, *result;
  const struct hd_reshaping *next; // in its bucket
  // For each field of the result: below from->count, that old field; otherwise the new field that
  // many places further on.
  uint32_t sources[];
} hd_reshaping;

// Like hd_shape_tuple, this takes a lock only the first time that it sees its arguments.
const hd_reshaping *hd_shape_reshape(const hd_shape *from, const hd_shape *erased,
                                     const hd_shape *set);
