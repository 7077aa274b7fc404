// Maps of counts, made with a hash table, which a language with no mutation cannot have for itself.
// These take keys that are words or strings. For any other they give Nothing, and lang/std/Map.hd
// does the same job by insertion.
#include "runtime/compare.h"
#include "runtime/contents.h"
#include "runtime/primitives/tables.h"

#include <endian.h>

typedef struct {
  uint64_t digest; // the key's hash while counting, and its first bytes while sorting
  hd_value key, count;
} entry;

typedef struct {
  hd_machine *machine;
  entry *entries; // with room for half as many as there are slots
  size_t *slots;  // open addressing: one more than an entry's index, or zero
  size_t count, mask;
} table;

static uint64_t mix(uint64_t hash, uint64_t word) {
  __uint128_t product = (__uint128_t)(hash ^ word) * 0x9E3779B97F4A7C15U;
  return (uint64_t)product ^ (uint64_t)(product >> 64);
}

// It starts from an address, so that no input can be made to collide.
static uint64_t hash_of(const table *counts, hd_value key) {
  uint64_t hash = (uintptr_t)counts->machine;
  if (!hd_is_object(key)) return mix(hash, key);
  if (HD_LIKELY(hd_object_kind(key) == HD_KIND_STRING)) {
    for (size_t i = 0; i < hd_object_size(key); i++) hash = mix(hash, hd_fields(key)[i]);
    return hash;
  }
  hd_bytes text = hd_string_of(key);
  hd_machine_charge(counts->machine, text.length);
  for (size_t i = 0; i < text.length; i++) hash = mix(hash, (uint8_t)text.bytes[i]);
  return hash;
}

static hd_order order_of(const table *counts, hd_value left, hd_value right) {
  return hd_compare(counts->machine, left, right, HD_COMPARE_TOTAL);
}

static void grow(table *counts) {
  counts->mask = counts->slots ? counts->mask * 4 + 3 : 15;
  free(counts->slots);
  counts->slots = hd_memory_zeroed(counts->mask + 1, sizeof *counts->slots);
  counts->entries = hd_memory_resize(counts->entries, counts->mask / 2 * sizeof(entry));
  for (size_t index = 0; index < counts->count; index++) {
    size_t i = counts->entries[index].digest;
    while (counts->slots[i & counts->mask]) i++;
    counts->slots[i & counts->mask] = index + 1;
  }
}

// Gives false for a key of another kind.
static inline bool add(table *counts, hd_value key, hd_value count) {
  if (hd_is_object(key) && !hd_is_string(key)) return false;
  if (counts->count == counts->mask / 2) grow(counts);
  hd_machine_charge(counts->machine, sizeof(entry[2]));
  uint64_t hash = hash_of(counts, key);
  size_t i = hash;
  for (; counts->slots[i & counts->mask]; i++) {
    entry *found = &counts->entries[counts->slots[i & counts->mask] - 1];
    if (found->digest != hash || order_of(counts, found->key, key) != HD_ORDER_EQUAL) continue;
    found->count += count;
    return true;
  }
  counts->entries[counts->count++] = (entry){hash, key, count};
  counts->slots[i & counts->mask] = counts->count;
  return true;
}

// In the order of the keys, wherever two of these differ. Every string has a whole first word.
static uint64_t prefix_of(hd_value key) {
  if (!hd_is_object(key)) return key ^ (UINT64_C(1) << 63);
  uint64_t word;
  memcpy(&word, hd_string_of(key).bytes, sizeof word);
  return be64toh(word);
}

static void merge(const table *counts, const entry *start, const entry *middle, const entry *end,
                  entry *out) {
  const entry *left = start;
  const entry *right = middle;
  while (left < middle && right < end) {
    bool takes_left = HD_LIKELY(left->digest != right->digest)
                          ? left->digest < right->digest
                          : order_of(counts, left->key, right->key) == HD_ORDER_LESS;
    *out++ = *(takes_left ? left : right);
    left += takes_left;
    right += !takes_left;
  }
  while (left < middle) *out++ = *left++;
  while (right < end) *out++ = *right++;
}

static void sort(table *counts) {
  size_t count = counts->count;
  entry *from = counts->entries;
  entry *to = hd_memory_allocate(count * sizeof *to);
  for (size_t i = 0; i < count; i++) from[i].digest = prefix_of(from[i].key);
  for (size_t run = 1; run < count; run *= 2) {
    for (size_t start = 0; start < count; start += 2 * run) {
      size_t middle = start + run < count ? start + run : count;
      size_t end = middle + run < count ? middle + run : count;
      merge(counts, from + start, from + middle, from + end, to + start);
    }
    hd_machine_charge(counts->machine, count * sizeof(entry));
    entry *sorted = to;
    to = from;
    from = sorted;
  }
  free(to);
  counts->entries = from;
}

static hd_value finish(table *counts, bool is_counted) {
  hd_heap *heap = &counts->machine->heap;
  hd_value result = hd_nothing();
  free(counts->slots);
  if (is_counted && counts->count) {
    sort(counts);
    const size_t stride = sizeof(entry) / sizeof(hd_value);
    result = hd_just_new(heap, hd_map_new(heap, &counts->entries->key, stride, counts->count));
  }
  free(counts->entries);
  return result;
}

HD_PRIMITIVE(tally) {
  table counts = {machine};
  hd_value rest = arguments[0];
  while (rest != HD_NIL && add(&counts, hd_head(rest), hd_int(1))) rest = hd_tail(rest);
  return finish(&counts, rest == HD_NIL);
}

static bool add_map(table *counts, hd_value map) {
  hd_contents entries = hd_contents_of(map);
  size_t i = 0;
  while (i < entries.count && add(counts, entries.items[i], entries.items[i + 1])) i += 2;
  free(entries.block);
  return i == entries.count;
}

HD_PRIMITIVE(sum) {
  table counts = {machine};
  hd_value rest = arguments[0];
  while (rest != HD_NIL && add_map(&counts, hd_head(rest))) rest = hd_tail(rest);
  return finish(&counts, rest == HD_NIL);
}

const hd_primitive hd_tally_primitives[] = {
    {"mapTally", "([k]) -> Maybe(Map(k, Int))", 1, HD_PURE, tally,
     "How often each item occurs, or Nothing if there is no quick way."},
    {"mapSum", "([Map(k, Int)]) -> Maybe(Map(k, Int))", 1, HD_PURE, sum,
     "The sum of each key's values, or Nothing if there is no quick way."},
    {0},
};
