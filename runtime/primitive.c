#include "runtime/primitive.h"

#include "runtime/primitives/tables.h"

const hd_primitive *const hd_runtime_primitives[] = {
    hd_integer_primitives, hd_comparison_primitives,
    hd_value_primitives,   hd_control_primitives,
    hd_float_primitives,   hd_array_primitives,
    hd_string_primitives,  hd_tally_primitives,
    hd_unicode_primitives, NULL,
};

const hd_primitive *hd_primitive_of_intrinsic(hd_intrinsic intrinsic) {
  for (hd_primitive_tables table = hd_runtime_primitives; *table; table++)
    for (const hd_primitive *primitive = *table; primitive->name; primitive++)
      if (primitive->intrinsic == intrinsic) return primitive;
  HD_UNREACHABLE("an intrinsic has no primitive");
}

const hd_primitive *hd_primitive_find(hd_primitive_tables tables, const char *name) {
  for (; *tables; tables++)
    for (const hd_primitive *primitive = *tables; primitive->name; primitive++)
      if (strcmp(primitive->name, name) == 0) return primitive;
  return NULL;
}
