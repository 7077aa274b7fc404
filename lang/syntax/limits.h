// The limits on a program's text. Within them every stage of the compiler may recurse freely.
#pragma once

enum {
  HD_MAX_SOURCE_BYTES = 64 << 20,
  HD_MAX_NESTING = 2000,   // of brackets, blocks, patterns, types and modules; also of imports
  HD_MAX_DEPTH = 110000,   // of the tree: a link in a chain of operators, calls or `else if` is one
  HD_MAX_PARAMETERS = 255, // of one function, operation or handler
};
