// The translation of a program's functions, against the runtime in runtime/. For the compiler's
// thread; the caller owns the buffer.
#pragma once

#include "runtime/buffer.h"
#include "runtime/core.h"

// Parsers of JavaScript recurse, and give up at about a thousand levels.
enum { HD_JS_MAX_NESTING = 400 };

// Appends the functions, and the call that starts `main`. Gives NULL, or the site of a term that is
// nested too deep.
const hd_site *hd_js_translate(hd_program *program, hd_functions functions, hd_buffer *out);
