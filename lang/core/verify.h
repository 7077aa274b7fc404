// Checks the invariants that runtime/core.h states. For the compiler's thread.
#pragma once

#include "runtime/buffer.h"
#include "runtime/core.h"

// Whether they all hold. If not, this appends the first that is broken, and its function.
bool hd_core_is_valid(const hd_program *program, hd_buffer *complaint);
// Panics unless they do. `pass` names what last changed the program.
void hd_core_verify(const hd_program *program, const char *pass);
