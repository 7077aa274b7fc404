// An assembler for the few x86-64 instructions that we generate. It owns its buffer; its labels
// live in the arena that it is given. For the compiler's thread.
#pragma once

#include "runtime/arena.h"
#include "runtime/buffer.h"

#include <stdbool.h>

typedef enum hd_register {
  HD_NO_REGISTER = -1,
  HD_RAX,
  HD_RCX,
  HD_RDX,
  HD_RBX,
  HD_RSP,
  HD_RBP,
  HD_RSI,
  HD_RDI,
  HD_R8,
  HD_R9,
  HD_R10,
  HD_R11,
  HD_R12,
  HD_R13,
  HD_R14,
  HD_R15,
  HD_XMM0,
  HD_XMM15 = HD_XMM0 + 15,
  HD_REGISTER_COUNT,
} hd_register;

static inline bool hd_is_float_register(hd_register reg) { return reg >= HD_XMM0; }

// Numbered as the CPU does, so that a condition's opposite differs in the lowest bit.
typedef enum hd_condition {
  HD_IF_BELOW = 2,
  HD_IF_NOT_BELOW,
  HD_IF_EQUAL,
  HD_IF_UNEQUAL,
  HD_IF_NOT_ABOVE,
  HD_IF_ABOVE,
  HD_IF_NEGATIVE,
  HD_IF_NOT_NEGATIVE,
  HD_IF_UNORDERED,
  HD_IF_ORDERED,
  HD_IF_LESS,
  HD_IF_NOT_LESS,
  HD_IF_NOT_GREATER,
  HD_IF_GREATER,
  HD_ALWAYS,
} hd_condition;

static inline hd_condition hd_condition_opposite(hd_condition condition) { return condition ^ 1; }

// An instruction's register-or-memory operand.
typedef struct hd_place {
  bool is_memory;
  hd_register base, index;
  uint8_t scale; // the index is shifted left by this
  int32_t offset;
} hd_place;

static inline hd_place hd_in(hd_register reg) { return (hd_place){false, reg, HD_NO_REGISTER}; }
static inline hd_place hd_at(hd_register base, int32_t offset) {
  return (hd_place){true, base, HD_NO_REGISTER, 0, offset};
}
static inline hd_place hd_at_index(hd_register base, hd_register index, int scale, int32_t offset) {
  return (hd_place){true, base, index, scale, offset};
}

// An opcode is its one or two bytes, whether it is 64 bits wide, a prefix byte, and, for those that
// take no register, the digit that stands in the register's field.
#define HD_X86(bytes, is_wide, prefix, digit)                                                      \
  ((bytes) | (is_wide) << 16 | (digit) << 17 | (prefix) << 20)

typedef enum hd_x86 {
  // register, place
  HD_X86_ADD = HD_X86(0x03, 1, 0, 0),
  HD_X86_OR = HD_X86(0x0B, 1, 0, 1),
  HD_X86_AND = HD_X86(0x23, 1, 0, 4),
  HD_X86_SUB = HD_X86(0x2B, 1, 0, 5),
  HD_X86_XOR = HD_X86(0x33, 1, 0, 6),
  HD_X86_CMP = HD_X86(0x3B, 1, 0, 7),
  HD_X86_CMP32 = HD_X86(0x3B, 0, 0, 7),
  HD_X86_AND32 = HD_X86(0x23, 0, 0, 4),
  HD_X86_LOAD = HD_X86(0x8B, 1, 0, 0),
  HD_X86_LOAD32 = HD_X86(0x8B, 0, 0, 0),
  HD_X86_LOAD16 = HD_X86(0x0FB7, 0, 0, 0),
  HD_X86_LOAD8 = HD_X86(0x0FB6, 0, 0, 0),
  HD_X86_STORE = HD_X86(0x89, 1, 0, 0),
  HD_X86_LEA = HD_X86(0x8D, 1, 0, 0),
  HD_X86_IMUL = HD_X86(0x0FAF, 1, 0, 0),
  HD_X86_IMUL_BY = HD_X86(0x69, 1, 0, 0), // then 32 bits
  HD_X86_CMOV = HD_X86(0x0F40, 1, 0, 0),  // plus the condition
  HD_X86_LOAD_FLOAT = HD_X86(0x0F10, 0, 0xF2, 0),
  HD_X86_STORE_FLOAT = HD_X86(0x0F11, 0, 0xF2, 0),
  HD_X86_MOVE_FLOAT = HD_X86(0x0F28, 0, 0, 0),
  HD_X86_BITS_TO_FLOAT = HD_X86(0x0F6E, 1, 0x66, 0),
  HD_X86_FLOAT_TO_BITS = HD_X86(0x0F7E, 1, 0x66, 0), // the float is the register operand
  HD_X86_ADDSD = HD_X86(0x0F58, 0, 0xF2, 0),
  HD_X86_MULSD = HD_X86(0x0F59, 0, 0xF2, 0),
  HD_X86_SUBSD = HD_X86(0x0F5C, 0, 0xF2, 0),
  HD_X86_DIVSD = HD_X86(0x0F5E, 0, 0xF2, 0),
  HD_X86_SQRTSD = HD_X86(0x0F51, 0, 0xF2, 0),
  HD_X86_CVTSI2SD = HD_X86(0x0F2A, 1, 0xF2, 0),
  HD_X86_UCOMISD = HD_X86(0x0F2E, 0, 0x66, 0),
  HD_X86_XORPS = HD_X86(0x0F57, 0, 0, 0),
  // place alone
  HD_X86_IMUL_WIDE = HD_X86(0xF7, 1, 0, 5),
  HD_X86_IDIV = HD_X86(0xF7, 1, 0, 7),
  HD_X86_SHL = HD_X86(0xD3, 1, 0, 4), // by cl, or by a constant through hd_x86_shift
  HD_X86_SHR = HD_X86(0xD3, 1, 0, 5),
  HD_X86_SAR = HD_X86(0xD3, 1, 0, 7),
  HD_X86_CALL = HD_X86(0xFF, 0, 0, 2),
  HD_X86_JMP = HD_X86(0xFF, 0, 0, 4),
} hd_x86;

enum { HD_X86_RET = 0xC3, HD_X86_UD2 = 0x0B0F, HD_X86_CQO = 0x9948 }; // low byte first

typedef uint32_t hd_label; // never zero

typedef struct hd_fixup {
  uint32_t at, origin; // the 32 bits at `at` receive the label's distance from `origin`
  hd_label label;
} hd_fixup;

typedef struct hd_far_target {
  const void *address;
  hd_label label;           // where the address is stored
  HD_VECTOR(uint32_t) uses; // the instructions that go there
} hd_far_target;

typedef struct hd_assembler {
  hd_arena *arena;
  hd_buffer code;
  HD_VECTOR(uint32_t) labels; // their offsets
  HD_VECTOR(hd_fixup) fixups;
  HD_VECTOR(hd_far_target) far_targets;
} hd_assembler;

static inline bool hd_fits_32(int64_t number) { return number == (int32_t)number; }
static inline uint32_t hd_x86_here(const hd_assembler *as) { return as->code.length; }

void hd_x86_bytes(hd_assembler *as, uint64_t bytes, size_t count); // low byte first
void hd_x86_patch(hd_assembler *as, uint32_t at, int32_t number);
void hd_x86_align(hd_assembler *as, size_t alignment); // with instructions that do nothing

void hd_x86_binary(hd_assembler *as, hd_x86 opcode, hd_register reg, hd_place place);
void hd_x86_unary(hd_assembler *as, hd_x86 opcode, hd_place place);
// For the opcodes from HD_X86_ADD to HD_X86_AND32. The second gives the offset of its 32 bits.
void hd_x86_immediate(hd_assembler *as, hd_x86 opcode, hd_place place, int32_t number);
uint32_t hd_x86_immediate_later(hd_assembler *as, hd_x86 opcode, hd_place place);
void hd_x86_shift(hd_assembler *as, hd_x86 opcode, hd_register reg, int count);
void hd_x86_test_byte(hd_assembler *as, hd_place place, uint8_t mask);
void hd_x86_push(hd_assembler *as, hd_register reg);
void hd_x86_pop(hd_assembler *as, hd_register reg);

// These two keep the flags. They use `scratch` where no one instruction will do.
void hd_x86_move(hd_assembler *as, hd_place to, hd_place from, hd_register scratch);
void hd_x86_constant(hd_assembler *as, hd_place to, uint64_t bits, hd_register scratch);

hd_label hd_x86_label(hd_assembler *as);
void hd_x86_bind(hd_assembler *as, hd_label label);
void hd_x86_bind_at(hd_assembler *as, hd_label label, uint32_t offset);
uint32_t hd_x86_offset_of(const hd_assembler *as, hd_label label);
void hd_x86_jump(hd_assembler *as, hd_condition condition, hd_label label);
// Makes the last instruction, a conditional jump forward, go to `label` on the opposite condition.
void hd_x86_reverse_jump(hd_assembler *as, hd_label label);
void hd_x86_call(hd_assembler *as, hd_label label);
void hd_x86_address(hd_assembler *as, hd_register reg, hd_label label);
// HD_X86_CALL or HD_X86_JMP, to an address outside the code.
void hd_x86_far(hd_assembler *as, hd_x86 opcode, const void *address);
// 32 bits that will hold the label's distance from the offset `origin`.
void hd_x86_distance(hd_assembler *as, hd_label label, uint32_t origin);
// Fills in every use of a label. The code then runs at any address.
void hd_x86_link(hd_assembler *as);
// Copies linked code to where it will run, making each far transfer direct if that is near enough.
void hd_x86_install(const hd_assembler *as, char *start);
