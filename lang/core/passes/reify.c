#include "lang/core/passes/reify.h"

#include "lang/core/passes/convert.h"

// Terms are rewritten from the inside out, and are marked as performing while the analysis still
// knows their variables. Converting a body copies it, after which nothing in it is marked.
typedef struct reifier {
  hd_converter base;
  hd_optimiser *o;
  hd_analysis *analysis;
  const hd_family *family;
  hd_address_map performers;
  hd_address_map adapters; // for functions that do not perform, but are kept with those that do
  hd_symbol done_tag;
  hd_function *done; // the continuation of a handler's body
} reifier;

static reifier *reifier_of(hd_converter *base) { return HD_CONTAINER(base, reifier, base); }

static bool is_in_family(const reifier *r, hd_effects effects) {
  return (effects & r->family->operations) != 0;
}

static hd_term *mark(reifier *r, hd_term *term, bool is_performer) {
  if (is_performer) hd_address_map_put(&r->performers, term, term);
  return term;
}

// Conversion

static bool performs(hd_converter *base, const hd_term *term) {
  return hd_address_map_get(&reifier_of(base)->performers, term) != NULL;
}

static hd_term *convert_performer(hd_conversion *conversion, const hd_term *term, hd_atoms state,
                                  hd_continuation next, const hd_site *site) {
  (void)state, (void)site;
  hd_optimiser *o = conversion->converter->o;
  bool is_do = term->kind == HD_TERM_DO;
  hd_atoms arguments =
      hd_copy_atoms(&conversion->copier, is_do ? term->perform.arguments : term->apply.arguments);
  HD_PUSH(hd_optimiser_core(o), &arguments, hd_continuation_as_value(conversion->converter, next));
  hd_builder *b = hd_optimiser_at(o, term->site);
  return is_do ? hd_build_variant(b, term->perform.operation, arguments)
               : hd_build_apply(b, hd_copy_atom(&conversion->copier, term->apply.function),
                                arguments);
}

static hd_term *convert_to(reifier *r, const hd_term *term, hd_atom continuation) {
  hd_conversion conversion = {&r->base, {r->o->program}, {.function = continuation}};
  hd_term *converted = hd_convert(&conversion, term, HD_NO_ATOMS);
  hd_copier_free(&conversion.copier);
  hd_converter_finish(&r->base, &converted);
  return converted;
}

static hd_atom add_continuation(reifier *r, hd_function *function) {
  hd_variable *continuation = hd_build_variable(&r->o->builder, hd_symbol_of("k"));
  HD_PUSH(hd_optimiser_core(r->o), &function->parameters, continuation);
  return hd_atom_variable(continuation);
}

static void convert_function(reifier *r, hd_function *function) {
  function->body = convert_to(r, function->body, add_continuation(r, function));
}

static bool is_converted(reifier *r, hd_function *function) {
  return function != r->o->program->main &&
         is_in_family(r, hd_effects_of_calling(r->analysis, hd_atom_function(function)));
}

static bool takes_continuation(reifier *r, hd_variable *variable) {
  return is_in_family(r, hd_effects_of_value(r->analysis, hd_atom_variable(variable)));
}

static void adapt_value(void *context, hd_atom *atom) {
  reifier *r = context;
  if (atom->kind != HD_ATOM_FUNCTION || is_converted(r, atom->function)) return;
  if (!is_in_family(r, hd_effects_of_value(r->analysis, *atom))) return;
  hd_function *adapter = hd_address_map_get(&r->adapters, atom->function);
  if (!adapter) {
    hd_builder *b = hd_optimiser_at(r->o, atom->function->site);
    adapter = hd_build_top_function(b, hd_build_fresh(b, atom->function->parameters.count));
    adapter->body = hd_build_apply(b, *atom, hd_build_atoms_of(b, adapter->parameters));
    convert_function(r, adapter);
    hd_address_map_put(&r->adapters, atom->function, adapter);
  }
  atom->function = adapter;
}

// Handlers

typedef struct loop {
  reifier *r;
  const hd_term *handle;
  hd_function *function; // of a step and the parameters
  hd_atoms parameters;
  bool is_performer;
} loop;

static hd_builder *builder_of(const loop *l) { return hd_optimiser_at(l->r->o, l->handle->site); }

// loop(step, parameters), where `step` is a term
static hd_term *go_round(const loop *l, hd_term *step, hd_atoms parameters) {
  hd_builder *b = builder_of(l);
  hd_variable *next = hd_build_variable(b, hd_symbol_of("step"));
  hd_atoms arguments = HD_ATOMS(b, hd_atom_variable(next));
  hd_atoms_append(l->r->o, &arguments, parameters);
  hd_term *call = hd_build_apply(b, hd_atom_variable(l->function->self), arguments);
  return hd_build_let(b, next, step, mark(l->r, call, l->is_performer));
}

static hd_term *continue_with(hd_builder *b, hd_variable *continuation, hd_variable *result) {
  return hd_build_apply(b, hd_atom_variable(continuation), HD_ATOMS(b, hd_atom_variable(result)));
}

static hd_term *with_parameters(const loop *l, hd_variables names, hd_term *body) {
  hd_builder *b = builder_of(l);
  for (uint32_t i = 0; i < names.count; i++)
    body = hd_build_let(b, names.items[i], hd_build_return(b, l->parameters.items[i]), body);
  return body;
}

static hd_function *make_resumption(const loop *l, const hd_clause *clause, hd_variable *rest) {
  hd_builder *b = builder_of(l);
  hd_function *k = hd_build_function(b, HD_SYMBOL_NONE, hd_build_fresh(b, 1 + l->parameters.count));
  k->self = clause->resumption;
  k->body = continue_with(b, rest, k->parameters.items[0]);
  if (l->handle->handle.handler->is_shallow) {
    add_continuation(l->r, k); // which the family has shown to be `done`, as that of `rest` is
    return k;
  }
  hd_atoms all = hd_build_atoms_of(b, k->parameters);
  k->body = go_round(l, k->body, (hd_atoms){all.items + 1, all.count - 1});
  if (takes_continuation(l->r, clause->resumption)) convert_function(l->r, k);
  return k;
}

static void add_clause(const loop *l, hd_term *match, const hd_clause *clause) {
  hd_variable *rest = hd_build_variable(builder_of(l), hd_symbol_of("rest"));
  hd_function *k = make_resumption(l, clause, rest);
  hd_term *body = with_parameters(l, clause->parameters, clause->body);
  hd_variables binders = clause->arguments;
  HD_PUSH(hd_optimiser_core(l->r->o), &binders, rest);
  hd_builder *b = builder_of(l);
  hd_build_tag_arm(b, match, clause->operation, binders, hd_build_letrec(b, k, body));
}

static void add_forwarding(const loop *l, hd_term *match, hd_family_member member) {
  hd_builder *b = builder_of(l);
  hd_variables binders = hd_build_fresh(b, member.arity + 1);
  hd_atoms arguments = hd_build_atoms_of(b, (hd_variables){binders.items, member.arity});
  hd_term *perform = mark(l->r, hd_build_do(b, member.operation, arguments), true);
  hd_variable *result = hd_build_variable(b, HD_SYMBOL_NONE);
  hd_term *rest = go_round(l, continue_with(b, binders.items[member.arity], result), l->parameters);
  hd_build_tag_arm(b, match, member.operation, binders, hd_build_let(b, result, perform, rest));
}

static void add_return(const loop *l, hd_term *match) {
  const hd_handler *handler = l->handle->handle.handler;
  hd_builder *b = builder_of(l);
  hd_variable *result = handler->on_return ? handler->result : hd_build_variable(b, HD_SYMBOL_NONE);
  hd_term *body = handler->on_return ? with_parameters(l, handler->parameters, handler->on_return)
                                     : hd_build_return(b, hd_atom_variable(result));
  hd_build_tag_arm(b, match, l->r->done_tag, HD_VARIABLES(b, result), body);
}

static const hd_clause *clause_for(const hd_handler *handler, hd_symbol operation) {
  HD_EACH (clause, handler->clauses)
    if (clause->operation == operation) return clause;
  return NULL;
}

static hd_term *reify_handle(reifier *r, const hd_term *handle) {
  const hd_handler *handler = handle->handle.handler;
  loop l = {r, handle, .is_performer = is_in_family(r, hd_effects_of_term(r->analysis, handle))};
  hd_builder *b = builder_of(&l);
  l.function = hd_build_function(b, HD_SYMBOL_NONE, hd_build_fresh(b, 1 + handler->initial.count));
  hd_atoms all = hd_build_atoms_of(b, l.function->parameters);
  l.parameters = (hd_atoms){all.items + 1, all.count - 1};
  hd_term *match = l.function->body = hd_build_case(b, all.items[0], NULL);
  hd_effects reaching = hd_effects_of_handled(r->analysis, handle);
  HD_EACH (member, r->family->members) {
    if (!(hd_effects_of_operation(r->analysis, member->operation) & reaching)) continue;
    const hd_clause *clause = clause_for(handler, member->operation);
    if (clause)
      add_clause(&l, match, clause);
    else
      add_forwarding(&l, match, *member);
  }
  add_return(&l, match);
  if (l.is_performer) convert_function(r, l.function);
  hd_term *first = convert_to(r, handle->handle.body, hd_atom_function(r->done));
  hd_term *start = go_round(&l, first, handler->initial);
  return mark(r, hd_build_letrec(builder_of(&l), l.function, start), l.is_performer);
}

// The program

static void rewrite(void *context, hd_term **slot) {
  reifier *r = context;
  hd_term *term = *slot;
  bool is_performer = is_in_family(r, hd_effects_of_term(r->analysis, term));
  if (term->kind == HD_TERM_APPLY) {
    HD_EACH (argument, term->apply.arguments) adapt_value(r, argument);
  } else if (term->kind != HD_TERM_CONTROL) {
    hd_term_visit(term, &(hd_visitor){.atom = adapt_value}, r);
  }
  if (term->kind == HD_TERM_LETREC) {
    hd_function *closure = term->letrec.functions.items[0];
    if (takes_continuation(r, closure->self)) convert_function(r, closure);
  } else if (term->kind == HD_TERM_HANDLE) {
    if (is_in_family(r, hd_effects_handled_by(r->analysis, term->handle.handler)))
      *slot = reify_handle(r, term);
  } else if (term->kind == HD_TERM_GUARD && is_performer) {
    // A `let` around it, so that only a term which binds is marked in its place.
    hd_builder *b = hd_optimiser_at(r->o, term->site);
    hd_term *nothing = hd_build_return(b, hd_atom_constant(HD_UNIT));
    *slot = mark(r, hd_build_then(b, nothing, term->guard.body), true);
  } else {
    mark(r, term, is_performer);
  }
}

// No operation reaches the top level, whatever the analysis fears, so each step there is the last.
static void run_to_the_end(void *context, hd_term **slot, hd_position position) {
  reifier *r = context;
  if (position == HD_IN_FUNCTION) return;
  if (!performs(&r->base, *slot)) {
    hd_term_visit(*slot, &(hd_visitor){.child = run_to_the_end}, r);
    return;
  }
  hd_term *steps = convert_to(r, *slot, hd_atom_function(r->done));
  hd_builder *b = hd_optimiser_at(r->o, (*slot)->site);
  hd_variables names = hd_build_fresh(b, 2);
  hd_term *match = hd_build_case(b, hd_atom_variable(names.items[0]), NULL);
  hd_build_tag_arm(b, match, r->done_tag, HD_VARIABLES(b, names.items[1]),
                   hd_build_return(b, hd_atom_variable(names.items[1])));
  *slot = hd_build_let(b, names.items[0], steps, match);
}

void hd_family_reify(hd_optimiser *o, hd_analysis *analysis, const hd_family *family) {
  hd_program *program = o->program;
  uint32_t count = program->functions.count;
  reifier r = {{o, 0, performs, convert_performer}, o, analysis, family};
  r.done_tag = hd_symbol_of("%Done");
  hd_builder *b = hd_optimiser_at(o, program->main->site);
  r.done = hd_build_top_function(b, hd_build_fresh(b, 1));
  r.done->body = hd_build_variant(b, r.done_tag, hd_build_atoms_of(b, r.done->parameters));
  for (uint32_t i = 0; i < count; i++) {
    hd_function *function = program->functions.items[i];
    hd_term_rewrite(&function->body, rewrite, &r);
    if (is_converted(&r, function)) convert_function(&r, function);
  }
  run_to_the_end(&r, &program->main->body, HD_IN_TAIL);
  hd_address_map_free(&r.performers);
  hd_address_map_free(&r.adapters);
}
