#include "lang/core/table.h"

void hd_id_table_extend(hd_id_table *table, hd_arena *arena, uint32_t id, size_t row_size) {
  uint32_t page = id / HD_TABLE_PAGE;
  while (table->count <= page) HD_PUSH(arena, table, NULL);
  table->items[page] = hd_arena_allocate(arena, HD_TABLE_PAGE * row_size);
}

typedef struct hd_address_entry {
  const void *key;
  void *value;
} entry;

static entry *find(const hd_address_map *map, const void *key) {
  uint32_t mask = map->capacity - 1;
  uint32_t at = (uint32_t)((uintptr_t)key * 0x9E3779B97F4A7C15U >> 32) & mask;
  while (map->entries[at].key && map->entries[at].key != key) at = (at + 1) & mask;
  return &map->entries[at];
}

static void grow(hd_address_map *map) {
  hd_address_map old = *map;
  map->capacity = old.capacity ? old.capacity * 4 : 32;
  map->entries = hd_memory_zeroed(map->capacity, sizeof(entry));
  for (uint32_t i = 0; i < old.capacity; i++)
    if (old.entries[i].key) *find(map, old.entries[i].key) = old.entries[i];
  free(old.entries);
}

void *hd_address_map_get(const hd_address_map *map, const void *key) {
  return map->count ? find(map, key)->value : NULL;
}

void hd_address_map_put(hd_address_map *map, const void *key, void *value) {
  if (map->count * 2 >= map->capacity) grow(map);
  entry *slot = find(map, key);
  map->count += !slot->key;
  *slot = (entry){key, value};
}

void hd_address_map_free(hd_address_map *map) {
  free(map->entries);
  *map = (hd_address_map){0};
}
