#include "lang/core/passes/lift.h"

#include "lang/core/copy.h"
#include "lang/core/passes/census.h"
#include "lang/core/walk.h"

// More free variables than this travel in one tuple, since they would not stay in registers.
enum { MAX_LOOSE_VARIABLES = 8, TINY_TARGET = 6 };

static bool is_bound_by(const hd_function *function, hd_atom atom) {
  HD_EACH (parameter, function->parameters)
    if (hd_atom_is(atom, *parameter)) return true;
  return hd_atom_is(atom, function->self);
}

static bool is_closure(const hd_term *letrec) {
  if (letrec->letrec.functions.count != 1) return false;
  const hd_function *function = letrec->letrec.functions.items[0];
  const hd_term *body = function->body;
  if (body->kind != HD_TERM_APPLY || body->apply.function.kind != HD_ATOM_FUNCTION) return false;
  hd_atoms arguments = body->apply.arguments;
  if (arguments.count < function->parameters.count) return false;
  for (uint32_t i = 0; i < arguments.count; i++) {
    bool is_own = i < function->parameters.count;
    if (is_own ? !hd_atom_is(arguments.items[i], function->parameters.items[i])
               : is_bound_by(function, arguments.items[i]))
      return false;
  }
  return true;
}

typedef struct lifter {
  hd_optimiser *o;
  hd_address_map closures; // from each variable that is bound to one
} lifter;

// The functions of one `letrec`, which share their free variables.
typedef struct group {
  lifter *l;
  hd_functions members, targets;
  hd_variables *free;    // of each member
  hd_address_map places; // from a member's `self` to its item of `targets`
  hd_address_map called; // the closures that a member calls
  hd_address_map is_shared;
  hd_variables shared;
  const hd_shape *tuple; // that holds the shared variables, or NULL if they travel loose
} group;

static void share(group *g, hd_variable *variable) {
  if (hd_address_map_get(&g->is_shared, variable)) return;
  hd_address_map_put(&g->is_shared, variable, variable);
  HD_PUSH(&g->l->o->arena, &g->shared, variable);
}

static void note_call(void *context, hd_term **slot) {
  group *g = context;
  if ((*slot)->kind != HD_TERM_APPLY || (*slot)->apply.function.kind != HD_ATOM_VARIABLE) return;
  hd_variable *callee = (*slot)->apply.function.variable;
  hd_function *closure = hd_address_map_get(&g->l->closures, callee);
  if (closure) hd_address_map_put(&g->called, callee, closure);
}

// In place of an outer closure that it calls, the group shares what that closure captured. Then the
// call is direct.
static void share_or_open(group *g, hd_variable *variable, uint32_t still_to_come) {
  const hd_function *closure = hd_address_map_get(&g->called, variable);
  hd_atoms captured = closure ? hd_closure_captured(closure) : HD_NO_ATOMS;
  uint32_t added = 0;
  HD_EACH (atom, captured)
    added += atom->kind == HD_ATOM_VARIABLE && !hd_address_map_get(&g->is_shared, atom->variable);
  if (!closure || (added > 1 && g->shared.count + added + still_to_come > MAX_LOOSE_VARIABLES)) {
    share(g, variable);
    return;
  }
  HD_EACH (atom, captured)
    if (atom->kind == HD_ATOM_VARIABLE) share(g, atom->variable);
}

static void find_shared_variables(group *g) {
  hd_arena *arena = &g->l->o->arena;
  hd_variables closures = {0};
  g->free = HD_NEW_ARRAY(arena, hd_variables, g->members.count);
  for (uint32_t i = 0; i < g->members.count; i++) {
    hd_function member = *g->members.items[i];
    member.self = NULL; // so that it counts as free, as the other members do
    g->free[i] = hd_function_free_variables(arena, &member);
    hd_term_rewrite(&member.body, note_call, g);
    HD_EACH (variable, g->free[i]) {
      if (hd_address_map_get(&g->called, *variable))
        HD_PUSH(arena, &closures, *variable);
      else if (!hd_address_map_get(&g->places, *variable))
        share(g, *variable);
    }
  }
  for (uint32_t i = 0; i < closures.count; i++)
    share_or_open(g, closures.items[i], closures.count - i - 1);
  if (g->shared.count > MAX_LOOSE_VARIABLES && g->shared.count <= HD_MAX_RECORD_FIELDS)
    g->tuple = hd_shape_tuple(g->shared.count);
}

static void add_closure(hd_optimiser *o, hd_block *block, hd_variable *self, hd_function *target,
                        hd_atoms captured) {
  hd_term *letrec = hd_closure_new(o, self, target, captured);
  hd_block_add(block, letrec, &letrec->letrec.body);
}

static void unpack_shared(const group *g, hd_builder *b, hd_atoms captured, hd_copier *renaming,
                          hd_block *block) {
  for (uint32_t i = 0; i < g->shared.count; i++) {
    hd_atom value = captured.items[g->tuple ? 0 : i];
    if (g->tuple)
      value = hd_block_bind(b, block, hd_build_project(b, value, g->tuple->labels[i], g->tuple));
    value.variable->name = g->shared.items[i]->name;
    hd_copier_bind(renaming, g->shared.items[i], value);
  }
}

// A target begins by unpacking the shared variables, and making the closures that it mentions.
static void fill_target(group *g, uint32_t index) {
  hd_optimiser *o = g->l->o;
  hd_function *member = g->members.items[index], *target = g->targets.items[index];
  hd_builder *b = hd_optimiser_at(o, member->site);
  hd_atoms all = hd_build_atoms_of(b, target->parameters);
  hd_atoms captured = {all.items + member->parameters.count, all.count - member->parameters.count};
  hd_copier renaming = {o->program};
  hd_block block = {0};
  unpack_shared(g, b, captured, &renaming, &block);
  HD_EACH (variable, g->free[index]) {
    if (hd_address_map_get(&g->is_shared, *variable)) continue;
    hd_function **place = hd_address_map_get(&g->places, *variable);
    const hd_function *outer = hd_address_map_get(&g->called, *variable);
    hd_atoms own = place ? captured : hd_copy_atoms(&renaming, hd_closure_captured(outer));
    add_closure(o, &block, hd_copy_binder(&renaming, *variable),
                place ? *place : hd_closure_target(outer), own);
  }
  hd_copier_rename(&renaming, &member->body);
  hd_copier_free(&renaming);
  target->body = hd_block_end(&block, member->body);
}

static void make_targets(group *g) {
  hd_optimiser *o = g->l->o;
  HD_EACH (member, g->members) {
    hd_builder *b = hd_optimiser_at(o, (*member)->site);
    HD_PUSH(&o->arena, &g->targets, hd_build_top_function(b, (*member)->parameters));
  }
  for (uint32_t i = 0; i < g->members.count; i++)
    hd_address_map_put(&g->places, g->members.items[i]->self, &g->targets.items[i]);
  find_shared_variables(g);
  HD_EACH (target, g->targets)
    hd_variables_append(o, &(*target)->parameters,
                        hd_build_fresh(&o->builder, g->tuple ? 1 : g->shared.count));
  for (uint32_t i = 0; i < g->members.count; i++) fill_target(g, i);
}

// Gives the targets, whose own local functions are still to be lifted.
static hd_functions lift_group(lifter *l, hd_term **slot) {
  group g = {l, (*slot)->letrec.functions};
  make_targets(&g);
  hd_builder *b = hd_optimiser_at(l->o, (*slot)->site);
  hd_block block = {0};
  hd_atoms captured = hd_build_atoms_of(b, g.shared);
  if (g.tuple)
    captured = HD_ATOMS(b, hd_block_bind(b, &block, hd_build_record(b, g.tuple, captured)));
  for (uint32_t i = 0; i < g.members.count; i++)
    add_closure(l->o, &block, g.members.items[i]->self, g.targets.items[i], captured);
  *slot = hd_block_end(&block, (*slot)->letrec.body);
  hd_address_map_free(&g.places);
  hd_address_map_free(&g.called);
  hd_address_map_free(&g.is_shared);
  return g.targets;
}

static void lift(void *context, hd_term **slot, hd_position position) {
  lifter *l = context;
  if (position == HD_IN_FUNCTION) return;
  if ((*slot)->kind == HD_TERM_LETREC && !is_closure(*slot)) {
    hd_functions targets = lift_group(l, slot);
    HD_EACH (target, targets) {
      lift(l, &(*target)->body, HD_IN_TAIL);
      hd_census_take(l->o, *target);
    }
  }
  if ((*slot)->kind == HD_TERM_LETREC) {
    hd_function *closure = (*slot)->letrec.functions.items[0];
    hd_address_map_put(&l->closures, closure->self, closure);
  }
  hd_term_visit(*slot, &(hd_visitor){.child = lift}, l);
}

void hd_lift_functions(hd_optimiser *o, hd_term **slot) {
  lifter l = {o};
  lift(&l, slot, HD_IN_TAIL);
  hd_address_map_free(&l.closures);
}

static void unlift_closure(void *context, hd_term **slot) {
  if ((*slot)->kind != HD_TERM_LETREC || !is_closure(*slot)) return;
  hd_optimiser *o = context;
  hd_function *closure = (*slot)->letrec.functions.items[0];
  hd_function *target = hd_closure_target(closure);
  hd_function_facts *facts = hd_facts_of_function(o, target);
  if (facts->progress == HD_IN_PROGRESS || facts->is_recursive) return;
  if (facts->references > 1 && (facts->size > TINY_TARGET || facts->mentions.count)) return;
  hd_unlift_functions(o, target);
  closure->site = target->site;
  closure->body = hd_copy_call(o->program, target, closure->body->apply.arguments.items, NULL);
}

void hd_unlift_functions(hd_optimiser *o, hd_function *function) {
  hd_function_facts *facts = hd_facts_of_function(o, function);
  if (facts->progress != HD_TO_DO) return;
  facts->progress = HD_IN_PROGRESS;
  hd_term_rewrite(&function->body, unlift_closure, o);
  facts->progress = HD_DONE;
}
