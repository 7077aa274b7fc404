#include "lang/types/type.h"

void hd_store_open(hd_type_store *store) {
  *store = (hd_type_store){.level = HD_LEVEL_PROGRAM, .fuel = HD_MAX_FUEL};
  for (hd_base_type base = HD_BASE_INT; base <= HD_BASE_STRING; base++) {
    store->bases[base] = hd_type_new(store, HD_TYPE_BASE, 0);
    store->bases[base]->base = base;
  }
  store->closed = hd_type_new(store, HD_TYPE_CLOSED, 0);
  store->absent = hd_type_new(store, HD_TYPE_ABSENT, 0);
  store->error = hd_type_new(store, HD_TYPE_ERROR, 0);
  store->unit = hd_type_wrap(store, HD_TYPE_RECORD, store->closed);
}

void hd_store_close(hd_type_store *store) { hd_arena_free(&store->arena); }

void hd_store_refuel(hd_type_store *store) {
  if (store->arena.bytes > HD_MAX_TYPE_BYTES) store->fuel = 0;
  if (!hd_store_is_exhausted(store) && store->fuel < HD_MAX_FUEL) store->fuel += HD_FUEL_PER_NODE;
}

void hd_store_set(hd_type_store *store, hd_type **pointer, hd_type *value) {
  HD_PUSH(&store->arena, &store->trail, (hd_change){.pointer = pointer, .node = *pointer});
  *pointer = value;
}

void hd_store_set_level(hd_type_store *store, hd_type *type, uint32_t level) {
  HD_PUSH(&store->arena, &store->trail, (hd_change){.node = type, .level = type->level});
  type->level = level;
}

void hd_store_undo(hd_type_store *store, uint32_t trail_count) {
  while (store->trail.count > trail_count) {
    store->index.row = NULL;
    hd_change change = store->trail.items[--store->trail.count];
    if (change.pointer)
      *change.pointer = change.node;
    else
      change.node->level = change.level;
  }
}

hd_type *hd_type_new(hd_type_store *store, hd_type_kind kind, uint32_t count) {
  size_t parts = count + (kind == HD_TYPE_ALIAS ? HD_ALIAS_EXTRA_PARTS : 0);
  hd_type *type = hd_arena_allocate(&store->arena, sizeof *type + parts * sizeof(hd_type *));
  type->kind = kind;
  type->count = count;
  store->fuel -= 1 + count / 8;
  return type;
}

void hd_type_set_part(hd_type *type, uint32_t index, hd_type *part) {
  type->parts[index] = part;
  uint32_t level = hd_type_resolve(part)->level;
  if (level > type->level) type->level = level;
}

hd_type *hd_type_variable(hd_type_store *store, hd_type_kind kind, hd_sort sort, uint32_t level) {
  hd_type *variable = hd_type_new(store, kind, 0);
  variable->sort = sort;
  variable->level = level;
  return variable;
}

hd_type *hd_type_fresh(hd_type_store *store, hd_sort sort) {
  return hd_type_variable(store, HD_TYPE_FLEXIBLE, sort, store->level);
}

hd_type *hd_type_wrap(hd_type_store *store, hd_type_kind kind, hd_type *part) {
  hd_type *type = hd_type_new(store, kind, 1);
  hd_type_set_part(type, 0, part);
  return type;
}

hd_type *hd_type_present(hd_type_store *store, hd_type *type, const hd_origin *origin) {
  hd_type *presence = hd_type_wrap(store, HD_TYPE_PRESENT, type);
  presence->origin = origin;
  return presence;
}

hd_type *hd_type_field(hd_type_store *store, hd_symbol label, hd_type *presence, hd_type *rest) {
  hd_type *field = hd_type_new(store, HD_TYPE_FIELD, 2);
  field->label = label;
  hd_type_set_part(field, 0, presence);
  hd_type_set_part(field, 1, rest);
  return field;
}

hd_type *hd_type_arrow(hd_type_store *store, hd_type_kind kind, uint32_t arity) {
  hd_type *arrow = hd_type_new(store, kind, arity + (kind == HD_TYPE_FUNCTION ? 2 : 1));
  for (uint32_t i = 0; i < arrow->count; i++)
    hd_type_set_part(arrow, i, hd_type_fresh(store, i <= arity ? HD_SORT_TYPE : HD_SORT_EFFECT));
  return arrow;
}
