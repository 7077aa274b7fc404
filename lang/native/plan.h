// Deciding how much of a clause runs in place. For the compiler's thread; plans live in the arena.
//
// Every clause starts at its `do`, as an ordinary call. Each path through it then stays there for
// as long as it can, and pays only for what it does with `k`:
//
//     tail-calls it         returns
//     calls it once         pushes what follows as a frame outside the handler, and returns
//     discards or drops it  unwinds
//     anything else         captures
//
// Staying in place is right even if an outer handler captures the clause and runs it twice: the
// fibres that `k` stands for are then part of what is captured, and each run has its own copy.
#pragma once

#include "runtime/core.h"

typedef enum hd_action {
  HD_PLAN_RESUME,  // a tail call of k
  HD_PLAN_DROP,    // k is of no more use
  HD_PLAN_ABORT,   // k is discarded, as the term or as the bound side of its `let`
  HD_PLAN_CAPTURE, // the whole term runs with a real resumption
  HD_PLAN_STEP,    // a `let` or `letrec` that leaves k alone. Parts: its body
  HD_PLAN_FORWARD, // such a `let` of a `do`, after which the clause only resumes. Parts: its body
  HD_PLAN_DIVIDE, // such a `let` of a division, which needs an `under` fibre only to fail. Likewise
  HD_PLAN_AFTER,  // a `let` whose body has no use for k. Parts: its bound side
  HD_PLAN_BRANCH, // parts: each arm, and then the default if there is one
  HD_PLAN_JOIN,   // parts: its body, and then the point's, if that still has a use for k
  HD_PLAN_JUMP,   // to such a point
} hd_action;

typedef struct hd_plan {
  hd_action action;
  bool needs_under; // from this term on, the clause must be on an `under` fibre
  HD_VECTOR(struct hd_plan *) parts;
} hd_plan;

typedef struct hd_join_plan {
  uint32_t depth;
  bool needs_fibre;
} hd_join_plan;

typedef struct hd_planner {
  hd_arena *arena;
  bool has_cleanups;   // whether anything in the image may have a clean-up
  hd_join_plan *joins; // by join id; all zero between clauses
} hd_planner;

hd_plan *hd_plan_clause(const hd_planner *planner, const hd_clause *clause, bool is_shallow);
