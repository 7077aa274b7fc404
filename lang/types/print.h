// Types as text, in the language's own syntax, with aliases folded. The text lives in the store's
// arena, and belongs to its thread.
#pragma once

#include "lang/types/row.h"

// Text that parses back to the same type. The outermost quantifier is left implicit, and a variable
// that is not yet decided is `%a`. Past HD_MAX_SIGNATURE_BYTES, the rest is `...`.
enum { HD_MAX_SIGNATURE_BYTES = 1 << 20 };
void hd_type_print_signature(hd_type_store *store, hd_type *type, hd_buffer *out);

// For messages: what is not yet decided is `_`, and a long type is cut short with `...`.
const char *hd_type_show(hd_type_store *store, hd_type *type);

// Two types, whose variables are named together.
typedef struct hd_shown_pair {
  const char *expected, *actual;
} hd_shown_pair;
hd_shown_pair hd_type_show_pair(hd_type_store *store, hd_type *expected, hd_type *actual);
