#include "lang/js/literals.h"

#include "runtime/schema.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>

// Escaping `<` keeps the text from closing a page's script element.
void hd_js_string(hd_buffer *out, const char *bytes, size_t length) {
  hd_buffer_put(out, '"');
  for (size_t i = 0; i < length; i++) {
    uint8_t byte = bytes[i];
    if (byte < ' ' || byte > '~' || strchr("\"\\<", byte))
      hd_buffer_format(out, "\\x%02x", byte);
    else
      hd_buffer_put(out, (char)byte);
  }
  hd_buffer_put(out, '"');
}

void hd_js_symbol(hd_buffer *out, hd_symbol symbol) {
  hd_js_string(out, hd_symbol_text(symbol), hd_symbol_length(symbol));
}

static bool is_name_byte(char byte) { return isascii(byte) && (isalnum(byte) || byte == '_'); }

static bool is_plain(hd_symbol label) {
  for (size_t i = 0; i < hd_symbol_length(label); i++)
    if (!is_name_byte(hd_symbol_text(label)[i])) return false;
  return true;
}

static void property(hd_buffer *out, hd_symbol label, const char *before_plain) {
  if (is_plain(label)) {
    hd_buffer_format(out, "%s$%s", before_plain, hd_symbol_text(label));
    return;
  }
  hd_buffer_print(out, "[\"$\" + ");
  hd_js_symbol(out, label);
  hd_buffer_put(out, ']');
}

void hd_js_key(hd_buffer *out, hd_symbol label) {
  property(out, label, "");
  hd_buffer_print(out, ": ");
}

void hd_js_member(hd_buffer *out, hd_symbol label) { property(out, label, "."); }

void hd_js_name(hd_buffer *out, hd_symbol name, char kind, uint32_t number) {
  size_t start = out->length;
  for (const char *at = hd_symbol_text(name); *at; at++)
    if (is_name_byte(*at) && (out->length > start || !isdigit(*at))) hd_buffer_put(out, *at);
  hd_buffer_format(out, "_%c%u", kind, number);
}

static void float_literal(hd_buffer *out, double number) {
  if (isnan(number))
    hd_buffer_print(out, "NaN");
  else if (isinf(number))
    hd_buffer_print(out, number < 0 ? "-Infinity" : "Infinity");
  else
    hd_buffer_format(out, "%.17g", number);
}

// `shape` is NULL for an array.
static void fields(hd_buffer *out, hd_value object, const hd_shape *shape) {
  hd_buffer_put(out, shape ? '{' : '[');
  for (size_t i = 0; i < hd_object_size(object); i++) {
    if (i) hd_buffer_print(out, ", ");
    if (shape) hd_js_key(out, shape->labels[i]);
    hd_js_value(out, hd_fields(object)[i]);
  }
  hd_buffer_put(out, shape ? '}' : ']');
}

static void variant(hd_buffer *out, hd_value object) {
  hd_buffer_print(out, "new Variant(");
  hd_js_symbol(out, hd_variant_tag(object));
  hd_buffer_print(out, ", ");
  if (hd_object_kind(object) == HD_KIND_FLAT_VARIANT)
    fields(out, object, hd_shape_tuple(hd_object_size(object)));
  else
    hd_js_value(out, hd_fields(object)[0]);
  hd_buffer_put(out, ')');
}

static void list(hd_buffer *out, hd_value items) {
  hd_buffer_print(out, "listOf([");
  for (; items != HD_NIL; items = hd_tail(items)) {
    hd_js_value(out, hd_head(items));
    if (hd_tail(items) != HD_NIL) hd_buffer_print(out, ", ");
  }
  hd_buffer_print(out, "])");
}

static void object_literal(hd_buffer *out, hd_value object) {
  switch (hd_object_kind(object)) {
  case HD_KIND_RECORD: fields(out, object, hd_record_shape(object)); break;
  case HD_KIND_ARRAY: fields(out, object, NULL); break;
  case HD_KIND_VARIANT:
  case HD_KIND_FLAT_VARIANT: variant(out, object); break;
  case HD_KIND_CONS: list(out, object); break;
  case HD_KIND_FLOAT: float_literal(out, hd_float_of(object)); break;
  case HD_KIND_STRING:
  case HD_KIND_LONG_STRING:
    hd_js_string(out, hd_string_of(object).bytes, hd_string_of(object).length);
    break;
  case HD_KIND_SEALED:
    hd_buffer_format(out, "new Sealed(%un, ", hd_object_info(object));
    hd_js_value(out, hd_fields(object)[0]);
    hd_buffer_put(out, ')');
    break;
  case HD_KIND_HANDLE: // a schema, of which a script needs only the text
    hd_js_string(out, hd_schema_of(object)->text, strlen(hd_schema_of(object)->text));
    break;
  default: HD_UNREACHABLE("a constant is not data");
  }
}

void hd_js_value(hd_buffer *out, hd_value value) {
  if (hd_is_object(value))
    object_literal(out, value);
  else if (hd_is_int(value))
    hd_buffer_format(out, "%" PRId64 "n", hd_int_of(value));
  else if (hd_is_char(value))
    hd_buffer_format(out, "CHARS[%u]", hd_char_of(value));
  else if (hd_is_bool(value))
    hd_buffer_print(out, value == HD_TRUE ? "true" : "false");
  else
    hd_buffer_print(out, value == HD_NIL ? "null" : "UNIT");
}
