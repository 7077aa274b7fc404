// Selecting instructions for the fields of records. For the compiler's thread.
#pragma once

#include "lang/native/flow.h"

// In both, `guess` is the shape that the record is likely to have, or NULL.
hd_operand hd_select_project(hd_flow *graph, const hd_term *term, hd_operand record,
                             const hd_shape *guess);
// `fields` are the term's, boxed.
hd_operand hd_select_reshape(hd_flow *graph, const hd_term *term, hd_operand record,
                             hd_operands fields, const hd_shape *guess);
