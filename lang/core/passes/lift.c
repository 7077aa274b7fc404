#include "lang/core/passes/lift.h"

#include "lang/core/passes/census.h"
#include "lang/core/passes/copy.h"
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

// The functions of one `letrec`, which share their free variables.
typedef struct group {
  hd_optimiser *o;
  hd_functions members, targets;
  hd_variables *free;    // of each member
  hd_address_map places; // from a member's `self` to its item of `targets`
  hd_variables shared;
  const hd_shape *tuple; // that holds the shared variables, or NULL if they travel loose
} group;

static void find_shared_variables(group *g) {
  hd_arena *arena = &g->o->arena;
  hd_address_map seen = {0};
  g->free = HD_NEW_ARRAY(arena, hd_variables, g->members.count);
  for (uint32_t i = 0; i < g->members.count; i++) {
    hd_function *member = g->members.items[i];
    hd_variable *self = member->self;
    member->self = NULL; // so that it counts as free, as the other members do
    g->free[i] = hd_function_free_variables(arena, member);
    member->self = self;
    HD_EACH (variable, g->free[i]) {
      if (hd_address_map_get(&g->places, *variable) || hd_address_map_get(&seen, *variable))
        continue;
      hd_address_map_put(&seen, *variable, *variable);
      HD_PUSH(arena, &g->shared, *variable);
    }
  }
  hd_address_map_free(&seen);
  if (g->shared.count > MAX_LOOSE_VARIABLES && g->shared.count <= HD_MAX_RECORD_FIELDS)
    g->tuple = hd_shape_tuple(g->shared.count);
}

static void rename_atom(void *context, hd_atom *atom) { *atom = hd_copy_atom(context, *atom); }

static void rename_term(void *context, hd_term **slot) {
  hd_term_visit(*slot, &(hd_visitor){.atom = rename_atom}, context);
}

static void add_closure(hd_optimiser *o, hd_block *block, hd_variable *self, hd_function *target,
                        hd_atoms captured) {
  hd_term *letrec = hd_closure_new(o, self, target, captured);
  hd_block_add(block, letrec, &letrec->letrec.body);
}

// A target begins by unpacking the shared variables, and making the closures that it mentions.
static void fill_target(group *g, uint32_t index) {
  hd_function *member = g->members.items[index], *target = g->targets.items[index];
  hd_builder *b = hd_optimiser_at(g->o, member->site);
  hd_atoms all = hd_build_atoms_of(b, target->parameters);
  hd_atoms captured = {all.items + member->parameters.count, all.count - member->parameters.count};
  hd_copier renaming = {g->o};
  hd_block block = {0};
  for (uint32_t i = 0; i < g->shared.count; i++) {
    hd_atom value = captured.items[g->tuple ? 0 : i];
    if (g->tuple)
      value = hd_block_bind(b, &block, hd_build_project(b, value, g->tuple->labels[i], g->tuple));
    else
      value.variable->name = g->shared.items[i]->name;
    hd_copier_bind(&renaming, g->shared.items[i], value);
  }
  HD_EACH (variable, g->free[index]) {
    hd_function **place = hd_address_map_get(&g->places, *variable);
    if (place) add_closure(g->o, &block, hd_copy_binder(&renaming, *variable), *place, captured);
  }
  hd_term_rewrite(&member->body, rename_term, &renaming);
  hd_copier_free(&renaming);
  target->body = hd_block_end(&block, member->body);
}

static void lift_group(void *context, hd_term **slot) {
  hd_term *letrec = *slot;
  if (letrec->kind != HD_TERM_LETREC || is_closure(letrec)) return;
  hd_optimiser *o = context;
  group g = {o, letrec->letrec.functions};
  HD_EACH (member, g.members) {
    hd_builder *b = hd_optimiser_at(o, (*member)->site);
    hd_variables own = (*member)->parameters;
    hd_function *target = hd_build_top_function(b, hd_build_variables(b, own.items, own.count));
    HD_PUSH(&o->arena, &g.targets, target);
  }
  for (uint32_t i = 0; i < g.members.count; i++)
    hd_address_map_put(&g.places, g.members.items[i]->self, &g.targets.items[i]);
  find_shared_variables(&g);
  HD_EACH (target, g.targets)
    hd_variables_append(o, &(*target)->parameters,
                        hd_build_fresh(&o->builder, g.tuple ? 1 : g.shared.count));
  for (uint32_t i = 0; i < g.members.count; i++) fill_target(&g, i);
  HD_EACH (target, g.targets) hd_census_take(o, *target);

  hd_builder *b = hd_optimiser_at(o, letrec->site);
  hd_block block = {0};
  hd_atoms captured = hd_build_atoms_of(b, g.shared);
  if (g.tuple)
    captured = HD_ATOMS(b, hd_block_bind(b, &block, hd_build_record(b, g.tuple, captured)));
  for (uint32_t i = 0; i < g.members.count; i++)
    add_closure(o, &block, g.members.items[i]->self, g.targets.items[i], captured);
  *slot = hd_block_end(&block, letrec->letrec.body);
  hd_address_map_free(&g.places);
}

// Inner functions go first, so each is walked once: its parent sees only its closure.
void hd_lift_functions(hd_optimiser *o, hd_term **slot) { hd_term_rewrite(slot, lift_group, o); }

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
  closure->body = hd_copy_call(o, target, closure->body->apply.arguments.items, NULL);
}

void hd_unlift_functions(hd_optimiser *o, hd_function *function) {
  hd_function_facts *facts = hd_facts_of_function(o, function);
  if (facts->progress != HD_TO_DO) return;
  facts->progress = HD_IN_PROGRESS;
  hd_term_rewrite(&function->body, unlift_closure, o);
  facts->progress = HD_DONE;
}
