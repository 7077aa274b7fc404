// Source text and places in it, for diagnostics and stack traces. A source lives in the arena that
// made it and never changes, so any thread may read it.
#pragma once

#include "runtime/arena.h"
#include "runtime/buffer.h"
#include "runtime/symbol.h"

#include <stdbool.h>

typedef struct hd_source {
  const char *path;
  const char *text; // UTF-8 with "\n" line ends, and a NUL after the last byte
  uint32_t length;
  bool is_library;
  HD_VECTOR(uint32_t) line_starts;
} hd_source;

// The bytes from `start` up to `end`.
typedef struct hd_span {
  const hd_source *source;
  uint32_t start, end;
} hd_span;

// Both count from 1, and the column counts characters.
typedef struct hd_location {
  uint32_t line, column;
} hd_location;

// A point of a program, as a stack trace names it.
typedef struct hd_site {
  hd_span span;
  hd_symbol function;               // the enclosing function's name, as in "Map.insert"
  const struct hd_site *inlined_at; // the call that this code was inlined into, or NULL
} hd_site;

// Copies `path` and `text` into the arena.
hd_source *hd_source_new(hd_arena *arena, const char *path, const char *text, size_t length);
hd_location hd_source_locate(const hd_source *source, uint32_t offset);
hd_span hd_source_line(const hd_source *source, uint32_t line); // without its line end

void hd_span_print(hd_buffer *out, hd_span span);        // file:line:column
void hd_site_print(hd_buffer *out, const hd_site *site); // function (file:line:column)
