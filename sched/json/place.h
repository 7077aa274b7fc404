// Finds places in a JSON text, for messages. Jansson tells only the offset of a fault in the
// syntax, and nothing of where a value stood. A path is right if the text is sound up to its place.
// The caller frees the path.
#pragma once

#include "runtime/buffer.h"
#include "runtime/data.h"

typedef struct hd_json_place {
  size_t offset;
  hd_buffer path; // as hd_json_print_path writes it
} hd_json_place;

// Of the token on which Jansson gave up, after it had read so many bytes.
hd_json_place hd_json_place_of_fault(hd_bytes text, size_t consumed);
// Of the value at a path, which the text must have.
size_t hd_json_offset_of_path(hd_bytes text, const hd_buffer *path);
// Of the first number that is not zero, but is too near it for a Float. Gives false if none is.
bool hd_json_find_underflow(hd_bytes text, hd_json_place *place);
