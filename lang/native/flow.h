// One routine as a flow graph of basic blocks: the form between Core and machine code. Each
// temporary is assigned once, and blocks take parameters. A temporary holds either a whole value,
// which the collector may see at any safe point, or an unboxed float. It all lives in one arena, on
// the compiler's thread.
#pragma once

#include "lang/native/routines.h"

typedef uint32_t hd_temp; // zero is none

typedef struct hd_operand {
  hd_temp temp; // or zero, for the constant
  bool is_last; // nothing after this instruction needs the temporary
  hd_value constant;
} hd_operand;
typedef HD_VECTOR(hd_operand) hd_operands;

typedef enum hd_opcode {
  // These have no effect, and are dropped if nothing needs their result.
  HD_OP_ALU,       // `x86` of two words
  HD_OP_MULTIPLY,  // of two Ints
  HD_OP_DIVIDE,    // by one that is not zero
  HD_OP_REMAINDER, // likewise
  HD_OP_SHIFT,     // `x86` of an Int by an Int
  HD_OP_ORDER,     // -1, 0 or 1, of two words
  HD_OP_ORDER_ANY, // what hd_stub_order makes of two values
  HD_OP_CHAR_CODE,
  HD_OP_FLOAT, // `x86` of one or two floats
  HD_OP_FLOAT_NEGATE,
  HD_OP_FLOAT_OF_INT,
  HD_OP_LOAD,  // the word at the operand plus `offset`
  HD_OP_FIELD, // `field`, of a record of any shape
  HD_OP_STRING_LENGTH,
  HD_OP_STRING_BYTE,
  HD_OP_ARRAY_LENGTH,
  HD_OP_ARRAY_ELEMENT,
  HD_OP_CODE,     // the address of `callee`, which is aligned and so passes for an Int
  HD_OP_MACHINE,  // its word at `offset`
  HD_OP_SEARCH,   // what hd_stub_search makes of an offset and a fibre
  HD_OP_ALLOCATE, // `header` and the operands, in room that has been reserved

  HD_OP_STORE, // the second operand, at the first plus `offset`
  // Safe points whose slow path keeps the registers.
  HD_OP_RESERVE, // `bytes` of heap, for the allocations before the next safe point
  HD_OP_POLL,
  // Calls. The first operand is the closure, or zero. A tail call ends its block.
  HD_OP_CALL,       // of `callee`, or if that is NULL, of the closure's code
  HD_OP_STUB,       // `address`, with the operands in registers
  HD_OP_PRIMITIVE,  // `address`
  HD_OP_TRANSITION, // `address`

  // The ends of blocks. A branch goes to its first target if `condition` holds.
  HD_OP_RETURN,
  HD_OP_TRAP,
  HD_OP_JUMP,         // with the target's arguments. A jump back to a loop is a preemption point
  HD_OP_BRANCH,       // compares two words
  HD_OP_BRANCH_FLOAT, // compares two floats; no condition holds of a NaN
  HD_OP_BRANCH_TAG,   // compares a variant's tag, or the id of a record's shape, with `label`
  HD_OP_BRANCH_FLAT,  // if a variant is flat
  HD_OP_BRANCH_INTS,  // if every operand is an Int
} hd_opcode;

static inline bool hd_opcode_is_pure(hd_opcode opcode) { return opcode <= HD_OP_ALLOCATE; }
static inline bool hd_opcode_is_call(hd_opcode opcode) {
  return opcode >= HD_OP_CALL && opcode <= HD_OP_TRANSITION;
}

enum { HD_NO_GUESS = HD_MAX_SHAPES };

typedef struct hd_instruction {
  hd_opcode opcode;
  hd_temp result;
  hd_condition condition;
  bool is_tail; // of a call
  bool is_back; // of a jump
  bool is_dead; // nothing needs the result
  const hd_site *site;
  hd_operands operands;
  union {
    hd_x86 x86;
    int32_t offset;
    hd_symbol label;
    struct {
      hd_symbol label;
      uint32_t guess; // the id of the likeliest shape, or HD_NO_GUESS
    } field;
    hd_header header;
    size_t bytes;
    const hd_routine *callee;
    const void *address;
  };
} hd_instruction;

typedef HD_VECTOR(hd_temp) hd_temps;

typedef struct hd_basic_block {
  hd_temps parameters; // the entry's are the closure and then the arguments
  HD_VECTOR(hd_instruction) instructions;
  struct hd_basic_block *targets[2];
  HD_VECTOR(struct hd_basic_block *) sources;
  bool is_cold; // seldom run, so laid out last
  bool is_loop;

  // From hd_liveness_analyse.
  hd_temps live;  // on entry, without the parameters
  bool has_calls; // of a loop: on its usual way round
  uint32_t mark;

  // For the emitter.
  hd_label label;
  struct hd_entry_state *state;
} hd_basic_block;

typedef struct hd_temp_facts {
  bool is_float;
  bool is_read_as_float;  // it is a value, and something unboxes it
  bool is_given_float;    // it is a parameter, and some jump boxes a float for it
  bool is_unused;         // it is a parameter that nothing needs
  hd_register wanted;     // by the call that last uses it
  hd_temp flows_to;       // the parameter that a jump last gives it to
  hd_basic_block *origin; // where it is assigned
} hd_temp_facts;

typedef struct hd_flow {
  hd_arena *arena;
  HD_VECTOR(hd_basic_block *) blocks; // each comes after all its sources but jumps back
  HD_VECTOR(hd_temp_facts) temps;
  hd_basic_block *current; // the block being written
  const hd_site *site;     // for the instructions being written
  uint32_t reservation;    // one more than the index of the reserve that is open in `current`
  bool searches;           // for each handler, and does not trust the evidence at hand
} hd_flow;

static inline hd_operand hd_constant(hd_value constant) { return (hd_operand){0, false, constant}; }
static inline hd_temp_facts *hd_temp_facts_of(const hd_flow *graph, hd_temp temp) {
  return &graph->temps.items[temp];
}

// From a tagged pointer to one of its object's fields.
static inline int32_t hd_field_offset(size_t index) { return (int32_t)(index * 8 + 7); }

hd_flow *hd_flow_new(hd_arena *arena); // with an entry block, which is current
hd_basic_block *hd_flow_block(hd_flow *graph);
hd_operand hd_flow_parameter(hd_flow *graph, hd_basic_block *block, bool is_float);
void hd_flow_begin(hd_flow *graph, hd_basic_block *block);

// These add to the current block. The first gives the result, if the opcode has one.
hd_operand hd_flow_add(hd_flow *graph, hd_instruction instruction);
hd_operand hd_flow_load(hd_flow *graph, hd_operand base, int32_t offset);
hd_operand hd_flow_allocate(hd_flow *graph, hd_kind kind, uint32_t info, hd_operands fields);
hd_operand hd_flow_box(hd_flow *graph, hd_operand operand);   // a value as it is
hd_operand hd_flow_unbox(hd_flow *graph, hd_operand operand); // a float as it is
// Boxes or unboxes each argument to suit its parameter.
void hd_flow_jump(hd_flow *graph, hd_basic_block *target, hd_operands arguments);
void hd_flow_branch(hd_flow *graph, hd_instruction branch, hd_basic_block *yes, hd_basic_block *no);

hd_operands hd_flow_operands(hd_flow *graph, const hd_operand *items, size_t count);
#define HD_OPERANDS(graph, ...)                                                                    \
  hd_flow_operands(graph, (hd_operand[]){__VA_ARGS__}, HD_COUNT(((hd_operand[]){__VA_ARGS__})))
