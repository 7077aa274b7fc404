// jemalloc really serves malloc, with our settings, in a program that is linked as `heddle` is.
#include "runtime/memory.h"
#include "tests/unit/unit.h"

#include <stdbool.h>

#if HD_HAS_JEMALLOC
#include <jemalloc/jemalloc.h>

static void read_setting(const char *name, void *value, size_t size) {
  assert_int_equal(mallctl(name, value, &size, NULL, 0), 0);
}

HD_TEST(jemalloc_counts_the_runtimes_allocations) {
  enum { BYTES = 1 << 20 };
  uint64_t before = 0, after = 0;
  read_setting("thread.allocated", &before, sizeof before);
  void *block = hd_memory_allocate(BYTES);
  read_setting("thread.allocated", &after, sizeof after);
  free(block);
  assert_true(after - before >= BYTES);
}

HD_TEST(idle_memory_goes_back_to_the_system) {
  bool has_thread = false;
  ptrdiff_t decay = 0;
  read_setting("background_thread", &has_thread, sizeof has_thread);
  read_setting("opt.dirty_decay_ms", &decay, sizeof decay);
  assert_true(has_thread);
  assert_in_range(decay, 1, 2000);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(jemalloc_counts_the_runtimes_allocations),
      cmocka_unit_test(idle_memory_goes_back_to_the_system),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
#else
enum { MESON_SKIPPED = 77 };

int main(void) { return MESON_SKIPPED; }
#endif
