#include "lang/core/passes/cps.h"

#include "lang/core/passes/convert.h"

typedef struct converter {
  hd_converter base; // whose state is the handler's parameters
  hd_optimiser *o;
  const hd_region *region;
  bool inlines_calls;
  hd_function *copies[HD_MAX_REGION_FUNCTIONS]; // each takes the state and a continuation last
  hd_function **clauses;                        // for those that do not resume last
  hd_functions locals;                          // both of the above
} converter;

static converter *converter_of(hd_converter *base) { return HD_CONTAINER(base, converter, base); }

static hd_atoms concatenate(converter *c, hd_atoms first, hd_atoms second) {
  hd_atoms both = hd_build_atoms(&c->o->builder, first.items, first.count);
  hd_atoms_append(c->o, &both, second);
  return both;
}

static hd_term *call_with(converter *c, const hd_site *site, const hd_function *callee,
                          hd_atoms arguments, hd_atoms state, hd_continuation next) {
  hd_atoms all = concatenate(c, arguments, state);
  HD_PUSH(hd_optimiser_core(c->o), &all, hd_continuation_as_value(&c->base, next));
  return hd_build_apply(hd_optimiser_at(c->o, site), hd_atom_variable(callee->self), all);
}

static hd_function *new_local(converter *c, const hd_site *site, uint32_t arguments) {
  hd_builder *b = hd_optimiser_at(c->o, site);
  hd_variables parameters = hd_build_fresh(b, arguments + c->base.state_count + 1);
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
  hd_copier_bind(&copier, clause->resumption,
                 values[clause->arguments.count + c->base.state_count]);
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
                              hd_atoms state, hd_continuation next) {
  resumption r = {hd_build_variable(&c->o->builder, HD_SYMBOL_NONE), next.point};
  hd_atoms values = concatenate(c, arguments, state);
  HD_PUSH(hd_optimiser_core(c->o), &values, next.point ? hd_atom_variable(r.name) : next.function);
  hd_term *body = copy_clause(c, clause, values.items);
  if (next.point) hd_term_each_tail(body, jump_to_resume, &r);
  return body;
}

static hd_term *convert_do(hd_conversion *f, const hd_term *term, hd_atoms state,
                           hd_continuation next) {
  converter *c = converter_of(f->converter);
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

static hd_term *convert_body(converter *c, const hd_function *function, const hd_atom *arguments,
                             hd_atoms state, hd_continuation next, const hd_site *call) {
  hd_conversion f = {&c->base, {c->o->program, call}, next};
  hd_copier_bind_all(&f.copier, function->parameters, arguments);
  hd_term *body = hd_convert(&f, function->body, state);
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
  hd_continuation next = {.function = values[count + c->base.state_count]};
  copy->body = convert_body(c, original, values, (hd_atoms){values + count, c->base.state_count},
                            next, NULL);
  return copy;
}

static hd_term *convert_call(hd_conversion *f, const hd_term *term, hd_atoms state,
                             hd_continuation next, const hd_site *site) {
  converter *c = converter_of(f->converter);
  const hd_function *callee = term->apply.function.function;
  uint32_t place = hd_region_place_of(c->region, callee);
  hd_atoms arguments = hd_copy_atoms(&f->copier, term->apply.arguments);
  if (c->inlines_calls && !(c->region->cyclic >> place & 1))
    return convert_body(c, callee, arguments.items, state, next, site);
  return call_with(c, site ? site : term->site, copy_of(c, place), arguments, state, next);
}

static hd_term *convert_performer(hd_conversion *f, const hd_term *term, hd_atoms state,
                                  hd_continuation next, const hd_site *site) {
  if (term->kind == HD_TERM_DO) return convert_do(f, term, state, next);
  if (term->kind == HD_TERM_APPLY) return convert_call(f, term, state, next, site);
  return hd_continuation_resume(f->converter, next, hd_atom_constant(HD_TRUE), state, term->site);
}

static bool performs(hd_converter *base, const hd_term *term) {
  return hd_region_performs(converter_of(base)->region, term);
}

static hd_join *convert_return_clause(converter *c, const hd_term *handle) {
  const hd_handler *handler = handle->handle.handler;
  hd_builder *b = hd_optimiser_at(c->o, handle->site);
  hd_join *point = hd_build_join_point(b, hd_build_fresh(b, 1 + c->base.state_count));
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
  converter c = {
      {o, handler->initial.count, performs, convert_performer}, o, region, inlines_calls};
  c.clauses = HD_NEW_ARRAY(&o->arena, hd_function *, handler->clauses.count);
  hd_conversion f = {&c.base, {o->program}, {convert_return_clause(&c, handle)}};
  hd_term *body = hd_convert(&f, handle->handle.body, handler->initial);
  hd_copier_free(&f.copier);

  hd_builder *b = hd_optimiser_at(o, handle->site);
  hd_term *result = hd_build_join(b, f.next.point, body);
  if (c.locals.count) {
    hd_term *letrec = hd_build_term(b, HD_TERM_LETREC);
    letrec->letrec.functions = c.locals;
    letrec->letrec.body = result;
    result = letrec;
  }
  hd_converter_finish(&c.base, &result);
  return result;
}
