#include "lang/syntax/scope.h"

static uint32_t key_of(hd_namespace space, hd_symbol name) {
  return name * HD_NAMESPACE_COUNT + space + 1;
}

hd_meaning *hd_scope_find(const hd_scope *scope, hd_namespace space, hd_symbol name) {
  return hd_table_get(&scope->meanings, key_of(space, name));
}

void hd_scope_add(hd_arena *arena, hd_scope *scope, hd_meaning *meaning) {
  void **place = hd_table_place(arena, &scope->meanings, key_of(meaning->space, meaning->name));
  HD_PUSH(arena, &scope->entries, (hd_scope_entry){meaning, *place});
  *place = meaning;
}

void hd_scope_shrink(hd_arena *arena, hd_scope *scope, uint32_t count) {
  while (scope->entries.count > count) {
    hd_scope_entry entry = scope->entries.items[--scope->entries.count];
    uint32_t key = key_of(entry.meaning->space, entry.meaning->name);
    *hd_table_place(arena, &scope->meanings, key) = entry.hidden;
  }
}
