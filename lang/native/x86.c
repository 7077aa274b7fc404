#include "lang/native/x86.h"

#include <string.h>

static const uint32_t UNBOUND = UINT32_MAX;

static bool fits_8(int64_t number) { return number == (int8_t)number; }
static int digit_of(hd_x86 opcode) { return opcode >> 17 & 7; }
static int width_of(hd_x86 opcode) { return opcode & 1 << 16; }

void hd_x86_bytes(hd_assembler *as, uint64_t bytes, size_t count) {
  hd_buffer *code = &as->code;
  if (code->length + sizeof bytes >= code->capacity) hd_buffer_reserve(code, sizeof bytes);
  memcpy(code->bytes + code->length, &bytes, sizeof bytes);
  code->length += count;
}

void hd_x86_patch(hd_assembler *as, uint32_t at, int32_t number) {
  memcpy(as->code.bytes + at, &number, sizeof number);
}

void hd_x86_align(hd_assembler *as, size_t alignment) {
  static const uint64_t nops[] = {
      0, 0x90, 0x9066, 0x1F0F, 0x401F0F, 0x441F0F, 0x441F0F66, 0x801F0F, 0x841F0F,
  };
  for (size_t gap = -as->code.length % alignment, step; gap; gap -= step) {
    step = gap < 8 ? gap : 8;
    hd_x86_bytes(as, nops[step], step);
  }
}

// The ModRM byte, and the SIB byte and displacement if there are any.
static void encode_place(hd_assembler *as, int reg, hd_place place) {
  int base = place.base & 7;
  if (!place.is_memory) {
    hd_x86_bytes(as, 0xC0 | reg << 3 | base, 1);
    return;
  }
  int mode = !place.offset && base != HD_RBP ? 0 : fits_8(place.offset) ? 1 : 2;
  bool has_sib = place.index != HD_NO_REGISTER || base == HD_RSP;
  hd_x86_bytes(as, mode << 6 | reg << 3 | (has_sib ? HD_RSP : base), 1);
  int index = place.index == HD_NO_REGISTER ? HD_RSP : place.index & 7;
  if (has_sib) hd_x86_bytes(as, place.scale << 6 | index << 3 | base, 1);
  hd_x86_bytes(as, place.offset, mode * mode);
}

static void encode(hd_assembler *as, uint32_t opcode, int reg, hd_place place) {
  if (opcode >> 20) hd_x86_bytes(as, opcode >> 20, 1);
  int rex = (width_of(opcode) ? 8 : 0) | (reg & 8) >> 1 | (place.base & 8) >> 3;
  if (place.index != HD_NO_REGISTER) rex |= (place.index & 8) >> 2;
  if (rex) hd_x86_bytes(as, 0x40 | rex, 1);
  if (opcode & 0xFF00) hd_x86_bytes(as, 0x0F, 1);
  hd_x86_bytes(as, opcode & 0xFF, 1);
  encode_place(as, reg & 7, place);
}

void hd_x86_binary(hd_assembler *as, hd_x86 opcode, hd_register reg, hd_place place) {
  encode(as, opcode, reg, place);
}

void hd_x86_unary(hd_assembler *as, hd_x86 opcode, hd_place place) {
  encode(as, opcode, digit_of(opcode), place);
}

uint32_t hd_x86_immediate_later(hd_assembler *as, hd_x86 opcode, hd_place place) {
  encode(as, 0x81 | width_of(opcode), digit_of(opcode), place);
  hd_x86_bytes(as, 0, 4);
  return hd_x86_here(as) - 4;
}

void hd_x86_immediate(hd_assembler *as, hd_x86 opcode, hd_place place, int32_t number) {
  encode(as, (fits_8(number) ? 0x83 : 0x81) | width_of(opcode), digit_of(opcode), place);
  hd_x86_bytes(as, number, fits_8(number) ? 1 : 4);
}

void hd_x86_shift(hd_assembler *as, hd_x86 opcode, hd_register reg, int count) {
  if (!count) return;
  encode(as, 0xC1 | width_of(opcode), digit_of(opcode), hd_in(reg));
  hd_x86_bytes(as, count, 1);
}

void hd_x86_test_byte(hd_assembler *as, hd_place place, uint8_t mask) {
  // With no REX prefix, these would be ah, ch, dh and bh.
  if (!place.is_memory && place.base >= HD_RSP && place.base <= HD_RDI) hd_x86_bytes(as, 0x40, 1);
  encode(as, 0xF6, 0, place);
  hd_x86_bytes(as, mask, 1);
}

// For the opcodes that hold their register in their lowest bits.
static void encode_short(hd_assembler *as, int opcode, hd_register reg, bool is_wide) {
  if (is_wide || reg & 8) hd_x86_bytes(as, 0x40 | (is_wide ? 8 : 0) | reg >> 3, 1);
  hd_x86_bytes(as, opcode | (reg & 7), 1);
}

void hd_x86_push(hd_assembler *as, hd_register reg) { encode_short(as, 0x50, reg, false); }
void hd_x86_pop(hd_assembler *as, hd_register reg) { encode_short(as, 0x58, reg, false); }

static void load(hd_assembler *as, hd_register to, hd_place from) {
  bool is_from_float = !from.is_memory && hd_is_float_register(from.base);
  if (!from.is_memory && from.base == to) return;
  if (!hd_is_float_register(to)) {
    if (is_from_float)
      encode(as, HD_X86_FLOAT_TO_BITS, from.base, hd_in(to));
    else
      encode(as, HD_X86_LOAD, to, from);
  } else if (from.is_memory) {
    encode(as, HD_X86_LOAD_FLOAT, to, from);
  } else {
    encode(as, is_from_float ? HD_X86_MOVE_FLOAT : HD_X86_BITS_TO_FLOAT, to, from);
  }
}

void hd_x86_move(hd_assembler *as, hd_place to, hd_place from, hd_register scratch) {
  if (!to.is_memory) {
    load(as, to.base, from);
    return;
  }
  hd_register source = from.is_memory ? scratch : from.base;
  load(as, source, from);
  encode(as, hd_is_float_register(source) ? HD_X86_STORE_FLOAT : HD_X86_STORE, source, to);
}

void hd_x86_constant(hd_assembler *as, hd_place to, uint64_t bits, hd_register scratch) {
  bool is_plain = !to.is_memory && !hd_is_float_register(to.base);
  if (is_plain && (bits <= UINT32_MAX || !hd_fits_32((int64_t)bits))) {
    encode_short(as, 0xB8, to.base, bits > UINT32_MAX);
    hd_x86_bytes(as, bits, bits > UINT32_MAX ? 8 : 4);
  } else if ((is_plain || to.is_memory) && hd_fits_32((int64_t)bits)) {
    encode(as, HD_X86(0xC7, 1, 0, 0), 0, to);
    hd_x86_bytes(as, bits, 4);
  } else {
    hd_x86_constant(as, hd_in(scratch), bits, scratch);
    hd_x86_move(as, to, hd_in(scratch), scratch);
  }
}

hd_label hd_x86_label(hd_assembler *as) {
  HD_PUSH(as->arena, &as->labels, UNBOUND);
  return as->labels.count;
}

void hd_x86_bind_at(hd_assembler *as, hd_label label, uint32_t offset) {
  as->labels.items[label - 1] = offset;
}

void hd_x86_bind(hd_assembler *as, hd_label label) { hd_x86_bind_at(as, label, hd_x86_here(as)); }

uint32_t hd_x86_offset_of(const hd_assembler *as, hd_label label) {
  return as->labels.items[label - 1];
}

void hd_x86_distance(hd_assembler *as, hd_label label, uint32_t origin) {
  HD_PUSH(as->arena, &as->fixups, (hd_fixup){hd_x86_here(as), origin, label});
  hd_x86_bytes(as, 0, 4);
}

static void relative(hd_assembler *as, hd_label label) {
  hd_x86_distance(as, label, hd_x86_here(as) + 4);
}

void hd_x86_jump(hd_assembler *as, hd_condition condition, hd_label label) {
  int64_t distance = (int64_t)hd_x86_offset_of(as, label) - (hd_x86_here(as) + 2);
  if (hd_x86_offset_of(as, label) != UNBOUND && fits_8(distance)) {
    hd_x86_bytes(as, condition == HD_ALWAYS ? 0xEB : 0x70 | condition, 1);
    hd_x86_bytes(as, distance, 1);
    return;
  }
  if (condition == HD_ALWAYS)
    hd_x86_bytes(as, 0xE9, 1);
  else
    hd_x86_bytes(as, 0x800F | condition << 8, 2);
  relative(as, label);
}

void hd_x86_reverse_jump(hd_assembler *as, hd_label label) {
  hd_fixup *fixup = &as->fixups.items[as->fixups.count - 1];
  HD_ASSERT(fixup->origin == hd_x86_here(as), "the last instruction is not a jump forward");
  as->code.bytes[fixup->at - 1] ^= 1;
  fixup->label = label;
}

void hd_x86_call(hd_assembler *as, hd_label label) {
  hd_x86_bytes(as, 0xE8, 1);
  relative(as, label);
}

void hd_x86_address(hd_assembler *as, hd_register reg, hd_label label) {
  hd_x86_bytes(as, 0x48 | (reg & 8) >> 1, 1);
  hd_x86_bytes(as, 0x8D | ((reg & 7) << 3 | 5) << 8, 2);
  relative(as, label);
}

static hd_far_target *far_target(hd_assembler *as, const void *address) {
  HD_EACH (target, as->far_targets)
    if (target->address == address) return target;
  HD_PUSH(as->arena, &as->far_targets, (hd_far_target){address, hd_x86_label(as)});
  return &as->far_targets.items[as->far_targets.count - 1];
}

void hd_x86_far(hd_assembler *as, hd_x86 opcode, const void *address) {
  hd_far_target *target = far_target(as, address);
  HD_PUSH(as->arena, &target->uses, hd_x86_here(as));
  hd_x86_bytes(as, 0xFF | (digit_of(opcode) << 3 | 5) << 8, 2);
  relative(as, target->label);
}

void hd_x86_link(hd_assembler *as) {
  hd_x86_align(as, sizeof(uintptr_t));
  HD_EACH (target, as->far_targets) {
    hd_x86_bind(as, target->label);
    hd_x86_bytes(as, (uintptr_t)target->address, sizeof(uintptr_t));
  }
  HD_EACH (fixup, as->fixups) {
    uint32_t offset = hd_x86_offset_of(as, fixup->label);
    HD_ASSERT(offset != UNBOUND, "a label was used and never bound");
    hd_x86_patch(as, fixup->at, (int32_t)(offset - fixup->origin));
  }
}

// As a linker does it: a prefix that means nothing pads the direct form to the same six bytes.
static void make_direct(uint8_t *instruction, const void *address) {
  intptr_t distance = (intptr_t)address - (intptr_t)(instruction + 6);
  if (!hd_fits_32(distance)) return;
  bool is_call = instruction[1] >> 3 == digit_of(HD_X86_CALL);
  instruction[0] = 0x67;
  instruction[1] = is_call ? 0xE8 : 0xE9;
  memcpy(instruction + 2, &(int32_t){(int32_t)distance}, sizeof(int32_t));
}

void hd_x86_install(const hd_assembler *as, char *start) {
  memcpy(start, as->code.bytes, as->code.length);
  HD_EACH (target, as->far_targets)
    HD_EACH (use, target->uses) make_direct((uint8_t *)start + *use, target->address);
}
