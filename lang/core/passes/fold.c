#include "lang/core/passes/fold.h"

#include "runtime/data.h"

static hd_heap *statics(hd_optimiser *o) { return &o->program->image->statics; }

static bool give(hd_term *term, hd_atom atom) {
  *term = (hd_term){HD_TERM_RETURN, term->site, .atom = atom};
  return true;
}

static bool give_constant(hd_term *term, hd_value value) {
  return give(term, hd_atom_constant(value));
}

static bool become(hd_term *term, const hd_term *other) {
  *term = *other;
  return true;
}

// Their values, or NULL unless all are constants.
static hd_value *constants_of(hd_optimiser *o, hd_atoms atoms) {
  HD_EACH (atom, atoms)
    if (atom->kind != HD_ATOM_CONSTANT) return NULL;
  hd_value *values = HD_NEW_ARRAY(&o->arena, hd_value, atoms.count + 1);
  for (uint32_t i = 0; i < atoms.count; i++) values[i] = atoms.items[i].constant;
  return values;
}

static bool is_between(hd_intrinsic intrinsic, hd_intrinsic first, hd_intrinsic last) {
  return intrinsic >= first && intrinsic <= last;
}

static bool is_constant(hd_atom atom, hd_value value) {
  return atom.kind == HD_ATOM_CONSTANT && atom.constant == value;
}

// Primitives

// Whether the primitive's C function gives a result for these without needing a machine. A branch
// that is never taken may break a primitive's conditions, so they are checked here.
static bool needs_no_machine(hd_intrinsic intrinsic, const hd_value *arguments) {
  if (intrinsic == HD_INT_DIVIDE || intrinsic == HD_INT_MODULO) return arguments[1] != hd_int(0);
  if (intrinsic == HD_INT_SHIFT_LEFT || intrinsic == HD_INT_SHIFT_RIGHT)
    return arguments[1] <= hd_int(62);
  return is_between(intrinsic, HD_INT_ADD, HD_INT_XOR) || intrinsic == HD_CHAR_CODE ||
         is_between(intrinsic, HD_WORD_EQUAL, HD_WORD_GREATER_EQUAL);
}

static bool fold_constants(hd_optimiser *o, hd_term *term) {
  const hd_primitive *primitive = term->primitive.primitive;
  const hd_value *values = constants_of(o, term->primitive.arguments);
  if (!values) return false;
  if (needs_no_machine(primitive->intrinsic, values))
    return give_constant(term, primitive->function(NULL, values));
  if (primitive->intrinsic == HD_LIST_CONS)
    return give_constant(term, hd_cons_new(statics(o), values[0], values[1]));
  if (primitive->intrinsic == HD_FLOAT_OF_INT)
    return give_constant(term, hd_float_new(statics(o), (double)hd_int_of(values[0])));
  if (primitive->intrinsic == HD_FLOAT_NEGATE && hd_is_kind(values[0], HD_KIND_FLOAT))
    return give_constant(term, hd_float_new(statics(o), -hd_float_of(values[0])));
  return false;
}

// The first of the family of comparisons that suits the atom, as far as is known.
static hd_intrinsic comparisons_for(hd_optimiser *o, hd_atom atom) {
  if (atom.kind == HD_ATOM_CONSTANT) {
    hd_value value = atom.constant;
    if (hd_is_int(value) || hd_is_char(value) || hd_is_bool(value)) return HD_WORD_EQUAL;
    return hd_is_kind(value, HD_KIND_FLOAT) ? HD_FLOAT_EQUAL : HD_ANY_EQUAL;
  }
  const hd_term *call = hd_known_as(o, atom, HD_TERM_PRIMITIVE);
  hd_intrinsic maker = call ? call->primitive.primitive->intrinsic : HD_INTRINSIC_NONE;
  if (is_between(maker, HD_FLOAT_ADD, HD_FLOAT_OF_INT)) return HD_FLOAT_EQUAL;
  bool is_word = is_between(maker, HD_INT_ADD, HD_INT_SHIFT_RIGHT) || maker == HD_CHAR_CODE ||
                 maker == HD_STRING_LENGTH || maker == HD_STRING_BYTE || maker == HD_ARRAY_LENGTH;
  return is_word ? HD_WORD_EQUAL : HD_ANY_EQUAL;
}

static bool is_bare_tag(hd_atom atom) {
  return atom.kind == HD_ATOM_CONSTANT && hd_is_kind(atom.constant, HD_KIND_VARIANT) &&
         hd_fields(atom.constant)[0] == HD_UNIT;
}

// Equality with the empty list, or with a tag that carries nothing, is a branch.
static hd_term *test_for(hd_builder *b, hd_atom subject, hd_value constant, bool is_equal) {
  hd_term *same = hd_build_return(b, hd_atom_constant(hd_bool(is_equal)));
  hd_term *other = hd_build_return(b, hd_atom_constant(hd_bool(!is_equal)));
  if (constant == HD_NIL) return hd_build_if_word(b, subject, HD_NIL, same, other);
  hd_term *match = hd_build_case(b, subject, other);
  hd_build_tag_arm(b, match, hd_variant_tag(constant), HD_NO_VARIABLES, same);
  return match;
}

// Inlining shows the types at which polymorphic code compares.
static bool fold_comparison(hd_optimiser *o, hd_term *term) {
  hd_intrinsic intrinsic = term->primitive.primitive->intrinsic;
  const hd_atom *operands = term->primitive.arguments.items;
  for (int i = 0; i < 2; i++) {
    hd_intrinsic family = comparisons_for(o, operands[i]);
    if (family != HD_ANY_EQUAL) {
      term->primitive.primitive = hd_primitive_of_intrinsic(family + (intrinsic - HD_ANY_EQUAL));
      return true;
    }
    if (intrinsic <= HD_ANY_UNEQUAL &&
        (is_constant(operands[i], HD_NIL) || is_bare_tag(operands[i])))
      return become(term, test_for(hd_optimiser_at(o, term->site), operands[1 - i],
                                   operands[i].constant, intrinsic == HD_ANY_EQUAL));
  }
  return false;
}

static bool fold_identity(hd_term *term, hd_value identity, bool commutes) {
  const hd_atom *operands = term->primitive.arguments.items;
  if (is_constant(operands[1], identity)) return give(term, operands[0]);
  return commutes && is_constant(operands[0], identity) && give(term, operands[1]);
}

static bool fold_part(hd_optimiser *o, hd_term *term, hd_intrinsic maker, uint32_t index) {
  const hd_term *made = hd_known_result_of(o, term->primitive.arguments.items[0], maker);
  return made && give(term, made->primitive.arguments.items[index]);
}

static bool fold_annotation(hd_optimiser *o, hd_term *term) {
  hd_atom function = term->primitive.arguments.items[0];
  if (hd_known_is_function(o, function)) return give_constant(term, hd_nothing());
  const hd_term *made = hd_known_result_of(o, function, HD_ANNOTATE);
  if (!made) return false;
  hd_builder *b = hd_optimiser_at(o, term->site);
  return become(
      term, hd_build_variant(b, HD_SYMBOL_JUST, HD_ATOMS(b, made->primitive.arguments.items[1])));
}

static bool fold_primitive(hd_optimiser *o, hd_term *term) {
  hd_intrinsic intrinsic = term->primitive.primitive->intrinsic;
  if (intrinsic == HD_INTRINSIC_NONE) return false;
  if (fold_constants(o, term)) return true;
  if (is_between(intrinsic, HD_ANY_EQUAL, HD_ANY_GREATER_EQUAL)) return fold_comparison(o, term);
  switch (intrinsic) {
  case HD_INT_ADD: return fold_identity(term, hd_int(0), true);
  case HD_INT_SUBTRACT: return fold_identity(term, hd_int(0), false);
  case HD_INT_MULTIPLY: return fold_identity(term, hd_int(1), true);
  case HD_INT_DIVIDE: return fold_identity(term, hd_int(1), false);
  case HD_ANNOTATION: return fold_annotation(o, term);
  case HD_UNSEAL: return fold_part(o, term, HD_SEAL, 1);
  case HD_LIST_HEAD: return fold_part(o, term, HD_LIST_CONS, 0);
  case HD_LIST_TAIL: return fold_part(o, term, HD_LIST_CONS, 1);
  default: return false;
  }
}

// Records and variants

static bool fold_record(hd_optimiser *o, hd_term *term) {
  const hd_value *fields = constants_of(o, term->record.fields);
  return fields && give_constant(term, hd_record_new(statics(o), term->record.shape, fields));
}

static bool fold_variant(hd_optimiser *o, hd_term *term) {
  uint32_t count = term->variant.components.count;
  const hd_value *values = constants_of(o, term->variant.components);
  if (values)
    return give_constant(term, hd_variant_new(statics(o), term->variant.tag, values, count));
  const hd_term *payload =
      count == 1 ? hd_known_as(o, term->variant.components.items[0], HD_TERM_RECORD) : NULL;
  if (!payload || !payload->record.shape->is_tuple) return false;
  hd_atoms fields = payload->record.fields;
  term->variant.components = hd_build_atoms(&o->builder, fields.items, fields.count);
  return true;
}

static bool fold_project(hd_optimiser *o, hd_term *term) {
  hd_symbol label = term->project.label;
  const hd_term *record = hd_known_as(o, term->project.record, HD_TERM_RECORD);
  if (record && hd_shape_has(record->record.shape, label))
    return give(term, record->record.fields.items[hd_shape_index(record->record.shape, label)]);
  const hd_term *reshape = hd_known_as(o, term->project.record, HD_TERM_RESHAPE);
  if (!reshape) return false;
  if (hd_shape_has(reshape->reshape.set, label))
    return give(term, reshape->reshape.fields.items[hd_shape_index(reshape->reshape.set, label)]);
  if (term->project.shape) return false; // which the older record need not have
  term->project.record = reshape->reshape.record;
  return true;
}

// A record of the fields of `from` that the reshape keeps, and those that it sets. NULL if that
// would be too large.
static hd_term *merge_fields(hd_optimiser *o, const hd_term *term, const hd_shape *from,
                             hd_atoms old) {
  const hd_shape *set = term->reshape.set;
  HD_VECTOR(hd_symbol) labels = {0};
  hd_atoms fields = {0};
  for (uint32_t i = 0, j = 0; i < from->count || j < set->count;) {
    int order = i == from->count  ? 1
                : j == set->count ? -1
                                  : hd_symbol_compare(from->labels[i], set->labels[j]);
    hd_symbol label = order < 0 ? from->labels[i] : set->labels[j];
    hd_atom field = order < 0 ? old.items[i] : term->reshape.fields.items[j];
    i += order <= 0;
    j += order >= 0;
    if (order < 0 && hd_shape_has(term->reshape.erased, label)) continue;
    HD_PUSH(&o->arena, &labels, label);
    HD_PUSH(hd_optimiser_core(o), &fields, field);
  }
  if (fields.count > HD_MAX_RECORD_FIELDS) return NULL;
  const hd_shape *shape = hd_shape_intern(labels.items, labels.count);
  return hd_build_record(hd_optimiser_at(o, term->site), shape, fields);
}

enum { MAX_OPENED_FIELDS = 16 };

// ((r with a) with b)   ==>   (r with a, b)
static bool merge_updates(hd_optimiser *o, hd_term *term, const hd_term *first) {
  if (first->reshape.erased->count || term->reshape.erased->count || !term->reshape.set->count ||
      first->reshape.set->count + term->reshape.set->count > MAX_OPENED_FIELDS)
    return false;
  const hd_term *both = merge_fields(o, term, first->reshape.set, first->reshape.fields);
  term->reshape.record = first->reshape.record;
  term->reshape.set = both->record.shape;
  term->reshape.fields = both->record.fields;
  return true;
}

// Where types fix the old record's shape, the new one is built from its fields, and so may come to
// live in registers.
static bool open_record(hd_optimiser *o, hd_term *term) {
  hd_atom record = term->reshape.record;
  if (record.kind != HD_ATOM_VARIABLE) return false;
  const hd_shape *shape = hd_facts_of_variable(o, record.variable)->shape;
  if (!shape || shape->count + term->reshape.set->count > MAX_OPENED_FIELDS) return false;
  hd_builder *b = hd_optimiser_at(o, term->site);
  hd_block block = {0};
  hd_atoms old = {0};
  for (uint32_t i = 0; i < shape->count; i++)
    HD_PUSH(&o->arena, &old,
            hd_block_bind(b, &block, hd_build_project(b, record, shape->labels[i], shape)));
  return become(term, hd_block_end(&block, merge_fields(o, term, shape, old)));
}

static bool fold_reshape(hd_optimiser *o, hd_term *term) {
  const hd_term *old = hd_known_definition(o, term->reshape.record);
  if (old && old->kind == HD_TERM_RECORD) {
    const hd_term *record = merge_fields(o, term, old->record.shape, old->record.fields);
    return record && become(term, record);
  }
  return open_record(o, term) ||
         (old && old->kind == HD_TERM_RESHAPE && merge_updates(o, term, old));
}

static void add_let(hd_builder *b, hd_block *block, hd_variable *variable, hd_term *bound) {
  hd_term *let = hd_build_let(b, variable, bound, NULL);
  hd_block_add(block, let, &let->let.body);
}

// The binders and the components may disagree on whether the payload is one tuple.
static hd_term *enter_arm(hd_builder *b, const hd_tag_arm *arm, hd_atoms components) {
  hd_variables binders = arm->binders;
  hd_block block = {0};
  for (uint32_t i = 0; i < binders.count; i++) {
    hd_term *bound;
    if (binders.count == components.count) {
      bound = hd_build_return(b, components.items[i]);
    } else if (binders.count == 1) {
      hd_atoms fields = hd_build_atoms(b, components.items, components.count);
      bound = hd_build_record(b, hd_shape_tuple(fields.count), fields);
    } else {
      const hd_shape *tuple = hd_shape_tuple(binders.count);
      bound = hd_build_project(b, components.items[0], tuple->labels[i], tuple);
    }
    add_let(b, &block, binders.items[i], bound);
  }
  return hd_block_end(&block, arm->body);
}

static bool fold_case(hd_optimiser *o, hd_term *term) {
  if (!term->match.arms.count) return term->match.otherwise && become(term, term->match.otherwise);
  const hd_term *variant = hd_known_as(o, term->match.subject, HD_TERM_VARIANT);
  if (!variant) return false;
  hd_atoms components = variant->variant.components;
  HD_EACH (arm, term->match.arms) {
    if (arm->tag != variant->variant.tag) continue;
    // Only a test that ignored the payload teaches a variant with no components.
    uint32_t wanted = arm->binders.count;
    if (wanted > 0 && components.count == 0) return false;
    if (wanted > 1 && components.count > 1 && wanted != components.count) return false;
    return become(term, enter_arm(hd_optimiser_at(o, term->site), arm, components));
  }
  return term->match.otherwise && become(term, term->match.otherwise);
}

// if (x == constant)   ==>   switch x, from which each arm learns something about x
static bool fold_test(hd_optimiser *o, hd_term *term) {
  const hd_term *test = hd_known_result_of(o, term->branch.subject, HD_WORD_EQUAL);
  bool is_equal = test != NULL;
  if (!test) test = hd_known_result_of(o, term->branch.subject, HD_WORD_UNEQUAL);
  if (!test || term->branch.arms.count != 1) return false;
  const hd_atom *operands = test->primitive.arguments.items;
  int constant = operands[1].kind == HD_ATOM_CONSTANT;
  if (operands[constant].kind != HD_ATOM_CONSTANT) return false;
  hd_word_arm *arm = term->branch.arms.items;
  if (is_equal != (arm->word == HD_TRUE)) {
    hd_term *other = term->branch.otherwise;
    term->branch.otherwise = arm->body;
    arm->body = other;
  }
  arm->word = operands[constant].constant;
  term->branch.subject = operands[!constant];
  return true;
}

static bool fold_switch(hd_optimiser *o, hd_term *term) {
  const hd_term *arm = hd_known_branch(o, term, term->branch.subject);
  return arm ? become(term, arm) : fold_test(o, term);
}

// Control

static bool holds_no_cleanup(hd_optimiser *o, hd_atom function) {
  return !o->has_cleanup || hd_known_is_function(o, function);
}

static bool does_nothing(hd_optimiser *o, hd_atom thunk) {
  const hd_function *closure = hd_known_closure(o, thunk);
  if (closure) thunk = closure->body->apply.function;
  return thunk.kind == HD_ATOM_FUNCTION && thunk.function->body->kind == HD_TERM_RETURN;
}

static bool fold_control(hd_optimiser *o, hd_term *term) {
  const hd_atom *operands = term->control.operands.items;
  hd_intrinsic form = term->control.form;
  if (form == HD_CONTROL_DISCARD)
    return holds_no_cleanup(o, operands[0]) && give_constant(term, HD_UNIT);
  if (form != HD_CONTROL_FINALLY && form != HD_CONTROL_ON_ABANDON) return false;
  return does_nothing(o, operands[1]) &&
         become(term, hd_build_apply(hd_optimiser_at(o, term->site), operands[0], HD_NO_ATOMS));
}

static bool fold_is_handled(hd_optimiser *o, hd_term *term) {
  hd_symbol operation = term->perform.operation;
  return operation < HD_KNOWN_SYMBOL_COUNT && !o->is_handled[operation] &&
         give_constant(term, HD_FALSE);
}

bool hd_fold_term(hd_optimiser *o, hd_term *term) {
  switch (term->kind) {
  case HD_TERM_PRIMITIVE: return fold_primitive(o, term);
  case HD_TERM_RECORD: return fold_record(o, term);
  case HD_TERM_PROJECT: return fold_project(o, term);
  case HD_TERM_RESHAPE: return fold_reshape(o, term);
  case HD_TERM_VARIANT: return fold_variant(o, term);
  case HD_TERM_CASE: return fold_case(o, term);
  case HD_TERM_SWITCH: return fold_switch(o, term);
  case HD_TERM_CONTROL: return fold_control(o, term);
  case HD_TERM_IS_HANDLED: return fold_is_handled(o, term);
  case HD_TERM_GUARD:
    return holds_no_cleanup(o, term->guard.resumption) && become(term, term->guard.body);
  default: return false;
  }
}
