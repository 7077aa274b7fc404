// Most functions here add what must be computed first to a block, and give the term that ends it.
#include "lang/core/lower_expression.h"

#include "lang/core/lower_data.h"
#include "lang/core/lower_handler.h"
#include "lang/core/lower_primitive.h"
#include "lang/core/match.h"

static hd_term *lower(hd_lowering *l, hd_block *block, const hd_expression *e);

hd_term *hd_lower_expression(hd_lowering *lowering, const hd_expression *expression) {
  hd_block block = {0};
  hd_term *last = lower(lowering, &block, expression);
  return hd_block_end(&block, last);
}

static hd_atom lower_atom(hd_lowering *l, hd_block *block, const hd_expression *e) {
  return hd_block_bind(&l->builder, block, lower(l, block, e));
}

static hd_atoms lower_atoms(hd_lowering *l, hd_block *block, hd_expressions all) {
  hd_atoms atoms = {HD_NEW_ARRAY(&l->image->arena, hd_atom, all.count), all.count, all.count};
  for (uint32_t i = 0; i < all.count; i++) atoms.items[i] = lower_atom(l, block, all.items[i]);
  return atoms;
}

static hd_term *return_constant(hd_lowering *l, hd_value value) {
  return hd_build_return(&l->builder, hd_atom_constant(value));
}

// Data

static hd_labelled lower_fields(hd_lowering *l, hd_block *block, hd_field_list fields) {
  hd_atoms atoms = {0};
  HD_EACH (field, fields) HD_PUSH(&l->scratch, &atoms, lower_atom(l, block, field->value));
  return hd_lower_labels(l, fields, atoms);
}

static bool is_record_literal(const hd_expression *e) {
  return e->kind == HD_EXPRESSION_RECORD && !e->record.base;
}

static hd_term *lower_record(hd_lowering *l, hd_block *block, const hd_expression *e) {
  hd_atom base = {0};
  if (e->kind == HD_EXPRESSION_UPDATE) base = lower_atom(l, block, e->record.base);
  hd_labelled fields = lower_fields(l, block, e->record.fields);
  if (is_record_literal(e)) return hd_lower_record(l, fields);
  if (e->kind == HD_EXPRESSION_RECORD) base = lower_atom(l, block, e->record.base);
  return hd_build_reshape(hd_lowering_at(l, e->span), base, NULL, fields.shape, fields.atoms);
}

static hd_term *lower_variant(hd_lowering *l, hd_block *block, const hd_expression *e) {
  hd_builder *b = &l->builder;
  const hd_expression *payload = hd_expression_bare(e->variant.payload);
  if (!is_record_literal(payload))
    return hd_lower_variant(l, e->variant.tag, HD_ATOMS(b, lower_atom(l, block, payload)));
  hd_labelled fields = lower_fields(l, block, payload->record.fields);
  if (fields.shape->count && !fields.shape->is_tuple)
    fields.atoms = HD_ATOMS(b, hd_block_bind(b, block, hd_lower_record(l, fields)));
  return hd_lower_variant(l, e->variant.tag, fields.atoms);
}

static hd_term *lower_list(hd_lowering *l, hd_block *block, const hd_expression *e) {
  hd_list_maker maker = {0};
  HD_EACH (item, e->items) hd_list_maker_add(l, block, &maker, lower_atom(l, block, *item));
  return hd_list_maker_end(l, block, &maker);
}

// Matching

static hd_place *lower_subject(hd_lowering *l, hd_block *block, const hd_expression *e) {
  e = hd_expression_bare(e);
  if (!is_record_literal(e)) return hd_subject_of_atom(&l->scratch, lower_atom(l, block, e));
  hd_labelled fields = lower_fields(l, block, e->record.fields);
  return hd_subject_of_fields(&l->scratch, fields.shape, fields.atoms);
}

static void bind_arm(hd_lowering *l, const hd_match_arm *arm) {
  HD_EACH (name, arm->names) hd_lowering_bind(l, name->binding, name->atom);
}

// The block goes on where the pattern has matched.
static void match_subject(hd_lowering *l, hd_block *block, hd_pattern *pattern, hd_place *subject) {
  hd_patterns row = {&pattern, 1};
  hd_match_arm *arms = hd_match(hd_lowering_at(l, pattern->span), &l->scratch, block,
                                (hd_places){&subject, 1}, (hd_pattern_rows){&row, 1});
  if (arms[1].body)
    *arms[1].body = hd_lower_match_failure(l, "the value does not match the pattern");
  bind_arm(l, &arms[0]);
  block->rest = arms[0].body;
}

static void match_atom(hd_lowering *l, hd_block *block, hd_pattern *pattern, hd_atom atom) {
  const hd_binding *name = hd_pattern_name(pattern);
  if (name)
    hd_lowering_bind(l, name, atom);
  else
    match_subject(l, block, pattern, hd_subject_of_atom(&l->scratch, atom));
}

static hd_term *lower_switch(hd_lowering *l, hd_block *block, const hd_expression *e) {
  hd_cases cases = e->match.cases;
  hd_place *subject = lower_subject(l, block, e->match.subject);
  hd_pattern_rows rows = {0};
  HD_EACH (c, cases) HD_PUSH(&l->scratch, &rows, (hd_patterns){&c->pattern, 1});
  hd_block match = {0};
  hd_match_arm *arms =
      hd_match(hd_lowering_at(l, e->span), &l->scratch, &match, (hd_places){&subject, 1}, rows);
  if (arms[cases.count].body)
    *arms[cases.count].body = hd_lower_match_failure(l, "no case matches");
  for (uint32_t i = 0; i < cases.count; i++) {
    if (!arms[i].body) continue;
    bind_arm(l, &arms[i]);
    *arms[i].body = hd_lower_expression(l, cases.items[i].body);
  }
  return match.first;
}

// Conditions

// Makes `*term` a jump or a return, so that two branches can each have a copy, and gives the copy.
static hd_term *share(hd_lowering *l, hd_block *block, hd_term **term) {
  hd_builder b = hd_builder_at(&l->builder, (*term)->site);
  if ((*term)->kind == HD_TERM_RETURN) return hd_build_return(&b, (*term)->atom);
  if ((*term)->kind != HD_TERM_JUMP) {
    hd_join *point = hd_build_join_point(&b, HD_NO_VARIABLES);
    point->body = *term;
    hd_term *join = hd_build_join(&b, point, NULL);
    hd_block_add(block, join, &join->join.body);
    *term = hd_build_jump(&b, point, HD_NO_ATOMS);
  }
  return hd_build_jump(&b, (*term)->jump.point, HD_NO_ATOMS);
}

static bool is_connective(const hd_expression *e) {
  return e->kind == HD_EXPRESSION_AND || e->kind == HD_EXPRESSION_OR;
}

// `&&` and `||` become jumps, with no Bool in between.
static hd_term *lower_choice(hd_lowering *l, const hd_expression *condition, hd_term *then,
                             hd_term *otherwise) {
  hd_block block = {0};
  const hd_expression *e = hd_expression_bare(condition);
  for (; is_connective(e); e = hd_expression_bare(e->pair.left)) {
    if (e->kind == HD_EXPRESSION_AND)
      then = lower_choice(l, e->pair.right, then, share(l, &block, &otherwise));
    else
      otherwise = lower_choice(l, e->pair.right, share(l, &block, &then), otherwise);
  }
  hd_atom truth = lower_atom(l, &block, e);
  return hd_block_end(&block, hd_build_if(hd_lowering_at(l, e->span), truth, then, otherwise));
}

static hd_term *lower_if(hd_lowering *l, const hd_expression *e) {
  hd_term *then = hd_lower_expression(l, e->branch.then);
  hd_term *otherwise = e->branch.otherwise ? hd_lower_expression(l, e->branch.otherwise)
                                           : return_constant(l, HD_UNIT);
  return lower_choice(l, e->branch.condition, then, otherwise);
}

static hd_term *lower_connective(hd_lowering *l, const hd_expression *e) {
  hd_term *right = hd_lower_expression(l, e->pair.right);
  return e->kind == HD_EXPRESSION_AND
             ? lower_choice(l, e->pair.left, right, return_constant(l, HD_FALSE))
             : lower_choice(l, e->pair.left, return_constant(l, HD_TRUE), right);
}

// Functions and declarations

void hd_lower_function(hd_lowering *lowering, hd_function *function, const hd_expression *lambda) {
  hd_symbol outer = lowering->function;
  const hd_site *outer_site = lowering->builder.site;
  lowering->function = function->site->function;
  lowering->builder.site = function->site;
  lowering->depth++;
  hd_block block = {0};
  for (uint32_t i = 0; i < function->parameters.count; i++)
    match_atom(lowering, &block, lambda->lambda.parameters.items[i],
               hd_atom_variable(function->parameters.items[i]));
  hd_term *last = lower(lowering, &block, lambda->lambda.body);
  function->body = hd_block_end(&block, last);
  lowering->depth--;
  lowering->builder.site = outer_site;
  lowering->function = outer;
}

static hd_function *new_function(hd_lowering *l, const hd_binding *name,
                                 const hd_expression *lambda) {
  hd_symbol outer = l->function;
  if (name) l->function = name->name;
  hd_builder *b = hd_lowering_at(l, name ? name->span : lambda->span);
  l->function = outer;
  hd_function *function =
      hd_build_function(b, HD_SYMBOL_NONE, hd_build_fresh(b, lambda->lambda.parameters.count));
  hd_lowering_at(l, lambda->span);
  return function;
}

static hd_term *lower_lambda(hd_lowering *l, hd_block *block, const hd_expression *e) {
  hd_function *function = new_function(l, NULL, e);
  hd_lower_function(l, function, e);
  hd_term *letrec = hd_build_letrec(&l->builder, function, NULL);
  hd_block_add(block, letrec, &letrec->letrec.body);
  return hd_build_return(&l->builder, hd_atom_variable(function->self));
}

static void lower_functions(hd_lowering *l, hd_block *block, const hd_declaration *declaration) {
  hd_term *letrec = hd_build_term(hd_lowering_at(l, declaration->span), HD_TERM_LETREC);
  HD_EACH (definition, declaration->functions.definitions) {
    hd_function *function = new_function(l, definition->binding, definition->lambda);
    hd_lowering_bind(l, definition->binding, hd_atom_variable(function->self));
    HD_PUSH(&l->image->arena, &letrec->letrec.functions, function);
  }
  for (uint32_t i = 0; i < letrec->letrec.functions.count; i++)
    hd_lower_function(l, letrec->letrec.functions.items[i],
                      declaration->functions.definitions.items[i].lambda);
  hd_block_add(block, letrec, &letrec->letrec.body);
}

static void lower_declaration(hd_lowering *l, hd_block *block, const hd_declaration *declaration) {
  switch (declaration->kind) {
  case HD_DECLARATION_VAR: {
    hd_pattern *pattern = declaration->var.pattern;
    if (hd_pattern_name(pattern))
      match_atom(l, block, pattern, lower_atom(l, block, declaration->var.value));
    else
      match_subject(l, block, pattern, lower_subject(l, block, declaration->var.value));
    break;
  }
  case HD_DECLARATION_FUNCTIONS: lower_functions(l, block, declaration); break;
  case HD_DECLARATION_EXPRESSION: lower_atom(l, block, declaration->expression); break;
  case HD_DECLARATION_TYPES: break;
  }
}

hd_global *hd_lower_global(hd_lowering *lowering, hd_block *block, const hd_binding *binding,
                           hd_atom value) {
  hd_global *global = HD_NEW(&lowering->image->arena, hd_global);
  *global = (hd_global){HD_UNIT, binding->qualified};
  hd_term *define = hd_build_term(hd_lowering_at(lowering, binding->span), HD_TERM_DEFINE);
  define->define.global = global;
  define->define.value = value;
  hd_block_bind(&lowering->builder, block, define);
  return global;
}

static void publish(hd_lowering *l, const hd_binding *binding, void *block) {
  hd_atom atom = hd_meaning_of(l, binding)->atom;
  bool is_needed = l->builder.program->is_open
                       ? atom.kind == HD_ATOM_VARIABLE || atom.kind == HD_ATOM_FUNCTION
                       : atom.kind == HD_ATOM_VARIABLE && binding->use_count;
  if (is_needed)
    hd_lowering_bind(l, binding, hd_atom_global(hd_lower_global(l, block, binding, atom)));
}

void hd_lower_statement(hd_lowering *lowering, hd_statement *statement) {
  const hd_declaration *declaration = statement->declaration;
  hd_symbol outer = lowering->function;
  const hd_site *outer_site = lowering->builder.site;
  lowering->function = HD_SYMBOL_NONE;
  hd_lowering_at(lowering, declaration->span);
  hd_block block = {0};
  lower_declaration(lowering, &block, declaration);
  if (declaration->kind == HD_DECLARATION_VAR)
    hd_pattern_each_name(lowering, declaration->var.pattern, publish, &block);
  statement->term = hd_block_end(&block, return_constant(lowering, HD_UNIT));
  lowering->builder.site = outer_site;
  lowering->function = outer;
}

// Names and calls

static hd_atom lower_binding(hd_lowering *l, const hd_binding *binding, bool is_called) {
  hd_meaning *meaning = hd_meaning_of(l, binding);
  if (meaning->statement) hd_lower_statement(l, meaning->statement);
  if (meaning->resumption && (!is_called || meaning->resumption->depth != l->depth))
    meaning->resumption->escapes = true;
  return hd_lowering_find(l, binding);
}

static hd_term *lower_name(hd_lowering *l, hd_block *block, const hd_expression *e) {
  hd_builder *b = &l->builder;
  if (e->use.binding && !e->use.schema)
    return hd_build_return(b, lower_binding(l, e->use.binding, false));
  uint32_t arity = e->use.schema ? 0 : e->use.primitive->arity;
  hd_variables parameters = hd_build_fresh(hd_lowering_at(l, e->span), arity);
  hd_term *call = hd_lower_primitive_call(l, &e->use, hd_build_atoms_of(b, parameters));
  return hd_build_return(b, hd_block_function(b, block, parameters, call));
}

static hd_term *lower_call(hd_lowering *l, hd_block *block, const hd_expression *e) {
  const hd_expression *callee = hd_expression_bare(e->call.function);
  bool is_named = callee->kind == HD_EXPRESSION_NAME;
  hd_atom function = is_named ? (hd_atom){0} : lower_atom(l, block, callee);
  hd_atoms arguments = lower_atoms(l, block, e->call.arguments);
  hd_builder *b = hd_lowering_at(l, e->call.form == HD_CALL_INFIX ? callee->span : e->span);
  if (!is_named) return hd_build_apply(b, function, arguments);
  hd_term *primitive = hd_lower_primitive_call(l, &callee->use, arguments);
  if (primitive) return primitive;
  return hd_build_apply(b, lower_binding(l, callee->use.binding, true), arguments);
}

static hd_term *lower_do(hd_lowering *l, hd_block *block, const hd_expression *e) {
  hd_symbol operation = e->perform.label.name;
  hd_atoms arguments = lower_atoms(l, block, e->perform.arguments);
  hd_builder *b = hd_lowering_at(l, e->span);
  hd_term *perform = hd_build_do(b, operation, arguments);
  if (e->perform.may_stray) {
    hd_atom is_handled = hd_block_bind(b, block, hd_build_is_handled(b, operation));
    return hd_build_if(b, is_handled, perform,
                       hd_lower_match_failure(l, "no handler has a clause for this operation"));
  }
  if (!e->perform.builtin) return perform;
  hd_atoms copy = hd_build_atoms(b, arguments.items, arguments.count);
  hd_atom builtin = lower_binding(l, e->perform.builtin, true);
  b->program->builtins[operation - HD_SYMBOL_SCHED_FORK] = builtin.function;
  hd_atom is_handled = hd_block_bind(b, block, hd_build_is_handled(b, operation));
  return hd_build_if(b, is_handled, perform, hd_build_apply(b, builtin, copy));
}

// Comprehensions are loops that gather their items last first. No function is made for the body,
// so a clause that calls its resumption there still owns it.

static bool is_generator(const hd_expression *e) {
  return e->kind == HD_EXPRESSION_CALL && e->call.form == HD_CALL_FOR;
}

static hd_term *gather(hd_lowering *l, hd_block *block, const hd_expression *e, hd_atom gathered);

static hd_term *gather_apart(hd_lowering *l, const hd_expression *e, hd_atom gathered) {
  hd_block block = {0};
  hd_term *last = gather(l, &block, e, gathered);
  return hd_block_end(&block, last);
}

static hd_term *gather_each(hd_lowering *l, hd_block *block, const hd_expression *e,
                            hd_atom gathered) {
  const hd_expression *lambda = e->call.arguments.items[0];
  hd_atom list = lower_atom(l, block, e->call.arguments.items[1]);
  hd_lowering_at(l, e->span);
  hd_fold fold = hd_fold_begin(l, list, gathered);
  match_atom(l, &fold.step, lambda->lambda.parameters.items[0], fold.item);
  return hd_fold_end(l, &fold, gather(l, &fold.step, lambda->lambda.body, fold.carried));
}

// The items of `e`, last first, in front of `gathered`.
static hd_term *gather(hd_lowering *l, hd_block *block, const hd_expression *e, hd_atom gathered) {
  hd_builder *b = &l->builder;
  e = hd_expression_bare(e);
  if (is_generator(e)) return gather_each(l, block, e, gathered);
  if (e->kind == HD_EXPRESSION_IF && e->branch.otherwise) {
    hd_term *then = gather_apart(l, e->branch.then, gathered);
    hd_term *otherwise = gather_apart(l, e->branch.otherwise, gathered);
    return lower_choice(l, e->branch.condition, then, otherwise);
  }
  if (e->kind == HD_EXPRESSION_BLOCK) {
    HD_EACH (declaration, e->block.declarations) lower_declaration(l, block, *declaration);
    return gather(l, block, e->block.result, gathered);
  }
  if (e->kind != HD_EXPRESSION_LIST)
    return hd_lower_reverse_onto(l, lower_atom(l, block, e), gathered);
  HD_EACH (item, e->items) {
    gathered = hd_block_bind(b, block, hd_lower_cons(l, lower_atom(l, block, *item), gathered));
  }
  return hd_build_return(b, gathered);
}

static hd_term *lower_comprehension(hd_lowering *l, hd_block *block, const hd_expression *e) {
  hd_atom empty = hd_atom_constant(HD_NIL);
  hd_atom gathered = hd_block_bind(&l->builder, block, gather_each(l, block, e, empty));
  return hd_lower_reverse_onto(l, gathered, empty);
}

static hd_term *lower_handle(hd_lowering *l, hd_block *block, const hd_expression *e) {
  hd_atoms initial = {0};
  HD_EACH (parameter, e->handle->parameters) {
    HD_PUSH(&l->image->arena, &initial, lower_atom(l, block, parameter->initial));
  }
  return hd_lower_handle(l, e, initial, hd_lower_expression);
}

static hd_term *lower(hd_lowering *l, hd_block *block, const hd_expression *e) {
  e = hd_expression_bare(e);
  switch (e->kind) {
  case HD_EXPRESSION_LITERAL:
    return hd_build_return(&l->builder, hd_build_literal(&l->builder, &e->literal));
  case HD_EXPRESSION_NAME: return lower_name(l, block, e);
  case HD_EXPRESSION_LAMBDA: return lower_lambda(l, block, e);
  case HD_EXPRESSION_CALL:
    return is_generator(e) ? lower_comprehension(l, block, e) : lower_call(l, block, e);
  case HD_EXPRESSION_RECORD:
  case HD_EXPRESSION_UPDATE: return lower_record(l, block, e);
  case HD_EXPRESSION_PROJECT: {
    hd_atom record = lower_atom(l, block, e->project.record);
    return hd_build_project(&l->builder, record, e->project.label, e->project.shape);
  }
  case HD_EXPRESSION_VARIANT: return lower_variant(l, block, e);
  case HD_EXPRESSION_LIST: return lower_list(l, block, e);
  case HD_EXPRESSION_CONS: {
    hd_atom head = lower_atom(l, block, e->pair.left);
    return hd_lower_cons(l, head, lower_atom(l, block, e->pair.right));
  }
  case HD_EXPRESSION_AND:
  case HD_EXPRESSION_OR: return lower_connective(l, e);
  case HD_EXPRESSION_IF: return lower_if(l, e);
  case HD_EXPRESSION_SWITCH: return lower_switch(l, block, e);
  case HD_EXPRESSION_BLOCK:
    HD_EACH (declaration, e->block.declarations) lower_declaration(l, block, *declaration);
    return lower(l, block, e->block.result);
  case HD_EXPRESSION_UPCAST:
    return hd_lower_upcast(l, block, e, lower_atom(l, block, e->cast.operand));
  case HD_EXPRESSION_DO: return lower_do(l, block, e);
  case HD_EXPRESSION_HANDLE: return lower_handle(l, block, e);
  case HD_EXPRESSION_ANNOTATE:
  case HD_EXPRESSION_GENERALISE:
  case HD_EXPRESSION_INSTANTIATE:
  case HD_EXPRESSION_OPERATORS: break;
  }
  HD_UNREACHABLE("an expression that should be gone before lowering");
}
