#include "tests/unit/unit.h"

#include "runtime/data.h"

#include <pthread.h>

enum { LABELS = 6, SUBSETS = 1 << LABELS };

// In label order, with other symbols between them so that they do not index by luck.
static void make_labels(hd_symbol *labels) {
  static const char *const names[LABELS] = {"2", "10", "Z", "a", "ab", "b"};
  for (int i = 0; i < LABELS; i++) {
    labels[i] = hd_symbol_of(names[i]);
    for (int gap = 0; gap < 63; gap++) hd_symbol_of_number(1000 + 100 * i + gap);
  }
}

static const hd_shape *shape_of(const hd_symbol *labels, unsigned subset) {
  hd_symbol chosen[LABELS];
  uint32_t count = 0;
  for (int i = 0; i < LABELS; i++)
    if (subset >> i & 1) chosen[count++] = labels[i];
  return hd_shape_intern(chosen, count);
}

// Each field holds its own label, or the negation of it.
static void fill(hd_value *fields, const hd_shape *shape, int sign) {
  for (uint32_t i = 0; i < shape->count; i++) fields[i] = hd_int(sign * (int64_t)shape->labels[i]);
}

HD_TEST(a_shape_finds_its_own_labels_and_no_others) {
  hd_symbol labels[LABELS];
  make_labels(labels);
  for (unsigned subset = 0; subset < SUBSETS; subset++) {
    const hd_shape *shape = shape_of(labels, subset);
    assert_ptr_equal(shape, hd_shapes[shape->id]);
    assert_false(shape->is_tuple);
    for (int i = 0; i < LABELS; i++)
      assert_int_equal(hd_shape_has(shape, labels[i]), subset >> i & 1);
  }
}

static void check_reshape(hd_heap *heap, const hd_symbol *labels, unsigned from, unsigned erased,
                          unsigned set) {
  hd_value fields[LABELS];
  fill(fields, shape_of(labels, from), 1);
  hd_value record = hd_record_new(heap, shape_of(labels, from), fields);
  fill(fields, shape_of(labels, set), -1);
  hd_value result =
      hd_record_reshape(heap, record, shape_of(labels, erased), shape_of(labels, set), fields);
  unsigned expected = (from & ~erased) | set;
  assert_ptr_equal(hd_record_shape(result), shape_of(labels, expected));
  for (int i = 0; i < LABELS; i++)
    if (expected >> i & 1)
      assert_int_equal(hd_int_of(hd_record_get(result, labels[i])),
                       (set >> i & 1 ? -1 : 1) * (int64_t)labels[i]);
}

HD_TEST(reshaping_erases_and_then_sets) {
  hd_symbol labels[LABELS];
  make_labels(labels);
  hd_heap heap = HD_STATIC_HEAP;
  for (unsigned from = 0; from < SUBSETS; from++)
    for (unsigned erased = 0; erased < SUBSETS; erased += 5)
      for (unsigned set = 0; set < SUBSETS; set += 3)
        check_reshape(&heap, labels, from, erased, set);
  hd_heap_free(&heap);
}

enum { THREADS = 4, LONGEST = 200 };

static void *shorten_tuples(void *results) {
  for (uint32_t count = 3; count < LONGEST; count++) {
    hd_symbol last = hd_symbol_of_number(count);
    ((const hd_shape **)results)[count] =
        hd_shape_reshape(hd_shape_tuple(count), hd_shape_intern(&last, 1), hd_shape_tuple(0))
            ->result;
  }
  return NULL;
}

HD_TEST(threads_that_race_get_the_same_shapes) {
  pthread_t threads[THREADS];
  static const hd_shape *results[THREADS][LONGEST];
  for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, shorten_tuples, results[i]);
  for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
  for (int i = 0; i < THREADS; i++)
    for (uint32_t count = 3; count < LONGEST; count++) {
      assert_ptr_equal(results[i][count], hd_shape_tuple(count - 1));
      assert_true(results[i][count]->is_tuple);
    }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_shape_finds_its_own_labels_and_no_others),
      cmocka_unit_test(reshaping_erases_and_then_sets),
      cmocka_unit_test(threads_that_race_get_the_same_shapes),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
