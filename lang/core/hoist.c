#include "lang/core/hoist.h"

#include "lang/core/walk.h"

#include <stdio.h>

bool hd_clauses_mention(const hd_handler *handler, const hd_variable *variable) {
  HD_EACH (clause, handler->clauses) {
    if (hd_term_mentions(clause->body, variable)) return true;
  }
  return handler->on_return && hd_term_mentions(handler->on_return, variable);
}

typedef struct exit_search {
  hd_arena arena;
  const hd_variable *variable;   // that must not stay in the handler
  const hd_variable *resumption; // of the clause at hand
  HD_VECTOR(hd_term **) exits;
  bool is_impossible;
} exit_search;

typedef struct jump_search {
  const hd_join *point; // bound on the way down; NULL at the top
  const struct jump_search *outer;
  bool *has_free_jump;
} jump_search;

static void find_free_jump(void *context, hd_term **slot, hd_position position) {
  const jump_search *s = context;
  hd_term *term = *slot;
  if (position != HD_IN_TAIL) return;
  if (term->kind == HD_TERM_JUMP) {
    while (s->point && s->point != term->jump.point) s = s->outer;
    *s->has_free_jump |= !s->point;
    return;
  }
  jump_search inner = *s;
  if (term->kind == HD_TERM_JOIN) inner = (jump_search){term->join.point, s, s->has_free_jump};
  hd_term_visit(term, &(hd_visitor){.child = find_free_jump}, &inner);
}

static bool has_free_jump(hd_term *term) {
  bool is_found = false;
  find_free_jump(&(jump_search){.has_free_jump = &is_found}, &term, HD_IN_TAIL);
  return is_found;
}

// Whether it uses the clause's resumption for more than to discard it. The result of such a use
// would be an exit, where the clause expects the handler's own result.
static bool resumes(const exit_search *s, hd_term *term) {
  if (term->kind == HD_TERM_GUARD) return resumes(s, term->guard.body);
  if (term->kind == HD_TERM_CONTROL && term->control.form == HD_CONTROL_DISCARD) return false;
  return hd_term_mentions(term, s->resumption);
}

static void find_exits(void *context, hd_term **slot, hd_position position) {
  exit_search *s = context;
  hd_term *term = *slot;
  if (s->is_impossible) return;
  if (position != HD_IN_TAIL) {
    s->is_impossible = hd_term_mentions(term, s->variable) || resumes(s, term);
  } else if (!hd_term_mentions(term, s->resumption) && !has_free_jump(term)) {
    HD_PUSH(&s->arena, &s->exits, slot);
  } else if (hd_term_has_tail(term)) {
    hd_term_visit(term, &(hd_visitor){.child = find_exits}, s);
  } else if (term->kind == HD_TERM_APPLY || term->kind == HD_TERM_JUMP) {
    bool is_apply = term->kind == HD_TERM_APPLY;
    HD_EACH (argument, *(is_apply ? &term->apply.arguments : &term->jump.arguments)) {
      s->is_impossible |= hd_atom_is(*argument, s->resumption);
    }
  } else {
    s->is_impossible = true;
  }
}

typedef struct renaming {
  hd_variables from, to;
} renaming;

static void rename_atom(void *context, hd_atom *atom) {
  const renaming *r = context;
  for (uint32_t i = 0; i < r->from.count; i++)
    if (hd_atom_is(*atom, r->from.items[i])) atom->variable = r->to.items[i];
}

static void rename_in(void *context, hd_term **slot) {
  hd_term_visit(*slot, &(hd_visitor){.atom = rename_atom}, context);
}

// What an exit needs from inside the handler travels as the payload of its tag.
static void hoist_exit(hd_builder *b, hd_arena *scratch, hd_term *match, hd_term **exit,
                       hd_variables outside) {
  renaming r = {0};
  hd_variables needed = hd_term_free_variables(scratch, *exit);
  HD_EACH (variable, needed) {
    bool is_outside = false;
    HD_EACH (other, outside) is_outside |= *other == *variable;
    if (is_outside) continue;
    HD_PUSH(scratch, &r.from, *variable);
    HD_PUSH(hd_builder_arena(b), &r.to, hd_build_variable(b, (*variable)->name));
  }
  hd_term_rewrite(exit, rename_in, &r);
  char name[sizeof "Exit4294967295"];
  (void)snprintf(name, sizeof name, "Exit%u", match->match.arms.count);
  hd_build_tag_arm(b, match, hd_symbol_of(name), r.to, *exit);
  *exit = hd_build_variant(b, hd_symbol_of(name), hd_build_atoms_of(b, r.from));
}

static void hoist(hd_builder *b, exit_search *s, hd_term **slot) {
  hd_handler *handler = (*slot)->handle.handler;
  hd_build_return_clause(b, handler);
  HD_PUSH(&s->arena, &s->exits, &handler->on_return);
  hd_variables outside = hd_handler_free_variables(&s->arena, handler);
  hd_block block = {0};
  hd_term *match = hd_build_case(b, hd_block_bind(b, &block, *slot), NULL);
  HD_EACH (exit, s->exits) hoist_exit(b, &s->arena, match, *exit, outside);
  *slot = hd_block_end(&block, match);
}

void hd_hoist_exits(hd_builder *builder, hd_term **slot, const hd_variable *variable) {
  hd_handler *handler = (*slot)->handle.handler;
  if (hd_term_mentions((*slot)->handle.body, variable)) return;
  exit_search s = {.variable = variable};
  HD_EACH (clause, handler->clauses) {
    s.resumption = clause->resumption;
    if (handler->is_shallow)
      HD_PUSH(&s.arena, &s.exits, &clause->body);
    else
      find_exits(&s, &clause->body, HD_IN_TAIL);
  }
  hd_builder b = hd_builder_at(builder, (*slot)->site);
  if (!s.is_impossible) hoist(&b, &s, slot);
  hd_arena_free(&s.arena);
}
