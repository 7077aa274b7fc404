// Child programs. One is started on libuv's pool with posix_spawn, which unlike a fork takes no
// longer when this OS process is large. It is a port on a pidfd, so waiting for it needs no signal,
// and its standard input and output are conduits.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_child_primitives[];
