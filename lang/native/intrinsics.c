#include "lang/native/intrinsics.h"

#include "lang/native/steps.h"
#include "runtime/native/evidence.h"
#include "runtime/native/transitions.h"

hd_fork hd_fork_begin(hd_flow *graph, hd_instruction branch, bool is_usually_taken) {
  hd_basic_block *usual = hd_flow_block(graph);
  hd_fork fork = {hd_flow_block(graph), hd_flow_block(graph)};
  fork.rare->is_cold = true;
  hd_flow_parameter(graph, fork.meeting, false);
  hd_flow_branch(graph, branch, is_usually_taken ? usual : fork.rare,
                 is_usually_taken ? fork.rare : usual);
  hd_flow_begin(graph, usual);
  return fork;
}

hd_operand hd_fork_next(hd_flow *graph, hd_fork *fork, hd_operand result) {
  hd_flow_jump(graph, fork->meeting, HD_OPERANDS(graph, result));
  hd_flow_begin(graph, fork->rare ? fork->rare : fork->meeting);
  fork->rare = NULL;
  return (hd_operand){fork->meeting->parameters.items[0]};
}

static hd_operands boxed(hd_flow *graph, hd_operands operands) {
  hd_operands values = hd_flow_operands(graph, operands.items, operands.count);
  HD_EACH (value, values) *value = hd_flow_box(graph, *value);
  return values;
}

static hd_operands unboxed(hd_flow *graph, hd_operands operands) {
  HD_EACH (operand, operands) *operand = hd_flow_unbox(graph, *operand);
  return operands;
}

static hd_operands with_no_closure(hd_flow *graph, hd_operands operands) {
  hd_operands all = HD_OPERANDS(graph, hd_constant(0));
  HD_EACH (operand, operands) HD_PUSH(graph->arena, &all, hd_flow_box(graph, *operand));
  return all;
}

hd_operand hd_select_c_call(hd_flow *graph, hd_primitive_function *function, hd_operands operands) {
  return hd_flow_add(graph, (hd_instruction){HD_OP_PRIMITIVE, .address = (const void *)function,
                                             .operands = with_no_closure(graph, operands)});
}

static hd_operand transition(hd_flow *graph, hd_transition *function, hd_operands operands,
                             bool is_tail) {
  return hd_flow_add(graph, (hd_instruction){HD_OP_TRANSITION, .is_tail = is_tail,
                                             .operands = boxed(graph, operands),
                                             .address = (const void *)function});
}

static hd_operand stub(hd_flow *graph, const char *address, hd_operands operands, bool is_tail) {
  return hd_flow_add(graph,
                     (hd_instruction){HD_OP_STUB, .is_tail = is_tail,
                                      .operands = boxed(graph, operands), .address = address});
}

static hd_operand plain(hd_flow *graph, hd_opcode opcode, hd_operands operands) {
  return hd_flow_add(graph, (hd_instruction){opcode, .operands = operands});
}

static hd_operand machine(hd_flow *graph, hd_opcode opcode, hd_x86 x86, hd_operands operands) {
  return hd_flow_add(graph, (hd_instruction){opcode, .operands = operands, .x86 = x86});
}

static hd_instruction word_test(hd_flow *graph, hd_condition condition, hd_operand left,
                                hd_operand right) {
  return (hd_instruction){HD_OP_BRANCH, .condition = condition,
                          .operands = HD_OPERANDS(graph, left, right)};
}

// Comparisons

// In the order that each family of comparisons has.
enum { EQUAL, UNEQUAL, LESS, LESS_EQUAL, GREATER, GREATER_EQUAL, RELATIONS };
static const hd_condition word_conditions[RELATIONS] = {
    HD_IF_EQUAL, HD_IF_UNEQUAL, HD_IF_LESS, HD_IF_NOT_GREATER, HD_IF_GREATER, HD_IF_NOT_LESS,
};

static void compare_floats(hd_flow *graph, int relation, hd_operands operands, hd_basic_block *yes,
                           hd_basic_block *no) {
  static const hd_condition conditions[RELATIONS] = {
      HD_IF_EQUAL, HD_IF_EQUAL, HD_IF_ABOVE, HD_IF_NOT_BELOW, HD_IF_ABOVE, HD_IF_NOT_BELOW,
  };
  // The CPU calls a NaN "below" everything, so only the tests for "above" come out right.
  if (relation == LESS || relation == LESS_EQUAL)
    operands = HD_OPERANDS(graph, operands.items[1], operands.items[0]);
  hd_instruction branch = {HD_OP_BRANCH_FLOAT, .condition = conditions[relation],
                           .operands = unboxed(graph, operands)};
  hd_flow_branch(graph, branch, relation == UNEQUAL ? no : yes, relation == UNEQUAL ? yes : no);
}

// A constant that is no object shows that both sides are words, or for equality, that one is.
static bool are_words(int relation, hd_operands operands) {
  HD_EACH (operand, operands)
    if (!operand->temp && !hd_is_object(operand->constant))
      return relation <= UNEQUAL || operand->constant != HD_NIL;
  return false;
}

static void branch_by_jumps(hd_flow *graph, hd_instruction branch, hd_basic_block *yes,
                            hd_basic_block *no) {
  hd_basic_block *edges[] = {hd_flow_block(graph), hd_flow_block(graph)};
  hd_flow_branch(graph, branch, edges[0], edges[1]);
  hd_flow_begin(graph, edges[1]);
  hd_flow_jump(graph, no, (hd_operands){0});
  hd_flow_begin(graph, edges[0]);
  hd_flow_jump(graph, yes, (hd_operands){0});
}

static hd_instruction both_ints(hd_flow *graph, hd_operands operands) {
  return (hd_instruction){HD_OP_BRANCH_INTS, .operands = boxed(graph, operands)};
}

// Such as two Chars, which compare as words too.
static hd_instruction both_immediates(hd_flow *graph, hd_operand left, hd_operand right) {
  hd_operand tag = hd_constant(HD_UNIT);
  hd_operand both = machine(graph, HD_OP_ALU, HD_X86_AND, HD_OPERANDS(graph, left, right));
  both = machine(graph, HD_OP_ALU, HD_X86_AND, HD_OPERANDS(graph, both, tag));
  return word_test(graph, HD_IF_EQUAL, both, tag);
}

static bool has_object(hd_operands operands) {
  HD_EACH (operand, operands)
    if (!operand->temp && hd_is_object(operand->constant)) return true;
  return false;
}

// Of what hd_stub_order gave. For equality alone, it is enough to know that two tags differ.
static hd_instruction is_decided(hd_flow *graph, hd_operand order, bool is_equality) {
  return is_equality ? word_test(graph, HD_IF_UNEQUAL, order, hd_constant(HD_UNIT))
                     : both_ints(graph, HD_OPERANDS(graph, order, order));
}

// Branches by `test` if the guard holds, and otherwise goes on in a cold block.
static void branch_if(hd_flow *graph, hd_instruction guard, hd_instruction test,
                      hd_basic_block *yes, hd_basic_block *no) {
  hd_fork fork = hd_fork_begin(graph, guard, true);
  branch_by_jumps(graph, test, yes, no);
  hd_flow_begin(graph, fork.rare);
}

static void compare_any(hd_flow *graph, const hd_primitive *primitive, hd_operands operands,
                        hd_basic_block *yes, hd_basic_block *no) {
  hd_operand left = operands.items[0];
  hd_operand right = operands.items[1];
  int relation = (int)(primitive->intrinsic - HD_ANY_EQUAL);
  hd_condition condition = word_conditions[relation];
  if (!has_object(operands)) {
    branch_if(graph, both_ints(graph, operands), word_test(graph, condition, left, right), yes, no);
    branch_if(graph, both_immediates(graph, left, right), word_test(graph, condition, left, right),
              yes, no);
  }
  hd_operand order = plain(graph, HD_OP_ORDER_ANY, boxed(graph, operands));
  branch_if(graph, is_decided(graph, order, relation <= UNEQUAL),
            word_test(graph, condition, order, hd_constant(hd_int(0))), yes, no);
  hd_operand answer = hd_select_c_call(graph, primitive->function, operands);
  branch_by_jumps(graph, word_test(graph, HD_IF_EQUAL, answer, hd_constant(HD_TRUE)), yes, no);
}

void hd_select_comparison(hd_flow *graph, const hd_primitive *primitive, hd_operands operands,
                          hd_basic_block *yes, hd_basic_block *no) {
  int relation = (int)(primitive->intrinsic - HD_ANY_EQUAL) % RELATIONS;
  hd_operand left = operands.items[0];
  hd_operand right = operands.items[1];
  if (primitive->intrinsic >= HD_FLOAT_EQUAL)
    compare_floats(graph, relation, operands, yes, no);
  else if (primitive->intrinsic >= HD_WORD_EQUAL || are_words(relation, operands))
    hd_flow_branch(graph, word_test(graph, word_conditions[relation], left, right), yes, no);
  else
    compare_any(graph, primitive, boxed(graph, operands), yes, no);
}

// Arithmetic and data

// In line if the guard holds, and otherwise by the primitive's C function.
static hd_operand guarded(hd_flow *graph, hd_instruction guard, hd_opcode opcode,
                          const hd_primitive *primitive, hd_operands operands) {
  hd_fork fork = hd_fork_begin(graph, guard, true);
  hd_fork_next(graph, &fork, plain(graph, opcode, boxed(graph, operands)));
  return hd_fork_next(graph, &fork, hd_select_c_call(graph, primitive->function, operands));
}

static hd_operand divide(hd_flow *graph, hd_opcode opcode, const hd_primitive *primitive,
                         hd_operands operands) {
  hd_operand divisor = operands.items[1];
  if (!divisor.temp && divisor.constant) return plain(graph, opcode, operands);
  hd_instruction is_safe = word_test(graph, HD_IF_UNEQUAL, divisor, hd_constant(hd_int(0)));
  return guarded(graph, is_safe, opcode, primitive, operands);
}

static hd_operand order(hd_flow *graph, const hd_primitive *primitive, hd_operands operands) {
  hd_operands values = boxed(graph, operands);
  hd_fork ints = hd_fork_begin(graph, both_ints(graph, values), true);
  hd_fork_next(graph, &ints, plain(graph, HD_OP_ORDER, boxed(graph, values)));
  hd_operand quick = plain(graph, HD_OP_ORDER_ANY, boxed(graph, values));
  hd_fork others = hd_fork_begin(graph, is_decided(graph, quick, false), true);
  hd_flow_jump(graph, ints.meeting, HD_OPERANDS(graph, quick));
  hd_flow_begin(graph, others.rare);
  return hd_fork_next(graph, &ints, hd_select_c_call(graph, primitive->function, values));
}

static hd_operand char_of_code(hd_flow *graph, const hd_primitive *primitive,
                               hd_operands operands) {
  hd_operand code = operands.items[0];
  hd_fork fork = hd_fork_begin(
      graph, word_test(graph, HD_IF_NOT_ABOVE, code, hd_constant(hd_int(UINT8_MAX))), true);
  hd_operand shifted =
      machine(graph, HD_OP_SHIFT, HD_X86_SHL, HD_OPERANDS(graph, code, hd_constant(hd_int(7))));
  hd_fork_next(
      graph, &fork,
      machine(graph, HD_OP_ALU, HD_X86_OR, HD_OPERANDS(graph, shifted, hd_constant(HD_CHAR_TAG))));
  return hd_fork_next(graph, &fork, hd_select_c_call(graph, primitive->function, operands));
}

static hd_operand select_intrinsic(hd_flow *graph, const hd_primitive *primitive,
                                   hd_operands operands) {
  const hd_operand *at = operands.items;
  switch (primitive->intrinsic) {
  case HD_INT_ADD: return machine(graph, HD_OP_ALU, HD_X86_ADD, operands);
  case HD_INT_SUBTRACT: return machine(graph, HD_OP_ALU, HD_X86_SUB, operands);
  case HD_INT_AND: return machine(graph, HD_OP_ALU, HD_X86_AND, operands);
  case HD_INT_OR: return machine(graph, HD_OP_ALU, HD_X86_OR, operands);
  case HD_INT_XOR: return machine(graph, HD_OP_ALU, HD_X86_XOR, operands);
  case HD_INT_NEGATE:
    return machine(graph, HD_OP_ALU, HD_X86_SUB, HD_OPERANDS(graph, hd_constant(0), at[0]));
  case HD_INT_MULTIPLY: return plain(graph, HD_OP_MULTIPLY, operands);
  case HD_INT_DIVIDE: return divide(graph, HD_OP_DIVIDE, primitive, operands);
  case HD_INT_MODULO: return divide(graph, HD_OP_REMAINDER, primitive, operands);
  case HD_INT_SHIFT_LEFT: return machine(graph, HD_OP_SHIFT, HD_X86_SHL, operands);
  case HD_INT_SHIFT_RIGHT: return machine(graph, HD_OP_SHIFT, HD_X86_SAR, operands);
  case HD_FLOAT_ADD: return machine(graph, HD_OP_FLOAT, HD_X86_ADDSD, unboxed(graph, operands));
  case HD_FLOAT_SUBTRACT:
    return machine(graph, HD_OP_FLOAT, HD_X86_SUBSD, unboxed(graph, operands));
  case HD_FLOAT_MULTIPLY:
    return machine(graph, HD_OP_FLOAT, HD_X86_MULSD, unboxed(graph, operands));
  case HD_FLOAT_DIVIDE: return machine(graph, HD_OP_FLOAT, HD_X86_DIVSD, unboxed(graph, operands));
  case HD_FLOAT_SQRT: return machine(graph, HD_OP_FLOAT, HD_X86_SQRTSD, unboxed(graph, operands));
  case HD_FLOAT_NEGATE: return plain(graph, HD_OP_FLOAT_NEGATE, unboxed(graph, operands));
  case HD_FLOAT_OF_INT: return plain(graph, HD_OP_FLOAT_OF_INT, operands);
  case HD_ANY_COMPARE: return order(graph, primitive, operands);
  case HD_CHAR_CODE: return plain(graph, HD_OP_CHAR_CODE, operands);
  case HD_CHAR_OF_CODE: return char_of_code(graph, primitive, operands);
  case HD_LIST_CONS: return hd_flow_allocate(graph, HD_KIND_CONS, 0, boxed(graph, operands));
  case HD_SEAL:
    if (at[0].temp) return hd_select_c_call(graph, primitive->function, operands);
    return hd_flow_allocate(graph, HD_KIND_SEALED, hd_int_of(at[0].constant),
                            boxed(graph, HD_OPERANDS(graph, at[1])));
  case HD_UNSEAL:
  case HD_LIST_HEAD: return hd_flow_load(graph, at[0], hd_field_offset(0));
  case HD_LIST_TAIL: return hd_flow_load(graph, at[0], hd_field_offset(1));
  case HD_STRING_LENGTH: return plain(graph, HD_OP_STRING_LENGTH, operands);
  case HD_STRING_BYTE: return plain(graph, HD_OP_STRING_BYTE, operands);
  case HD_ARRAY_LENGTH: return plain(graph, HD_OP_ARRAY_LENGTH, operands);
  case HD_ARRAY_ELEMENT: return plain(graph, HD_OP_ARRAY_ELEMENT, operands);
  case HD_FAILURE:
  case HD_MATCH_FAILURE: graph->current->is_cold = true; break;
  default: break;
  }
  return hd_select_c_call(graph, primitive->function, operands);
}

// Handlers, failure and clean-up

static hd_operand of_machine(hd_flow *graph, int32_t offset) {
  return hd_flow_add(graph, (hd_instruction){HD_OP_MACHINE, .offset = offset});
}

static hd_operand of_entry(hd_flow *graph, hd_operand evidence, uint32_t offset, size_t member) {
  size_t entry = offsetof(hd_evidence, entries) + offset * sizeof(hd_evidence_entry);
  return hd_flow_load(graph, evidence, (int32_t)(entry + member));
}

static hd_operand search_from(hd_flow *graph, hd_operand fibre, uint32_t offset) {
  return plain(graph, HD_OP_SEARCH, HD_OPERANDS(graph, hd_constant(hd_int(offset)), fibre));
}

// The operation must have a handler.
static hd_operand evidence_for(hd_flow *graph, uint32_t offset) {
  return graph->searches ? search_from(graph, of_machine(graph, HD_ABI_MACHINE_FIBRE), offset)
                         : of_machine(graph, HD_ABI_MACHINE_EVIDENCE);
}

static hd_operand handler_fibre(hd_flow *graph, hd_operand evidence, uint32_t offset) {
  return of_entry(graph, evidence, offset, offsetof(hd_evidence_entry, fibre));
}

// `operands` has room for the clause and the fibre before the arguments, which are boxed.
static hd_operand call_clause(hd_flow *graph, hd_operand evidence, uint32_t offset,
                              hd_operands operands, bool is_tail) {
  hd_operand fibre = handler_fibre(graph, evidence, offset);
  hd_operand field = of_entry(graph, evidence, offset, offsetof(hd_evidence_entry, field));
  hd_operand handler = hd_flow_load(graph, fibre, HD_ABI_FIBRE_SUBJECT);
  operands.items[0] = plain(graph, HD_OP_ARRAY_ELEMENT, HD_OPERANDS(graph, handler, field));
  operands.items[1] = fibre;
  return hd_flow_add(graph, (hd_instruction){HD_OP_CALL, .is_tail = is_tail, .operands = operands});
}

hd_operand hd_select_do(hd_flow *graph, uint32_t offset, hd_operands arguments, bool is_tail) {
  hd_operands operands = with_no_closure(graph, with_no_closure(graph, arguments));
  return call_clause(graph, evidence_for(graph, offset), offset, operands, is_tail);
}

static hd_operand forward(hd_flow *graph, hd_operands operands, bool is_tail) {
  hd_operands values = boxed(graph, operands);
  hd_operand context = hd_flow_load(graph, operands.items[1], HD_ABI_FIBRE_PARENT);
  uint32_t offset = hd_int_of(operands.items[0].constant);
  hd_operand evidence = graph->searches ? search_from(graph, context, offset)
                                        : hd_flow_load(graph, context, HD_ABI_FIBRE_EVIDENCE);
  return call_clause(graph, evidence, offset, values, is_tail);
}

void hd_select_is_handled(hd_flow *graph, uint32_t offset, hd_basic_block *yes,
                          hd_basic_block *no) {
  hd_operand fibre = offset < HD_SCHEDULER_OPERATIONS
                         ? handler_fibre(graph, of_machine(graph, HD_ABI_MACHINE_EVIDENCE), offset)
                         : hd_select_c_call(graph, hd_native_find,
                                            HD_OPERANDS(graph, hd_constant(hd_int(offset))));
  hd_flow_branch(graph, word_test(graph, HD_IF_UNEQUAL, fibre, hd_constant(0)), yes, no);
}

static int32_t parameter_offset(hd_operand index) {
  return (int32_t)(offsetof(hd_fibre, extra[0].parameters) + hd_int_of(index.constant) * 8);
}

hd_operand hd_select_primitive(hd_flow *graph, const hd_primitive *primitive, hd_operands operands,
                               bool is_tail) {
  const hd_operand *at = operands.items;
  switch (hd_step_of(primitive)) {
  case HD_NATIVE_HANDLER:
    return hd_flow_allocate(graph, HD_KIND_INTERNAL, 0, boxed(graph, operands));
  case HD_NATIVE_HANDLE: return stub(graph, hd_stub_handle, operands, is_tail);
  case HD_NATIVE_EVIDENCE: {
    uint32_t offset = hd_int_of(at[0].constant);
    return handler_fibre(graph, evidence_for(graph, offset), offset);
  }
  case HD_NATIVE_SHARED:
    return hd_flow_load(graph, hd_flow_load(graph, at[0], HD_ABI_FIBRE_SUBJECT),
                        hd_field_offset(hd_int_of(at[1].constant)));
  case HD_NATIVE_PARAMETER: return hd_flow_load(graph, at[0], parameter_offset(at[1]));
  case HD_NATIVE_SET_PARAMETER:
    return hd_flow_add(
        graph, (hd_instruction){HD_OP_STORE, .offset = parameter_offset(at[1]),
                                .operands = boxed(graph, HD_OPERANDS(graph, at[0], at[2]))});
  case HD_NATIVE_UNDER: return stub(graph, hd_stub_under, operands, true);
  case HD_NATIVE_TARGET:
    return hd_flow_load(graph, of_machine(graph, HD_ABI_MACHINE_FIBRE), HD_ABI_FIBRE_TARGET);
  case HD_NATIVE_FORWARD: return forward(graph, operands, is_tail);
  case HD_NATIVE_AFTER: return transition(graph, hd_native_after, operands, false);
  case HD_NATIVE_CAPTURE: return stub(graph, hd_stub_capture, operands, true);
  case HD_NATIVE_ABORT: return stub(graph, hd_stub_abort, operands, true);
  case HD_NATIVE_DROP: return stub(graph, hd_stub_drop, operands, true);
  case HD_NATIVE_POLL: return plain(graph, HD_OP_POLL, operands);
  case HD_NATIVE_STEP_COUNT: break;
  }
  return select_intrinsic(graph, primitive, operands);
}

static hd_operand delimit(hd_flow *graph, hd_fibre_kind kind, hd_operands operands, bool is_tail) {
  hd_operand subject = operands.count > 1 ? operands.items[1] : hd_constant(HD_UNIT);
  return transition(graph, hd_native_delimit,
                    HD_OPERANDS(graph, operands.items[0], hd_constant(hd_int(kind)), subject),
                    is_tail);
}

hd_operand hd_select_control(hd_flow *graph, hd_intrinsic form, hd_operands operands,
                             bool is_tail) {
  switch (form) {
  case HD_CONTROL_ATTEMPT: return delimit(graph, HD_FIBRE_ATTEMPT, operands, is_tail);
  case HD_CONTROL_FINALLY: return delimit(graph, HD_FIBRE_FINALLY, operands, is_tail);
  case HD_CONTROL_ON_ABANDON: return delimit(graph, HD_FIBRE_ON_ABANDON, operands, is_tail);
  case HD_CONTROL_SHIELD: return delimit(graph, HD_FIBRE_SHIELD, operands, is_tail);
  case HD_CONTROL_RAISE:
    return transition(graph, hd_native_raise, with_no_closure(graph, operands), is_tail);
  case HD_CONTROL_DISCARD:
    return transition(graph, hd_native_discard, with_no_closure(graph, operands), is_tail);
  default: HD_UNREACHABLE("not a control form");
  }
}
