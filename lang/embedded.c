#include "lang/embedded.h"

#include <string.h>

const hd_embedded_file *hd_embedded_find(const hd_embedded_file *table, const char *name) {
  for (const hd_embedded_file *file = table; file->name; file++)
    if (strcmp(file->name, name) == 0) return file;
  return NULL;
}
