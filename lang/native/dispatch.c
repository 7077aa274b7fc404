#include "lang/native/dispatch.h"

enum { MOST_IN_A_ROW = 3 };

typedef struct {
  hd_flow *graph;
  hd_opcode opcode;
  hd_operand subject;
  hd_basic_block *otherwise;
  bool shares_otherwise; // several branches lead to it, so each needs a block of its own to jump
                         // from
} search;

static void branch(const search *in, hd_condition condition, int64_t key, hd_basic_block *yes,
                   hd_basic_block *no) {
  hd_instruction test = {in->opcode, .condition = condition};
  if (in->opcode == HD_OP_BRANCH_TAG) {
    test.operands = HD_OPERANDS(in->graph, in->subject);
    test.label = key;
  } else {
    test.operands = HD_OPERANDS(in->graph, in->subject, hd_constant(key));
  }
  hd_flow_branch(in->graph, test, yes, no);
}

static void try_each(const search *in, const hd_choice *choices, size_t count) {
  hd_basic_block *last = in->otherwise ? in->otherwise : choices[--count].block;
  for (size_t i = 0; i < count; i++) {
    bool is_direct = i + 1 == count && !in->shares_otherwise;
    hd_basic_block *next = is_direct ? last : hd_flow_block(in->graph);
    branch(in, HD_IF_EQUAL, choices[i].key, choices[i].block, next);
    if (is_direct) return;
    hd_flow_begin(in->graph, next);
  }
  hd_flow_jump(in->graph, last, (hd_operands){0});
}

static void halve(const search *in, const hd_choice *choices, size_t count) {
  if (count <= MOST_IN_A_ROW) {
    try_each(in, choices, count);
    return;
  }
  hd_basic_block *low = hd_flow_block(in->graph);
  hd_basic_block *high = hd_flow_block(in->graph);
  branch(in, HD_IF_LESS, choices[count / 2].key, low, high);
  hd_flow_begin(in->graph, low);
  halve(in, choices, count / 2);
  hd_flow_begin(in->graph, high);
  halve(in, choices + count / 2, count - count / 2);
}

static int by_key(const void *left, const void *right) {
  int64_t a = ((const hd_choice *)left)->key;
  int64_t b = ((const hd_choice *)right)->key;
  return (a > b) - (a < b);
}

void hd_select_dispatch(hd_flow *graph, hd_opcode opcode, hd_operand subject, hd_choices choices,
                        hd_basic_block *otherwise) {
  if (!choices.count && !otherwise) {
    hd_flow_add(graph, (hd_instruction){HD_OP_TRAP});
    return;
  }
  bool is_long = choices.count > MOST_IN_A_ROW;
  hd_choice *sorted = hd_arena_copy(graph->arena, choices.items, choices.count * sizeof *sorted);
  if (is_long) qsort(sorted, choices.count, sizeof *sorted, by_key);
  halve(&(search){graph, opcode, subject, otherwise, is_long && otherwise}, sorted, choices.count);
}
