// cmocka, after the headers that it needs and does not include.
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

// Declares a test that takes no state: `HD_TEST(sorts_labels) { ... }`.
#define HD_TEST(name) static void name(__attribute__((unused)) void **state)
