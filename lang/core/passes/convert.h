// Selective conversion to continuation-passing style: only a term that performs is given a
// continuation, and the rest is copied as it is. What a performing term becomes is up to the
// client. The original is only read. For the compiler's thread.
//
// Continuations are joins for as long as they can be, so code that never passes one on makes no
// closure. All converted code is in tail position.
#pragma once

#include "lang/core/copy.h"
#include "lang/core/passes/optimiser.h"

// It takes a result, and then the state.
typedef struct hd_continuation {
  hd_join *point; // or if that is NULL:
  hd_atom function;
} hd_continuation;

typedef struct hd_converter hd_converter;

// The conversion of one body.
typedef struct hd_conversion {
  hd_converter *converter;
  hd_copier copier;
  hd_continuation next;
} hd_conversion;

struct hd_converter {
  hd_optimiser *o;
  uint32_t state_count; // how many values are threaded through the code
  bool (*performs)(hd_converter *converter, const hd_term *term);
  // For a call, a `do` or the like. `site` is that of the frame which waits for it, if one does.
  hd_term *(*convert_performer)(hd_conversion *conversion, const hd_term *term, hd_atoms state,
                                hd_continuation next, const hd_site *site);
  hd_address_map escaped; // joins that must be functions, to their names
  hd_address_map settled; // joins that are sure to stay joins
};

hd_term *hd_convert(hd_conversion *f, const hd_term *term, hd_atoms state);

hd_term *hd_continuation_resume(hd_converter *converter, hd_continuation next, hd_atom result,
                                hd_atoms state, const hd_site *site);
hd_atom hd_continuation_as_value(hd_converter *converter, hd_continuation next);

// Makes local functions of the joins in `*slot` that were used as values. They are yet to be
// lifted.
void hd_converter_finish(hd_converter *converter, hd_term **slot);

// Whether the term counts on not being cancelled between it and its neighbours. Conversion could
// put a call between them.
bool hd_term_needs_atomicity(const hd_term *term);
