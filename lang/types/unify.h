// Unification of equi-recursive types, rows and presences. It changes nodes only through the
// store's trail, and belongs to the store's thread.
#pragma once

#include "lang/types/row.h"

typedef enum hd_mismatch_kind {
  HD_MISMATCH_TYPES,    // two types of different forms, or with different numbers of parameters
  HD_MISMATCH_LABEL,    // two presences of `label`; either is NULL if a rigid tail stands for it
  HD_MISMATCH_TAILS,    // the ends of two rows
  HD_MISMATCH_INFINITE, // a variable, and a type that has it outside any row
  HD_MISMATCH_ESCAPE,   // `culprit` would leave its scope
} hd_mismatch_kind;

// Two types of one form that differ in a part, or under a label.
typedef struct hd_step {
  hd_type *expected, *actual; // with their aliases folded
  uint32_t part;
  hd_symbol label; // none unless the part is a row
} hd_step;

enum { HD_MAX_STEPS = 8 };

// The first difference found.
typedef struct hd_mismatch {
  hd_mismatch_kind kind;
  hd_type *expected, *actual;
  hd_symbol label;
  hd_type *expected_row, *actual_row; // of a label or of tails
  hd_type *culprit;
  hd_step steps[HD_MAX_STEPS]; // the way there, from the inside out
  uint32_t depth;              // of steps, of which only the innermost are kept
  hd_symbol outer_label;       // if two rows were unified: the label under which they differ
} hd_mismatch;

// Both are types, or both rows, or both presences. After a failure the two stay partly unified, so
// that the difference can be described; the caller then undoes the trail.
bool hd_unify(hd_type_store *store, hd_type *expected, hd_type *actual, hd_mismatch *mismatch);

// Unifies, or else changes nothing.
bool hd_unify_try(hd_type_store *store, hd_type *expected, hd_type *actual);
