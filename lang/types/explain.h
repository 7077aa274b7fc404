// Unification with a message when it fails. A message has one form,
//
//     <the part that differs> has <what it has>, but <who expects otherwise> <what they expect>
//
// and never prints two rows for the reader to compare. See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

// What has the wrong type: an expression, or else something that `subject` names.
typedef struct hd_blame {
  const hd_span *span;
  const hd_expression *expression;
  const char *subject;
} hd_blame;

// After a failure the two types are as they were.
bool hd_expect(hd_checker *checker, hd_type *expected, hd_type *actual, hd_blame blame,
               const hd_reason *reason);

static inline bool hd_expect_of(hd_checker *checker, const hd_expression *expression,
                                hd_type *expected, hd_type *actual, const hd_reason *reason) {
  return hd_expect(checker, expected, actual, (hd_blame){&expression->span, expression}, reason);
}

// For a tag that is written bare, in an expression or a pattern.
void hd_expect_no_payload(hd_checker *checker, hd_symbol tag, const hd_span *span,
                          hd_type *payload);

// Reports a failure of hd_unify, which has not yet been undone.
void hd_explain(hd_checker *checker, const hd_mismatch *mismatch, hd_blame blame,
                const hd_reason *reason);

// Adds notes that follow a label of a row of effects back to where it arises.
void hd_explain_origin(hd_checker *checker, hd_symbol label, const hd_origin *origin);

// If the expression is a variable whose type was inferred from another use, notes that use.
void hd_explain_inference(hd_checker *checker, const hd_expression *expression);
