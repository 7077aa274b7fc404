#include "lang/native/emit.h"

#include "lang/native/compute.h"
#include "lang/native/edges.h"
#include "lang/native/liveness.h"
#include "runtime/native/transitions.h"

// The frame at one return address. Its size is known only at the routine's end.
typedef struct {
  hd_label label;
  const hd_site *site;
  bool has_frame;
  uint32_t saved; // registers pushed below it
  hd_slot_runs runs;
} layout;

// A safe point's way to the runtime and back, which is emitted after the routine's blocks. It
// pushes the live registers, so that to the collector they are slots like any other.
typedef struct {
  hd_label start, back;
  hd_transition *transition;
  size_t bytes;
  hd_register_set saved;
  hd_label layout;
} slow_path;

typedef struct {
  hd_emitter *emitter;
  hd_assembler *as;
  const hd_routine *routine;
  hd_flow *graph;
  hd_allocator allocator;
  bool has_calls;
  const hd_basic_block *next; // in the layout, so a jump to it can be left out
  const hd_basic_block *previous;
  uint32_t branch_end; // the offset just after the last conditional jump between blocks
  HD_VECTOR(layout) layouts;
  HD_VECTOR(slow_path) slow_paths;
} writer;

// Frame layouts

// Words are pushed after floats, so they are the lowest slots.
static hd_label note_layout(writer *out, const hd_site *site, hd_register_set saved) {
  layout frame = {hd_x86_label(out->as), site, out->allocator.has_frame, __builtin_popcount(saved)};
  uint32_t words = __builtin_popcount(saved & (hd_register_bit(HD_XMM0) - 1));
  if (words) HD_PUSH(out->graph->arena, &frame.runs, (hd_slot_run){0, words});
  hd_allocator_live_slots(&out->allocator, frame.saved, &frame.runs);
  HD_PUSH(out->graph->arena, &out->layouts, frame);
  return frame.label;
}

static void emit_marker(hd_assembler *as, hd_label frame) {
  uint32_t return_address = hd_x86_here(as);
  hd_x86_bytes(as, HD_FRAME_MARKER, 1);
  hd_x86_distance(as, frame, return_address);
}

static void place_layout(writer *out, const layout *frame) {
  hd_emitter *emitter = out->emitter;
  uint32_t slots = frame->saved + (frame->has_frame ? out->allocator.slot_count : 0);
  HD_PUSH(out->as->arena, &emitter->placed,
          (hd_placed_layout){frame->label, emitter->layouts.length});
  hd_frame_layout head = {frame->site, slots, frame->runs.count};
  hd_buffer_append(&emitter->layouts, &head, sizeof head);
  hd_buffer_append(&emitter->layouts, frame->runs.items, frame->runs.count * sizeof(hd_slot_run));
}

// Safe points

static hd_label add_slow_path(writer *out, const hd_site *site, hd_transition *transition,
                              size_t bytes, hd_label back) {
  hd_register_set saved = hd_allocator_live_registers(&out->allocator);
  slow_path path = {hd_x86_label(out->as),        back, transition, bytes, saved,
                    note_layout(out, site, saved)};
  HD_PUSH(out->graph->arena, &out->slow_paths, path);
  return path.start;
}

static void check(writer *out, const hd_instruction *instruction, hd_condition failed,
                  hd_transition *transition) {
  hd_label back = hd_x86_label(out->as);
  hd_x86_jump(out->as, failed,
              add_slow_path(out, instruction->site, transition, instruction->bytes, back));
  hd_x86_bind(out->as, back);
}

static void emit_reserve(writer *out, const hd_instruction *instruction) {
  hd_x86_binary(out->as, HD_X86_LEA, HD_RAX, hd_at(HD_HEAP_TOP, (int32_t)instruction->bytes));
  hd_x86_binary(out->as, HD_X86_CMP, HD_RAX, hd_machine_place(HD_ABI_MACHINE_LIMIT));
  check(out, instruction, HD_IF_ABOVE, hd_native_reserve);
}

static void spend_fuel(const writer *out) {
  hd_x86_immediate(out->as, HD_X86_SUB, hd_in(HD_FUEL), 1);
}

// A routine that calls nothing soon returns to one that counts, or loops and counts there.
static void emit_poll(writer *out, const hd_instruction *instruction) {
  if (!out->has_calls) return;
  spend_fuel(out);
  check(out, instruction, HD_IF_LESS, hd_native_preempt);
}

static void grow_stack(const writer *out, uint32_t bytes) {
  hd_x86_constant(out->as, hd_in(HD_RAX), bytes, HD_RAX);
  hd_x86_far(out->as, HD_X86_CALL, hd_stub_grow);
}

// The red zone has room for every word register, but not for many floats besides.
static void ensure_room_to_save(const writer *out, int count) {
  if (count <= HD_MAX_SAVED_REGISTERS) return;
  hd_label enough = hd_x86_label(out->as);
  hd_x86_binary(out->as, HD_X86_LEA, HD_RAX, hd_slot_place(-count));
  hd_x86_binary(out->as, HD_X86_CMP, HD_RAX, hd_machine_place(HD_ABI_MACHINE_STACK_LIMIT));
  hd_x86_jump(out->as, HD_IF_NOT_LESS, enough);
  grow_stack(out, count * sizeof(hd_value));
  hd_x86_bind(out->as, enough);
}

static hd_register as_word(hd_register reg) { return hd_is_float_register(reg) ? HD_RAX : reg; }

static void emit_slow_path(const writer *out, const slow_path *path) {
  hd_assembler *as = out->as;
  hd_x86_bind(as, path->start);
  ensure_room_to_save(out, __builtin_popcount(path->saved));
  for (int reg = HD_REGISTER_COUNT; reg--;) {
    if (!(path->saved & hd_register_bit(reg))) continue;
    hd_x86_move(as, hd_in(as_word(reg)), hd_in(reg), HD_NO_REGISTER);
    hd_x86_push(as, as_word(reg));
  }
  if (path->bytes) {
    hd_x86_binary(as, HD_X86_LOAD, HD_R11, hd_machine_place(HD_ABI_MACHINE_CALL));
    hd_x86_constant(as, hd_at(HD_R11, 0), path->bytes, HD_RAX);
  }
  hd_x86_constant(as, hd_in(HD_RAX), (uintptr_t)path->transition, HD_RAX);
  hd_x86_far(out->as, HD_X86_CALL, hd_stub_transition);
  emit_marker(as, path->layout);
  for (int reg = 0; reg < HD_REGISTER_COUNT; reg++) {
    if (!(path->saved & hd_register_bit(reg))) continue;
    hd_x86_pop(as, as_word(reg));
    hd_x86_move(as, hd_in(reg), hd_in(as_word(reg)), HD_NO_REGISTER);
  }
  hd_x86_jump(as, HD_ALWAYS, path->back);
}

static void emit_growth(const writer *out, hd_growth growth) {
  int32_t bytes = (int32_t)(out->allocator.slot_count * sizeof(hd_value));
  hd_x86_bind(out->as, growth.slow);
  hd_x86_immediate(out->as, HD_X86_ADD, hd_in(HD_RSP), bytes);
  grow_stack(out, bytes);
  hd_x86_jump(out->as, HD_ALWAYS, growth.retry);
}

// Calls

static bool ends_here(const hd_instruction *call, hd_temp temp) {
  HD_EACH (operand, call->operands)
    if (operand->temp == temp && operand->is_last) return true;
  return false;
}

static void store_survivors(hd_allocator *allocator, const hd_instruction *call) {
  hd_allocator_make_frame(allocator);
  for (int reg = 0; reg < HD_REGISTER_COUNT; reg++) {
    hd_temp temp = allocator->occupants[reg];
    if (temp && !ends_here(call, temp)) hd_allocator_store(allocator, temp);
  }
}

// C takes its operands in the hd_call.
static void pass_to_c(writer *out, const hd_instruction *call) {
  hd_x86_binary(out->as, HD_X86_LOAD, HD_R11, hd_machine_place(HD_ABI_MACHINE_CALL));
  const hd_operand *operands = call->operands.items;
  if (operands[0].temp || operands[0].constant)
    hd_allocator_copy(&out->allocator, hd_at(HD_R11, HD_ABI_CALL_CLOSURE), operands[0]);
  for (uint32_t i = 1; i < call->operands.count; i++)
    hd_allocator_copy(&out->allocator, hd_at(HD_R11, (int32_t)(i - 1) * 8), operands[i]);
  hd_x86_constant(out->as, hd_in(HD_RAX), (uintptr_t)call->address, HD_RAX);
}

static void transfer(const writer *out, const hd_instruction *call) {
  hd_x86 how = call->is_tail ? HD_X86_JMP : HD_X86_CALL;
  if (call->opcode == HD_OP_PRIMITIVE)
    hd_x86_far(out->as, how, hd_stub_primitive);
  else if (call->opcode == HD_OP_TRANSITION)
    hd_x86_far(out->as, how, hd_stub_transition);
  else if (call->opcode == HD_OP_STUB)
    hd_x86_far(out->as, how, call->address);
  else if (!call->callee)
    hd_x86_unary(out->as, how, hd_at(HD_R12, HD_ABI_CODE));
  else if (call->is_tail)
    hd_x86_jump(out->as, HD_ALWAYS, call->callee->entry);
  else
    hd_x86_call(out->as, call->callee->entry);
}

static void emit_call(writer *out, const hd_instruction *call) {
  hd_allocator *allocator = &out->allocator;
  if (!call->is_tail) store_survivors(allocator, call);
  if (call->opcode == HD_OP_CALL || call->opcode == HD_OP_STUB)
    hd_edge_call(allocator, call->operands);
  else
    pass_to_c(out, call);
  if (call->is_tail) hd_allocator_drop_frame(allocator);
  transfer(out, call);
  if (call->is_tail) return;

  hd_allocator_release(allocator, call->operands);
  hd_allocator_forget_registers(allocator);
  emit_marker(out->as, note_layout(out, call->site, 0));
  if (call->is_dead) return;
  hd_register result = hd_allocator_define(allocator, call->result, HD_NO_REGISTER);
  hd_x86_move(out->as, hd_in(result), hd_in(HD_RAX), HD_NO_REGISTER);
}

// The ends of blocks

static void go_to(const writer *out, const hd_basic_block *target) {
  if (target != out->next) hd_x86_jump(out->as, HD_ALWAYS, target->label);
}

// Whether the block has had no code so far, and the one way into it is past a branch that would
// then only skip its jump. A test of floats has a second way, for a NaN.
static bool is_only_skipped(const writer *out, const hd_basic_block *block) {
  const hd_basic_block *source = block->sources.count == 1 ? block->sources.items[0] : NULL;
  return source && source == out->previous && out->branch_end == hd_x86_here(out->as) &&
         source->targets[source->targets[0] == block] == out->next &&
         source->instructions.items[source->instructions.count - 1].opcode != HD_OP_BRANCH_FLOAT;
}

static void emit_jump(writer *out, const hd_instruction *jump, const hd_basic_block *block) {
  hd_basic_block *target = block->targets[0];
  hd_edge_jump(&out->allocator, target, jump->operands);
  if (!jump->is_back) {
    if (out->next && target != out->next && is_only_skipped(out, block))
      hd_x86_reverse_jump(out->as, target->label);
    else
      go_to(out, target);
    return;
  }
  hd_allocator_enter(&out->allocator, target);
  spend_fuel(out);
  hd_x86_jump(out->as, HD_IF_NOT_LESS, target->label);
  hd_x86_jump(out->as, HD_ALWAYS,
              add_slow_path(out, jump->site, hd_native_preempt, 0, target->label));
}

static void compare_words(writer *out, const hd_operand *operands) {
  hd_register left = hd_emit_operand(&out->allocator, operands[0], HD_RAX);
  int64_t constant = (int64_t)operands[1].constant;
  if (!operands[1].temp && hd_fits_32(constant))
    hd_x86_immediate(out->as, HD_X86_CMP, hd_in(left), (int32_t)constant);
  else
    hd_x86_binary(out->as, HD_X86_CMP, left,
                  hd_in(hd_emit_operand(&out->allocator, operands[1], HD_R11)));
}

// Sets the flags, and gives the condition that leads to the first target.
static hd_condition emit_test(writer *out, const hd_instruction *branch, hd_label second) {
  _Static_assert(HD_KIND_FLAT_VARIANT & ~HD_KIND_VARIANT, "a bit must tell flat variants apart");
  hd_assembler *as = out->as;
  const hd_operand *operands = branch->operands.items;
  if (branch->opcode == HD_OP_BRANCH) {
    compare_words(out, operands);
    return branch->condition;
  }
  hd_register first = hd_emit_operand(&out->allocator, operands[0], HD_RAX);
  switch (branch->opcode) {
  case HD_OP_BRANCH_FLOAT:
    hd_x86_binary(as, HD_X86_UCOMISD, first, hd_allocator_place(&out->allocator, operands[1].temp));
    if (branch->condition == HD_IF_EQUAL) hd_x86_jump(as, HD_IF_UNORDERED, second);
    return branch->condition;
  case HD_OP_BRANCH_TAG:
    hd_x86_immediate(as, HD_X86_CMP32, hd_at(first, HD_INFO_SHIFT / 8 - 1), (int32_t)branch->label);
    return branch->condition;
  case HD_OP_BRANCH_FLAT:
    hd_x86_test_byte(as, hd_at(first, -1),
                     (HD_KIND_FLAT_VARIANT & ~HD_KIND_VARIANT) << HD_KIND_SHIFT);
    return HD_IF_UNEQUAL;
  case HD_OP_BRANCH_INTS:
    hd_x86_move(as, hd_in(HD_RAX), hd_in(first), HD_NO_REGISTER);
    hd_x86_binary(as, HD_X86_OR, HD_RAX,
                  hd_in(hd_emit_operand(&out->allocator, operands[1], HD_R11)));
    hd_x86_test_byte(as, hd_in(HD_RAX), 1);
    return HD_IF_EQUAL;
  default: HD_UNREACHABLE("not a branch");
  }
}

static void emit_branch(writer *out, const hd_instruction *branch, hd_basic_block *const *targets) {
  HD_EACH (operand, branch->operands)
    if (operand->temp) hd_allocator_use(&out->allocator, operand->temp);
  hd_edge_branch(&out->allocator, targets[0]);
  hd_edge_branch(&out->allocator, targets[1]);
  hd_condition condition = emit_test(out, branch, targets[1]->label);
  bool is_reversed = targets[0] == out->next;
  hd_x86_jump(out->as, is_reversed ? hd_condition_opposite(condition) : condition,
              targets[is_reversed]->label);
  out->branch_end = hd_x86_here(out->as);
  go_to(out, targets[!is_reversed]);
}

static void emit_return(writer *out, hd_operand result) {
  hd_allocator_copy(&out->allocator, hd_in(HD_RAX), result);
  hd_allocator_drop_frame(&out->allocator);
  if (out->routine->returns_by_jump) {
    hd_x86_pop(out->as, HD_R11);
    hd_x86_unary(out->as, HD_X86_JMP, hd_in(HD_R11));
  } else {
    hd_x86_bytes(out->as, HD_X86_RET, 1);
  }
}

static void emit_instruction(writer *out, const hd_basic_block *block,
                             const hd_instruction *instruction) {
  hd_opcode opcode = instruction->opcode;
  out->allocator.pinned = 0;
  if (hd_opcode_is_pure(opcode) && instruction->is_dead) return;
  if (opcode <= HD_OP_STORE)
    hd_emit_computation(&out->allocator, instruction);
  else if (opcode == HD_OP_RESERVE)
    emit_reserve(out, instruction);
  else if (opcode == HD_OP_POLL)
    emit_poll(out, instruction);
  else if (hd_opcode_is_call(opcode))
    emit_call(out, instruction);
  else if (opcode == HD_OP_TRAP)
    hd_x86_bytes(out->as, HD_X86_UD2, 2);
  else if (opcode == HD_OP_JUMP)
    emit_jump(out, instruction, block);
  else if (opcode == HD_OP_RETURN)
    emit_return(out, instruction->operands.items[0]);
  else
    emit_branch(out, instruction, block->targets);
}

// Routines

// Warm blocks first, and each group in the graph's order, so that some source of a block is always
// emitted before it.
static void emit_blocks(writer *out) {
  HD_VECTOR(hd_basic_block *) order = {0};
  for (int is_cold = 0; is_cold < 2; is_cold++)
    HD_EACH (block, out->graph->blocks)
      if ((*block)->is_cold == is_cold) HD_PUSH(out->graph->arena, &order, *block);
  HD_EACH (block, order) {
    (*block)->label = hd_x86_label(out->as);
    HD_EACH (instruction, (*block)->instructions)
      out->has_calls |= hd_opcode_is_call(instruction->opcode);
  }

  hd_edge_enter(&out->allocator);
  for (uint32_t i = 0; i < order.count; i++) {
    const hd_basic_block *block = order.items[i];
    out->previous = i ? order.items[i - 1] : NULL;
    out->next = i + 1 < order.count ? order.items[i + 1] : NULL;
    if (block->is_loop && !block->is_cold) hd_x86_align(out->as, 16);
    hd_x86_bind(out->as, block->label);
    hd_allocator_enter(&out->allocator, block);
    HD_EACH (instruction, block->instructions) emit_instruction(out, block, instruction);
  }
}

void hd_emit_routine(hd_emitter *emitter, hd_routine *routine, hd_flow *graph) {
  hd_liveness_analyse(graph);
  writer out = {emitter, &emitter->as, routine, graph, hd_allocator_new(&emitter->as, graph)};
  hd_x86_align(out.as, 16);
  hd_x86_bind(out.as, routine->entry);
  emit_blocks(&out);
  HD_EACH (path, out.slow_paths) emit_slow_path(&out, path);
  HD_EACH (growth, out.allocator.growths) emit_growth(&out, *growth);
  routine->end = hd_x86_here(out.as);

  HD_EACH (at, out.allocator.frame_sizes)
    hd_x86_patch(out.as, *at, (int32_t)(out.allocator.slot_count * sizeof(hd_value)));
  HD_EACH (frame, out.layouts) place_layout(&out, frame);
}

void hd_emitter_finish(hd_emitter *emitter) {
  hd_assembler *as = &emitter->as;
  hd_x86_align(as, 64);
  HD_EACH (placed, emitter->placed)
    hd_x86_bind_at(as, placed->label, hd_x86_here(as) + placed->offset);
  hd_buffer_append(&as->code, emitter->layouts.bytes, emitter->layouts.length);
  hd_buffer_free(&emitter->layouts);
  hd_x86_link(as);
}
