// A pass over Core: whatever takes more arguments than there are registers takes the last of them
// in a tuple. Types make caller and callee agree on the count, so each side decides alone.
#pragma once

#include "runtime/core.h"

void hd_limit_arity(hd_program *program);
