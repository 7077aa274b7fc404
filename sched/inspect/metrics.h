// The primitives of lang/std/Metrics.hd, which has checked every name that reaches them.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_metric_primitives[];
