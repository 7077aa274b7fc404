// Register allocation, done as the code is emitted. For the compiler's thread; it lives in the
// graph's arena.
//
// A temporary is in a register, in a slot of the frame, or in both. It is stored when a call or a
// lack of registers first forces that, and loaded when it is next used. The frame too is made only
// on the paths that need one, so a path with no call touches no stack. Where paths meet, the first
// to arrive says where everything is, and the others move to agree (edges.h).
#pragma once

#include "lang/native/flow.h"
#include "runtime/frame.h"
#include "runtime/native/abi.h"

#define HD_HEAP_TOP HD_R15
#define HD_MACHINE HD_R14
#define HD_FUEL HD_R13

enum { HD_NO_SLOT = -1 };

typedef struct hd_home {
  hd_register reg;
  int32_t slot;
} hd_home;

// On entry to a block: the homes of its live temporaries, and then of its parameters.
typedef struct hd_entry_state {
  bool has_frame;
  hd_home homes[];
} hd_entry_state;

typedef uint32_t hd_register_set;
typedef HD_VECTOR(hd_slot_run) hd_slot_runs;

// A check of the stack that failed: at `slow`, grow the stack and go back to `retry`.
typedef struct hd_growth {
  hd_label slow, retry;
} hd_growth;

typedef struct hd_allocator {
  hd_assembler *as;
  hd_flow *graph;
  hd_home *homes;      // by temporary; good only for those that are live
  hd_home *last_homes; // the register and the slot that each had last, as hints
  hd_temp occupants[HD_REGISTER_COUNT];
  uint32_t last_used[HD_REGISTER_COUNT], clock;
  hd_register_set pinned;     // in use by the instruction at hand
  uint64_t *taken, *occupied; // sets of slots: those in use, and of them, those with values
  bool has_frame;
  uint32_t slot_count;             // the frame's size, final only at the routine's end
  HD_VECTOR(uint32_t) frame_sizes; // the places in the code that need it
  HD_VECTOR(hd_growth) growths;
} hd_allocator;

static inline hd_place hd_slot_place(int32_t slot) { return hd_at(HD_RSP, slot * 8); }
static inline hd_place hd_machine_place(int32_t offset) { return hd_at(HD_MACHINE, offset); }
static inline hd_register_set hd_register_bit(hd_register reg) { return 1U << reg; }

hd_allocator hd_allocator_new(hd_assembler *as, hd_flow *graph);
void hd_allocator_enter(hd_allocator *allocator, const hd_basic_block *block); // which has a state

// Any of the next five may emit code that changes the flags and the scratch registers.

// Puts a temporary in a register, and pins that.
hd_register hd_allocator_use(hd_allocator *allocator, hd_temp temp);
// May choose the register of an operand that has been released, and prefers `handy`.
hd_register hd_allocator_define(hd_allocator *allocator, hd_temp temp, hd_register handy);
void hd_allocator_vacate(hd_allocator *allocator, hd_register reg); // and pins it
void hd_allocator_store(hd_allocator *allocator, hd_temp temp);     // unless it has a slot
void hd_allocator_make_frame(hd_allocator *allocator);              // unless there is one

void hd_allocator_drop_frame(hd_allocator *allocator);
void hd_allocator_release(hd_allocator *allocator, hd_operands operands); // those at their last use
void hd_allocator_forget_registers(hd_allocator *allocator);              // all have been stored

hd_place hd_allocator_place(const hd_allocator *allocator, hd_temp temp); // its register, if any
// Copies an operand from wherever it is. Uses rax if `to` is in memory.
void hd_allocator_copy(hd_allocator *allocator, hd_place to, hd_operand operand);

// A register of the temporary's class that is not in `busy`, or HD_NO_REGISTER.
hd_register hd_allocator_choose(const hd_allocator *allocator, hd_temp temp, hd_register_set busy,
                                hd_register handy);
int32_t hd_allocator_take_slot(hd_allocator *allocator, hd_temp temp);
hd_register_set hd_allocator_live_registers(const hd_allocator *allocator);
// Appends the slots that hold values, numbered from `first`.
void hd_allocator_live_slots(const hd_allocator *allocator, uint32_t first, hd_slot_runs *runs);
