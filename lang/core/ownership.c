#include "lang/core/ownership.h"

#include "lang/core/hoist.h"
#include "lang/core/walk.h"

typedef struct arrival {
  hd_term *jump;
  hd_atom owed;
} arrival;

// A join from which the resumption can be called.
typedef struct live_join {
  hd_join *point;
  HD_VECTOR(arrival) arrivals;
  struct live_join *outer;
  bool is_entered;   // the walk is in its own body, so a jump to it is a turn of a loop
  bool is_held_back; // some turn holds preemption back
} live_join;

typedef struct owner {
  hd_builder *builder;
  hd_variable *resumption;
  hd_function **settled;
  hd_arena arena;
  live_join *joins; // those in scope, innermost first
  // The terms from which it can be called, as an open-addressed set.
  const hd_term **live;
  size_t live_count, capacity;
} owner;

// What is owed is the resumption, a variable that may hold it, or this.
#define NOTHING_OWED hd_atom_constant(HD_UNIT)
static bool is_owed(hd_atom owed) { return owed.kind == HD_ATOM_VARIABLE; }

static const hd_term **live_slot(const owner *o, const hd_term *term) {
  size_t at = (uintptr_t)term * 0x9E3779B97F4A7C15U >> 32;
  while (o->live[at % o->capacity] && o->live[at % o->capacity] != term) at++;
  return &o->live[at % o->capacity];
}

static bool is_live(const owner *o, const hd_term *term) {
  return o->capacity && *live_slot(o, term);
}

static void mark_live(owner *o, const hd_term *term) {
  if (o->live_count++ * 2 >= o->capacity) {
    const hd_term **old = o->live;
    size_t old_capacity = o->capacity;
    o->capacity = old_capacity ? old_capacity * 4 : 32;
    o->live = HD_NEW_ARRAY(&o->arena, const hd_term *, o->capacity);
    for (size_t i = 0; i < old_capacity; i++)
      if (old[i]) *live_slot(o, old[i]) = old[i];
  }
  *live_slot(o, term) = term;
}

static live_join *find_join(const owner *o, const hd_join *point) {
  live_join *join = o->joins;
  while (join && join->point != point) join = join->outer;
  return join;
}

// First, find the live terms. On the way, each `let` that calls the resumption somewhere within its
// bound side becomes a join, which leaves every call on a straight path from the top.

typedef struct redirection {
  hd_builder *builder;
  hd_join *point;
} redirection;

static void redirect(void *context, hd_term **slot, hd_position position) {
  const redirection *r = context;
  hd_term *term = *slot;
  if (position != HD_IN_TAIL || term->kind == HD_TERM_JUMP) return;
  if (hd_term_has_tail(term)) {
    hd_term_visit(term, &(hd_visitor){.child = redirect}, context);
    return;
  }
  hd_builder b = hd_builder_at(r->builder, term->site);
  hd_block block = hd_block_at(slot);
  hd_atom value = hd_block_bind(&b, &block, term);
  hd_block_end(&block, hd_build_jump(&b, r->point, HD_ATOMS(&b, value)));
}

static void turn_into_join(owner *o, hd_term **slot) {
  hd_term *let = *slot;
  hd_builder b = hd_builder_at(o->builder, let->site);
  hd_join *point = hd_build_join_point(&b, HD_VARIABLES(&b, let->let.variable));
  point->body = let->let.body;
  redirect(&(redirection){o->builder, point}, &let->let.bound, HD_IN_TAIL);
  *slot = hd_build_join(&b, point, let->let.bound);
}

typedef struct survey {
  owner *o;
  bool is_live;
} survey;

static bool prepare(owner *o, hd_term **slot);

static void prepare_child(void *context, hd_term **child, hd_position position) {
  survey *s = context;
  if (position == HD_IN_TAIL) s->is_live |= prepare(s->o, child);
}

static void find_live_jump(void *context, hd_term **child, hd_position position) {
  survey *s = context;
  if (position != HD_IN_TAIL) return;
  if ((*child)->kind == HD_TERM_JUMP && find_join(s->o, (*child)->jump.point)) s->is_live = true;
  hd_term_visit(*child, &(hd_visitor){.child = find_live_jump}, s);
}

static bool prepare_join(owner *o, hd_term *term) {
  hd_join *point = term->join.point;
  live_join join = {point, .outer = o->joins};
  if (point->is_loop) {
    survey s = {o, hd_term_mentions(point->body, o->resumption)};
    find_live_jump(&s, &point->body, HD_IN_TAIL);
    if (s.is_live) o->joins = &join;
  }
  if (prepare(o, &point->body)) o->joins = &join;
  bool is_body_live = prepare(o, &term->join.body);
  o->joins = join.outer;
  return is_body_live;
}

// A term with no tail. A handler may turn into one that has.
static bool prepare_step(owner *o, hd_term **slot) {
  if (!hd_term_mentions(*slot, o->resumption)) return false;
  if ((*slot)->kind == HD_TERM_HANDLE) hd_hoist_exits(o->builder, slot, o->resumption);
  return true;
}

static bool prepare(owner *o, hd_term **slot) {
  hd_term *term = *slot;
  survey s = {o, false};
  if (term->kind == HD_TERM_JUMP) {
    s.is_live = find_join(o, term->jump.point);
  } else if (term->kind == HD_TERM_JOIN) {
    s.is_live = prepare_join(o, term);
  } else if (!hd_term_has_tail(term)) {
    s.is_live = prepare_step(o, slot);
    if (*slot != term) return prepare(o, slot);
  } else {
    s.is_live = term->kind == HD_TERM_LET && prepare_step(o, &term->let.bound);
    if (s.is_live && hd_term_has_tail(term->let.bound)) {
      turn_into_join(o, slot);
      return prepare(o, slot);
    }
    hd_term_visit(term, &(hd_visitor){.child = prepare_child}, &s);
  }
  if (s.is_live) mark_live(o, term);
  return s.is_live;
}

// Then follow each path with what it owes.

static void find_interruption(void *context, hd_term **slot, hd_position position) {
  bool *is_found = context;
  hd_term *term = *slot;
  if (*is_found || position == HD_IN_FUNCTION) return;
  *is_found = term->kind == HD_TERM_APPLY || term->kind == HD_TERM_DO ||
              term->kind == HD_TERM_CONTROL ||
              (term->kind == HD_TERM_PRIMITIVE && term->primitive.primitive->purity != HD_PURE) ||
              (term->kind == HD_TERM_JOIN && term->join.point->is_loop);
  hd_term_visit(term, &(hd_visitor){.child = find_interruption}, is_found);
}

static bool can_be_abandoned(hd_term *term) {
  bool is_found = false;
  find_interruption(&is_found, &term, HD_IN_TAIL);
  return is_found;
}

static hd_atom as_function(owner *o, hd_atom owed) {
  if (is_owed(owed)) return owed;
  if (!*o->settled) {
    hd_site *site = HD_NEW(hd_builder_arena(o->builder), hd_site);
    *site = (hd_site){o->builder->site->span, hd_symbol_of("settled")};
    hd_builder b = hd_builder_at(o->builder, site);
    *o->settled = hd_build_top_function(&b, HD_NO_VARIABLES);
    (*o->settled)->body = hd_build_return(&b, hd_atom_constant(HD_UNIT));
  }
  return hd_atom_function(*o->settled);
}

static void own(owner *o, hd_term **slot, hd_atom owed);

// A call of the resumption, or a handler or guard with one inside. Either settles it. If the body
// is the last place where it can be called, the body takes the debt over.
static void own_call(owner *o, hd_term *term, hd_atom owed, bool is_live_after) {
  if (term->kind == HD_TERM_APPLY || is_live_after || !is_owed(owed)) return;
  hd_term **body = &term->guard.body;
  if (term->kind == HD_TERM_HANDLE) {
    if (hd_clauses_mention(term->handle.handler, o->resumption)) return;
    body = &term->handle.body;
  }
  prepare(o, body);
  own(o, body, owed);
}

static void own_let(owner *o, hd_term *term, hd_atom owed) {
  hd_term *bound = term->let.bound;
  if (hd_term_mentions(bound, o->resumption)) {
    own_call(o, bound, owed, is_live(o, term->let.body));
    owed = NOTHING_OWED;
  } else if (is_owed(owed) && can_be_abandoned(bound)) {
    hd_builder b = hd_builder_at(o->builder, bound->site);
    term->let.bound = hd_build_guard(&b, owed, bound);
  }
  own(o, &term->let.body, owed);
}

static hd_term *after_primitive(owner *o, const char *name, hd_term *term) {
  const hd_primitive *primitive = hd_primitive_find(hd_runtime_primitives, name);
  return hd_build_then(o->builder, hd_build_primitive(o->builder, primitive, HD_NO_ATOMS), term);
}

// No guard can stand around the turn of a loop, so while something is owed, cancellation is kept
// away from it. These loops are comprehensions, which end with their lists.
static void own_jump(owner *o, hd_term **slot, hd_atom owed) {
  live_join *join = find_join(o, (*slot)->jump.point);
  HD_PUSH(&o->arena, &join->arrivals, (arrival){*slot, owed});
  if (!join->is_entered || !is_owed(owed)) return;
  join->is_held_back = true;
  *slot = after_primitive(o, "holdPreemption", *slot);
}

// Whether every arrival owes this.
static bool all_owe(const live_join *join, hd_atom owed) {
  HD_EACH (each, join->arrivals) {
    if (!hd_atom_equal(each->owed, owed)) return false;
  }
  return true;
}

static void own_join(owner *o, hd_term *term, hd_atom owed) {
  hd_join *point = term->join.point;
  if (!is_live(o, point->body)) {
    own(o, &term->join.body, owed);
    return;
  }
  live_join join = {point, .outer = o->joins};
  o->joins = &join;
  own(o, &term->join.body, owed);
  hd_variable *parameter = NULL;
  if (all_owe(&join, NOTHING_OWED)) {
    owed = NOTHING_OWED;
  } else if (point->is_loop || !all_owe(&join, owed)) {
    parameter = hd_build_variable(o->builder, hd_symbol_of("owed"));
    owed = hd_atom_variable(parameter);
  }
  join.is_entered = true;
  own(o, &point->body, owed);
  if (join.is_held_back) point->body = after_primitive(o, "allowPreemption", point->body);
  o->joins = join.outer;
  if (!parameter) return;
  hd_arena *arena = hd_builder_arena(o->builder);
  HD_PUSH(arena, &point->parameters, parameter);
  HD_EACH (each, join.arrivals) {
    HD_PUSH(arena, &each->jump->jump.arguments, as_function(o, each->owed));
  }
}

typedef struct path {
  owner *o;
  hd_atom owed;
} path;

static void own_child(void *context, hd_term **child, hd_position position) {
  const path *p = context;
  if (position == HD_IN_TAIL) own(p->o, child, p->owed);
}

static void own(owner *o, hd_term **slot, hd_atom owed) {
  hd_term *term = *slot;
  hd_builder *b = o->builder;
  if (!is_live(o, term)) {
    if (is_owed(owed))
      *slot = hd_build_then(b, hd_build_control(b, HD_CONTROL_DISCARD, HD_ATOMS(b, owed)), term);
  } else if (term->kind == HD_TERM_LET) {
    own_let(o, term, owed);
  } else if (term->kind == HD_TERM_JOIN) {
    own_join(o, term, owed);
  } else if (term->kind == HD_TERM_JUMP) {
    own_jump(o, slot, owed);
  } else if (hd_term_has_tail(term)) {
    hd_term_visit(term, &(hd_visitor){.child = own_child}, &(path){o, owed});
  } else {
    own_call(o, term, owed, false);
  }
}

void hd_own_resumption(hd_builder *builder, hd_term **body, hd_variable *resumption,
                       hd_function **settled) {
  owner o = {builder, resumption, settled};
  prepare(&o, body);
  own(&o, body, hd_atom_variable(resumption));
  hd_arena_free(&o.arena);
}
