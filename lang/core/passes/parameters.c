#include "lang/core/passes/parameters.h"

enum { MAX_PARTS = 8, MAX_PARAMETERS = 24 };

typedef struct refiner {
  hd_optimiser *o;
  hd_join *point;
  hd_join_facts *facts;
  uint32_t index; // of the parameter in question
  hd_variable *parameter;
} refiner;

static hd_atom argument_of(const refiner *r, const hd_term *jump) {
  return jump->jump.arguments.items[r->index];
}

static bool passes_on(const refiner *r, const hd_term *jump) {
  return hd_atom_is(argument_of(r, jump), r->parameter);
}

static void splice_atoms(hd_optimiser *o, hd_atoms *atoms, uint32_t index, hd_atoms with) {
  hd_atoms result = hd_build_atoms(&o->builder, atoms->items, index);
  hd_atoms_append(o, &result, with);
  hd_atoms_append(o, &result, (hd_atoms){atoms->items + index + 1, atoms->count - index - 1});
  *atoms = result;
}

static void replace_parameter(const refiner *r, hd_variables with) {
  hd_variables old = r->point->parameters;
  hd_variables result = hd_build_variables(&r->o->builder, old.items, r->index);
  hd_variables_append(r->o, &result, with);
  hd_variables_append(r->o, &result,
                      (hd_variables){old.items + r->index + 1, old.count - r->index - 1});
  r->point->parameters = result;
}

static void drop(const refiner *r) {
  HD_EACH (jump, r->facts->jumps) {
    hd_atoms *arguments = &(*jump)->jump.arguments;
    arguments->count--;
    for (uint32_t i = r->index; i < arguments->count; i++)
      arguments->items[i] = arguments->items[i + 1];
  }
  hd_variables *parameters = &r->point->parameters;
  parameters->count--;
  for (uint32_t i = r->index; i < parameters->count; i++)
    parameters->items[i] = parameters->items[i + 1];
}

static hd_builder *builder_for_body(const refiner *r) {
  return hd_optimiser_at(r->o, r->point->body->site);
}

static bool drop_if_constant(const refiner *r) {
  const hd_term *first = NULL;
  HD_EACH (jump, r->facts->jumps) {
    if (passes_on(r, *jump)) continue;
    if (!first) first = *jump;
    if (!hd_atom_equal(argument_of(r, *jump), argument_of(r, first))) return false;
  }
  if (!first) return false;
  hd_atom value = argument_of(r, first);
  if (value.kind == HD_ATOM_VARIABLE) {
    uint32_t bound = hd_facts_of_variable(r->o, value.variable)->order;
    if (!bound || bound > r->facts->order) return false;
  }
  hd_builder *b = builder_for_body(r);
  r->point->body = hd_build_let(b, r->parameter, hd_build_return(b, value), r->point->body);
  drop(r);
  return true;
}

// How a value is built: as a record, a variant or a closure.
typedef struct form {
  const hd_shape *shape;
  hd_symbol tag;
  hd_function *target;
  hd_atoms parts;
} form;

static bool find_form(hd_optimiser *o, hd_atom atom, form *found) {
  const hd_function *closure = hd_known_closure(o, atom);
  const hd_term *term = hd_known_definition(o, atom);
  if (closure)
    *found = (form){.target = hd_closure_target(closure), hd_closure_captured(closure)};
  else if (term && term->kind == HD_TERM_RECORD)
    *found = (form){.shape = term->record.shape, .parts = term->record.fields};
  else if (term && term->kind == HD_TERM_VARIANT)
    *found = (form){.tag = term->variant.tag, .parts = term->variant.components};
  else
    return false;
  return true;
}

static bool is_like(const form *left, const form *right) {
  return left->shape == right->shape && left->tag == right->tag && left->target == right->target &&
         left->parts.count == right->parts.count;
}

// Unboxing must not add an allocation to any path, so a jump that does not build its argument is
// welcome only if the join never needs the whole.
static bool choose_form(const refiner *r, form *chosen) {
  const hd_variable_facts *facts = hd_facts_of_variable(r->o, r->parameter);
  bool is_found = false, are_all_built = true, has_unknown = false;
  HD_EACH (jump, r->facts->jumps) {
    hd_atom argument = argument_of(r, *jump);
    form found;
    are_all_built &= hd_known_is_built(r->o, argument);
    if (passes_on(r, *jump)) continue;
    if (!find_form(r->o, argument, &found))
      has_unknown = true;
    else if (is_found && !is_like(&found, chosen))
      return false;
    else
      is_found = true, *chosen = found;
  }
  if (!is_found || chosen->parts.count > MAX_PARTS) return false;
  if (r->point->parameters.count + chosen->parts.count > MAX_PARAMETERS) return false;
  if (has_unknown) return facts->is_only_opened && chosen->shape && chosen->shape == facts->shape;
  // A loop that wraps its parameter on each turn would unwrap it without end.
  return facts->is_only_opened || (are_all_built && (!r->point->is_loop || chosen->shape));
}

// Reads the fields just before the jump, which moves to a new node.
static hd_atoms project_parts(const refiner *r, hd_term **jump, const hd_shape *shape) {
  HD_ASSERT(shape, "only a record of known shape can be taken apart unseen");
  hd_builder *b = hd_optimiser_at(r->o, (*jump)->site);
  hd_atoms parts = {0};
  hd_block block = {0};
  for (uint32_t i = 0; i < shape->count; i++) {
    hd_term *field = hd_build_project(b, argument_of(r, *jump), shape->labels[i], shape);
    HD_PUSH(&r->o->arena, &parts, hd_block_bind(b, &block, field));
  }
  hd_term *moved = hd_term_move(r->o, *jump);
  **jump = *hd_block_end(&block, moved);
  *jump = moved;
  return parts;
}

static void rebuild(const refiner *r, const form *chosen, hd_atoms parts) {
  hd_term *body = r->point->body;
  if (chosen->target) {
    r->point->body = hd_closure_new(r->o, r->parameter, chosen->target, parts);
    r->point->body->letrec.body = body;
    return;
  }
  hd_builder *b = builder_for_body(r);
  hd_term *bound = chosen->shape ? hd_build_record(b, chosen->shape, parts)
                                 : hd_build_variant(b, chosen->tag, parts);
  r->point->body = hd_build_let(b, r->parameter, bound, body);
}

static bool unbox(const refiner *r) {
  form chosen = {0};
  if (!choose_form(r, &chosen)) return false;
  hd_variables parameters = hd_build_fresh(&r->o->builder, chosen.parts.count);
  hd_atoms own = hd_build_atoms_of(&r->o->builder, parameters);
  HD_EACH (jump, r->facts->jumps) {
    form found = {.parts = own};
    if (!passes_on(r, *jump) && !find_form(r->o, argument_of(r, *jump), &found))
      found.parts = project_parts(r, jump, chosen.shape);
    splice_atoms(r->o, &(*jump)->jump.arguments, r->index, found.parts);
  }
  replace_parameter(r, parameters);
  rebuild(r, &chosen, own);
  return true;
}

bool hd_join_refine(hd_optimiser *o, hd_join *point) {
  refiner r = {o, point, hd_facts_of_join(o, point)};
  bool has_changed = false;
  for (r.index = point->parameters.count; r.index-- > 0;) {
    r.parameter = point->parameters.items[r.index];
    if (hd_facts_of_variable(o, r.parameter)->is_unused)
      drop(&r);
    else if (!drop_if_constant(&r) && !unbox(&r))
      continue;
    has_changed = true;
  }
  return has_changed;
}
