// Prometheus' text format, version 0.0.4. These append to the caller's buffer, on any thread.
// `labels` is what stands between the braces, and may be empty.
#pragma once

#include "runtime/buffer.h"
#include "runtime/data.h"

// Opens a metric. `type` is "counter", "gauge" or "histogram".
void hd_expose_head(hd_buffer *out, const char *name, const char *type, const char *help);
void hd_expose_sample(hd_buffer *out, const char *name, const char *labels, double value);

// `buckets` has a count for each of the rising bounds alone, and then one for all that is larger.
void hd_expose_histogram(hd_buffer *out, const char *name, const char *labels, size_t bound_count,
                         const double *bounds, const _Atomic uint64_t *buckets, double sum);

// Adds `name="value"` to a list of labels. The value may hold any bytes.
void hd_expose_label(hd_buffer *labels, const char *name, hd_bytes value);
