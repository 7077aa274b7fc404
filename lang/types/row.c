#include "lang/types/row.h"

#include <string.h>

// Views

static void add_field(hd_row *view, hd_symbol label, hd_type *presence) {
  if (view->count == view->capacity) {
    view->capacity *= 4;
    bool is_few = view->fields == view->few;
    view->fields =
        hd_memory_resize(is_few ? NULL : view->fields, view->capacity * sizeof *view->fields);
    if (is_few) memcpy(view->fields, view->few, sizeof view->few);
  }
  view->fields[view->count] = (hd_row_field){label, view->count, presence};
  view->count++;
}

static int by_number(const void *first, const void *second) {
  const hd_row_field *left = first, *right = second;
  if (left->label != right->label) return left->label < right->label ? -1 : 1;
  return left->position < right->position ? -1 : 1;
}

static int by_label(const void *first, const void *second) {
  const hd_row_field *left = first, *right = second;
  return hd_symbol_compare(left->label, right->label);
}

// Most rows were built in order or have few fields, and insertion sorts those fastest.
static void sort_fields(hd_row *view) {
  uint32_t moves_left = 64 + 4 * view->count;
  for (uint32_t i = 1; i < view->count; i++) {
    hd_row_field field = view->fields[i];
    uint32_t place = i;
    for (; place && view->fields[place - 1].label > field.label; place--)
      view->fields[place] = view->fields[place - 1];
    view->fields[place] = field;
    if (i - place > moves_left) {
      qsort(view->fields, view->count, sizeof field, by_number);
      return;
    }
    moves_left -= i - place;
  }
}

static void drop_hidden_fields(hd_row *view) {
  uint32_t kept = 0;
  for (uint32_t i = 0; i < view->count; i++)
    if (!kept || view->fields[kept - 1].label != view->fields[i].label)
      view->fields[kept++] = view->fields[i];
    else
      view->hidden = view->fields[i].label;
  view->count = kept;
}

static void read_row(hd_type_store *store, hd_type *row, hd_row *view, bool is_folded) {
  view->fields = view->few;
  view->count = 0;
  view->hidden = HD_SYMBOL_NONE;
  view->capacity = HD_COUNT(view->few);
  for (;; row = row->parts[1]) {
    row = is_folded ? hd_type_resolve(row) : hd_type_head(store, row);
    if (row->kind != HD_TYPE_FIELD) break;
    add_field(view, row->label, hd_type_resolve(row->parts[0]));
  }
  view->tail = row;
  store->fuel -= view->count / 16;
  sort_fields(view);
  drop_hidden_fields(view);
}

void hd_row_read(hd_type_store *store, hd_type *row, hd_row *view) {
  read_row(store, row, view, false);
}

void hd_row_read_folded(hd_type_store *store, hd_type *row, hd_row *view) {
  read_row(store, row, view, true);
}

void hd_row_release(hd_row *view) {
  if (view->fields != view->few) free(view->fields);
}

hd_type *hd_row_presence(const hd_row *view, hd_symbol label) {
  uint32_t low = 0, high = view->count;
  while (low < high) {
    uint32_t middle = low + (high - low) / 2;
    if (view->fields[middle].label == label) return hd_type_resolve(view->fields[middle].presence);
    if (view->fields[middle].label < label)
      low = middle + 1;
    else
      high = middle;
  }
  return NULL;
}

void hd_row_sort_by_label(hd_row *view) {
  qsort(view->fields, view->count, sizeof *view->fields, by_label);
}

bool hd_row_is_tuple(const hd_row *view) {
  if (view->count < 2 || view->tail->kind != HD_TYPE_CLOSED) return false;
  for (uint32_t i = 1; i <= view->count; i++) {
    hd_type *presence = hd_row_presence(view, hd_symbol_of_number(i));
    if (!presence || presence->kind != HD_TYPE_PRESENT) return false;
  }
  return true;
}

// Whole rows

static hd_type *rebuild(hd_type_store *store, hd_type *row, hd_type *new_tail) {
  hd_row view;
  hd_row_read(store, row, &view);
  row = new_tail ? new_tail : view.tail;
  for (uint32_t i = view.count; i--;) {
    hd_row_field field = view.fields[i];
    if (field.presence->kind != HD_TYPE_ABSENT || view.tail->kind != HD_TYPE_CLOSED)
      row = hd_type_field(store, field.label, field.presence, row);
  }
  hd_row_release(&view);
  return row;
}

hd_type *hd_row_flatten(hd_type_store *store, hd_type *row) { return rebuild(store, row, NULL); }

hd_type *hd_row_open(hd_type_store *store, hd_type *row) {
  if (hd_row_tail(store, row)->kind != HD_TYPE_CLOSED) return row;
  return rebuild(store, row, hd_type_fresh(store, HD_SORT_EFFECT));
}

hd_type *hd_row_tail(hd_type_store *store, hd_type *row) {
  while ((row = hd_type_head(store, row))->kind == HD_TYPE_FIELD) row = row->parts[1];
  return row;
}

// Single labels

void hd_type_decide(hd_type_store *store, hd_type *variable, hd_type *type) {
  hd_store_set(store, &variable->link, type);
  variable->decided_at = store->place;
}

static hd_type *fresh_beside(hd_type_store *store, const hd_type *variable, hd_sort sort) {
  return hd_type_variable(store, HD_TYPE_FLEXIBLE, sort, variable->level);
}

static struct hd_row_entry *entry_of(hd_type_store *store, hd_symbol label) {
  hd_row_index *index = &store->index;
  while (index->entries.count <= label)
    HD_PUSH(&store->arena, &index->entries, (struct hd_row_entry){0});
  return &index->entries.items[label];
}

static hd_type *seek_in_long_row(hd_type_store *store, hd_type *row, hd_symbol label) {
  hd_row_index *index = &store->index;
  if (index->row != row) {
    index->row = index->rest = row;
    index->stamp++;
  }
  while ((index->rest = hd_type_head(store, index->rest))->kind == HD_TYPE_FIELD) {
    struct hd_row_entry *entry = entry_of(store, index->rest->label);
    if (entry->stamp != index->stamp) *entry = (struct hd_row_entry){index->stamp, index->rest};
    index->rest = index->rest->parts[1];
  }
  struct hd_row_entry *entry = entry_of(store, label);
  return entry->stamp == index->stamp ? entry->field : index->rest;
}

// The label's field, or else the tail.
static hd_type *seek(hd_type_store *store, hd_type *row, hd_symbol label) {
  enum { LONG_ROW = 64 };
  for (int passed = 0; passed < LONG_ROW; passed++, row = row->parts[1]) {
    row = hd_type_head(store, row);
    if (row->kind != HD_TYPE_FIELD || row->label == label) return row;
  }
  return seek_in_long_row(store, hd_type_head(store, row), label);
}

hd_type *hd_row_find(hd_type_store *store, hd_type *row, hd_symbol label) {
  row = seek(store, row, label);
  return row->kind == HD_TYPE_FIELD ? hd_type_resolve(row->parts[0]) : NULL;
}

hd_type *hd_row_mention(hd_type_store *store, hd_type *row, hd_symbol label) {
  row = seek(store, row, label);
  if (row->kind == HD_TYPE_FIELD) return hd_type_resolve(row->parts[0]);
  if (row->kind == HD_TYPE_CLOSED) return store->absent;
  if (row->kind == HD_TYPE_RIGID) return NULL;
  if (row->kind != HD_TYPE_FLEXIBLE) return store->error;
  hd_type *presence = fresh_beside(store, row, HD_SORT_PRESENCE);
  hd_type *rest = fresh_beside(store, row, row->sort);
  hd_type_decide(store, row, hd_type_field(store, label, presence, rest));
  return presence;
}

hd_type *hd_row_demand(hd_type_store *store, hd_type *row, hd_symbol label) {
  hd_type *presence = hd_row_mention(store, row, label);
  if (!presence || presence->kind == HD_TYPE_ERROR) return presence;
  if (presence->kind == HD_TYPE_PRESENT) return presence->parts[0];
  if (presence->kind != HD_TYPE_FLEXIBLE) return NULL;
  hd_type *type = fresh_beside(store, presence, HD_SORT_TYPE);
  hd_type_decide(store, presence, hd_type_present(store, type, NULL));
  return type;
}

bool hd_row_exclude(hd_type_store *store, hd_type *row, hd_symbol label) {
  hd_type *presence = hd_row_mention(store, row, label);
  if (!presence) return false;
  if (presence->kind == HD_TYPE_FLEXIBLE) hd_type_decide(store, presence, store->absent);
  return presence->kind != HD_TYPE_PRESENT && presence->kind != HD_TYPE_RIGID;
}

hd_type *hd_type_demand(hd_type_store *store, hd_type *type, hd_type_kind kind) {
  type = hd_type_head(store, type);
  if (type->kind == kind) return type->parts[0];
  if (type->kind == HD_TYPE_ERROR) return type;
  if (type->kind != HD_TYPE_FLEXIBLE) return NULL;
  hd_type *part = fresh_beside(store, type, kind == HD_TYPE_LIST ? HD_SORT_TYPE : HD_SORT_ROW);
  hd_type_decide(store, type, hd_type_wrap(store, kind, part));
  return part;
}
