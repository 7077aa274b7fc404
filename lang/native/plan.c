#include "lang/native/plan.h"

#include "lang/core/build.h"
#include "lang/core/walk.h"

// A join is *shared* if its point has a use for k. Such a point runs in place, so every jump to it
// must be in place too, and on the same fibre. While one is in scope, its `depth` numbers it
// from 1.
typedef struct {
  const hd_planner *planner;
  const hd_variable *k;
  hd_variables parameters;
  bool is_shallow;
  uint32_t depth;
} survey;

enum { NO_JUMP = INT32_MAX };

typedef struct {
  hd_plan *plan;
  bool uses_k;      // itself, or by a jump to a shared join
  bool pays;        // some path gets by without a capture
  uint32_t reach;   // the outermost shared join, outside this term, that it jumps to
  bool is_stuck;    // one of those jumps follows a capture
  bool wants_under; // one of them follows a step that needs an `under` fibre
  bool needs_fibre; // some path does more with the handler than return to the `do`
} finding;

// What a term does, as a step that comes before the clause is done with k.
typedef struct {
  const survey *clause;
  bool is_guarded; // at the term being visited
  bool uses_k;     // other than by guarding it
  bool guards_k;
  bool is_active;   // it may call, perform or fail
  bool is_careless; // and does so outside any guard of k
} conduct;

static bool is_active(const hd_term *term) {
  switch (term->kind) {
  case HD_TERM_PRIMITIVE: return !hd_term_is_pure(term);
  case HD_TERM_APPLY:
  case HD_TERM_DO:
  case HD_TERM_IS_HANDLED:
  case HD_TERM_HANDLE:
  case HD_TERM_CONTROL:
  case HD_TERM_GUARD: return true;
  default: return false;
  }
}

static void observe(conduct *seen, hd_term *term);

static void observe_atom(void *context, hd_atom *atom) {
  conduct *seen = context;
  seen->uses_k |= hd_atom_is(*atom, seen->clause->k);
}

static void observe_child(void *context, hd_term **child, hd_position position) {
  conduct *seen = context;
  if (position == HD_IN_FUNCTION)
    seen->uses_k |= hd_term_mentions(*child, seen->clause->k);
  else
    observe(seen, *child);
}

static void observe(conduct *seen, hd_term *term) {
  static const hd_visitor visitor = {.atom = observe_atom, .child = observe_child};
  if (term->kind == HD_TERM_GUARD && hd_atom_is(term->guard.resumption, seen->clause->k)) {
    bool was_guarded = seen->is_guarded;
    seen->guards_k = seen->is_guarded = true;
    observe(seen, term->guard.body);
    seen->is_guarded = was_guarded;
    return;
  }
  if (term->kind == HD_TERM_JUMP)
    seen->uses_k |= seen->clause->planner->joins[term->jump.point->id].depth != 0;
  seen->is_active |= is_active(term);
  seen->is_careless |= is_active(term) && !seen->is_guarded;
  hd_term_visit(term, &visitor, seen);
}

static conduct conduct_of(const survey *clause, hd_term *term) {
  conduct seen = {clause};
  observe(&seen, term);
  return seen;
}

static bool touches_k(const survey *clause, hd_term *term) {
  conduct seen = conduct_of(clause, term);
  return seen.uses_k || seen.guards_k;
}

static finding found(const survey *clause, hd_action action) {
  hd_plan *plan = HD_NEW(clause->planner->arena, hd_plan);
  plan->action = action;
  bool is_exit = action == HD_PLAN_RESUME || action == HD_PLAN_DROP || action == HD_PLAN_ABORT;
  bool uses_k = action == HD_PLAN_RESUME || action == HD_PLAN_ABORT || action == HD_PLAN_CAPTURE;
  bool is_inner = action == HD_PLAN_STEP || action == HD_PLAN_BRANCH || action == HD_PLAN_JOIN;
  return (finding){plan, uses_k, is_exit, NO_JUMP, .needs_fibre = !is_inner};
}

static void add_part(const survey *clause, finding *whole, finding part) {
  HD_PUSH(clause->planner->arena, &whole->plan->parts, part.plan);
  whole->uses_k |= part.uses_k;
  whole->pays |= part.pays;
  whole->is_stuck |= part.is_stuck;
  whole->wants_under |= part.wants_under;
  whole->needs_fibre |= part.needs_fibre;
  if (part.reach < whole->reach) whole->reach = part.reach;
}

static finding around(const survey *clause, hd_action action, finding part) {
  finding whole = found(clause, action);
  add_part(clause, &whole, part);
  return whole;
}

// For a term that must capture before it goes on to `rest`.
static finding captured(const survey *clause, finding rest) {
  finding whole = found(clause, HD_PLAN_CAPTURE);
  whole.reach = rest.reach;
  whole.is_stuck = rest.reach != NO_JUMP;
  return whole;
}

static bool is_discard(const survey *clause, const hd_term *term) {
  return term->kind == HD_TERM_CONTROL && term->control.form == HD_CONTROL_DISCARD &&
         hd_atom_is(term->control.operands.items[0], clause->k);
}

static const hd_term *unguarded(const survey *clause, const hd_term *term) {
  bool is_guard = term->kind == HD_TERM_GUARD && hd_atom_is(term->guard.resumption, clause->k);
  return is_guard ? term->guard.body : term;
}

static bool is_division(const hd_term *term) {
  return term->kind == HD_TERM_PRIMITIVE &&
         (term->primitive.primitive->intrinsic == HD_INT_DIVIDE ||
          term->primitive.primitive->intrinsic == HD_INT_MODULO);
}

static finding examine(survey *clause, hd_term *term);

static finding examine_let(survey *clause, hd_term *term) {
  finding rest = examine(clause, term->let.body);
  if (!rest.uses_k) {
    if (is_discard(clause, term->let.bound)) return found(clause, HD_PLAN_ABORT);
    return around(clause, HD_PLAN_AFTER, examine(clause, term->let.bound));
  }
  // A failure on an `under` fibre discards k, which is what a guard asks for. With no guard it must
  // not, so if that could be seen, the step cannot be taken in place.
  conduct step = conduct_of(clause, term->let.bound);
  if (step.uses_k || (step.is_careless && clause->planner->has_cleanups))
    return captured(clause, rest);
  // An operation can go straight to the handler's context. The price is that an outer handler may
  // freeze this frame and thaw it on other fibres, so the clause may not use its own again.
  const hd_term *bound = unguarded(clause, term->let.bound);
  if (bound->kind == HD_TERM_DO && !rest.needs_fibre) return around(clause, HD_PLAN_FORWARD, rest);
  if (step.is_active && is_division(bound)) return around(clause, HD_PLAN_DIVIDE, rest);
  finding whole = around(clause, HD_PLAN_STEP, rest);
  whole.plan->needs_under = step.is_active;
  whole.needs_fibre |= step.is_active;
  whole.wants_under |= step.is_active && rest.reach != NO_JUMP;
  return whole;
}

static finding examine_letrec(survey *clause, hd_term *term) {
  finding rest = examine(clause, term->letrec.body);
  HD_EACH (function, term->letrec.functions)
    if (hd_term_mentions((*function)->body, clause->k)) return captured(clause, rest);
  return around(clause, HD_PLAN_STEP, rest);
}

static finding examine_join(survey *clause, hd_term *term) {
  hd_join *point = term->join.point;
  hd_join_plan *shared = &clause->planner->joins[point->id];
  uint32_t own_depth = ++clause->depth;
  if (point->is_loop && touches_k(clause, point->body)) *shared = (hd_join_plan){own_depth, true};
  finding at_point = examine(clause, point->body);
  if (at_point.uses_k) *shared = (hd_join_plan){own_depth, at_point.needs_fibre};
  finding whole = around(clause, HD_PLAN_JOIN, examine(clause, term->join.body));
  if (at_point.uses_k) add_part(clause, &whole, at_point);
  *shared = (hd_join_plan){0};
  clause->depth--;
  if (whole.reach < own_depth) return whole; // the outer join decides for both

  if (whole.is_stuck) return found(clause, HD_PLAN_CAPTURE);
  whole.plan->needs_under = whole.wants_under;
  return (finding){whole.plan, whole.uses_k, whole.pays, NO_JUMP, .needs_fibre = whole.needs_fibre};
}

static bool has_k(const survey *clause, hd_atoms atoms) {
  HD_EACH (atom, atoms)
    if (hd_atom_is(*atom, clause->k)) return true;
  return false;
}

static finding examine_jump(const survey *clause, const hd_term *term) {
  hd_join_plan shared = clause->planner->joins[term->jump.point->id];
  finding jump = found(clause, shared.depth ? HD_PLAN_JUMP : HD_PLAN_DROP);
  if (shared.depth)
    jump = (finding){jump.plan, .uses_k = true, .reach = shared.depth,
                     .needs_fibre = shared.needs_fibre};
  return has_k(clause, term->jump.arguments) ? captured(clause, jump) : jump;
}

static finding examine_resume(const survey *clause, hd_atoms arguments) {
  finding resume = found(clause, HD_PLAN_RESUME);
  resume.needs_fibre = false;
  for (uint32_t i = 0; i < clause->parameters.count; i++)
    resume.needs_fibre |= !hd_atom_is(arguments.items[1 + i], clause->parameters.items[i]);
  return resume;
}

static finding examine_leaf(const survey *clause, hd_term *term) {
  if (is_discard(clause, term)) return found(clause, HD_PLAN_ABORT);
  if (term->kind == HD_TERM_APPLY && hd_atom_is(term->apply.function, clause->k) &&
      !has_k(clause, term->apply.arguments) && !clause->is_shallow)
    return examine_resume(clause, term->apply.arguments);
  return found(clause, touches_k(clause, term) ? HD_PLAN_CAPTURE : HD_PLAN_DROP);
}

static finding examine_branch(survey *clause, hd_term *term) {
  finding whole = found(clause, HD_PLAN_BRANCH);
  if (term->kind == HD_TERM_CASE) {
    HD_EACH (arm, term->match.arms) add_part(clause, &whole, examine(clause, arm->body));
    if (term->match.otherwise) add_part(clause, &whole, examine(clause, term->match.otherwise));
  } else {
    HD_EACH (arm, term->branch.arms) add_part(clause, &whole, examine(clause, arm->body));
    add_part(clause, &whole, examine(clause, term->branch.otherwise));
  }
  return whole;
}

static finding examine(survey *clause, hd_term *term) {
  finding result;
  switch (term->kind) {
  case HD_TERM_LET: result = examine_let(clause, term); break;
  case HD_TERM_LETREC: result = examine_letrec(clause, term); break;
  case HD_TERM_JOIN: result = examine_join(clause, term); break;
  case HD_TERM_CASE:
  case HD_TERM_SWITCH: result = examine_branch(clause, term); break;
  case HD_TERM_JUMP: return examine_jump(clause, term);
  default: return examine_leaf(clause, term);
  }
  if (!result.uses_k) return found(clause, HD_PLAN_DROP);
  if (!result.pays && result.reach == NO_JUMP) return found(clause, HD_PLAN_CAPTURE);
  return result;
}

hd_plan *hd_plan_clause(const hd_planner *planner, const hd_clause *clause, bool is_shallow) {
  survey subject = {planner, clause->resumption, clause->parameters, is_shallow};
  return examine(&subject, clause->body).plan;
}
