#include "lang/core/literal.h"

#include "runtime/data.h"

hd_value hd_literal_value(hd_heap *heap, const hd_literal *literal) {
  switch (literal->kind) {
  case HD_LITERAL_INT: return hd_int(literal->integer);
  case HD_LITERAL_FLOAT: return hd_float_new(heap, literal->real);
  case HD_LITERAL_BOOL: return hd_bool(literal->truth);
  case HD_LITERAL_CHAR: return hd_char(literal->byte);
  case HD_LITERAL_STRING: break;
  }
  return hd_string_new(heap, literal->string.bytes, literal->string.length);
}

int hd_literal_compare(const hd_literal *left, const hd_literal *right) {
  switch (left->kind) {
  case HD_LITERAL_INT: return HD_ORDER(left->integer, right->integer);
  case HD_LITERAL_FLOAT: return HD_ORDER(left->real, right->real);
  case HD_LITERAL_BOOL: return HD_ORDER(left->truth, right->truth);
  case HD_LITERAL_CHAR: return HD_ORDER(left->byte, right->byte);
  case HD_LITERAL_STRING: break;
  }
  uint32_t length = left->string.length;
  if (length != right->string.length) return HD_ORDER(length, right->string.length);
  return length ? memcmp(left->string.bytes, right->string.bytes, length) : 0;
}
