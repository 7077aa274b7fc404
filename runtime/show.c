#include "runtime/show.h"

#include "runtime/contents.h"
#include "runtime/data.h"

#include <math.h>
#include <utf8proc.h>

// A bracket that is open, and what remains to print inside it.
typedef struct {
  enum { IN_LIST, IN_FIELDS, IN_ENTRIES } kind;
  hd_value list;           // IN_LIST
  hd_contents fields;      // otherwise
  const hd_symbol *labels; // of the fields, or NULL
  size_t done;
  const char *closing;
} bracket;

typedef struct {
  hd_buffer *out;
  bracket *open;
  size_t depth, capacity;
} printer;

char *hd_show_digits(char *end, int64_t number) {
  uint64_t rest = number < 0 ? -(uint64_t)number : (uint64_t)number;
  do *--end = (char)('0' + rest % 10);
  while (rest /= 10);
  if (number < 0) *--end = '-';
  return end;
}

static void show_int(hd_buffer *out, int64_t number) {
  char digits[HD_INT_DIGITS];
  char *start = hd_show_digits(digits + sizeof digits, number);
  hd_buffer_append(out, start, digits + sizeof digits - start);
}

void hd_show_float(hd_buffer *out, double number) {
  size_t start = out->length;
  // The sign of a NaN depends on the CPU that made it.
  hd_buffer_format(out, "%.12g", isnan(number) ? fabs(number) : number);
  if (!strpbrk(hd_buffer_text(out) + start, ".en")) hd_buffer_print(out, ".0");
}

static void show_byte(hd_buffer *out, uint8_t byte, char quote) {
  static const char escaped[] = "\n\r\t\b\\";
  const char *found = memchr(escaped, byte, sizeof escaped - 1);
  if (found || byte == (uint8_t)quote) {
    hd_buffer_put(out, '\\');
    hd_buffer_put(out, found ? "nrtb\\"[found - escaped] : quote);
  } else if (byte < ' ' || byte > '~') {
    hd_buffer_format(out, "\\x%02x", byte);
  } else {
    hd_buffer_put(out, (char)byte);
  }
}

// The bytes of the first character if it stands for itself in a string, and otherwise zero.
static size_t plain_bytes(const uint8_t *bytes, size_t length) {
  enum { LAST_CONTROL = 0x9F };
  if (*bytes <= '~') return *bytes >= ' ' && *bytes != '"' && *bytes != '\\';
  int32_t code;
  utf8proc_ssize_t size = utf8proc_iterate(bytes, (utf8proc_ssize_t)length, &code);
  return size > 0 && code > LAST_CONTROL ? size : 0;
}

void hd_show_string(hd_buffer *out, const char *bytes, size_t length) {
  hd_buffer_put(out, '"');
  size_t start = 0;
  for (size_t at = 0; at < length;) {
    size_t plain = plain_bytes((const uint8_t *)bytes + at, length - at);
    at += plain;
    if (plain) continue;
    hd_buffer_append(out, bytes + start, at - start);
    show_byte(out, bytes[at], '"');
    start = ++at;
  }
  hd_buffer_append(out, bytes + start, length - start);
  hd_buffer_put(out, '"');
}

void hd_show_label(hd_buffer *out, hd_symbol label) {
#define DIGITS "0123456789"
  static const char name[] = DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_'";
  const char *text = hd_symbol_text(label);
  size_t length = hd_symbol_length(label);
  bool is_numeral = *text >= '0' && *text <= '9';
  if (length && *text != '\'' && strspn(text, is_numeral ? DIGITS : name) == length)
    hd_buffer_append(out, text, length);
  else
    hd_show_string(out, text, length);
}

static void show_immediate(hd_buffer *out, hd_value value) {
  if (hd_is_int(value)) {
    show_int(out, hd_int_of(value));
  } else if (hd_is_char(value)) {
    hd_buffer_put(out, '\'');
    show_byte(out, hd_char_of(value), '\'');
    hd_buffer_put(out, '\'');
  } else if (hd_is_bool(value)) {
    hd_buffer_print(out, value == HD_TRUE ? "true" : "false");
  } else {
    hd_buffer_print(out, value == HD_NIL ? "[]" : "()");
  }
}

static void open_bracket(printer *p, const char *opening, bracket inside) {
  hd_buffer_print(p->out, opening);
  if (p->depth == p->capacity) {
    p->capacity = p->capacity ? p->capacity * 2 : 8;
    p->open = hd_memory_resize(p->open, p->capacity * sizeof *p->open);
  }
  p->open[p->depth++] = inside;
}

static void open_fields(printer *p, hd_value object) {
  bracket inside = {IN_FIELDS, .fields = {hd_fields(object), hd_object_size(object)},
                    .closing = ")"};
  if (hd_object_kind(object) == HD_KIND_RECORD && !hd_record_shape(object)->is_tuple)
    inside.labels = hd_record_shape(object)->labels;
  open_bracket(p, "(", inside);
}

// A payload that is a record shares the tag's brackets.
static void open_variant(printer *p, hd_value variant) {
  hd_buffer_print(p->out, hd_symbol_text(hd_variant_tag(variant)));
  hd_value first = hd_fields(variant)[0];
  bool is_flat = hd_object_kind(variant) == HD_KIND_FLAT_VARIANT;
  if (!is_flat && first == HD_UNIT) return;
  open_fields(p, !is_flat && hd_is_kind(first, HD_KIND_RECORD) ? first : variant);
}

static void open_collection(printer *p, hd_value collection) {
  bracket inside = {IN_FIELDS, .fields = hd_contents_of(collection), .closing = "])"};
  if (hd_object_kind(collection) == HD_KIND_ARRAY) {
    open_bracket(p, "Array.fromList([", inside);
  } else if (hd_object_info(collection) == HD_SEAL_QUEUE) {
    open_bracket(p, "Queue.fromList([", inside);
  } else {
    inside.kind = IN_ENTRIES;
    if (inside.fields.count) inside.closing = ")])";
    open_bracket(p, inside.fields.count ? "Map.fromList([(" : "Map.fromList([", inside);
  }
}

// Prints all of a value that has no parts, and otherwise as far as its first part.
static void begin(printer *p, hd_value value) {
  if (!hd_is_object(value)) {
    show_immediate(p->out, value);
    return;
  }
  switch (hd_object_kind(value)) {
  case HD_KIND_RECORD: open_fields(p, value); break;
  case HD_KIND_VARIANT:
  case HD_KIND_FLAT_VARIANT: open_variant(p, value); break;
  case HD_KIND_CONS: open_bracket(p, "[", (bracket){IN_LIST, value, .closing = "]"}); break;
  case HD_KIND_CLOSURE:
  case HD_KIND_RESUMPTION: hd_buffer_print(p->out, "fun"); break;
  case HD_KIND_FLOAT: hd_show_float(p->out, hd_float_of(value)); break;
  case HD_KIND_HANDLE:
    hd_buffer_format(p->out, "<%s>", hd_handle_external(value)->class->name);
    break;
  case HD_KIND_LONG_STRING:
  case HD_KIND_STRING:
    hd_show_string(p->out, hd_string_of(value).bytes, hd_string_of(value).length);
    break;
  case HD_KIND_SEALED:
  case HD_KIND_ARRAY:
    if (hd_has_contents(value))
      open_collection(p, value);
    else
      hd_buffer_print(p->out, "<Event>");
    break;
  case HD_KIND_INTERNAL:
  case HD_KIND_FRAMES: HD_UNREACHABLE("an engine's own object reached a program");
  }
}

// Begins the next part of the innermost bracket, or closes it.
static void advance(printer *p) {
  bracket *top = &p->open[p->depth - 1];
  if (top->kind == IN_LIST ? top->list == HD_NIL : top->done == top->fields.count) {
    hd_buffer_print(p->out, top->closing);
    free(top->fields.block);
    p->depth--;
    return;
  }
  size_t index = top->done++;
  if (index) hd_buffer_print(p->out, top->kind == IN_ENTRIES && index % 2 == 0 ? "), (" : ", ");
  if (top->labels) {
    hd_show_label(p->out, top->labels[index]);
    hd_buffer_print(p->out, " = ");
  }
  hd_value part = top->kind == IN_LIST ? hd_head(top->list) : top->fields.items[index];
  if (top->kind == IN_LIST) top->list = hd_tail(top->list);
  begin(p, part);
}

bool hd_show(hd_buffer *out, hd_value value, size_t limit) {
  printer p = {out};
  begin(&p, value);
  while (p.depth && out->length <= limit) advance(&p);
  while (p.depth) free(p.open[--p.depth].fields.block);
  free(p.open);
  return out->length <= limit;
}
