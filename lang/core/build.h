// Making Core. A builder adds nodes to one program, in its image's arena, and gives each the
// builder's current site. It belongs to the compiler's thread.
//
// Constructors keep the vectors that they are given, so a vector must be in the arena and may be
// given only once. HD_ATOMS and HD_VARIABLES make such vectors.
#pragma once

#include "runtime/core.h"
#include "runtime/image.h"

typedef struct hd_builder {
  hd_program *program;
  const hd_site *site;
} hd_builder;

hd_program *hd_program_new(hd_image *image); // with no functions

static inline hd_arena *hd_builder_arena(const hd_builder *builder) {
  return &builder->program->image->arena;
}

// A builder for the same program at another site.
static inline hd_builder hd_builder_at(const hd_builder *builder, const hd_site *site) {
  return (hd_builder){builder->program, site};
}

// Atoms

static inline hd_atom hd_atom_variable(hd_variable *variable) {
  return (hd_atom){HD_ATOM_VARIABLE, .variable = variable};
}
static inline hd_atom hd_atom_constant(hd_value constant) {
  return (hd_atom){HD_ATOM_CONSTANT, .constant = constant};
}
static inline hd_atom hd_atom_function(hd_function *function) {
  return (hd_atom){HD_ATOM_FUNCTION, .function = function};
}
static inline hd_atom hd_atom_global(hd_global *global) {
  return (hd_atom){HD_ATOM_GLOBAL, .global = global};
}
static inline bool hd_atom_is(hd_atom atom, const hd_variable *variable) {
  return atom.kind == HD_ATOM_VARIABLE && atom.variable == variable;
}
bool hd_atom_equal(hd_atom left, hd_atom right);                // constants by identity
hd_atom hd_build_string(hd_builder *builder, const char *text); // a static constant

// Vectors

hd_atoms hd_build_atoms(hd_builder *builder, const hd_atom *items, size_t count);
hd_variables hd_build_variables(hd_builder *builder, hd_variable *const *items, size_t count);
hd_atoms hd_build_atoms_of(hd_builder *builder, hd_variables variables);

// These evaluate each item once.
#define HD_ATOMS(builder, ...)                                                                     \
  hd_build_atoms(builder, (hd_atom[]){__VA_ARGS__}, HD_COUNT(((hd_atom[]){__VA_ARGS__})))
#define HD_VARIABLES(builder, ...)                                                                 \
  hd_build_variables(builder, (hd_variable *[]){__VA_ARGS__},                                      \
                     HD_COUNT(((hd_variable *[]){__VA_ARGS__})))
#define HD_NO_ATOMS ((hd_atoms){0})
#define HD_NO_VARIABLES ((hd_variables){0})

// Binders. The caller fills in the body of a join or a function.

hd_variable *hd_build_variable(hd_builder *builder, hd_symbol name);
hd_variables hd_build_fresh(hd_builder *builder, uint32_t count); // with no names
hd_join *hd_build_join_point(hd_builder *builder, hd_variables parameters);
// For a `letrec`, with a fresh `self`.
hd_function *hd_build_function(hd_builder *builder, hd_symbol name, hd_variables parameters);
// Added to the program's list.
hd_function *hd_build_top_function(hd_builder *builder, hd_variables parameters);

// Terms

hd_term *hd_build_term(hd_builder *builder, hd_term_kind kind); // all zero but for kind and site
hd_term *hd_build_return(hd_builder *builder, hd_atom atom);
hd_term *hd_build_let(hd_builder *builder, hd_variable *variable, hd_term *bound, hd_term *body);
hd_term *hd_build_then(hd_builder *builder, hd_term *first, hd_term *second); // drops a result
hd_term *hd_build_letrec(hd_builder *builder, hd_function *function, hd_term *body);
hd_term *hd_build_apply(hd_builder *builder, hd_atom function, hd_atoms arguments);
hd_term *hd_build_primitive(hd_builder *builder, const hd_primitive *primitive, hd_atoms arguments);
hd_term *hd_build_intrinsic(hd_builder *builder, hd_intrinsic intrinsic, hd_atoms arguments);
// With no fields, this returns unit.
hd_term *hd_build_record(hd_builder *builder, const hd_shape *shape, hd_atoms fields);
hd_term *hd_build_project(hd_builder *builder, hd_atom record, hd_symbol label,
                          const hd_shape *shape);
// NULL stands for the empty shape.
hd_term *hd_build_reshape(hd_builder *builder, hd_atom record, const hd_shape *erased,
                          const hd_shape *set, hd_atoms fields);
hd_term *hd_build_variant(hd_builder *builder, hd_symbol tag, hd_atoms components);
hd_term *hd_build_case(hd_builder *builder, hd_atom subject, hd_term *otherwise); // with no arms
void hd_build_tag_arm(hd_builder *builder, hd_term *match, hd_symbol tag, hd_variables binders,
                      hd_term *body);
// A switch with one arm.
hd_term *hd_build_if_word(hd_builder *builder, hd_atom subject, hd_value word, hd_term *then,
                          hd_term *otherwise);
hd_term *hd_build_if(hd_builder *builder, hd_atom condition, hd_term *then, hd_term *otherwise);
hd_term *hd_build_join(hd_builder *builder, hd_join *point, hd_term *body);
hd_term *hd_build_jump(hd_builder *builder, hd_join *point, hd_atoms arguments);
hd_term *hd_build_do(hd_builder *builder, hd_symbol operation, hd_atoms arguments);
hd_term *hd_build_is_handled(hd_builder *builder, hd_symbol operation);
// With a deep handler that has no clauses yet.
hd_term *hd_build_handle(hd_builder *builder, hd_term *body);
// Spells out the identity, if the handler has no return clause.
void hd_build_return_clause(hd_builder *builder, hd_handler *handler);
hd_term *hd_build_control(hd_builder *builder, hd_intrinsic form, hd_atoms operands);
hd_term *hd_build_guard(hd_builder *builder, hd_atom resumption, hd_term *body);

// A term that is written from the top down. `(hd_block){0}` is an empty one.
typedef struct hd_block {
  hd_term *first;
  hd_term **rest; // where the next term goes; NULL stands for `first`
} hd_block;

// A block that goes on at `*slot`, in a term that exists already.
static inline hd_block hd_block_at(hd_term **slot) { return (hd_block){NULL, slot}; }
static inline hd_term **hd_block_slot(hd_block *block) {
  return block->rest ? block->rest : &block->first;
}

// Adds a term of which `*rest` is the part that is still to come.
void hd_block_add(hd_block *block, hd_term *term, hd_term **rest);
// Adds a `let` and gives its variable. If `bound` only returns an atom, gives that instead.
hd_atom hd_block_bind(hd_builder *builder, hd_block *block, hd_term *bound);
// Adds a `letrec` of one function and gives its name.
hd_atom hd_block_function(hd_builder *builder, hd_block *block, hd_variables parameters,
                          hd_term *body);
hd_term *hd_block_end(hd_block *block, hd_term *last);
