// Files that the build copies into the binary (lang/embed.py), so that it needs no checkout.
// They are constant, and any thread may read them.
#pragma once

#include <stddef.h>

typedef struct hd_embedded_file {
  const char *name; // without its folder, as in "pipe.hd"
  const char *text; // with a NUL after the last byte
  size_t length;
} hd_embedded_file;

// Each table ends with an entry that has no name.
extern const hd_embedded_file hd_std_files[]; // lang/std/
extern const hd_embedded_file hd_js_files[];  // lang/js/runtime/, in the order that they are joined

// Gives NULL if the table has no file of that name.
const hd_embedded_file *hd_embedded_find(const hd_embedded_file *table, const char *name);
