// Closure analysis. Every function of a program, nested or not, becomes a routine: a piece of code,
// and the list of what its flat closure holds. A function that needs nothing from its context, or
// only others of that kind, has one static closure. For the compiler's thread.
#pragma once

#include "lang/native/x86.h"
#include "runtime/core.h"

typedef struct hd_routine {
  hd_function *function;
  hd_variables captured; // the closure's fields, after its code
  hd_value closure;      // if it is static, or else zero. Its code is filled in at the end
  bool is_piece;         // of another function, cut out by the back end
  bool returns_by_jump;  // since the CPU would mispredict a return; set before it is emitted
  hd_label entry;
  uint32_t start, end; // of its code
} hd_routine;

typedef struct hd_routines {
  HD_VECTOR(hd_routine *) all;
  hd_routine **of_function; // by function id
  hd_routine **of_variable; // by variable id: the routine that a `letrec` binds it to, or NULL
  uint32_t *uses;           // by variable id
} hd_routines;

// The functions from `first_piece` on are pieces. All but the static closures go in `scratch`.
hd_routines hd_routines_find(hd_program *program, uint32_t first_piece, hd_arena *scratch);
