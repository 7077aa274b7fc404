// Core to JavaScript, in continuation-passing style with generalised continuations.
// docs/javascript.md says how. For the compiler's thread; the caller owns both buffers.
#pragma once

#include "runtime/buffer.h"
#include "runtime/core.h"

// Appends one whole script to `out`. Gives false, with the reasons appended to `diagnostics` ready
// to print, if the program needs what JavaScript lacks. No engine may run the program afterwards.
bool hd_js_emit(hd_program *program, bool has_colour, hd_buffer *out, hd_buffer *diagnostics);

// Whether the script's runtime has this primitive.
bool hd_js_has_primitive(const hd_primitive *primitive);
