#include "runtime/shape.h"

#include "runtime/memory.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

const hd_shape *hd_shapes[HD_MAX_SHAPES];

static struct {
  pthread_mutex_t lock;
  uint32_t count, mask;
  const hd_shape **slots; // open addressing
} table = {.lock = PTHREAD_MUTEX_INITIALIZER};

// Two caches that only ever gain entries. Each entry is complete before it is stored, and each
// acquiring load below pairs with that store.
enum { RESHAPING_BUCKETS = 1 << 12 };
static _Atomic(const hd_shape *) tuples[HD_MAX_RECORD_FIELDS + 1];
static _Atomic(const hd_reshaping *) reshapings[RESHAPING_BUCKETS];

static uint32_t hash(const uint32_t *words, uint32_t count) {
  uint64_t result = count;
  for (uint32_t i = 0; i < count; i++) result = (result + words[i]) * 0x9E3779B97F4A7C15U;
  return result >> 32;
}

static bool has_labels(const hd_shape *shape, const hd_symbol *labels, uint32_t count) {
  return shape->count == count &&
         (!count || memcmp(shape->labels, labels, count * sizeof *labels) == 0);
}

static const hd_shape **slot_of(const hd_symbol *labels, uint32_t count) {
  for (uint32_t i = hash(labels, count);; i++) {
    const hd_shape **slot = &table.slots[i & table.mask];
    if (!*slot || has_labels(*slot, labels, count)) return slot;
  }
}

static void grow(void) {
  free(table.slots);
  table.mask = table.mask ? table.mask * 2 + 1 : 255;
  table.slots = hd_memory_zeroed(table.mask + 1UL, sizeof(const hd_shape *));
  for (uint32_t id = 0; id < table.count; id++)
    *slot_of(hd_shapes[id]->labels, hd_shapes[id]->count) = hd_shapes[id];
}

// Gives NULL if two of the labels agree under the mask.
static hd_shape *index_labels(const hd_symbol *labels, uint32_t count, uint32_t mask) {
  hd_shape *shape = hd_memory_zeroed(1, sizeof *shape + (mask + 1UL) * sizeof shape->index[0]);
  shape->mask = mask;
  for (uint32_t i = 0; i < count; i++) shape->index[labels[i] & mask] = i;
  for (uint32_t i = 0; i < count; i++)
    if (hd_shape_index(shape, labels[i]) != i) {
      free(shape);
      return NULL;
    }
  return shape;
}

static bool are_tuple_labels(const hd_symbol *labels, uint32_t count) {
  for (uint32_t i = 0; i < count; i++)
    if (labels[i] != hd_symbol_of_number(i + 1)) return false;
  return count >= 2;
}

static const hd_shape *add(const hd_symbol *labels, uint32_t count) {
  HD_ASSERT(table.count < HD_MAX_SHAPES, "too many distinct shapes of record");
  hd_symbol *kept = hd_memory_allocate(count * sizeof *kept);
  for (uint32_t i = 0; i < count; i++) {
    HD_ASSERT(!i || hd_symbol_compare(labels[i - 1], labels[i]) < 0, "labels are out of order");
    kept[i] = labels[i];
  }
  hd_shape *shape = NULL;
  for (uint32_t mask = 0; !shape; mask = mask * 2 + 1) shape = index_labels(labels, count, mask);
  shape->id = table.count++;
  shape->count = count;
  shape->labels = kept;
  shape->is_tuple = are_tuple_labels(labels, count);
  hd_shapes[shape->id] = shape;
  return shape;
}

const hd_shape *hd_shape_intern(const hd_symbol *labels, uint32_t count) {
  HD_ASSERT(count <= HD_MAX_RECORD_FIELDS, "a record has too many fields");
  pthread_mutex_lock(&table.lock);
  if (table.count * 2 >= table.mask) grow();
  const hd_shape **slot = slot_of(labels, count);
  if (!*slot) *slot = add(labels, count);
  const hd_shape *shape = *slot;
  pthread_mutex_unlock(&table.lock);
  return shape;
}

static int compare_labels(const void *left, const void *right) {
  return hd_symbol_compare(*(const hd_symbol *)left, *(const hd_symbol *)right);
}

const hd_shape *hd_shape_of_labels(hd_symbol *labels, uint32_t count) {
  if (count) qsort(labels, count, sizeof *labels, compare_labels);
  return hd_shape_intern(labels, count);
}

static const hd_shape *add_tuple(uint32_t count) {
  hd_symbol *labels = hd_memory_allocate(count * sizeof *labels);
  for (uint32_t i = 0; i < count; i++) labels[i] = hd_symbol_of_number(i + 1);
  const hd_shape *shape = hd_shape_intern(labels, count);
  free(labels);
  atomic_store(&tuples[count], shape);
  return shape;
}

const hd_shape *hd_shape_tuple(uint32_t count) {
  HD_ASSERT(count <= HD_MAX_RECORD_FIELDS, "a tuple has too many components");
  const hd_shape *shape = atomic_load_explicit(&tuples[count], memory_order_acquire);
  return HD_LIKELY(shape) ? shape : add_tuple(count);
}

// Merges the labels that stay with those that are set.
static hd_reshaping *plan(const hd_shape *from, const hd_shape *erased, const hd_shape *set) {
  size_t most = (size_t)from->count + set->count;
  hd_reshaping *reshaping = hd_memory_allocate(sizeof *reshaping + most * sizeof(uint32_t));
  hd_symbol *labels = hd_memory_zeroed(most, sizeof *labels);
  *reshaping = (hd_reshaping){.from = from, .erased = erased, .set = set};
  uint32_t count = 0;
  for (uint32_t old = 0, fresh = 0; old < from->count || fresh < set->count;) {
    if (old == from->count ||
        (fresh < set->count && hd_symbol_compare(set->labels[fresh], from->labels[old]) < 0)) {
      labels[count] = set->labels[fresh];
      reshaping->sources[count++] = from->count + fresh++;
    } else if (hd_shape_has(erased, from->labels[old]) || hd_shape_has(set, from->labels[old])) {
      old++;
    } else {
      labels[count] = from->labels[old];
      reshaping->sources[count++] = old++;
    }
  }
  reshaping->result = hd_shape_intern(labels, count);
  free(labels);
  return reshaping;
}

const hd_reshaping *hd_shape_reshape(const hd_shape *from, const hd_shape *erased,
                                     const hd_shape *set) {
  const uint32_t key[] = {from->id, erased->id, set->id};
  _Atomic(const hd_reshaping *) *bucket = &reshapings[hash(key, HD_COUNT(key)) % RESHAPING_BUCKETS];
  const hd_reshaping *first = atomic_load_explicit(bucket, memory_order_acquire);
  for (const hd_reshaping *known = first; known; known = known->next)
    if (known->from == from && known->erased == erased && known->set == set) return known;
  // Threads that race here each add an entry, and the entries agree.
  hd_reshaping *reshaping = plan(from, erased, set);
  do reshaping->next = first;
  while (!atomic_compare_exchange_weak(bucket, &first, reshaping));
  return reshaping;
}
