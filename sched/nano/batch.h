// Batches: where a stage of Remote puts its items, as CBOR, until the process that sends them takes
// all that are there. So no item waits for another, a busy link gets large messages, and what is
// held is bounded in bytes, as a channel's is not. Any worker may use one.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_batch_primitives[];
