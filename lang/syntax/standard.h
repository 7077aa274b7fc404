// The sources of the standard library, by name (lang/embedded.h). Any thread may call these.
#pragma once

#include "lang/embedded.h"
#include "runtime/symbol.h"

// "Pipe" for Pipe.hd, and none for a file of the prelude.
hd_symbol hd_standard_module_name(const hd_embedded_file *file);
const hd_embedded_file *hd_standard_file(hd_symbol module); // or NULL
