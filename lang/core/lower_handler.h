// The part of lowering that makes a handler. The cases that share a label become one clause, which
// matches first and then enters a branch. Each branch owns the resumption, or not, by itself.
#pragma once

#include "lang/core/lowering.h"

typedef hd_term *hd_expression_lowerer(hd_lowering *lowering, const hd_expression *expression);

// `initial` has the first values of the parameters. `lower` lowers the body and each branch.
hd_term *hd_lower_handle(hd_lowering *lowering, const hd_expression *handle, hd_atoms initial,
                         hd_expression_lowerer *lower);
