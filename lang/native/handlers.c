#include "lang/native/handlers.h"

#include "lang/core/copy.h"
#include "lang/core/walk.h"
#include "lang/native/known_clauses.h"
#include "lang/native/plan.h"
#include "lang/native/steps.h"
#include "runtime/native/evidence.h"

typedef struct {
  hd_program *program;
  hd_planner planner;
  hd_variable **join_function; // by join id: the function that stands for it, if one does
  hd_lowered_clauses clauses;
  hd_id_table layouts; // by their evidence_count
} lowering;

// The clause that is being rewritten, at one point of it.
typedef struct {
  lowering *pass;
  const hd_clause *clause;
  hd_atom fibre; // the handler's, or zero on an `under` fibre
} placing;

static bool is_under(placing at) { return at.fibre.kind == HD_ATOM_CONSTANT; }

static hd_atom number(int64_t value) { return hd_atom_constant(hd_int(value)); }

// A step that takes the rest of the clause, as a function, and the handler's fibre.
static hd_term *with_rest(hd_builder *builder, placing at, hd_native_step step,
                          hd_variables parameters, hd_term *rest) {
  hd_block block = {0};
  hd_atom function = hd_block_function(builder, &block, parameters, rest);
  return hd_block_end(&block, hd_build_step(builder, step, HD_ATOMS(builder, function, at.fibre)));
}

static hd_term *place_resume(hd_builder *builder, placing at, hd_atoms arguments) {
  hd_block block = {0};
  for (uint32_t i = 0; i < at.clause->parameters.count; i++) {
    hd_atom value = arguments.items[1 + i];
    if (hd_atom_is(value, at.clause->parameters.items[i])) continue;
    if (is_under(at))
      at.fibre =
          hd_block_bind(builder, &block, hd_build_step(builder, HD_NATIVE_TARGET, HD_NO_ATOMS));
    hd_atoms operands = HD_ATOMS(builder, at.fibre, number(i), value);
    hd_block_bind(builder, &block, hd_build_step(builder, HD_NATIVE_SET_PARAMETER, operands));
  }
  return hd_block_end(&block, hd_build_return(builder, arguments.items[0]));
}

static hd_term *place_abort(hd_builder *builder, placing at, hd_term *term) {
  hd_term *discarded = hd_build_return(builder, hd_atom_constant(HD_UNIT));
  if (term->kind == HD_TERM_LET)
    term->let.bound = discarded;
  else
    term = discarded;
  return with_rest(builder, at, HD_NATIVE_ABORT, HD_NO_VARIABLES, term);
}

// In place, the fibres that k stands for are still on the chain, so nothing need guard them.
static void remove_guard(void *context, hd_term **slot) {
  if ((*slot)->kind == HD_TERM_GUARD && hd_atom_is((*slot)->guard.resumption, context))
    *slot = (*slot)->guard.body;
}

// The paths that jump here have left the `do`, each in a function of its own.
static hd_term *join_as_function(hd_builder *builder, lowering *pass, const hd_term *term) {
  hd_join *point = term->join.point;
  hd_function *function = hd_build_function(builder, HD_SYMBOL_NONE, point->parameters);
  function->body = point->body;
  if (point->is_loop)
    function->body =
        hd_build_then(builder, hd_build_step(builder, HD_NATIVE_POLL, HD_NO_ATOMS), point->body);
  pass->join_function[point->id] = function->self;
  return hd_build_letrec(builder, function, term->join.body);
}

static hd_term *place(placing at, const hd_plan *plan, hd_term *term);

static void place_arms(placing at, const hd_plan *plan, hd_term *term) {
  hd_plan **part = plan->parts.items;
  if (term->kind == HD_TERM_CASE) {
    HD_EACH (arm, term->match.arms) arm->body = place(at, *part++, arm->body);
    if (term->match.otherwise) term->match.otherwise = place(at, *part, term->match.otherwise);
  } else {
    HD_EACH (arm, term->branch.arms) arm->body = place(at, *part++, arm->body);
    term->branch.otherwise = place(at, *part, term->branch.otherwise);
  }
}

static hd_term *place_step(placing at, const hd_plan *plan, hd_term *term) {
  if (term->kind == HD_TERM_LET)
    hd_term_rewrite(&term->let.bound, remove_guard, at.clause->resumption);
  hd_term **rest = term->kind == HD_TERM_LET ? &term->let.body : &term->letrec.body;
  *rest = place(at, plan->parts.items[0], *rest);
  return term;
}

static hd_term *place_forward(hd_builder *builder, placing at, const hd_plan *plan, hd_term *let) {
  place_step(at, plan, let);
  const hd_term *perform = let->let.bound;
  if (!is_under(at)) {
    uint32_t offset = hd_operation_offset(builder->program->image, perform->perform.operation);
    hd_atoms operands = HD_ATOMS(builder, number(offset), at.fibre);
    HD_EACH (argument, perform->perform.arguments)
      HD_PUSH(hd_builder_arena(builder), &operands, *argument);
    let->let.bound = hd_build_step(builder, HD_NATIVE_FORWARD, operands);
  }
  const hd_term *rest = let->let.body;
  bool is_tail = rest->kind == HD_TERM_RETURN && hd_atom_is(rest->atom, let->let.variable);
  return is_tail ? let->let.bound : let;
}

static hd_term *place_division(hd_builder *builder, placing at, const hd_plan *plan, hd_term *let) {
  place_step(at, plan, let);
  if (is_under(at)) return let;
  const hd_term *division = let->let.bound;
  builder->site = division->site;
  hd_term *failure =
      hd_build_primitive(builder, division->primitive.primitive,
                         HD_ATOMS(builder, division->primitive.arguments.items[0], number(0)));
  return hd_build_if_word(builder, division->primitive.arguments.items[1], hd_int(0),
                          with_rest(builder, at, HD_NATIVE_UNDER, HD_NO_VARIABLES, failure), let);
}

static hd_term *place(placing at, const hd_plan *plan, hd_term *term) {
  hd_builder *builder = &(hd_builder){at.pass->program, term->site};
  if (plan->needs_under && !is_under(at)) {
    hd_term *rest = place((placing){at.pass, at.clause, number(0)}, plan, term);
    return with_rest(builder, at, HD_NATIVE_UNDER, HD_NO_VARIABLES, rest);
  }
  switch (plan->action) {
  case HD_PLAN_RESUME: return place_resume(builder, at, term->apply.arguments);
  case HD_PLAN_DROP: return with_rest(builder, at, HD_NATIVE_DROP, HD_NO_VARIABLES, term);
  case HD_PLAN_ABORT: return place_abort(builder, at, term);
  case HD_PLAN_CAPTURE:
    return with_rest(builder, at, HD_NATIVE_CAPTURE, HD_VARIABLES(builder, at.clause->resumption),
                     term);
  case HD_PLAN_AFTER: {
    hd_variables result = HD_VARIABLES(builder, term->let.variable);
    return hd_build_then(builder, with_rest(builder, at, HD_NATIVE_AFTER, result, term->let.body),
                         place(at, plan->parts.items[0], term->let.bound));
  }
  case HD_PLAN_STEP: return place_step(at, plan, term);
  case HD_PLAN_FORWARD: return place_forward(builder, at, plan, term);
  case HD_PLAN_DIVIDE: return place_division(builder, at, plan, term);
  case HD_PLAN_BRANCH: place_arms(at, plan, term); return term;
  case HD_PLAN_JUMP: return term;
  case HD_PLAN_JOIN:
    term->join.body = place(at, plan->parts.items[0], term->join.body);
    if (plan->parts.count == 1) return join_as_function(builder, at.pass, term);
    term->join.point->body = place(at, plan->parts.items[1], term->join.point->body);
    return term;
  }
  HD_UNREACHABLE("a plan has no action");
}

static hd_variables prepend(hd_builder *builder, hd_variable *first, hd_variables rest) {
  hd_variables all = HD_VARIABLES(builder, first);
  HD_EACH (variable, rest) HD_PUSH(hd_builder_arena(builder), &all, *variable);
  return all;
}

// The free variables of a handler's clauses, which are fields of the handler.
typedef struct {
  hd_atoms values;
  uint32_t first_field;
  hd_address_map fields; // by variable, as an Int
} sharing;

static hd_atom shared_field(hd_builder *builder, sharing *shared, hd_variable *variable) {
  hd_value field = hd_pointer(hd_address_map_get(&shared->fields, variable));
  if (field) return hd_atom_constant(field);
  field = hd_int(shared->first_field + shared->values.count);
  hd_address_map_put(&shared->fields, variable, hd_pointer_of(field));
  HD_PUSH(hd_builder_arena(builder), &shared->values, hd_atom_variable(variable));
  return hd_atom_constant(field);
}

static void close_clause(lowering *pass, hd_function *clause, sharing *shared) {
  hd_builder *builder = &(hd_builder){pass->program, clause->site};
  hd_atom fibre = hd_atom_variable(clause->parameters.items[0]);
  hd_variables free = hd_function_free_variables(pass->planner.arena, clause);
  hd_copier renaming = {pass->program};
  hd_block reads = {0};
  HD_EACH (variable, free) {
    hd_atoms operands = HD_ATOMS(builder, fibre, shared_field(builder, shared, *variable));
    hd_term *read = hd_build_step(builder, HD_NATIVE_SHARED, operands);
    hd_copier_bind(&renaming, *variable, hd_block_bind(builder, &reads, read));
  }
  if (free.count) hd_copier_rename(&renaming, &clause->body);
  hd_copier_free(&renaming);
  clause->body = hd_block_end(&reads, clause->body);
}

static hd_atom lower_clause(lowering *pass, hd_block *block, const hd_clause *clause,
                            bool is_shallow, sharing *shared) {
  hd_builder *builder = &(hd_builder){pass->program, clause->body->site};
  hd_variable *fibre = hd_build_variable(builder, HD_SYMBOL_NONE);
  placing at = {pass, clause, hd_atom_variable(fibre)};
  hd_term *body = place(at, hd_plan_clause(&pass->planner, clause, is_shallow), clause->body);
  for (uint32_t i = clause->parameters.count; i--;) {
    hd_term *read =
        hd_build_step(builder, HD_NATIVE_PARAMETER, HD_ATOMS(builder, at.fibre, number(i)));
    body = hd_build_let(builder, clause->parameters.items[i], read, body);
  }
  hd_function *function =
      hd_build_function(builder, HD_SYMBOL_NONE, prepend(builder, fibre, clause->arguments));
  function->body = body;
  close_clause(pass, function, shared);
  HD_PUSH(pass->planner.arena, &pass->clauses, (hd_lowered_clause){clause->operation, function});
  hd_term *letrec = hd_build_letrec(builder, function, NULL);
  hd_block_add(block, letrec, &letrec->letrec.body);
  return hd_atom_variable(function->self);
}

// Handlers that are alike share one layout, so that evidence built for one fits the others.
static const hd_handler_layout *share_layout(lowering *pass, const hd_handler_layout *layout,
                                             size_t bytes) {
  enum { MAX_REMEMBERED = 16 };
  typedef HD_VECTOR(const hd_handler_layout *) layout_list;
  layout_list *alike = hd_id_table_row(&pass->layouts, pass->planner.arena, layout->evidence_count,
                                       sizeof(layout_list));
  HD_EACH (known, *alike)
    if ((*known)->clause_count == layout->clause_count && memcmp(*known, layout, bytes) == 0)
      return *known;
  const hd_handler_layout *kept = hd_arena_copy(&pass->program->image->arena, layout, bytes);
  if (alike->count < MAX_REMEMBERED) HD_PUSH(pass->planner.arena, alike, kept);
  return kept;
}

static const hd_handler_layout *layout_of(lowering *pass, const hd_handler *handler) {
  size_t bytes = sizeof(hd_handler_layout) + handler->clauses.count * sizeof(uint32_t);
  hd_handler_layout *layout = hd_arena_allocate(pass->planner.arena, bytes);
  layout->is_shallow = handler->is_shallow;
  layout->parameter_count = handler->initial.count;
  HD_EACH (clause, handler->clauses) {
    uint32_t offset = hd_operation_offset(pass->program->image, clause->operation);
    layout->offsets[layout->clause_count++] = offset;
    if (offset >= layout->evidence_count) layout->evidence_count = offset + 1;
  }
  return share_layout(pass, layout, bytes);
}

static void lower_handle(void *context, hd_term **slot) {
  if ((*slot)->kind != HD_TERM_HANDLE) return;
  lowering *pass = context;
  const hd_handler *handler = (*slot)->handle.handler;
  hd_builder *builder = &(hd_builder){pass->program, (*slot)->site};
  hd_arena *arena = hd_builder_arena(builder);
  hd_block block = {0};

  hd_atom on_return = hd_atom_constant(HD_UNIT);
  if (handler->on_return)
    on_return =
        hd_block_function(builder, &block, prepend(builder, handler->result, handler->parameters),
                          handler->on_return);
  hd_atom layout = hd_atom_constant(hd_pointer(layout_of(pass, handler)));
  hd_atoms fields = HD_ATOMS(builder, layout, on_return);
  sharing shared = {.first_field = HD_HANDLER_CLAUSES + handler->clauses.count};
  HD_EACH (clause, handler->clauses)
    HD_PUSH(arena, &fields, lower_clause(pass, &block, clause, handler->is_shallow, &shared));
  HD_EACH (value, shared.values) HD_PUSH(arena, &fields, *value);
  hd_address_map_free(&shared.fields);
  hd_atom object =
      hd_block_bind(builder, &block, hd_build_step(builder, HD_NATIVE_HANDLER, fields));

  hd_atom body = hd_block_function(builder, &block, HD_NO_VARIABLES, (*slot)->handle.body);
  hd_atoms operands = HD_ATOMS(builder, body, object);
  HD_EACH (initial, handler->initial) HD_PUSH(arena, &operands, *initial);
  *slot = hd_block_end(&block, hd_build_step(builder, HD_NATIVE_HANDLE, operands));
}

// A guard that is left holds a real resumption, and is an `onAbandon` that discards it.
static hd_term *lower_guard(hd_builder *builder, const hd_term *term) {
  hd_block block = {0};
  hd_term *discard =
      hd_build_control(builder, HD_CONTROL_DISCARD, HD_ATOMS(builder, term->guard.resumption));
  hd_atom body = hd_block_function(builder, &block, HD_NO_VARIABLES, term->guard.body);
  hd_atom cleanup = hd_block_function(builder, &block, HD_NO_VARIABLES, discard);
  hd_atoms operands = HD_ATOMS(builder, body, cleanup);
  return hd_block_end(&block, hd_build_control(builder, HD_CONTROL_ON_ABANDON, operands));
}

static void finish(void *context, hd_term **slot) {
  const lowering *pass = context;
  const hd_term *term = *slot;
  hd_builder *builder = &(hd_builder){pass->program, term->site};
  if (term->kind == HD_TERM_GUARD)
    *slot = pass->planner.has_cleanups ? lower_guard(builder, term) : term->guard.body;
  if (term->kind == HD_TERM_JUMP && pass->join_function[term->jump.point->id])
    *slot = hd_build_apply(builder, hd_atom_variable(pass->join_function[term->jump.point->id]),
                           term->jump.arguments);
}

static void note_cleanup(void *context, hd_term **slot) {
  const hd_term *term = *slot;
  if (term->kind == HD_TERM_CONTROL &&
      (term->control.form == HD_CONTROL_FINALLY || term->control.form == HD_CONTROL_ON_ABANDON))
    *(bool *)context = true;
}

void hd_lower_handlers(hd_program *program, hd_arena *scratch) {
  lowering pass = {
      program,
      {scratch, program->is_open, HD_NEW_ARRAY(scratch, hd_join_plan, program->join_count)},
      HD_NEW_ARRAY(scratch, hd_variable *, program->join_count),
  };
  hd_program_rewrite(program, note_cleanup, &pass.planner.has_cleanups);
  hd_program_rewrite(program, lower_handle, &pass);
  hd_program_rewrite(program, finish, &pass);
  if (!program->is_open) hd_inline_known_clauses(program, pass.clauses, scratch);
}
