#include "lang/core/passes/family.h"

#include "lang/core/passes/convert.h"

enum { MAX_SIZE = 4000, CALLS_FOR_A_CAPTURE = 3, CHEAP_FOR_A_CAPTURE = 2 };

// What a term's continuation is, up to the nearest handler: nothing, some frames, or the same as
// that of the function, class of functions or `handle` at this address.
typedef const void *context;
static const char no_frames, some_frames;

typedef struct finding {
  const hd_function *host;
  const hd_term *term;
  context within;
} finding;

typedef struct link {
  context from, to;
} link;

typedef struct survey {
  hd_optimiser *o;
  hd_analysis *analysis;
  const hd_function *host;
  context within;
  bool is_top_level;
  HD_VECTOR(finding) handles, others; // the terms that may have effects
  HD_VECTOR(link) links;              // `to` may have whatever continuation `from` has
  hd_effects capturing;               // the operations for which some clause keeps its resumption
} survey;

static void add_link(survey *s, context from, context to) {
  if (from && to) HD_PUSH(&s->o->arena, &s->links, (link){from, to});
}

static context class_of(const survey *s, hd_variable *variable) {
  return hd_analysis_class_of(s->analysis, hd_atom_variable(variable));
}

// Which clauses an engine can run in place

typedef struct use_count {
  const hd_variable *resumption;
  uint32_t uses, calls;
} use_count;

static void count_use(void *count, hd_atom *atom) {
  ((use_count *)count)->uses += hd_atom_is(*atom, ((use_count *)count)->resumption);
}

static void count_uses(void *count, hd_term **slot) {
  use_count *c = count;
  const hd_term *term = *slot;
  if (term->kind == HD_TERM_GUARD || term->kind == HD_TERM_CONTROL) return;
  hd_term_visit(*slot, &(hd_visitor){.atom = count_use}, c);
  c->calls += term->kind == HD_TERM_APPLY && hd_atom_is(term->apply.function, c->resumption);
}

static bool captures(const hd_handler *handler, hd_clause *clause) {
  use_count count = {clause->resumption};
  hd_term_rewrite(&clause->body, count_uses, &count);
  return count.uses > (handler->is_shallow ? 0 : count.calls);
}

// The walk

static void survey_term(survey *s, hd_term *term);

static void survey_within(survey *s, hd_term *term, context within, bool is_top_level) {
  survey outer = *s;
  s->within = within;
  s->is_top_level = is_top_level;
  if (term) survey_term(s, term);
  s->within = outer.within;
  s->is_top_level = outer.is_top_level;
}

static void survey_child(void *state, hd_term **child, hd_position position) {
  survey *s = state;
  if (position == HD_IN_FUNCTION) return;
  bool adds_frame = position != HD_IN_TAIL && !s->is_top_level;
  survey_within(s, *child, adds_frame ? &some_frames : s->within, s->is_top_level);
}

static void survey_value(void *state, hd_atom *atom) {
  survey *s = state;
  if (atom->kind == HD_ATOM_FUNCTION)
    add_link(s, hd_analysis_class_of(s->analysis, *atom), atom->function);
}

static void survey_handle(survey *s, hd_term *term) {
  hd_handler *handler = term->handle.handler;
  HD_PUSH(&s->o->arena, &s->handles, (finding){s->host, term});
  add_link(s, s->within, term);
  HD_EACH (initial, handler->initial) survey_value(s, initial);
  survey_within(s, term->handle.body, &no_frames, false);
  survey_within(s, handler->on_return, term, false);
  HD_EACH (clause, handler->clauses) {
    if (captures(handler, clause))
      s->capturing |= hd_effects_of_operation(s->analysis, clause->operation);
    if (!handler->is_shallow) add_link(s, class_of(s, clause->resumption), term);
    survey_within(s, clause->body, term, false);
  }
}

static void survey_call(survey *s, hd_term *term) {
  hd_atom callee = term->apply.function;
  add_link(s, s->within,
           callee.kind == HD_ATOM_FUNCTION ? callee.function
                                           : hd_analysis_class_of(s->analysis, callee));
  HD_EACH (argument, term->apply.arguments) survey_value(s, argument);
}

static void survey_term(survey *s, hd_term *term) {
  if (term->kind == HD_TERM_HANDLE) {
    survey_handle(s, term);
    return;
  }
  if (hd_effects_of_term(s->analysis, term) || hd_term_needs_atomicity(term) ||
      term->kind == HD_TERM_CONTROL)
    HD_PUSH(&s->o->arena, &s->others, (finding){s->host, term, s->within});
  if (term->kind == HD_TERM_LETREC) {
    const hd_function *closure = term->letrec.functions.items[0];
    survey_within(s, closure->body, class_of(s, closure->self), false);
  }
  if (term->kind == HD_TERM_APPLY)
    survey_call(s, term);
  else
    hd_term_visit(term, &(hd_visitor){survey_value, NULL, survey_child}, s);
}

// The contexts that may have frames.
static hd_address_map find_framed(const survey *s) {
  typedef struct successor {
    struct successor *next;
    context to;
  } successor;
  hd_address_map successors = {0}, framed = {0};
  HD_EACH (each, s->links) {
    successor added = {hd_address_map_get(&successors, each->from), each->to};
    hd_address_map_put(&successors, each->from, hd_arena_copy(&s->o->arena, &added, sizeof added));
  }
  HD_VECTOR(context) work = {0};
  HD_PUSH(&s->o->arena, &work, &some_frames);
  while (work.count) {
    for (successor *e = hd_address_map_get(&successors, work.items[--work.count]); e; e = e->next) {
      if (hd_address_map_get(&framed, e->to)) continue;
      hd_address_map_put(&framed, e->to, e);
      HD_PUSH(&s->o->arena, &work, e->to);
    }
  }
  hd_address_map_free(&successors);
  return framed;
}

// Judging a family

// Takes in each handler that has a clause for a member, or that a member could pass through.
static hd_effects complete(const survey *s, hd_effects operations) {
  for (hd_effects before = 0; before != operations;) {
    before = operations;
    HD_EACH (found, s->handles) {
      hd_effects handled = hd_effects_handled_by(s->analysis, found->term->handle.handler);
      if ((handled | hd_effects_of_term(s->analysis, found->term)) & operations)
        operations |= handled;
    }
  }
  return operations;
}

// The resumptions of other handlers stay as they are, so they may not be mistaken for converted
// functions. A shallow one of the family gains nothing by conversion unless it is always the whole
// of a handler's body, and could lose much: each frame that waited for it would be one more stop
// for every later operation.
static bool resumptions_fit(const survey *s, hd_effects operations, const hd_address_map *framed) {
  HD_EACH (found, s->handles) {
    const hd_handler *handler = found->term->handle.handler;
    bool is_member = (hd_effects_handled_by(s->analysis, handler) & operations) != 0;
    HD_EACH (clause, handler->clauses) {
      hd_atom resumption = hd_atom_variable(clause->resumption);
      if (!is_member && hd_effects_of_value(s->analysis, resumption) & operations) return false;
      if (is_member && handler->is_shallow &&
          hd_address_map_get(framed, class_of(s, clause->resumption)))
        return false;
    }
  }
  return true;
}

static bool add_member(hd_family *family, hd_arena *arena, hd_family_member added) {
  HD_EACH (member, family->members)
    if (member->operation == added.operation) return member->arity == added.arity;
  HD_PUSH(arena, &family->members, added);
  return true;
}

static bool is_converted(const survey *s, const hd_function *function, hd_effects operations) {
  return function != s->o->program->main &&
         hd_effects_of_calling(s->analysis, hd_atom_function((hd_function *)function)) & operations;
}

typedef struct tally {
  uint32_t captures, cheap, calls;
} tally;

static bool admit(const survey *s, hd_family *family, const finding *found, tally *counts) {
  const hd_term *term = found->term;
  hd_effects effects = hd_effects_of_term(s->analysis, term) & family->operations;
  if (!effects) // then only its surroundings could be converted
    return !hd_term_needs_atomicity(term) || (found->host != s->o->program->main &&
                                              !is_converted(s, found->host, family->operations));
  switch (term->kind) {
  case HD_TERM_APPLY: counts->calls += found->within == &some_frames; return true;
  case HD_TERM_GUARD:
    return !(hd_effects_of_value(s->analysis, term->guard.resumption) & HD_EFFECT_CLEANUP);
  case HD_TERM_DO:
    *(effects & s->capturing ? &counts->captures : &counts->cheap) += 1;
    return add_member(family, &s->o->arena,
                      (hd_family_member){term->perform.operation, term->perform.arguments.count});
  default: return false;
  }
}

// Code that runs only once gains nothing, and would lose frames from its stack traces.
static bool measure(const survey *s, hd_family *family) {
  bool repeats = false;
  HD_EACH (function, s->o->program->functions) {
    const hd_function_facts *facts = hd_facts_of_function(s->o, *function);
    if (!is_converted(s, *function, family->operations)) continue;
    family->size += facts->size;
    repeats |= facts->has_loop || facts->is_recursive || facts->cycle;
  }
  return repeats && family->size <= MAX_SIZE;
}

static bool is_fit(const survey *s, hd_family *family, const hd_address_map *framed) {
  if (family->operations & (HD_EFFECT_OTHER | hd_effects_of_outside(s->analysis))) return false;
  if (!measure(s, family) || !resumptions_fit(s, family->operations, framed)) return false;
  tally counts = {0};
  HD_EACH (found, s->others)
    if (!admit(s, family, found, &counts)) return false;
  HD_EACH (found, s->handles)
    HD_EACH (clause, found->term->handle.handler->clauses)
      if (hd_effects_of_operation(s->analysis, clause->operation) & family->operations &&
          !add_member(family, &s->o->arena,
                      (hd_family_member){clause->operation, clause->arguments.count}))
        return false;
  return counts.cheap <= CHEAP_FOR_A_CAPTURE * counts.captures &&
         counts.calls <= CALLS_FOR_A_CAPTURE * counts.captures && counts.captures > 0;
}

bool hd_family_find(hd_family *family, hd_optimiser *o, hd_analysis *analysis) {
  survey s = {o, analysis};
  HD_EACH (function, o->program->functions) {
    s.host = *function;
    bool is_main = *function == o->program->main;
    survey_within(&s, (*function)->body, is_main ? (context)&no_frames : *function, is_main);
  }
  hd_address_map framed = s.capturing ? find_framed(&s) : (hd_address_map){0};
  bool is_found = false;
  for (hd_effects left = s.capturing; left && !is_found; left &= ~family->operations) {
    *family = (hd_family){complete(&s, left & -left)};
    is_found = is_fit(&s, family, &framed);
  }
  hd_address_map_free(&framed);
  return is_found;
}
