// Puts a script together: the runtime, the tables that it needs, and the translated program.
#include "lang/js/js.h"

#include "lang/embedded.h"
#include "lang/js/reach.h"
#include "lang/js/translate.h"
#include "lang/syntax/diagnostic.h"

#include <utf8proc.h>

bool hd_js_has_primitive(const hd_primitive *primitive) {
  const hd_embedded_file *file = hd_js_files;
  while (strcmp(file->name, "primitives.js") != 0) file++;
  hd_buffer entry = {0};
  hd_buffer_format(&entry, "\n  %s:", primitive->name);
  bool is_there = strstr(file->text, hd_buffer_text(&entry));
  hd_buffer_free(&entry);
  return is_there;
}

static bool was_reported(const hd_diagnostics *problems, hd_span span) {
  HD_EACH (entry, problems->entries)
    if (entry->span.source == span.source && entry->span.start == span.start) return true;
  return false;
}

static void refuse_what_is_missing(const hd_reach *reach, hd_diagnostics *problems) {
  HD_EACH (needed, reach->primitives) {
    hd_span span = needed->use.site->span;
    if (hd_js_has_primitive(needed->primitive) || was_reported(problems, span)) continue;
    const char *name = hd_symbol_text(needed->use.name);
    name += *name == '_'; // `spawn` and the like are sugar for private names
    hd_report_error(problems, span, "`%s` is not available in JavaScript", name);
    hd_report_hint(problems, "a script has no processes, files, standard input or Json");
  }
}

// Unicode tables, for runtime/text.js

static int32_t width_of(int32_t code) { return utf8proc_charwidth(code); }
static int32_t distance_to_lower(int32_t code) { return utf8proc_tolower(code) - code; }
static int32_t distance_to_upper(int32_t code) { return utf8proc_toupper(code) - code; }

static const struct {
  const char *primitive;
  int32_t (*value_of)(int32_t code);
} unicode_tables[] = {
    {"textWidth", width_of},
    {"textToLower", distance_to_lower},
    {"textToUpper", distance_to_upper},
};

static void write_runs(hd_buffer *out, const char *name, int32_t (*value_of)(int32_t)) {
  enum { LAST_CODE_POINT = 0x10FFFF };
  int32_t last = value_of(0);
  hd_buffer_format(out, "\n  %s: [0,%d", name, last);
  for (int32_t code = 1; code <= LAST_CODE_POINT; code++) {
    int32_t value = value_of(code);
    if (value != last) hd_buffer_format(out, ",%d,%d", code, value);
    last = value;
  }
  hd_buffer_print(out, "],\n");
}

static void write_unicode_tables(hd_buffer *out, const hd_reach *reach) {
  hd_buffer_print(out, "const UNICODE = {");
  HD_EACH (needed, reach->primitives)
    for (size_t i = 0; i < HD_COUNT(unicode_tables); i++)
      if (strcmp(needed->primitive->name, unicode_tables[i].primitive) == 0)
        write_runs(out, unicode_tables[i].primitive, unicode_tables[i].value_of);
  hd_buffer_print(out, "};\n");
}

// One function holds it all, so that several scripts can share a page.
static void write_script(hd_buffer *out, hd_program *program, const hd_reach *reach,
                         hd_diagnostics *problems) {
  hd_buffer_print(out, "// Made by `heddle emit js`. The program follows its runtime.\n"
                       "(() => {\n\"use strict\";\n");
  for (const hd_embedded_file *file = hd_js_files; file->name; file++)
    hd_buffer_format(out, "\n%s", file->text);
  hd_buffer_print(out, "\n// The program\n\n");
  write_unicode_tables(out, reach);
  const hd_site *too_deep = hd_js_translate(program, reach->functions, out);
  hd_buffer_print(out, "})();\n");
  if (!too_deep) return;
  hd_report_error(problems, too_deep->span, "as JavaScript, this nests more than %d levels deep",
                  HD_JS_MAX_NESTING);
  hd_report_hint(problems, "split the function, or keep fewer values across its calls");
}

bool hd_js_emit(hd_program *program, bool has_colour, hd_buffer *out, hd_buffer *diagnostics) {
  hd_diagnostics problems = {0};
  hd_arena arena = {0};
  hd_reach reach = hd_reach_find(&arena, program);
  refuse_what_is_missing(&reach, &problems);
  if (!problems.error_count) write_script(out, program, &reach, &problems);
  bool is_accepted = !problems.error_count;
  hd_diagnostics_format(&problems, diagnostics, has_colour);
  hd_diagnostics_free(&problems);
  hd_arena_free(&arena);
  return is_accepted;
}
