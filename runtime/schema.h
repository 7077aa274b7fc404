// Schemas: data types as they are known at run time, for reading values that come from outside.
// The compiler makes one for each use of `Schema.derive`. A schema lives as long as the OS process
// and never changes. Any thread may call these.
//
// A schema is a graph of nodes, and a recursive type is a cycle. So a walk must follow the data
// rather than the schema, and must bound its own depth. Types are structural, and each has one
// schema however it was written: two are the same type exactly if they are the same pointer, or,
// between OS processes, have the same text.
#pragma once

#include "runtime/contents.h"
#include "runtime/data.h"

typedef struct hd_machine hd_machine;

enum { HD_MAX_SCHEMA_NODES = 5000 };

typedef enum hd_schema_kind {
  HD_SCHEMA_INT,
  HD_SCHEMA_FLOAT,
  HD_SCHEMA_BOOL,
  HD_SCHEMA_CHAR,
  HD_SCHEMA_STRING,
  HD_SCHEMA_LIST,    // parts: the element
  HD_SCHEMA_ARRAY,   // likewise
  HD_SCHEMA_QUEUE,   // likewise
  HD_SCHEMA_MAP,     // parts: the key and the value
  HD_SCHEMA_RECORD,  // parts: the fields, as a value holds them. Tuples too; unit has none
  HD_SCHEMA_VARIANT, // parts: each tag's payload, which is a record if it is unit or a tuple
} hd_schema_kind;

typedef struct hd_schema_node {
  hd_schema_kind kind;
  uint32_t count;         // of parts
  const hd_shape *labels; // a record's fields or a variant's tags, in the order of the parts
  const struct hd_schema_node **parts;
} hd_schema_node;

typedef struct hd_schema {
  hd_external external;
  const hd_schema_node *root; // the first of `count`, which lie together
  uint32_t count;
  // The type, with no aliases. Parts that are recursive, or large and repeated, are named:
  //     (name:String, tree:T1) where T1 = [|Leaf | Node:(T1, Maybe(Int), T1)|]
  const char *text;
  const struct hd_schema *next; // of all schemas
} hd_schema;

// The schema of a graph whose first node is its root, and whose parts point into `nodes`.
const hd_schema *hd_schema_intern(const hd_schema_node *nodes, uint32_t count);

// Between a schema and a value of type Schema(a).
hd_value hd_schema_value(hd_heap *heap, const hd_schema *schema);
static inline const hd_schema *hd_schema_of(hd_value value) {
  return (const hd_schema *)hd_handle_external(value);
}

// Which part of a record or a variant has this label, or -1. Text from outside is never interned.
int32_t hd_schema_find(const hd_schema_node *node, const char *label, size_t length);

// To take a value apart: hd_fields of a record, hd_head and hd_tail of a list, hd_contents_of the
// other collections, and for a variant this, and then hd_variant_components if that part is a tuple
// or else its first field.
static inline uint32_t hd_schema_part_of(const hd_schema_node *variant, hd_value value) {
  return hd_shape_index(variant->labels, hd_variant_tag(value));
}

// To make a value: hd_record_new with a record's labels, the rest of runtime/data.h, and these.
hd_value hd_schema_variant_new(hd_heap *heap, const hd_schema_node *variant, uint32_t part,
                               hd_value payload);
// A list, an Array, a Queue or a Map of `count` items in order. A Map has two for each entry, as in
// hd_contents, but its entries may come in any order: this sorts `items`. Gives HD_SUSPEND, with
// nothing raised, if two keys are equal.
hd_value hd_schema_collection_new(hd_machine *machine, const hd_schema_node *collection,
                                  hd_value *items, size_t count);
