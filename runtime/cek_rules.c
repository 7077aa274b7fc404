// The machine's transitions: figure 12 of the paper, the parameters of its section 7.2, and the
// forms that Core adds to its calculus. Each function named after a rule is that rule.
#include "runtime/cek_state.h"
#include "runtime/data.h"

static hd_value bind(hd_machine *machine, hd_value environment, const hd_variable *variable,
                     hd_value value) {
  return hd_cek_bind(&machine->heap, environment, hd_variable_key(variable), value);
}

static hd_value bind_values(hd_machine *machine, hd_value environment, hd_variables variables,
                            const hd_value *values) {
  for (uint32_t i = 0; i < variables.count; i++)
    environment = bind(machine, environment, variables.items[i], values[i]);
  return environment;
}

static hd_value bind_atoms(hd_machine *machine, hd_value environment, hd_variables variables,
                           hd_atoms atoms) {
  HD_ASSERT(variables.count == atoms.count, "the wrong number of arguments");
  for (uint32_t i = 0; i < variables.count; i++) {
    hd_value value = hd_cek_interpret(machine, atoms.items[i]);
    environment = bind(machine, environment, variables.items[i], value);
  }
  return environment;
}

// The part of the current environment that `term` closes over.
static hd_value close_over(hd_machine *machine, const hd_term *term) {
  return hd_cek_restrict(&machine->heap, machine->cek.environment, term->captures);
}

// Values

// The result is in the heap, and good until the step ends.
static const hd_value *interpret_all(hd_machine *machine, hd_atoms atoms) {
  hd_value *values = hd_fields(hd_heap_allocate(&machine->heap, HD_KIND_ARRAY, atoms.count, 0));
  for (uint32_t i = 0; i < atoms.count; i++) values[i] = hd_cek_interpret(machine, atoms.items[i]);
  return values;
}

static hd_value call_primitive(hd_machine *machine, const hd_term *term) {
  hd_value arguments[HD_MAX_PRIMITIVE_ARITY];
  for (uint32_t i = 0; i < term->primitive.arguments.count; i++)
    arguments[i] = hd_cek_interpret(machine, term->primitive.arguments.items[i]);
  return term->primitive.primitive->function(machine, arguments);
}

static const hd_clause *clause_for(hd_value handler, hd_symbol operation) {
  if (handler == HD_UNIT) return NULL;
  HD_EACH (clause, hd_cek_handler_of(handler)->term->handle.handler->clauses)
    if (clause->operation == operation) return clause;
  return NULL;
}

static bool is_handled(const hd_machine *machine, hd_symbol operation) {
  for (hd_value rest = machine->cek.continuation; rest != HD_NIL; rest = hd_cek_pair_of(rest)->next)
    if (clause_for(hd_cek_pair_of(rest)->handler, operation)) return true;
  return false;
}

// The paper's ⟦V⟧γ, for the terms that only build or read a value. HD_SUSPEND for any other.
static hd_value interpret(hd_machine *machine, const hd_term *term) {
  hd_heap *heap = &machine->heap;
  switch (term->kind) {
  case HD_TERM_RETURN: return hd_cek_interpret(machine, term->atom);
  case HD_TERM_RECORD:
    return hd_record_new(heap, term->record.shape, interpret_all(machine, term->record.fields));
  case HD_TERM_RESHAPE:
    return hd_record_reshape(heap, hd_cek_interpret(machine, term->reshape.record),
                             term->reshape.erased, term->reshape.set,
                             interpret_all(machine, term->reshape.fields));
  case HD_TERM_VARIANT:
    return hd_variant_new(heap, term->variant.tag, interpret_all(machine, term->variant.components),
                          term->variant.components.count);
  case HD_TERM_PROJECT:
    return hd_record_get(hd_cek_interpret(machine, term->project.record), term->project.label);
  case HD_TERM_IS_HANDLED: return hd_bool(is_handled(machine, term->perform.operation));
  default: return HD_SUSPEND;
  }
}

// Functions

static hd_value bind_functions(hd_machine *machine, hd_value environment, const hd_term *letrec,
                               hd_value captured) {
  HD_EACH (function, letrec->letrec.functions) {
    hd_cek_closure closure = {*function, letrec->captures->is_recursive ? letrec : NULL, captured};
    hd_value value = hd_cek_closure_new(&machine->heap, closure);
    environment = bind(machine, environment, (*function)->self, value);
  }
  return environment;
}

static hd_cek_rule m_let_rec(hd_machine *machine, const hd_term *term) {
  hd_value captured = close_over(machine, term);
  hd_cek_focus(machine, term->letrec.body,
               bind_functions(machine, machine->cek.environment, term, captured));
  return HD_RULE_LET_REC;
}

// <V W | γ | κ> → <M | γ'[x ↦ ⟦W⟧γ] | κ>, if ⟦V⟧γ = (γ', λx.M)
static hd_cek_rule m_app_closure(hd_machine *machine, const hd_cek_closure *closure,
                                 hd_atoms arguments) {
  const hd_function *function = closure->function;
  hd_cek_focus(machine, function->body,
               bind_atoms(machine, closure->environment, function->parameters, arguments));
  return HD_RULE_APP_CLOSURE;
}

// <V W | γ | κ> → <M | γ'[g ↦ (γ', rec g x.M), x ↦ ⟦W⟧γ] | κ>, if ⟦V⟧γ = (γ', rec g x.M)
static hd_cek_rule m_app_rec(hd_machine *machine, const hd_cek_closure *closure,
                             hd_atoms arguments) {
  const hd_function *function = closure->function;
  hd_value captured = closure->environment;
  hd_value environment = bind_functions(machine, captured, closure->letrec, captured);
  hd_cek_focus(machine, function->body,
               bind_atoms(machine, environment, function->parameters, arguments));
  return HD_RULE_APP_REC;
}

// Pushes (σ, (γ[q ↦ parameters], H)).
static void install(hd_machine *machine, hd_value frames, const hd_term *handle,
                    hd_value environment, const hd_atom *parameters) {
  uint32_t count = handle->handle.handler->initial.count;
  hd_value object =
      hd_heap_allocate(&machine->heap, HD_KIND_INTERNAL, HD_CEK_WORDS(hd_cek_handler) + count, 0);
  hd_cek_handler *handler = HD_CEK_VIEW(hd_cek_handler, object);
  handler->term = handle;
  handler->environment = environment;
  for (uint32_t i = 0; i < count; i++)
    handler->parameters[i] = hd_cek_interpret(machine, parameters[i]);
  machine->cek.continuation =
      hd_cek_pair_new(&machine->heap, (hd_cek_pair){frames, object, machine->cek.continuation});
}

static void return_through(hd_machine *machine, hd_value forwarded, hd_atom result) {
  machine->cek.continuation =
      hd_cek_reverse_onto(&machine->heap, forwarded, machine->cek.continuation);
  hd_cek_hold(machine, HD_STEP_RETURN, hd_cek_interpret(machine, result));
}

// <V (V', W) | γ | κ> → <return V' | γ | κ' ++ [(σ, (γ'[q ↦ ⟦W⟧γ], H))] ++ κ>,
// if ⟦V⟧γ = κ' ++ [(σ, (γ', H))]
static hd_cek_rule m_app_cont(hd_machine *machine, const hd_cek_resumption *resumption,
                              hd_atoms arguments) {
  install(machine, resumption->frames, resumption->handle, resumption->environment,
          arguments.items + 1);
  return_through(machine, resumption->forwarded, arguments.items[0]);
  return HD_RULE_APP_CONT;
}

static hd_value append_frames(hd_heap *heap, hd_value inner, hd_value outer) {
  if (outer == HD_NIL) return inner;
  hd_value *slot = &inner;
  while (*slot != HD_NIL) {
    uint32_t info = hd_object_info(*slot) | hd_cek_shield_of(outer);
    *slot = hd_cek_frame_new(heap, info, *hd_cek_frame_of(*slot));
    slot = &HD_CEK_VIEW(hd_cek_frame, *slot)->next;
  }
  *slot = outer;
  return inner;
}

// <V W | γ | (σ, χ) :: κ> → <return W | γ | κ' ++ ((σ' ++ σ, χ) :: κ)>, if ⟦V⟧γ = (κ', σ')
static hd_cek_rule m_app_cont_shallow(hd_machine *machine, const hd_cek_resumption *resumption,
                                      hd_atoms arguments) {
  hd_cek_set_frames(machine,
                    append_frames(&machine->heap, resumption->frames, hd_cek_top(machine)->frames));
  return_through(machine, resumption->forwarded, arguments.items[0]);
  return HD_RULE_APP_CONT_SHALLOW;
}

static hd_cek_rule apply(hd_machine *machine, hd_value function, hd_atoms arguments) {
  if (hd_object_kind(function) == HD_KIND_RESUMPTION) {
    HD_ASSERT(arguments.count > 0, "a resumption is called with no result");
    const hd_cek_resumption *resumption = HD_CEK_VIEW(hd_cek_resumption, function);
    return resumption->handle ? m_app_cont(machine, resumption, arguments)
                              : m_app_cont_shallow(machine, resumption, arguments);
  }
  const hd_cek_closure *closure = HD_CEK_VIEW(hd_cek_closure, function);
  return closure->letrec ? m_app_rec(machine, closure, arguments)
                         : m_app_closure(machine, closure, arguments);
}

// Returning

// <return V | γ | ((γ', x, N) :: σ, χ) :: κ> → <N | γ'[x ↦ ⟦V⟧γ] | (σ, χ) :: κ>
static hd_cek_rule m_ret_cont(hd_machine *machine) {
  const hd_cek_frame *frame = hd_cek_pop(machine);
  hd_cek_focus(machine, frame->term->let.body,
               bind(machine, frame->datum, frame->term->let.variable, machine->value));
  return HD_RULE_RET_CONT;
}

// <return V | γ | ([], (γ', H)) :: κ> → <M | γ'[x ↦ ⟦V⟧γ] | κ>, if H has {return x ↦ M}
static hd_cek_rule m_ret_handler(hd_machine *machine) {
  const hd_cek_handler *closure = hd_cek_handler_of(hd_cek_top(machine)->handler);
  const hd_handler *handler = closure->term->handle.handler;
  machine->cek.continuation = hd_cek_top(machine)->next;
  if (!handler->on_return) return HD_RULE_RET_HANDLER;
  hd_value environment = bind(machine, closure->environment, handler->result, machine->value);
  hd_cek_focus(machine, handler->on_return,
               bind_values(machine, environment, handler->parameters, closure->parameters));
  return HD_RULE_RET_HANDLER;
}

// <return V | γ | [([], Id)]> → ⟦V⟧γ
static hd_cek_rule m_ret_top(hd_machine *machine) {
  machine->cek.continuation = HD_NIL;
  return HD_RULE_RET_TOP;
}

static hd_cek_rule return_value(hd_machine *machine, hd_value value) {
  hd_cek_hold(machine, HD_STEP_RETURN, value);
  const hd_cek_pair *top = hd_cek_top(machine);
  if (top->frames == HD_NIL)
    return top->handler == HD_UNIT ? m_ret_top(machine) : m_ret_handler(machine);
  bool is_mark = hd_cek_frame_kind_of(top->frames) != HD_FRAME_LET;
  return is_mark ? hd_cek_return_to_mark(machine) : m_ret_cont(machine);
}

// Sequencing and branching

// M-Let and M-RetCont in one, where the bound term is a value.
static hd_cek_rule m_bind(hd_machine *machine, const hd_term *term, hd_value value) {
  hd_cek_focus(machine, term->let.body,
               bind(machine, machine->cek.environment, term->let.variable, value));
  return HD_RULE_BIND;
}

// <let x ← M in N | γ | (σ, χ) :: κ> → <M | γ | ((γ, x, N) :: σ, χ) :: κ>
static hd_cek_rule m_let(hd_machine *machine, const hd_term *term) {
  hd_cek_push(machine, HD_FRAME_LET, term, close_over(machine, term));
  machine->cek.control = term->let.bound;
  return HD_RULE_LET;
}

// Arithmetic and the like count as values: they neither fail nor wait.
static bool is_total(const hd_term *term) {
  if (term->kind != HD_TERM_PRIMITIVE) return false;
  const hd_primitive *primitive = term->primitive.primitive;
  return primitive->purity == HD_PURE && primitive->intrinsic != HD_INTRINSIC_NONE;
}

static hd_cek_rule sequence(hd_machine *machine, const hd_term *term) {
  const hd_term *bound = term->let.bound;
  hd_value value = is_total(bound) ? call_primitive(machine, bound) : interpret(machine, bound);
  return value == HD_SUSPEND ? m_let(machine, term) : m_bind(machine, term, value);
}

static hd_cek_rule m_split(hd_machine *machine, const hd_term *term) {
  hd_cek_hold(machine, HD_STEP_RETURN, interpret(machine, term));
  return HD_RULE_SPLIT;
}

static hd_value bind_payload(hd_machine *machine, hd_variables binders, hd_value variant) {
  hd_value environment = machine->cek.environment;
  if (binders.count == 0) return environment;
  if (binders.count > 1)
    return bind_values(machine, environment, binders, hd_variant_components(variant));
  return bind(machine, environment, binders.items[0], hd_variant_payload(&machine->heap, variant));
}

// <case V {ℓ x ↦ M; y ↦ N} | γ | κ> → <M | γ[x ↦ v] | κ> if ⟦V⟧γ = ℓ v, and otherwise <N | γ | κ>
static hd_cek_rule m_case(hd_machine *machine, const hd_term *term) {
  hd_value subject = hd_cek_interpret(machine, term->match.subject);
  HD_EACH (arm, term->match.arms) {
    if (arm->tag != hd_variant_tag(subject)) continue;
    hd_cek_focus(machine, arm->body, bind_payload(machine, arm->binders, subject));
    return HD_RULE_CASE;
  }
  HD_ASSERT(term->match.otherwise, "a case has no arm for its tag");
  machine->cek.control = term->match.otherwise;
  return HD_RULE_CASE;
}

static hd_cek_rule m_case_word(hd_machine *machine, const hd_term *term) {
  hd_value subject = hd_cek_interpret(machine, term->branch.subject);
  machine->cek.control = term->branch.otherwise;
  HD_EACH (arm, term->branch.arms) {
    if (arm->word != subject) continue;
    machine->cek.control = arm->body;
    break;
  }
  return HD_RULE_CASE;
}

// <join j x = N in M | γ | κ> → <M | γ[j ↦ γ] | κ>
static hd_cek_rule m_join(hd_machine *machine, const hd_term *term) {
  hd_value captured = close_over(machine, term);
  hd_key key = hd_join_key(term->join.point);
  hd_cek_focus(machine, term->join.body,
               hd_cek_bind(&machine->heap, machine->cek.environment, key, captured));
  return HD_RULE_JOIN;
}

// <jump j V | γ | κ> → <N | γ(j)[x ↦ ⟦V⟧γ] | κ>, where a loop also sees itself
static hd_cek_rule m_jump(hd_machine *machine, const hd_term *term) {
  const hd_join *point = term->jump.point;
  hd_key key = hd_join_key(point);
  hd_value environment = hd_cek_look_up(machine->cek.environment, key);
  if (point->is_loop) environment = hd_cek_bind(&machine->heap, environment, key, environment);
  hd_cek_focus(machine, point->body,
               bind_atoms(machine, environment, point->parameters, term->jump.arguments));
  return point->is_loop ? HD_RULE_LOOP : HD_RULE_JUMP;
}

// A primitive that gives no value has set the machine's next step itself.
static hd_cek_rule m_primitive(hd_machine *machine, const hd_term *term) {
  hd_value result = call_primitive(machine, term);
  if (result != HD_SUSPEND) hd_machine_resume(machine, result);
  machine->cek.environment = HD_NIL;
  return HD_RULE_PRIMITIVE;
}

static hd_cek_rule m_define(hd_machine *machine, const hd_term *term) {
  hd_value value = hd_cek_interpret(machine, term->define.value);
  term->define.global->value = hd_image_keep(machine->image, value);
  hd_cek_hold(machine, HD_STEP_RETURN, HD_UNIT);
  return HD_RULE_DEFINE;
}

// Handlers

// <handle M with (q. H)(W) | γ | κ> → <M | γ | ([], (γ[q ↦ ⟦W⟧γ], H)) :: κ>
static hd_cek_rule m_handle(hd_machine *machine, const hd_term *term) {
  install(machine, HD_NIL, term, close_over(machine, term), term->handle.handler->initial.items);
  machine->cek.control = term->handle.body;
  return HD_RULE_HANDLE;
}

static void enter_clause(hd_machine *machine, const hd_clause *clause, hd_atoms arguments,
                         hd_cek_resumption resumption) {
  hd_value object =
      hd_heap_allocate(&machine->heap, HD_KIND_RESUMPTION, HD_CEK_WORDS(hd_cek_resumption), 0);
  *HD_CEK_VIEW(hd_cek_resumption, object) = resumption;
  const hd_cek_handler *handler = hd_cek_handler_of(hd_cek_top(machine)->handler);
  hd_value environment = bind(machine, handler->environment, clause->resumption, object);
  environment = bind_values(machine, environment, clause->parameters, handler->parameters);
  hd_cek_focus(machine, clause->body,
               bind_atoms(machine, environment, clause->arguments, arguments));
  machine->cek.continuation = hd_cek_top(machine)->next;
  machine->cek.forwarded = HD_NIL;
}

// <do ℓ V | γ | (σ, (γ', H)) :: κ ∘ κ'> → <M | γ'[p ↦ ⟦V⟧γ, r ↦ κ' ++ [(σ, (γ', H))]] | κ>,
// if H has {ℓ p r ↦ M}
static hd_cek_rule m_do(hd_machine *machine, const hd_term *term, const hd_clause *clause) {
  const hd_cek_pair *top = hd_cek_top(machine);
  const hd_cek_handler *handler = hd_cek_handler_of(top->handler);
  hd_cek_resumption deep = {machine->cek.forwarded, top->frames, handler->term,
                            handler->environment};
  enter_clause(machine, clause, term->perform.arguments, deep);
  return HD_RULE_DO;
}

// <do ℓ V | γ | (σ, (γ', H)†) :: κ ∘ κ'> → <M | γ'[p ↦ ⟦V⟧γ, r ↦ (κ', σ)] | κ>
static hd_cek_rule m_do_shallow(hd_machine *machine, const hd_term *term, const hd_clause *clause) {
  hd_cek_resumption shallow = {machine->cek.forwarded, hd_cek_top(machine)->frames, NULL, HD_NIL};
  enter_clause(machine, clause, term->perform.arguments, shallow);
  return HD_RULE_DO_SHALLOW;
}

// <do ℓ V | γ | θ :: κ ∘ κ'> → <do ℓ V | γ | κ ∘ (κ' ++ [θ])>, if θ has no clause for ℓ
static hd_cek_rule m_forward(hd_machine *machine) {
  const hd_cek_pair *top = hd_cek_top(machine);
  HD_ASSERT(top->next != HD_NIL, "no handler has a clause for an operation");
  hd_cek_pair passed = {top->frames, top->handler, machine->cek.forwarded};
  machine->cek.forwarded = hd_cek_pair_new(&machine->heap, passed);
  machine->cek.continuation = top->next;
  return HD_RULE_FORWARD;
}

static hd_cek_rule perform(hd_machine *machine, const hd_term *term) {
  hd_value handler = hd_cek_top(machine)->handler;
  const hd_clause *clause = clause_for(handler, term->perform.operation);
  if (!clause) return m_forward(machine);
  bool is_shallow = hd_cek_handler_of(handler)->term->handle.handler->is_shallow;
  return is_shallow ? m_do_shallow(machine, term, clause) : m_do(machine, term, clause);
}

// The machine

// M → <M | ∅ | [([], Id)]>, where M is the call that the machine was started with.
static hd_cek_rule m_init(hd_machine *machine) {
  hd_value identity = hd_cek_pair_new(&machine->heap, (hd_cek_pair){HD_NIL, HD_UNIT, HD_NIL});
  machine->cek = (hd_cek_state){NULL, HD_NIL, identity, HD_NIL};
  return HD_RULE_INIT;
}

static hd_cek_rule evaluate(hd_machine *machine, const hd_term *term) {
  switch (term->kind) {
  case HD_TERM_RETURN:
  case HD_TERM_RECORD:
  case HD_TERM_RESHAPE:
  case HD_TERM_VARIANT:
  case HD_TERM_IS_HANDLED: return return_value(machine, interpret(machine, term));
  case HD_TERM_LET: return sequence(machine, term);
  case HD_TERM_LETREC: return m_let_rec(machine, term);
  case HD_TERM_APPLY:
    return apply(machine, hd_cek_interpret(machine, term->apply.function), term->apply.arguments);
  case HD_TERM_PRIMITIVE: return m_primitive(machine, term);
  case HD_TERM_PROJECT: return m_split(machine, term);
  case HD_TERM_CASE: return m_case(machine, term);
  case HD_TERM_SWITCH: return m_case_word(machine, term);
  case HD_TERM_JOIN: return m_join(machine, term);
  case HD_TERM_JUMP: return m_jump(machine, term);
  case HD_TERM_DO: return perform(machine, term);
  case HD_TERM_HANDLE: return m_handle(machine, term);
  case HD_TERM_CONTROL: return hd_cek_control(machine, term);
  case HD_TERM_GUARD: return hd_cek_guard(machine, term);
  case HD_TERM_DEFINE: return m_define(machine, term);
  }
  HD_UNREACHABLE("a term of no kind");
}

hd_cek_rule hd_cek_step(hd_machine *machine) {
  if (!machine->cek.continuation) return m_init(machine);
  switch ((hd_step)machine->step) {
  case HD_STEP_CONTINUE: return evaluate(machine, machine->cek.control);
  case HD_STEP_START: return apply(machine, machine->value, (hd_atoms){0});
  case HD_STEP_RETURN: return return_value(machine, machine->value);
  case HD_STEP_RAISE: return hd_cek_unwind(machine);
  case HD_STEP_ABANDON: return hd_cek_abandon(machine);
  case HD_STEP_WAIT:
  case HD_STEP_EXHAUST: break;
  }
  HD_UNREACHABLE("a machine that has stopped takes a step");
}
