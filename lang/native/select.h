// Instruction selection: a routine's Core, with its handlers lowered, as a graph of basic blocks.
// For the compiler's thread.
#pragma once

#include "lang/native/flow.h"

// What the routines of one program share.
typedef struct hd_selector hd_selector;

hd_selector *hd_selector_new(hd_program *program, const hd_routines *routines, bool searches,
                             hd_arena *scratch);

// The graph is in `arena`.
hd_flow *hd_select_routine(hd_selector *selector, const hd_routine *routine, hd_arena *arena);
