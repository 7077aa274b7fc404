// The runtime's tables of primitives, one for each file of this folder, and what those files share.
// The rules of runtime/primitive.h hold throughout. A primitive that can exhaust the machine's
// memory is not HD_PURE. No type here is `wild`: the library's signatures add that.
#pragma once

#include "runtime/data.h"
#include "runtime/machine.h"
#include "runtime/primitive.h"

extern const hd_primitive hd_array_primitives[], hd_comparison_primitives[],
    hd_control_primitives[], hd_float_primitives[], hd_integer_primitives[], hd_string_primitives[],
    hd_tally_primitives[], hd_unicode_primitives[], hd_value_primitives[];

// Saturates, so that a size that overflows is one that no machine can afford.
static inline size_t hd_size_multiply(size_t count, size_t size) {
  size_t product;
  return __builtin_mul_overflow(count, size, &product) || product > HD_INT_MAX ? SIZE_MAX : product;
}

// Asks for, and pays for, a result of this size.
static inline bool hd_machine_buy(hd_machine *machine, size_t bytes) {
  if (bytes == SIZE_MAX) {
    machine->step = HD_STEP_EXHAUST;
    return false;
  }
  hd_machine_charge(machine, bytes);
  return bytes < HD_LONG_STRING || hd_machine_afford(machine, bytes);
}

// Builds a list from its first item to its last. `(hd_list_builder){machine}` starts one.
typedef struct hd_list_builder {
  hd_machine *machine;
  hd_value first, last;
  size_t bytes; // of its cells and their items
} hd_list_builder;

// Gives false if the machine cannot afford the list, and the primitive then returns HD_SUSPEND.
static inline bool hd_list_add(hd_list_builder *list, hd_value item) {
  enum { CELL_BYTES = 3 * sizeof(hd_value) };
  hd_value cell = hd_heap_allocate(&list->machine->heap, HD_KIND_CONS, 2, 0);
  hd_fields(cell)[0] = item;
  hd_fields(cell)[1] = HD_NIL;
  *(list->last ? &hd_fields(list->last)[1] : &list->first) = cell;
  list->last = cell;
  list->bytes += CELL_BYTES + (hd_is_object(item) ? (1 + hd_object_size(item)) * sizeof item : 0);
  return list->bytes <= list->machine->image->memory_limit ||
         hd_machine_afford(list->machine, list->bytes);
}

static inline hd_value hd_list_finish(const hd_list_builder *list) {
  hd_machine_charge(list->machine, list->bytes);
  return list->last ? list->first : HD_NIL;
}

hd_value hd_string_of_int(hd_machine *machine, hd_value number); // in decimal

// Makes a string of the buffer, and frees the buffer.
static inline hd_value hd_string_of_buffer(hd_machine *machine, hd_buffer *text) {
  hd_value string = hd_machine_buy(machine, text->length)
                        ? hd_string_new(&machine->heap, text->bytes, text->length)
                        : HD_SUSPEND;
  hd_buffer_free(text);
  return string;
}
