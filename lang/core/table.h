// Two ways for a pass to keep facts beside nodes that it does not own: by a node's dense id, and by
// its address. Both belong to the compiler's thread, and all zero is an empty one.
#pragma once

#include "runtime/arena.h"
#include "runtime/memory.h"

enum { HD_TABLE_PAGE = 256 };

// Rows start as zeros and never move, so a pointer to one stays good while the table grows.
typedef HD_VECTOR(char *) hd_id_table;

void hd_id_table_extend(hd_id_table *table, hd_arena *arena, uint32_t id, size_t row_size);

static inline void *hd_id_table_row(hd_id_table *table, hd_arena *arena, uint32_t id,
                                    size_t row_size) {
  uint32_t page = id / HD_TABLE_PAGE;
  if (HD_UNLIKELY(page >= table->count || !table->items[page]))
    hd_id_table_extend(table, arena, id, row_size);
  return table->items[page] + id % HD_TABLE_PAGE * row_size;
}

typedef struct hd_address_map {
  struct hd_address_entry *entries;
  uint32_t count, capacity;
} hd_address_map;

void *hd_address_map_get(const hd_address_map *map, const void *key); // NULL if it has none
void hd_address_map_put(hd_address_map *map, const void *key, void *value);
void hd_address_map_free(hd_address_map *map);
