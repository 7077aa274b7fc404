// The values of literal tokens. A string's bytes go in the arena given. Any thread may call this.
#pragma once

#include "lang/syntax/ast.h"
#include "lang/syntax/diagnostic.h"
#include "lang/syntax/lexer.h"

// Reads a number, with a minus before it if `is_negated`, or a Bool, a character or a piece of a
// string. After an error it still gives some literal of the right kind.
hd_literal hd_literal_read(hd_arena *arena, hd_diagnostics *diagnostics, hd_token token,
                           bool is_negated);
