// Declarations: signatures, recursion and generalisation.
// See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

void hd_check_declaration(hd_checker *checker, hd_declaration *declaration);

// Whether evaluating it can have no effect, so that its type may be generalised.
bool hd_is_value(const hd_expression *expression);

// Refuses a type that has grown past the limits, and then gives the error type for it.
hd_type *hd_check_size(hd_checker *checker, hd_type *type, hd_span span);
