#include "lang/core/passes/region.h"

#include "lang/core/passes/convert.h"
#include "lang/core/walk.h"

enum { MAX_SIZE = 5000, BODY = HD_MAX_REGION_FUNCTIONS };

typedef struct call {
  uint8_t caller, callee;
  bool is_tail;
} call;

typedef struct survey {
  hd_region *region;
  hd_optimiser *o;
  uint32_t current; // a function's place, or BODY
  uint32_t sizes[BODY + 1];
  HD_VECTOR(call) calls;
  bool is_refused;
} survey;

uint32_t hd_region_place_of(const hd_region *region, const hd_function *function) {
  uint32_t place = 0;
  while (place < region->function_count && region->functions[place] != function) place++;
  return place;
}

uint32_t hd_region_clause_for(const hd_region *region, hd_symbol operation) {
  uint32_t place = 0;
  while (region->handle->handle.handler->clauses.items[place].operation != operation) place++;
  return place;
}

// Clauses

typedef struct clause_survey {
  hd_region_clause *result;
  uint32_t uses, tail_calls;
  bool is_refused;
} clause_survey;

static void count_use(void *context, hd_atom *atom) {
  clause_survey *c = context;
  c->uses += hd_atom_is(*atom, c->result->clause.resumption);
}

static void survey_clause_term(void *context, hd_term **slot) {
  clause_survey *c = context;
  hd_term *term = *slot;
  const hd_variable *resumption = c->result->clause.resumption;
  c->is_refused |= hd_term_needs_atomicity(term);
  c->result->size += term->kind != HD_TERM_LET;
  if (term->kind == HD_TERM_GUARD && hd_atom_is(term->guard.resumption, resumption))
    *slot = term->guard.body;
  else if (term->kind == HD_TERM_CONTROL && term->control.form == HD_CONTROL_DISCARD &&
           hd_atom_is(term->control.operands.items[0], resumption))
    *term = (hd_term){HD_TERM_RETURN, term->site, .atom = hd_atom_constant(HD_UNIT)};
  else
    hd_term_visit(term, &(hd_visitor){.atom = count_use}, c);
}

static void count_tail_call(void *context, hd_term *tail) {
  clause_survey *c = context;
  if (tail->kind == HD_TERM_APPLY)
    c->tail_calls += hd_atom_is(tail->apply.function, c->result->clause.resumption);
}

static const hd_region_clause *survey_clause(survey *s, hd_symbol operation) {
  uint32_t place = hd_region_clause_for(s->region, operation);
  hd_region_clause *result = &s->region->clauses[place];
  if (result->clause.body) return result;
  result->clause = s->region->handle->handle.handler->clauses.items[place];
  hd_copier copier = {s->o->program};
  result->clause.body = hd_copy_term(&copier, result->clause.body, false);
  hd_copier_free(&copier);
  clause_survey c = {result};
  hd_term_rewrite(&result->clause.body, survey_clause_term, &c);
  hd_term_each_tail(result->clause.body, count_tail_call, &c);
  result->resumes_last = c.uses == c.tail_calls;
  s->is_refused |= c.is_refused;
  return result;
}

// The body and the functions

static void grow(survey *s, uint32_t size) {
  s->sizes[s->current] += size;
  s->region->size += size;
  s->is_refused |= s->region->size > MAX_SIZE;
}

static void survey_call(survey *s, const hd_term *term, bool is_tail) {
  hd_region *region = s->region;
  hd_atom callee = term->apply.function;
  bool is_direct = callee.kind == HD_ATOM_FUNCTION &&
                   callee.function->parameters.count == term->apply.arguments.count;
  uint32_t place = is_direct ? hd_region_place_of(region, callee.function) : BODY;
  if (place == BODY) {
    s->is_refused = true;
    return;
  }
  if (place == region->function_count)
    region->functions[region->function_count++] = callee.function;
  HD_PUSH(&s->o->arena, &s->calls, (call){s->current, place, is_tail});
}

static void count_term(void *context, hd_term **slot) {
  if ((*slot)->kind != HD_TERM_LET) grow(context, 1);
}

static void survey_simple(survey *s, hd_term *term, bool is_tail) {
  s->is_refused |= hd_term_needs_atomicity(term);
  if (!hd_region_performs(s->region, term)) {
    hd_term_rewrite(&term, count_term, s);
  } else if (term->kind == HD_TERM_APPLY) {
    survey_call(s, term, is_tail);
    grow(s, 1);
  } else if (term->kind == HD_TERM_DO) {
    const hd_region_clause *clause = survey_clause(s, term->perform.operation);
    s->region->captures += !clause->resumes_last;
    s->is_refused |= clause->clause.arguments.count != term->perform.arguments.count;
    grow(s, clause->size);
  } else {
    s->is_refused |= term->kind != HD_TERM_IS_HANDLED;
  }
}

static void survey_term(survey *s, hd_term *term);

static void survey_child(void *context, hd_term **child, hd_position position) {
  if (position == HD_IN_TAIL) survey_term(context, *child);
  if (position == HD_IN_BOUND) survey_simple(context, *child, false);
}

static void survey_term(survey *s, hd_term *term) {
  if (s->is_refused) return;
  switch (term->kind) {
  case HD_TERM_LET:
  case HD_TERM_LETREC:
  case HD_TERM_JOIN:
  case HD_TERM_CASE:
  case HD_TERM_SWITCH:
    grow(s, term->kind != HD_TERM_LET);
    hd_term_visit(term, &(hd_visitor){.child = survey_child}, s);
    break;
  default: survey_simple(s, term, true); break;
  }
}

static void find_cycles(survey *s) {
  hd_region *region = s->region;
  uint64_t reaches[BODY + 1] = {0};
  HD_EACH (c, s->calls) reaches[c->caller] |= (uint64_t)1 << c->callee;
  for (uint32_t via = 0; via < region->function_count; via++)
    for (uint32_t from = 0; from < region->function_count; from++)
      if (reaches[from] >> via & 1) reaches[from] |= reaches[via];
  for (uint32_t place = 0; place < region->function_count; place++)
    region->cyclic |= reaches[place] & (uint64_t)1 << place;
  HD_EACH (c, s->calls)
    region->recursive_calls +=
        c->caller != BODY && !c->is_tail && reaches[c->callee] >> c->caller & 1;
}

// `known` remembers the answers, which stop growing at MAX_SIZE.
static uint32_t inlined_size(const survey *s, uint32_t place, uint32_t *known) {
  if (known[place]) return known[place];
  uint32_t size = s->sizes[place];
  HD_EACH (c, s->calls)
    if (c->caller == place && !(s->region->cyclic >> c->callee & 1) && size < MAX_SIZE)
      size += inlined_size(s, c->callee, known);
  return known[place] = size;
}

bool hd_region_survey(hd_region *region, hd_optimiser *o, hd_analysis *analysis,
                      const hd_function *host, const hd_term *handle) {
  const hd_handler *handler = handle->handle.handler;
  *region = (hd_region){analysis, handle};
  region->handled = hd_effects_handled_by(analysis, handler);
  if (region->handled & HD_EFFECT_OTHER) return false;
  region->clauses = HD_NEW_ARRAY(&o->arena, hd_region_clause, handler->clauses.count);

  survey s = {region, o, BODY};
  survey_term(&s, handle->handle.body);
  for (s.current = 0; s.current < region->function_count; s.current++)
    survey_term(&s, region->functions[s.current]->body);
  // A copy of the host would hold a copy of this handler, and so on.
  if (s.is_refused || hd_region_place_of(region, host) < region->function_count) return false;

  find_cycles(&s);
  uint32_t known[BODY + 1] = {0};
  region->inlined_size = inlined_size(&s, BODY, known);
  for (uint32_t place = 0; place < region->function_count; place++)
    if (region->cyclic >> place & 1) region->inlined_size += inlined_size(&s, place, known);
  return true;
}
