#include "lang/native/records.h"

#include "lang/native/intrinsics.h"
#include "runtime/native/transitions.h"

hd_operand hd_select_project(hd_flow *graph, const hd_term *term, hd_operand record,
                             const hd_shape *guess) {
  const hd_shape *shape = term->project.shape;
  hd_symbol label = term->project.label;
  if (shape) return hd_flow_load(graph, record, hd_field_offset(hd_shape_index(shape, label)));
  return hd_flow_add(graph, (hd_instruction){HD_OP_FIELD, .operands = HD_OPERANDS(graph, record),
                                             .field = {label, guess ? guess->id : HD_NO_GUESS}});
}

// A few fields at a time, as a call has room for.
static hd_operand reshape_any(hd_flow *graph, const hd_term *term, hd_operand record,
                              hd_operands fields) {
  enum { MOST = HD_MAX_ARGUMENTS - 3 };
  const hd_shape *erased = term->reshape.erased;
  const hd_shape *set = term->reshape.set;
  uint32_t done = 0;
  do {
    uint32_t count = set->count - done < MOST ? set->count - done : MOST;
    const hd_shape *part = count == set->count ? set : hd_shape_intern(set->labels + done, count);
    hd_operands operands =
        HD_OPERANDS(graph, record, hd_constant(hd_pointer(erased)), hd_constant(hd_pointer(part)));
    for (uint32_t i = 0; i < count; i++) HD_PUSH(graph->arena, &operands, fields.items[done++]);
    record = hd_select_c_call(graph, hd_native_reshape, operands);
    erased = hd_shape_tuple(0);
  } while (done < set->count);
  return record;
}

static hd_operand reshape_known(hd_flow *graph, const hd_reshaping *plan, hd_operand record,
                                hd_operands fields) {
  if (!plan->result->count) return hd_constant(HD_UNIT);
  hd_operands all = {0};
  for (uint32_t i = 0; i < plan->result->count; i++) {
    uint32_t source = plan->sources[i];
    HD_PUSH(graph->arena, &all,
            source < plan->from->count ? hd_flow_load(graph, record, hd_field_offset(source))
                                       : fields.items[source - plan->from->count]);
  }
  return hd_flow_allocate(graph, HD_KIND_RECORD, plan->result->id, all);
}

// Goes on in a new block if the test holds, and otherwise jumps to `missed`.
static void require(hd_flow *graph, hd_instruction test, hd_basic_block *missed) {
  hd_basic_block *held = hd_flow_block(graph), *failed = hd_flow_block(graph);
  failed->is_cold = true;
  hd_flow_branch(graph, test, held, failed);
  hd_flow_begin(graph, failed);
  hd_flow_jump(graph, missed, (hd_operands){0});
  hd_flow_begin(graph, held);
}

hd_operand hd_select_reshape(hd_flow *graph, const hd_term *term, hd_operand record,
                             hd_operands fields, const hd_shape *guess) {
  if (!guess) return reshape_any(graph, term, record, fields);
  hd_fork fork = {.rare = hd_flow_block(graph), .meeting = hd_flow_block(graph)};
  hd_flow_parameter(graph, fork.meeting, false);
  require(graph,
          (hd_instruction){HD_OP_BRANCH, .condition = HD_IF_UNEQUAL,
                           .operands = HD_OPERANDS(graph, record, hd_constant(HD_UNIT))},
          fork.rare);
  require(graph,
          (hd_instruction){HD_OP_BRANCH_TAG, .condition = HD_IF_EQUAL,
                           .operands = HD_OPERANDS(graph, record), .label = guess->id},
          fork.rare);
  const hd_reshaping *plan = hd_shape_reshape(guess, term->reshape.erased, term->reshape.set);
  hd_fork_next(graph, &fork, reshape_known(graph, plan, record, fields));
  return hd_fork_next(graph, &fork, reshape_any(graph, term, record, fields));
}
