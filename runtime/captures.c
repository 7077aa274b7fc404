// The sets in the making are runs of one stack. A term adds its free variables to the topmost run,
// and a part whose own set is wanted gets a new run, which is merged into the one below when done.
// The body of a `let` is visited first and stays in its run, so a long block takes linear time.
#include "runtime/captures.h"

#include "runtime/image.h"

// Picking out more than this at every call would make a block that keeps them all quadratic.
enum { MOST_KEPT = 256 };

typedef struct {
  hd_key key;
  uint32_t below; // where the same key stands in a lower run, or 0
} entry;

typedef struct {
  hd_arena *arena, scratch;
  HD_VECTOR(entry) stack; // from index 1
  uint32_t *places;       // by key: where it stands highest in the stack, or 0
  uint32_t base;          // of the topmost run
} analysis;

static void add(analysis *sets, hd_key key) {
  if (sets->places[key] >= sets->base) return;
  HD_PUSH(&sets->scratch, &sets->stack, (entry){key, sets->places[key]});
  sets->places[key] = sets->stack.count - 1;
}

// Gives whether it was there. A key is only in use inside its binder, so it is in no lower run.
static bool take_out(analysis *sets, hd_key key) {
  uint32_t place = sets->places[key];
  if (!place) return false;
  entry last = sets->stack.items[--sets->stack.count];
  sets->stack.items[place] = last;
  sets->places[last.key] = place;
  sets->places[key] = 0;
  return true;
}

// Gives the base of the run below, for `merge_run`.
static uint32_t begin_run(analysis *sets) {
  uint32_t outer = sets->base;
  sets->base = sets->stack.count;
  return outer;
}

static void merge_run(analysis *sets, uint32_t outer) {
  uint32_t first = sets->base, end = sets->stack.count;
  sets->base = outer;
  if (first == outer) return;
  sets->stack.count = first;
  for (uint32_t i = first; i < end; i++) {
    entry moved = sets->stack.items[i];
    sets->places[moved.key] = moved.below;
    add(sets, moved.key);
  }
}

// Gives a term captures of its own, which keep the topmost run.
static hd_captures *keep_run(analysis *sets, hd_term *term) {
  hd_captures *captures = hd_arena_copy(sets->arena, term->captures, sizeof *captures);
  term->captures = captures;
  uint32_t count = sets->stack.count - sets->base;
  captures->keeps_all = count > MOST_KEPT;
  if (captures->keeps_all) return captures;
  hd_key *kept = HD_NEW_ARRAY(sets->arena, hd_key, count);
  for (uint32_t i = 0; i < count; i++) kept[i] = sets->stack.items[sets->base + i].key;
  captures->kept = kept;
  captures->kept_count = count;
  return captures;
}

static void use(analysis *sets, hd_atom atom) {
  if (atom.kind == HD_ATOM_VARIABLE) add(sets, hd_variable_key(atom.variable));
}

static void use_all(analysis *sets, hd_atoms atoms) {
  HD_EACH (atom, atoms) use(sets, *atom);
}

static bool bind_one(analysis *sets, const hd_variable *variable) {
  return take_out(sets, hd_variable_key(variable));
}

static void bind_all(analysis *sets, hd_variables variables) {
  HD_EACH (variable, variables) bind_one(sets, *variable);
}

// Expects the topmost run to be empty.
static void visit(analysis *sets, hd_term *term, bool is_nested);

static void visit_part(analysis *sets, hd_term *term, bool is_nested) {
  if (!term) return;
  uint32_t outer = begin_run(sets);
  visit(sets, term, is_nested);
  merge_run(sets, outer);
}

// A frame that is gone before anything can capture it or wait under it may keep everything.
static bool is_brief(const hd_term *bound) {
  switch (bound->kind) {
  case HD_TERM_PRIMITIVE: return bound->primitive.primitive->purity != HD_EFFECTFUL;
  case HD_TERM_RETURN:
  case HD_TERM_RECORD:
  case HD_TERM_PROJECT:
  case HD_TERM_RESHAPE:
  case HD_TERM_VARIANT:
  case HD_TERM_IS_HANDLED: return true;
  default: return false;
  }
}

static void visit_let(analysis *sets, hd_term *term, bool is_nested) {
  visit(sets, term->let.body, is_nested);
  bind_one(sets, term->let.variable);
  if (!is_brief(term->let.bound)) keep_run(sets, term);
  visit_part(sets, term->let.bound, true);
}

static void visit_letrec(analysis *sets, hd_term *term, bool is_nested) {
  visit(sets, term->letrec.body, is_nested);
  HD_EACH (function, term->letrec.functions) bind_one(sets, (*function)->self);
  uint32_t outer = begin_run(sets);
  HD_EACH (function, term->letrec.functions) {
    visit_part(sets, (*function)->body, false);
    bind_all(sets, (*function)->parameters);
  }
  bool is_recursive = false;
  HD_EACH (function, term->letrec.functions) is_recursive |= bind_one(sets, (*function)->self);
  keep_run(sets, term)->is_recursive = is_recursive;
  merge_run(sets, outer);
}

// The point's body is the rest of the block, and so the larger part.
static void visit_join(analysis *sets, hd_term *term, bool is_nested) {
  hd_join *point = term->join.point;
  visit(sets, point->body, is_nested);
  bind_all(sets, point->parameters);
  take_out(sets, hd_join_key(point));
  keep_run(sets, term);
  visit_part(sets, term->join.body, is_nested);
  take_out(sets, hd_join_key(point));
}

static void visit_handle(analysis *sets, hd_term *term, bool is_nested) {
  hd_handler *handler = term->handle.handler;
  HD_EACH (clause, handler->clauses) {
    visit_part(sets, clause->body, is_nested);
    bind_all(sets, clause->arguments);
    bind_all(sets, clause->parameters);
    bind_one(sets, clause->resumption);
  }
  if (handler->on_return) {
    visit_part(sets, handler->on_return, is_nested);
    bind_all(sets, handler->parameters);
    bind_one(sets, handler->result);
  }
  keep_run(sets, term);
  use_all(sets, handler->initial);
  visit_part(sets, term->handle.body, true);
}

static void visit_case(analysis *sets, hd_term *term, bool is_nested) {
  visit_part(sets, term->match.otherwise, is_nested);
  HD_EACH (arm, term->match.arms) {
    visit_part(sets, arm->body, is_nested);
    bind_all(sets, arm->binders);
  }
  use(sets, term->match.subject);
}

static void visit_switch(analysis *sets, hd_term *term, bool is_nested) {
  visit(sets, term->branch.otherwise, is_nested);
  HD_EACH (arm, term->branch.arms) visit_part(sets, arm->body, is_nested);
  use(sets, term->branch.subject);
}

static void visit(analysis *sets, hd_term *term, bool is_nested) {
  static const hd_captures plain[] = {{.keeps_all = true}, {.keeps_all = true, .is_nested = true}};
  term->captures = &plain[is_nested];
  switch (term->kind) {
  case HD_TERM_LET: visit_let(sets, term, is_nested); break;
  case HD_TERM_LETREC: visit_letrec(sets, term, is_nested); break;
  case HD_TERM_JOIN: visit_join(sets, term, is_nested); break;
  case HD_TERM_HANDLE: visit_handle(sets, term, is_nested); break;
  case HD_TERM_CASE: visit_case(sets, term, is_nested); break;
  case HD_TERM_SWITCH: visit_switch(sets, term, is_nested); break;
  case HD_TERM_RETURN: use(sets, term->atom); break;
  case HD_TERM_PRIMITIVE: use_all(sets, term->primitive.arguments); break;
  case HD_TERM_RECORD: use_all(sets, term->record.fields); break;
  case HD_TERM_PROJECT: use(sets, term->project.record); break;
  case HD_TERM_VARIANT: use_all(sets, term->variant.components); break;
  case HD_TERM_DO:
  case HD_TERM_IS_HANDLED: use_all(sets, term->perform.arguments); break;
  case HD_TERM_CONTROL: use_all(sets, term->control.operands); break;
  case HD_TERM_DEFINE: use(sets, term->define.value); break;
  case HD_TERM_APPLY:
    use(sets, term->apply.function);
    use_all(sets, term->apply.arguments);
    break;
  case HD_TERM_RESHAPE:
    use(sets, term->reshape.record);
    use_all(sets, term->reshape.fields);
    break;
  case HD_TERM_JUMP:
    add(sets, hd_join_key(term->jump.point));
    use_all(sets, term->jump.arguments);
    break;
  case HD_TERM_GUARD:
    visit(sets, term->guard.body, true);
    use(sets, term->guard.resumption);
    break;
  }
}

void hd_captures_find(hd_program *program) {
  analysis sets = {.arena = &program->image->arena, .base = 1};
  size_t key_count = (size_t)program->join_count + program->variable_count;
  sets.places = HD_NEW_ARRAY(&sets.scratch, uint32_t, key_count + 1) + program->join_count;
  HD_PUSH(&sets.scratch, &sets.stack, (entry){0});
  HD_EACH (function, program->functions) {
    visit(&sets, (*function)->body, false);
    bind_all(&sets, (*function)->parameters);
    HD_ASSERT(sets.stack.count == 1, "a top-level function has a free variable");
  }
  hd_arena_free(&sets.scratch);
}
