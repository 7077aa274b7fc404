// The programs that `heddle test` and `heddle run --bench` make of a file. Nodes go in the arena
// given, on its thread.
#pragma once

#include "lang/syntax/items.h"
#include "runtime/buffer.h"

// Gives a final expression that runs one of the file's tests, as the prelude's `_runTest` chooses.
// A test is a top-level function of no parameters whose name starts with "test". Their names are
// appended to `names`, each with a NUL after it.
hd_expression *hd_tests_entry(hd_arena *arena, const hd_source *source, const hd_items *items,
                              hd_buffer *names);

// Gives a final expression that times the function of this name. One that has a parameter is given
// the program's argument, as an Int.
hd_expression *hd_benchmark_entry(hd_arena *arena, const hd_source *source, const hd_items *items,
                                  const char *name);
