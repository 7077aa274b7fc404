#include "tests/unit/unit.h"

#include "runtime/primitive.h"

// Counts the commas at the top of a type's first brackets.
static int parameter_count(const char *type) {
  if (type[1] == ')') return 0;
  int count = 1;
  for (int depth = 1; depth;) {
    char next = *++type;
    depth += (strchr("([{", next) != NULL) - (strchr(")]}", next) != NULL);
    count += next == ',' && depth == 1;
  }
  return count;
}

HD_TEST(each_primitive_is_declared_in_full_and_once) {
  for (hd_primitive_tables table = hd_runtime_primitives; *table; table++)
    for (const hd_primitive *primitive = *table; primitive->name; primitive++) {
      assert_ptr_equal(hd_primitive_find(hd_runtime_primitives, primitive->name), primitive);
      assert_int_equal(primitive->arity, parameter_count(primitive->type));
      assert_true(strlen(primitive->doc) > 0);
      assert_int_equal(!primitive->function, primitive->intrinsic >= HD_CAST);
      if (primitive->intrinsic)
        assert_ptr_equal(hd_primitive_of_intrinsic(primitive->intrinsic), primitive);
    }
  assert_null(hd_primitive_find(hd_runtime_primitives, "noSuchPrimitive"));
}

HD_TEST(each_intrinsic_has_a_primitive) {
  for (hd_intrinsic intrinsic = HD_INT_ADD; intrinsic < HD_INTRINSIC_COUNT; intrinsic++)
    assert_int_equal(hd_primitive_of_intrinsic(intrinsic)->intrinsic, intrinsic);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(each_primitive_is_declared_in_full_and_once),
      cmocka_unit_test(each_intrinsic_has_a_primitive),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
