// Readers: a descriptor, and the bytes that have been read from it and not yet taken. Those stay
// here, so a process that stops reading loses nothing for the next. A reader is counted, and any
// worker may use it.
#pragma once

#include "runtime/heap.h"
#include "runtime/primitive.h"

typedef struct hd_reader hd_reader;

enum { HD_MAX_LINE_BYTES = 64 << 20 };

// Takes over the descriptor, unless it is standard input's. `name` is copied, for messages.
hd_reader *hd_reader_new(int descriptor, const char *name);
void hd_reader_release(hd_reader *reader);
hd_value hd_reader_handle(hd_reader *reader, hd_heap *heap); // takes over the caller's count

extern const hd_primitive hd_reader_primitives[];
