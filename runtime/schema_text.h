// A schema as a type in the language's own syntax. Peers compare this text, so a change to it is a
// change of the wire format. The caller owns the buffer; any thread may call these.
#pragma once

#include "runtime/buffer.h"
#include "runtime/schema.h"

// The schema's graph must be the least for its type. The text is linear in the size of that.
void hd_schema_print(hd_buffer *out, const hd_schema *schema);
