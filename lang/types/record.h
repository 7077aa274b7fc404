// The types of records. See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

// A literal, an extension or an update. `expected` only guides the checking of its fields.
hd_type *hd_infer_record(hd_checker *checker, hd_expression *record, hd_type *expected,
                         const hd_reason *reason);
hd_type *hd_infer_projection(hd_checker *checker, hd_expression *projection);
