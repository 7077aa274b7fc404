// A census: a walk over every process that keeps only the first few in some order. It is made in
// steps, each a short pause of one scheduler, so a million processes hold up no request for long.
// It belongs to the host's thread, and a scheduler has one in progress at a time.
#pragma once

#include "sched/inspect/portrait.h"
#include "sched/inspect/sampler.h"

// The three sizes go from the largest, and the rest from the least.
typedef enum hd_order {
  HD_BY_CPU,
  HD_BY_MEMORY,
  HD_BY_QUEUE,
  HD_BY_ID,
  HD_BY_NAME,
  HD_BY_STATE,
  HD_BY_PLACE,
  HD_ORDER_COUNT,
} hd_order;

const char *hd_order_name(hd_order order);
hd_order hd_order_named(const char *name); // HD_ORDER_COUNT if there is none

enum { HD_DEFAULT_CENSUS_ROWS = 50, HD_MOST_CENSUS_ROWS = 10000 };

typedef struct hd_census_terms {
  hd_order order;
  bool is_reversed;
  uint32_t rows; // at least 1
  uint32_t only; // if not 0, the number of the one process that is wanted, with its stack
} hd_census_terms;

typedef struct hd_census_row {
  uint32_t generation;
  double cpu;
  hd_portrait portrait;
} hd_census_row;

typedef struct hd_census {
  hd_census_terms terms;
  hd_profile profile;
  size_t conditions[HD_CONDITION_COUNT]; // how many processes were in each
  hd_census_row *rows;                   // room for twice as many as are wanted
  size_t row_count;
  bool has_bar; // the last wanted row is in its place, and bars those that would follow it
  hd_buffer stack;
  // Of the scheduler in progress.
  bool is_walking;
  uint64_t allowance;
  int64_t patience;
} hd_census;

void hd_census_init(hd_census *census, hd_census_terms terms, const hd_sampler *sampler);
// Goes a little further, and gives true when it has finished with this scheduler.
bool hd_census_step(hd_census *census, hd_scheduler *scheduler, uint32_t generation);
void hd_census_sort(hd_census *census); // leaves the wanted rows, in order
void hd_census_free(hd_census *census);
