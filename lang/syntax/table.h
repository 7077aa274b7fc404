// A hash table from nonzero numbers to pointers, in an arena. `(hd_table){0}` is an empty one.
// One thread at a time.
#pragma once

#include "runtime/arena.h"

typedef struct hd_table_slot {
  uint32_t key; // zero if the slot is free
  void *value;
} hd_table_slot;

// HD_EACH goes over all the slots, free ones too.
typedef struct hd_table {
  hd_table_slot *items;
  uint32_t count, used;
} hd_table;

void *hd_table_get(const hd_table *table, uint32_t key); // or NULL
// Where the key's value is kept, until the next call. A new key has NULL.
void **hd_table_place(hd_arena *arena, hd_table *table, uint32_t key);
