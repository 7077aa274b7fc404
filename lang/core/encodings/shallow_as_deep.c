// The deep handler gives a pair of thunks. The first forwards the operation, as if there were no
// handler, and the second runs the clause. Only the first operation takes the second.
//
//     shallowhandle M with { <Op(p) -> k> -> N | return x -> R }
//         becomes
//     (handle M with
//        { <Op(p) => r> -> let k = fun(x) = r(x).1() in (fun() = k(do Op(p)), fun() = N)
//        | return x -> (fun() = x, fun() = R) }).2()
//
// So each resume leaves a forwarding handler behind.
#include "lang/core/encodings/encodings.h"
#include "lang/core/encodings/stand_in.h"
#include "lang/core/walk.h"

enum { FORWARD, INTERPRET };

static hd_symbol tag(void) { return hd_symbol_of("Forwarding"); }

static hd_term *force(hd_builder *b, hd_term *pair, uint32_t which) {
  const hd_shape *shape = hd_shape_tuple(2);
  hd_block block = {0};
  hd_atom thunks = hd_block_bind(b, &block, pair);
  hd_atom thunk =
      hd_block_bind(b, &block, hd_build_project(b, thunks, shape->labels[which], shape));
  return hd_block_end(&block, hd_build_apply(b, thunk, HD_NO_ATOMS));
}

static hd_term *pair_of_thunks(hd_builder *b, hd_term *forward, hd_term *interpret) {
  hd_block block = {0};
  hd_atom first = hd_block_function(b, &block, HD_NO_VARIABLES, forward);
  hd_atom second = hd_block_function(b, &block, HD_NO_VARIABLES, interpret);
  return hd_block_end(&block, hd_build_record(b, hd_shape_tuple(2), HD_ATOMS(b, first, second)));
}

static hd_term *without_handler(hd_builder *b, const hd_clause *clause) {
  hd_symbol operation = clause->operation;
  bool is_built_in = operation >= HD_SYMBOL_SCHED_FORK && operation <= HD_SYMBOL_SCHED_AWAIT;
  hd_function *builtin =
      is_built_in ? b->program->builtins[operation - HD_SYMBOL_SCHED_FORK] : NULL;
  if (builtin)
    return hd_build_apply(b, hd_atom_function(builtin), hd_build_atoms_of(b, clause->arguments));
  hd_atom message = hd_build_string(b, "no handler has a clause for this operation");
  return hd_build_intrinsic(b, HD_MATCH_FAILURE, HD_ATOMS(b, message));
}

// The handler that is left behind may be the only one for the operation.
static hd_term *perform_again(hd_builder *b, const hd_clause *clause) {
  hd_block block = {0};
  hd_atom is_handled = hd_block_bind(b, &block, hd_build_is_handled(b, clause->operation));
  hd_term *perform = hd_build_do(b, clause->operation, hd_build_atoms_of(b, clause->arguments));
  return hd_block_end(&block, hd_build_if(b, is_handled, perform, without_handler(b, clause)));
}

static void encode_clause(hd_builder *b, hd_clause *clause) {
  hd_variable *shallow = clause->resumption;
  clause->resumption = hd_build_variable(b, hd_symbol_of("r"));
  hd_atom deep = hd_atom_variable(clause->resumption);

  hd_block forward = {0};
  hd_atom answer = hd_block_bind(b, &forward, hd_build_guard(b, deep, perform_again(b, clause)));
  hd_block_end(&forward, hd_build_apply(b, hd_atom_variable(shallow), HD_ATOMS(b, answer)));

  hd_variables parameters = hd_build_fresh(b, 1);
  hd_term *resume = force(b, hd_build_apply(b, deep, hd_build_atoms_of(b, parameters)), FORWARD);
  hd_block block = {0};
  hd_term *stand_in = hd_build_stand_in(b, &block, parameters, resume, tag(), HD_ATOMS(b, deep));
  hd_term *thunks = pair_of_thunks(b, forward.first, clause->body);
  clause->body = hd_block_end(&block, hd_build_let(b, shallow, stand_in, thunks));
}

static void encode(void *program, hd_term **slot) {
  if ((*slot)->kind != HD_TERM_HANDLE || !(*slot)->handle.handler->is_shallow) return;
  hd_handler *handler = (*slot)->handle.handler;
  hd_builder b = {program, (*slot)->site};
  handler->is_shallow = false;
  HD_EACH (clause, handler->clauses) encode_clause(&b, clause);
  hd_build_return_clause(&b, handler);
  hd_term *identity = hd_build_return(&b, hd_atom_variable(handler->result));
  handler->on_return = pair_of_thunks(&b, identity, handler->on_return);
  *slot = force(&b, *slot, INTERPRET);
}

void hd_encode_shallow_as_deep(hd_program *program) {
  hd_discard_through(program, tag(), 1);
  hd_program_rewrite(program, encode, program);
}
