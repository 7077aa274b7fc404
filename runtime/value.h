// How values are laid out. Values are immutable and describe themselves, so the collector, `show`
// and `==` need no types. This header only reads them; runtime/data.h makes them.
//
// A value is one word:
//
//     ...........0   an Int, shifted left by one. An aligned C pointer passes for one.
//     ..........01   the address of an object, plus one
//     payload kk11   an immediate: unit, the empty list, a Bool or a Char
//
// An object is a header and then its fields:
//
//     63            32 31           8 7    3 2   1  0
//     |     info      |    fields    | kind |space| 0 |
//
// The kinds from HD_KIND_STRING on have no info, and count their fields in all 56 upper bits.
// A header with its lowest bit set has been replaced by a collector or copier that is at work.
#pragma once

#include "runtime/symbol.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef uint64_t hd_value;
typedef uint64_t hd_header;

#define HD_UNIT ((hd_value)0x03)
#define HD_NIL ((hd_value)0x07)
#define HD_FALSE ((hd_value)0x0B)
#define HD_TRUE ((hd_value)0x10B)
#define HD_CHAR_TAG ((hd_value)0x0F)
// Not a value: what a primitive gives when it has failed or must wait (runtime/machine.h).
#define HD_SUSPEND ((hd_value)0x13)

#define HD_INT_MAX (INT64_MAX / 2)
#define HD_INT_MIN (INT64_MIN / 2)

typedef enum hd_kind {
  HD_KIND_RECORD,       // info: its shape. Fields in label order; at least one
  HD_KIND_VARIANT,      // info: its tag. One field, the payload, which may be unit or a tuple
  HD_KIND_FLAT_VARIANT, // info: its tag. The two or more components of a payload that is a tuple
  HD_KIND_CONS,         // head, tail
  HD_KIND_CLOSURE,      // an engine's code pointer, then what that engine captures
  HD_KIND_RESUMPTION,   // a function that `discard` can look into; the engine's own layout
  HD_KIND_SEALED,       // info: an hd_seal. One field, the library's representation
  HD_KIND_INTERNAL,     // an engine's own node; never seen by a program
  HD_KIND_FLOAT,        // a raw double
  HD_KIND_HANDLE,       // a counted reference to an hd_external, then a link for the heap
  HD_KIND_LONG_STRING,  // as a handle, to an hd_blob
  HD_KIND_STRING,       // the length as an Int, then the bytes and a NUL
  HD_KIND_FRAMES,       // frozen native call frames (runtime/frame.h)
  HD_KIND_ARRAY,        // its elements
} hd_kind;

typedef enum hd_space {
  HD_SPACE_YOUNG,
  HD_SPACE_OLD,
  HD_SPACE_STATIC, // constants and top-level values: shared by all processes, never moved
} hd_space;

// The abstract types that the library implements in Heddle, and the note on a pipe's stage.
typedef enum hd_seal { HD_SEAL_MAP, HD_SEAL_QUEUE, HD_SEAL_EVENT, HD_SEAL_NOTE } hd_seal;

enum { HD_SPACE_SHIFT = 1, HD_SPACE_MASK = 3 << HD_SPACE_SHIFT, HD_KIND_SHIFT = 3 };
enum { HD_SIZE_SHIFT = 8, HD_INFO_SHIFT = 32, HD_MAX_FIELDS = (1 << 24) - 1 };

// The header of a young object.
#define HD_HEADER(kind, fields, info)                                                              \
  ((hd_header)(info) << HD_INFO_SHIFT | (hd_header)(fields) << HD_SIZE_SHIFT |                     \
   (hd_header)(kind) << HD_KIND_SHIFT)

static inline hd_kind hd_header_kind(hd_header header) { return (uint8_t)header >> HD_KIND_SHIFT; }
static inline hd_space hd_header_space(hd_header header) {
  return (header & HD_SPACE_MASK) >> HD_SPACE_SHIFT;
}
static inline size_t hd_header_size(hd_header header) {
  return (hd_header_kind(header) >= HD_KIND_STRING ? header : (uint32_t)header) >> HD_SIZE_SHIFT;
}

static inline bool hd_is_int(hd_value value) { return (value & 1) == 0; }
static inline bool hd_is_object(hd_value value) { return (value & 3) == 1; }
static inline bool hd_is_bool(hd_value value) { return (uint8_t)value == HD_FALSE; }
static inline bool hd_is_char(hd_value value) { return (uint8_t)value == HD_CHAR_TAG; }

static inline hd_value hd_int(int64_t number) { return (hd_value)number << 1; } // wraps
static inline int64_t hd_int_of(hd_value value) { return (int64_t)value >> 1; }
static inline hd_value hd_bool(bool truth) { return truth ? HD_TRUE : HD_FALSE; }
static inline hd_value hd_char(uint8_t byte) { return (hd_value)byte << 8 | HD_CHAR_TAG; }
static inline uint8_t hd_char_of(hd_value value) { return value >> 8; }

// An aligned C pointer in a field. The collector takes it for an Int.
static inline hd_value hd_pointer(const void *pointer) { return (uintptr_t)pointer; }
static inline void *hd_pointer_of(hd_value value) { return (void *)(uintptr_t)value; }

// Between an object and the address of its header.
static inline hd_value hd_object(const hd_value *words) { return (uintptr_t)words + 1; }
static inline hd_value *hd_object_words(hd_value object) { return hd_pointer_of(object - 1); }

static inline hd_header hd_object_header(hd_value object) { return *hd_object_words(object); }
static inline hd_kind hd_object_kind(hd_value object) {
  return hd_header_kind(hd_object_header(object));
}
static inline size_t hd_object_size(hd_value object) {
  return hd_header_size(hd_object_header(object));
}
static inline uint32_t hd_object_info(hd_value object) {
  return hd_object_header(object) >> HD_INFO_SHIFT;
}
// Only the code that has just allocated an object may write through this.
static inline hd_value *hd_fields(hd_value object) { return hd_object_words(object) + 1; }
static inline bool hd_is_kind(hd_value value, hd_kind kind) {
  return hd_is_object(value) && hd_object_kind(value) == kind;
}

// For short runs this beats a call of memcpy, which a plain loop would be turned into.
static inline void hd_words_copy(hd_value *restrict to, const hd_value *restrict from,
                                 size_t count) {
  if (count > 32) {
    memcpy(to, from, count * sizeof *to);
    return;
  }
  for (size_t i = 0; i < count; i++) {
    hd_value word = from[i];
    __asm__("" : "+r"(word));
    to[i] = word;
  }
}

static inline hd_value hd_head(hd_value list) { return hd_fields(list)[0]; }
static inline hd_value hd_tail(hd_value list) { return hd_fields(list)[1]; }

static inline double hd_float_of(hd_value value) {
  double number;
  memcpy(&number, hd_fields(value), sizeof number);
  return number;
}

static inline hd_symbol hd_variant_tag(hd_value variant) { return hd_object_info(variant); }

// The components of a variant whose payload is a tuple, in either of its two layouts.
static inline const hd_value *hd_variant_components(hd_value variant) {
  bool flat = hd_object_kind(variant) == HD_KIND_FLAT_VARIANT;
  return hd_fields(flat ? variant : hd_fields(variant)[0]);
}
