#include "lang/core/walk.h"

#include "runtime/memory.h"

typedef struct visit {
  const hd_visitor *visitor;
  void *context;
} visit;

static void visit_atom(visit v, hd_atom *atom) {
  if (v.visitor->atom) v.visitor->atom(v.context, atom);
}

static void visit_atoms(visit v, hd_atoms atoms) {
  HD_EACH (atom, atoms) visit_atom(v, atom);
}

static void visit_binder(visit v, hd_variable **binder) {
  if (v.visitor->binder) v.visitor->binder(v.context, binder);
}

static void visit_binders(visit v, hd_variables binders) {
  HD_EACH (binder, binders) visit_binder(v, binder);
}

static void visit_child(visit v, hd_term **child, hd_position position) {
  if (*child && v.visitor->child) v.visitor->child(v.context, child, position);
}

static void visit_function(visit v, hd_function *function) {
  visit_binders(v, function->parameters);
  visit_child(v, &function->body, HD_IN_FUNCTION);
}

static void visit_clauses(visit v, hd_handler *handler) {
  HD_EACH (clause, handler->clauses) {
    visit_binders(v, clause->arguments);
    visit_binder(v, &clause->resumption);
    visit_binders(v, clause->parameters);
    visit_child(v, &clause->body, HD_IN_CLAUSE);
  }
  if (!handler->on_return) return;
  visit_binder(v, &handler->result);
  visit_binders(v, handler->parameters);
  visit_child(v, &handler->on_return, HD_IN_CLAUSE);
}

void hd_term_visit(hd_term *term, const hd_visitor *visitor, void *context) {
  visit v = {visitor, context};
  switch (term->kind) {
  case HD_TERM_RETURN: visit_atom(v, &term->atom); break;
  case HD_TERM_LET:
    visit_child(v, &term->let.bound, HD_IN_BOUND);
    visit_binder(v, &term->let.variable);
    visit_child(v, &term->let.body, HD_IN_TAIL);
    break;
  case HD_TERM_LETREC:
    HD_EACH (function, term->letrec.functions) visit_binder(v, &(*function)->self);
    HD_EACH (function, term->letrec.functions) visit_function(v, *function);
    visit_child(v, &term->letrec.body, HD_IN_TAIL);
    break;
  case HD_TERM_APPLY:
    visit_atom(v, &term->apply.function);
    visit_atoms(v, term->apply.arguments);
    break;
  case HD_TERM_PRIMITIVE: visit_atoms(v, term->primitive.arguments); break;
  case HD_TERM_RECORD: visit_atoms(v, term->record.fields); break;
  case HD_TERM_PROJECT: visit_atom(v, &term->project.record); break;
  case HD_TERM_RESHAPE:
    visit_atom(v, &term->reshape.record);
    visit_atoms(v, term->reshape.fields);
    break;
  case HD_TERM_VARIANT: visit_atoms(v, term->variant.components); break;
  case HD_TERM_CASE:
    visit_atom(v, &term->match.subject);
    HD_EACH (arm, term->match.arms) {
      visit_binders(v, arm->binders);
      visit_child(v, &arm->body, HD_IN_TAIL);
    }
    visit_child(v, &term->match.otherwise, HD_IN_TAIL);
    break;
  case HD_TERM_SWITCH:
    visit_atom(v, &term->branch.subject);
    HD_EACH (arm, term->branch.arms) visit_child(v, &arm->body, HD_IN_TAIL);
    visit_child(v, &term->branch.otherwise, HD_IN_TAIL);
    break;
  case HD_TERM_JOIN:
    visit_child(v, &term->join.body, HD_IN_TAIL);
    visit_binders(v, term->join.point->parameters);
    visit_child(v, &term->join.point->body, HD_IN_TAIL);
    break;
  case HD_TERM_JUMP: visit_atoms(v, term->jump.arguments); break;
  case HD_TERM_DO:
  case HD_TERM_IS_HANDLED: visit_atoms(v, term->perform.arguments); break;
  case HD_TERM_HANDLE:
    visit_atoms(v, term->handle.handler->initial);
    visit_child(v, &term->handle.body, HD_IN_HANDLED);
    visit_clauses(v, term->handle.handler);
    break;
  case HD_TERM_CONTROL: visit_atoms(v, term->control.operands); break;
  case HD_TERM_GUARD:
    visit_atom(v, &term->guard.resumption);
    visit_child(v, &term->guard.body, HD_IN_GUARDED);
    break;
  case HD_TERM_DEFINE: visit_atom(v, &term->define.value); break;
  }
}

typedef struct rewriter {
  hd_term_action *action;
  void *context;
} rewriter;

static void rewrite_child(void *context, hd_term **child, hd_position position) {
  (void)position;
  rewriter *r = context;
  hd_term_visit(*child, &(hd_visitor){.child = rewrite_child}, r);
  r->action(r->context, child);
}

void hd_term_rewrite(hd_term **slot, hd_term_action *action, void *context) {
  rewrite_child(&(rewriter){action, context}, slot, HD_IN_TAIL);
}

void hd_program_rewrite(hd_program *program, hd_term_action *action, void *context) {
  for (uint32_t i = 0, count = program->functions.count; i < count; i++)
    hd_term_rewrite(&program->functions.items[i]->body, action, context);
}

static bool is_safe_division(const hd_term *term) {
  hd_intrinsic intrinsic = term->primitive.primitive->intrinsic;
  if (intrinsic != HD_INT_DIVIDE && intrinsic != HD_INT_MODULO) return false;
  hd_atom divisor = term->primitive.arguments.items[1];
  return divisor.kind == HD_ATOM_CONSTANT && divisor.constant != hd_int(0);
}

bool hd_term_is_pure(const hd_term *term) {
  switch (term->kind) {
  case HD_TERM_RETURN:
  case HD_TERM_RECORD:
  case HD_TERM_PROJECT:
  case HD_TERM_RESHAPE:
  case HD_TERM_VARIANT:
  case HD_TERM_IS_HANDLED: return true;
  case HD_TERM_PRIMITIVE:
    return term->primitive.primitive->purity == HD_PURE || is_safe_division(term);
  default: return false;
  }
}

typedef struct search {
  const hd_variable *variable;
  bool is_found;
} search;

static void search_atom(void *context, hd_atom *atom) {
  search *s = context;
  if (atom->kind == HD_ATOM_VARIABLE && atom->variable == s->variable) s->is_found = true;
}

static void search_child(void *context, hd_term **child, hd_position position) {
  (void)position;
  search *s = context;
  if (!s->is_found) hd_term_visit(*child, &(hd_visitor){search_atom, NULL, search_child}, s);
}

bool hd_term_mentions(hd_term *term, const hd_variable *variable) {
  search s = {variable, false};
  search_child(&s, &term, HD_IN_TAIL);
  return s.is_found;
}

// A variable is bound only once, and its binder is visited before its uses. So a use is free
// exactly when it is the first that the walk has seen of that variable.
typedef struct census {
  hd_arena *arena;
  hd_variables free;
  uint32_t *seen; // an open-addressed set of ids, each plus one
  uint32_t seen_count, capacity;
} census;

static uint32_t *find_seen(const census *c, uint32_t key) {
  uint32_t at = key * 0x9E3779B1U & (c->capacity - 1);
  while (c->seen[at] && c->seen[at] != key) at = (at + 1) & (c->capacity - 1);
  return &c->seen[at];
}

static void grow_seen(census *c) {
  uint32_t *old = c->seen;
  uint32_t old_capacity = c->capacity;
  c->capacity = old_capacity ? old_capacity * 4 : 64;
  c->seen = hd_memory_zeroed(c->capacity, sizeof *c->seen);
  for (uint32_t i = 0; i < old_capacity; i++)
    if (old[i]) *find_seen(c, old[i]) = old[i];
  free(old);
}

static bool is_first_sight(census *c, const hd_variable *variable) {
  if (c->seen_count * 2 >= c->capacity) grow_seen(c);
  uint32_t *slot = find_seen(c, variable->id + 1);
  if (*slot) return false;
  *slot = variable->id + 1;
  c->seen_count++;
  return true;
}

static void count_atom(void *context, hd_atom *atom) {
  census *c = context;
  if (atom->kind == HD_ATOM_VARIABLE && is_first_sight(c, atom->variable))
    HD_PUSH(c->arena, &c->free, atom->variable);
}

static void count_binder(void *context, hd_variable **binder) { is_first_sight(context, *binder); }

static void count_child(void *context, hd_term **child, hd_position position);
static const hd_visitor census_taker = {count_atom, count_binder, count_child};

static void count_child(void *context, hd_term **child, hd_position position) {
  (void)position;
  hd_term_visit(*child, &census_taker, context);
}

static hd_variables finish_census(census *c) {
  free(c->seen);
  return c->free;
}

hd_variables hd_term_free_variables(hd_arena *arena, hd_term *term) {
  census c = {.arena = arena};
  hd_term_visit(term, &census_taker, &c);
  return finish_census(&c);
}

hd_variables hd_function_free_variables(hd_arena *arena, hd_function *function) {
  census c = {.arena = arena};
  if (function->self) is_first_sight(&c, function->self);
  visit_function((visit){&census_taker, &c}, function);
  return finish_census(&c);
}

hd_variables hd_handler_free_variables(hd_arena *arena, hd_handler *handler) {
  census c = {.arena = arena};
  visit_clauses((visit){&census_taker, &c}, handler);
  return finish_census(&c);
}
