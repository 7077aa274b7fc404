// Pieces of the checker's messages. Text lives in the checker's arena (lang/types/checker.h).
#pragma once

#include "lang/types/context.h"

HD_PRINTF(2, 3) const char *hd_phrase(hd_checker *checker, const char *format, ...);
const char *hd_phrase_count(hd_checker *checker, uint32_t count, const char *noun); // "2 arguments"
const char *hd_phrase_labels(hd_checker *checker, hd_symbols labels); // "`a`, `b` and `c`"

// Whether a message may show this place: it is the program's, not the library's.
bool hd_is_own_span(const hd_span *span);

// The name that heads a call, through any curried calls: `f` of `f(x)(y)`. NULL if there is none.
const hd_use *hd_called_name(const hd_expression *function);
const char *hd_phrase_subject(hd_checker *checker,
                              const hd_expression *expression);               // "`x`", "this"
const char *hd_phrase_callee(hd_checker *checker, const hd_expression *call); // "`f`", "a range"
const char *hd_phrase_expecter(hd_checker *checker, const hd_reason *reason); // "`f` expects"

// The labels of a row that may be present, in label order.
hd_symbols hd_possible_labels(hd_checker *checker, hd_type *row);
// Hints at the label of the row that is nearest to `wanted`, and gives true, if one is near.
bool hd_suggest_label(hd_checker *checker, hd_symbol wanted, hd_type *row);
