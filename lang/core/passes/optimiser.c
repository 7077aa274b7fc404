#include "lang/core/passes/optimiser.h"

static hd_global_facts *row_of_globals(hd_optimiser *o, uint32_t row) {
  return hd_id_table_row(&o->globals, &o->arena, row, sizeof(hd_global_facts));
}

// A global outlives the optimiser, so its row may be one that was given for an earlier unit.
hd_global_facts *hd_facts_of_global(hd_optimiser *o, hd_global *global) {
  if (global->row >= o->global_count || row_of_globals(o, global->row)->global != global) {
    global->row = o->global_count++;
    *row_of_globals(o, global->row) = (hd_global_facts){global};
  }
  return row_of_globals(o, global->row);
}

void hd_optimiser_forget(hd_optimiser *o) {
  o->global_count = 0;
  for (hd_function any = {0}; any.id < o->program->function_count; any.id++) {
    hd_function_facts *facts = hd_facts_of_function(o, &any);
    facts->progress = HD_TO_DO;
    facts->never_returns = false;
    facts->specialisations = NULL;
    facts->closed = NULL;
  }
}

hd_term *hd_closure_new(hd_optimiser *o, hd_variable *self, hd_function *target,
                        hd_atoms captured) {
  hd_builder *b = hd_optimiser_at(o, target->site);
  hd_variables parameters = hd_build_fresh(b, target->parameters.count - captured.count);
  hd_atoms arguments = hd_build_atoms_of(b, parameters);
  hd_atoms_append(o, &arguments, captured);
  hd_function *closure = hd_build_function(b, HD_SYMBOL_NONE, parameters);
  closure->self = self;
  closure->body = hd_build_apply(b, hd_atom_function(target), arguments);
  return hd_build_letrec(b, closure, NULL);
}

void hd_atoms_append(hd_optimiser *o, hd_atoms *atoms, hd_atoms more) {
  HD_EACH (atom, more) HD_PUSH(hd_optimiser_core(o), atoms, *atom);
}

void hd_variables_append(hd_optimiser *o, hd_variables *variables, hd_variables more) {
  HD_EACH (variable, more) HD_PUSH(hd_optimiser_core(o), variables, *variable);
}

hd_term *hd_term_move(hd_optimiser *o, const hd_term *term) {
  return hd_arena_copy(hd_optimiser_core(o), term, sizeof *term);
}

bool hd_term_never_returns(hd_optimiser *o, const hd_term *term) {
  if (term->kind == HD_TERM_APPLY && term->apply.function.kind == HD_ATOM_FUNCTION)
    return hd_facts_of_function(o, term->apply.function.function)->never_returns;
  if (term->kind == HD_TERM_CONTROL) return term->control.form == HD_CONTROL_RAISE;
  if (term->kind != HD_TERM_PRIMITIVE) return false;
  hd_intrinsic intrinsic = term->primitive.primitive->intrinsic;
  return intrinsic == HD_FAILURE || intrinsic == HD_MATCH_FAILURE;
}

bool hd_term_may_perform(hd_optimiser *o, const hd_term *term) {
  if (term->kind != HD_TERM_APPLY)
    return term->kind == HD_TERM_DO || term->kind == HD_TERM_IS_HANDLED ||
           term->kind == HD_TERM_CONTROL || term->kind == HD_TERM_GUARD;
  if (term->apply.function.kind != HD_ATOM_FUNCTION) return true;
  const hd_function_facts *callee = hd_facts_of_function(o, term->apply.function.function);
  return callee->progress != HD_DONE || callee->may_perform;
}

void hd_term_each_tail(hd_term *term, hd_tail_action *action, void *context) {
  while (term) {
    switch (term->kind) {
    case HD_TERM_LET: term = term->let.body; break;
    case HD_TERM_LETREC: term = term->letrec.body; break;
    case HD_TERM_JOIN:
      hd_term_each_tail(term->join.body, action, context);
      term = term->join.point->body;
      break;
    case HD_TERM_CASE:
      HD_EACH (arm, term->match.arms) hd_term_each_tail(arm->body, action, context);
      term = term->match.otherwise;
      break;
    case HD_TERM_SWITCH:
      HD_EACH (arm, term->branch.arms) hd_term_each_tail(arm->body, action, context);
      term = term->branch.otherwise;
      break;
    case HD_TERM_JUMP: return;
    default: action(context, term); return;
    }
  }
}
