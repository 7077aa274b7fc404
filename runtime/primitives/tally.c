// Maps of counts, made with a hash table and arrays, which a language with no mutation cannot have
// for itself. These take keys that are words or strings. For any other they give Nothing, and
// lang/std/Map.hd does the same job by insertion.
#include "runtime/compare.h"
#include "runtime/contents.h"
#include "runtime/primitives/tables.h"

#include <endian.h>

// Digests are in the order of their keys, so most comparisons touch no key. That of a string is its
// first seven bytes, and then its length or LONG.
typedef struct {
  uint64_t digest;
  hd_value key, count;
} entry;

enum { LONG = 8 };

typedef struct {
  entry *start, *end;
} run;

static bool is_simple(hd_value key) { return !hd_is_object(key) || hd_is_string(key); }

static inline entry entry_new(hd_value key, hd_value count) {
  if (!hd_is_object(key)) return (entry){key ^ (UINT64_C(1) << 63), key, count};
  hd_bytes text = hd_string_of(key);
  uint64_t word; // every string has a whole first word, padded with zeros
  memcpy(&word, text.bytes, sizeof word);
  return (entry){(be64toh(word) & ~(uint64_t)UINT8_MAX) | (text.length < LONG ? text.length : LONG),
                 key, count};
}

static bool is_told_by_digest(const entry *item) {
  return (uint8_t)item->digest != LONG || !hd_is_object(item->key);
}

// Of two entries with one digest.
static inline hd_order break_tie(hd_machine *machine, const entry *left, const entry *right) {
  if (is_told_by_digest(left)) return HD_ORDER_EQUAL;
  return hd_compare(machine, left->key, right->key, HD_COMPARE_TOTAL);
}

// Merging

// Adds up the counts of a key that both have. Gives the end of what it wrote.
static entry *merge(hd_machine *machine, run left, run right, entry *out) {
  while (left.start < left.end && right.start < right.end) {
    bool takes_left = left.start->digest < right.start->digest;
    if (HD_UNLIKELY(left.start->digest == right.start->digest)) {
      hd_order order = break_tie(machine, left.start, right.start);
      takes_left = order == HD_ORDER_LESS;
      if (order == HD_ORDER_EQUAL) right.start->count += left.start++->count;
    }
    *out++ = *(takes_left ? left.start : right.start);
    left.start += takes_left;
    right.start += !takes_left;
  }
  while (left.start < left.end) *out++ = *left.start++;
  while (right.start < right.end) *out++ = *right.start++;
  return out;
}

// The Map of some sorted runs, which lie in `entries`. Frees both arrays.
static hd_value map_of_runs(hd_machine *machine, entry *entries, run *runs, size_t count) {
  entry *spare = hd_memory_allocate((runs[count - 1].end - entries) * sizeof *spare);
  for (; count > 1; count = (count + 1) / 2) {
    entry *out = spare;
    for (size_t i = 0; i < count; i += 2) {
      entry *start = out;
      out = merge(machine, runs[i], i + 1 < count ? runs[i + 1] : (run){out, out}, out);
      runs[i / 2] = (run){start, out};
    }
    hd_machine_charge(machine, (out - spare) * sizeof *out);
    entry *merged = spare;
    spare = entries;
    entries = merged;
  }
  free(spare);
  hd_value map = hd_map_new(&machine->heap, &entries->key, sizeof(entry) / sizeof(hd_value),
                            runs->end - entries);
  free(entries);
  free(runs);
  return hd_just_new(&machine->heap, map);
}

// Gives false for keys of another kind.
static bool list_entries(hd_machine *machine, hd_value map, entry **next) {
  hd_contents contents = hd_contents_of(map);
  size_t i = 0;
  for (; i < contents.count && is_simple(contents.items[i]); i += 2)
    *(*next)++ = entry_new(contents.items[i], contents.items[i + 1]);
  hd_machine_charge(machine, sizeof(entry) * (1 + contents.count));
  free(contents.block);
  return i == contents.count;
}

HD_PRIMITIVE(sum) {
  size_t count = 0, total = 0;
  for (hd_value rest = arguments[0]; rest != HD_NIL; rest = hd_tail(rest), count++)
    total += hd_contents_count(hd_head(rest)) / 2;
  // A list may hold one large Map many times over.
  if (!total || total > machine->image->memory_limit / sizeof(entry[2])) return hd_nothing();
  entry *entries = hd_memory_allocate(total * sizeof *entries), *next = entries;
  run *runs = hd_memory_allocate(count * sizeof *runs);
  hd_value rest = arguments[0];
  for (size_t i = 0; i < count; i++, rest = hd_tail(rest)) {
    runs[i].start = next;
    if (!list_entries(machine, hd_head(rest), &next)) {
      free(entries);
      free(runs);
      return hd_nothing();
    }
    runs[i].end = next;
  }
  return map_of_runs(machine, entries, runs, count);
}

// Hashing

typedef struct {
  uint32_t hash, position; // one more than an entry's index, or zero in an empty slot
} slot;

typedef struct {
  hd_machine *machine;
  entry *entries; // with room for half as many as there are slots
  slot *slots;    // open addressing
  size_t count, mask;
} table;

static uint64_t mix(uint64_t hash, uint64_t word) {
  __uint128_t product = (__uint128_t)(hash ^ word) * 0x9E3779B97F4A7C15U;
  return (uint64_t)product ^ (uint64_t)(product >> 64);
}

// It starts from an address, so that no input can be made to collide.
static uint32_t hash_of(const table *counts, const entry *item) {
  uint64_t hash = mix((uintptr_t)counts->machine, item->digest);
  if (is_told_by_digest(item)) return hash;
  hd_bytes text = hd_string_of(item->key);
  hd_machine_charge(counts->machine, text.length);
  for (size_t i = 0; i < text.length; i += sizeof hash) {
    uint64_t word; // the last one overlaps the one before
    memcpy(&word, text.bytes + (i + sizeof word < text.length ? i : text.length - sizeof word),
           sizeof word);
    hash = mix(hash, word);
  }
  return mix(hash, text.length);
}

static void grow(table *counts) {
  slot *old = counts->slots;
  size_t old_count = old ? counts->mask + 1 : 0;
  counts->mask = old ? counts->mask * 4 + 3 : 15;
  counts->slots = hd_memory_zeroed(counts->mask + 1, sizeof *counts->slots);
  counts->entries = hd_memory_resize(counts->entries, counts->mask / 2 * sizeof(entry));
  for (size_t index = 0; index < old_count; index++) {
    if (!old[index].position) continue;
    size_t i = old[index].hash;
    while (counts->slots[i & counts->mask].position) i++;
    counts->slots[i & counts->mask] = old[index];
  }
  free(old);
}

static inline void add(table *counts, entry item) {
  if (counts->count == counts->mask / 2) grow(counts);
  hd_machine_charge(counts->machine, sizeof(entry[2]));
  uint32_t hash = hash_of(counts, &item);
  size_t i = hash;
  for (slot at; (at = counts->slots[i & counts->mask]).position; i++) {
    entry *found = &counts->entries[at.position - 1];
    if (at.hash != hash || found->digest != item.digest ||
        break_tie(counts->machine, found, &item) != HD_ORDER_EQUAL)
      continue;
    found->count += item.count;
    return;
  }
  counts->entries[counts->count++] = item;
  counts->slots[i & counts->mask] = (slot){hash, (uint32_t)counts->count};
}

HD_PRIMITIVE(tally) {
  table counts = {machine};
  hd_value rest = arguments[0];
  for (; rest != HD_NIL && is_simple(hd_head(rest)) && counts.count < UINT32_MAX;
       rest = hd_tail(rest))
    add(&counts, entry_new(hd_head(rest), hd_int(1)));
  free(counts.slots);
  if (rest != HD_NIL || !counts.count) {
    free(counts.entries);
    return hd_nothing();
  }
  run *runs = hd_memory_allocate(counts.count * sizeof *runs);
  for (size_t i = 0; i < counts.count; i++)
    runs[i] = (run){&counts.entries[i], &counts.entries[i + 1]};
  return map_of_runs(machine, counts.entries, runs, counts.count);
}

const hd_primitive hd_tally_primitives[] = {
    {"mapTally", "([k]) -> Maybe(Map(k, Int))", 1, HD_PURE, tally,
     "How often each item occurs, or Nothing if there is no quick way."},
    {"mapSum", "([Map(k, Int)]) -> Maybe(Map(k, Int))", 1, HD_PURE, sum,
     "The sum of each key's values, or Nothing if there is no quick way."},
    {0},
};
