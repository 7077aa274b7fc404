// Pattern matching as Core. It makes the tests, and leaves a hole for the body of each row. A row
// that several paths reach becomes a join point. For the compiler's thread.
#pragma once

#include "lang/core/build.h"
#include "lang/core/decision.h"

typedef struct hd_bound_name {
  const hd_binding *binding;
  hd_atom atom;
} hd_bound_name;

typedef struct hd_match_arm {
  hd_term **body; // for the caller to fill; NULL if nothing reaches the row
  HD_VECTOR(hd_bound_name) names;
} hd_match_arm;

// Subjects. These and the arms live in `scratch`.
hd_place *hd_subject_of_atom(hd_arena *scratch, hd_atom atom);
// A record that is built only on the paths that name it whole. `fields` are in the shape's order.
hd_place *hd_subject_of_fields(hd_arena *scratch, const hd_shape *shape, hd_atoms fields);

// Ends the block with the match. Gives an arm for each row, and then one for when none matches.
hd_match_arm *hd_match(hd_builder *builder, hd_arena *scratch, hd_block *block, hd_places subjects,
                       hd_pattern_rows rows);

hd_atom hd_build_literal(hd_builder *builder, const hd_literal *literal);
