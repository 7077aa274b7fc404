// The JavaScript runtime keeps up with the primitives that are written in C.
#include "lang/js/js.h"
#include "sched/scheduler.h"
#include "tests/unit/unit.h"

HD_TEST(has_every_primitive_of_the_runtime) {
  for (hd_primitive_tables table = hd_runtime_primitives; *table; table++)
    for (const hd_primitive *primitive = *table; primitive->name; primitive++)
      if (primitive->function && !hd_js_has_primitive(primitive))
        fail_msg("lang/js/runtime/primitives.js lacks %s", primitive->name);
}

HD_TEST(has_printing_but_no_channels) {
  assert_true(hd_js_has_primitive(hd_primitive_find(hd_scheduler_primitives, "println")));
  assert_false(hd_js_has_primitive(hd_primitive_find(hd_scheduler_primitives, "chanMake")));
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(has_every_primitive_of_the_runtime),
      cmocka_unit_test(has_printing_but_no_channels),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
