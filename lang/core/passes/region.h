// A handler's region: its body and the functions through which its operations may come. This says
// whether all of that is known, and if so what compiling the handler away would take.
// It only reads the program, which is flat. For the compiler's thread.
#pragma once

#include "lang/core/passes/effects.h"

enum { HD_MAX_REGION_FUNCTIONS = 64 };

typedef struct hd_region_clause {
  hd_clause clause;  // a copy with no guard or discard, since the resumption holds no clean-up
  bool resumes_last; // it never uses the resumption but in a tail call
  uint32_t size;
} hd_region_clause;

typedef struct hd_region {
  hd_analysis *analysis;
  const hd_term *handle;
  hd_effects handled;
  hd_region_clause *clauses; // in the handler's order
  hd_function *functions[HD_MAX_REGION_FUNCTIONS];
  uint32_t function_count;
  uint64_t cyclic; // the functions that can reach themselves, by place

  uint32_t size;            // of the body and the functions, with a clause at each `do`
  uint32_t inlined_size;    // the same, with a function that is not cyclic copied to each call
  uint32_t recursive_calls; // that are not tail calls, and so need a frame for each level
  uint32_t captures;        // each `do` whose clause does not resume last
} hd_region;

// Gives false if an operation may come through something other than a direct call, if a clean-up is
// near, or if the region is too large. `host` is the function that holds the deep `handle`.
bool hd_region_survey(hd_region *region, hd_optimiser *o, hd_analysis *analysis,
                      const hd_function *host, const hd_term *handle);

static inline bool hd_region_performs(const hd_region *region, const hd_term *term) {
  return (hd_effects_of_term(region->analysis, term) & region->handled) != 0;
}
uint32_t hd_region_place_of(const hd_region *region, const hd_function *function);
uint32_t hd_region_clause_for(const hd_region *region, hd_symbol operation);
