// A JSON text as Jansson has parsed it, and the failures that point into it. For the thread that
// runs the machine, within one primitive.
#pragma once

#include "runtime/data.h"
#include "runtime/machine.h"
#include "sched/json/json.h"

#include <jansson.h>

typedef struct hd_json_document {
  hd_machine *machine;
  hd_bytes text;
  int64_t first_line; // the number of the text's first line, for messages
  json_t *root;
  hd_arena arena; // holds the tree, which is never taken apart node by node; the caller frees it
} hd_json_document;

// Fills in the tree. Gives false if it has made the machine fail, or stop as exhausted.
bool hd_json_parse(hd_json_document *document);

// Makes the machine fail, with the line and column of the value at a path. Gives HD_SUSPEND.
HD_PRINTF(3, 4)
hd_value hd_json_refuse(const hd_json_document *document, const hd_json_path *path,
                        const char *format, ...);
