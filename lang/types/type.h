// Types as graphs. One node serves for types, rows and presences, and a recursive type is a cycle.
// Nodes live in their store's arena, and a store belongs to one thread at a time.
//
// A row maps every label to a presence. It is a chain of fields that ends in a variable or is
// closed, and a closed row maps all other labels to "absent". If a label occurs twice in a chain,
// the first field hides the second. Each typing rule holds under that reading, so row variables
// need not track the labels that they lack.
//
// A node's level is at least that of every variable in it, and a variable's level is the depth of
// the outermost binding that can reach it (Rémy). So generalising never looks at the environment,
// and no walk enters a part that is too old to matter.
#pragma once

#include "lang/syntax/type_syntax.h"

enum {
  HD_LEVEL_GROUND,  // of a type with no variables
  HD_LEVEL_PROGRAM, // of variables that are never generalised
  HD_LEVEL_INNERMOST = INT32_MAX - 1,
  HD_LEVEL_TEMPLATE, // of the nodes of a scheme, which no type contains
};

typedef enum hd_type_kind {
  HD_TYPE_FLEXIBLE,  // a variable that unification may bind
  HD_TYPE_RIGID,     // a variable that equals only itself
  HD_TYPE_BASE,      // base
  HD_TYPE_LIST,      // parts: the element
  HD_TYPE_NOMINAL,   // definition; parts: the arguments
  HD_TYPE_ALIAS,     // likewise; it stands for a type or a row
  HD_TYPE_FUNCTION,  // parts: the parameters, the result and the row of effects
  HD_TYPE_OPERATION, // parts: the parameters and the result
  HD_TYPE_RECORD,    // parts: the row
  HD_TYPE_VARIANT,   // parts: the row
  HD_TYPE_FORALL,    // scheme; parts: what the scheme captures
  HD_TYPE_FIELD,     // label; parts: its presence, and the rest of the row
  HD_TYPE_CLOSED,    // the end of a closed row
  HD_TYPE_PRESENT,   // origin; parts: the type
  HD_TYPE_ABSENT,
  HD_TYPE_ERROR, // agrees with anything, so that one mistake gives one message
} hd_type_kind;

// Why a label is in a row of effects: one step of the way from there to where it arises.
typedef struct hd_origin {
  enum {
    HD_ORIGIN_WRITTEN,
    HD_ORIGIN_PERFORMED,
    HD_ORIGIN_CALLED,
    HD_ORIGIN_CLAUSE,
    HD_ORIGIN_HANDLER,
    HD_ORIGIN_RECURSION,
  } kind;
  hd_symbol name; // of the function that is called or recursive, if it has one
  const hd_span *span;
  const struct hd_origin *next; // of a call: why the function has the label, or NULL
} hd_origin;

typedef struct hd_type hd_type;
typedef HD_VECTOR(hd_type *) hd_types;

struct hd_type {
  hd_type_kind kind : 8;
  hd_sort sort : 8; // of a variable
  uint8_t rank;     // of a variable: keeps chains of links short
  bool is_floating; // of a rigid variable: it belongs to no one binding, so its level may fall
  uint32_t level;
  uint32_t count;       // of parts
  uint32_t size;        // as hd_type_measure found it, or zero
  uint32_t mark, index; // scratch for one walk, which takes a new mark
  union {
    hd_symbol label;
    hd_symbol name;            // of a rigid variable; may be none
    const hd_span *decided_at; // of a flexible variable that is bound
    hd_base_type base;
    struct hd_type_definition *definition;
    const struct hd_scheme *scheme;
    const hd_origin *origin; // may be NULL
  };
  hd_type *link; // what a variable is bound to, or what an alias was found to stand for
  hd_type *parts[];
};

// An alias has two more parts than its count, for lang/types/scheme.c.
enum { HD_ALIAS_EXTRA_PARTS = 2 };

// A change to a node, as it is taken back.
typedef struct hd_change {
  hd_type **pointer; // NULL for a change of level
  hd_type *node;     // the old value of the pointer, or the node whose level it was
  uint32_t level;
} hd_change;

// The fields of the last long row in which a label was sought, so that a `switch` of many cases or
// a record of many fields takes linear time. See lang/types/row.c.
typedef struct hd_row_index {
  hd_type *row;  // NULL after an undo, which may have shortened it
  hd_type *rest; // of the row, which is not yet entered
  uint64_t stamp;
  HD_VECTOR(struct hd_row_entry {
    uint64_t stamp; // the index's, if this is of its row
    hd_type *field;
  })
  entries; // by label
} hd_row_index;

typedef struct hd_type_store {
  hd_arena arena;
  HD_VECTOR(hd_change) trail;
  uint32_t level; // of new variables
  uint32_t mark;
  const hd_span *place; // what is being checked
  // Work on types draws on this. Once it is gone every operation gives up at once, in favour of the
  // error type, and the checker must refuse the program.
  int64_t fuel;
  hd_type *bases[HD_BASE_STRING + 1], *unit, *closed, *absent, *error;
  hd_row_index index;
  hd_types images, opened;   // scratch for lang/types/scheme.c
  struct hd_pair_set *pairs; // scratch for lang/types/unify.c
} hd_type_store;

// The limits on the growth of types.
enum {
  HD_MAX_TYPE_SIZE = 1 << 28, // parts of a type, written out in full
  HD_MAX_FUEL = 1000000,      // nodes and steps in hand at any time
  HD_FUEL_PER_NODE = 1000,    // what each piece of the program's text adds
  HD_MAX_TYPE_BYTES = 1 << 30,
};

void hd_store_open(hd_type_store *store);
void hd_store_close(hd_type_store *store);
void hd_store_refuel(hd_type_store *store); // for one piece of text; an empty store stays empty
static inline bool hd_store_is_exhausted(const hd_type_store *store) { return store->fuel <= 0; }

// Nodes change only through these two, so that the store can return to an earlier `trail.count`.
void hd_store_set(hd_type_store *store, hd_type **pointer, hd_type *value);
void hd_store_set_level(hd_type_store *store, hd_type *type, uint32_t level);
void hd_store_undo(hd_type_store *store, uint32_t trail_count);

// A ground node, whose parts are then given by hd_type_set_part.
hd_type *hd_type_new(hd_type_store *store, hd_type_kind kind, uint32_t count);
void hd_type_set_part(hd_type *type, uint32_t index, hd_type *part);

hd_type *hd_type_variable(hd_type_store *store, hd_type_kind kind, hd_sort sort, uint32_t level);
hd_type *hd_type_fresh(hd_type_store *store, hd_sort sort);
hd_type *hd_type_wrap(hd_type_store *store, hd_type_kind kind, hd_type *part);
hd_type *hd_type_present(hd_type_store *store, hd_type *type, const hd_origin *origin);
hd_type *hd_type_field(hd_type_store *store, hd_symbol label, hd_type *presence, hd_type *rest);
// A function or an operation, all of whose parts are fresh variables.
hd_type *hd_type_arrow(hd_type_store *store, hd_type_kind kind, uint32_t arity);

static inline bool hd_type_is_variable(const hd_type *type) { return type->kind <= HD_TYPE_RIGID; }

// Follows the links of bound variables.
static inline hd_type *hd_type_resolve(hd_type *type) {
  while (hd_type_is_variable(type) && type->link) type = type->link;
  return type;
}

// Of a function or an operation.
static inline uint32_t hd_type_arity(const hd_type *arrow) {
  return arrow->count - (arrow->kind == HD_TYPE_FUNCTION ? 2 : 1);
}
static inline hd_type *hd_type_result(const hd_type *arrow) {
  return arrow->parts[hd_type_arity(arrow)];
}
static inline hd_type *hd_type_effects(const hd_type *function) {
  return function->parts[function->count - 1];
}
