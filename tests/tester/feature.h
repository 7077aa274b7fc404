// What a program was seen to do as the reference engine ran it.
#pragma once

#include <stdint.h>

#define HD_FEATURES(X)                                                                             \
  X(DEEP, "a deep handler takes an operation")                                                     \
  X(SHALLOW, "a shallow handler takes an operation")                                               \
  X(FORWARDED, "an operation passes another handler")                                              \
  X(SHADOWED, "an operation has two handlers of its label around it")                              \
  X(RESUMED_SHALLOW, "a shallow resumption is called")                                             \
  X(RESUMED_WITH_PARAMETERS, "a resumption is called with new parameters")                         \
  X(DROPPED, "a resumption is discarded")                                                          \
  X(TWICE, "a resumption is called again")                                                         \
  X(TWICE_WITH_STATE, "one that holds another handler's parameters is called again")               \
  X(STORED, "a resumption is called from a closure or from data")                                  \
  X(MOVED, "a resumption is called under a new handler")                                           \
  X(CAUGHT, "a failure is caught")                                                                 \
  X(UNCAUGHT, "a failure ends the program")                                                        \
  X(CLEANED_ON_RETURN, "a clean-up runs on return")                                                \
  X(CLEANED_ON_FAILURE, "a clean-up runs on failure")                                              \
  X(CLEANED_ON_DISCARD, "a clean-up runs on discard")                                              \
  X(CLEANED_ON_CANCEL, "a clean-up runs on cancellation")                                          \
  X(CLEAN_UP_FAILS, "a clean-up fails")

#define HD_FEATURE_CONSTANT(name, text) HD_FEATURE_##name,
enum { HD_FEATURES(HD_FEATURE_CONSTANT) HD_FEATURE_COUNT };
#undef HD_FEATURE_CONSTANT

typedef uint32_t hd_features;
#define HD_FEATURE(name) ((hd_features)1 << HD_FEATURE_##name)
