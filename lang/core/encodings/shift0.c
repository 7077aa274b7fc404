// Handlers as delimited control. The delimiter has a return clause, as in the paper. Capturing up
// to it gives the continuation in two forms: `c` without the delimiter, which is control0's and
// serves shallow handlers, and `k` with it, which is shift0's and serves deep ones.
//
//     reset0(body, ret) = shallowhandle body() with
//                           { <Shift0(f) -> c> -> f(c, fun(x) = reset0(fun() = c(x), ret))
//                           | return x -> ret(x) }
//     perform(request)  = do Shift0(fun(c, k) = fun(h) = h(request, c, fun(x) = k(x)(h)))
//
//     do Op(V)          becomes   perform(Op(V))
//     handle M with H   becomes   reset0(fun() = M, fun(x) = fun(_) = R)(h)
//
// Here R is the return clause, and h(request, c, r) picks H's clause by the request's tag. With no
// clause for it, h forwards: r(perform(request)). Parameters have been encoded away first.
#include "lang/core/encodings/encodings.h"
#include "lang/core/encodings/stand_in.h"
#include "lang/core/walk.h"

typedef HD_VECTOR(hd_symbol) symbols;

typedef struct encoder {
  hd_program *program;
  hd_function *reset, *perform;
  symbols handled; // the operations that some handler has a clause for
  symbols asked;   // those of which some term asks whether they are handled
} encoder;

static hd_symbol tag(void) { return hd_symbol_of("Delimited"); }
static hd_symbol shift0(void) { return hd_symbol_of("Shift0"); }
static hd_atom nth(hd_variables variables, uint32_t n) {
  return hd_atom_variable(variables.items[n]);
}

static hd_term *lambda(hd_builder *b, hd_variables parameters, hd_term *body) {
  hd_block block = {0};
  hd_atom function = hd_block_function(b, &block, parameters, body);
  return hd_block_end(&block, hd_build_return(b, function));
}

static void define_reset(hd_builder *b, hd_function *reset) {
  hd_atom on_return = nth(reset->parameters, 1);
  reset->body = hd_build_handle(b, hd_build_apply(b, nth(reset->parameters, 0), HD_NO_ATOMS));
  hd_handler *handler = reset->body->handle.handler;
  handler->is_shallow = true;
  handler->result = hd_build_variable(b, hd_symbol_of("x"));
  handler->on_return = hd_build_apply(b, on_return, HD_ATOMS(b, hd_atom_variable(handler->result)));

  hd_clause clause = {shift0(), hd_build_fresh(b, 1), hd_build_variable(b, hd_symbol_of("c"))};
  hd_atom bare = hd_atom_variable(clause.resumption);
  hd_variables value = hd_build_fresh(b, 1);
  hd_term *resume =
      hd_build_reinstall(b, hd_atom_function(reset), bare, nth(value, 0), HD_ATOMS(b, on_return));
  hd_block block = {0};
  hd_atom delimited = hd_block_function(b, &block, value, resume);
  clause.body = hd_block_end(
      &block, hd_build_apply(b, nth(clause.arguments, 0), HD_ATOMS(b, bare, delimited)));
  HD_PUSH(hd_builder_arena(b), &handler->clauses, clause);
}

// Only the question whether an operation is handled gets past the last delimiter. The answer is no.
static void define_perform(hd_builder *b, hd_function *perform) {
  hd_variables continuations = hd_build_fresh(b, 2);
  hd_variables clauses = hd_build_fresh(b, 1);
  hd_variables value = hd_build_fresh(b, 1);
  hd_atom bare = nth(continuations, 0);

  hd_block resume = {0};
  hd_term *call = hd_build_apply(b, nth(continuations, 1), hd_build_atoms_of(b, value));
  hd_atom waiting = hd_block_bind(b, &resume, call);
  hd_block_end(&resume, hd_build_apply(b, waiting, hd_build_atoms_of(b, clauses)));

  hd_block dispatch = {0};
  hd_term *stand_in =
      hd_build_stand_in(b, &dispatch, value, resume.first, tag(), HD_ATOMS(b, bare));
  hd_atom deep = hd_block_bind(b, &dispatch, stand_in);
  hd_atoms arguments = HD_ATOMS(b, nth(perform->parameters, 0), bare, deep);
  hd_block_end(&dispatch, hd_build_apply(b, nth(clauses, 0), arguments));

  hd_block block = {0};
  hd_atom body = hd_block_function(b, &block, continuations, lambda(b, clauses, dispatch.first));
  hd_atom is_delimited = hd_block_bind(b, &block, hd_build_is_handled(b, shift0()));
  hd_term *capture = hd_build_do(b, shift0(), HD_ATOMS(b, body));
  hd_term *no = hd_build_return(b, hd_atom_constant(HD_FALSE));
  perform->body = hd_block_end(&block, hd_build_if(b, is_delimited, capture, no));
}

static bool contains(symbols all, hd_symbol wanted) {
  HD_EACH (symbol, all) {
    if (*symbol == wanted) return true;
  }
  return false;
}

static void note(encoder *e, symbols *all, hd_symbol operation) {
  if (!contains(*all, operation)) HD_PUSH(&e->program->image->arena, all, operation);
}

static void survey(void *context, hd_term **slot) {
  encoder *e = context;
  if ((*slot)->kind == HD_TERM_IS_HANDLED) note(e, &e->asked, (*slot)->perform.operation);
  if ((*slot)->kind != HD_TERM_HANDLE) return;
  HD_EACH (clause, (*slot)->handle.handler->clauses) note(e, &e->handled, clause->operation);
}

// The tag of the request that asks whether the operation is handled. No program can write it.
static hd_symbol question_of(hd_symbol operation) {
  hd_buffer text = {0};
  hd_buffer_format(&text, "%s?", hd_symbol_text(operation));
  hd_symbol question = hd_symbol_of(hd_buffer_text(&text));
  hd_buffer_free(&text);
  return question;
}

static hd_term *request(const encoder *e, hd_builder *b, hd_symbol name, hd_atoms arguments) {
  hd_block block = {0};
  hd_atom message = hd_block_bind(b, &block, hd_build_variant(b, name, arguments));
  return hd_block_end(&block,
                      hd_build_apply(b, hd_atom_function(e->perform), HD_ATOMS(b, message)));
}

// The body of h(request, c, r).
static hd_term *dispatch(const encoder *e, hd_builder *b, const hd_handler *handler,
                         hd_variables parameters) {
  hd_atom bare = nth(parameters, 1);
  hd_atom deep = nth(parameters, 2);
  hd_block forward = {0};
  hd_term *again = hd_build_apply(b, hd_atom_function(e->perform), HD_ATOMS(b, nth(parameters, 0)));
  hd_atom answer = hd_block_bind(b, &forward, hd_build_guard(b, bare, again));
  hd_block_end(&forward, hd_build_apply(b, deep, HD_ATOMS(b, answer)));
  hd_term *match = hd_build_case(b, nth(parameters, 0), forward.first);
  HD_EACH (clause, handler->clauses) {
    hd_term *resumption = hd_build_return(b, handler->is_shallow ? bare : deep);
    hd_build_tag_arm(b, match, clause->operation, clause->arguments,
                     hd_build_let(b, clause->resumption, resumption, clause->body));
    if (contains(e->asked, clause->operation))
      hd_build_tag_arm(b, match, question_of(clause->operation), HD_NO_VARIABLES,
                       hd_build_apply(b, deep, HD_ATOMS(b, hd_atom_constant(HD_TRUE))));
  }
  return match;
}

static hd_term *delimit(const encoder *e, hd_builder *b, hd_term *handle) {
  hd_handler *handler = handle->handle.handler;
  hd_build_return_clause(b, handler);
  hd_block block = {0};
  hd_atom body = hd_block_function(b, &block, HD_NO_VARIABLES, handle->handle.body);
  hd_atom on_return = hd_block_function(b, &block, HD_VARIABLES(b, handler->result),
                                        lambda(b, hd_build_fresh(b, 1), handler->on_return));
  hd_variables parameters = hd_build_fresh(b, 3);
  hd_atom clauses = hd_block_function(b, &block, parameters, dispatch(e, b, handler, parameters));
  hd_term *reset = hd_build_apply(b, hd_atom_function(e->reset), HD_ATOMS(b, body, on_return));
  hd_atom waiting = hd_block_bind(b, &block, reset);
  return hd_block_end(&block, hd_build_apply(b, waiting, HD_ATOMS(b, clauses)));
}

static void encode(void *context, hd_term **slot) {
  const encoder *e = context;
  hd_term *term = *slot;
  hd_builder b = {e->program, term->site};
  if (term->kind == HD_TERM_HANDLE)
    *slot = delimit(e, &b, term);
  else if (term->kind == HD_TERM_DO)
    *slot = request(e, &b, term->perform.operation, term->perform.arguments);
  else if (term->kind == HD_TERM_IS_HANDLED)
    *slot = contains(e->handled, term->perform.operation)
                ? request(e, &b, question_of(term->perform.operation), HD_NO_ATOMS)
                : hd_build_return(&b, hd_atom_constant(HD_FALSE));
}

void hd_encode_shift0(hd_program *program) {
  hd_encode_param_as_deep(program);
  hd_discard_through(program, tag(), 1);
  encoder e = {program};
  hd_program_rewrite(program, survey, &e);
  uint32_t count = program->functions.count;
  hd_builder in_reset = hd_support_builder(program, "reset0");
  hd_builder in_perform = hd_support_builder(program, "perform");
  e.reset = hd_build_top_function(&in_reset, hd_build_fresh(&in_reset, 2));
  e.perform = hd_build_top_function(&in_perform, hd_build_fresh(&in_perform, 1));
  define_reset(&in_reset, e.reset);
  define_perform(&in_perform, e.perform);
  for (uint32_t i = 0; i < count; i++)
    hd_term_rewrite(&program->functions.items[i]->body, encode, &e);
}
