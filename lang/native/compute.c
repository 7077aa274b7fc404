// An Int is held as twice its value, so addition, subtraction and the bitwise operations need no
// adjustment, and wrap at 63 bits by themselves.
#include "lang/native/compute.h"

#include "runtime/external.h"
#include "runtime/native/stubs.h"
#include "runtime/shape.h"

enum { HEADER = -1, INFO = HEADER + HD_INFO_SHIFT / 8 }; // from a tagged pointer

// An instruction whose operands are in registers, and whose result has been given one. That may be
// an operand's, so it is written last.
typedef struct {
  hd_assembler *as;
  const hd_instruction *instruction;
  hd_register to;
  hd_register from[2]; // HD_NO_REGISTER for a constant
  int64_t constants[2];
} operation;

hd_register hd_emit_operand(hd_allocator *allocator, hd_operand operand, hd_register scratch) {
  if (operand.temp) return allocator->homes[operand.temp].reg;
  hd_allocator_copy(allocator, hd_in(scratch), operand);
  return scratch;
}

static operation prepare(hd_allocator *allocator, const hd_instruction *instruction) {
  operation op = {allocator->as, instruction, HD_NO_REGISTER, {HD_NO_REGISTER, HD_NO_REGISTER}};
  for (uint32_t i = 0; i < instruction->operands.count; i++) {
    hd_operand operand = instruction->operands.items[i];
    if (operand.temp) op.from[i] = hd_allocator_use(allocator, operand.temp);
    op.constants[i] = (int64_t)operand.constant;
  }
  hd_allocator_release(allocator, instruction->operands);
  if (instruction->result) op.to = hd_allocator_define(allocator, instruction->result, op.from[0]);
  return op;
}

static bool is_constant(const operation *op, int index) {
  return op->from[index] == HD_NO_REGISTER;
}
static bool is_short(const operation *op, int index) {
  return is_constant(op, index) && hd_fits_32(op->constants[index]);
}

static void move(const operation *op, hd_register to, hd_register from) {
  hd_x86_move(op->as, hd_in(to), hd_in(from), HD_NO_REGISTER);
}

static void fetch_into(const operation *op, int index, hd_register to) {
  if (is_constant(op, index))
    hd_x86_constant(op->as, hd_in(to), op->constants[index], to);
  else
    move(op, to, op->from[index]);
}

// A constant first operand goes in rax, and a constant second one in r11.
static hd_register fetch(const operation *op, int index) {
  if (!is_constant(op, index)) return op->from[index];
  hd_register scratch = index ? HD_R11 : HD_RAX;
  fetch_into(op, index, scratch);
  return scratch;
}

static void swap_operands(operation *op) {
  *op = (operation){op->as,
                    op->instruction,
                    op->to,
                    {op->from[1], op->from[0]},
                    {op->constants[1], op->constants[0]}};
}

static void binary(const operation *op, hd_x86 opcode, hd_register to, hd_register from) {
  hd_x86_binary(op->as, opcode, to, hd_in(from));
}

// `to = left op right`, with an instruction that overwrites its first operand.
static void three_address(const operation *op, hd_x86 opcode, hd_register left, hd_register right,
                          hd_register scratch) {
  hd_register work = op->to == right && left != right ? scratch : op->to;
  move(op, work, left);
  binary(op, opcode, work, right);
  move(op, op->to, work);
}

// Ints

static void alu(operation *op) {
  hd_x86 opcode = op->instruction->x86;
  if (opcode == HD_X86_SUB && is_constant(op, 1)) {
    opcode = HD_X86_ADD;
    op->constants[1] = (int64_t)(0 - (uint64_t)op->constants[1]);
  }
  if (opcode != HD_X86_SUB && (is_constant(op, 0) || op->to == op->from[1])) swap_operands(op);
  hd_register left = fetch(op, 0);
  if (opcode == HD_X86_ADD && left != op->to) {
    hd_place sum = is_short(op, 1) ? hd_at(left, (int32_t)op->constants[1])
                                   : hd_at_index(left, fetch(op, 1), 0, 0);
    hd_x86_binary(op->as, HD_X86_LEA, op->to, sum);
  } else if (is_short(op, 1)) {
    move(op, op->to, left);
    hd_x86_immediate(op->as, opcode, hd_in(op->to), (int32_t)op->constants[1]);
  } else {
    three_address(op, opcode, left, fetch(op, 1), HD_RAX);
  }
}

static void multiply_by(const operation *op, hd_register to, hd_register from, int64_t factor) {
  if (factor > 0 && (factor & (factor - 1)) == 0) {
    move(op, to, from);
    hd_x86_shift(op->as, HD_X86_SHL, to, __builtin_ctzll(factor));
  } else if (hd_fits_32(factor)) {
    binary(op, HD_X86_IMUL_BY, to, from);
    hd_x86_bytes(op->as, factor, 4);
  } else {
    hd_x86_constant(op->as, hd_in(HD_R11), factor, HD_R11);
    move(op, to, from);
    binary(op, HD_X86_IMUL, to, HD_R11);
  }
}

static void multiply(operation *op) {
  if (is_constant(op, 0)) swap_operands(op);
  if (is_constant(op, 1)) {
    multiply_by(op, op->to, fetch(op, 0), hd_int_of(op->constants[1]));
    return;
  }
  move(op, HD_RAX, op->from[1]);
  hd_x86_shift(op->as, HD_X86_SAR, HD_RAX, 1);
  three_address(op, HD_X86_IMUL, op->from[0], HD_RAX, HD_NO_REGISTER);
}

// A shift rounds down, so a negative dividend is first raised by one less than the divisor.
static void divide_by_shift(const operation *op, hd_register dividend, int bits) {
  move(op, HD_RDX, dividend);
  hd_x86_shift(op->as, HD_X86_SAR, HD_RDX, 63);
  hd_x86_shift(op->as, HD_X86_SHR, HD_RDX, 64 - bits);
  binary(op, HD_X86_ADD, HD_RDX, dividend);
  hd_x86_shift(op->as, HD_X86_SAR, HD_RDX, bits);
}

// Leaves the quotient in rdx, by a multiplication (Granlund and Montgomery). `divisor` is above
// one.
static void divide_by(const operation *op, hd_register dividend, int64_t divisor) {
  int bits = 64 - __builtin_clzll(divisor - 1);
  if ((divisor & (divisor - 1)) == 0) {
    divide_by_shift(op, dividend, bits);
    return;
  }
  uint64_t reciprocal = (uint64_t)(((__uint128_t)1 << (63 + bits)) / (uint64_t)divisor) + 1;
  hd_x86_constant(op->as, hd_in(HD_RAX), reciprocal, HD_RAX);
  hd_x86_unary(op->as, HD_X86_IMUL_WIDE, hd_in(dividend));
  binary(op, HD_X86_ADD, HD_RDX, dividend);
  hd_x86_shift(op->as, HD_X86_SAR, HD_RDX, bits - 1);
  move(op, HD_RAX, dividend);
  hd_x86_shift(op->as, HD_X86_SAR, HD_RAX, 63);
  binary(op, HD_X86_SUB, HD_RDX, HD_RAX);
}

// The doubling of both operands cancels in the quotient, and stays in the remainder. The divisor is
// never the word -1, so the instruction cannot overflow.
static void divide(const operation *op, bool wants_remainder) {
  hd_register quotient = HD_RAX;
  if (!is_constant(op, 0) && is_constant(op, 1) && op->constants[1] > 0) {
    divide_by(op, op->from[0], op->constants[1]);
    quotient = HD_RDX;
    if (wants_remainder) {
      multiply_by(op, HD_RAX, HD_RDX, op->constants[1]);
      three_address(op, HD_X86_SUB, op->from[0], HD_RAX, HD_NO_REGISTER);
    }
  } else {
    fetch_into(op, 0, HD_RAX);
    hd_x86_bytes(op->as, HD_X86_CQO, 2);
    hd_x86_unary(op->as, HD_X86_IDIV, hd_in(fetch(op, 1)));
    if (wants_remainder) move(op, op->to, HD_RDX);
  }
  if (!wants_remainder)
    hd_x86_binary(op->as, HD_X86_LEA, op->to, hd_at_index(quotient, quotient, 0, 0));
}

static void shift(const operation *op) {
  hd_x86 opcode = op->instruction->x86;
  hd_register work = is_constant(op, 1) ? op->to : HD_RAX;
  fetch_into(op, 0, work);
  if (is_constant(op, 1)) {
    hd_x86_shift(op->as, opcode, work, (int)hd_int_of(op->constants[1]) & 63);
  } else {
    move(op, HD_RCX, op->from[1]);
    hd_x86_shift(op->as, HD_X86_SAR, HD_RCX, 1);
    hd_x86_unary(op->as, opcode, hd_in(work));
  }
  if (opcode == HD_X86_SAR) hd_x86_immediate(op->as, HD_X86_AND, hd_in(work), -2);
  move(op, op->to, work);
}

static void select_if(const operation *op, hd_condition condition, hd_value value) {
  hd_x86_constant(op->as, hd_in(HD_RAX), value, HD_RAX);
  binary(op, HD_X86_CMOV + condition, op->to, HD_RAX);
}

static void order(const operation *op) {
  hd_register left = fetch(op, 0);
  binary(op, HD_X86_CMP, left, fetch(op, 1));
  hd_x86_constant(op->as, hd_in(op->to), hd_int(0), HD_RAX);
  select_if(op, HD_IF_LESS, hd_int(-1));
  select_if(op, HD_IF_GREATER, hd_int(1));
}

// One that works on the scratch registers, and keeps the others.
static void call_helper(const operation *op, const char *stub) {
  fetch_into(op, 0, HD_RAX);
  fetch_into(op, 1, HD_R11);
  hd_x86_far(op->as, HD_X86_CALL, stub);
  move(op, op->to, HD_RAX);
}

// Floats

static void float_arithmetic(const operation *op) {
  hd_x86 opcode = op->instruction->x86;
  hd_register right = op->instruction->operands.count > 1 ? op->from[1] : op->from[0];
  three_address(op, opcode, op->from[0], right, HD_XMM15);
}

static void float_negate(const operation *op) {
  hd_x86_constant(op->as, hd_in(HD_XMM15), 1ULL << 63, HD_RAX);
  three_address(op, HD_X86_XORPS, op->from[0], HD_XMM15, HD_NO_REGISTER);
}

static void float_of_int(const operation *op) {
  fetch_into(op, 0, HD_RAX);
  hd_x86_shift(op->as, HD_X86_SAR, HD_RAX, 1);
  binary(op, HD_X86_XORPS, op->to, op->to); // so that it does not wait for the register's old value
  binary(op, HD_X86_CVTSI2SD, op->to, HD_RAX);
}

// Data

static void load(const operation *op, hd_register to, hd_register base, size_t offset) {
  hd_x86_move(op->as, hd_in(to), hd_at(base, (int32_t)offset), HD_NO_REGISTER);
}

// As hd_shape_index, into r11.
static void look_up_field(const operation *op) {
  hd_assembler *as = op->as;
  hd_x86_binary(as, HD_X86_LOAD32, HD_R11, hd_at(fetch(op, 0), INFO));
  hd_x86_constant(as, hd_in(HD_RAX), hd_pointer(hd_shapes), HD_RAX);
  hd_x86_binary(as, HD_X86_LOAD, HD_RAX, hd_at_index(HD_RAX, HD_R11, 3, 0));
  hd_x86_binary(as, HD_X86_LOAD32, HD_R11, hd_at(HD_RAX, offsetof(hd_shape, mask)));
  hd_x86_immediate(as, HD_X86_AND32, hd_in(HD_R11), (int32_t)op->instruction->field.label);
  hd_x86_binary(as, HD_X86_LOAD16, HD_R11,
                hd_at_index(HD_RAX, HD_R11, 1, offsetof(hd_shape, index)));
}

// With the right guess, the load waits for nothing but the record's address.
static void field(const operation *op) {
  hd_assembler *as = op->as;
  uint32_t guess = op->instruction->field.guess;
  hd_label found = hd_x86_label(as);
  if (guess != HD_NO_GUESS) {
    uint32_t index = hd_shape_index(hd_shapes[guess], op->instruction->field.label);
    hd_x86_constant(as, hd_in(HD_R11), index, HD_R11);
    hd_x86_immediate(as, HD_X86_CMP32, hd_at(fetch(op, 0), INFO), (int32_t)guess);
    hd_x86_jump(as, HD_IF_EQUAL, found);
  }
  look_up_field(op);
  hd_x86_bind(as, found);
  hd_x86_binary(as, HD_X86_LOAD, op->to, hd_at_index(fetch(op, 0), HD_R11, 3, hd_field_offset(0)));
}

// Jumps to the label that it gives if the string is short, and otherwise loads its blob into r11.
static hd_label skip_if_short(const operation *op, hd_register string) {
  _Static_assert((HD_KIND_STRING ^ HD_KIND_LONG_STRING) == 1 && HD_KIND_STRING & 1,
                 "one bit must tell the kinds of string apart");
  hd_label label = hd_x86_label(op->as);
  hd_x86_test_byte(op->as, hd_at(string, HEADER), 1 << HD_KIND_SHIFT);
  hd_x86_jump(op->as, HD_IF_UNEQUAL, label);
  load(op, HD_R11, string, hd_field_offset(0));
  return label;
}

static void string_length(const operation *op) {
  hd_register string = fetch(op, 0);
  load(op, HD_R11, string, hd_field_offset(0));
  hd_label done = skip_if_short(op, string);
  load(op, HD_R11, HD_R11, offsetof(hd_blob, length));
  binary(op, HD_X86_ADD, HD_R11, HD_R11);
  hd_x86_bind(op->as, done);
  move(op, op->to, HD_R11);
}

static void string_byte(const operation *op) {
  hd_register string = fetch(op, 0);
  hd_x86_binary(op->as, HD_X86_LEA, HD_R11, hd_at(string, hd_field_offset(1)));
  hd_label done = skip_if_short(op, string);
  hd_x86_immediate(op->as, HD_X86_ADD, hd_in(HD_R11), offsetof(hd_blob, bytes));
  hd_x86_bind(op->as, done);
  fetch_into(op, 1, HD_RAX);
  hd_x86_shift(op->as, HD_X86_SAR, HD_RAX, 1);
  hd_x86_binary(op->as, HD_X86_LOAD8, op->to, hd_at_index(HD_R11, HD_RAX, 0, 0));
  hd_x86_shift(op->as, HD_X86_SHL, op->to, 8);
  hd_x86_immediate(op->as, HD_X86_OR, hd_in(op->to), HD_CHAR_TAG);
}

static void array_length(const operation *op) {
  hd_x86_binary(op->as, HD_X86_LOAD, op->to, hd_at(fetch(op, 0), HEADER));
  hd_x86_shift(op->as, HD_X86_SHR, op->to, HD_SIZE_SHIFT - 1);
  hd_x86_immediate(op->as, HD_X86_AND, hd_in(op->to), -2);
}

static void array_element(const operation *op) {
  hd_register array = fetch(op, 0);
  hd_x86_binary(op->as, HD_X86_LOAD, op->to,
                hd_at_index(array, fetch(op, 1), 2, hd_field_offset(0)));
}

static void allocate(hd_allocator *allocator, const hd_instruction *instruction) {
  hd_assembler *as = allocator->as;
  hd_x86_constant(as, hd_at(HD_HEAP_TOP, 0), instruction->header, HD_RAX);
  int32_t bytes = sizeof(hd_header);
  HD_EACH (operand, instruction->operands) {
    hd_allocator_copy(allocator, hd_at(HD_HEAP_TOP, bytes), *operand);
    bytes += sizeof(hd_value);
  }
  hd_allocator_release(allocator, instruction->operands);
  hd_register to = hd_allocator_define(allocator, instruction->result, HD_NO_REGISTER);
  hd_x86_binary(as, HD_X86_LEA, to, hd_at(HD_HEAP_TOP, 1));
  hd_x86_immediate(as, HD_X86_ADD, hd_in(HD_HEAP_TOP), bytes);
}

static void emit_operation(operation *op) {
  const hd_instruction *instruction = op->instruction;
  switch (instruction->opcode) {
  case HD_OP_ALU: alu(op); break;
  case HD_OP_MULTIPLY: multiply(op); break;
  case HD_OP_DIVIDE: divide(op, false); break;
  case HD_OP_REMAINDER: divide(op, true); break;
  case HD_OP_SHIFT: shift(op); break;
  case HD_OP_ORDER: order(op); break;
  case HD_OP_ORDER_ANY: call_helper(op, hd_stub_order); break;
  case HD_OP_SEARCH: call_helper(op, hd_stub_search); break;
  case HD_OP_CHAR_CODE:
    fetch_into(op, 0, op->to);
    hd_x86_shift(op->as, HD_X86_SHR, op->to, 7);
    break;
  case HD_OP_FLOAT: float_arithmetic(op); break;
  case HD_OP_FLOAT_NEGATE: float_negate(op); break;
  case HD_OP_FLOAT_OF_INT: float_of_int(op); break;
  case HD_OP_LOAD: load(op, op->to, fetch(op, 0), instruction->offset); break;
  case HD_OP_FIELD: field(op); break;
  case HD_OP_STRING_LENGTH: string_length(op); break;
  case HD_OP_STRING_BYTE: string_byte(op); break;
  case HD_OP_ARRAY_LENGTH: array_length(op); break;
  case HD_OP_ARRAY_ELEMENT: array_element(op); break;
  case HD_OP_CODE: hd_x86_address(op->as, op->to, instruction->callee->entry); break;
  case HD_OP_MACHINE: load(op, op->to, HD_MACHINE, instruction->offset); break;
  case HD_OP_STORE:
    hd_x86_binary(op->as, HD_X86_STORE, fetch(op, 1), hd_at(op->from[0], instruction->offset));
    break;
  default: HD_UNREACHABLE("not a computation");
  }
}

void hd_emit_computation(hd_allocator *allocator, const hd_instruction *instruction) {
  hd_opcode opcode = instruction->opcode;
  if (opcode == HD_OP_ALLOCATE) {
    allocate(allocator, instruction);
    return;
  }
  if (opcode == HD_OP_DIVIDE || opcode == HD_OP_REMAINDER) hd_allocator_vacate(allocator, HD_RDX);
  if (opcode == HD_OP_SHIFT && instruction->operands.items[1].temp)
    hd_allocator_vacate(allocator, HD_RCX);
  operation op = prepare(allocator, instruction);
  emit_operation(&op);
}
