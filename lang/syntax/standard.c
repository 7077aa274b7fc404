#include "lang/syntax/standard.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

hd_symbol hd_standard_module_name(const hd_embedded_file *file) {
  if (strncmp(file->name, "prelude", strlen("prelude")) == 0) return HD_SYMBOL_NONE;
  char name[64];
  (void)snprintf(name, sizeof name, "%c%s", toupper(file->name[0]), file->name + 1);
  return hd_symbol_intern(name, strcspn(name, "."));
}

const hd_embedded_file *hd_standard_file(hd_symbol module) {
  for (const hd_embedded_file *file = hd_std_files; file->name; file++)
    if (hd_standard_module_name(file) == module) return file;
  return NULL;
}
