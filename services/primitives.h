// The primitives that this layer adds for the library and the shipped services.
#pragma once

#include "runtime/primitive.h"

// The tables to give the compiler, beside the runtime's and the scheduler's. Ends with NULL.
extern const hd_primitive *const hd_service_primitives[];
