// The fuzz target: any bytes, taken as a program, through the lexer, parser, resolver and checker,
// and if those accept it, through lowering and the optimiser with Core verified after each.
// Call it on a deep stack, from one thread.
#pragma once

#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);
