#include "lang/core/match.h"

#include "lang/core/literal.h"

enum { SPARE_COPIES = 256 };

typedef struct target {
  uint32_t paths; // that end at this row
  const hd_capture *captures;
  hd_join *point; // if there are several
} target;

typedef struct matcher {
  hd_builder *builder;
  hd_arena *scratch;
  target *targets;
  hd_match_arm *arms;
  hd_places trail; // the places that became known on the way here
  hd_join *retry;
} matcher;

static void give(hd_place *place, hd_atom atom) {
  place->is_known = true;
  place->atom = atom;
}

hd_place *hd_subject_of_atom(hd_arena *scratch, hd_atom atom) {
  hd_place *place = hd_place_new(scratch);
  give(place, atom);
  return place;
}

static void split(hd_arena *scratch, hd_place *place, hd_atoms fields) {
  place->is_split = true;
  for (uint32_t i = 0; i < fields.count; i++)
    give(hd_place_field(scratch, place, place->shape->labels[i]), fields.items[i]);
}

hd_place *hd_subject_of_fields(hd_arena *scratch, const hd_shape *shape, hd_atoms fields) {
  hd_place *place = hd_place_new(scratch);
  place->shape = shape;
  split(scratch, place, fields);
  return place;
}

hd_atom hd_build_literal(hd_builder *builder, const hd_literal *literal) {
  return hd_atom_constant(hd_literal_value(&builder->program->image->statics, literal));
}

// Places are fetched when a path first needs them.

static hd_atom fetch(matcher *m, hd_block *block, hd_place *place);

static hd_term *rebuild(matcher *m, hd_place *place) {
  hd_atoms fields = {0};
  for (uint32_t i = 0; i < place->shape->count; i++) {
    hd_atom field = hd_place_field(m->scratch, place, place->shape->labels[i])->atom;
    HD_PUSH(hd_builder_arena(m->builder), &fields, field);
  }
  return hd_build_record(m->builder, place->shape, fields);
}

static hd_term *compute(matcher *m, hd_block *block, hd_place *place) {
  hd_builder *b = m->builder;
  if (place->is_split) return rebuild(m, place);
  hd_atom parent = fetch(m, block, place->parent);
  switch (place->kind) {
  case HD_PLACE_FIELD: return hd_build_project(b, parent, place->label, place->parent->shape);
  case HD_PLACE_REST: return hd_build_reshape(b, parent, place->erased, NULL, HD_NO_ATOMS);
  case HD_PLACE_HEAD: return hd_build_intrinsic(b, HD_LIST_HEAD, HD_ATOMS(b, parent));
  case HD_PLACE_TAIL: return hd_build_intrinsic(b, HD_LIST_TAIL, HD_ATOMS(b, parent));
  case HD_PLACE_GIVEN: break;
  }
  HD_UNREACHABLE("a subject has no value");
}

static hd_atom fetch(matcher *m, hd_block *block, hd_place *place) {
  if (!place->is_known) {
    give(place, hd_block_bind(m->builder, block, compute(m, block, place)));
    HD_PUSH(m->scratch, &m->trail, place);
  }
  return place->atom;
}

// Tests. Each of these writes a term at `*slot`.

static void emit(matcher *m, hd_term **slot, const hd_decision *decision);

static hd_variables bind_payload(matcher *m, hd_place *payload) {
  if (!payload->is_used) return HD_NO_VARIABLES;
  bool is_tuple = payload->shape && payload->shape->is_tuple;
  hd_variables binders = hd_build_fresh(m->builder, is_tuple ? payload->shape->count : 1);
  if (is_tuple)
    split(m->scratch, payload, hd_build_atoms_of(m->builder, binders));
  else
    give(payload, hd_atom_variable(binders.items[0]));
  return binders;
}

static void emit_tags(matcher *m, hd_term **slot, hd_atom subject, const hd_decision *decision) {
  hd_term *term = *slot = hd_build_case(m->builder, subject, NULL);
  HD_EACH (outcome, decision->test.outcomes) {
    hd_build_tag_arm(m->builder, term, outcome->tag, bind_payload(m, outcome->parts[0]), NULL);
  }
  for (uint32_t i = 0; i < term->match.arms.count; i++)
    emit(m, &term->match.arms.items[i].body, decision->test.outcomes.items[i].next);
  if (decision->test.otherwise) emit(m, &term->match.otherwise, decision->test.otherwise);
}

static void emit_list(matcher *m, hd_term **slot, hd_atom subject, const hd_decision *decision) {
  const hd_decision *empty = decision->test.otherwise;
  const hd_decision *cons = decision->test.otherwise;
  HD_EACH (outcome, decision->test.outcomes) *(outcome->parts[0] ? &cons : &empty) = outcome->next;
  hd_term *term = *slot = hd_build_if_word(m->builder, subject, HD_NIL, NULL, NULL);
  emit(m, &term->branch.arms.items[0].body, empty);
  emit(m, &term->branch.otherwise, cons);
}

static void emit_words(matcher *m, hd_term **slot, hd_atom subject, const hd_decision *decision) {
  const hd_outcome *outcomes = decision->test.outcomes.items;
  uint32_t count = decision->test.outcomes.count;
  const hd_decision *otherwise = decision->test.otherwise;
  if (!otherwise) otherwise = outcomes[--count].next;
  hd_term *term = *slot = hd_build_term(m->builder, HD_TERM_SWITCH);
  term->branch.subject = subject;
  for (uint32_t i = 0; i < count; i++) {
    hd_word_arm arm = {hd_build_literal(m->builder, outcomes[i].literal).constant};
    HD_PUSH(hd_builder_arena(m->builder), &term->branch.arms, arm);
  }
  for (uint32_t i = 0; i < count; i++) emit(m, &term->branch.arms.items[i].body, outcomes[i].next);
  emit(m, &term->branch.otherwise, otherwise);
}

static void emit_comparisons(matcher *m, hd_term **slot, hd_atom subject,
                             const hd_decision *decision, hd_intrinsic equal) {
  hd_builder *b = m->builder;
  HD_EACH (outcome, decision->test.outcomes) {
    hd_block block = {0};
    hd_atoms operands = HD_ATOMS(b, subject, hd_build_literal(b, outcome->literal));
    hd_atom is_equal = hd_block_bind(b, &block, hd_build_intrinsic(b, equal, operands));
    hd_term *branch = hd_build_if(b, is_equal, NULL, NULL);
    *slot = hd_block_end(&block, branch);
    emit(m, &branch->branch.arms.items[0].body, outcome->next);
    slot = &branch->branch.otherwise;
  }
  emit(m, slot, decision->test.otherwise);
}

static void emit_literals(matcher *m, hd_term **slot, hd_atom subject,
                          const hd_decision *decision) {
  switch (decision->test.outcomes.items[0].literal->kind) {
  case HD_LITERAL_FLOAT: emit_comparisons(m, slot, subject, decision, HD_FLOAT_EQUAL); break;
  case HD_LITERAL_STRING: emit_comparisons(m, slot, subject, decision, HD_ANY_EQUAL); break;
  case HD_LITERAL_INT:
  case HD_LITERAL_BOOL:
  case HD_LITERAL_CHAR: emit_words(m, slot, subject, decision); break;
  }
}

static void emit_test(matcher *m, hd_term **slot, const hd_decision *decision) {
  hd_block block = hd_block_at(slot);
  hd_atom subject = fetch(m, &block, decision->test.place);
  switch (decision->test.kind) {
  case HD_TEST_TAG: emit_tags(m, block.rest, subject, decision); break;
  case HD_TEST_LIST: emit_list(m, block.rest, subject, decision); break;
  case HD_TEST_LITERAL: emit_literals(m, block.rest, subject, decision); break;
  }
}

// Paths to one row may meet its names in different orders.
static int compare_names(const void *a, const void *b) {
  return HD_ORDER(((const hd_bound_name *)a)->binding->id, ((const hd_bound_name *)b)->binding->id);
}

static void sort_names(hd_match_arm *arm) {
  if (arm->names.count > 1)
    qsort(arm->names.items, arm->names.count, sizeof(hd_bound_name), compare_names);
}

static void emit_row(matcher *m, hd_term **slot, const hd_decision *decision) {
  hd_block block = hd_block_at(slot);
  hd_match_arm arm = {0};
  for (const hd_capture *c = decision->row.captures; c; c = c->next)
    HD_PUSH(m->scratch, &arm.names, (hd_bound_name){c->binding, fetch(m, &block, c->place)});
  hd_join *point = m->targets[decision->row.index].point;
  if (!point) {
    arm.body = block.rest;
    m->arms[decision->row.index] = arm;
    return;
  }
  sort_names(&arm);
  hd_atoms arguments = {0};
  HD_EACH (name, arm.names) HD_PUSH(hd_builder_arena(m->builder), &arguments, name->atom);
  *block.rest = hd_build_jump(m->builder, point, arguments);
}

static void emit_try(matcher *m, hd_term **slot, const hd_decision *decision) {
  hd_join *outer = m->retry;
  hd_join *point = m->retry = hd_build_join_point(m->builder, HD_NO_VARIABLES);
  hd_term *term = *slot = hd_build_join(m->builder, point, NULL);
  emit(m, &term->join.body, decision->try.first);
  m->retry = outer;
  emit(m, &point->body, decision->try.second);
}

static void emit(matcher *m, hd_term **slot, const hd_decision *decision) {
  uint32_t known = m->trail.count;
  switch (decision->kind) {
  case HD_DECIDED: emit_row(m, slot, decision); break;
  case HD_TEST: emit_test(m, slot, decision); break;
  case HD_TRY: emit_try(m, slot, decision); break;
  case HD_BACKTRACK: *slot = hd_build_jump(m->builder, m->retry, HD_NO_ATOMS); break;
  }
  while (m->trail.count > known) m->trail.items[--m->trail.count]->is_known = false;
}

static void count_paths(matcher *m, const hd_decision *decision) {
  switch (decision->kind) {
  case HD_DECIDED:
    m->targets[decision->row.index].paths++;
    m->targets[decision->row.index].captures = decision->row.captures;
    break;
  case HD_TEST:
    HD_EACH (outcome, decision->test.outcomes) count_paths(m, outcome->next);
    if (decision->test.otherwise) count_paths(m, decision->test.otherwise);
    break;
  case HD_TRY:
    count_paths(m, decision->try.first);
    count_paths(m, decision->try.second);
    break;
  case HD_BACKTRACK: break;
  }
}

static void share_row(matcher *m, hd_block *block, uint32_t index) {
  hd_match_arm *arm = &m->arms[index];
  for (const hd_capture *c = m->targets[index].captures; c; c = c->next)
    HD_PUSH(m->scratch, &arm->names, (hd_bound_name){c->binding});
  sort_names(arm);
  hd_join *point = hd_build_join_point(m->builder, hd_build_fresh(m->builder, arm->names.count));
  for (uint32_t i = 0; i < arm->names.count; i++)
    arm->names.items[i].atom = hd_atom_variable(point->parameters.items[i]);
  arm->body = &point->body;
  m->targets[index].point = point;
  hd_term *term = hd_build_join(m->builder, point, NULL);
  hd_block_add(block, term, &term->join.body);
}

hd_match_arm *hd_match(hd_builder *builder, hd_arena *scratch, hd_block *block, hd_places subjects,
                       hd_pattern_rows rows) {
  hd_decision *decision = hd_decide(scratch, subjects, rows, SPARE_COPIES);
  matcher m = {builder, scratch, HD_NEW_ARRAY(scratch, target, rows.count + 1),
               HD_NEW_ARRAY(scratch, hd_match_arm, rows.count + 1)};
  count_paths(&m, decision);
  for (uint32_t i = rows.count + 1; i-- > 0;)
    if (m.targets[i].paths > 1) share_row(&m, block, i);
  emit(&m, hd_block_slot(block), decision);
  return m.arms;
}
