// Stream sockets: listening, accepting, connecting, and looking up names. An address here is
// "unix:PATH" or a numeric "HOST:PORT", with an IPv6 host in brackets; lang/std/Net.hd checks what
// a program wrote, and resolves it. A connection is a conduit.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_net_primitives[];
