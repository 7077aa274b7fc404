// Warnings about patterns: matches that can fail, each with a value that shows it, and cases that
// nothing reaches. For the compiler's thread.
#pragma once

#include "lang/syntax/ast.h"
#include "lang/syntax/diagnostic.h"

// The unit must have been checked. Only its own source is looked at.
void hd_warn_of_matches(hd_diagnostics *diagnostics, const hd_unit *unit);
