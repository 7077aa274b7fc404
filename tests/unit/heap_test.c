// The collector and the message copier, on graphs of objects with no engine around them.
#include "tests/unit/unit.h"

#include "runtime/collector.h"
#include "runtime/data.h"
#include "runtime/message.h"

enum { ROOTS = 16, NURSERY = 4096 };

typedef struct {
  hd_heap heap;
  hd_value roots[ROOTS];
} world;

static void visit_roots(void *context, hd_collector *collector) {
  world *all = context;
  for (size_t i = 0; i < ROOTS; i++) hd_collector_visit(collector, &all->roots[i]);
}

static size_t collect(world *all, bool is_major) {
  size_t survived = hd_heap_collect(&all->heap, (hd_collection){is_major, true, visit_roots, all});
  hd_heap_renew(&all->heap, NURSERY);
  return survived;
}

static uint32_t next_random(uint32_t *seed) {
  *seed = *seed * 1664525U + 1013904223U;
  return *seed >> 8;
}

// Depends on every object near the top, and not on any address.
static uint64_t digest(hd_value value, int depth) {
  if (!hd_is_object(value)) return value;
  hd_kind kind = hd_object_kind(value);
  if (kind == HD_KIND_STRING || kind == HD_KIND_LONG_STRING)
    return hd_string_of(value).length * 31 + (uint8_t)hd_string_of(value).bytes[0];
  if (kind == HD_KIND_FLOAT) return hd_fields(value)[0];
  uint64_t result = kind;
  for (size_t i = 0; depth && i < hd_object_size(value); i++)
    result = result * 1000003 + digest(hd_fields(value)[i], depth - 1);
  return result;
}

static hd_value random_object(world *all, uint32_t *seed) {
  hd_value left = all->roots[next_random(seed) % ROOTS];
  hd_value right = all->roots[next_random(seed) % ROOTS];
  char text[2 * HD_LONG_STRING];
  memset(text, (int)next_random(seed), sizeof text);
  switch (next_random(seed) % 8) {
  case 0: return hd_string_new(&all->heap, text, next_random(seed) % sizeof text);
  case 1: return hd_float_new(&all->heap, next_random(seed) / 7.0);
  case 2: return hd_just_new(&all->heap, left);
  case 3: return hd_pair_new(&all->heap, left, hd_nothing());
  default: return hd_cons_new(&all->heap, left, right);
  }
}

// A list of `levels` cells, each of which has the next as both its head and its tail.
static hd_value doubling(hd_heap *heap, int levels) {
  hd_value value = HD_NIL;
  while (levels--) value = hd_cons_new(heap, value, value);
  return value;
}

static void assert_doubling(hd_value value, int levels) {
  for (; levels--; value = hd_tail(value)) assert_true(hd_head(value) == hd_tail(value));
  assert_true(value == HD_NIL);
}

HD_TEST(collections_and_copies_keep_every_value) {
  world all = {0};
  uint32_t seed = 1;
  for (int round = 0; round < 400; round++) {
    for (uint32_t i = next_random(&seed) % 60; i--;) {
      hd_value object = random_object(&all, &seed);
      all.roots[next_random(&seed) % ROOTS] = object;
    }
    uint64_t before[ROOTS];
    for (size_t i = 0; i < ROOTS; i++) before[i] = digest(all.roots[i], 8);
    hd_message message = hd_message_new(all.roots[0]);
    all.roots[0] = hd_message_open(&all.heap, hd_message_clone(message));
    hd_message_free(message);
    collect(&all, round % 5 == 0);
    for (size_t i = 0; i < ROOTS; i++) assert_int_equal(digest(all.roots[i], 8), before[i]);
  }
  hd_heap_free(&all.heap);
}

HD_TEST(a_minor_collection_leaves_old_objects_alone) {
  world all = {0};
  all.roots[0] = doubling(&all.heap, 100);
  assert_int_equal(collect(&all, true), 100 * 3 * sizeof(hd_value));
  hd_value old = all.roots[0];
  all.roots[1] = hd_cons_new(&all.heap, old, HD_NIL);
  assert_int_equal(collect(&all, false), 3 * sizeof(hd_value));
  assert_true(all.roots[0] == old && hd_head(all.roots[1]) == old);
  hd_heap_free(&all.heap);
}

HD_TEST(sharing_and_depth_survive_without_recursion) {
  enum { LEVELS = 1000000 };
  world all = {0};
  all.roots[0] = doubling(&all.heap, LEVELS);
  hd_message message = hd_message_new(all.roots[0]);
  assert_in_range(hd_message_bytes(message), 24 * LEVELS, 24 * LEVELS + 64);
  all.roots[1] = hd_message_open(&all.heap, message);
  collect(&all, true);
  assert_true(all.roots[0] != all.roots[1]);
  assert_doubling(all.roots[0], LEVELS);
  assert_doubling(all.roots[1], LEVELS);
  hd_heap_free(&all.heap);
}

HD_TEST(static_values_are_neither_moved_nor_copied) {
  world all = {0};
  hd_heap statics = HD_STATIC_HEAP;
  hd_value kept = hd_message_open_static(&statics, hd_message_new(doubling(&all.heap, 10)));
  all.roots[0] = kept;
  assert_int_equal(collect(&all, true), 0);
  assert_true(all.roots[0] == kept);
  assert_null(hd_message_new(kept).block);
  assert_doubling(kept, 10);
  hd_heap_free(&all.heap);
  hd_heap_free(&statics);
}

static size_t holders(hd_blob *blob) { return atomic_load(&blob->external.references); }

HD_TEST(each_handle_holds_one_count_and_weighs_on_its_heap) {
  enum { BYTES = 1 << 20 };
  world all = {.heap.nursery_bytes = NURSERY};
  hd_blob *blob = hd_blob_new(BYTES);
  hd_external_retain(&blob->external);
  all.roots[0] = hd_heap_handle(&all.heap, HD_KIND_LONG_STRING, &blob->external);
  assert_true(hd_heap_is_due(&all.heap));
  hd_message message = hd_message_new(all.roots[0]);
  hd_message_open(&all.heap, hd_message_clone(message));
  assert_int_equal(holders(blob), 4);
  hd_message_free(message);
  collect(&all, false);
  assert_int_equal(holders(blob), 2);
  assert_true(hd_heap_bytes(&all.heap) > BYTES);
  all.roots[0] = HD_UNIT;
  collect(&all, true);
  assert_int_equal(holders(blob), 1);
  assert_true(hd_heap_bytes(&all.heap) < BYTES);
  hd_external_release(&blob->external);
  hd_heap_free(&all.heap);
}

typedef struct {
  hd_external external;
  hd_external *next;
  size_t *destroyed;
} link;

static void destroy_link(hd_external *external) {
  link *self = (link *)external;
  ++*self->destroyed;
  if (self->next) hd_external_release(self->next);
  free(self);
}

HD_TEST(a_long_chain_of_externals_is_freed_without_recursion) {
  enum { LINKS = 1000000 };
  static const hd_external_class class = {"Link", destroy_link};
  size_t destroyed = 0;
  hd_external *chain = NULL;
  for (int i = 0; i < LINKS; i++) {
    link *added = hd_memory_allocate(sizeof *added);
    *added = (link){.next = chain, .destroyed = &destroyed};
    chain = &added->external;
    hd_external_init(chain, &class);
  }
  hd_external_release(chain);
  assert_int_equal(destroyed, LINKS);
}

HD_TEST(small_messages_and_allocations_each_have_a_nursery_s_worth) {
  world sender = {0}, receiver = {0};
  for (size_t i = 0; i < ROOTS; i++) receiver.roots[i] = HD_NIL;
  hd_value cell = hd_cons_new(&sender.heap, HD_NIL, HD_NIL);
  collect(&receiver, true);
  assert_true(hd_heap_bytes(&receiver.heap) >= NURSERY);
  size_t messages = 0, cells = 0;
  for (; !hd_heap_is_due(&receiver.heap); messages++)
    hd_message_open(&receiver.heap, hd_message_new(cell));
  assert_in_range(messages, NURSERY / 64, NURSERY / 32);

  collect(&receiver, true);
  for (; !hd_heap_is_due(&receiver.heap); cells++) hd_cons_new(&receiver.heap, HD_NIL, HD_NIL);
  assert_in_range(cells * sizeof(hd_value[3]), NURSERY - 64, NURSERY + 64);
  hd_heap_free(&sender.heap);
  hd_heap_free(&receiver.heap);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(collections_and_copies_keep_every_value),
      cmocka_unit_test(a_minor_collection_leaves_old_objects_alone),
      cmocka_unit_test(sharing_and_depth_survive_without_recursion),
      cmocka_unit_test(static_values_are_neither_moved_nor_copied),
      cmocka_unit_test(each_handle_holds_one_count_and_weighs_on_its_heap),
      cmocka_unit_test(small_messages_and_allocations_each_have_a_nursery_s_worth),
      cmocka_unit_test(a_long_chain_of_externals_is_freed_without_recursion),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
