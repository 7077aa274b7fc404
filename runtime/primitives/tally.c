// Counting equal items with a hash table, which a language with no mutation cannot do for itself.
#include "runtime/primitives/tables.h"

typedef struct {
  uint64_t hash;
  hd_value *entry; // the fields of a pair (item, count) in the result, or NULL
} slot;

typedef struct {
  slot *slots; // open addressing
  size_t count, mask;
  uint64_t secret; // so that no input collides on purpose
} table;

static uint64_t mix(uint64_t hash, uint64_t word) {
  __uint128_t product = (__uint128_t)(hash ^ word) * 0x9E3779B97F4A7C15U;
  return (uint64_t)product ^ (uint64_t)(product >> 64);
}

// A short string's words hold its length and are padded with zeros, so they stand for it.
static uint64_t hash_of(const table *counts, hd_value item) {
  if (!hd_is_object(item)) return mix(counts->secret, item);
  uint64_t hash = counts->secret;
  for (size_t i = 0; i < hd_object_size(item); i++) hash = mix(hash, hd_fields(item)[i]);
  return hash;
}

static bool are_equal(hd_value left, hd_value right) {
  if (!hd_is_object(left) || !hd_is_object(right)) return left == right;
  for (size_t i = 0; i < hd_object_size(left); i++)
    if (hd_fields(left)[i] != hd_fields(right)[i]) return false;
  return true;
}

static slot *slot_of(const table *counts, uint64_t hash, hd_value item) {
  for (size_t i = hash;; i++) {
    slot *found = &counts->slots[i & counts->mask];
    if (!found->entry || (found->hash == hash && are_equal(found->entry[0], item))) return found;
  }
}

static void grow(table *counts) {
  table old = *counts;
  counts->mask = old.slots ? old.mask * 4 + 3 : 15;
  counts->slots = hd_memory_zeroed(counts->mask + 1, sizeof(slot));
  for (size_t i = 0; old.slots && i <= old.mask; i++)
    if (old.slots[i].entry)
      *slot_of(counts, old.slots[i].hash, old.slots[i].entry[0]) = old.slots[i];
  free(old.slots);
}

static bool add(table *counts, hd_list_builder *pairs, hd_value item) {
  hd_heap *heap = &pairs->machine->heap;
  if (hd_is_object(item) && hd_object_kind(item) != HD_KIND_STRING)
    return hd_list_add(pairs, hd_pair_new(heap, item, hd_int(1)));
  if (counts->count >= counts->mask / 2) grow(counts);
  uint64_t hash = hash_of(counts, item);
  slot *found = slot_of(counts, hash, item);
  if (found->entry) {
    found->entry[1] += hd_int(1);
    return true;
  }
  hd_value pair = hd_pair_new(heap, item, hd_int(1));
  *found = (slot){hash, hd_fields(pair)};
  counts->count++;
  return hd_list_add(pairs, pair);
}

HD_PRIMITIVE(tally) {
  table counts = {.secret = (uintptr_t)machine};
  hd_list_builder pairs = {machine};
  hd_value rest = arguments[0];
  for (; rest != HD_NIL && add(&counts, &pairs, hd_head(rest)); rest = hd_tail(rest))
    hd_machine_charge(machine, sizeof(hd_value[4]));
  free(counts.slots);
  return rest == HD_NIL ? hd_list_finish(&pairs) : HD_SUSPEND;
}

const hd_primitive hd_tally_primitives[] = {
    {"tally", "([a]) -> [(a, Int)]", 1, HD_MAY_FAIL, tally,
     "The items with counts, in the order first seen. Equal words and short strings share an "
     "entry; any other item has one of its own."},
    {0},
};
