// The parser as the loader sees it: from a source to its declarations as written. Nodes go in the
// arena given. Any thread with a stack for HD_MAX_NESTING levels may call these.
#pragma once

#include "lang/syntax/diagnostic.h"
#include "lang/syntax/items.h"

// These give NULL after errors. In an interactive source, the last `;` makes no difference.
hd_items *hd_parse_source(hd_arena *arena, hd_diagnostics *diagnostics, const hd_source *source,
                          bool is_interactive);
hd_type_syntax *hd_parse_source_as_type(hd_arena *arena, hd_diagnostics *diagnostics,
                                        const hd_source *source);

// Whether an entry at the REPL is right so far, but stops short. If it ends with an operator, which
// may be postfix, that is put in `last_operator`.
bool hd_parse_wants_more(const char *text, size_t length, hd_symbol *last_operator);
