// Runs a script under Node.js.
#pragma once

#include "runtime/buffer.h"

// Appends what it prints to the two buffers. Gives its exit status, or -1 if it has none.
int hd_node_run(const hd_buffer *script, hd_buffer *output, hd_buffer *errors);
