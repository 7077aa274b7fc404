#include "lang/types/slots.h"

#include "lang/types/derive.h"

// The labels that a closed row may have, or NULL. With `must_be_sure`, it must have them all.
static hd_symbols *labels_of_row(hd_checker *checker, hd_type *row, bool must_be_sure) {
  hd_type_store *store = &checker->store;
  if (hd_row_tail(store, row)->kind != HD_TYPE_CLOSED) return NULL;
  hd_symbols *labels = HD_NEW(&store->arena, hd_symbols);
  hd_row view;
  hd_row_read(store, row, &view);
  for (uint32_t i = 0; labels && i < view.count; i++) {
    hd_type_kind kind = view.fields[i].presence->kind;
    if (kind != HD_TYPE_ABSENT) HD_PUSH(&store->arena, labels, view.fields[i].label);
    if (kind != HD_TYPE_ABSENT && kind != HD_TYPE_PRESENT && must_be_sure) labels = NULL;
  }
  hd_row_release(&view);
  return labels;
}

const hd_shape *hd_shape_of_row(hd_checker *checker, hd_type *row) {
  hd_symbols *labels = labels_of_row(checker, row, true);
  return labels && labels->count <= HD_MAX_RECORD_FIELDS
             ? hd_shape_of_labels(labels->items, labels->count)
             : NULL;
}

static hd_operand_class operand_class(hd_type_store *store, hd_type *type) {
  type = hd_type_head(store, type);
  if (type->kind != HD_TYPE_FUNCTION || !hd_type_arity(type)) return HD_OPERAND_ANY;
  hd_type *first = hd_type_head(store, type->parts[0]);
  if (first->kind != HD_TYPE_BASE || first->base == HD_BASE_STRING) return HD_OPERAND_ANY;
  return first->base == HD_BASE_FLOAT ? HD_OPERAND_FLOAT : HD_OPERAND_WORD;
}

// Many slots wait for one row. Its mark says that the slot at its index has the answer.
static const hd_slot *earlier_slot(hd_checker *checker, const hd_slot *slot) {
  hd_type *row = hd_type_resolve(slot->type);
  if (row->mark == checker->store.mark) {
    const hd_slot *earlier = &checker->slots.items[row->index];
    if (!earlier->pattern == !slot->pattern) return earlier;
  }
  row->mark = checker->store.mark;
  row->index = (uint32_t)(slot - checker->slots.items);
  return NULL;
}

static void fill_slot(hd_checker *checker, const hd_slot *slot) {
  hd_expression *expression = slot->expression;
  if (expression && expression->kind == HD_EXPRESSION_NAME) {
    expression->use.operand = operand_class(&checker->store, slot->type);
    return;
  }
  const hd_slot *earlier = earlier_slot(checker, slot);
  if (expression)
    expression->project.shape =
        earlier ? earlier->expression->project.shape : hd_shape_of_row(checker, slot->type);
  else
    slot->pattern->possible_tags =
        earlier ? earlier->pattern->possible_tags : labels_of_row(checker, slot->type, false);
}

void hd_fill_slots(hd_checker *checker) {
  checker->store.mark++;
  HD_EACH (slot, checker->slots) {
    hd_store_refuel(&checker->store);
    fill_slot(checker, slot);
  }
  // These take marks of their own.
  HD_EACH (slot, checker->slots) {
    const hd_expression *name = slot->expression;
    if (name && name->kind == HD_EXPRESSION_NAME && hd_is_derive(&name->use))
      hd_derive_schema(checker, slot);
  }
}
