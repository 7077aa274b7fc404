// Sending and receiving on nanomsg's sockets, as operations on ports.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_nano_exchange_primitives[];
