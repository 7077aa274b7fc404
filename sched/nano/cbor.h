// Values as CBOR, guided by a schema (docs/remote-protocol.md). libcbor reads and writes the items,
// one head at a time, so no tree of its own is built and nothing recurses. For the thread that owns
// the machine.
#pragma once

#include "runtime/buffer.h"
#include "runtime/primitive.h"
#include "runtime/schema.h"

enum { HD_CBOR_MAX_BYTES = 64 << 20, HD_CBOR_MAX_DEPTH = 100000 }; // of one value

typedef enum hd_cbor_kind {
  HD_CBOR_MALFORMED, // or cut short
  HD_CBOR_FOREIGN,   // a tag, null, undefined, or something of indefinite length
  HD_CBOR_UNSIGNED,
  HD_CBOR_NEGATIVE, // stands for -1 - number
  HD_CBOR_STRING,   // of text or of bytes
  HD_CBOR_ARRAY,
  HD_CBOR_MAP,
  HD_CBOR_BOOL,
  HD_CBOR_FLOAT,
} hd_cbor_kind;

// The head of an item, or all of one that has no parts.
typedef struct hd_cbor_token {
  hd_cbor_kind kind;
  uint64_t number; // or a length, or a truth
  union {
    const char *bytes;
    double real;
  };
} hd_cbor_token;

typedef struct hd_cbor_input {
  const char *at, *end;
} hd_cbor_input;

hd_cbor_token hd_cbor_next(hd_cbor_input *input);

void hd_cbor_put_int(hd_buffer *out, int64_t number);
void hd_cbor_put_array(hd_buffer *out, size_t count);
void hd_cbor_put_text(hd_buffer *out, hd_bytes text);
void hd_cbor_put_bytes(hd_buffer *out, hd_bytes bytes);

// Appends a value and gives NULL; or appends nothing and gives the limit that it is over.
const char *hd_cbor_encode(hd_buffer *out, const hd_schema_node *type, hd_value value);

// A list of the next `count` values. Or HD_SUSPEND, with nothing raised and the cause in `why`.
hd_value hd_cbor_decode(hd_machine *machine, hd_cbor_input *input, const hd_schema_node *type,
                        size_t count, hd_buffer *why);
