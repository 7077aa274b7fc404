//     handle M with { <Op(p) => k> (q) -> N } (V)
//         becomes
//     letrec h(f, q) = shallowhandle f() with
//                        { <Op(p) -> r> -> let k = fun(x, q') = h(fun() = r(x), q') in N }
//     in h(fun() = M, V)
#include "lang/core/encodings/encodings.h"
#include "lang/core/encodings/stand_in.h"
#include "lang/core/walk.h"

static hd_symbol tag(void) { return hd_symbol_of("Deepened"); }

static void encode_clause(hd_builder *b, hd_clause *clause, const hd_function *installer) {
  hd_variable *shallow = hd_build_variable(b, hd_symbol_of("r"));
  hd_variables parameters = hd_build_fresh(b, installer->parameters.count);
  hd_atoms given = hd_build_atoms_of(b, parameters);
  hd_term *resume =
      hd_build_reinstall(b, hd_atom_variable(installer->self), hd_atom_variable(shallow),
                         given.items[0], (hd_atoms){given.items + 1, given.count - 1});
  hd_block block = {0};
  hd_term *deep = hd_build_stand_in(b, &block, parameters, resume, tag(),
                                    HD_ATOMS(b, hd_atom_variable(shallow)));
  clause->body = hd_block_end(&block, hd_build_let(b, clause->resumption, deep, clause->body));
  clause->resumption = shallow;
}

static void encode(void *program, hd_term **slot) {
  if ((*slot)->kind != HD_TERM_HANDLE || (*slot)->handle.handler->is_shallow) return;
  hd_handler *handler = (*slot)->handle.handler;
  hd_builder b = {program, (*slot)->site};
  hd_function *installer = hd_make_installer(&b, slot);
  handler->is_shallow = true;
  HD_EACH (clause, handler->clauses) encode_clause(&b, clause, installer);
}

void hd_encode_deep_as_shallow(hd_program *program) {
  hd_discard_through(program, tag(), 1);
  hd_program_rewrite(program, encode, program);
}
