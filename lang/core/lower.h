// Lowering: from a checked unit to Core. For the compiler's thread.
//
// A top-level function becomes an hd_function, and a top-level value a constant or a global that
// `main` defines. `main` returns the value of the final expression. Of the library, only what the
// lowered code names is lowered or computed.
#pragma once

#include "lang/syntax/ast.h"
#include "runtime/core.h"
#include "runtime/image.h"

// Remembers the top-level names of the units that it has lowered, all of which must come from one
// loader that outlives it. The programs live in the image.
typedef struct hd_lowering hd_lowering;

hd_lowering *hd_lowering_new(hd_image *image);
void hd_lowering_free(hd_lowering *lowering);

// With `is_open`, later units may use this one's names, once its `main` has run.
hd_program *hd_lower(hd_lowering *lowering, const hd_unit *unit, bool is_open);
