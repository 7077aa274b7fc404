//     handle M with { <Op(p) => k> (q) -> N | return x (q) -> R } (V)
//         becomes
//     (handle M with { <Op(p) => r> -> fun(q) = let k = fun(x, q') = r(x)(q') in N
//                    | return x -> fun(q) = R })(V)
#include "lang/core/encodings/encodings.h"
#include "lang/core/encodings/stand_in.h"
#include "lang/core/walk.h"

static hd_symbol tag(void) { return hd_symbol_of("Uncurried"); }

static void abstract(hd_builder *b, hd_variables *parameters, hd_term **body) {
  hd_block block = {0};
  hd_atom function = hd_block_function(b, &block, *parameters, *body);
  *body = hd_block_end(&block, hd_build_return(b, function));
  *parameters = HD_NO_VARIABLES;
}

static hd_term *apply_result(hd_builder *b, hd_term *function, hd_atoms arguments) {
  hd_block block = {0};
  hd_atom result = hd_block_bind(b, &block, function);
  return hd_block_end(&block, hd_build_apply(b, result, arguments));
}

static void encode_clause(hd_builder *b, hd_clause *clause) {
  hd_variable *curried = hd_build_variable(b, hd_symbol_of("r"));
  hd_variables parameters = hd_build_fresh(b, 1 + clause->parameters.count);
  hd_atoms given = hd_build_atoms_of(b, parameters);
  hd_term *resume = hd_build_apply(b, hd_atom_variable(curried), HD_ATOMS(b, given.items[0]));
  resume = apply_result(b, resume, hd_build_atoms(b, given.items + 1, given.count - 1));
  hd_block block = {0};
  hd_term *uncurried = hd_build_stand_in(b, &block, parameters, resume, tag(),
                                         HD_ATOMS(b, hd_atom_variable(curried)));
  clause->body = hd_block_end(&block, hd_build_let(b, clause->resumption, uncurried, clause->body));
  clause->resumption = curried;
  abstract(b, &clause->parameters, &clause->body);
}

static void encode(void *program, hd_term **slot) {
  if ((*slot)->kind != HD_TERM_HANDLE || !(*slot)->handle.handler->initial.count) return;
  hd_handler *handler = (*slot)->handle.handler;
  hd_builder b = {program, (*slot)->site};
  HD_EACH (clause, handler->clauses) encode_clause(&b, clause);
  hd_build_return_clause(&b, handler);
  abstract(&b, &handler->parameters, &handler->on_return);
  *slot = apply_result(&b, *slot, handler->initial);
  handler->initial = HD_NO_ATOMS;
}

void hd_encode_param_as_deep(hd_program *program) {
  hd_discard_through(program, tag(), 1);
  hd_program_rewrite(program, encode, program);
}
