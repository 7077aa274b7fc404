#include "lang/core/build.h"

#include "runtime/data.h"

hd_program *hd_program_new(hd_image *image) {
  hd_program *program = HD_NEW(&image->arena, hd_program);
  program->image = image;
  return program;
}

bool hd_atom_equal(hd_atom left, hd_atom right) {
  if (left.kind != right.kind) return false;
  switch (left.kind) {
  case HD_ATOM_VARIABLE: return left.variable == right.variable;
  case HD_ATOM_CONSTANT: return left.constant == right.constant;
  case HD_ATOM_FUNCTION: return left.function == right.function;
  case HD_ATOM_GLOBAL: return left.global == right.global;
  }
  HD_UNREACHABLE("an atom of no known kind");
}

hd_atom hd_build_string(hd_builder *builder, const char *text) {
  return hd_atom_constant(hd_string_new(&builder->program->image->statics, text, strlen(text)));
}

hd_atoms hd_build_atoms(hd_builder *builder, const hd_atom *items, size_t count) {
  hd_atom *copy = hd_arena_copy(hd_builder_arena(builder), items, count * sizeof(hd_atom));
  return (hd_atoms){copy, count, count};
}

hd_variables hd_build_variables(hd_builder *builder, hd_variable *const *items, size_t count) {
  hd_variable **copy =
      hd_arena_copy(hd_builder_arena(builder), items, count * sizeof(hd_variable *));
  return (hd_variables){copy, count, count};
}

hd_atoms hd_build_atoms_of(hd_builder *builder, hd_variables variables) {
  hd_atom *items = HD_NEW_ARRAY(hd_builder_arena(builder), hd_atom, variables.count);
  for (uint32_t i = 0; i < variables.count; i++) items[i] = hd_atom_variable(variables.items[i]);
  return (hd_atoms){items, variables.count, variables.count};
}

hd_variable *hd_build_variable(hd_builder *builder, hd_symbol name) {
  hd_variable *variable = HD_NEW(hd_builder_arena(builder), hd_variable);
  *variable = (hd_variable){builder->program->variable_count++, name};
  return variable;
}

hd_variables hd_build_fresh(hd_builder *builder, uint32_t count) {
  hd_variable **items = HD_NEW_ARRAY(hd_builder_arena(builder), hd_variable *, count);
  for (uint32_t i = 0; i < count; i++) items[i] = hd_build_variable(builder, HD_SYMBOL_NONE);
  return (hd_variables){items, count, count};
}

hd_join *hd_build_join_point(hd_builder *builder, hd_variables parameters) {
  hd_join *point = HD_NEW(hd_builder_arena(builder), hd_join);
  *point = (hd_join){.id = builder->program->join_count++, .parameters = parameters};
  return point;
}

static hd_function *new_function(hd_builder *builder, hd_variables parameters) {
  hd_function *function = HD_NEW(hd_builder_arena(builder), hd_function);
  function->id = builder->program->function_count++;
  function->site = builder->site;
  function->parameters = parameters;
  return function;
}

hd_function *hd_build_function(hd_builder *builder, hd_symbol name, hd_variables parameters) {
  hd_function *function = new_function(builder, parameters);
  function->self = hd_build_variable(builder, name);
  return function;
}

hd_function *hd_build_top_function(hd_builder *builder, hd_variables parameters) {
  hd_function *function = new_function(builder, parameters);
  HD_PUSH(hd_builder_arena(builder), &builder->program->functions, function);
  return function;
}

hd_term *hd_build_term(hd_builder *builder, hd_term_kind kind) {
  hd_term *term = HD_NEW(hd_builder_arena(builder), hd_term);
  term->kind = kind;
  term->site = builder->site;
  return term;
}

hd_term *hd_build_return(hd_builder *builder, hd_atom atom) {
  hd_term *term = hd_build_term(builder, HD_TERM_RETURN);
  term->atom = atom;
  return term;
}

hd_term *hd_build_let(hd_builder *builder, hd_variable *variable, hd_term *bound, hd_term *body) {
  hd_term *term = hd_build_term(builder, HD_TERM_LET);
  term->let.variable = variable;
  term->let.bound = bound;
  term->let.body = body;
  return term;
}

hd_term *hd_build_then(hd_builder *builder, hd_term *first, hd_term *second) {
  return hd_build_let(builder, hd_build_variable(builder, HD_SYMBOL_NONE), first, second);
}

hd_term *hd_build_letrec(hd_builder *builder, hd_function *function, hd_term *body) {
  hd_term *term = hd_build_term(builder, HD_TERM_LETREC);
  HD_PUSH(hd_builder_arena(builder), &term->letrec.functions, function);
  term->letrec.body = body;
  return term;
}

hd_term *hd_build_apply(hd_builder *builder, hd_atom function, hd_atoms arguments) {
  hd_term *term = hd_build_term(builder, HD_TERM_APPLY);
  term->apply.function = function;
  term->apply.arguments = arguments;
  return term;
}

hd_term *hd_build_primitive(hd_builder *builder, const hd_primitive *primitive,
                            hd_atoms arguments) {
  hd_term *term = hd_build_term(builder, HD_TERM_PRIMITIVE);
  term->primitive.primitive = primitive;
  term->primitive.arguments = arguments;
  return term;
}

hd_term *hd_build_intrinsic(hd_builder *builder, hd_intrinsic intrinsic, hd_atoms arguments) {
  return hd_build_primitive(builder, hd_primitive_of_intrinsic(intrinsic), arguments);
}

hd_term *hd_build_record(hd_builder *builder, const hd_shape *shape, hd_atoms fields) {
  if (!fields.count) return hd_build_return(builder, hd_atom_constant(HD_UNIT));
  hd_term *term = hd_build_term(builder, HD_TERM_RECORD);
  term->record.shape = shape;
  term->record.fields = fields;
  return term;
}

hd_term *hd_build_project(hd_builder *builder, hd_atom record, hd_symbol label,
                          const hd_shape *shape) {
  hd_term *term = hd_build_term(builder, HD_TERM_PROJECT);
  term->project.record = record;
  term->project.label = label;
  term->project.shape = shape;
  return term;
}

hd_term *hd_build_reshape(hd_builder *builder, hd_atom record, const hd_shape *erased,
                          const hd_shape *set, hd_atoms fields) {
  hd_term *term = hd_build_term(builder, HD_TERM_RESHAPE);
  term->reshape.record = record;
  term->reshape.erased = erased ? erased : hd_shape_tuple(0);
  term->reshape.set = set ? set : hd_shape_tuple(0);
  term->reshape.fields = fields;
  return term;
}

hd_term *hd_build_variant(hd_builder *builder, hd_symbol tag, hd_atoms components) {
  hd_term *term = hd_build_term(builder, HD_TERM_VARIANT);
  term->variant.tag = tag;
  term->variant.components = components;
  return term;
}

hd_term *hd_build_case(hd_builder *builder, hd_atom subject, hd_term *otherwise) {
  hd_term *term = hd_build_term(builder, HD_TERM_CASE);
  term->match.subject = subject;
  term->match.otherwise = otherwise;
  return term;
}

void hd_build_tag_arm(hd_builder *builder, hd_term *match, hd_symbol tag, hd_variables binders,
                      hd_term *body) {
  HD_PUSH(hd_builder_arena(builder), &match->match.arms, (hd_tag_arm){tag, binders, body});
}

hd_term *hd_build_if_word(hd_builder *builder, hd_atom subject, hd_value word, hd_term *then,
                          hd_term *otherwise) {
  hd_term *term = hd_build_term(builder, HD_TERM_SWITCH);
  term->branch.subject = subject;
  HD_PUSH(hd_builder_arena(builder), &term->branch.arms, (hd_word_arm){word, then});
  term->branch.otherwise = otherwise;
  return term;
}

hd_term *hd_build_if(hd_builder *builder, hd_atom condition, hd_term *then, hd_term *otherwise) {
  return hd_build_if_word(builder, condition, HD_TRUE, then, otherwise);
}

hd_term *hd_build_join(hd_builder *builder, hd_join *point, hd_term *body) {
  hd_term *term = hd_build_term(builder, HD_TERM_JOIN);
  term->join.point = point;
  term->join.body = body;
  return term;
}

hd_term *hd_build_jump(hd_builder *builder, hd_join *point, hd_atoms arguments) {
  hd_term *term = hd_build_term(builder, HD_TERM_JUMP);
  term->jump.point = point;
  term->jump.arguments = arguments;
  return term;
}

hd_term *hd_build_do(hd_builder *builder, hd_symbol operation, hd_atoms arguments) {
  hd_term *term = hd_build_term(builder, HD_TERM_DO);
  term->perform.operation = operation;
  term->perform.arguments = arguments;
  return term;
}

hd_term *hd_build_is_handled(hd_builder *builder, hd_symbol operation) {
  hd_term *term = hd_build_term(builder, HD_TERM_IS_HANDLED);
  term->perform.operation = operation;
  return term;
}

hd_term *hd_build_handle(hd_builder *builder, hd_term *body) {
  hd_term *term = hd_build_term(builder, HD_TERM_HANDLE);
  term->handle.body = body;
  term->handle.handler = HD_NEW(hd_builder_arena(builder), hd_handler);
  return term;
}

void hd_build_return_clause(hd_builder *builder, hd_handler *handler) {
  if (handler->on_return) return;
  handler->result = hd_build_variable(builder, HD_SYMBOL_NONE);
  handler->parameters = hd_build_fresh(builder, handler->initial.count);
  handler->on_return = hd_build_return(builder, hd_atom_variable(handler->result));
}

hd_term *hd_build_control(hd_builder *builder, hd_intrinsic form, hd_atoms operands) {
  hd_term *term = hd_build_term(builder, HD_TERM_CONTROL);
  term->control.form = form;
  term->control.operands = operands;
  return term;
}

hd_term *hd_build_guard(hd_builder *builder, hd_atom resumption, hd_term *body) {
  hd_term *term = hd_build_term(builder, HD_TERM_GUARD);
  term->guard.resumption = resumption;
  term->guard.body = body;
  return term;
}

void hd_block_add(hd_block *block, hd_term *term, hd_term **rest) {
  *hd_block_slot(block) = term;
  block->rest = rest;
}

hd_atom hd_block_bind(hd_builder *builder, hd_block *block, hd_term *bound) {
  if (bound->kind == HD_TERM_RETURN) return bound->atom;
  hd_term *let = hd_build_then(builder, bound, NULL);
  hd_block_add(block, let, &let->let.body);
  return hd_atom_variable(let->let.variable);
}

hd_atom hd_block_function(hd_builder *builder, hd_block *block, hd_variables parameters,
                          hd_term *body) {
  hd_function *function = hd_build_function(builder, HD_SYMBOL_NONE, parameters);
  function->body = body;
  hd_term *letrec = hd_build_letrec(builder, function, NULL);
  hd_block_add(block, letrec, &letrec->letrec.body);
  return hd_atom_variable(function->self);
}

hd_term *hd_block_end(hd_block *block, hd_term *last) {
  hd_block_add(block, last, NULL);
  return block->first;
}
