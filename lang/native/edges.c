#include "lang/native/edges.h"

#include "lang/native/liveness.h"

// Past this many words, a loop is likely to spill, and makes its frame once, before it starts.
enum { CROWDED_LOOP = 8 };

static const hd_home NOWHERE = {HD_NO_REGISTER, HD_NO_SLOT};

// Moves that happen at once

typedef struct {
  hd_place to, from;
} move;

typedef struct {
  hd_place to;
  hd_value constant;
} fill;

typedef struct {
  hd_allocator *allocator;
  HD_VECTOR(move) moves;
  HD_VECTOR(fill) fills;
} shuffle;

static bool same_place(hd_place left, hd_place right) {
  return left.is_memory == right.is_memory && left.base == right.base &&
         left.offset == right.offset;
}

static void add_move(shuffle *all, hd_place to, hd_operand operand) {
  hd_arena *arena = all->allocator->graph->arena;
  if (!operand.temp) {
    HD_PUSH(arena, &all->fills, (fill){to, operand.constant});
    return;
  }
  hd_place from = hd_allocator_place(all->allocator, operand.temp);
  int32_t slot = all->allocator->homes[operand.temp].slot;
  bool is_there =
      same_place(to, from) || (slot != HD_NO_SLOT && same_place(to, hd_slot_place(slot)));
  if (!is_there) HD_PUSH(arena, &all->moves, (move){to, from});
}

static bool is_read(const shuffle *all, hd_place place) {
  HD_EACH (pending, all->moves)
    if (same_place(pending->from, place)) return true;
  return false;
}

// Emits the moves that overwrite nothing still needed, and says whether there were any.
static bool emit_ready(shuffle *all) {
  uint32_t before = all->moves.count;
  for (uint32_t i = all->moves.count; i--;) {
    move next = all->moves.items[i];
    if (is_read(all, next.to)) continue;
    hd_x86_move(all->allocator->as, next.to, next.from, HD_R11);
    all->moves.items[i] = all->moves.items[--all->moves.count];
  }
  return all->moves.count < before;
}

static void emit_shuffle(shuffle *all) {
  hd_assembler *as = all->allocator->as;
  while (all->moves.count) {
    if (emit_ready(all)) continue;
    // Only cycles are left. With one place saved in rax, its cycle unrolls completely.
    hd_place saved = all->moves.items[0].to;
    hd_x86_move(as, hd_in(HD_RAX), saved, HD_NO_REGISTER);
    HD_EACH (pending, all->moves)
      if (same_place(pending->from, saved)) pending->from = hd_in(HD_RAX);
  }
  HD_EACH (last, all->fills) hd_x86_constant(as, last->to, last->constant, HD_RAX);
}

void hd_edge_call(hd_allocator *allocator, hd_operands operands) {
  shuffle all = {allocator};
  for (uint32_t i = 0; i < operands.count; i++)
    if (i || operands.items[0].temp || operands.items[0].constant)
      add_move(&all, hd_in(hd_operand_register(i)), operands.items[i]);
  emit_shuffle(&all);
}

// States

static hd_home *state_new(const hd_allocator *allocator, hd_basic_block *block) {
  size_t homes = (size_t)block->live.count + block->parameters.count;
  block->state =
      hd_arena_allocate(allocator->graph->arena, sizeof(hd_entry_state) + homes * sizeof(hd_home));
  block->state->has_frame = allocator->has_frame;
  return block->state->homes;
}

static bool is_unused(const hd_allocator *allocator, hd_temp parameter) {
  return hd_temp_facts_of(allocator->graph, parameter)->is_unused;
}

void hd_edge_enter(hd_allocator *allocator) {
  hd_basic_block *entry = allocator->graph->blocks.items[0];
  HD_ASSERT(!entry->live.count, "a temporary is used before it is assigned");
  hd_home *homes = state_new(allocator, entry);
  for (uint32_t i = 0; i < entry->parameters.count; i++) {
    homes[i] = NOWHERE;
    if (!is_unused(allocator, entry->parameters.items[i])) homes[i].reg = hd_operand_register(i);
  }
}

void hd_edge_branch(hd_allocator *allocator, hd_basic_block *target) {
  HD_ASSERT(!target->state && !target->parameters.count, "a branch leads to a meeting of paths");
  hd_home *home = state_new(allocator, target);
  HD_EACH (temp, target->live) *home++ = allocator->homes[*temp];
}

// What a loop only reads is stored before it, if a call inside would otherwise store it every turn.
static void prepare_loop(hd_allocator *allocator, const hd_basic_block *loop) {
  if (loop->has_calls || loop->live.count + loop->parameters.count > CROWDED_LOOP) {
    hd_allocator_make_frame(allocator);
    HD_EACH (temp, loop->live) hd_allocator_store(allocator, *temp);
  }
}

// Live temporaries stay where they are. Parameters take what registers are left, and then slots.
static void choose_state(hd_allocator *allocator, hd_basic_block *target, hd_operands arguments) {
  if (target->is_loop) prepare_loop(allocator, target);
  hd_home *home = state_new(allocator, target);
  hd_register_set busy = 0;
  bool is_crowded = target->live.count + target->parameters.count > CROWDED_LOOP;
  HD_EACH (temp, target->live) {
    *home = allocator->homes[*temp];
    if (target->is_loop && (target->has_calls || is_crowded)) home->reg = HD_NO_REGISTER;
    if (home->reg != HD_NO_REGISTER) busy |= hd_register_bit(home->reg);
    home++;
  }
  for (uint32_t i = 0; i < arguments.count; i++, home++) {
    hd_temp parameter = target->parameters.items[i];
    hd_temp argument = arguments.items[i].temp;
    *home = NOWHERE;
    if (is_unused(allocator, parameter)) continue;
    hd_register handy = argument ? allocator->homes[argument].reg : HD_NO_REGISTER;
    home->reg = allocator->last_homes[parameter].reg =
        hd_allocator_choose(allocator, parameter, busy, handy);
    if (home->reg != HD_NO_REGISTER) {
      busy |= hd_register_bit(home->reg);
    } else {
      home->slot = hd_allocator_take_slot(allocator, parameter);
      target->state->has_frame = true;
    }
  }
}

static void add_moves_to(shuffle *all, hd_home home, hd_operand operand) {
  if (home.reg != HD_NO_REGISTER) add_move(all, hd_in(home.reg), operand);
  if (home.slot != HD_NO_SLOT) add_move(all, hd_slot_place(home.slot), operand);
}

void hd_edge_jump(hd_allocator *allocator, hd_basic_block *target, hd_operands arguments) {
  if (!target->state) choose_state(allocator, target, arguments);
  if (target->state->has_frame) hd_allocator_make_frame(allocator);
  shuffle all = {allocator};
  const hd_home *home = target->state->homes;
  HD_EACH (temp, target->live) add_moves_to(&all, *home++, (hd_operand){*temp});
  HD_EACH (argument, arguments) add_moves_to(&all, *home++, *argument);
  emit_shuffle(&all);
  if (!target->state->has_frame) hd_allocator_drop_frame(allocator);
}
