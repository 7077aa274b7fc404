#include "sched/inspect/exposition.h"

#include <math.h>
#include <stdio.h>
#include <utf8proc.h>

// One byte that is not UTF-8 would make a scraper refuse the whole page.
static void put_escaped(hd_buffer *out, hd_bytes text, bool is_quoted) {
  for (size_t at = 0; at < text.length;) {
    utf8proc_int32_t code;
    utf8proc_ssize_t length = utf8proc_iterate((const uint8_t *)text.bytes + at,
                                               (utf8proc_ssize_t)(text.length - at), &code);
    if (length < 0 || code == 0)
      hd_buffer_print(out, "\uFFFD");
    else if (code == '\n' || code == '\\' || (code == '"' && is_quoted))
      hd_buffer_format(out, "\\%c", code == '\n' ? 'n' : code);
    else
      hd_buffer_append(out, text.bytes + at, (size_t)length);
    at += length < 0 ? 1 : (size_t)length;
  }
}

// The short form, unless it would read back as another number.
static void put_number(hd_buffer *out, double number) {
  char text[32];
  snprintf(text, sizeof text, "%.15g", number);
  if (strtod(text, NULL) != number) snprintf(text, sizeof text, "%.17g", number);
  hd_buffer_print(out, isnan(number)    ? "NaN"
                       : !isinf(number) ? text
                       : number > 0     ? "+Inf"
                                        : "-Inf");
}

static void put_sample(hd_buffer *out, const char *name, const char *suffix, const char *labels,
                       double value) {
  hd_buffer_format(out, *labels ? "%s%s{%s} " : "%s%s%s ", name, suffix, labels);
  put_number(out, value);
  hd_buffer_put(out, '\n');
}

void hd_expose_head(hd_buffer *out, const char *name, const char *type, const char *help) {
  hd_buffer_format(out, "# HELP %s ", name);
  put_escaped(out, (hd_bytes){help, strlen(help)}, false);
  hd_buffer_format(out, "\n# TYPE %s %s\n", name, type);
}

void hd_expose_sample(hd_buffer *out, const char *name, const char *labels, double value) {
  put_sample(out, name, "", labels, value);
}

void hd_expose_histogram(hd_buffer *out, const char *name, const char *labels, size_t bound_count,
                         const double *bounds, const _Atomic uint64_t *buckets, double sum) {
  hd_buffer bounded = {0};
  uint64_t count = 0;
  for (size_t i = 0; i <= bound_count; i++) {
    count += atomic_load(&buckets[i]);
    bounded.length = 0;
    hd_buffer_format(&bounded, "%s%sle=\"", labels, *labels ? "," : "");
    put_number(&bounded, i < bound_count ? bounds[i] : (double)INFINITY);
    hd_buffer_put(&bounded, '"');
    put_sample(out, name, "_bucket", hd_buffer_text(&bounded), (double)count);
  }
  hd_buffer_free(&bounded);
  put_sample(out, name, "_sum", labels, sum);
  put_sample(out, name, "_count", labels, (double)count);
}

void hd_expose_label(hd_buffer *labels, const char *name, hd_bytes value) {
  hd_buffer_format(labels, "%s%s=\"", labels->length ? "," : "", name);
  put_escaped(labels, value, true);
  hd_buffer_put(labels, '"');
}
