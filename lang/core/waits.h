// Keeps the place of each wait, so that a deadlock's report and `heddle top` can give the program's
// own line. A wait is very often the last thing that a function does, and a tail call leaves no
// frame to find. For the compiler's thread, before any pass has inlined the library.
#pragma once

#include "runtime/core.h"

void hd_keep_places_of_waits(hd_program *program, hd_primitive_tables primitives);
