// Describing generated code to people and to profilers. For the compiler's thread.
#pragma once

#include "lang/native/routines.h"

// A disassembly, or where Capstone is not installed, the bytes.
void hd_listing_print(hd_buffer *out, const char *code, const hd_routines *routines);

// Appends to the file in which `perf` looks up this OS process's generated code.
void hd_perf_map_write(const char *code, const hd_routines *routines);
