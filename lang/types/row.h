// Reading rows, and asking one for a single label, which is far cheaper than unifying it.
// What these make lives in the store's arena, and belongs to its thread.
#pragma once

#include "lang/types/scheme.h"

typedef struct hd_row_field {
  hd_symbol label;
  uint32_t position; // in the chain
  hd_type *presence; // resolved
} hd_row_field;

// A row laid flat. It points into itself, so it cannot be copied, and it must be released.
typedef struct hd_row {
  hd_row_field *fields; // distinct, in the order of their labels' numbers
  uint32_t count, capacity;
  hd_type *tail;    // a variable, the closed row or the error type
  hd_symbol hidden; // some label that the chain has twice, or none
  hd_row_field few[6];
} hd_row;

void hd_row_read(hd_type_store *store, hd_type *row, hd_row *view);
void hd_row_read_folded(hd_type_store *store, hd_type *row,
                        hd_row *view); // the tail may be an alias
void hd_row_release(hd_row *view);
hd_type *hd_row_presence(const hd_row *view, hd_symbol label); // NULL if it has no such field
void hd_row_sort_by_label(hd_row *view); // for people; hd_row_presence then no longer works
bool hd_row_is_tuple(const hd_row *view);

// The same row, with no hidden fields.
hd_type *hd_row_flatten(hd_type_store *store, hd_type *row);
// If the row is closed, one with its possible labels and a fresh tail; otherwise the row itself.
hd_type *hd_row_open(hd_type_store *store, hd_type *row);
hd_type *hd_row_tail(hd_type_store *store, hd_type *row);

// The resolved presence of a label that the row mentions, or NULL.
hd_type *hd_row_find(hd_type_store *store, hd_type *row, hd_symbol label);
// The same, but a flexible tail gains the label and a closed one lacks it. NULL for a rigid tail.
hd_type *hd_row_mention(hd_type_store *store, hd_type *row, hd_symbol label);
// Makes the label present and gives its type, or NULL if it cannot be present.
hd_type *hd_row_demand(hd_type_store *store, hd_type *row, hd_symbol label);
// Makes the label absent, and gives whether it could.
bool hd_row_exclude(hd_type_store *store, hd_type *row, hd_symbol label);

// Makes a type a list, a record or a variant, and gives its element or row; NULL if it cannot be.
hd_type *hd_type_demand(hd_type_store *store, hd_type *type, hd_type_kind kind);

// Binds a flexible variable to something no deeper than itself, in which it does not occur.
void hd_type_decide(hd_type_store *store, hd_type *variable, hd_type *type);
