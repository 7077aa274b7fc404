#include "lang/core/encodings/stand_in.h"

#include "lang/core/walk.h"

hd_builder hd_support_builder(hd_program *program, const char *name) {
  hd_arena *arena = &program->image->arena;
  hd_source *source = hd_source_new(arena, "<encoding>", "", 0);
  source->is_library = true;
  hd_site *site = HD_NEW(arena, hd_site);
  *site = (hd_site){{source}, hd_symbol_of(name)};
  return (hd_builder){program, site};
}

hd_term *hd_build_stand_in(hd_builder *builder, hd_block *block, hd_variables parameters,
                           hd_term *body, hd_symbol tag, hd_atoms payload) {
  builder->program->needs_notes = true;
  hd_atom function = hd_block_function(builder, block, parameters, body);
  hd_atom note = hd_block_bind(builder, block, hd_build_variant(builder, tag, payload));
  return hd_build_intrinsic(builder, HD_ANNOTATE, HD_ATOMS(builder, function, note));
}

hd_term *hd_build_note_case(hd_builder *builder, hd_atom function, hd_symbol tag,
                            hd_variables binders, hd_term *found) {
  hd_builder *b = builder;
  hd_variable *note = hd_build_variable(b, hd_symbol_of("note"));
  hd_term *by_tag = hd_build_case(b, hd_atom_variable(note), hd_build_return(b, function));
  hd_build_tag_arm(b, by_tag, tag, binders, found);
  hd_block block = {0};
  hd_term *read = hd_build_intrinsic(b, HD_ANNOTATION, HD_ATOMS(b, function));
  hd_term *by_presence =
      hd_build_case(b, hd_block_bind(b, &block, read), hd_build_return(b, function));
  hd_build_tag_arm(b, by_presence, HD_SYMBOL_JUST, HD_VARIABLES(b, note), by_tag);
  return hd_block_end(&block, by_presence);
}

typedef struct unwrapper {
  hd_program *program;
  hd_symbol tag;
  uint32_t components;
} unwrapper;

// In line, since a call would let a cancellation in before the guard is up.
static void unwrap(void *context, hd_term **slot) {
  const unwrapper *u = context;
  hd_term *term = *slot;
  bool is_discard = term->kind == HD_TERM_CONTROL && term->control.form == HD_CONTROL_DISCARD;
  if (!is_discard && term->kind != HD_TERM_GUARD) return;
  hd_atom *operand = is_discard ? term->control.operands.items : &term->guard.resumption;
  hd_builder b = {u->program, term->site};
  hd_variables binders = hd_build_fresh(&b, u->components);
  hd_term *real = hd_build_return(&b, hd_atom_variable(binders.items[0]));
  hd_block block = hd_block_at(slot);
  *operand = hd_block_bind(&b, &block, hd_build_note_case(&b, *operand, u->tag, binders, real));
  hd_block_end(&block, term);
}

void hd_discard_through(hd_program *program, hd_symbol tag, uint32_t components) {
  hd_program_rewrite(program, unwrap, &(unwrapper){program, tag, components});
}

void hd_block_alias(hd_builder *builder, hd_block *block, hd_variables variables, hd_atoms atoms) {
  for (uint32_t i = 0; i < variables.count; i++) {
    hd_term *value = hd_build_return(builder, atoms.items[i]);
    hd_term *let = hd_build_let(builder, variables.items[i], value, NULL);
    hd_block_add(block, let, &let->let.body);
  }
}

static void read_parameters_from(hd_builder *b, hd_variables given, hd_variables *own,
                                 hd_term **body) {
  hd_block block = {0};
  hd_block_alias(b, &block, *own, hd_build_atoms_of(b, given));
  *body = hd_block_end(&block, *body);
  *own = HD_NO_VARIABLES;
}

static hd_atoms prepend(hd_builder *b, hd_atom first, hd_atoms rest) {
  hd_atoms all = HD_ATOMS(b, first);
  HD_EACH (atom, rest) HD_PUSH(hd_builder_arena(b), &all, *atom);
  return all;
}

hd_function *hd_make_installer(hd_builder *builder, hd_term **slot) {
  hd_builder *b = builder;
  hd_term *handle = *slot;
  hd_handler *handler = handle->handle.handler;
  hd_variables all = hd_build_fresh(b, 1 + handler->initial.count);
  hd_variables given = {all.items + 1, all.count - 1};
  HD_EACH (clause, handler->clauses) {
    read_parameters_from(b, given, &clause->parameters, &clause->body);
  }
  if (handler->on_return) read_parameters_from(b, given, &handler->parameters, &handler->on_return);

  hd_function *installer = hd_build_function(b, hd_symbol_of("h"), all);
  installer->body = handle;
  *slot = hd_build_letrec(b, installer, NULL);
  hd_block block = hd_block_at(&(*slot)->letrec.body);
  hd_atom body = hd_block_function(b, &block, HD_NO_VARIABLES, handle->handle.body);
  hd_atoms arguments = prepend(b, body, handler->initial);
  hd_block_end(&block, hd_build_apply(b, hd_atom_variable(installer->self), arguments));
  handle->handle.body = hd_build_apply(b, hd_atom_variable(all.items[0]), HD_NO_ATOMS);
  handler->initial = HD_NO_ATOMS;
  return installer;
}

hd_term *hd_build_reinstall(hd_builder *builder, hd_atom installer, hd_atom resumption,
                            hd_atom value, hd_atoms parameters) {
  hd_block block = {0};
  hd_term *resume = hd_build_apply(builder, resumption, HD_ATOMS(builder, value));
  hd_atom thunk = hd_block_function(builder, &block, HD_NO_VARIABLES, resume);
  return hd_block_end(&block,
                      hd_build_apply(builder, installer, prepend(builder, thunk, parameters)));
}
