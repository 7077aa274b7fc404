// The operations of every conduit: taking lines and bytes from it, and writing to it.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_transfer_primitives[];
