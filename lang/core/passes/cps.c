#include "lang/core/passes/cps.h"

#include "lang/core/copy.h"
#include "lang/core/walk.h"

typedef struct converter {
  hd_optimiser *o;
  const hd_region *region;
  bool inlines_calls;
  uint32_t state_count;                         // the handler's parameters
  hd_function *copies[HD_MAX_REGION_FUNCTIONS]; // each takes the state and a continuation last
  hd_function **clauses;                        // for those that do not resume last
  hd_functions locals;                          // both of the above
  hd_address_map escaped;                       // joins that must be functions, to their names
  hd_address_map settled;                       // joins that are sure to stay joins
} converter;

// It takes a result and then the state.
typedef struct continuation {
  hd_join *point; // or if that is NULL:
  hd_atom function;
} continuation;

// The conversion of one body.
typedef struct frame {
  converter *c;
  hd_copier copier;
  continuation next;
} frame;

static hd_atoms concatenate(converter *c, hd_atoms first, hd_atoms second) {
  hd_atoms both = hd_build_atoms(&c->o->builder, first.items, first.count);
  hd_atoms_append(c->o, &both, second);
  return both;
}

// Adds parameters for the state, and gives them.
static hd_atoms add_state(converter *c, hd_variables *parameters) {
  hd_variables state = hd_build_fresh(&c->o->builder, c->state_count);
  hd_variables_append(c->o, parameters, state);
  return hd_build_atoms_of(&c->o->builder, state);
}

static hd_term *resume(converter *c, const hd_site *site, continuation next, hd_atom result,
                       hd_atoms state) {
  hd_atoms arguments = concatenate(c, (hd_atoms){&result, 1}, state);
  hd_builder *b = hd_optimiser_at(c->o, site);
  return next.point ? hd_build_jump(b, next.point, arguments)
                    : hd_build_apply(b, next.function, arguments);
}

static hd_atom name_join(converter *c, const hd_join *point) {
  hd_variable *name = hd_address_map_get(&c->escaped, point);
  if (!name) {
    name = hd_build_variable(&c->o->builder, hd_symbol_of("k"));
    hd_address_map_put(&c->escaped, point, name);
  }
  return hd_atom_variable(name);
}

static hd_term *call_with(converter *c, const hd_site *site, const hd_function *callee,
                          hd_atoms arguments, hd_atoms state, continuation next) {
  hd_atoms all = concatenate(c, arguments, state);
  HD_PUSH(hd_optimiser_core(c->o), &all, next.point ? name_join(c, next.point) : next.function);
  return hd_build_apply(hd_optimiser_at(c->o, site), hd_atom_variable(callee->self), all);
}

static hd_function *new_local(converter *c, const hd_site *site, uint32_t arguments) {
  hd_builder *b = hd_optimiser_at(c->o, site);
  hd_variables parameters = hd_build_fresh(b, arguments + c->state_count + 1);
  hd_function *local = hd_build_function(b, HD_SYMBOL_NONE, parameters);
  HD_PUSH(hd_optimiser_core(c->o), &c->locals, local);
  return local;
}

// Operations

// `values` are the arguments, the state and the resumption.
static hd_term *copy_clause(converter *c, const hd_clause *clause, const hd_atom *values) {
  hd_copier copier = {c->o->program};
  hd_copier_bind_all(&copier, clause->arguments, values);
  hd_copier_bind_all(&copier, clause->parameters, values + clause->arguments.count);
  hd_copier_bind(&copier, clause->resumption, values[clause->arguments.count + c->state_count]);
  hd_term *body = hd_copy_term(&copier, clause->body, false);
  hd_copier_free(&copier);
  return body;
}

typedef struct resumption {
  hd_variable *name;
  hd_join *point;
} resumption;

static void jump_to_resume(void *context, hd_term *tail) {
  const resumption *r = context;
  if (tail->kind == HD_TERM_APPLY && hd_atom_is(tail->apply.function, r->name))
    *tail = (hd_term){HD_TERM_JUMP, tail->site, .jump = {r->point, tail->apply.arguments}};
}

static hd_term *inline_clause(converter *c, const hd_clause *clause, hd_atoms arguments,
                              hd_atoms state, continuation next) {
  resumption r = {hd_build_variable(&c->o->builder, HD_SYMBOL_NONE), next.point};
  hd_atoms values = concatenate(c, arguments, state);
  HD_PUSH(hd_optimiser_core(c->o), &values, next.point ? hd_atom_variable(r.name) : next.function);
  hd_term *body = copy_clause(c, clause, values.items);
  if (next.point) hd_term_each_tail(body, jump_to_resume, &r);
  return body;
}

static hd_term *convert_do(frame *f, const hd_term *term, hd_atoms state, continuation next) {
  converter *c = f->c;
  uint32_t place = hd_region_clause_for(c->region, term->perform.operation);
  const hd_clause *clause = &c->region->clauses[place].clause;
  hd_atoms arguments = hd_copy_atoms(&f->copier, term->perform.arguments);
  if (c->region->clauses[place].resumes_last)
    return inline_clause(c, clause, arguments, state, next);
  if (!c->clauses[place]) {
    hd_function *local = c->clauses[place] = new_local(c, clause->body->site, arguments.count);
    local->body =
        copy_clause(c, clause, hd_build_atoms_of(&c->o->builder, local->parameters).items);
  }
  return call_with(c, hd_copy_site(&f->copier, term->site), c->clauses[place], arguments, state,
                   next);
}

// Calls

static hd_term *convert(frame *f, const hd_term *term, hd_atoms state);

static hd_term *convert_body(converter *c, const hd_function *function, const hd_atom *arguments,
                             hd_atoms state, continuation next, const hd_site *call) {
  frame f = {c, {c->o->program, call}, next};
  hd_copier_bind_all(&f.copier, function->parameters, arguments);
  hd_term *body = convert(&f, function->body, state);
  hd_copier_free(&f.copier);
  return body;
}

static const hd_function *copy_of(converter *c, uint32_t place) {
  if (c->copies[place]) return c->copies[place];
  const hd_function *original = c->region->functions[place];
  uint32_t count = original->parameters.count;
  hd_function *copy = c->copies[place] = new_local(c, original->site, count);
  for (uint32_t i = 0; i < count; i++)
    copy->parameters.items[i]->name = original->parameters.items[i]->name;
  hd_atom *values = hd_build_atoms_of(&c->o->builder, copy->parameters).items;
  continuation next = {.function = values[count + c->state_count]};
  copy->body =
      convert_body(c, original, values, (hd_atoms){values + count, c->state_count}, next, NULL);
  return copy;
}

static hd_term *convert_call(frame *f, const hd_term *term, hd_atoms state, continuation next,
                             const hd_site *site) {
  converter *c = f->c;
  const hd_function *callee = term->apply.function.function;
  uint32_t place = hd_region_place_of(c->region, callee);
  hd_atoms arguments = hd_copy_atoms(&f->copier, term->apply.arguments);
  if (c->inlines_calls && !(c->region->cyclic >> place & 1))
    return convert_body(c, callee, arguments.items, state, next, site);
  return call_with(c, site ? site : term->site, copy_of(c, place), arguments, state, next);
}

// `site` is that of the frame which waits for the term, if one does.
static hd_term *convert_performer(frame *f, const hd_term *term, hd_atoms state, continuation next,
                                  const hd_site *site) {
  if (term->kind == HD_TERM_DO) return convert_do(f, term, state, next);
  if (term->kind == HD_TERM_APPLY) return convert_call(f, term, state, next, site);
  return resume(f->c, term->site, next, hd_atom_constant(HD_TRUE), state);
}

// Terms

static hd_term *convert_let(frame *f, const hd_term *term, hd_atoms state) {
  hd_optimiser *o = f->c->o;
  const hd_term *bound = term->let.bound;
  const hd_site *site = hd_copy_site(&f->copier, bound->site);
  hd_variable *variable = hd_copy_binder(&f->copier, term->let.variable);
  if (!hd_region_performs(f->c->region, bound)) {
    hd_term *copy = hd_copy_term(&f->copier, bound, false);
    hd_term *body = convert(f, term->let.body, state);
    return hd_build_let(hd_optimiser_at(o, site), variable, copy, body);
  }
  hd_join *rest = hd_build_join_point(&o->builder, HD_VARIABLES(&o->builder, variable));
  rest->body = convert(f, term->let.body, add_state(f->c, &rest->parameters));
  hd_term *first = convert_performer(f, bound, state, (continuation){rest}, site);
  return hd_build_join(hd_optimiser_at(o, site), rest, first);
}

static hd_term *convert_closure(frame *f, const hd_term *term, hd_atoms state) {
  hd_term head = *term;
  head.letrec.body = NULL;
  hd_term *copy = hd_copy_term(&f->copier, &head, false);
  copy->letrec.body = convert(f, term->letrec.body, state);
  return copy;
}

static hd_term *convert_join(frame *f, const hd_term *term, hd_atoms state) {
  hd_join *point = hd_copy_join_point(&f->copier, term->join.point);
  point->body = convert(f, term->join.point->body, add_state(f->c, &point->parameters));
  hd_term *body = convert(f, term->join.body, state);
  return hd_build_join(hd_optimiser_at(f->c->o, term->site), point, body);
}

static hd_term *convert_case(frame *f, const hd_term *term, hd_atoms state) {
  hd_optimiser *o = f->c->o;
  hd_term *otherwise = term->match.otherwise ? convert(f, term->match.otherwise, state) : NULL;
  hd_atom subject = hd_copy_atom(&f->copier, term->match.subject);
  hd_term *copy = hd_build_case(hd_optimiser_at(o, term->site), subject, otherwise);
  HD_EACH (arm, term->match.arms) {
    hd_variables binders = hd_copy_binders(&f->copier, arm->binders);
    hd_build_tag_arm(&o->builder, copy, arm->tag, binders, convert(f, arm->body, state));
  }
  return copy;
}

static hd_term *convert_switch(frame *f, const hd_term *term, hd_atoms state) {
  hd_optimiser *o = f->c->o;
  hd_term *copy = hd_build_term(hd_optimiser_at(o, term->site), HD_TERM_SWITCH);
  copy->branch.subject = hd_copy_atom(&f->copier, term->branch.subject);
  HD_EACH (arm, term->branch.arms)
    HD_PUSH(hd_optimiser_core(o), &copy->branch.arms,
            (hd_word_arm){arm->word, convert(f, arm->body, state)});
  copy->branch.otherwise = convert(f, term->branch.otherwise, state);
  return copy;
}

static hd_term *convert_tail(frame *f, const hd_term *term, hd_atoms state) {
  if (hd_region_performs(f->c->region, term))
    return convert_performer(f, term, state, f->next, f->copier.call);
  hd_term *copy = hd_copy_term(&f->copier, term, true);
  hd_variable *result = hd_build_variable(&f->c->o->builder, HD_SYMBOL_NONE);
  hd_term *rest = resume(f->c, copy->site, f->next, hd_atom_variable(result), state);
  return hd_build_let(hd_optimiser_at(f->c->o, copy->site), result, copy, rest);
}

static hd_term *convert(frame *f, const hd_term *term, hd_atoms state) {
  switch (term->kind) {
  case HD_TERM_LET: return convert_let(f, term, state);
  case HD_TERM_LETREC: return convert_closure(f, term, state);
  case HD_TERM_JOIN: return convert_join(f, term, state);
  case HD_TERM_CASE: return convert_case(f, term, state);
  case HD_TERM_SWITCH: return convert_switch(f, term, state);
  case HD_TERM_JUMP: {
    hd_term *copy = hd_copy_term(&f->copier, term, false);
    hd_atoms_append(f->c->o, &copy->jump.arguments, state);
    return copy;
  }
  default: return convert_tail(f, term, state);
  }
}

// A join that is passed as a continuation must be a function, and so must each outer join to which
// such a function jumps. Inner joins are decided first.

static void mark_jumps(void *context, hd_term **slot, hd_position position) {
  converter *c = context;
  hd_term *term = *slot;
  if (position != HD_IN_TAIL) return;
  if (term->kind == HD_TERM_JUMP && !hd_address_map_get(&c->settled, term->jump.point))
    name_join(c, term->jump.point);
  hd_term_visit(term, &(hd_visitor){.child = mark_jumps}, c);
}

static void decide_join(void *context, hd_term **slot) {
  converter *c = context;
  hd_term *term = *slot;
  if (term->kind != HD_TERM_JOIN) return;
  hd_join *point = term->join.point;
  hd_variable *name = hd_address_map_get(&c->escaped, point);
  if (!name) {
    hd_address_map_put(&c->settled, point, point);
    return;
  }
  mark_jumps(c, &point->body, HD_IN_TAIL);
  hd_builder *b = hd_optimiser_at(c->o, term->site);
  hd_function *function = hd_build_function(b, HD_SYMBOL_NONE, point->parameters);
  function->self = name;
  function->body = point->body;
  *slot = hd_build_letrec(b, function, term->join.body);
}

static void call_escaped_join(void *context, hd_term **slot) {
  converter *c = context;
  hd_term *term = *slot;
  if (term->kind != HD_TERM_JUMP) return;
  hd_variable *name = hd_address_map_get(&c->escaped, term->jump.point);
  if (name)
    *term = (hd_term){HD_TERM_APPLY, term->site,
                      .apply = {hd_atom_variable(name), term->jump.arguments}};
}

static hd_join *convert_return_clause(converter *c, const hd_term *handle) {
  const hd_handler *handler = handle->handle.handler;
  hd_builder *b = hd_optimiser_at(c->o, handle->site);
  hd_join *point = hd_build_join_point(b, hd_build_fresh(b, 1 + c->state_count));
  const hd_atom *values = hd_build_atoms_of(b, point->parameters).items;
  if (!handler->on_return) {
    point->body = hd_build_return(b, values[0]);
    return point;
  }
  hd_copier copier = {c->o->program};
  hd_copier_bind(&copier, handler->result, values[0]);
  hd_copier_bind_all(&copier, handler->parameters, values + 1);
  point->body = hd_copy_term(&copier, handler->on_return, false);
  hd_copier_free(&copier);
  return point;
}

hd_term *hd_region_convert(hd_optimiser *o, const hd_region *region, bool inlines_calls) {
  const hd_term *handle = region->handle;
  const hd_handler *handler = handle->handle.handler;
  converter c = {o, region, inlines_calls, handler->initial.count};
  c.clauses = HD_NEW_ARRAY(&o->arena, hd_function *, handler->clauses.count);
  frame f = {&c, {o->program}, {convert_return_clause(&c, handle)}};
  hd_term *body = convert(&f, handle->handle.body, handler->initial);
  hd_copier_free(&f.copier);

  hd_builder *b = hd_optimiser_at(o, handle->site);
  hd_term *result = hd_build_join(b, f.next.point, body);
  if (c.locals.count) {
    hd_term *letrec = hd_build_term(b, HD_TERM_LETREC);
    letrec->letrec.functions = c.locals;
    letrec->letrec.body = result;
    result = letrec;
  }
  hd_term_rewrite(&result, decide_join, &c);
  hd_term_rewrite(&result, call_escaped_join, &c);
  hd_address_map_free(&c.escaped);
  hd_address_map_free(&c.settled);
  return result;
}
