// The effects that the code being checked may have, and what is said when it has others.
// See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

// Requires the ambient row to allow a function's row, which is opened first if it is closed.
// `causes` are that function's, or NULL.
void hd_effects_call(hd_checker *checker, hd_type *row, const hd_expression *call,
                     const hd_causes *causes);

// The presence of an operation that the ambient row has, or NULL. If the row does not mention it,
// a polymorphic type that an enclosing signature gives it holds in an inner function too.
hd_type *hd_effects_find(hd_checker *checker, hd_symbol label);

// These require the ambient row to allow a `do`: of the scheduler, or else at this type.
void hd_effects_schedule(hd_checker *checker, const hd_expression *perform);
void hd_effects_perform(hd_checker *checker, const hd_expression *perform, hd_type *operation);

// The row of a handler's body. The presence of each label that it handles is a fresh variable.
hd_type *hd_effects_handle(hd_checker *checker, const hd_expression *handle);

// The row with `wild` present. `origin` is copied, and may be NULL.
hd_type *hd_effects_wild(hd_checker *checker, hd_type *row, const hd_origin *origin);
