#include "lang/native/steps.h"

static const hd_primitive steps[HD_NATIVE_STEP_COUNT] = {
    [HD_NATIVE_HANDLER] = {"handler", .purity = HD_PURE},
    [HD_NATIVE_HANDLE] = {"handle", .purity = HD_EFFECTFUL},
    [HD_NATIVE_EVIDENCE] = {"evidence", .purity = HD_EFFECTFUL},
    [HD_NATIVE_SHARED] = {"shared", .purity = HD_EFFECTFUL},
    [HD_NATIVE_PARAMETER] = {"parameter", .purity = HD_EFFECTFUL},
    [HD_NATIVE_SET_PARAMETER] = {"setParameter", .purity = HD_EFFECTFUL},
    [HD_NATIVE_UNDER] = {"under", .purity = HD_EFFECTFUL},
    [HD_NATIVE_TARGET] = {"target", .purity = HD_EFFECTFUL},
    [HD_NATIVE_FORWARD] = {"forward", .purity = HD_EFFECTFUL},
    [HD_NATIVE_AFTER] = {"after", .purity = HD_EFFECTFUL},
    [HD_NATIVE_CAPTURE] = {"capture", .purity = HD_EFFECTFUL},
    [HD_NATIVE_ABORT] = {"abort", .purity = HD_EFFECTFUL},
    [HD_NATIVE_DROP] = {"drop", .purity = HD_EFFECTFUL},
    [HD_NATIVE_POLL] = {"poll", .purity = HD_EFFECTFUL},
};

hd_term *hd_build_step(hd_builder *builder, hd_native_step step, hd_atoms operands) {
  hd_term *term = hd_build_term(builder, HD_TERM_PRIMITIVE);
  term->primitive.primitive = &steps[step];
  term->primitive.arguments = operands;
  return term;
}

hd_native_step hd_step_of(const hd_primitive *primitive) {
  uintptr_t distance = (uintptr_t)primitive - (uintptr_t)steps;
  return distance < sizeof steps ? distance / sizeof *steps : HD_NATIVE_STEP_COUNT;
}

uint32_t hd_operation_offset(hd_image *image, hd_symbol operation) {
  if (!image->operations.count)
    for (hd_symbol own = HD_SYMBOL_SCHED_FORK; own <= HD_SYMBOL_SCHED_AWAIT; own++)
      HD_PUSH(&image->arena, &image->operations, own);
  for (uint32_t offset = 0; offset < image->operations.count; offset++)
    if (image->operations.items[offset] == operation) return offset;
  HD_PUSH(&image->arena, &image->operations, operation);
  return image->operations.count - 1;
}
