// Compiling a handler away, by passing its parameters and continuations through a copy of its
// region. For the compiler's thread.
//
// A clause that resumes last takes the place of the `do`: calling the resumption is a jump, and not
// calling it gives the handler's answer, since all converted code is in tail position. Any other
// clause is given a closure. Nothing is mutable, so an outer handler that resumes twice finds the
// parameters as they were; and a clause, no longer under any of the region's frames, performs and
// fails outward as it should.
#pragma once

#include "lang/core/passes/region.h"

// A term that does what the region's `handle` does. Its local functions are yet to be lifted.
hd_term *hd_region_convert(hd_optimiser *o, const hd_region *region, bool inlines_calls);
