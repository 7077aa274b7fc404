// Interned names: of variables, fields, tags and operations. A symbol is a small dense number that
// lives as long as the OS process. Any thread may call these.
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef uint32_t hd_symbol;

// The symbols that C code names. Zero is the empty text, and also stands for "no name".
#define HD_KNOWN_SYMBOLS(X)                                                                        \
  X(NONE, "")                                                                                      \
  X(NOTHING, "Nothing")                                                                            \
  X(JUST, "Just")                                                                                  \
  X(OK, "Ok")                                                                                      \
  X(ERROR, "Error")                                                                                \
  X(CANCELLED, "Cancelled")                                                                        \
  X(LEAF, "Leaf")                                                                                  \
  X(NODE, "Node")                                                                                  \
  X(KIND, "kind")                                                                                  \
  X(MESSAGE, "message")                                                                            \
  X(TRACE, "trace")                                                                                \
  X(SCHED_FORK, "Sched.Fork")                                                                      \
  X(SCHED_YIELD, "Sched.Yield")                                                                    \
  X(SCHED_AWAIT, "Sched.Await")

#define HD_SYMBOL_CONSTANT(name, text) HD_SYMBOL_##name,
enum { HD_KNOWN_SYMBOLS(HD_SYMBOL_CONSTANT) HD_KNOWN_SYMBOL_COUNT };
#undef HD_SYMBOL_CONSTANT

hd_symbol hd_symbol_intern(const char *text, size_t length);
hd_symbol hd_symbol_of(const char *text);
hd_symbol hd_symbol_of_number(uint32_t number); // the label of a tuple's component
const char *hd_symbol_text(hd_symbol symbol);   // ends with a NUL
size_t hd_symbol_length(hd_symbol symbol);

// Label order: numerals first, by value, and then other names by their bytes.
int hd_symbol_compare(hd_symbol left, hd_symbol right);
