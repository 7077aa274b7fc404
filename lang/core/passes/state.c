#include "lang/core/passes/state.h"

#include "lang/core/copy.h"

enum { MAX_STATE = 8, MAX_SIZE = 400 }; // in values, and in the terms of one handler's clauses

// A clause is rewritten on a copy, to call a new resumption. It is kept only if nothing then
// mentions the old one.
typedef struct rewriter {
  hd_optimiser *o;
  hd_variable *old, *fused;
  hd_address_map closures; // in the clause, by variable
  uint32_t size, resumes;
  bool has_failed;

  // Of a shallow handler.
  const hd_function *host;
  const hd_term *start; // the call that it handles
  uint32_t *state;      // the places of the host's parameters that are to be the handler's
  uint32_t state_count;
} rewriter;

static void note_term(void *context, hd_term **slot) {
  rewriter *r = context;
  hd_term *term = *slot;
  r->has_failed |= (r->size += term->kind != HD_TERM_LET) > MAX_SIZE;
  if (term->kind == HD_TERM_LETREC)
    hd_address_map_put(&r->closures, term->letrec.functions.items[0]->self,
                       term->letrec.functions.items[0]);
}

// What the function does for these arguments, or NULL unless it is a small and known one.
static hd_term *open_function(rewriter *r, hd_atom function, hd_atoms arguments) {
  const hd_function *closure = function.kind == HD_ATOM_VARIABLE
                                   ? hd_address_map_get(&r->closures, function.variable)
                                   : NULL;
  if (!closure && function.kind != HD_ATOM_FUNCTION) return NULL;
  const hd_function *target = closure ? hd_closure_target(closure) : function.function;
  const hd_function_facts *facts = hd_facts_of_function(r->o, target);
  hd_atoms all = hd_build_atoms(&r->o->builder, arguments.items, arguments.count);
  if (closure) hd_atoms_append(r->o, &all, hd_closure_captured(closure));
  if (facts->progress != HD_DONE || target->parameters.count != all.count) return NULL;
  if ((r->size += facts->size) > MAX_SIZE) return NULL;
  return hd_copy_call(r->o->program, target, all.items, NULL);
}

static void rename_if_old(const rewriter *r, hd_atom *atom) {
  if (hd_atom_is(*atom, r->old)) atom->variable = r->fused;
}

// The new resumption holds the same clean-ups as the old.
static void tidy(void *context, hd_term **slot) {
  const rewriter *r = context;
  hd_term *term = *slot;
  if (term->kind == HD_TERM_GUARD) rename_if_old(r, &term->guard.resumption);
  if (term->kind == HD_TERM_CONTROL && term->control.form == HD_CONTROL_DISCARD)
    rename_if_old(r, &term->control.operands.items[0]);
  if (term->kind == HD_TERM_LETREC &&
      !hd_term_mentions(term->letrec.body, term->letrec.functions.items[0]->self))
    *slot = term->letrec.body;
}

static void begin_clause(rewriter *r, hd_clause *clause) {
  r->old = clause->resumption;
  r->fused = clause->resumption = hd_build_variable(&r->o->builder, r->old->name);
  hd_term_rewrite(&clause->body, note_term, r);
}

static void end_clause(rewriter *r, hd_clause *clause) {
  if (r->has_failed) return;
  hd_term_rewrite(&clause->body, tidy, r);
  r->has_failed = hd_term_mentions(clause->body, r->old);
}

static bool is_call_of(const hd_term *term, const hd_variable *function) {
  return term->kind == HD_TERM_APPLY && hd_atom_is(term->apply.function, function);
}

static bool is_among(hd_atoms atoms, const hd_variable *variable) {
  HD_EACH (atom, atoms)
    if (hd_atom_is(*atom, variable)) return true;
  return false;
}

// A copy of the `handle` with a body of no size, for the real one is not to be copied.
static hd_handler *copy_handler(hd_optimiser *o, const hd_term *handle) {
  hd_term shell = *handle;
  shell.handle.body = NULL;
  hd_copier copier = {o->program};
  hd_handler *handler = hd_copy_term(&copier, &shell, false)->handle.handler;
  hd_copier_free(&copier);
  return handler;
}

// Clauses that return functions of the state

// The call of the `let`'s variable, if it is the first thing after it that is not pure.
static hd_term *next_call(const hd_term *let) {
  const hd_variable *function = let->let.variable;
  hd_term *term = let->let.body;
  for (; term->kind == HD_TERM_LET && hd_term_is_pure(term->let.bound); term = term->let.body)
    if (term->let.bound->kind == HD_TERM_IS_HANDLED) return NULL;
  hd_term *call = term->kind == HD_TERM_LET ? term->let.bound : term;
  return is_call_of(call, function) && !is_among(call->apply.arguments, function) ? call : NULL;
}

// let f = k(v) in ... f(s)   ==>   ... k'(v, s)
static void fuse_calls(void *context, hd_term **slot) {
  rewriter *r = context;
  const hd_term *let = *slot;
  if (let->kind != HD_TERM_LET || !is_call_of(let->let.bound, r->old)) return;
  hd_term *call = next_call(let);
  if (!call || call->apply.arguments.count != r->state_count) return;
  hd_atoms arguments = let->let.bound->apply.arguments;
  hd_atoms_append(r->o, &arguments, call->apply.arguments);
  call->apply.function = hd_atom_variable(r->fused);
  call->apply.arguments = arguments;
  r->has_failed |= hd_term_mentions(let->let.body, let->let.variable);
  r->resumes++;
  *slot = let->let.body;
}

typedef struct application {
  rewriter *r;
  hd_variables state;
} application;

static void apply_tail(void *context, hd_term *tail) {
  const application *to = context;
  hd_optimiser *o = to->r->o;
  hd_builder *b = hd_optimiser_at(o, tail->site);
  hd_atoms state = hd_build_atoms_of(b, to->state);
  hd_term *opened = tail->kind == HD_TERM_RETURN ? open_function(to->r, tail->atom, state) : NULL;
  if (!opened) {
    hd_block block = {0};
    hd_atom function = hd_block_bind(b, &block, hd_term_move(o, tail));
    opened = hd_block_end(&block, hd_build_apply(b, function, state));
  }
  *tail = *opened;
}

static void apply_to_state(rewriter *r, hd_term *body, hd_variables *parameters) {
  application to = {r, hd_build_fresh(&r->o->builder, r->state_count)};
  hd_variables_append(r->o, parameters, to.state);
  hd_term_each_tail(body, apply_tail, &to);
}

static hd_handler *take_arguments(hd_optimiser *o, const hd_term *handle, hd_atoms initial) {
  hd_handler *handler = copy_handler(o, handle);
  rewriter r = {o, .state_count = initial.count};
  HD_EACH (clause, handler->clauses) {
    begin_clause(&r, clause);
    if (r.has_failed) break;
    apply_to_state(&r, clause->body, &clause->parameters);
    hd_term_rewrite(&clause->body, fuse_calls, &r);
    end_clause(&r, clause);
  }
  hd_build_return_clause(hd_optimiser_at(o, handle->site), handler);
  apply_to_state(&r, handler->on_return, &handler->parameters);
  hd_atoms_append(o, &handler->initial, initial);
  hd_address_map_free(&r.closures);
  return r.has_failed || !r.resumes ? NULL : handler;
}

typedef struct search {
  hd_optimiser *o;
  bool has_changed;
} search;

static void find_applied_handler(void *context, hd_term **slot) {
  search *s = context;
  hd_term *let = *slot;
  if (let->kind != HD_TERM_LET || let->let.bound->kind != HD_TERM_HANDLE) return;
  hd_term *handle = let->let.bound;
  if (handle->handle.handler->is_shallow) return;
  hd_term *call =
      hd_facts_of_variable(s->o, let->let.variable)->is_used_once ? next_call(let) : NULL;
  if (!call || handle->handle.handler->initial.count + call->apply.arguments.count > MAX_STATE)
    return;
  hd_handler *handler = take_arguments(s->o, handle, call->apply.arguments);
  if (!handler) return;
  handle->handle.handler = handler;
  *call = *handle;
  *slot = let->let.body;
  s->has_changed = true;
}

// A function that is a shallow handler, and that its clauses call to install it again

static uint32_t place_of(const hd_function *function, hd_atom atom) {
  uint32_t place = 0;
  while (place < function->parameters.count && !hd_atom_is(atom, function->parameters.items[place]))
    place++;
  return place;
}

// What an atom of the handled call stands for, in this call of the host.
static hd_atom passed_for(const rewriter *r, const hd_term *call, hd_atom atom) {
  uint32_t place = place_of(r->host, atom);
  return place < call->apply.arguments.count ? call->apply.arguments.items[place] : atom;
}

static bool is_call_of_host(const rewriter *r, const hd_term *term) {
  return term->kind == HD_TERM_APPLY && term->apply.function.kind == HD_ATOM_FUNCTION &&
         term->apply.function.function == r->host &&
         term->apply.arguments.count == r->host->parameters.count;
}

typedef struct reinstatement {
  rewriter *r;
  const hd_term *call; // of the host
} reinstatement;

static void resume_with_state(void *context, hd_term *tail) {
  const reinstatement *with = context;
  rewriter *r = with->r;
  if (!is_call_of(tail, r->old)) {
    r->has_failed |= !hd_term_never_returns(r->o, tail);
    return;
  }
  tail->apply.function = hd_atom_variable(r->fused);
  for (uint32_t i = 0; i < r->state_count; i++)
    HD_PUSH(hd_optimiser_core(r->o), &tail->apply.arguments,
            with->call->apply.arguments.items[r->state[i]]);
}

// What comes before the call of k moves out of the handler, so it must perform nothing.
static void require_quiet(void *context, hd_term **slot) {
  rewriter *r = context;
  r->has_failed |= !is_call_of(*slot, r->fused) && hd_term_may_perform(r->o, *slot);
}

// host(s, fun() { ... k(v) })   ==>   ... k'(v, s)
static void resume_instead(void *context, hd_term **slot) {
  rewriter *r = context;
  const hd_term *call = *slot;
  if (!is_call_of_host(r, call)) return;
  hd_atom function = passed_for(r, call, r->start->apply.function);
  hd_atoms arguments = {0};
  HD_EACH (argument, r->start->apply.arguments)
    HD_PUSH(hd_optimiser_core(r->o), &arguments, passed_for(r, call, *argument));
  hd_term *rest = hd_atom_is(function, r->old)
                      ? hd_build_apply(hd_optimiser_at(r->o, call->site), function, arguments)
                      : open_function(r, function, arguments);
  if (!rest || !hd_term_mentions(rest, r->old)) return;
  hd_term_each_tail(rest, resume_with_state, &(reinstatement){r, call});
  hd_term_rewrite(&rest, require_quiet, r);
  r->resumes++;
  *slot = rest;
}

typedef struct variation {
  const rewriter *r;
  uint32_t place;
  bool varies;
} variation;

static void note_variation(void *context, hd_term **slot) {
  variation *v = context;
  if (is_call_of_host(v->r, *slot))
    v->varies |= place_of(v->r->host, (*slot)->apply.arguments.items[v->place]) != v->place;
}

// The state is each parameter that the handler reads, and that not every call passes on as it is.
static void find_state(rewriter *r, hd_term *handle) {
  hd_variables free = hd_handler_free_variables(&r->o->arena, handle->handle.handler);
  r->state = HD_NEW_ARRAY(&r->o->arena, uint32_t, free.count + 1);
  HD_EACH (variable, free) {
    variation v = {r, place_of(r->host, hd_atom_variable(*variable))};
    hd_term_rewrite(&handle, note_variation, &v);
    if (v.varies) r->state[r->state_count++] = v.place;
  }
}

static hd_variables own_the_state(const rewriter *r, hd_term **body) {
  hd_copier renaming = {r->o->program};
  hd_variables own = {0};
  for (uint32_t i = 0; i < r->state_count; i++)
    HD_PUSH(hd_optimiser_core(r->o), &own,
            hd_copy_binder(&renaming, r->host->parameters.items[r->state[i]]));
  hd_copier_rename(&renaming, body);
  hd_copier_free(&renaming);
  return own;
}

static bool deepen(hd_optimiser *o, hd_function *host) {
  hd_term *handle = host->body;
  rewriter r = {o, .host = host, .start = handle->handle.body};
  find_state(&r, handle);
  if (r.state_count > MAX_STATE) return false;
  hd_handler *handler = copy_handler(o, handle);
  HD_EACH (clause, handler->clauses) {
    begin_clause(&r, clause);
    if (r.has_failed) break;
    hd_term_rewrite(&clause->body, resume_instead, &r);
    end_clause(&r, clause);
    clause->parameters = own_the_state(&r, &clause->body);
  }
  hd_address_map_free(&r.closures);
  if (r.has_failed || !r.resumes) return false;
  if (handler->on_return) handler->parameters = own_the_state(&r, &handler->on_return);
  for (uint32_t i = 0; i < r.state_count; i++)
    HD_PUSH(hd_optimiser_core(o), &handler->initial,
            hd_atom_variable(host->parameters.items[r.state[i]]));
  handler->is_shallow = false;
  handle->handle.handler = handler;
  HD_EACH (parameter, host->parameters) hd_facts_of_variable(o, *parameter)->is_unstable = false;
  return true;
}

bool hd_state_to_parameters(hd_optimiser *o, hd_function *function) {
  const hd_function_facts *facts = hd_facts_of_function(o, function);
  if (!facts->has_control) return false;
  const hd_term *body = function->body;
  if (body->kind == HD_TERM_HANDLE && body->handle.handler->is_shallow &&
      body->handle.body->kind == HD_TERM_APPLY && facts->is_recursive && facts->size <= MAX_SIZE &&
      deepen(o, function))
    return true;
  search s = {o};
  hd_term_rewrite(&function->body, find_applied_handler, &s);
  return s.has_changed;
}
