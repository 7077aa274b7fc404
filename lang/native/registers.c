#include "lang/native/registers.h"

// The registers that calls want most come last, so that they tend to be free.
static const hd_register word_registers[] = {
    HD_RBX, HD_RBP, HD_R10, HD_R9, HD_R8, HD_RCX, HD_RDX, HD_RSI, HD_RDI, HD_R12,
};
enum { FLOAT_REGISTERS = 15 };

static bool is_float(const hd_allocator *allocator, hd_temp temp) {
  return hd_temp_facts_of(allocator->graph, temp)->is_float;
}

static size_t class_size(bool of_floats) {
  return of_floats ? FLOAT_REGISTERS : HD_COUNT(word_registers);
}

static hd_register class_member(bool of_floats, size_t index) {
  return of_floats ? (hd_register)(HD_XMM0 + index) : word_registers[index];
}

static size_t set_words(uint32_t slots) { return slots / 64 + 1; }
static bool set_has(const uint64_t *set, int32_t slot) { return set[slot / 64] >> slot % 64 & 1; }
static void set_add(uint64_t *set, int32_t slot) { set[slot / 64] |= 1ULL << slot % 64; }
static void set_remove(uint64_t *set, int32_t slot) { set[slot / 64] &= ~(1ULL << slot % 64); }

hd_allocator hd_allocator_new(hd_assembler *as, hd_flow *graph) {
  uint32_t temps = graph->temps.count;
  hd_allocator allocator = {as, graph, HD_NEW_ARRAY(graph->arena, hd_home, temps),
                            HD_NEW_ARRAY(graph->arena, hd_home, temps)};
  for (uint32_t i = 0; i < temps; i++)
    allocator.last_homes[i] = (hd_home){HD_NO_REGISTER, HD_NO_SLOT};
  allocator.taken = HD_NEW_ARRAY(graph->arena, uint64_t, set_words(temps) + 1);
  allocator.occupied = HD_NEW_ARRAY(graph->arena, uint64_t, set_words(temps) + 1);
  return allocator;
}

static void occupy(hd_allocator *allocator, hd_register reg, hd_temp temp) {
  allocator->occupants[reg] = temp;
  allocator->homes[temp].reg = allocator->last_homes[temp].reg = reg;
  allocator->last_used[reg] = ++allocator->clock;
}

static void occupy_slot(hd_allocator *allocator, int32_t slot, hd_temp temp) {
  allocator->homes[temp].slot = slot;
  set_add(allocator->taken, slot);
  if (!is_float(allocator, temp)) set_add(allocator->occupied, slot);
}

static void settle(hd_allocator *allocator, hd_temp temp, hd_home home) {
  allocator->homes[temp] = home;
  if (home.reg != HD_NO_REGISTER) occupy(allocator, home.reg, temp);
  if (home.slot != HD_NO_SLOT) occupy_slot(allocator, home.slot, temp);
}

void hd_allocator_enter(hd_allocator *allocator, const hd_basic_block *block) {
  memset(allocator->occupants, 0, sizeof allocator->occupants);
  memset(allocator->taken, 0, set_words(allocator->slot_count) * sizeof(uint64_t));
  memset(allocator->occupied, 0, set_words(allocator->slot_count) * sizeof(uint64_t));
  allocator->has_frame = block->state->has_frame;
  const hd_home *home = block->state->homes;
  HD_EACH (temp, block->live) settle(allocator, *temp, *home++);
  HD_EACH (temp, block->parameters) settle(allocator, *temp, *home++);
}

// Frames

static void adjust_stack(hd_allocator *allocator, hd_x86 opcode) {
  HD_PUSH(allocator->graph->arena, &allocator->frame_sizes,
          hd_x86_immediate_later(allocator->as, opcode, hd_in(HD_RSP)));
}

void hd_allocator_make_frame(hd_allocator *allocator) {
  if (allocator->has_frame) return;
  allocator->has_frame = true;
  hd_assembler *as = allocator->as;
  hd_growth growth = {hd_x86_label(as), hd_x86_label(as)};
  HD_PUSH(allocator->graph->arena, &allocator->growths, growth);
  hd_x86_bind(as, growth.retry);
  adjust_stack(allocator, HD_X86_SUB);
  hd_x86_binary(as, HD_X86_CMP, HD_RSP, hd_machine_place(HD_ABI_MACHINE_STACK_LIMIT));
  hd_x86_jump(as, HD_IF_LESS, growth.slow);
}

void hd_allocator_drop_frame(hd_allocator *allocator) {
  if (allocator->has_frame) adjust_stack(allocator, HD_X86_ADD);
  allocator->has_frame = false;
}

// The slot that it had on another path, if that is free, so that the two agree where they meet.
int32_t hd_allocator_take_slot(hd_allocator *allocator, hd_temp temp) {
  int32_t slot = allocator->last_homes[temp].slot;
  if (slot == HD_NO_SLOT || set_has(allocator->taken, slot)) {
    int32_t word = 0;
    while (!~allocator->taken[word]) word++;
    slot = word * 64 + __builtin_ctzll(~allocator->taken[word]);
  }
  set_add(allocator->taken, slot);
  if ((uint32_t)slot >= allocator->slot_count) allocator->slot_count = slot + 1;
  return allocator->last_homes[temp].slot = slot;
}

void hd_allocator_store(hd_allocator *allocator, hd_temp temp) {
  hd_home *home = &allocator->homes[temp];
  if (home->slot != HD_NO_SLOT) return;
  hd_allocator_make_frame(allocator);
  occupy_slot(allocator, hd_allocator_take_slot(allocator, temp), temp);
  hd_x86_move(allocator->as, hd_slot_place(home->slot), hd_in(home->reg), HD_NO_REGISTER);
}

// The first slot from `slot` on that is in the set, or with `flip` all ones, that is not.
static uint32_t next_slot(const uint64_t *set, uint32_t slot, uint32_t end, uint64_t flip) {
  for (; slot < end; slot = (slot | 63) + 1) {
    uint64_t rest = (set[slot / 64] ^ flip) >> slot % 64;
    if (rest) return slot + __builtin_ctzll(rest);
  }
  return end;
}

void hd_allocator_live_slots(const hd_allocator *allocator, uint32_t first, hd_slot_runs *runs) {
  uint32_t end = allocator->slot_count;
  for (uint32_t start, stop = 0; (start = next_slot(allocator->occupied, stop, end, 0)) < end;) {
    stop = next_slot(allocator->occupied, start, end, UINT64_MAX);
    HD_PUSH(allocator->graph->arena, runs, (hd_slot_run){first + start, stop - start});
  }
}

// Registers

hd_register_set hd_allocator_live_registers(const hd_allocator *allocator) {
  hd_register_set live = 0;
  for (int reg = 0; reg < HD_REGISTER_COUNT; reg++)
    if (allocator->occupants[reg]) live |= hd_register_bit(reg);
  return live;
}

hd_register hd_allocator_choose(const hd_allocator *allocator, hd_temp temp, hd_register_set busy,
                                hd_register handy) {
  const hd_temp_facts *facts = hd_temp_facts_of(allocator->graph, temp);
  const hd_register hints[] = {allocator->last_homes[facts->flows_to].reg, facts->wanted, handy,
                               allocator->last_homes[temp].reg};
  for (size_t i = 0; i < HD_COUNT(hints); i++)
    if (hints[i] != HD_NO_REGISTER && hd_is_float_register(hints[i]) == facts->is_float &&
        !(busy & hd_register_bit(hints[i])))
      return hints[i];
  for (size_t i = 0; i < class_size(facts->is_float); i++)
    if (!(busy & hd_register_bit(class_member(facts->is_float, i))))
      return class_member(facts->is_float, i);
  return HD_NO_REGISTER;
}

static void evict(hd_allocator *allocator, hd_register reg) {
  hd_temp temp = allocator->occupants[reg];
  hd_allocator_store(allocator, temp);
  allocator->homes[temp].reg = HD_NO_REGISTER;
  allocator->occupants[reg] = 0;
}

// Evicts whatever has gone unused the longest, if it must.
static hd_register obtain(hd_allocator *allocator, hd_temp temp, hd_register_set barred,
                          hd_register handy) {
  hd_register_set busy = hd_allocator_live_registers(allocator) | barred;
  hd_register reg = hd_allocator_choose(allocator, temp, busy, handy);
  if (reg != HD_NO_REGISTER) return reg;
  bool of_floats = is_float(allocator, temp);
  for (size_t i = 0; i < class_size(of_floats); i++) {
    hd_register candidate = class_member(of_floats, i);
    if (allocator->pinned & hd_register_bit(candidate)) continue;
    if (reg == HD_NO_REGISTER || allocator->last_used[candidate] < allocator->last_used[reg])
      reg = candidate;
  }
  evict(allocator, reg);
  return reg;
}

hd_register hd_allocator_use(hd_allocator *allocator, hd_temp temp) {
  hd_home home = allocator->homes[temp];
  if (home.reg == HD_NO_REGISTER) {
    home.reg = obtain(allocator, temp, allocator->pinned, HD_NO_REGISTER);
    hd_x86_move(allocator->as, hd_in(home.reg), hd_slot_place(home.slot), HD_NO_REGISTER);
  }
  occupy(allocator, home.reg, temp);
  allocator->pinned |= hd_register_bit(home.reg);
  return home.reg;
}

hd_register hd_allocator_define(hd_allocator *allocator, hd_temp temp, hd_register handy) {
  hd_register reg = obtain(allocator, temp, 0, handy);
  settle(allocator, temp, (hd_home){reg, HD_NO_SLOT});
  return reg;
}

void hd_allocator_vacate(hd_allocator *allocator, hd_register reg) {
  allocator->pinned |= hd_register_bit(reg);
  hd_temp temp = allocator->occupants[reg];
  if (!temp) return;
  hd_register other = obtain(allocator, temp, allocator->pinned, HD_NO_REGISTER);
  hd_x86_move(allocator->as, hd_in(other), hd_in(reg), HD_NO_REGISTER);
  allocator->occupants[reg] = 0;
  occupy(allocator, other, temp);
}

void hd_allocator_release(hd_allocator *allocator, hd_operands operands) {
  HD_EACH (operand, operands) {
    if (!operand->is_last) continue;
    hd_home *home = &allocator->homes[operand->temp];
    if (home->reg != HD_NO_REGISTER) allocator->occupants[home->reg] = 0;
    if (home->slot != HD_NO_SLOT) {
      set_remove(allocator->taken, home->slot);
      set_remove(allocator->occupied, home->slot);
    }
    *home = (hd_home){HD_NO_REGISTER, HD_NO_SLOT};
  }
}

void hd_allocator_forget_registers(hd_allocator *allocator) {
  for (int reg = 0; reg < HD_REGISTER_COUNT; reg++) {
    allocator->homes[allocator->occupants[reg]].reg = HD_NO_REGISTER;
    allocator->occupants[reg] = 0;
  }
}

hd_place hd_allocator_place(const hd_allocator *allocator, hd_temp temp) {
  hd_home home = allocator->homes[temp];
  HD_ASSERT(home.reg != HD_NO_REGISTER || home.slot != HD_NO_SLOT, "a temporary is nowhere");
  return home.reg != HD_NO_REGISTER ? hd_in(home.reg) : hd_slot_place(home.slot);
}

void hd_allocator_copy(hd_allocator *allocator, hd_place to, hd_operand operand) {
  if (operand.temp)
    hd_x86_move(allocator->as, to, hd_allocator_place(allocator, operand.temp), HD_RAX);
  else
    hd_x86_constant(allocator->as, to, operand.constant, HD_RAX);
}
