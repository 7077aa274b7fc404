// Upcasts, which change only the outermost row of a record, a variant or a function.
// See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

// Also fills in the fields that the upcast drops.
hd_type *hd_infer_upcast(hd_checker *checker, hd_expression *upcast);
