#include "lang/native/routines.h"

#include "lang/core/walk.h"
#include "runtime/image.h"

typedef struct {
  hd_program *program;
  hd_arena *arena;
  uint32_t first_piece;
  hd_routines found;
  HD_VECTOR(hd_routine *) open;   // the functions around the term being visited, outermost first
  HD_VECTOR(hd_functions) groups; // every `letrec`, each after those that it can name
  // By variable id: how many of the open functions reach it, counting from the outermost, through
  // the one that binds it, to the last that has captured it so far.
  uint32_t *reach;
} analysis;

static hd_routine *routine_new(analysis *state, hd_function *function) {
  hd_routine *routine = HD_NEW(state->arena, hd_routine);
  *routine = (hd_routine){function, .is_piece = function->id >= state->first_piece};
  HD_PUSH(state->arena, &state->found.all, routine);
  return state->found.of_function[function->id] = routine;
}

static void make_static(const analysis *state, hd_routine *routine) {
  routine->closure = hd_heap_allocate(&state->program->image->statics, HD_KIND_CLOSURE, 1, 0);
}

static void visit_term(analysis *state, hd_term *term);

static void visit_binder(void *context, hd_variable **binder) {
  analysis *state = context;
  state->reach[(*binder)->id] = state->open.count;
}

static void visit_atom(void *context, hd_atom *atom) {
  analysis *state = context;
  if (atom->kind != HD_ATOM_VARIABLE) return;
  state->found.uses[atom->variable->id]++;
  uint32_t *reach = &state->reach[atom->variable->id];
  HD_ASSERT(*reach, "a variable is used outside its scope");
  for (; *reach < state->open.count; ++*reach)
    HD_PUSH(state->arena, &state->open.items[*reach]->captured, atom->variable);
}

static void visit_child(void *context, hd_term **child, hd_position position) {
  (void)position;
  visit_term(context, *child);
}

static void visit_routine(analysis *state, hd_routine *routine) {
  HD_PUSH(state->arena, &state->open, routine);
  HD_EACH (parameter, routine->function->parameters) visit_binder(state, parameter);
  visit_term(state, routine->function->body);
  state->open.count--;
  HD_EACH (variable, routine->captured) state->reach[(*variable)->id] = state->open.count;
}

static void visit_term(analysis *state, hd_term *term) {
  static const hd_visitor visitor = {visit_atom, visit_binder, visit_child};
  for (; term->kind == HD_TERM_LETREC; term = term->letrec.body) {
    HD_PUSH(state->arena, &state->groups, term->letrec.functions);
    HD_EACH (function, term->letrec.functions) {
      visit_binder(state, &(*function)->self);
      state->found.of_variable[(*function)->self->id] = routine_new(state, *function);
    }
    HD_EACH (function, term->letrec.functions)
      visit_routine(state, state->found.of_function[(*function)->id]);
  }
  hd_term_visit(term, &visitor, state);
}

static bool is_static(const analysis *state, const hd_variable *variable) {
  const hd_routine *routine = state->found.of_variable[variable->id];
  return routine && routine->closure;
}

static bool is_in_group(hd_functions group, const hd_variable *variable) {
  HD_EACH (function, group)
    if ((*function)->self == variable) return true;
  return false;
}

static bool is_closed(const analysis *state, hd_functions group) {
  HD_EACH (function, group)
    HD_EACH (variable, state->found.of_function[(*function)->id]->captured)
      if (!is_static(state, *variable) && !is_in_group(group, *variable)) return false;
  return true;
}

// A closure need not hold itself, nor what is static.
static void settle_group(const analysis *state, hd_functions group) {
  if (is_closed(state, group))
    HD_EACH (function, group) make_static(state, state->found.of_function[(*function)->id]);
  HD_EACH (function, group) {
    hd_variables *captured = &state->found.of_function[(*function)->id]->captured;
    uint32_t kept = 0;
    HD_EACH (variable, *captured)
      if (*variable != (*function)->self && !is_static(state, *variable))
        captured->items[kept++] = *variable;
    captured->count = kept;
  }
}

hd_routines hd_routines_find(hd_program *program, uint32_t first_piece, hd_arena *scratch) {
  analysis state = {program, scratch, first_piece};
  state.found.of_function = HD_NEW_ARRAY(scratch, hd_routine *, program->function_count);
  state.found.of_variable = HD_NEW_ARRAY(scratch, hd_routine *, program->variable_count);
  state.found.uses = HD_NEW_ARRAY(scratch, uint32_t, program->variable_count);
  state.reach = HD_NEW_ARRAY(scratch, uint32_t, program->variable_count);
  HD_EACH (function, program->functions) {
    hd_routine *routine = routine_new(&state, *function);
    make_static(&state, routine);
    (*function)->closure = routine->closure;
    visit_routine(&state, routine);
  }
  HD_EACH (group, state.groups) settle_group(&state, *group);
  return state.found;
}
