// Diagnostics: the errors and warnings of one run of the compiler, gathered and then printed as
//
//     shapes.hd:3:9: error: `lenght` is not defined
//         3 | var n = lenght(xs);
//           |         ^~~~~~
//       hint: did you mean `length`?
//
// A message starts in lower case, has no full stop, and puts code in backticks.
// `(hd_diagnostics){0}` is an empty set. It owns its messages, but not the sources that they point
// into. One thread at a time.
#pragma once

#include "runtime/source.h"

// Errors past this many are counted and not kept. A pass may stop when hd_diagnostics_is_full.
enum { HD_MAX_ERRORS = 20 };

typedef enum hd_severity {
  HD_SEVERITY_ERROR,
  HD_SEVERITY_WARNING,
  HD_SEVERITY_NOTE,
  HD_SEVERITY_HINT,
} hd_severity;

typedef struct hd_diagnostic {
  hd_severity severity;
  hd_span span; // with no source, it is about no place
  const char *message;
} hd_diagnostic;

typedef struct hd_diagnostics {
  hd_arena arena;
  HD_VECTOR(hd_diagnostic) entries; // notes and hints follow what they explain
  uint32_t error_count, warning_count;
  bool is_dropping; // the last error was not kept, so its notes are not either
} hd_diagnostics;

HD_PRINTF(3, 4) void hd_report_error(hd_diagnostics *all, hd_span span, const char *format, ...);
HD_PRINTF(3, 4) void hd_report_warning(hd_diagnostics *all, hd_span span, const char *format, ...);
// These two add to the last error or warning. A note shows another place, if its span has a source.
HD_PRINTF(3, 4) void hd_report_note(hd_diagnostics *all, hd_span span, const char *format, ...);
HD_PRINTF(2, 3) void hd_report_hint(hd_diagnostics *all, const char *format, ...);
HD_PRINTF(4, 0)
void hd_report(hd_diagnostics *all, hd_severity severity, hd_span span, const char *format,
               va_list arguments);

// For taking back what turns out to follow from another mistake.
typedef struct hd_diagnostics_mark {
  uint32_t entries, error_count, warning_count;
} hd_diagnostics_mark;

hd_diagnostics_mark hd_diagnostics_here(const hd_diagnostics *all);
void hd_diagnostics_rewind(hd_diagnostics *all, hd_diagnostics_mark mark);

static inline bool hd_diagnostics_is_full(const hd_diagnostics *all) {
  return all->error_count > HD_MAX_ERRORS;
}

// Puts the errors and warnings of each file in the order of their places.
void hd_diagnostics_format(const hd_diagnostics *all, hd_buffer *out, bool has_colour);
void hd_diagnostics_free(hd_diagnostics *all); // leaves an empty set

// From the start of one span to the end of another in the same source.
static inline hd_span hd_span_join(hd_span first, hd_span last) {
  return (hd_span){first.source, first.start, last.end};
}

// The search for what a misspelt name was meant to be. Start with `(hd_nearest){.wanted = name}`
// and offer each candidate. `best` stays none unless one is near enough to be worth suggesting.
typedef struct hd_nearest {
  hd_symbol wanted, best;
  uint32_t distance;
} hd_nearest;

void hd_nearest_offer(hd_nearest *nearest, hd_symbol candidate);
// Hints "did you mean `best`?" and gives true, if there is a best.
bool hd_report_nearest(hd_diagnostics *all, const hd_nearest *nearest);
