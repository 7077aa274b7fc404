// The primitives that reach outside the program without waiting for an answer: printing, arguments,
// exit, the clock and chance.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_world_primitives[];
