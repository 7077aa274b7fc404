// The types of patterns. See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

// Gives each name in the pattern its type, and leaves variants open.
void hd_check_pattern(hd_checker *checker, hd_pattern *pattern, hd_type *subject);

// Closes the variant at each position that no catch-all covers. The patterns are the alternatives
// for one subject, and have been checked without error. `span` is what has them all.
void hd_close_patterns(hd_checker *checker, hd_patterns patterns, hd_type *subject,
                       const hd_span *span);

// Both, for the patterns of some cases, and for a pattern with no alternative.
void hd_check_cases(hd_checker *checker, const hd_cases *cases, hd_type *subject,
                    const hd_span *span);
void hd_check_lone_pattern(hd_checker *checker, hd_pattern *pattern, hd_type *subject);

// Calls `visit` on each name that the pattern binds.
void hd_visit_bindings(hd_pattern *pattern, void (*visit)(void *context, hd_binding *binding),
                       void *context);
