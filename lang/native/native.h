// The native back end: Core to x86-64 code in memory.
//
//     arity -> handlers -> routines -> select -> liveness -> emit
//
// Call it on a deep stack (lang/stack.h). The code belongs to the program's image.
#pragma once

#include "runtime/core.h"

typedef struct hd_native_options {
  hd_buffer *listing;  // if not NULL, receives a disassembly
  bool wants_perf_map; // names each routine to `perf`, in /tmp/perf-PID.map
  bool searches;       // each `do` walks the fibres to its handler, to show what evidence gains
} hd_native_options;

// Gives each top-level function its closure, and leaves the Core fit for no other use.
// `options` may be NULL.
void hd_native_load(hd_program *program, const hd_native_options *options);
