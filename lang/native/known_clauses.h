// Running a clause in line at its `do`. For the compiler's thread.
//
// A clause's *fast paths* are those on which it only computes, sets parameters and resumes. If they
// are the same in every clause that the program has for an operation, then whichever handler the
// evidence leads to, the `do` can take them itself, with no call. On any other path it performs the
// operation as usual, and the clause starts again, since nothing has happened yet.
#pragma once

#include "runtime/core.h"

// As lang/native/handlers.h leaves it: a closed function of the fibre and the arguments.
typedef struct hd_lowered_clause {
  hd_symbol operation;
  const hd_function *function;
} hd_lowered_clause;
typedef HD_VECTOR(hd_lowered_clause) hd_lowered_clauses;

// `clauses` must be all that can ever handle the program's operations.
void hd_inline_known_clauses(hd_program *program, hd_lowered_clauses clauses, hd_arena *scratch);
