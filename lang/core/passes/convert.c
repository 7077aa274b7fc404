#include "lang/core/passes/convert.h"

// Adds parameters for the state, and gives them.
static hd_atoms add_state(hd_converter *c, hd_variables *parameters) {
  hd_variables state = hd_build_fresh(&c->o->builder, c->state_count);
  hd_variables_append(c->o, parameters, state);
  return hd_build_atoms_of(&c->o->builder, state);
}

static hd_atom name_join(hd_converter *c, const hd_join *point) {
  hd_variable *name = hd_address_map_get(&c->escaped, point);
  if (!name) {
    name = hd_build_variable(&c->o->builder, hd_symbol_of("k"));
    hd_address_map_put(&c->escaped, point, name);
  }
  return hd_atom_variable(name);
}

hd_atom hd_continuation_as_value(hd_converter *c, hd_continuation next) {
  return next.point ? name_join(c, next.point) : next.function;
}

hd_term *hd_continuation_resume(hd_converter *c, hd_continuation next, hd_atom result,
                                hd_atoms state, const hd_site *site) {
  hd_builder *b = hd_optimiser_at(c->o, site);
  hd_atoms arguments = HD_ATOMS(b, result);
  hd_atoms_append(c->o, &arguments, state);
  return next.point ? hd_build_jump(b, next.point, arguments)
                    : hd_build_apply(b, next.function, arguments);
}

static hd_term *convert_bound(hd_conversion *f, const hd_term *bound, hd_atoms state, hd_join *rest,
                              const hd_site *site) {
  if (bound->kind != HD_TERM_LET && bound->kind != HD_TERM_LETREC && bound->kind != HD_TERM_JOIN &&
      bound->kind != HD_TERM_CASE && bound->kind != HD_TERM_SWITCH)
    return f->converter->convert_performer(f, bound, state, (hd_continuation){rest}, site);
  hd_continuation outer = f->next;
  f->next = (hd_continuation){rest};
  hd_term *converted = hd_convert(f, bound, state);
  f->next = outer;
  return converted;
}

static hd_term *convert_let(hd_conversion *f, const hd_term *term, hd_atoms state) {
  hd_optimiser *o = f->converter->o;
  const hd_term *bound = term->let.bound;
  const hd_site *site = hd_copy_site(&f->copier, bound->site);
  hd_variable *variable = hd_copy_binder(&f->copier, term->let.variable);
  if (!f->converter->performs(f->converter, bound)) {
    hd_term *copy = hd_copy_term(&f->copier, bound, false);
    hd_term *body = hd_convert(f, term->let.body, state);
    return hd_build_let(hd_optimiser_at(o, site), variable, copy, body);
  }
  hd_join *rest = hd_build_join_point(&o->builder, HD_VARIABLES(&o->builder, variable));
  rest->body = hd_convert(f, term->let.body, add_state(f->converter, &rest->parameters));
  hd_term *first = convert_bound(f, bound, state, rest, site);
  return hd_build_join(hd_optimiser_at(o, site), rest, first);
}

static hd_term *convert_closure(hd_conversion *f, const hd_term *term, hd_atoms state) {
  hd_term head = *term;
  head.letrec.body = NULL;
  hd_term *copy = hd_copy_term(&f->copier, &head, false);
  copy->letrec.body = hd_convert(f, term->letrec.body, state);
  return copy;
}

static hd_term *convert_join(hd_conversion *f, const hd_term *term, hd_atoms state) {
  hd_join *point = hd_copy_join_point(&f->copier, term->join.point);
  point->body = hd_convert(f, term->join.point->body, add_state(f->converter, &point->parameters));
  hd_term *body = hd_convert(f, term->join.body, state);
  return hd_build_join(hd_optimiser_at(f->converter->o, term->site), point, body);
}

static hd_term *convert_case(hd_conversion *f, const hd_term *term, hd_atoms state) {
  hd_optimiser *o = f->converter->o;
  hd_term *otherwise = term->match.otherwise ? hd_convert(f, term->match.otherwise, state) : NULL;
  hd_atom subject = hd_copy_atom(&f->copier, term->match.subject);
  hd_term *copy = hd_build_case(hd_optimiser_at(o, term->site), subject, otherwise);
  HD_EACH (arm, term->match.arms) {
    hd_variables binders = hd_copy_binders(&f->copier, arm->binders);
    hd_build_tag_arm(&o->builder, copy, arm->tag, binders, hd_convert(f, arm->body, state));
  }
  return copy;
}

static hd_term *convert_switch(hd_conversion *f, const hd_term *term, hd_atoms state) {
  hd_optimiser *o = f->converter->o;
  hd_term *copy = hd_build_term(hd_optimiser_at(o, term->site), HD_TERM_SWITCH);
  copy->branch.subject = hd_copy_atom(&f->copier, term->branch.subject);
  HD_EACH (arm, term->branch.arms)
    HD_PUSH(hd_optimiser_core(o), &copy->branch.arms,
            (hd_word_arm){arm->word, hd_convert(f, arm->body, state)});
  copy->branch.otherwise = hd_convert(f, term->branch.otherwise, state);
  return copy;
}

static hd_term *convert_tail(hd_conversion *f, const hd_term *term, hd_atoms state) {
  if (f->converter->performs(f->converter, term))
    return f->converter->convert_performer(f, term, state, f->next, f->copier.call);
  hd_term *copy = hd_copy_term(&f->copier, term, true);
  hd_variable *result = hd_build_variable(&f->converter->o->builder, HD_SYMBOL_NONE);
  hd_term *rest =
      hd_continuation_resume(f->converter, f->next, hd_atom_variable(result), state, copy->site);
  return hd_build_let(hd_optimiser_at(f->converter->o, copy->site), result, copy, rest);
}

hd_term *hd_convert(hd_conversion *f, const hd_term *term, hd_atoms state) {
  switch (term->kind) {
  case HD_TERM_LET: return convert_let(f, term, state);
  case HD_TERM_LETREC: return convert_closure(f, term, state);
  case HD_TERM_JOIN: return convert_join(f, term, state);
  case HD_TERM_CASE: return convert_case(f, term, state);
  case HD_TERM_SWITCH: return convert_switch(f, term, state);
  case HD_TERM_JUMP: {
    hd_term *copy = hd_copy_term(&f->copier, term, false);
    hd_atoms_append(f->converter->o, &copy->jump.arguments, state);
    return copy;
  }
  default: return convert_tail(f, term, state);
  }
}

// A join that is passed as a continuation must be a function, and so must each outer join to which
// such a function jumps. Inner joins are decided first.

static void mark_jumps(void *context, hd_term **slot, hd_position position) {
  hd_converter *c = context;
  hd_term *term = *slot;
  if (position != HD_IN_TAIL) return;
  if (term->kind == HD_TERM_JUMP && !hd_address_map_get(&c->settled, term->jump.point))
    name_join(c, term->jump.point);
  hd_term_visit(term, &(hd_visitor){.child = mark_jumps}, c);
}

static void decide_join(void *context, hd_term **slot) {
  hd_converter *c = context;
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
  hd_converter *c = context;
  hd_term *term = *slot;
  if (term->kind != HD_TERM_JUMP) return;
  hd_variable *name = hd_address_map_get(&c->escaped, term->jump.point);
  if (name)
    *term = (hd_term){HD_TERM_APPLY, term->site,
                      .apply = {hd_atom_variable(name), term->jump.arguments}};
}

void hd_converter_finish(hd_converter *c, hd_term **slot) {
  hd_term_rewrite(slot, decide_join, c);
  hd_term_rewrite(slot, call_escaped_join, c);
  hd_address_map_free(&c->escaped);
  hd_address_map_free(&c->settled);
}

bool hd_term_needs_atomicity(const hd_term *term) {
  if (term->kind != HD_TERM_CONTROL) return false;
  hd_intrinsic form = term->control.form;
  return form == HD_CONTROL_FINALLY || form == HD_CONTROL_ON_ABANDON || form == HD_CONTROL_SHIELD;
}
