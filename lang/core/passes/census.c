#include "lang/core/passes/census.h"

#include "lang/core/walk.h"

enum { CLOSURE_SIZE = 1, HANDLER_SIZE = 6 };

typedef struct census {
  hd_optimiser *o;
  hd_function *function;
  hd_function_facts *facts;
  bool has_removed;
} census;

// A function's mentions count for as long as something mentions the function.

static void retain(hd_optimiser *o, hd_function *function) {
  hd_function_facts *facts = hd_facts_of_function(o, function);
  facts->references++;
  if (facts->are_mentions_counted) return;
  facts->are_mentions_counted = true;
  HD_EACH (mention, facts->mentions) retain(o, *mention);
}

static void release(hd_optimiser *o, hd_function *function) {
  hd_function_facts *facts = hd_facts_of_function(o, function);
  if (!facts->references || --facts->references) return;
  if (!facts->are_mentions_counted || facts->progress == HD_IN_PROGRESS) return;
  facts->are_mentions_counted = false;
  HD_EACH (mention, facts->mentions) release(o, *mention);
}

void hd_census_mention(hd_optimiser *o, hd_function *caller, hd_function *callee) {
  hd_function_facts *facts = hd_facts_of_function(o, caller);
  if (callee == caller) {
    facts->is_recursive = true;
    return;
  }
  HD_PUSH(&o->arena, &facts->mentions, callee);
  retain(o, callee);
}

static void open_scope(census *c, const hd_variable *variable) {
  hd_variable_facts *facts = hd_facts_of_variable(c->o, variable);
  *facts = (hd_variable_facts){.is_unstable = facts->is_unstable};
}

// Gives whether the variable was used.
static bool close_scope(census *c, const hd_variable *variable) {
  hd_variable_facts *facts = hd_facts_of_variable(c->o, variable);
  facts->is_unused = facts->uses == 0;
  facts->is_used_once = facts->uses == 1;
  facts->is_only_opened = !facts->is_needed_whole;
  return facts->uses > 0;
}

static void open_scopes(census *c, hd_variables variables) {
  HD_EACH (variable, variables) open_scope(c, *variable);
}

static void close_scopes(census *c, hd_variables variables) {
  HD_EACH (variable, variables) close_scope(c, *variable);
}

typedef enum use { OPENED = 0, WHOLE = 1, CALLED = 2, INSPECTED = 4 } use;

static void count(census *c, hd_atom atom, unsigned how) {
  if (atom.kind == HD_ATOM_FUNCTION) hd_census_mention(c->o, c->function, atom.function);
  if (atom.kind == HD_ATOM_GLOBAL) HD_PUSH(&c->o->arena, &c->facts->globals, atom.global);
  if (atom.kind != HD_ATOM_VARIABLE) return;
  hd_variable_facts *facts = hd_facts_of_variable(c->o, atom.variable);
  facts->uses++;
  facts->is_needed_whole |= (how & WHOLE) != 0;
  facts->is_called |= (how & CALLED) != 0;
  facts->is_inspected |= (how & INSPECTED) != 0;
}

static void count_whole(void *context, hd_atom *atom) { count(context, *atom, WHOLE); }

static unsigned use_of_argument(census *c, hd_atom callee, uint32_t index) {
  if (callee.kind != HD_ATOM_FUNCTION || callee.function == c->function) return WHOLE;
  hd_variables parameters = callee.function->parameters;
  if (hd_facts_of_function(c->o, callee.function)->progress != HD_DONE || index >= parameters.count)
    return WHOLE | CALLED;
  const hd_variable_facts *facts = hd_facts_of_variable(c->o, parameters.items[index]);
  return WHOLE | (facts->is_called ? CALLED : 0) | (facts->is_inspected ? INSPECTED : 0);
}

static void count_apply(census *c, const hd_term *term) {
  hd_atom callee = term->apply.function;
  count(c, callee, CALLED);
  for (uint32_t i = 0; i < term->apply.arguments.count; i++)
    count(c, term->apply.arguments.items[i], use_of_argument(c, callee, i));
}

static void count_primitive(census *c, const hd_term *term) {
  hd_intrinsic intrinsic = term->primitive.primitive->intrinsic;
  c->facts->makes_functions |= intrinsic == HD_ANNOTATE;
  c->facts->has_control |= intrinsic == HD_MAY_HOLD_CLEANUPS;
  HD_EACH (argument, term->primitive.arguments)
    count(c, *argument, intrinsic == HD_ANNOTATION ? WHOLE | INSPECTED : WHOLE);
}

static void count_project(census *c, const hd_term *term) {
  hd_atom record = term->project.record;
  count(c, record, OPENED);
  if (record.kind == HD_ATOM_VARIABLE && term->project.shape)
    hd_facts_of_variable(c->o, record.variable)->shape = term->project.shape;
}

static void count_reshape(census *c, const hd_term *term) {
  count(c, term->reshape.record, OPENED);
  HD_EACH (field, term->reshape.fields) count(c, *field, WHOLE);
}

// The census of a join that is not a loop comes before that of its jumps, so they can drop what it
// does not use, and inherit how it uses the rest.
static void sweep_jump(census *c, hd_term *term) {
  const hd_join *point = term->jump.point;
  hd_facts_of_join(c->o, point)->uses++;
  uint32_t kept = 0;
  for (uint32_t i = 0; i < point->parameters.count; i++) {
    hd_atom argument = term->jump.arguments.items[i];
    const hd_variable_facts *parameter = hd_facts_of_variable(c->o, point->parameters.items[i]);
    if (!point->is_loop && parameter->is_unused) continue;
    count(c, argument, !point->is_loop && parameter->is_needed_whole ? WHOLE : OPENED);
    if (argument.kind == HD_ATOM_VARIABLE && parameter->shape)
      hd_facts_of_variable(c->o, argument.variable)->shape = parameter->shape;
    term->jump.arguments.items[kept++] = argument;
  }
  term->jump.arguments.count = kept;
}

static void sweep(census *c, hd_term *term);

static void replace(census *c, hd_term *term, const hd_term *with) {
  *term = *with;
  c->has_removed = true;
}

static bool is_dead_define(census *c, const hd_term *term) {
  return term->kind == HD_TERM_DEFINE && hd_facts_of_global(c->o, term->define.global)->is_dead;
}

static void sweep_let(census *c, hd_term *term) {
  hd_term *bound = term->let.bound, *body = term->let.body;
  open_scope(c, term->let.variable);
  sweep(c, body);
  bool is_used = close_scope(c, term->let.variable);
  if (!is_used && (hd_term_is_pure(bound) || is_dead_define(c, bound))) {
    replace(c, term, body);
  } else if (body->kind == HD_TERM_RETURN && hd_atom_is(body->atom, term->let.variable)) {
    replace(c, term, bound);
    sweep(c, term);
  } else {
    sweep(c, bound);
  }
}

static void sweep_closure(census *c, hd_term *term) {
  const hd_function *closure = term->letrec.functions.items[0];
  open_scope(c, closure->self);
  sweep(c, term->letrec.body);
  if (!close_scope(c, closure->self)) {
    replace(c, term, term->letrec.body);
    return;
  }
  c->facts->size += CLOSURE_SIZE;
  c->facts->makes_functions = true;
  sweep(c, closure->body);
}

static void drop_unused_parameters(census *c, hd_join *point) {
  uint32_t kept = 0;
  HD_EACH (parameter, point->parameters)
    if (!hd_facts_of_variable(c->o, *parameter)->is_unused)
      point->parameters.items[kept++] = *parameter;
  c->has_removed |= kept < point->parameters.count;
  point->parameters.count = kept;
}

static void sweep_join(census *c, hd_term *term) {
  hd_join *point = term->join.point;
  hd_join_facts *facts = hd_facts_of_join(c->o, point);
  if (!point->body) { // the simplifier has finished with it
    *term = *term->join.body;
    sweep(c, term);
    return;
  }
  c->facts->has_loop |= point->is_loop;
  open_scopes(c, point->parameters);
  sweep(c, point->body);
  close_scopes(c, point->parameters);
  facts->uses = 0;
  sweep(c, term->join.body);
  if (!facts->uses)
    replace(c, term, term->join.body);
  else if (!point->is_loop)
    drop_unused_parameters(c, point);
}

static void sweep_case(census *c, hd_term *term) {
  HD_EACH (arm, term->match.arms) {
    open_scopes(c, arm->binders);
    sweep(c, arm->body);
    close_scopes(c, arm->binders);
  }
  if (term->match.otherwise) sweep(c, term->match.otherwise);
  count(c, term->match.subject, OPENED);
}

static void open_binder(void *context, hd_variable **binder) { open_scope(context, *binder); }
static void close_binder(void *context, hd_variable **binder) { close_scope(context, *binder); }

static void sweep_child(void *context, hd_term **child, hd_position position) {
  (void)position;
  sweep(context, *child);
}

static void sweep(census *c, hd_term *term) {
  switch (term->kind) {
  case HD_TERM_LET: sweep_let(c, term); return;
  case HD_TERM_LETREC: sweep_closure(c, term); return;
  case HD_TERM_JOIN: sweep_join(c, term); return;
  case HD_TERM_JUMP: sweep_jump(c, term); break;
  case HD_TERM_APPLY: count_apply(c, term); break;
  case HD_TERM_PRIMITIVE: count_primitive(c, term); break;
  case HD_TERM_PROJECT: count_project(c, term); break;
  case HD_TERM_RESHAPE: count_reshape(c, term); break;
  case HD_TERM_CASE: sweep_case(c, term); break;
  case HD_TERM_HANDLE:
    hd_term_visit(term, &(hd_visitor){count_whole, open_binder, sweep_child}, c);
    hd_term_visit(term, &(hd_visitor){.binder = close_binder}, c);
    c->facts->size += HANDLER_SIZE;
    break;
  case HD_TERM_DEFINE:
    HD_PUSH(&c->o->arena, &c->facts->defined, term->define.global);
    count(c, term->define.value, WHOLE);
    break;
  default: hd_term_visit(term, &(hd_visitor){count_whole, NULL, sweep_child}, c); break;
  }
  c->facts->size++;
  bool calls_itself = term->kind == HD_TERM_APPLY &&
                      hd_atom_equal(term->apply.function, hd_atom_function(c->function));
  c->facts->may_perform |= !calls_itself && hd_term_may_perform(c->o, term);
  c->facts->has_control |= term->kind == HD_TERM_HANDLE || term->kind == HD_TERM_GUARD ||
                           term->kind == HD_TERM_CONTROL || term->kind == HD_TERM_IS_HANDLED;
}

bool hd_census_take(hd_optimiser *o, hd_function *function) {
  hd_function_facts *facts = hd_facts_of_function(o, function);
  census c = {o, function, facts, false};
  uint32_t old_mentions = facts->mentions.count;
  bool were_counted = facts->are_mentions_counted;
  facts->are_mentions_counted = true;
  facts->is_recursive = facts->has_control = facts->makes_functions = facts->has_loop = false;
  facts->may_perform = false;
  facts->size = facts->globals.count = facts->defined.count = 0;

  open_scopes(&c, function->parameters);
  sweep(&c, function->body);
  close_scopes(&c, function->parameters);

  // The new mentions were counted first, so that no function dies only to be revived.
  hd_functions *mentions = &facts->mentions;
  for (uint32_t i = 0; were_counted && i < old_mentions; i++) release(o, mentions->items[i]);
  mentions->count -= old_mentions;
  for (uint32_t i = 0; i < mentions->count; i++)
    mentions->items[i] = mentions->items[i + old_mentions];
  return c.has_removed;
}
