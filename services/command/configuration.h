// A configuration of the reference engine as text, for `heddle trace`. These only read the machine,
// on its own thread, and append to the caller's buffer.
#pragma once

#include "runtime/buffer.h"
#include "runtime/machine.h"

void hd_describe_configuration(hd_buffer *out, const hd_machine *machine);
void hd_describe_output(hd_buffer *out, const char *bytes, size_t length);

// Whether the code that runs next is the standard library's.
bool hd_is_in_library(const hd_machine *machine);
