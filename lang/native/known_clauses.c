#include "lang/native/known_clauses.h"

#include "lang/core/copy.h"
#include "lang/core/walk.h"
#include "lang/native/steps.h"

enum { MAX_TERMS = 48 };

// A clause with a `do` in place of each path that is not fast.
typedef struct {
  hd_function function;
  hd_buffer fingerprint; // the same for two that differ only in their names
  bool is_unusable;
} known_clause;

typedef struct {
  hd_builder builder;
  hd_arena *scratch;
  hd_id_table known;    // by operation
  hd_address_map joins; // from those of a clause to their fast paths
  hd_lowered_clause clause;
  int terms_left;
} inliner;

static bool is_quiet_primitive(const hd_term *term) {
  const hd_primitive *primitive = term->primitive.primitive;
  hd_native_step step = hd_step_of(primitive);
  if (step != HD_NATIVE_STEP_COUNT)
    return step == HD_NATIVE_SHARED || step == HD_NATIVE_PARAMETER ||
           step == HD_NATIVE_SET_PARAMETER;
  return hd_term_is_pure(term);
}

// Parameters are set only just before the clause returns, so no slow path follows that.
static bool is_quiet(const hd_term *term) {
  return term->kind == HD_TERM_PRIMITIVE
             ? is_quiet_primitive(term)
             : hd_term_is_pure(term) && term->kind != HD_TERM_IS_HANDLED;
}

static hd_term *fast_paths(inliner *in, const hd_term *term);

static hd_term *or_perform(inliner *in, const hd_term *term, bool *is_any_fast) {
  if (!term) return NULL;
  hd_term *fast = fast_paths(in, term);
  *is_any_fast |= fast != NULL;
  if (fast) return fast;
  hd_atoms all = hd_build_atoms_of(&in->builder, in->clause.function->parameters);
  return hd_build_do(&in->builder, in->clause.operation, (hd_atoms){all.items + 1, all.count - 1});
}

static bool prune_case(inliner *in, hd_term *term) {
  bool is_any_fast = false;
  term->match.arms.items = hd_arena_copy(in->scratch, term->match.arms.items,
                                         term->match.arms.count * sizeof(hd_tag_arm));
  HD_EACH (arm, term->match.arms) arm->body = or_perform(in, arm->body, &is_any_fast);
  term->match.otherwise = or_perform(in, term->match.otherwise, &is_any_fast);
  return is_any_fast;
}

static bool prune_switch(inliner *in, hd_term *term) {
  bool is_any_fast = false;
  term->branch.arms.items = hd_arena_copy(in->scratch, term->branch.arms.items,
                                          term->branch.arms.count * sizeof(hd_word_arm));
  HD_EACH (arm, term->branch.arms) arm->body = or_perform(in, arm->body, &is_any_fast);
  term->branch.otherwise = or_perform(in, term->branch.otherwise, &is_any_fast);
  return is_any_fast;
}

static bool prune_join(inliner *in, hd_term *term) {
  const hd_join *original = term->join.point;
  hd_join *point = term->join.point = hd_arena_copy(in->scratch, original, sizeof *original);
  point->body = point->is_loop ? NULL : fast_paths(in, original->body);
  if (point->body) hd_address_map_put(&in->joins, original, point);
  term->join.body = fast_paths(in, term->join.body);
  if (!term->join.body) return false;
  if (!point->body) *term = *term->join.body;
  return true;
}

// Shares its variables and its simple terms with the clause. Gives NULL if no path is fast.
static hd_term *fast_paths(inliner *in, const hd_term *term) {
  if (--in->terms_left < 0) return NULL;
  hd_term *copy = hd_arena_copy(in->scratch, term, sizeof *term);
  bool is_fast = false;
  switch (term->kind) {
  case HD_TERM_LET:
    copy->let.body = is_quiet(term->let.bound) ? fast_paths(in, term->let.body) : NULL;
    is_fast = copy->let.body != NULL;
    break;
  case HD_TERM_JOIN: is_fast = prune_join(in, copy); break;
  case HD_TERM_JUMP:
    copy->jump.point = hd_address_map_get(&in->joins, term->jump.point);
    is_fast = copy->jump.point != NULL;
    break;
  case HD_TERM_CASE: is_fast = prune_case(in, copy); break;
  case HD_TERM_SWITCH: is_fast = prune_switch(in, copy); break;
  default: is_fast = term->kind == HD_TERM_RETURN; break;
  }
  return is_fast ? copy : NULL;
}

// Fingerprints

typedef struct {
  hd_buffer *out;
  hd_address_map numbers; // of variables and joins, in the order in which they appear
} printer;

static void add_word(printer *p, uint64_t word) {
  hd_buffer_append(p->out, (const char *)&word, sizeof word);
}

static void add_name(printer *p, const void *name) {
  if (!hd_address_map_get(&p->numbers, name))
    hd_address_map_put(&p->numbers, name, hd_pointer_of(p->numbers.count + 1));
  add_word(p, hd_pointer(hd_address_map_get(&p->numbers, name)));
}

static void add_atom(void *context, hd_atom *atom) {
  add_word(context, atom->kind);
  if (atom->kind == HD_ATOM_VARIABLE)
    add_name(context, atom->variable);
  else
    add_word(context, atom->constant); // or the address of a function or a global
}

static void add_binder(void *context, hd_variable **binder) {
  add_atom(context, &(hd_atom){HD_ATOM_VARIABLE, .variable = *binder});
}

static void add_details(printer *p, const hd_term *term) {
  switch (term->kind) {
  case HD_TERM_PRIMITIVE: add_word(p, hd_pointer(term->primitive.primitive)); break;
  case HD_TERM_RECORD: add_word(p, term->record.shape->id); break;
  case HD_TERM_PROJECT:
    add_word(p, term->project.label);
    add_word(p, hd_pointer(term->project.shape));
    break;
  case HD_TERM_RESHAPE:
    add_word(p, term->reshape.erased->id);
    add_word(p, term->reshape.set->id);
    break;
  case HD_TERM_VARIANT: add_word(p, term->variant.tag); break;
  case HD_TERM_CASE:
    add_word(p, term->match.arms.count);
    HD_EACH (arm, term->match.arms) add_word(p, arm->tag);
    break;
  case HD_TERM_SWITCH:
    add_word(p, term->branch.arms.count);
    HD_EACH (arm, term->branch.arms) add_word(p, arm->word);
    break;
  case HD_TERM_JOIN: add_name(p, term->join.point); break;
  case HD_TERM_JUMP: add_name(p, term->jump.point); break;
  default: break;
  }
}

static void add_term(void *context, hd_term **slot, hd_position position) {
  enum { OPEN = 100, CLOSE = 200 }; // beyond the kinds of atom
  (void)position;
  add_word(context, OPEN + (*slot)->kind);
  add_details(context, *slot);
  hd_term_visit(*slot, &(hd_visitor){add_atom, add_binder, add_term}, context);
  add_word(context, CLOSE);
}

static hd_buffer fingerprint_of(hd_function *function) {
  hd_buffer out = {0};
  printer p = {&out};
  HD_EACH (parameter, function->parameters) add_binder(&p, parameter);
  add_term(&p, &function->body, HD_IN_FUNCTION);
  hd_address_map_free(&p.numbers);
  return out;
}

// The pass

static known_clause *known_for(inliner *in, hd_symbol operation) {
  return hd_id_table_row(&in->known, in->scratch, operation, sizeof(known_clause));
}

static void learn(inliner *in, hd_lowered_clause clause) {
  known_clause *known = known_for(in, clause.operation);
  if (known->is_unusable) return;
  in->clause = clause;
  in->builder.site = clause.function->site;
  in->terms_left = MAX_TERMS;
  hd_function fast = {.parameters = clause.function->parameters};
  fast.body = fast_paths(in, clause.function->body);
  known->is_unusable = !fast.body || in->terms_left < 0;
  if (known->is_unusable) return;
  hd_buffer mine = fingerprint_of(&fast), first = known->fingerprint;
  if (!known->function.body) {
    *known = (known_clause){fast, mine};
    return;
  }
  known->is_unusable =
      mine.length != first.length || memcmp(mine.bytes, first.bytes, mine.length) != 0;
  hd_buffer_free(&mine);
}

static void move_to_site(void *context, hd_term **slot) { (*slot)->site = context; }

static void inline_clause(void *context, hd_term **slot) {
  inliner *in = context;
  const hd_term *term = *slot;
  if (term->kind != HD_TERM_DO) return;
  const known_clause *known = known_for(in, term->perform.operation);
  if (known->is_unusable || known->function.parameters.count != 1 + term->perform.arguments.count)
    return;
  hd_builder *builder = &(hd_builder){in->builder.program, term->site};
  hd_value offset = hd_int(hd_operation_offset(builder->program->image, term->perform.operation));
  hd_term *evidence =
      hd_build_step(builder, HD_NATIVE_EVIDENCE, HD_ATOMS(builder, hd_atom_constant(offset)));
  hd_block block = {0};
  hd_atoms arguments = HD_ATOMS(builder, hd_block_bind(builder, &block, evidence));
  HD_EACH (argument, term->perform.arguments) HD_PUSH(in->scratch, &arguments, *argument);
  hd_term *body = hd_copy_call(builder->program, &known->function, arguments.items, NULL);
  hd_term_rewrite(&body, move_to_site, (void *)term->site);
  *slot = hd_block_end(&block, body);
}

void hd_inline_known_clauses(hd_program *program, hd_lowered_clauses clauses, hd_arena *scratch) {
  inliner in = {{program}, scratch};
  HD_EACH (clause, clauses) learn(&in, *clause);
  if (clauses.count) hd_program_rewrite(program, inline_clause, &in);
  HD_EACH (clause, clauses) hd_buffer_free(&known_for(&in, clause->operation)->fingerprint);
  hd_address_map_free(&in.joins);
}
