#include "lang/core/passes/simplify.h"

#include "lang/core/copy.h"
#include "lang/core/passes/available.h"
#include "lang/core/passes/census.h"
#include "lang/core/passes/fold.h"
#include "lang/core/passes/globals.h"
#include "lang/core/passes/inline.h"
#include "lang/core/passes/loops.h"
#include "lang/core/passes/parameters.h"
#include "lang/core/passes/state.h"
#include "lang/core/walk.h"

enum { MAX_WALKS = 16, LARGE_FUNCTION = 4000, MAX_WALKS_IF_LARGE = 3, BASE_ALLOWANCE = 600 };

static void simplify(hd_simplifier *s, hd_term *term);

static void bind_all(hd_simplifier *s, hd_variables variables) {
  HD_EACH (variable, variables) hd_known_bind(s->o, *variable);
}

// Rewrites the term for as long as a rule applies to the term itself.
static void reduce(hd_simplifier *s, hd_term *term, bool is_tail) {
  for (;; s->has_changed = true) {
    hd_known_resolve(s->o, term);
    bool has_changed = term->kind == HD_TERM_APPLY    ? hd_call_reduce(s, term, is_tail)
                       : term->kind == HD_TERM_DEFINE ? hd_define_reduce(s, term)
                                                      : hd_fold_term(s->o, term);
    if (!has_changed) return;
  }
}

// Handlers and guards

static void bind_binder(void *context, hd_variable **binder) {
  hd_known_bind(((hd_simplifier *)context)->o, *binder);
}

// For code that runs at other times, or on another stack, than what comes before it.
static void simplify_apart(hd_simplifier *s, hd_term *term) {
  const struct hd_available *outer = s->available;
  s->available = NULL;
  simplify(s, term);
  s->available = outer;
}

static void simplify_child(void *context, hd_term **child, hd_position position) {
  (void)position;
  simplify_apart(context, *child);
}

static void check_abandonment(void *context, hd_term **slot) {
  const hd_term *term = *slot;
  switch (term->kind) {
  case HD_TERM_LET:
  case HD_TERM_CASE:
  case HD_TERM_SWITCH:
  case HD_TERM_JOIN: break;
  case HD_TERM_JUMP: *(bool *)context |= term->jump.point->is_loop; break;
  default: *(bool *)context |= !hd_term_is_pure(term); break;
  }
}

// Gives whether the term has become another, which is still to be simplified.
static bool simplify_inside(hd_simplifier *s, hd_term *term) {
  if (term->kind != HD_TERM_HANDLE && term->kind != HD_TERM_GUARD) return false;
  if (term->kind == HD_TERM_GUARD) {
    bool can_be_abandoned = false;
    hd_term_rewrite(&term->guard.body, check_abandonment, &can_be_abandoned);
    if (!can_be_abandoned) {
      *term = *term->guard.body;
      return s->has_changed = true;
    }
  }
  s->barriers++;
  hd_term_visit(term, &(hd_visitor){NULL, bind_binder, simplify_child}, s);
  s->barriers--;
  return false;
}

// Flattening

typedef struct redirection {
  hd_optimiser *o;
  hd_join *point;
} redirection;

static void jump_with_result(void *context, hd_term *tail) {
  const redirection *r = context;
  if (tail->kind != HD_TERM_APPLY && hd_term_never_returns(r->o, tail)) return;
  hd_builder *b = hd_optimiser_at(r->o, tail->site);
  if (tail->kind == HD_TERM_RETURN) {
    *tail = *hd_build_jump(b, r->point, HD_ATOMS(b, tail->atom));
    return;
  }
  hd_variable *result = hd_build_variable(b, HD_SYMBOL_NONE);
  hd_term *jump = hd_build_jump(b, r->point, HD_ATOMS(b, hd_atom_variable(result)));
  *tail = *hd_build_let(b, result, hd_term_move(r->o, tail), jump);
}

// let x = (branches) in rest   ==>   join j(x) = rest in (branches, each ending in a jump to j)
static void join_branches(hd_optimiser *o, hd_term *let) {
  hd_builder *b = hd_optimiser_at(o, let->site);
  hd_join *point = hd_build_join_point(b, HD_VARIABLES(b, let->let.variable));
  point->body = let->let.body;
  hd_term_each_tail(let->let.bound, jump_with_result, &(redirection){o, point});
  *let = *hd_build_join(hd_optimiser_at(o, let->site), point, let->let.bound);
}

// let x = (let y = a in b) in c   ==>   let y = a in let x = b in c, and likewise for a closure
static void rotate(hd_term *let) {
  hd_term *node = let->let.bound, inner = *node, outer = *let;
  hd_term **rest = inner.kind == HD_TERM_LET ? &inner.let.body : &inner.letrec.body;
  outer.let.bound = *rest;
  *rest = node;
  *node = outer;
  *let = inner;
}

// Each of these two gives the term to go on with, which may be the same node rewritten.
static hd_term *simplify_let(hd_simplifier *s, hd_term *let) {
  hd_term *bound = let->let.bound;
  reduce(s, bound, false);
  s->has_changed |= hd_available_reuse(s, bound);
  switch (bound->kind) {
  case HD_TERM_RETURN:
    hd_known_alias(s->o, let->let.variable, bound->atom);
    *let = *let->let.body;
    return let;
  case HD_TERM_LET:
  case HD_TERM_LETREC: rotate(let); return let;
  case HD_TERM_CASE:
  case HD_TERM_SWITCH:
  case HD_TERM_JOIN: join_branches(s->o, let); return let;
  default: break;
  }
  if (simplify_inside(s, bound)) return let;
  if (hd_term_never_returns(s->o, bound)) {
    // A call stays on the bound side, so that the failure's trace has this function's frame.
    if (bound->kind != HD_TERM_APPLY)
      *let = *bound;
    else
      *let->let.body =
          (hd_term){HD_TERM_CASE, let->site, .match.subject = hd_atom_constant(HD_UNIT)};
    return NULL;
  }
  hd_known_bind(s->o, let->let.variable)->definition = bound;
  hd_available_add(s, let->let.variable, bound);
  return let->let.body;
}

static hd_term *simplify_closure(hd_simplifier *s, hd_term *letrec) {
  hd_function *closure = letrec->letrec.functions.items[0];
  hd_known_resolve(s->o, closure->body);
  if (hd_closure_reduce(s, letrec)) {
    s->has_changed = true;
    return letrec;
  }
  hd_known_bind(s->o, closure->self)->closure = closure;
  return letrec->letrec.body;
}

// Branches

static void simplify_knowing(hd_simplifier *s, hd_term *body, hd_atom subject,
                             const hd_term *definition, const hd_term *excluded_by) {
  if (subject.kind != HD_ATOM_VARIABLE) {
    simplify(s, body);
    return;
  }
  hd_variable_facts *facts = hd_facts_of_variable(s->o, subject.variable), before = *facts;
  if (definition)
    facts->definition = definition, facts->is_learnt = true;
  else
    facts->excluded_by = excluded_by;
  simplify(s, body);
  facts->definition = before.definition;
  facts->is_learnt = before.is_learnt;
  facts->excluded_by = before.excluded_by;
}

static void simplify_case(hd_simplifier *s, hd_term *term) {
  HD_EACH (arm, term->match.arms) {
    bind_all(s, arm->binders);
    hd_term learnt = {HD_TERM_VARIANT, term->site, .variant.tag = arm->tag};
    HD_EACH (binder, arm->binders) {
      hd_facts_of_variable(s->o, *binder)->is_unused = false; // an inner case may come to use it
      hd_facts_of_variable(s->o, *binder)->is_used_once = false;
      HD_PUSH(&s->o->arena, &learnt.variant.components, hd_atom_variable(*binder));
    }
    simplify_knowing(s, arm->body, term->match.subject, &learnt, NULL);
  }
  if (term->match.otherwise) simplify(s, term->match.otherwise);
}

static void simplify_switch(hd_simplifier *s, hd_term *term) {
  hd_term learnt = {HD_TERM_RETURN, term->site};
  HD_EACH (arm, term->branch.arms) {
    learnt.atom = hd_atom_constant(arm->word);
    simplify_knowing(s, arm->body, term->branch.subject, &learnt, NULL);
  }
  bool is_if = term->branch.arms.count == 1 && hd_is_bool(learnt.atom.constant);
  learnt.atom = hd_atom_constant(hd_bool(learnt.atom.constant == HD_FALSE));
  simplify_knowing(s, term->branch.otherwise, term->branch.subject, is_if ? &learnt : NULL, term);
}

// Joins. The walk takes a join's scope before its body, so as to know every jump by then. A join
// that is no longer wanted loses its body, and the census removes it.

static void simplify_jump(hd_simplifier *s, hd_term *jump) {
  // A Bool that was just tested is passed as a constant, so that the join need not test it again.
  HD_EACH (argument, jump->jump.arguments) {
    hd_value word;
    if (jump->jump.point->is_loop || jump->jump.arguments.count > 1) break;
    if (hd_known_word(s->o, *argument, &word) && hd_is_bool(word))
      *argument = hd_atom_constant(word);
  }
  HD_PUSH(&s->o->arena, &hd_facts_of_join(s->o, jump->jump.point)->jumps, jump);
}

static void open_join(hd_optimiser *o, const hd_join *point, uint32_t order) {
  hd_join_facts *facts = hd_facts_of_join(o, point);
  facts->jumps.count = 0;
  facts->order = order;
}

static void copy_to_jump(hd_simplifier *s, const hd_join *point, hd_term *jump) {
  hd_copier copier = {s->o->program};
  hd_copier_bind_all(&copier, point->parameters, jump->jump.arguments.items);
  *jump = *hd_copy_term(&copier, point->body, false);
  hd_copier_free(&copier);
  simplify(s, jump);
}

static void move_to_jump(hd_simplifier *s, hd_join *point, hd_term *jump) {
  for (uint32_t i = 0; i < point->parameters.count; i++)
    hd_known_alias(s->o, point->parameters.items[i], jump->jump.arguments.items[i]);
  *jump = *point->body;
  point->body = NULL;
  simplify(s, jump);
}

static hd_atom subject_of(const hd_term *branch) {
  return branch->kind == HD_TERM_CASE ? branch->match.subject : branch->branch.subject;
}

// The place of the parameter on which the join begins by branching, if some jump decides it.
static int decided_parameter(hd_simplifier *s, const hd_join *point) {
  const hd_term *body = point->body;
  if (body->kind != HD_TERM_CASE && body->kind != HD_TERM_SWITCH) return -1;
  for (uint32_t i = 0; i < point->parameters.count; i++) {
    if (!hd_atom_is(subject_of(body), point->parameters.items[i])) continue;
    HD_EACH (jump, hd_facts_of_join(s->o, point)->jumps)
      if (hd_known_branch(s->o, body, (*jump)->jump.arguments.items[i])) return (int)i;
  }
  return -1;
}

// An arm of a join that is being split. Its body still names the old parameters, each of which
// stands for the arm's own while the arm is simplified.
typedef struct arm_join {
  hd_term *term;
  hd_variables old;
} arm_join;

typedef struct splitter {
  hd_optimiser *o;
  hd_term *term;        // the join that is being split, which moves inward
  hd_variables old;     // those of its parameters that the arms may need
  hd_variables renamed; // what it now calls them
  HD_VECTOR(arm_join) arms;
} splitter;

static void split_arm(splitter *sp, hd_term **body, hd_variables *binders) {
  hd_optimiser *o = sp->o;
  hd_builder *b = hd_optimiser_at(o, (*body)->site);
  hd_join *point = hd_build_join_point(b, hd_build_fresh(b, sp->old.count));
  hd_atoms arguments = hd_build_atoms_of(b, sp->renamed);
  if (binders) {
    hd_variables_append(o, &point->parameters, *binders);
    *binders = hd_build_fresh(b, binders->count);
    hd_atoms_append(o, &arguments, hd_build_atoms_of(b, *binders));
  }
  point->body = *body;
  *body = hd_build_jump(b, point, arguments);
  open_join(o, point, hd_facts_of_join(o, sp->term->join.point)->order);
  hd_term *outer = sp->term;
  sp->term = hd_term_move(o, outer);
  *outer = *hd_build_join(b, point, sp->term);
  HD_PUSH(&o->arena, &sp->arms, (arm_join){outer, sp->old});
}

// Gives each arm a join of its own, which leaves a body that is small enough to copy.
static splitter split_arms(hd_optimiser *o, hd_term *term, uint32_t decided) {
  hd_join *point = term->join.point;
  hd_term *body = point->body;
  splitter sp = {o, term};
  for (uint32_t i = 0; i < point->parameters.count; i++) {
    hd_variable *old = point->parameters.items[i];
    point->parameters.items[i] = hd_build_variable(&o->builder, old->name);
    if (i == decided && hd_facts_of_variable(o, old)->is_used_once) continue;
    HD_PUSH(&o->arena, &sp.old, old);
    HD_PUSH(&o->arena, &sp.renamed, point->parameters.items[i]);
  }
  hd_atom subject = hd_atom_variable(point->parameters.items[decided]);
  if (body->kind == HD_TERM_CASE) {
    body->match.subject = subject;
    HD_EACH (arm, body->match.arms) split_arm(&sp, &arm->body, &arm->binders);
    if (body->match.otherwise) split_arm(&sp, &body->match.otherwise, NULL);
  } else {
    body->branch.subject = subject;
    HD_EACH (arm, body->branch.arms) split_arm(&sp, &arm->body, NULL);
    split_arm(&sp, &body->branch.otherwise, NULL);
  }
  return sp;
}

static void finish_join(hd_simplifier *s, hd_term *term, bool may_split);

// Case of case: a jump that decides the join's first branch goes straight to the arm.
static void thread_jumps(hd_simplifier *s, hd_term *term, uint32_t decided) {
  hd_join *point = term->join.point;
  hd_term_list *jumps = &hd_facts_of_join(s->o, point)->jumps;
  splitter sp = split_arms(s->o, term, decided);
  uint32_t kept = 0;
  HD_EACH (jump, *jumps) {
    if (hd_known_branch(s->o, point->body, (*jump)->jump.arguments.items[decided]))
      copy_to_jump(s, point, *jump);
    else
      jumps->items[kept++] = *jump;
  }
  jumps->count = kept;
  finish_join(s, sp.term, false);
  HD_EACH (arm, sp.arms) {
    const hd_variables own = arm->term->join.point->parameters;
    for (uint32_t i = 0; i < arm->old.count; i++)
      hd_known_alias(s->o, arm->old.items[i], hd_atom_variable(own.items[i]));
    finish_join(s, arm->term, true);
  }
}

static bool is_worth_splitting(hd_simplifier *s, const hd_join *point) {
  enum { MAX_WORK = 2048 };
  const hd_term *body = point->body;
  uint64_t arms = body->kind == HD_TERM_CASE ? body->match.arms.count : body->branch.arms.count;
  return arms * hd_facts_of_join(s->o, point)->jumps.count <= MAX_WORK;
}

// A direct call is not: with two of them, its callee would no longer be inlined.
static bool is_tiny(hd_optimiser *o, const hd_term *body) {
  if (body->kind == HD_TERM_APPLY) return !hd_known_is_function(o, body->apply.function);
  return body->kind == HD_TERM_RETURN || body->kind == HD_TERM_JUMP;
}

static void finish_join(hd_simplifier *s, hd_term *term, bool may_split) {
  hd_join *point = term->join.point;
  hd_term_list jumps = hd_facts_of_join(s->o, point)->jumps;
  if (jumps.count == 1) {
    s->has_changed = true;
    move_to_jump(s, point, jumps.items[0]);
    return;
  }
  hd_known_resolve(s->o, point->body);
  if (jumps.count == 0 || is_tiny(s->o, point->body)) {
    s->has_changed = true;
    HD_EACH (jump, jumps) copy_to_jump(s, point, *jump);
    point->body = NULL;
    return;
  }
  int decided = may_split ? decided_parameter(s, point) : -1;
  if (decided >= 0 && is_worth_splitting(s, point)) {
    s->has_changed = true;
    thread_jumps(s, term, decided);
    return;
  }
  s->has_changed |= hd_join_refine(s->o, point);
  bind_all(s, point->parameters);
  simplify(s, point->body);
}

// A loop with one entry moves to it, where what the entry passes is in scope.
static hd_term *sink_loop(hd_simplifier *s, hd_term *term, hd_term **entry) {
  hd_term *inner = *entry;
  hd_builder *b = hd_optimiser_at(s->o, term->site);
  *entry = hd_term_move(s->o, inner);
  *inner = *hd_build_join(b, term->join.point, *entry);
  hd_facts_of_join(s->o, term->join.point)->order = ++s->o->clock;
  term->join.point = hd_build_join_point(b, HD_NO_VARIABLES);
  return inner;
}

static void finish_loop(hd_simplifier *s, hd_term *term) {
  hd_join *point = term->join.point;
  hd_term_list *jumps = &hd_facts_of_join(s->o, point)->jumps;
  uint32_t entries = jumps->count;
  if (!entries) {
    point->body = NULL;
    return;
  }
  if (entries == 1 && jumps->items[0] != term->join.body) sink_loop(s, term, &jumps->items[0]);
  bind_all(s, point->parameters);
  s->loops++;
  simplify_apart(s, point->body);
  s->loops--;
  point->is_loop = jumps->count > entries;
  s->has_changed |= !point->is_loop || hd_join_refine(s->o, point);
}

// join j(x) = (join i = a in case x ...) in b   ==>   join i = a in join j(x) = (case x ...) in b
// if nothing else uses x. Then j begins by branching, and its jumps can be threaded.
static void expose_branch(hd_optimiser *o, hd_term *term) {
  enum { MAX_JOINS = 4 };
  hd_join *point = term->join.point;
  if (point->is_loop || point->parameters.count != 1) return;
  const hd_term *branch = point->body;
  for (int i = 0; i < MAX_JOINS && branch->kind == HD_TERM_JOIN; i++) branch = branch->join.body;
  if (branch == point->body || (branch->kind != HD_TERM_CASE && branch->kind != HD_TERM_SWITCH))
    return;
  const hd_variable *parameter = point->parameters.items[0];
  if (!hd_atom_is(subject_of(branch), parameter) ||
      !hd_facts_of_variable(o, parameter)->is_used_once)
    return;
  hd_term *node = point->body, inner = *node;
  point->body = inner.join.body;
  *node = *term;
  inner.join.body = node;
  *term = inner;
}

static void simplify_join(hd_simplifier *s, hd_term *term) {
  expose_branch(s->o, term);
  open_join(s->o, term->join.point, ++s->o->clock);
  simplify(s, term->join.body);
  if (term->join.point->is_loop)
    finish_loop(s, term);
  else
    finish_join(s, term, true);
}

static void simplify_in_turn(hd_simplifier *s, hd_term *term) {
  while (term) {
    if (term->kind != HD_TERM_LET) reduce(s, term, true);
    switch (term->kind) {
    case HD_TERM_LET: term = simplify_let(s, term); break;
    case HD_TERM_LETREC: term = simplify_closure(s, term); break;
    case HD_TERM_CASE: simplify_case(s, term); return;
    case HD_TERM_SWITCH: simplify_switch(s, term); return;
    case HD_TERM_JOIN: simplify_join(s, term); return;
    case HD_TERM_JUMP: simplify_jump(s, term); return;
    default: term = simplify_inside(s, term) ? term : NULL; break;
    }
  }
}

static void simplify(hd_simplifier *s, hd_term *term) {
  const struct hd_available *outer = s->available;
  simplify_in_turn(s, term);
  s->available = outer;
}

typedef struct ending {
  hd_optimiser *o;
  bool may_return;
} ending;

static void note_ending(void *context, hd_term *tail) {
  ending *found = context;
  found->may_return |= !hd_term_never_returns(found->o, tail);
}

static void finish_function(hd_optimiser *o, hd_function *function, hd_function_facts *facts) {
  ending found = {o};
  hd_term_each_tail(function->body, note_ending, &found);
  facts->never_returns = !found.may_return && !facts->has_loop;
  bool has_shrunk = facts->finished && (facts->size < facts->settled_size * 3 / 4 ||
                                        function->body->kind == HD_TERM_RETURN);
  facts->progress = HD_DONE;
  facts->finished = ++o->clock;
  facts->settled_size = facts->size;
  if (has_shrunk) facts->shrunk = o->clock;
  hd_function_wake_waiters(o, facts);
}

void hd_simplify_function(hd_optimiser *o, hd_function *function) {
  hd_function_facts *facts = hd_facts_of_function(o, function);
  if (facts->progress != HD_TO_DO) return;
  facts->progress = HD_IN_PROGRESS;
  facts->entered = ++o->clock;
  facts->cycle = NULL;
  hd_census_take(o, function);
  if (!facts->first_size) facts->first_size = facts->size;
  hd_simplifier s = {o, function, facts, .allowance = BASE_ALLOWANCE + 2 * (int64_t)facts->size};
  int walks = facts->size > LARGE_FUNCTION ? MAX_WALKS_IF_LARGE : MAX_WALKS;
  for (bool has_changed = true; has_changed && walks > 0; walks--) {
    s.has_changed = false;
    bind_all(&s, function->parameters);
    simplify(&s, function->body);
    has_changed = hd_census_take(o, function) || s.has_changed;
    if (walks > 1 &&
        (hd_state_to_parameters(o, function) || hd_loops_from_tail_calls(o, function) ||
         hd_joins_from_tail_calls(o, function))) {
      hd_census_take(o, function);
      has_changed = true;
    }
  }
  finish_function(o, function, facts);
}
