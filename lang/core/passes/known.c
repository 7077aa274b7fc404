#include "lang/core/passes/known.h"

#include "lang/core/walk.h"
#include "runtime/data.h"

void hd_known_alias(hd_optimiser *o, const hd_variable *variable, hd_atom atom) {
  hd_variable_facts *facts = hd_facts_of_variable(o, variable);
  facts->has_alias = true;
  facts->alias = atom;
  if (atom.kind == HD_ATOM_VARIABLE && !atom.variable->name) atom.variable->name = variable->name;
}

hd_variable_facts *hd_known_bind(hd_optimiser *o, const hd_variable *variable) {
  hd_variable_facts *facts = hd_facts_of_variable(o, variable);
  facts->order = ++o->clock;
  return facts;
}

hd_atom hd_known_atom(hd_optimiser *o, hd_atom atom) {
  while (atom.kind == HD_ATOM_VARIABLE) {
    const hd_variable_facts *facts = hd_facts_of_variable(o, atom.variable);
    if (!facts->has_alias) return atom;
    atom = facts->alias;
  }
  while (atom.kind == HD_ATOM_GLOBAL) {
    const hd_global_facts *facts = hd_facts_of_global(o, atom.global);
    if (!facts->has_alias) return atom;
    atom = facts->alias;
  }
  return atom;
}

static void resolve(void *context, hd_atom *atom) { *atom = hd_known_atom(context, *atom); }

void hd_known_resolve(hd_optimiser *o, hd_term *term) {
  hd_term_visit(term, &(hd_visitor){.atom = resolve}, o);
}

bool hd_known_word(hd_optimiser *o, hd_atom atom, hd_value *word) {
  if (atom.kind == HD_ATOM_VARIABLE) {
    const hd_term *definition = hd_facts_of_variable(o, atom.variable)->definition;
    if (definition && definition->kind == HD_TERM_RETURN) atom = definition->atom;
  }
  if (atom.kind != HD_ATOM_CONSTANT || hd_is_object(atom.constant)) return false;
  *word = atom.constant;
  return true;
}

enum { MAX_CONSTANT_FIELDS = 64 };

static const hd_term *definition_of_constant(hd_optimiser *o, hd_value value) {
  if (!hd_is_object(value) || hd_object_kind(value) > HD_KIND_CONS) return NULL;
  uint32_t count = hd_object_size(value);
  if (count > MAX_CONSTANT_FIELDS) return NULL;
  hd_atoms fields = {HD_NEW_ARRAY(&o->arena, hd_atom, count), count, count};
  for (uint32_t i = 0; i < count; i++) fields.items[i] = hd_atom_constant(hd_fields(value)[i]);
  hd_term *term = HD_NEW(&o->arena, hd_term);
  if (hd_object_kind(value) == HD_KIND_RECORD)
    *term = (hd_term){HD_TERM_RECORD, .record = {hd_record_shape(value), fields}};
  else if (hd_object_kind(value) == HD_KIND_CONS)
    *term = (hd_term){HD_TERM_PRIMITIVE,
                      .primitive = {hd_primitive_of_intrinsic(HD_LIST_CONS), fields}};
  else
    *term = (hd_term){HD_TERM_VARIANT, .variant = {hd_variant_tag(value), fields}};
  return term;
}

const hd_term *hd_known_definition(hd_optimiser *o, hd_atom atom) {
  switch (atom.kind) {
  case HD_ATOM_VARIABLE: return hd_facts_of_variable(o, atom.variable)->definition;
  case HD_ATOM_CONSTANT: return definition_of_constant(o, atom.constant);
  case HD_ATOM_GLOBAL: return hd_facts_of_global(o, atom.global)->definition;
  case HD_ATOM_FUNCTION: break;
  }
  return NULL;
}

const hd_term *hd_known_as(hd_optimiser *o, hd_atom atom, hd_term_kind kind) {
  const hd_term *definition = hd_known_definition(o, atom);
  return definition && definition->kind == kind ? definition : NULL;
}

const hd_term *hd_known_result_of(hd_optimiser *o, hd_atom atom, hd_intrinsic intrinsic) {
  const hd_term *call = hd_known_as(o, atom, HD_TERM_PRIMITIVE);
  return call && call->primitive.primitive->intrinsic == intrinsic ? call : NULL;
}

const hd_function *hd_known_closure(hd_optimiser *o, hd_atom atom) {
  return atom.kind == HD_ATOM_VARIABLE ? hd_facts_of_variable(o, atom.variable)->closure : NULL;
}

hd_atom hd_known_without_note(hd_optimiser *o, hd_atom atom) {
  for (const hd_term *made; (made = hd_known_result_of(o, atom, HD_ANNOTATE));)
    atom = made->primitive.arguments.items[0];
  return atom;
}

bool hd_known_is_function(hd_optimiser *o, hd_atom atom) {
  return atom.kind == HD_ATOM_FUNCTION || hd_known_closure(o, atom);
}

bool hd_known_is_built(hd_optimiser *o, hd_atom atom) {
  if (atom.kind != HD_ATOM_VARIABLE) return false;
  const hd_variable_facts *facts = hd_facts_of_variable(o, atom.variable);
  return facts->closure || (facts->definition && !facts->is_learnt);
}

static hd_term *arm_for_tag(const hd_term *match, hd_symbol tag) {
  HD_EACH (arm, match->match.arms)
    if (arm->tag == tag) return arm->body;
  return match->match.otherwise;
}

static hd_term *arm_for_word(const hd_term *branch, hd_value word) {
  HD_EACH (arm, branch->branch.arms)
    if (arm->word == word) return arm->body;
  return branch->branch.otherwise;
}

// Whether an earlier switch has already ruled out the one arm of this one.
static bool is_excluded(hd_optimiser *o, const hd_term *branch, hd_atom subject) {
  if (subject.kind != HD_ATOM_VARIABLE || branch->branch.arms.count != 1) return false;
  const hd_term *earlier = hd_facts_of_variable(o, subject.variable)->excluded_by;
  return earlier &&
         arm_for_word(earlier, branch->branch.arms.items[0].word) != earlier->branch.otherwise;
}

hd_term *hd_known_branch(hd_optimiser *o, const hd_term *term, hd_atom subject) {
  if (term->kind == HD_TERM_CASE) {
    const hd_term *variant = hd_known_as(o, subject, HD_TERM_VARIANT);
    return variant ? arm_for_tag(term, variant->variant.tag) : NULL;
  }
  hd_value word;
  if (hd_known_word(o, subject, &word)) return arm_for_word(term, word);
  bool is_object = subject.kind == HD_ATOM_CONSTANT || hd_known_result_of(o, subject, HD_LIST_CONS);
  return is_object || is_excluded(o, term, subject) ? term->branch.otherwise : NULL;
}
