#include "lang/core/passes/handlers.h"

#include "lang/core/passes/cps.h"
#include "lang/core/passes/lift.h"
#include "lang/core/passes/reify.h"
#include "lang/core/walk.h"

enum { MAX_INLINED_SIZE = 1500, CALLS_FOR_A_CAPTURE = 3 };

typedef struct plan {
  hd_function *host;
  hd_term *handle;
  hd_effects reaching;
  hd_term *replacement;
} plan;

typedef struct place {
  hd_function *host;
  hd_term *term;
} place;

typedef struct planner {
  hd_optimiser *o;
  hd_function *host;
  HD_VECTOR(plan) plans;
  HD_VECTOR(place) discards;  // and the questions of whether one is needed
  hd_address_map resumptions; // the variables that clauses bind
} planner;

static void find_candidate(void *context, hd_term **slot) {
  planner *p = context;
  hd_term *term = *slot;
  if ((term->kind == HD_TERM_CONTROL && term->control.form == HD_CONTROL_DISCARD) ||
      (term->kind == HD_TERM_PRIMITIVE &&
       term->primitive.primitive->intrinsic == HD_MAY_HOLD_CLEANUPS))
    HD_PUSH(&p->o->arena, &p->discards, (place){p->host, term});
  if (term->kind != HD_TERM_HANDLE) return;
  HD_PUSH(&p->o->arena, &p->plans, (plan){p->host, term});
  HD_EACH (clause, term->handle.handler->clauses)
    hd_address_map_put(&p->resumptions, clause->resumption, term);
}

// An encoding keeps clean-ups where the analysis does not look for them.
static bool answer_question(planner *p, hd_analysis *analysis, hd_term *question) {
  hd_atom function = question->primitive.arguments.items[0];
  if (p->o->program->needs_notes || hd_effects_of_calling(analysis, function) & HD_EFFECT_CLEANUP)
    return false;
  *question = (hd_term){HD_TERM_RETURN, question->site, .atom = hd_atom_constant(HD_FALSE)};
  return true;
}

// A clause keeps the discard of its own resumption, which tells an engine to capture nothing.
static bool remove_discard(planner *p, hd_analysis *analysis, hd_term *discard) {
  if (discard->kind == HD_TERM_PRIMITIVE) return answer_question(p, analysis, discard);
  hd_atom function = discard->control.operands.items[0];
  if (function.kind != HD_ATOM_VARIABLE || hd_address_map_get(&p->resumptions, function.variable))
    return false;
  if (hd_effects_of_calling(analysis, function) & HD_EFFECT_CLEANUP) return false;
  *discard = (hd_term){HD_TERM_RETURN, discard->site, .atom = hd_atom_constant(HD_UNIT)};
  return true;
}

// A call that stays in converted code makes a closure where it made a frame. That is cheap beside
// capturing a resumption, but not beside a clause that the engine would run in place.
static bool is_worth_converting(const hd_region *region) {
  if (region->captures) return region->recursive_calls <= CALLS_FOR_A_CAPTURE * region->captures;
  return !region->recursive_calls && region->inlined_size <= MAX_INLINED_SIZE;
}

// With no use of a resumption, a shallow handler is the same as a deep one.
static bool acts_as_deep(const hd_region *region) {
  const hd_handler *handler = region->handle->handle.handler;
  for (uint32_t i = 0; handler->is_shallow && i < handler->clauses.count; i++) {
    const hd_clause *clause = &region->clauses[i].clause;
    if (clause->body && hd_term_mentions(clause->body, clause->resumption)) return false;
  }
  return true;
}

static bool is_reached(hd_analysis *analysis, const plan *p, const hd_clause *clause) {
  return (hd_effects_of_operation(analysis, clause->operation) & p->reaching) != 0;
}

static void make_plan(hd_optimiser *o, hd_analysis *analysis, plan *p) {
  p->reaching = hd_effects_of_handled(analysis, p->handle);
  bool is_needed = false;
  HD_EACH (clause, p->handle->handle.handler->clauses) is_needed |= is_reached(analysis, p, clause);
  hd_region region;
  if (!is_needed || o->fuel <= 0 || !hd_region_survey(&region, o, analysis, p->host, p->handle))
    return;
  if (!acts_as_deep(&region) || !is_worth_converting(&region)) return;
  bool inlines_calls = region.inlined_size <= MAX_INLINED_SIZE;
  o->fuel -= inlines_calls ? region.inlined_size : region.size;
  p->replacement = hd_region_convert(o, &region, inlines_calls);
}

// handle body with { return x -> e }   ==>   let x = body in e
static hd_term *without_handler(hd_optimiser *o, const hd_term *handle) {
  const hd_handler *handler = handle->handle.handler;
  if (!handler->on_return) return handle->handle.body;
  hd_builder *b = hd_optimiser_at(o, handle->site);
  hd_term *rest = handler->on_return;
  for (uint32_t i = 0; i < handler->parameters.count; i++)
    rest = hd_build_let(b, handler->parameters.items[i],
                        hd_build_return(b, handler->initial.items[i]), rest);
  return hd_build_let(b, handler->result, handle->handle.body, rest);
}

static bool carry_out(hd_optimiser *o, hd_analysis *analysis, plan *p) {
  if (p->replacement) {
    hd_lift_functions(o, &p->replacement);
    *p->handle = *p->replacement;
    return true;
  }
  hd_handler *handler = p->handle->handle.handler;
  uint32_t before = handler->clauses.count, kept = 0;
  HD_EACH (clause, handler->clauses)
    if (is_reached(analysis, p, clause)) handler->clauses.items[kept++] = *clause;
  handler->clauses.count = kept;
  if (!kept) *p->handle = *without_handler(o, p->handle);
  return !kept || kept < before;
}

static bool reify_a_family(hd_optimiser *o, hd_analysis *analysis) {
  hd_family family;
  if (o->program->is_open || o->fuel <= 0 || !hd_family_find(&family, o, analysis)) return false;
  o->fuel -= family.size;
  hd_family_reify(o, analysis, &family);
  hd_optimiser_forget(o);
  for (uint32_t i = 0, count = o->program->functions.count; i < count; i++)
    hd_lift_functions(o, &o->program->functions.items[i]->body);
  return true;
}

bool hd_handlers_remove(hd_optimiser *o, hd_functions functions) {
  planner p = {o};
  HD_EACH (function, functions) {
    p.host = *function;
    if (hd_facts_of_function(o, p.host)->has_control)
      hd_term_rewrite(&p.host->body, find_candidate, &p);
  }
  if (!p.plans.count && !p.discards.count) return false;
  // Every plan is made before any is carried out, since the analysis knows only the old program.
  hd_analysis *analysis = hd_analysis_new(o, functions);
  HD_EACH (item, p.plans) make_plan(o, analysis, item);
  bool has_changed = false;
  HD_EACH (item, p.discards) {
    if (!remove_discard(&p, analysis, item->term)) continue;
    hd_facts_of_function(o, item->host)->progress = HD_TO_DO;
    has_changed = true;
  }
  HD_EACH (item, p.plans) {
    if (!carry_out(o, analysis, item)) continue;
    hd_facts_of_function(o, item->host)->progress = HD_TO_DO;
    has_changed = true;
  }
  has_changed = has_changed || reify_a_family(o, analysis);
  hd_analysis_free(analysis);
  hd_address_map_free(&p.resumptions);
  return has_changed;
}
