// How much of a processor each thread of this program has wanted, by which `Load` tells that the
// generator was the limit. Processor time alone would not do: a thread that has to share its core
// is flat out at half of it.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_demand_primitives[];
