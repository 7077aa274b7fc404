// The part of lowering that follows the nesting of expressions.
#pragma once

#include "lang/core/lowering.h"

// The expression, as a term of its own.
hd_term *hd_lower_expression(hd_lowering *lowering, const hd_expression *expression);
// Fills in the body of a function that has its site and its parameters.
void hd_lower_function(hd_lowering *lowering, hd_function *function, const hd_expression *lambda);
// Fills in the statement's term, which defines a global for each of its names that needs one.
void hd_lower_statement(hd_lowering *lowering, hd_statement *statement);
// Adds the definition of a new global to the block.
hd_global *hd_lower_global(hd_lowering *lowering, hd_block *block, const hd_binding *binding,
                           hd_atom value);
