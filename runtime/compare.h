// Structural comparison, at any type. It goes from left to right and stops at the first difference.
// Its time is polynomial in the size of the two values in memory, however their parts are shared.
// For the thread that runs the machine, which is charged for the work.
#pragma once

#include "runtime/machine.h"

typedef enum hd_comparison {
  HD_COMPARE_EQUALITY, // only whether the result is HD_ORDER_EQUAL has a meaning
  HD_COMPARE_PARTIAL,  // as IEEE has it, a NaN is unordered
  HD_COMPARE_TOTAL,    // for sorting and for keys: a NaN equals itself and follows every number
} hd_comparison;

typedef enum hd_order {
  HD_ORDER_LESS = -1,
  HD_ORDER_EQUAL,
  HD_ORDER_GREATER,
  HD_ORDER_NONE,   // it met a NaN
  HD_ORDER_FAILED, // it met a function, and has called hd_machine_fail
} hd_order;

// Both values must have the same type.
hd_order hd_compare(hd_machine *machine, hd_value left, hd_value right, hd_comparison comparison);
