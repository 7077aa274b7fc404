// The OS process itself: its environment, and the signals that a program has trapped.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_os_primitives[];
