// The part of lowering that turns calls into primitives and control forms.
#pragma once

#include "lang/core/lowering.h"

// The call of a primitive, or of a library function that only hands its parameters to one. It is
// made at the caller's site, which is then where a failure points. NULL for any other function.
hd_term *hd_lower_primitive_call(hd_lowering *lowering, const hd_use *callee, hd_atoms arguments);

hd_term *hd_lower_match_failure(hd_lowering *lowering, const char *message);
