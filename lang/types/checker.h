// The type checker, as the rest of the compiler sees it. It checks a resolved unit, reports what is
// wrong, and fills in the tree's "checker" slots (lang/syntax/ast.h).
//
// A checker owns every type, and must not outlive the loader whose units it has seen. It belongs to
// one thread at a time, which needs a deep stack (lang/stack.h).
#pragma once

#include "lang/syntax/ast.h"
#include "lang/syntax/diagnostic.h"

typedef struct hd_checker hd_checker;

hd_checker *hd_checker_new(hd_diagnostics *diagnostics);
void hd_checker_free(hd_checker *checker);

// Gives false if it reported an error. A unit may use the names of those checked before it.
bool hd_checker_check(hd_checker *checker, hd_unit *unit);

// Takes back all that the last check learnt about the types of earlier units, whether or not it
// succeeded. It goes with hd_loader_undo.
void hd_checker_undo(hd_checker *checker);

// These append types in the syntax of signatures. The result is that of the last unit checked.
void hd_checker_print_binding(hd_checker *checker, const hd_binding *binding, hd_buffer *out);
void hd_checker_print_result(hd_checker *checker, hd_buffer *out);
// A line `name : Type` for each top-level name of the unit's own source, as `check --types` shows.
void hd_checker_list_types(hd_checker *checker, const hd_unit *unit, hd_buffer *out);
