// Hints for the mistakes that people commonly make, recognised by the two types that clash and by
// where they do. See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

// Adds to the last error, if it knows the mistake. `expression` has the type `actual`; it is NULL
// if the clash lies deeper, or in a pattern.
void hd_advise(hd_checker *checker, hd_type *expected, hd_type *actual,
               const hd_expression *expression, const hd_reason *reason);
