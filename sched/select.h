// The primitives that choose among offers. The library keeps an event as a list of tuples, each of
// which begins (kind, subject, payload); they give the position of the one that committed, and its
// result. Mapping functions never reach C.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_select_primitives[];
