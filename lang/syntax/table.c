#include "lang/syntax/table.h"

enum { FIRST_SIZE = 16 };

static hd_table_slot *find(const hd_table *table, uint32_t key) {
  for (uint32_t i = key * 0x9E3779B97F4A7C15U >> 32;; i++) {
    hd_table_slot *slot = &table->items[i & (table->count - 1)];
    if (!slot->key || slot->key == key) return slot;
  }
}

static void grow(hd_arena *arena, hd_table *table) {
  hd_table old = *table;
  table->count = old.count ? old.count * 2 : FIRST_SIZE;
  table->items = HD_NEW_ARRAY(arena, hd_table_slot, table->count);
  HD_EACH (slot, old)
    if (slot->key) *find(table, slot->key) = *slot;
}

void *hd_table_get(const hd_table *table, uint32_t key) {
  return table->count ? find(table, key)->value : NULL;
}

void **hd_table_place(hd_arena *arena, hd_table *table, uint32_t key) {
  if (table->used * 2 >= table->count) grow(arena, table);
  hd_table_slot *slot = find(table, key);
  table->used += !slot->key;
  slot->key = key;
  return &slot->value;
}
