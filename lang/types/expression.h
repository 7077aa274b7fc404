// The types of expressions. See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

// `expected` may be a fresh variable, and then this infers.
void hd_check_expression(hd_checker *checker, hd_expression *expression, hd_type *expected,
                         const hd_reason *reason);
