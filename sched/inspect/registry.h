// A program's own metrics. A *metric* has a name and a kind, and a *series* of it for each set of
// labels. Any thread may call these, and a series may be used for as long as its registry lasts.
//
// A registry may follow another, that of the program which it replaces. A counter or a histogram
// that both declare alike is then one and the same, so a reload loses no count. A gauge describes
// one program, and starts again.
#pragma once

#include "runtime/buffer.h"
#include "runtime/external.h"

#include <stdbool.h>
#include <stdint.h>

typedef struct hd_registry hd_registry;

enum {
  HD_MOST_METRICS = 1000,
  HD_MOST_SERIES = 1000,
  HD_MOST_BOUNDS = 64,
  HD_LONGEST_LABELS = 1024
};

// Numbered as lang/std/Metrics.hd numbers them.
typedef enum hd_metric_kind { HD_COUNTER, HD_GAUGE, HD_HISTOGRAM } hd_metric_kind;

typedef struct hd_declaration {
  hd_metric_kind kind;
  const char *name, *help;
  size_t bound_count; // of a histogram
  double bounds[HD_MOST_BOUNDS];
} hd_declaration;

typedef struct hd_series {
  hd_external external;
  struct hd_metric *metric;
  struct hd_series *next, *next_alike; // in order of birth, and among those of one hash
  const char *labels;                  // in this block, as sched/inspect/exposition.h writes them
  _Atomic int64_t value;               // of a histogram, the number of observations
  _Atomic double sum;
  _Atomic uint64_t buckets[];
} hd_series;

hd_registry *hd_registry_new(hd_registry *earlier); // which may be NULL, and may be freed first
void hd_registry_free(hd_registry *registry);
void hd_registry_expose(hd_registry *registry, hd_buffer *out);

// The series with no labels. Declaring a metric again gives the same one. NULL, with the reason in
// `*objection`, if it does not agree with those that are there.
hd_series *hd_registry_declare(hd_registry *registry, const hd_declaration *declaration,
                               const char **objection);

// Another series of the same metric. Labels often come from a client, so past the limits they all
// give the one series `overflow="true"`, and neither fail nor take more memory.
hd_series *hd_series_labelled(hd_series *series, const char *labels);
void hd_series_observe(hd_series *series, double value);
