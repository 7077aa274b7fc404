// Primitives on Arrays. lang/std/Array.hd checks indices and counts before it calls them.
#include "runtime/primitives/tables.h"

// Gives HD_SUSPEND if the machine cannot afford it.
static hd_value array_new(hd_machine *machine, size_t length) {
  if (!hd_machine_buy(machine, hd_size_multiply(length, sizeof(hd_value)))) return HD_SUSPEND;
  return hd_heap_allocate(&machine->heap, HD_KIND_ARRAY, length, 0);
}

static hd_value array_copy(hd_machine *machine, const hd_value *elements, size_t length) {
  hd_value array = array_new(machine, length);
  if (array != HD_SUSPEND) memcpy(hd_fields(array), elements, length * sizeof *elements);
  return array;
}

HD_PRIMITIVE(empty) { return hd_heap_allocate(&machine->heap, HD_KIND_ARRAY, 0, 0); }
HD_PRIMITIVE(array_length) { return hd_int((int64_t)hd_object_size(arguments[0])); }
HD_PRIMITIVE(element) { return hd_fields(arguments[0])[hd_int_of(arguments[1])]; }

HD_PRIMITIVE(of_reversed) {
  size_t length = 0;
  for (hd_value rest = arguments[0]; rest != HD_NIL; rest = hd_tail(rest)) length++;
  hd_value array = array_new(machine, length);
  if (array == HD_SUSPEND) return array;
  for (hd_value rest = arguments[0]; rest != HD_NIL; rest = hd_tail(rest))
    hd_fields(array)[--length] = hd_head(rest);
  return array;
}

HD_PRIMITIVE(filled) {
  size_t length = hd_int_of(arguments[0]);
  hd_value array = array_new(machine, length);
  for (size_t i = 0; array != HD_SUSPEND && i < length; i++) hd_fields(array)[i] = arguments[1];
  return array;
}

HD_PRIMITIVE(slice) {
  return array_copy(machine, hd_fields(arguments[0]) + hd_int_of(arguments[1]),
                    hd_int_of(arguments[2]));
}

HD_PRIMITIVE(with) {
  hd_value array = array_copy(machine, hd_fields(arguments[0]), hd_object_size(arguments[0]));
  if (array != HD_SUSPEND) hd_fields(array)[hd_int_of(arguments[1])] = arguments[2];
  return array;
}

HD_PRIMITIVE(concat) {
  size_t length = 0;
  for (hd_value rest = arguments[0]; rest != HD_NIL; rest = hd_tail(rest)) {
    length += hd_object_size(hd_head(rest));
    hd_machine_charge(machine, sizeof(hd_value[2]));
  }
  hd_value array = array_new(machine, length);
  if (array == HD_SUSPEND) return array;
  hd_value *end = hd_fields(array);
  for (hd_value rest = arguments[0]; rest != HD_NIL; rest = hd_tail(rest))
    end = mempcpy(end, hd_fields(hd_head(rest)), hd_object_size(hd_head(rest)) * sizeof *end);
  return array;
}

const hd_primitive hd_array_primitives[] = {
    {"arrayEmpty", "() -> Array(a)", 0, HD_PURE, empty, "An array of no elements."},
    {"arrayLength", "(Array(a)) -> Int", 1, HD_PURE, array_length, "How many elements it has.",
     HD_ARRAY_LENGTH},
    {"arrayElement", "(Array(a), Int) -> a", 2, HD_PURE, element, "At an index that is in range.",
     HD_ARRAY_ELEMENT},
    {"arrayOfReversed", "([a]) -> Array(a)", 1, HD_MAY_FAIL, of_reversed,
     "The items of a list, last first."},
    {"arrayFilled", "(Int, a) -> Array(a)", 2, HD_MAY_FAIL, filled, "So many of one value."},
    {"arraySlice", "(Array(a), Int, Int) -> Array(a)", 3, HD_MAY_FAIL, slice,
     "From an index, so many elements."},
    {"arrayWith", "(Array(a), Int, a) -> Array(a)", 3, HD_MAY_FAIL, with,
     "A copy with another element at an index."},
    {"arrayConcat", "([Array(a)]) -> Array(a)", 1, HD_MAY_FAIL, concat, "One after another."},
    {0},
};
