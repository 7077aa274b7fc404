#include "lang/core/copy.h"

#include "lang/core/walk.h"

static hd_arena *arena_of(const hd_copier *copier) { return &copier->program->image->arena; }

void hd_copier_free(hd_copier *copier) { hd_address_map_free(&copier->images); }

// The image of a variable is a variable, or else an atom with this bit set in its address.
enum { IS_ATOM = 1 };

void hd_copier_bind(hd_copier *copier, const hd_variable *variable, hd_atom atom) {
  void *image = atom.variable;
  if (atom.kind != HD_ATOM_VARIABLE)
    image = (char *)hd_arena_copy(arena_of(copier), &atom, sizeof atom) + IS_ATOM;
  hd_address_map_put(&copier->images, variable, image);
}

void hd_copier_bind_all(hd_copier *copier, hd_variables variables, const hd_atom *atoms) {
  for (uint32_t i = 0; i < variables.count; i++)
    hd_copier_bind(copier, variables.items[i], atoms[i]);
}

hd_atom hd_copy_atom(const hd_copier *copier, hd_atom atom) {
  if (atom.kind != HD_ATOM_VARIABLE) return atom;
  void *image = hd_address_map_get(&copier->images, atom.variable);
  if (!image) return atom;
  if (!((uintptr_t)image & IS_ATOM)) return hd_atom_variable(image);
  return *(const hd_atom *)((uintptr_t)image & ~(uintptr_t)IS_ATOM);
}

hd_atoms hd_copy_atoms(hd_copier *copier, hd_atoms atoms) {
  hd_atoms copy = hd_build_atoms(&(hd_builder){copier->program}, atoms.items, atoms.count);
  HD_EACH (atom, copy) *atom = hd_copy_atom(copier, *atom);
  return copy;
}

hd_variable *hd_copy_binder(hd_copier *copier, const hd_variable *variable) {
  hd_variable *copy = hd_build_variable(&(hd_builder){copier->program}, variable->name);
  hd_address_map_put(&copier->images, variable, copy);
  return copy;
}

hd_variables hd_copy_binders(hd_copier *copier, hd_variables variables) {
  hd_variables copy =
      hd_build_variables(&(hd_builder){copier->program}, variables.items, variables.count);
  HD_EACH (variable, copy) *variable = hd_copy_binder(copier, *variable);
  return copy;
}

hd_join *hd_copy_join_point(hd_copier *copier, const hd_join *point) {
  hd_variables parameters = hd_copy_binders(copier, point->parameters);
  hd_join *copy = hd_build_join_point(&(hd_builder){copier->program}, parameters);
  copy->is_loop = point->is_loop;
  hd_address_map_put(&copier->images, point, copy);
  return copy;
}

hd_join *hd_copy_jump_target(const hd_copier *copier, hd_join *point) {
  hd_join *image = hd_address_map_get(&copier->images, point);
  return image ? image : point;
}

const hd_site *hd_copy_site(hd_copier *copier, const hd_site *site) {
  if (!copier->call) return site;
  if (!site) return copier->call;
  hd_site *copy = hd_address_map_get(&copier->images, site);
  if (copy) return copy;
  copy = hd_arena_copy(arena_of(copier), site, sizeof *site);
  copy->inlined_at = hd_copy_site(copier, site->inlined_at);
  hd_address_map_put(&copier->images, site, copy);
  return copy;
}

// Gives a vector of the copy's own, with the same items.
#define UNSHARE(copier, vector)                                                                    \
  ((vector).capacity = (vector).count,                                                             \
   (vector).items = hd_arena_copy(arena_of(copier), (vector).items,                                \
                                  (vector).count * sizeof(__typeof__(*(vector).items))))

static void copy_letrec(hd_copier *copier, hd_term *term) {
  UNSHARE(copier, term->letrec.functions);
  HD_EACH (slot, term->letrec.functions) {
    *slot = hd_arena_copy(arena_of(copier), *slot, sizeof(hd_function));
    (*slot)->id = copier->program->function_count++;
    (*slot)->self = hd_copy_binder(copier, (*slot)->self);
  }
  // These bodies run in frames of their own.
  const hd_site *call = copier->call;
  copier->call = NULL;
  HD_EACH (slot, term->letrec.functions) {
    (*slot)->parameters = hd_copy_binders(copier, (*slot)->parameters);
    (*slot)->body = hd_copy_term(copier, (*slot)->body, false);
  }
  copier->call = call;
}

static hd_handler *copy_handler(hd_copier *copier, const hd_handler *original) {
  hd_handler *handler = hd_arena_copy(arena_of(copier), original, sizeof *original);
  handler->initial = hd_copy_atoms(copier, handler->initial);
  UNSHARE(copier, handler->clauses);
  HD_EACH (clause, handler->clauses) {
    clause->arguments = hd_copy_binders(copier, clause->arguments);
    clause->resumption = hd_copy_binder(copier, clause->resumption);
    clause->parameters = hd_copy_binders(copier, clause->parameters);
    clause->body = hd_copy_term(copier, clause->body, false);
  }
  if (!handler->on_return) return handler;
  handler->result = hd_copy_binder(copier, handler->result);
  handler->parameters = hd_copy_binders(copier, handler->parameters);
  handler->on_return = hd_copy_term(copier, handler->on_return, false);
  return handler;
}

static void copy_case(hd_copier *copier, hd_term *term, bool is_tail) {
  term->match.subject = hd_copy_atom(copier, term->match.subject);
  UNSHARE(copier, term->match.arms);
  HD_EACH (arm, term->match.arms) {
    arm->binders = hd_copy_binders(copier, arm->binders);
    arm->body = hd_copy_term(copier, arm->body, is_tail);
  }
  term->match.otherwise = hd_copy_term(copier, term->match.otherwise, is_tail);
}

static void copy_switch(hd_copier *copier, hd_term *term, bool is_tail) {
  term->branch.subject = hd_copy_atom(copier, term->branch.subject);
  UNSHARE(copier, term->branch.arms);
  HD_EACH (arm, term->branch.arms) arm->body = hd_copy_term(copier, arm->body, is_tail);
  term->branch.otherwise = hd_copy_term(copier, term->branch.otherwise, is_tail);
}

static void copy_join(hd_copier *copier, hd_term *term, bool is_tail) {
  const hd_join *original = term->join.point;
  term->join.point = hd_copy_join_point(copier, original);
  term->join.body = hd_copy_term(copier, term->join.body, is_tail);
  term->join.point->body = hd_copy_term(copier, original->body, is_tail);
}

hd_term *hd_copy_term(hd_copier *c, const hd_term *term, bool is_tail) {
  if (!term) return NULL;
  hd_term *t = hd_arena_copy(arena_of(c), term, sizeof *term);
  // A tail call would have left no frame of the function that made it.
  bool takes_over = is_tail && c->call && t->kind == HD_TERM_APPLY;
  t->site = takes_over ? c->call : hd_copy_site(c, t->site);
  switch (t->kind) {
  case HD_TERM_RETURN: t->atom = hd_copy_atom(c, t->atom); break;
  case HD_TERM_LET:
    t->let.bound = hd_copy_term(c, t->let.bound, false);
    t->let.variable = hd_copy_binder(c, t->let.variable);
    t->let.body = hd_copy_term(c, t->let.body, is_tail);
    break;
  case HD_TERM_LETREC:
    copy_letrec(c, t);
    t->letrec.body = hd_copy_term(c, t->letrec.body, is_tail);
    break;
  case HD_TERM_APPLY:
    t->apply.function = hd_copy_atom(c, t->apply.function);
    t->apply.arguments = hd_copy_atoms(c, t->apply.arguments);
    break;
  case HD_TERM_PRIMITIVE: t->primitive.arguments = hd_copy_atoms(c, t->primitive.arguments); break;
  case HD_TERM_RECORD: t->record.fields = hd_copy_atoms(c, t->record.fields); break;
  case HD_TERM_PROJECT: t->project.record = hd_copy_atom(c, t->project.record); break;
  case HD_TERM_RESHAPE:
    t->reshape.record = hd_copy_atom(c, t->reshape.record);
    t->reshape.fields = hd_copy_atoms(c, t->reshape.fields);
    break;
  case HD_TERM_VARIANT: t->variant.components = hd_copy_atoms(c, t->variant.components); break;
  case HD_TERM_CASE: copy_case(c, t, is_tail); break;
  case HD_TERM_SWITCH: copy_switch(c, t, is_tail); break;
  case HD_TERM_JOIN: copy_join(c, t, is_tail); break;
  case HD_TERM_JUMP:
    t->jump.point = hd_copy_jump_target(c, t->jump.point);
    t->jump.arguments = hd_copy_atoms(c, t->jump.arguments);
    break;
  case HD_TERM_DO:
  case HD_TERM_IS_HANDLED: t->perform.arguments = hd_copy_atoms(c, t->perform.arguments); break;
  case HD_TERM_HANDLE:
    t->handle.body = hd_copy_term(c, t->handle.body, false);
    t->handle.handler = copy_handler(c, t->handle.handler);
    break;
  case HD_TERM_CONTROL: t->control.operands = hd_copy_atoms(c, t->control.operands); break;
  case HD_TERM_GUARD:
    t->guard.resumption = hd_copy_atom(c, t->guard.resumption);
    t->guard.body = hd_copy_term(c, t->guard.body, false);
    break;
  case HD_TERM_DEFINE: t->define.value = hd_copy_atom(c, t->define.value); break;
  }
  return t;
}

static void rename_atom(void *context, hd_atom *atom) { *atom = hd_copy_atom(context, *atom); }

static void rename_term(void *context, hd_term **slot) {
  hd_term_visit(*slot, &(hd_visitor){.atom = rename_atom}, context);
}

void hd_copier_rename(hd_copier *copier, hd_term **slot) {
  hd_term_rewrite(slot, rename_term, copier);
}

hd_term *hd_copy_call(hd_program *program, const hd_function *function, const hd_atom *arguments,
                      const hd_site *call) {
  hd_copier copier = {program, call};
  hd_copier_bind_all(&copier, function->parameters, arguments);
  hd_term *body = hd_copy_term(&copier, function->body, true);
  hd_copier_free(&copier);
  return body;
}
