// The program that `heddle test` makes of a file. Nodes go in the arena given, on its thread.
#pragma once

#include "lang/syntax/items.h"
#include "runtime/buffer.h"

// Gives a final expression that runs one of the file's tests, as the prelude's `_runTest` chooses.
// A test is a top-level function of no parameters whose name starts with "test". Their names are
// appended to `names`, each with a NUL after it.
hd_expression *hd_tests_entry(hd_arena *arena, const hd_source *source, const hd_items *items,
                              hd_buffer *names);
