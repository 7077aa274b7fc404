#include "lang/native/select.h"

#include "lang/native/dispatch.h"
#include "lang/native/intrinsics.h"
#include "lang/native/records.h"
#include "lang/native/shapes.h"
#include "lang/native/steps.h"
#include "runtime/native/transitions.h"

typedef struct {
  hd_operand operand;
  uint32_t field;  // if not zero, the variable is read from this field of the closure at each use
  bool is_unboxed; // a block's parameter that has proved to be a float
} binding;

struct hd_selector {
  hd_program *program;
  const hd_routines *routines;
  binding *bindings;      // by variable id
  hd_basic_block **joins; // by join id
  hd_shape_guesses *guesses;
  bool searches;

  // Of the routine at hand.
  hd_flow *graph;
  hd_operand closure;
  hd_variables parameters; // of its blocks
};

// Where a term's value goes: to a block of one parameter, or if NULL, to the routine's caller.
typedef hd_basic_block *destination;

static void select_term(hd_selector *selector, const hd_term *term, destination to);

// Variables

static void bind(hd_selector *selector, const hd_variable *variable, hd_operand operand) {
  selector->bindings[variable->id].operand = operand;
  selector->bindings[variable->id].field = 0;
}

static void bind_parameter(hd_selector *selector, hd_basic_block *block, hd_variable *variable) {
  bool is_unboxed = selector->bindings[variable->id].is_unboxed;
  bind(selector, variable, hd_flow_parameter(selector->graph, block, is_unboxed));
  HD_PUSH(selector->graph->arena, &selector->parameters, variable);
}

static const hd_routine *routine_of(const hd_selector *selector, hd_atom atom) {
  if (atom.kind == HD_ATOM_FUNCTION) return selector->routines->of_function[atom.function->id];
  return atom.kind == HD_ATOM_VARIABLE ? selector->routines->of_variable[atom.variable->id] : NULL;
}

// May be an unboxed float.
static hd_operand operand_of(hd_selector *selector, hd_atom atom) {
  const hd_routine *routine = routine_of(selector, atom);
  if (routine && routine->closure) return hd_constant(routine->closure);
  if (atom.kind == HD_ATOM_CONSTANT) return hd_constant(atom.constant);
  if (atom.kind == HD_ATOM_GLOBAL)
    return hd_flow_load(selector->graph, hd_constant(hd_pointer(&atom.global->value)), 0);
  const binding *bound = &selector->bindings[atom.variable->id];
  if (!bound->field) return bound->operand;
  return hd_flow_load(selector->graph, selector->closure, hd_field_offset(bound->field));
}

static hd_operand value_of(hd_selector *selector, hd_atom atom) {
  return hd_flow_box(selector->graph, operand_of(selector, atom));
}

static hd_operands operands_of(hd_selector *selector, hd_atoms atoms) {
  hd_operands operands = {0};
  HD_EACH (atom, atoms) HD_PUSH(selector->graph->arena, &operands, operand_of(selector, *atom));
  return operands;
}

static hd_operands then_values(hd_selector *selector, hd_operands first, hd_atoms atoms) {
  HD_EACH (atom, atoms) HD_PUSH(selector->graph->arena, &first, value_of(selector, *atom));
  return first;
}

static hd_operands values_of(hd_selector *selector, hd_atoms atoms) {
  return then_values(selector, (hd_operands){0}, atoms);
}

// Closures

typedef struct {
  const hd_variable *holder, *held;
  uint32_t field;
} late_field;

// The closures of a group may hold one another. A field whose closure comes later is filled in
// afterwards, which is safe because they all share one reservation.
static void select_closures(hd_selector *selector, hd_functions group) {
  hd_flow *graph = selector->graph;
  if (selector->routines->of_function[group.items[0]->id]->closure) return;
  HD_EACH (function, group) bind(selector, (*function)->self, hd_constant(HD_SUSPEND));
  HD_VECTOR(late_field) late = {0};
  HD_EACH (function, group) {
    const hd_routine *routine = selector->routines->of_function[(*function)->id];
    hd_operand code = hd_flow_add(graph, (hd_instruction){HD_OP_CODE, .callee = routine});
    hd_operands fields = HD_OPERANDS(graph, code);
    HD_EACH (variable, routine->captured) {
      hd_operand field = value_of(selector, hd_atom_variable(*variable));
      if (!field.temp && field.constant == HD_SUSPEND)
        HD_PUSH(graph->arena, &late, (late_field){(*function)->self, *variable, fields.count});
      HD_PUSH(graph->arena, &fields, field);
    }
    bind(selector, (*function)->self, hd_flow_allocate(graph, HD_KIND_CLOSURE, 0, fields));
  }
  HD_EACH (link, late) {
    hd_operands ends = HD_OPERANDS(graph, selector->bindings[link->holder->id].operand,
                                   selector->bindings[link->held->id].operand);
    hd_flow_add(graph, (hd_instruction){HD_OP_STORE, .operands = ends,
                                        .offset = hd_field_offset(link->field)});
  }
}

// Terms that give a value and do not branch

static hd_operand select_apply(hd_selector *selector, const hd_term *term, bool is_tail) {
  hd_flow *graph = selector->graph;
  const hd_routine *callee = routine_of(selector, term->apply.function);
  hd_operand closure =
      callee && callee->closure ? hd_constant(0) : value_of(selector, term->apply.function);
  hd_operands operands = then_values(selector, HD_OPERANDS(graph, closure), term->apply.arguments);
  return hd_flow_add(graph, (hd_instruction){HD_OP_CALL, .is_tail = is_tail, .operands = operands,
                                             .callee = callee});
}

static uint32_t offset_of(const hd_selector *selector, const hd_term *term) {
  return hd_operation_offset(selector->program->image, term->perform.operation);
}

static hd_operand select_project(hd_selector *selector, const hd_term *term) {
  return hd_select_project(selector->graph, term, value_of(selector, term->project.record),
                           term->project.shape ? NULL : hd_shape_guess(selector->guesses, term));
}

static hd_operand select_reshape(hd_selector *selector, const hd_term *term) {
  hd_operand record = value_of(selector, term->reshape.record);
  return hd_select_reshape(selector->graph, term, record, values_of(selector, term->reshape.fields),
                           hd_shape_guess(selector->guesses, term));
}

static hd_operand select_variant(hd_selector *selector, const hd_term *term) {
  hd_operands fields = values_of(selector, term->variant.components);
  if (!fields.count) fields = HD_OPERANDS(selector->graph, hd_constant(HD_UNIT));
  hd_kind kind = fields.count > 1 ? HD_KIND_FLAT_VARIANT : HD_KIND_VARIANT;
  return hd_flow_allocate(selector->graph, kind, term->variant.tag, fields);
}

static bool is_test(const hd_term *term) {
  return term->kind == HD_TERM_IS_HANDLED ||
         (term->kind == HD_TERM_PRIMITIVE && hd_is_comparison(term->primitive.primitive));
}

static void select_test(hd_selector *selector, const hd_term *term, hd_basic_block *yes,
                        hd_basic_block *no) {
  if (term->kind == HD_TERM_IS_HANDLED)
    hd_select_is_handled(selector->graph, offset_of(selector, term), yes, no);
  else
    hd_select_comparison(selector->graph, term->primitive.primitive,
                         operands_of(selector, term->primitive.arguments), yes, no);
}

static hd_operand select_test_as_value(hd_selector *selector, const hd_term *term) {
  hd_flow *graph = selector->graph;
  hd_basic_block *yes = hd_flow_block(graph);
  hd_fork fork = {hd_flow_block(graph), hd_flow_block(graph)};
  hd_flow_parameter(graph, fork.meeting, false);
  select_test(selector, term, yes, fork.rare);
  hd_flow_begin(graph, yes);
  hd_fork_next(graph, &fork, hd_constant(HD_TRUE));
  return hd_fork_next(graph, &fork, hd_constant(HD_FALSE));
}

static bool is_simple(const hd_term *term) {
  return term->kind != HD_TERM_LET && term->kind != HD_TERM_LETREC && term->kind != HD_TERM_CASE &&
         term->kind != HD_TERM_SWITCH && term->kind != HD_TERM_JOIN && term->kind != HD_TERM_JUMP;
}

// The function that is given a resumption is entered by a jump, long after the call that it returns
// to, and with other calls on the CPU's own stack of return addresses.
static void note_capture(const hd_selector *selector, const hd_term *term) {
  if (hd_step_of(term->primitive.primitive) == HD_NATIVE_CAPTURE)
    selector->routines->of_variable[term->primitive.arguments.items[0].variable->id]
        ->returns_by_jump = true;
}

static hd_operand select_simple(hd_selector *selector, const hd_term *term, bool is_tail) {
  hd_flow *graph = selector->graph;
  graph->site = term->site;
  if (is_test(term)) return select_test_as_value(selector, term);
  switch (term->kind) {
  case HD_TERM_RETURN: return operand_of(selector, term->atom);
  case HD_TERM_APPLY: return select_apply(selector, term, is_tail);
  case HD_TERM_DO:
    return hd_select_do(graph, offset_of(selector, term),
                        operands_of(selector, term->perform.arguments), is_tail);
  case HD_TERM_PROJECT: return select_project(selector, term);
  case HD_TERM_RESHAPE: return select_reshape(selector, term);
  case HD_TERM_VARIANT: return select_variant(selector, term);
  case HD_TERM_RECORD:
    return hd_flow_allocate(graph, HD_KIND_RECORD, term->record.shape->id,
                            values_of(selector, term->record.fields));
  case HD_TERM_PRIMITIVE:
    note_capture(selector, term);
    return hd_select_primitive(graph, term->primitive.primitive,
                               operands_of(selector, term->primitive.arguments), is_tail);
  case HD_TERM_CONTROL:
    return hd_select_control(graph, term->control.form,
                             operands_of(selector, term->control.operands), is_tail);
  case HD_TERM_DEFINE:
    return hd_select_c_call(graph, hd_native_define,
                            HD_OPERANDS(graph, hd_constant(hd_pointer(term->define.global)),
                                        operand_of(selector, term->define.value)));
  default: HD_UNREACHABLE("a handler or guard has not been lowered");
  }
}

static void deliver(hd_flow *graph, hd_operand result, destination to) {
  const hd_basic_block *block = graph->current;
  uint32_t count = block->instructions.count;
  if (count && block->instructions.items[count - 1].is_tail) return;
  if (to)
    hd_flow_jump(graph, to, HD_OPERANDS(graph, result));
  else
    hd_flow_add(graph, (hd_instruction){HD_OP_RETURN, .operands = HD_OPERANDS(
                                                          graph, hd_flow_box(graph, result))});
}

// Branches

static bool is_used(const hd_selector *selector, const hd_variable *variable) {
  return selector->routines->uses[variable->id];
}

// Whichever of a variant's two layouts the arm does not expect takes the rare path.
static void bind_payload(hd_selector *selector, hd_operand variant, hd_variables binders) {
  hd_flow *graph = selector->graph;
  bool is_needed = false;
  HD_EACH (binder, binders) is_needed |= is_used(selector, *binder);
  if (!is_needed) return;
  hd_instruction is_flat = {HD_OP_BRANCH_FLAT, .operands = HD_OPERANDS(graph, variant)};
  hd_fork fork = hd_fork_begin(graph, is_flat, binders.count > 1);
  if (binders.count == 1) {
    hd_fork_next(graph, &fork, hd_flow_load(graph, variant, hd_field_offset(0)));
    hd_operand tuple = hd_select_c_call(graph, hd_native_payload, HD_OPERANDS(graph, variant));
    bind(selector, binders.items[0], hd_fork_next(graph, &fork, tuple));
    return;
  }
  hd_fork_next(graph, &fork, variant);
  hd_operand holder = hd_fork_next(graph, &fork, hd_flow_load(graph, variant, hd_field_offset(0)));
  for (uint32_t i = 0; i < binders.count; i++)
    bind(selector, binders.items[i], hd_flow_load(graph, holder, hd_field_offset(i)));
}

static void select_into(hd_selector *selector, hd_basic_block *block, const hd_term *term,
                        destination to) {
  if (!block->sources.count) return;
  hd_flow_begin(selector->graph, block);
  select_term(selector, term, to);
}

static void select_case(hd_selector *selector, const hd_term *term, destination to) {
  hd_flow *graph = selector->graph;
  hd_operand subject = value_of(selector, term->match.subject);
  hd_choices choices = {0};
  HD_EACH (arm, term->match.arms)
    HD_PUSH(graph->arena, &choices, (hd_choice){arm->tag, hd_flow_block(graph)});
  hd_basic_block *otherwise = term->match.otherwise ? hd_flow_block(graph) : NULL;
  hd_select_dispatch(graph, HD_OP_BRANCH_TAG, subject, choices, otherwise);
  for (uint32_t i = 0; i < choices.count; i++) {
    hd_flow_begin(graph, choices.items[i].block);
    graph->site = term->site;
    bind_payload(selector, subject, term->match.arms.items[i].binders);
    select_term(selector, term->match.arms.items[i].body, to);
  }
  if (otherwise) select_into(selector, otherwise, term->match.otherwise, to);
}

static void select_switch(hd_selector *selector, const hd_term *term, destination to) {
  hd_flow *graph = selector->graph;
  hd_choices choices = {0};
  HD_EACH (arm, term->branch.arms)
    HD_PUSH(graph->arena, &choices, (hd_choice){(int64_t)arm->word, hd_flow_block(graph)});
  hd_basic_block *otherwise = hd_flow_block(graph);
  hd_select_dispatch(graph, HD_OP_BRANCH, value_of(selector, term->branch.subject), choices,
                     otherwise);
  for (uint32_t i = 0; i < choices.count; i++)
    select_into(selector, choices.items[i].block, term->branch.arms.items[i].body, to);
  select_into(selector, otherwise, term->branch.otherwise, to);
}

static hd_basic_block *open_join(hd_selector *selector, const hd_join *point) {
  hd_basic_block *block = selector->joins[point->id] = hd_flow_block(selector->graph);
  block->is_loop = point->is_loop;
  HD_EACH (parameter, point->parameters) bind_parameter(selector, block, *parameter);
  return block;
}

static void select_join(hd_selector *selector, const hd_term *term, destination to) {
  hd_basic_block *block = open_join(selector, term->join.point);
  select_term(selector, term->join.body, to);
  select_into(selector, block, term->join.point->body, to);
}

// Whether a `let` binds a test only to branch on it at once, so that no Bool need be made. The
// joins at which the branches meet may come between.
static bool is_if(const hd_selector *selector, const hd_term *let) {
  if (!is_test(let->let.bound) || selector->routines->uses[let->let.variable->id] != 1)
    return false;
  const hd_term *next = let->let.body;
  while (next->kind == HD_TERM_JOIN) next = next->join.body;
  return next->kind == HD_TERM_SWITCH && next->branch.arms.count == 1 &&
         hd_atom_is(next->branch.subject, let->let.variable);
}

static void select_if(hd_selector *selector, const hd_term *test, const hd_term *next,
                      destination to) {
  if (next->kind == HD_TERM_JOIN) {
    hd_basic_block *block = open_join(selector, next->join.point);
    select_if(selector, test, next->join.body, to);
    select_into(selector, block, next->join.point->body, to);
    return;
  }
  const hd_word_arm *arm = next->branch.arms.items;
  hd_basic_block *first = hd_flow_block(selector->graph);
  hd_basic_block *second = hd_flow_block(selector->graph);
  bool is_first_true = arm->word == HD_TRUE;
  selector->graph->site = test->site;
  select_test(selector, test, is_first_true ? first : second, is_first_true ? second : first);
  select_into(selector, first, arm->body, to);
  select_into(selector, second, next->branch.otherwise, to);
}

static void select_let(hd_selector *selector, const hd_term *term, destination to) {
  if (is_if(selector, term)) {
    select_if(selector, term->let.bound, term->let.body, to);
  } else if (is_simple(term->let.bound)) {
    bind(selector, term->let.variable, select_simple(selector, term->let.bound, false));
    select_term(selector, term->let.body, to);
  } else {
    hd_basic_block *rest = hd_flow_block(selector->graph);
    bind_parameter(selector, rest, term->let.variable);
    select_term(selector, term->let.bound, rest);
    select_into(selector, rest, term->let.body, to);
  }
}

static void select_term(hd_selector *selector, const hd_term *term, destination to) {
  hd_flow *graph = selector->graph;
  graph->site = term->site;
  switch (term->kind) {
  case HD_TERM_LET: select_let(selector, term, to); break;
  case HD_TERM_CASE: select_case(selector, term, to); break;
  case HD_TERM_SWITCH: select_switch(selector, term, to); break;
  case HD_TERM_JOIN: select_join(selector, term, to); break;
  case HD_TERM_LETREC:
    select_closures(selector, term->letrec.functions);
    select_term(selector, term->letrec.body, to);
    break;
  case HD_TERM_JUMP:
    hd_flow_jump(graph, selector->joins[term->jump.point->id],
                 operands_of(selector, term->jump.arguments));
    break;
  default: deliver(graph, select_simple(selector, term, !to), to); break;
  }
}

// Routines

static void select_body(hd_selector *selector, const hd_routine *routine, hd_arena *arena) {
  hd_flow *graph = selector->graph = hd_flow_new(arena);
  graph->searches = selector->searches;
  const hd_function *function = routine->function;
  selector->parameters = (hd_variables){0};
  selector->closure = hd_flow_parameter(graph, graph->current, false);
  if (function->self) bind(selector, function->self, selector->closure);
  HD_EACH (parameter, function->parameters)
    bind(selector, *parameter, hd_flow_parameter(graph, graph->current, false));
  for (uint32_t i = 0; i < routine->captured.count; i++)
    selector->bindings[routine->captured.items[i]->id].field = i + 1;
  graph->site = function->site;
  if (!routine->is_piece) hd_flow_add(graph, (hd_instruction){HD_OP_POLL});
  select_term(selector, function->body, NULL);
}

// Core has no types. But a parameter that is read as a float is one, and if a jump also had to box
// a float for it, it is better left unboxed.
static bool unbox_parameters(hd_selector *selector) {
  bool has_changed = false;
  HD_EACH (variable, selector->parameters) {
    binding *bound = &selector->bindings[(*variable)->id];
    const hd_temp_facts *facts = hd_temp_facts_of(selector->graph, bound->operand.temp);
    if (facts->is_given_float && facts->is_read_as_float) has_changed = bound->is_unboxed = true;
  }
  return has_changed;
}

hd_flow *hd_select_routine(hd_selector *selector, const hd_routine *routine, hd_arena *arena) {
  enum { MOST_ROUNDS = 5 }; // each can carry floats out through one more loop
  int round = 0;
  do select_body(selector, routine, arena);
  while (++round < MOST_ROUNDS && unbox_parameters(selector));
  return selector->graph;
}

hd_selector *hd_selector_new(hd_program *program, const hd_routines *routines, bool searches,
                             hd_arena *scratch) {
  hd_selector *selector = HD_NEW(scratch, hd_selector);
  *selector = (hd_selector){program,
                            routines,
                            HD_NEW_ARRAY(scratch, binding, program->variable_count),
                            HD_NEW_ARRAY(scratch, hd_basic_block *, program->join_count),
                            hd_shape_guesses_new(program, scratch),
                            searches};
  return selector;
}
