#include "lang/native/liveness.h"

#include "runtime/native/abi.h"

typedef HD_VECTOR(hd_basic_block *) block_list;

hd_register hd_operand_register(uint32_t index) {
  static const hd_register registers[1 + HD_MAX_ARGUMENTS] = {
      HD_R12, HD_RDI, HD_RSI, HD_RDX, HD_RCX, HD_R8, HD_R9, HD_R10, HD_RBX, HD_RBP,
  };
  HD_ASSERT(index < HD_COUNT(registers), "a call has too many arguments");
  return registers[index];
}

static const hd_instruction *ending_of(const hd_basic_block *block) {
  return &block->instructions.items[block->instructions.count - 1];
}

// A block is cold if only cold blocks lead to it.
static void spread_cold(hd_flow *graph) {
  graph->blocks.items[0]->is_cold = false;
  for (uint32_t i = 1; i < graph->blocks.count; i++) {
    hd_basic_block *block = graph->blocks.items[i];
    bool is_reached = false;
    HD_EACH (source, block->sources)
      is_reached |= !(*source)->is_cold && !ending_of(*source)->is_back;
    block->is_cold |= !is_reached;
  }
}

// A temporary is live on every path from its assignment to a use. So this goes up from each use,
// and its work is in proportion to what it finds.
static void find_live(hd_flow *graph) {
  block_list *users = HD_NEW_ARRAY(graph->arena, block_list, graph->temps.count);
  HD_EACH (block, graph->blocks)
    HD_EACH (instruction, (*block)->instructions)
      HD_EACH (operand, instruction->operands)
        if (operand->temp && hd_temp_facts_of(graph, operand->temp)->origin != *block)
          HD_PUSH(graph->arena, &users[operand->temp], *block);

  block_list pending = {0};
  for (hd_temp temp = 1; temp < graph->temps.count; temp++) {
    HD_EACH (user, users[temp]) HD_PUSH(graph->arena, &pending, *user);
    while (pending.count) {
      hd_basic_block *block = pending.items[--pending.count];
      if (block->mark == temp || block == hd_temp_facts_of(graph, temp)->origin) continue;
      block->mark = temp;
      HD_PUSH(graph->arena, &block->live, temp);
      HD_EACH (source, block->sources) HD_PUSH(graph->arena, &pending, *source);
    }
  }
}

static void note_wish(hd_flow *graph, const hd_basic_block *block,
                      const hd_instruction *instruction, uint32_t index) {
  hd_temp_facts *facts = hd_temp_facts_of(graph, instruction->operands.items[index].temp);
  if (instruction->opcode == HD_OP_CALL || instruction->opcode == HD_OP_STUB)
    facts->wanted = hd_operand_register(index);
  if (instruction->opcode != HD_OP_JUMP) return;
  HD_ASSERT(block->targets[0], "a jump has no target");
  facts->flows_to = block->targets[0]->parameters.items[index];
}

// `needed` holds the block for each temporary that is live at the point that the walk has reached.
static void find_last_uses(hd_flow *graph, hd_basic_block *block, const hd_basic_block **needed) {
  for (int i = 0; i < 2 && block->targets[i]; i++)
    HD_EACH (temp, block->targets[i]->live) needed[*temp] = block;
  for (uint32_t i = block->instructions.count; i--;) {
    hd_instruction *instruction = &block->instructions.items[i];
    instruction->is_dead = instruction->result && needed[instruction->result] != block;
    if (instruction->is_dead && hd_opcode_is_pure(instruction->opcode)) continue;
    for (uint32_t j = 0; j < instruction->operands.count; j++) {
      hd_operand *operand = &instruction->operands.items[j];
      operand->is_last = operand->temp && needed[operand->temp] != block;
      if (operand->is_last) note_wish(graph, block, instruction, j);
    }
    HD_EACH (operand, instruction->operands) needed[operand->temp] = block;
  }

  uint32_t kept = 0;
  HD_EACH (temp, block->live)
    if (needed[*temp] == block) block->live.items[kept++] = *temp;
  if (!block->is_loop) block->live.count = kept;
  HD_EACH (parameter, block->parameters)
    hd_temp_facts_of(graph, *parameter)->is_unused = needed[*parameter] != block;
}

static bool has_call(const hd_basic_block *block) {
  HD_EACH (instruction, block->instructions)
    if (hd_opcode_is_call(instruction->opcode)) return true;
  return false;
}

// Searches the warm blocks between a loop's head and its jumps back.
static bool loop_has_calls(hd_flow *graph, hd_basic_block *head, uint32_t mark) {
  block_list pending = {0};
  HD_EACH (source, head->sources)
    if (ending_of(*source)->is_back) HD_PUSH(graph->arena, &pending, *source);
  while (pending.count) {
    hd_basic_block *block = pending.items[--pending.count];
    if (block->mark == mark || block->is_cold) continue;
    block->mark = mark;
    if (has_call(block)) return true;
    if (block != head)
      HD_EACH (source, block->sources) HD_PUSH(graph->arena, &pending, *source);
  }
  return false;
}

void hd_liveness_analyse(hd_flow *graph) {
  spread_cold(graph);
  find_live(graph);
  const hd_basic_block **needed =
      HD_NEW_ARRAY(graph->arena, const hd_basic_block *, graph->temps.count);
  for (uint32_t i = graph->blocks.count; i--;) {
    hd_basic_block *block = graph->blocks.items[i];
    find_last_uses(graph, block, needed);
    if (block->is_loop) block->has_calls = loop_has_calls(graph, block, graph->temps.count + i);
  }
}
