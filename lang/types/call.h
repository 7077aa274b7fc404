// The types of names, calls and `do`. See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

// Instantiated, unless it is frozen. A closed row is left closed.
hd_type *hd_infer_name(hd_checker *checker, hd_expression *name);
// The same function type with an open row, if it is one with a closed row.
hd_type *hd_open_function(hd_checker *checker, hd_type *type);

hd_type *hd_infer_call(hd_checker *checker, hd_expression *call);
hd_type *hd_infer_perform(hd_checker *checker, hd_expression *perform);
