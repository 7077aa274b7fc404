// Primitives on Strings, as bytes.
#include "runtime/primitives/tables.h"

#include <inttypes.h>

// Gives HD_SUSPEND if the machine cannot afford it.
static hd_value string_allocate(hd_machine *machine, size_t length, char **bytes) {
  if (!hd_machine_buy(machine, length)) return HD_SUSPEND;
  return hd_string_allocate(&machine->heap, length, bytes);
}

static char *put(char *end, hd_bytes text) { return mempcpy(end, text.bytes, text.length); }

HD_PRIMITIVE(string_length) { return hd_int((int64_t)hd_string_of(arguments[0]).length); }
HD_PRIMITIVE(byte_at) { return hd_char(hd_string_of(arguments[0]).bytes[hd_int_of(arguments[1])]); }

HD_PRIMITIVE(append) {
  hd_bytes left = hd_string_of(arguments[0]);
  hd_bytes right = hd_string_of(arguments[1]);
  if (!left.length || !right.length) return arguments[left.length ? 0 : 1];
  char *end = NULL;
  hd_value string = string_allocate(machine, left.length + right.length, &end);
  if (end) put(put(end, left), right);
  return string;
}

HD_PRIMITIVE(join) {
  hd_bytes separator = hd_string_of(arguments[0]);
  size_t length = 0;
  for (hd_value rest = arguments[1]; rest != HD_NIL && length <= HD_INT_MAX; rest = hd_tail(rest)) {
    length += hd_string_of(hd_head(rest)).length + (rest == arguments[1] ? 0 : separator.length);
    hd_machine_charge(machine, sizeof(hd_value[2]));
  }
  char *end = NULL;
  hd_value string = string_allocate(machine, hd_size_multiply(length, 1), &end);
  for (hd_value rest = arguments[1]; end && rest != HD_NIL; rest = hd_tail(rest))
    end = put(rest == arguments[1] ? end : put(end, separator), hd_string_of(hd_head(rest)));
  return string;
}

HD_PRIMITIVE(repeat) {
  hd_bytes text = hd_string_of(arguments[1]);
  size_t count = text.length && hd_int_of(arguments[0]) > 0 ? hd_int_of(arguments[0]) : 0;
  char *end = NULL;
  hd_value string = string_allocate(machine, hd_size_multiply(count, text.length), &end);
  while (end && count--) end = put(end, text);
  return string;
}

HD_PRIMITIVE(of_chars) {
  size_t length = 0;
  for (hd_value rest = arguments[0]; rest != HD_NIL; rest = hd_tail(rest)) length++;
  hd_machine_charge(machine, length * sizeof(hd_value[2]));
  char *end;
  hd_value string = hd_string_allocate(&machine->heap, length, &end);
  for (hd_value rest = arguments[0]; rest != HD_NIL; rest = hd_tail(rest))
    *end++ = (char)hd_char_of(hd_head(rest));
  return string;
}

HD_PRIMITIVE(slice) {
  hd_bytes text = hd_string_of(arguments[0]);
  int64_t start = hd_int_of(arguments[1]);
  int64_t length = hd_int_of(arguments[2]);
  if (start < 0 || length < 0 || (size_t)(start + length) > text.length)
    return hd_machine_fail(machine, "index",
                           "strsub: start %" PRId64 " and length %" PRId64
                           " are out of range for a string of length %zu",
                           start, length, text.length);
  if ((size_t)length == text.length) return arguments[0];
  hd_machine_charge(machine, length);
  return hd_string_new(&machine->heap, text.bytes + start, length);
}

static const char *search(hd_bytes part, const char *start, const char *end) {
  return memmem(start, end - start, part.bytes, part.length);
}

HD_PRIMITIVE(find) {
  hd_bytes text = hd_string_of(arguments[1]);
  size_t from = hd_int_of(arguments[2]);
  if (from > text.length) return hd_int(-1);
  const char *end = text.bytes + text.length;
  const char *found = search(hd_string_of(arguments[0]), text.bytes + from, end);
  hd_machine_charge(machine, (found ? found : end) - (text.bytes + from));
  return hd_int(found ? found - text.bytes : -1);
}

HD_PRIMITIVE(has_at) {
  hd_bytes part = hd_string_of(arguments[0]);
  hd_bytes text = hd_string_of(arguments[1]);
  int64_t at = hd_int_of(arguments[2]);
  hd_machine_charge(machine, part.length);
  return hd_bool(at >= 0 && at + part.length <= text.length &&
                 memcmp(text.bytes + at, part.bytes, part.length) == 0);
}

static bool add_piece(hd_list_builder *pieces, const char *start, const char *end) {
  return hd_list_add(pieces, hd_string_new(&pieces->machine->heap, start, end - start));
}

HD_PRIMITIVE(split) {
  hd_bytes separator = hd_string_of(arguments[0]);
  hd_bytes text = hd_string_of(arguments[1]);
  if (!separator.length)
    return hd_machine_fail(machine, "argument", "Str.split: the separator is empty");
  hd_machine_charge(machine, text.length);
  hd_list_builder pieces = {machine};
  const char *start = text.bytes;
  const char *end = start + text.length;
  for (const char *found; (found = search(separator, start, end)); start = found + separator.length)
    if (!add_piece(&pieces, start, found)) return HD_SUSPEND;
  return add_piece(&pieces, start, end) ? hd_list_finish(&pieces) : HD_SUSPEND;
}

static bool is_space(char byte) { return byte == ' ' || (byte >= '\t' && byte <= '\r'); }

HD_PRIMITIVE(words) {
  hd_bytes text = hd_string_of(arguments[0]);
  hd_machine_charge(machine, text.length);
  hd_list_builder pieces = {machine};
  for (const char *at = text.bytes, *end = at + text.length; at < end; at++) {
    const char *start = at;
    while (at < end && !is_space(*at)) at++;
    if (at > start && !add_piece(&pieces, start, at)) return HD_SUSPEND;
  }
  return hd_list_finish(&pieces);
}

const hd_primitive hd_string_primitives[] = {
    {"stringLength", "(String) -> Int", 1, HD_PURE, string_length, "In bytes.", HD_STRING_LENGTH},
    {"stringByte", "(String, Int) -> Char", 2, HD_PURE, byte_at, "At an index that is in range.",
     HD_STRING_BYTE},
    {"stringAppend", "(String, String) -> String", 2, HD_MAY_FAIL, append, "The operator ^^."},
    {"stringJoin", "(String, [String]) -> String", 2, HD_MAY_FAIL, join,
     "The parts, with a separator between each two."},
    {"stringRepeat", "(Int, String) -> String", 2, HD_MAY_FAIL, repeat, "So many copies, joined."},
    {"stringOfChars", "([Char]) -> String", 1, HD_PURE, of_chars, "The string of these bytes."},
    {"stringSlice", "(String, Int, Int) -> String", 3, HD_MAY_FAIL, slice,
     "From an index, so many bytes."},
    {"stringFind", "(String, String, Int) -> Int", 3, HD_PURE, find,
     "Where a part first occurs in a string from an index on, or -1."},
    {"stringHasAt", "(String, String, Int) -> Bool", 3, HD_PURE, has_at,
     "Whether a part occurs in a string at an index."},
    {"stringSplit", "(String, String) -> [String]", 2, HD_MAY_FAIL, split,
     "What lies between the occurrences of a separator."},
    {"stringWords", "(String) -> [String]", 1, HD_MAY_FAIL, words,
     "The runs of bytes that are not ASCII white space."},
    {0},
};
