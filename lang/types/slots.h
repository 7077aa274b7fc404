// What lowering learns from types: the "checker" slots of lang/syntax/ast.h.
// See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

// Fills the waiting slots, once a unit has been checked and its types are final. Reports each
// use of `Schema.derive` that has no schema.
void hd_fill_slots(hd_checker *checker);

// The shape of every record with this row, or NULL if they may differ.
const hd_shape *hd_shape_of_row(hd_checker *checker, hd_type *row);
