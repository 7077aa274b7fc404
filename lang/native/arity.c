#include "lang/native/arity.h"

#include "lang/core/build.h"
#include "lang/core/walk.h"
#include "runtime/native/fibre.h"

// Makes the tuple before the term in `slot`, which has these atoms.
static void pack(hd_builder *builder, hd_term **slot, hd_atoms *atoms, uint32_t limit) {
  if (atoms->count <= limit) return;
  hd_atoms rest = hd_build_atoms(builder, &atoms->items[limit - 1], atoms->count - limit + 1);
  hd_variable *tuple = hd_build_variable(builder, HD_SYMBOL_NONE);
  atoms->items[limit - 1] = hd_atom_variable(tuple);
  atoms->count = limit;
  hd_term *record = hd_build_record(builder, hd_shape_tuple(rest.count), rest);
  *slot = hd_build_let(builder, tuple, record, *slot);
}

// Takes it apart at the start of `body`, which is the scope of these binders.
static void unpack(hd_builder *builder, hd_term **body, hd_variables *binders, uint32_t limit) {
  if (binders->count <= limit) return;
  const hd_shape *shape = hd_shape_tuple(binders->count - limit + 1);
  hd_variable *tuple = hd_build_variable(builder, HD_SYMBOL_NONE);
  for (uint32_t i = 0; i < shape->count; i++) {
    hd_term *field = hd_build_project(builder, hd_atom_variable(tuple), shape->labels[i], shape);
    *body = hd_build_let(builder, binders->items[limit - 1 + i], field, *body);
  }
  binders->items[limit - 1] = tuple;
  binders->count = limit;
}

// An operation's arguments follow the handler's fibre, and a handler's parameters follow a result,
// so both have one register fewer. A call of `k` then packs just what the handler expects.
static void limit_handler(hd_builder *builder, hd_term **slot, hd_handler *handler) {
  HD_EACH (clause, handler->clauses) {
    unpack(builder, &clause->body, &clause->arguments, HD_MAX_ARGUMENTS - 1);
    unpack(builder, &clause->body, &clause->parameters, HD_MAX_PARAMETERS);
  }
  if (handler->on_return)
    unpack(builder, &handler->on_return, &handler->parameters, HD_MAX_PARAMETERS);
  pack(builder, slot, &handler->initial, HD_MAX_PARAMETERS);
}

static void limit_functions(hd_program *program, hd_functions functions) {
  HD_EACH (function, functions) {
    hd_builder builder = {program, (*function)->body->site};
    unpack(&builder, &(*function)->body, &(*function)->parameters, HD_MAX_ARGUMENTS);
  }
}

static void limit_term(void *context, hd_term **slot) {
  hd_term *term = *slot;
  hd_builder builder = {context, term->site};
  switch (term->kind) {
  case HD_TERM_APPLY: pack(&builder, slot, &term->apply.arguments, HD_MAX_ARGUMENTS); break;
  case HD_TERM_DO: pack(&builder, slot, &term->perform.arguments, HD_MAX_ARGUMENTS - 1); break;
  case HD_TERM_HANDLE: limit_handler(&builder, slot, term->handle.handler); break;
  case HD_TERM_LETREC: limit_functions(context, term->letrec.functions); break;
  default: break;
  }
}

void hd_limit_arity(hd_program *program) {
  hd_program_rewrite(program, limit_term, program);
  limit_functions(program, program->functions);
}
