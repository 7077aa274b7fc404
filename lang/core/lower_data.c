#include "lang/core/lower_data.h"

#include "runtime/data.h"

enum { MOST_WAITING_ITEMS = 32 };

hd_labelled hd_lower_labels(hd_lowering *lowering, hd_field_list fields, hd_atoms atoms) {
  hd_symbol *labels = HD_NEW_ARRAY(&lowering->scratch, hd_symbol, fields.count);
  for (uint32_t i = 0; i < fields.count; i++) labels[i] = fields.items[i].label;
  const hd_shape *shape = hd_shape_of_labels(labels, fields.count);
  hd_atoms sorted = hd_build_atoms(&lowering->builder, atoms.items, atoms.count);
  for (uint32_t i = 0; i < fields.count; i++)
    sorted.items[hd_shape_index(shape, fields.items[i].label)] = atoms.items[i];
  return (hd_labelled){shape, sorted};
}

// Gives NULL unless all are constants.
static const hd_value *constants_of(hd_lowering *lowering, hd_atoms atoms) {
  HD_EACH (atom, atoms) {
    if (atom->kind != HD_ATOM_CONSTANT) return NULL;
  }
  hd_value *values = HD_NEW_ARRAY(&lowering->scratch, hd_value, atoms.count);
  for (uint32_t i = 0; i < atoms.count; i++) values[i] = atoms.items[i].constant;
  return values;
}

static hd_term *return_constant(hd_lowering *lowering, hd_value value) {
  return hd_build_return(&lowering->builder, hd_atom_constant(value));
}

hd_term *hd_lower_record(hd_lowering *lowering, hd_labelled fields) {
  const hd_value *values = constants_of(lowering, fields.atoms);
  if (!values) return hd_build_record(&lowering->builder, fields.shape, fields.atoms);
  return return_constant(lowering, hd_record_new(&lowering->image->statics, fields.shape, values));
}

hd_term *hd_lower_variant(hd_lowering *lowering, hd_symbol tag, hd_atoms components) {
  const hd_value *values = constants_of(lowering, components);
  if (!values) return hd_build_variant(&lowering->builder, tag, components);
  hd_heap *statics = &lowering->image->statics;
  return return_constant(lowering, hd_variant_new(statics, tag, values, components.count));
}

hd_term *hd_lower_cons(hd_lowering *lowering, hd_atom head, hd_atom tail) {
  hd_builder *b = &lowering->builder;
  if (head.kind != HD_ATOM_CONSTANT || tail.kind != HD_ATOM_CONSTANT)
    return hd_build_intrinsic(b, HD_LIST_CONS, HD_ATOMS(b, head, tail));
  hd_heap *statics = &lowering->image->statics;
  return return_constant(lowering, hd_cons_new(statics, head.constant, tail.constant));
}

hd_term *hd_lower_upcast(hd_lowering *lowering, hd_block *block, const hd_expression *upcast,
                         hd_atom record) {
  hd_builder *b = hd_lowering_at(lowering, upcast->span);
  const hd_shape *kept = upcast->cast.kept;
  if (!kept) return hd_build_reshape(b, record, upcast->cast.dropped, NULL, HD_NO_ATOMS);
  hd_atoms fields = {0};
  for (uint32_t i = 0; i < kept->count; i++) {
    hd_term *field = hd_build_project(b, record, kept->labels[i], NULL);
    HD_PUSH(hd_builder_arena(b), &fields, hd_block_bind(b, block, field));
  }
  return hd_build_record(b, kept, fields);
}

hd_fold hd_fold_begin(hd_lowering *lowering, hd_atom list, hd_atom initial) {
  hd_builder *b = &lowering->builder;
  hd_fold fold = {.point = hd_build_join_point(b, hd_build_fresh(b, 2))};
  hd_atom items = hd_atom_variable(fold.point->parameters.items[0]);
  fold.carried = hd_atom_variable(fold.point->parameters.items[1]);
  fold.point->is_loop = true;
  fold.point->body = hd_build_if_word(b, items, HD_NIL, hd_build_return(b, fold.carried), NULL);
  fold.step = hd_block_at(&fold.point->body->branch.otherwise);
  fold.item = hd_block_bind(b, &fold.step, hd_build_intrinsic(b, HD_LIST_HEAD, HD_ATOMS(b, items)));
  fold.rest = hd_block_bind(b, &fold.step, hd_build_intrinsic(b, HD_LIST_TAIL, HD_ATOMS(b, items)));
  fold.term =
      hd_build_join(b, fold.point, hd_build_jump(b, fold.point, HD_ATOMS(b, list, initial)));
  return fold;
}

hd_term *hd_fold_end(hd_lowering *lowering, hd_fold *fold, hd_term *next) {
  hd_builder b = hd_builder_at(&lowering->builder, fold->term->site);
  hd_atom carried = hd_block_bind(&b, &fold->step, next);
  hd_block_end(&fold->step, hd_build_jump(&b, fold->point, HD_ATOMS(&b, fold->rest, carried)));
  return fold->term;
}

hd_term *hd_lower_reverse_onto(hd_lowering *lowering, hd_atom list, hd_atom tail) {
  hd_fold fold = hd_fold_begin(lowering, list, tail);
  return hd_fold_end(lowering, &fold, hd_lower_cons(lowering, fold.item, fold.carried));
}

void hd_list_maker_add(hd_lowering *lowering, hd_block *block, hd_list_maker *maker, hd_atom item) {
  HD_PUSH(&lowering->scratch, &maker->waiting, item);
  maker->computed += item.kind != HD_ATOM_CONSTANT;
  if (maker->computed <= MOST_WAITING_ITEMS) return;
  hd_atom reversed = maker->has_reversed ? maker->reversed : hd_atom_constant(HD_NIL);
  HD_EACH (waiting, maker->waiting) {
    reversed =
        hd_block_bind(&lowering->builder, block, hd_lower_cons(lowering, *waiting, reversed));
  }
  *maker = (hd_list_maker){.has_reversed = true, .reversed = reversed};
}

hd_term *hd_list_maker_end(hd_lowering *lowering, hd_block *block, hd_list_maker *maker) {
  hd_builder *b = &lowering->builder;
  hd_term *list = return_constant(lowering, HD_NIL);
  for (uint32_t i = maker->waiting.count; i-- > 0;)
    list = hd_lower_cons(lowering, maker->waiting.items[i], hd_block_bind(b, block, list));
  if (!maker->has_reversed) return list;
  return hd_lower_reverse_onto(lowering, maker->reversed, hd_block_bind(b, block, list));
}
