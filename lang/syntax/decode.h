// From bytes to a source: the one place that knows of encodings and line ends. The source goes in
// the arena given. Any thread may call these.
//
// UTF-8 is read with or without a byte-order mark, and UTF-16 with one. CRLF becomes LF, and so
// does CR in a file that has no LF.
#pragma once

#include "lang/syntax/diagnostic.h"

// Both give NULL after an error. A file that cannot be read is blamed on `wanted_at`, if that has a
// source.
hd_source *hd_source_decode(hd_arena *arena, hd_diagnostics *diagnostics, const char *path,
                            const char *bytes, size_t length);
hd_source *hd_source_read(hd_arena *arena, hd_diagnostics *diagnostics, const char *path,
                          hd_span wanted_at);
