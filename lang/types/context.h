// What the parts of the checker share: its state, and the reason that goes with each expectation.
//
// Checking is Hindley-Milner inference, with the expected type passed down so that a mismatch is
// found at the smallest piece of text that causes it. lang/types/checker.h says who owns what.
#pragma once

#include "lang/types/checker.h"
#include "lang/types/unify.h"

// Where each operation that a signature lists first arises in the function's body.
typedef struct hd_cause {
  hd_symbol label;
  const hd_origin *origin;
} hd_cause;
typedef HD_VECTOR(hd_cause) hd_causes;

// What a binding's `type` slot points to.
typedef struct hd_meaning {
  hd_type *type;
  hd_causes causes;
  const hd_handle *handler; // if it names a resumption
} hd_meaning;

// Who expects a type.
typedef enum hd_reason_kind {
  HD_REASON_INFERRED,   // uses elsewhere
  HD_REASON_PROGRAM,    // the row of the whole program
  HD_REASON_ARGUMENT,   // call, index
  HD_REASON_SIGNATURE,  // name, span
  HD_REASON_RECURSION,  // name: a function with no signature, as its own group uses it
  HD_REASON_ANNOTATION, // span
  HD_REASON_OPERATION,  // name, origin
  HD_REASON_BRANCH,     // span: of the first branch, and so for the next three
  HD_REASON_ITEM,
  HD_REASON_CLAUSE,
  HD_REASON_HANDLED, // the body of a handler with no return clause
  HD_REASON_CONS,
  HD_REASON_CONDITION,
  HD_REASON_AND,
  HD_REASON_OR,
  HD_REASON_STATEMENT,
  HD_REASON_NO_ELSE,
  HD_REASON_SUBJECT, // the value that a pattern matches
} hd_reason_kind;

typedef struct hd_reason {
  hd_reason_kind kind;
  bool is_within; // what is expected is a part of the type that was asked for
  hd_symbol name;
  uint32_t index;
  const hd_span *span;
  const hd_expression *call;
  const hd_origin *origin;
  // Of a signature: its function's last lambda, and what goes with the row of that.
  const hd_expression *lambda;
  hd_causes *causes;
  bool is_unsafe;
} hd_reason;

// The effects that the code being checked may have: a function's, or a handler's body's.
typedef struct hd_ambient {
  hd_type *row;
  const hd_reason *reason; // why the row is as it is; NULL in a handler's body
  const hd_handle *handler;
  hd_causes *causes;           // or NULL
  bool is_unsafe;              // it allows `wild` too, whatever the row says
  const hd_expression *runner; // a call that expects a thunk of the argument being checked
  hd_symbols reported;
  struct hd_ambient *outer;
} hd_ambient;

typedef struct hd_type_name {
  hd_symbol name;
  bool is_flexible;
  hd_type *variable;
} hd_type_name;
typedef HD_VECTOR(hd_type_name) hd_type_names;

// A type variable that no `forall` binds belongs to the innermost declaration around its first use.
typedef struct hd_type_scope {
  uint32_t level, first_name;
} hd_type_scope;

// A slot of the tree that waits for the final form of a type.
typedef struct hd_slot {
  hd_expression *expression; // a projection or a name; or else NULL, and
  hd_pattern *pattern;       // a variant or negative pattern
  hd_type *type;             // the name's, or else the row
} hd_slot;

struct hd_checker {
  hd_type_store store;
  hd_diagnostics *diagnostics;
  hd_ambient *ambient;
  hd_type_names type_names;
  hd_type_scope scope;
  uint32_t block_depth;
  HD_VECTOR(hd_type_definition *) named_types; // by qualified name
  HD_VECTOR(hd_slot) slots;
  hd_type *result; // of the last unit
  hd_symbol wild, hear;
  // For the further passes of lang/types/checker.c.
  bool frees_resumptions; // a deep one's row does not tie the handled labels to those outside
  hd_symbols strays;      // operations that the program's row allows, though nothing handles them
  bool has_units;         // some unit has passed
  bool has_given_up;      // a limit has been reported
  // Declarations, calls and handlers hold expressions and are held by them; this breaks the circle.
  void (*check)(hd_checker *checker, hd_expression *expression, hd_type *expected,
                const hd_reason *reason);
};

static inline hd_type *hd_infer(hd_checker *checker, hd_expression *expression) {
  static const hd_reason inferred = {HD_REASON_INFERRED};
  hd_type *type = hd_type_fresh(&checker->store, HD_SORT_TYPE);
  checker->check(checker, expression, type, &inferred);
  return hd_type_resolve(type);
}

static inline hd_type *hd_literal_type(const hd_checker *checker, const hd_literal *literal) {
  static const hd_base_type bases[] = {[HD_LITERAL_INT] = HD_BASE_INT,
                                       [HD_LITERAL_FLOAT] = HD_BASE_FLOAT,
                                       [HD_LITERAL_BOOL] = HD_BASE_BOOL,
                                       [HD_LITERAL_CHAR] = HD_BASE_CHAR,
                                       [HD_LITERAL_STRING] = HD_BASE_STRING};
  return checker->store.bases[bases[literal->kind]];
}

// The reason for the later of several alternatives, to be asked before the first is checked. If
// nothing is expected yet, the first decides.
static inline hd_reason hd_reason_after(hd_type *expected, const hd_reason *reason,
                                        hd_reason_kind kind, const hd_expression *first) {
  if (hd_type_resolve(expected)->kind != HD_TYPE_FLEXIBLE) return *reason;
  while (first->kind == HD_EXPRESSION_BLOCK) first = first->block.result;
  return (hd_reason){kind, .span = &first->span};
}

// Only then may a part of the program have been passed over.
static inline bool hd_has_failed(const hd_checker *checker) {
  return checker->diagnostics->error_count || hd_store_is_exhausted(&checker->store);
}

static inline hd_meaning *hd_meaning_of(const hd_binding *binding) { return binding->type; }

static inline hd_meaning *hd_binding_give(hd_checker *checker, hd_binding *binding, hd_type *type) {
  hd_meaning *meaning = HD_NEW(&checker->store.arena, hd_meaning);
  meaning->type = type;
  binding->type = meaning;
  return meaning;
}

static inline hd_reason hd_reason_within(const hd_reason *reason) {
  hd_reason within = *reason;
  within.is_within = true;
  return within;
}

// Enters the scope of a declaration, which is a level deeper if its type will be generalised.
// Gives what hd_scope_leave needs.
static inline hd_type_scope hd_scope_enter(hd_checker *checker, bool is_deeper) {
  hd_type_scope outer = checker->scope;
  checker->store.level += is_deeper;
  checker->scope = (hd_type_scope){checker->store.level, checker->type_names.count};
  return outer;
}

static inline void hd_scope_leave(hd_checker *checker, hd_type_scope outer, bool is_deeper) {
  checker->type_names.count = checker->scope.first_name;
  checker->scope = outer;
  checker->store.level -= is_deeper;
}
