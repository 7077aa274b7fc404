#include "lang/core/passes/inline.h"

#include "lang/core/copy.h"
#include "lang/core/passes/specialise.h"

// Limits on the size of a callee, in terms.
enum {
  TINY = 6,            // no larger than the call
  SMALL = 16,          // anywhere but in the straight line of the top level
  LOOP_BONUS = 24,     // where the caller repeats
  KNOWN_BONUS = 16,    // where an argument is known
  ONLY_USE = 120,      // the original goes, but each level of a chain simplifies it once more
  ONLY_USE_GAIN = 800, // the same, where that makes a loop or direct calls
  MAX_CALLER = 3000,
  MAX_SITE_DEPTH = 48,
  MAX_TIMES_IF_CYCLIC = 4, // since its copy may lead to another call of it
};

// The outermost function in progress that `callee` is known to reach, or NULL.
static hd_function *cycle_through(hd_optimiser *o, hd_function *callee) {
  const hd_function_facts *facts = hd_facts_of_function(o, callee);
  while (facts->progress != HD_IN_PROGRESS) {
    if (!facts->cycle) return NULL;
    const hd_function_facts *outer = hd_facts_of_function(o, facts->cycle);
    if (outer->entered >= facts->entered) return NULL; // from an earlier round
    callee = facts->cycle;
    facts = outer;
  }
  return callee;
}

// Simplifies the callee first, so that its size is final. Gives whether it may lead back here.
static bool prepare_callee(hd_simplifier *s, hd_function *callee) {
  hd_optimiser *o = s->o;
  o->prepare(o, callee);
  hd_function *head = cycle_through(o, callee);
  if (!head) return false;
  hd_function *outermost = s->facts->cycle ? s->facts->cycle : s->function;
  if (hd_facts_of_function(o, head)->entered < hd_facts_of_function(o, outermost)->entered)
    s->facts->cycle = head;
  return true;
}

static bool is_too_deep(const hd_site *site) {
  int depth = 0;
  for (; site && depth <= MAX_SITE_DEPTH; site = site->inlined_at) depth++;
  return depth > MAX_SITE_DEPTH;
}

static bool has_known_argument(hd_optimiser *o, const hd_term *call) {
  HD_EACH (argument, call->apply.arguments) {
    if (hd_known_result_of(o, *argument, HD_ANNOTATE)) return true;
    if (argument->kind == HD_ATOM_CONSTANT && argument->constant != HD_UNIT) return true;
    const hd_term *definition = hd_known_definition(o, *argument);
    if (definition && (definition->kind == HD_TERM_RECORD || definition->kind == HD_TERM_VARIANT))
      return true;
  }
  return false;
}

static bool repeats(const hd_simplifier *s) {
  return s->loops || s->facts->is_recursive || s->facts->cycle;
}

static bool runs_once(const hd_simplifier *s) {
  return s->function == s->o->program->main && !s->loops && !s->barriers;
}

// Even there, it pays to see how a function is made, since that function may run many times.
static bool is_cold(const hd_simplifier *s, const hd_term *call) {
  return runs_once(s) &&
         !hd_facts_of_function(s->o, call->apply.function.function)->makes_functions;
}

// What the callee has itself gained by inlining. In a long chain of calls, each link would copy it.
static uint32_t gained_by(const hd_function_facts *callee) {
  return callee->size > callee->first_size ? callee->size - callee->first_size : 0;
}

static uint32_t limit_for_only_use(hd_simplifier *s, const hd_term *call, bool is_recursive) {
  bool gains = is_recursive || hd_call_passes_code(s->o, call);
  if (s->o->recopying <= (gains ? 0 : s->o->reserve) &&
      gained_by(hd_facts_of_function(s->o, call->apply.function.function)))
    return 0;
  if (gains) return ONLY_USE_GAIN;
  return is_cold(s, call) ? SMALL : ONLY_USE;
}

static uint32_t limit_for_a_copy(hd_simplifier *s, const hd_term *call) {
  if (s->allowance <= 0 || s->o->fuel <= (repeats(s) ? 0 : s->o->reserve)) return 0;
  if (hd_call_passes_code(s->o, call)) return SMALL + KNOWN_BONUS;
  if (is_cold(s, call)) return 0;
  return SMALL + (repeats(s) ? LOOP_BONUS : 0) + (has_known_argument(s->o, call) ? KNOWN_BONUS : 0);
}

static bool should_inline(hd_simplifier *s, const hd_term *call, bool is_recursive) {
  hd_function_facts *callee = hd_facts_of_function(s->o, call->apply.function.function);
  if (callee->progress != HD_DONE && callee != s->facts)
    HD_PUSH(&s->o->arena, &callee->waiters, s->function);
  if (callee->progress != HD_DONE || callee->is_recursive || is_too_deep(call->site)) return false;
  if (callee->inlined_since != s->facts->entered) callee->times_inlined = 0;
  if (callee->cycle && callee->size > TINY && callee->times_inlined >= MAX_TIMES_IF_CYCLIC)
    return false;
  // A function that is passed to itself can be inlined without end, however small it is.
  if (s->allowance < -(int64_t)MAX_CALLER) return false;
  if (callee->size <= TINY) {
    s->allowance--;
    return true;
  }
  if (callee->never_returns && !hd_call_passes_code(s->o, call)) return false;
  if (s->facts->size > MAX_CALLER && !s->loops) return false;
  bool is_only_use = callee->references <= 1 && !callee->times_inlined;
  if (is_only_use ? callee->size > limit_for_only_use(s, call, is_recursive)
                  : callee->size > limit_for_a_copy(s, call)) {
    callee->was_shared |= !is_only_use && callee->size <= ONLY_USE_GAIN;
    return false;
  }
  if (is_only_use)
    s->o->recopying -= gained_by(callee);
  else
    s->o->fuel -= callee->size;
  s->allowance -= is_only_use ? callee->size / 4 : callee->size;
  s->facts->size += callee->size;
  return true;
}

static void call_directly(hd_optimiser *o, hd_term *call, const hd_function *closure) {
  call->apply.function = closure->body->apply.function;
  hd_atoms_append(o, &call->apply.arguments, hd_closure_captured(closure));
}

// A branch that is never taken may hold a call that could not be made.
static bool is_direct(const hd_term *call) {
  hd_atom callee = call->apply.function;
  return callee.kind == HD_ATOM_FUNCTION &&
         callee.function->parameters.count == call->apply.arguments.count;
}

// A note is only a shortcut, and a callee that never looks for one is better off knowing the code.
static void drop_notes(hd_optimiser *o, hd_term *call) {
  if (o->program->needs_notes) return;
  hd_variables parameters = call->apply.function.function->parameters;
  for (uint32_t i = 0; i < parameters.count; i++) {
    const hd_variable_facts *facts = hd_facts_of_variable(o, parameters.items[i]);
    if (facts->is_called && !facts->is_inspected)
      call->apply.arguments.items[i] = hd_known_without_note(o, call->apply.arguments.items[i]);
  }
}

bool hd_call_reduce(hd_simplifier *s, hd_term *call, bool is_tail) {
  call->apply.function = hd_known_without_note(s->o, call->apply.function);
  const hd_function *closure = hd_known_closure(s->o, call->apply.function);
  if (closure) call_directly(s->o, call, closure);
  if (!is_direct(call)) return closure != NULL;
  hd_function *callee = call->apply.function.function;
  bool is_recursive = prepare_callee(s, callee);
  if (!should_inline(s, call, is_recursive)) {
    drop_notes(s->o, call);
    return hd_call_specialise(s, call, 0, is_recursive) || closure;
  }
  hd_facts_of_function(s->o, callee)->inlined_since = s->facts->entered;
  hd_facts_of_function(s->o, callee)->times_inlined++;
  const hd_site *frame = is_tail && !s->barriers ? NULL : call->site;
  *call = *hd_copy_call(s->o->program, callee, call->apply.arguments.items, frame);
  return true;
}

void hd_function_wake_waiters(hd_optimiser *o, hd_function_facts *facts) {
  HD_EACH (waiter, facts->waiters) {
    hd_function_facts *caller = hd_facts_of_function(o, *waiter);
    if (caller->progress == HD_DONE && !facts->is_recursive && facts->size <= SMALL)
      caller->progress = HD_TO_DO;
  }
  facts->waiters.count = 0;
}

// So that the closure does not keep alive what its target has ceased to need.
static bool forget_unused(hd_optimiser *o, const hd_function *closure) {
  const hd_function *target = hd_closure_target(closure);
  if (hd_facts_of_function(o, target)->progress != HD_DONE) return false;
  bool has_changed = false;
  for (uint32_t i = closure->parameters.count; i < target->parameters.count; i++) {
    hd_atom *captured = &closure->body->apply.arguments.items[i];
    if (captured->kind == HD_ATOM_CONSTANT) continue;
    if (!hd_facts_of_variable(o, target->parameters.items[i])->is_unused) continue;
    *captured = hd_atom_constant(HD_UNIT);
    has_changed = true;
  }
  return has_changed;
}

bool hd_closure_reduce(hd_simplifier *s, hd_term *letrec) {
  hd_optimiser *o = s->o;
  hd_function *closure = letrec->letrec.functions.items[0];
  bool is_recursive = prepare_callee(s, hd_closure_target(closure));
  if (forget_unused(o, closure)) return true;
  drop_notes(o, closure->body);
  // One that is only called is about to vanish.
  bool escapes = hd_facts_of_variable(o, closure->self)->is_needed_whole;
  if (!escapes && hd_closure_captured(closure).count) return false;
  hd_function *function = hd_closure_as_function(s, closure);
  if (!function)
    return hd_call_specialise(s, closure->body, closure->parameters.count, is_recursive);
  hd_builder *b = hd_optimiser_at(o, letrec->site);
  hd_term *bound = hd_build_return(b, hd_atom_function(function));
  *letrec = *hd_build_let(b, closure->self, bound, letrec->letrec.body);
  return true;
}
