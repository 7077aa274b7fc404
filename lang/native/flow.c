#include "lang/native/flow.h"

static hd_temp temp_new(hd_flow *graph, hd_basic_block *origin, bool is_float) {
  HD_PUSH(graph->arena, &graph->temps,
          (hd_temp_facts){is_float, .wanted = HD_NO_REGISTER, .origin = origin});
  return graph->temps.count - 1;
}

hd_flow *hd_flow_new(hd_arena *arena) {
  hd_flow *graph = HD_NEW(arena, hd_flow);
  graph->arena = arena;
  temp_new(graph, NULL, false); // the facts of a constant
  hd_flow_begin(graph, hd_flow_block(graph));
  return graph;
}

hd_basic_block *hd_flow_block(hd_flow *graph) { return HD_NEW(graph->arena, hd_basic_block); }

hd_operand hd_flow_parameter(hd_flow *graph, hd_basic_block *block, bool is_float) {
  hd_temp temp = temp_new(graph, block, is_float);
  HD_PUSH(graph->arena, &block->parameters, temp);
  return (hd_operand){temp};
}

void hd_flow_begin(hd_flow *graph, hd_basic_block *block) {
  HD_PUSH(graph->arena, &graph->blocks, block);
  graph->current = block;
  graph->reservation = 0;
}

hd_operands hd_flow_operands(hd_flow *graph, const hd_operand *items, size_t count) {
  return (hd_operands){hd_arena_copy(graph->arena, items, count * sizeof *items), count, count};
}

static hd_operand append(hd_flow *graph, hd_instruction instruction) {
  instruction.site = graph->site;
  HD_PUSH(graph->arena, &graph->current->instructions, instruction);
  return instruction.result ? (hd_operand){instruction.result} : hd_constant(HD_UNIT);
}

hd_operand hd_flow_add(hd_flow *graph, hd_instruction instruction) {
  hd_opcode opcode = instruction.opcode;
  bool is_call = hd_opcode_is_call(opcode);
  if (hd_opcode_is_pure(opcode) || (is_call && !instruction.is_tail)) {
    bool is_float = opcode >= HD_OP_FLOAT && opcode <= HD_OP_FLOAT_OF_INT;
    instruction.result = temp_new(graph, graph->current, is_float);
  }
  if (is_call || opcode == HD_OP_POLL) graph->reservation = 0;
  return append(graph, instruction);
}

static hd_operand load(hd_flow *graph, hd_operand base, int32_t offset, bool is_float) {
  return append(graph, (hd_instruction){HD_OP_LOAD, temp_new(graph, graph->current, is_float),
                                        .operands = HD_OPERANDS(graph, base), .offset = offset});
}

hd_operand hd_flow_load(hd_flow *graph, hd_operand base, int32_t offset) {
  return load(graph, base, offset, false);
}

// Allocations with no safe point between them share one check of the heap.
hd_operand hd_flow_allocate(hd_flow *graph, hd_kind kind, uint32_t info, hd_operands fields) {
  if (!graph->reservation) {
    append(graph, (hd_instruction){HD_OP_RESERVE});
    graph->reservation = graph->current->instructions.count;
  }
  graph->current->instructions.items[graph->reservation - 1].bytes += (fields.count + 1UL) * 8;
  return hd_flow_add(graph, (hd_instruction){HD_OP_ALLOCATE, .operands = fields,
                                             .header = HD_HEADER(kind, fields.count, info)});
}

hd_operand hd_flow_box(hd_flow *graph, hd_operand operand) {
  if (!hd_temp_facts_of(graph, operand.temp)->is_float) return operand;
  return hd_flow_allocate(graph, HD_KIND_FLOAT, 0, HD_OPERANDS(graph, operand));
}

hd_operand hd_flow_unbox(hd_flow *graph, hd_operand operand) {
  hd_temp_facts *facts = hd_temp_facts_of(graph, operand.temp);
  if (facts->is_float) return operand;
  facts->is_read_as_float = true;
  return load(graph, operand, hd_field_offset(0), true);
}

static void link(hd_flow *graph, int index, hd_basic_block *target) {
  graph->current->targets[index] = target;
  HD_PUSH(graph->arena, &target->sources, graph->current);
}

void hd_flow_jump(hd_flow *graph, hd_basic_block *target, hd_operands arguments) {
  for (uint32_t i = 0; i < arguments.count; i++) {
    hd_operand *argument = &arguments.items[i];
    hd_temp_facts *parameter = hd_temp_facts_of(graph, target->parameters.items[i]);
    parameter->is_given_float |= hd_temp_facts_of(graph, argument->temp)->is_float;
    *argument = (parameter->is_float ? hd_flow_unbox : hd_flow_box)(graph, *argument);
  }
  // A loop that has an instruction has been begun, so this jump is inside it.
  bool is_back = target->is_loop && (target == graph->current || target->instructions.count);
  append(graph, (hd_instruction){HD_OP_JUMP, .is_back = is_back, .operands = arguments});
  link(graph, 0, target);
}

void hd_flow_branch(hd_flow *graph, hd_instruction branch, hd_basic_block *yes,
                    hd_basic_block *no) {
  append(graph, branch);
  link(graph, 0, yes);
  link(graph, 1, no);
}
