#include "lang/core/verify.h"

#include "lang/core/build.h"
#include "lang/core/print.h"
#include "lang/core/walk.h"

#include <stdio.h>

typedef struct variable_state {
  const hd_variable *variable; // once it has been bound
  bool is_in_scope;
} variable_state;

typedef struct join_state {
  const hd_join *point; // once it has been bound
  uint32_t region;      // in which it may be jumped to, or 0
} join_state;

typedef struct verifier {
  const hd_program *program;
  hd_buffer *complaint;
  bool is_broken;
  hd_arena arena;
  variable_state *variables;
  join_state *joins;
  const hd_function **functions;
  hd_variables scope;
  HD_VECTOR(const hd_term *) terms;
  uint32_t region, region_count; // terms share a region if all are in tail position of one
} verifier;

HD_PRINTF(3, 4) static void require(verifier *v, bool condition, const char *format, ...) {
  if (condition || v->is_broken) return;
  v->is_broken = true;
  va_list arguments;
  va_start(arguments, format);
  hd_buffer_vformat(v->complaint, format, arguments);
  va_end(arguments);
}

static void bind_variable(verifier *v, hd_variable *variable) {
  require(v, variable && variable->id < v->program->variable_count, "a binder is not valid");
  if (v->is_broken || !variable) return;
  require(v, !v->variables[variable->id].variable, "variable %u is bound twice", variable->id);
  v->variables[variable->id] = (variable_state){variable, true};
  HD_PUSH(&v->arena, &v->scope, variable);
}

static void bind_all(verifier *v, hd_variables variables) {
  HD_EACH (variable, variables) bind_variable(v, *variable);
}

static void unbind(verifier *v, uint32_t depth) {
  while (v->scope.count > depth)
    v->variables[v->scope.items[--v->scope.count]->id].is_in_scope = false;
}

static void verify_atom(void *context, hd_atom *atom) {
  verifier *v = context;
  if (atom->kind == HD_ATOM_VARIABLE) {
    uint32_t id = atom->variable->id;
    require(v,
            id < v->program->variable_count && v->variables[id].is_in_scope &&
                v->variables[id].variable == atom->variable,
            "variable %u is used outside its scope", id);
  } else if (atom->kind == HD_ATOM_FUNCTION) {
    uint32_t id = atom->function->id;
    require(v,
            id < v->program->function_count && v->functions[id] == atom->function &&
                !atom->function->self,
            "function %u is not among the program's top-level ones", id);
  } else if (atom->kind == HD_ATOM_CONSTANT && hd_is_object(atom->constant)) {
    require(v, hd_header_space(hd_object_header(atom->constant)) == HD_SPACE_STATIC,
            "a constant is not static");
  }
}

static void verify_term(verifier *v, hd_term *term);

static void verify_under(verifier *v, hd_variables binders, hd_term *term) {
  uint32_t depth = v->scope.count;
  bind_all(v, binders);
  verify_term(v, term);
  unbind(v, depth);
}

// No jump may leave the term.
static void verify_apart(verifier *v, hd_variables binders, hd_term *term) {
  uint32_t outer = v->region;
  v->region = ++v->region_count;
  verify_under(v, binders, term);
  v->region = outer;
}

static void declare_function(verifier *v, const hd_function *function) {
  require(v, function->site, "function %u has no site", function->id);
  require(v, function->id < v->program->function_count && !v->functions[function->id],
          "function %u is defined twice, or has no valid id", function->id);
  if (!v->is_broken) v->functions[function->id] = function;
}

static void verify_letrec(verifier *v, hd_term *term) {
  HD_EACH (function, term->letrec.functions) {
    bind_variable(v, (*function)->self);
    declare_function(v, *function);
  }
  HD_EACH (function, term->letrec.functions) {
    verify_apart(v, (*function)->parameters, (*function)->body);
  }
  verify_term(v, term->letrec.body);
}

static void verify_join(verifier *v, hd_term *term) {
  hd_join *point = term->join.point;
  require(v, point->id < v->program->join_count && !v->joins[point->id].point,
          "join %u is bound twice, or has no valid id", point->id);
  if (v->is_broken) return;
  v->joins[point->id] = (join_state){point, v->region};
  verify_term(v, term->join.body);
  if (!point->is_loop) v->joins[point->id].region = 0;
  verify_under(v, point->parameters, point->body);
  v->joins[point->id].region = 0;
}

static void verify_jump(verifier *v, const hd_term *term) {
  const hd_join *point = term->jump.point;
  require(v,
          point->id < v->program->join_count && v->joins[point->id].point == point &&
              v->joins[point->id].region == v->region,
          "a jump is not in tail position of join %u", point->id);
  require(v, term->jump.arguments.count == point->parameters.count,
          "a jump to join %u has the wrong number of arguments", point->id);
}

static void verify_clause(verifier *v, const hd_handler *handler, const hd_clause *clause) {
  const char *name = hd_symbol_text(clause->operation);
  for (const hd_clause *other = handler->clauses.items; other < clause; other++)
    require(v, other->operation != clause->operation, "a handler has two clauses for %s", name);
  require(v, clause->parameters.count == handler->initial.count,
          "the clause for %s has the wrong number of parameters", name);
  uint32_t depth = v->scope.count;
  bind_all(v, clause->arguments);
  bind_variable(v, clause->resumption);
  verify_apart(v, clause->parameters, clause->body);
  unbind(v, depth);
}

static void verify_handle(verifier *v, hd_term *term) {
  const hd_handler *handler = term->handle.handler;
  require(v, !handler->is_shallow || !handler->initial.count, "a shallow handler has parameters");
  verify_apart(v, HD_NO_VARIABLES, term->handle.body);
  HD_EACH (clause, handler->clauses) verify_clause(v, handler, clause);
  if (!handler->on_return) return;
  require(v, handler->parameters.count == handler->initial.count,
          "a return clause has the wrong number of parameters");
  bind_variable(v, handler->result);
  verify_apart(v, handler->parameters, handler->on_return);
}

static void verify_control(verifier *v, const hd_term *term) {
  hd_intrinsic form = term->control.form;
  require(v, form >= HD_CONTROL_ATTEMPT && form <= HD_CONTROL_DISCARD, "an unknown control form");
  bool has_cleanup = form == HD_CONTROL_FINALLY || form == HD_CONTROL_ON_ABANDON;
  require(v, term->control.operands.count == (has_cleanup ? 2 : 1),
          "a control form has the wrong number of operands");
}

static void verify_primitive(verifier *v, const hd_term *term) {
  const hd_primitive *primitive = term->primitive.primitive;
  require(v, primitive->function, "primitive %s should have been lowered away", primitive->name);
  require(v, term->primitive.arguments.count == primitive->arity,
          "primitive %s has the wrong number of arguments", primitive->name);
}

static void verify_apply(verifier *v, const hd_term *term) {
  hd_atom callee = term->apply.function;
  if (callee.kind == HD_ATOM_FUNCTION)
    require(v, callee.function->parameters.count == term->apply.arguments.count,
            "function %u is called with the wrong number of arguments", callee.function->id);
}

static void verify_guard(verifier *v, hd_term *term) {
  hd_atom resumption = term->guard.resumption;
  verify_apart(v, HD_NO_VARIABLES, term->guard.body);
  if (!v->is_broken && resumption.kind == HD_ATOM_VARIABLE)
    require(v, !hd_term_mentions(term->guard.body, resumption.variable),
            "the body of a guard mentions its resumption, variable %u", resumption.variable->id);
}

static void verify_parts(verifier *v, hd_term *term) {
  switch (term->kind) {
  case HD_TERM_LET:
    verify_apart(v, HD_NO_VARIABLES, term->let.bound);
    bind_variable(v, term->let.variable);
    verify_term(v, term->let.body);
    break;
  case HD_TERM_CASE:
    HD_EACH (arm, term->match.arms) verify_under(v, arm->binders, arm->body);
    if (term->match.otherwise) verify_term(v, term->match.otherwise);
    break;
  case HD_TERM_SWITCH:
    HD_EACH (arm, term->branch.arms) {
      require(v, !hd_is_object(arm->word), "a switch tests for an object");
      verify_term(v, arm->body);
    }
    verify_term(v, term->branch.otherwise);
    break;
  case HD_TERM_RECORD:
    require(v, term->record.fields.count && term->record.fields.count == term->record.shape->count,
            "a record's fields do not fit its shape");
    break;
  case HD_TERM_RESHAPE:
    require(v, term->reshape.fields.count == term->reshape.set->count,
            "a reshape's fields do not fit its shape");
    break;
  case HD_TERM_PROJECT:
    require(v, !term->project.shape || hd_shape_has(term->project.shape, term->project.label),
            "a projection's label is not in its shape");
    break;
  case HD_TERM_LETREC: verify_letrec(v, term); break;
  case HD_TERM_APPLY: verify_apply(v, term); break;
  case HD_TERM_PRIMITIVE: verify_primitive(v, term); break;
  case HD_TERM_JOIN: verify_join(v, term); break;
  case HD_TERM_JUMP: verify_jump(v, term); break;
  case HD_TERM_HANDLE: verify_handle(v, term); break;
  case HD_TERM_CONTROL: verify_control(v, term); break;
  case HD_TERM_GUARD: verify_guard(v, term); break;
  case HD_TERM_RETURN:
  case HD_TERM_VARIANT:
  case HD_TERM_DO:
  case HD_TERM_IS_HANDLED:
  case HD_TERM_DEFINE: break;
  }
}

static void verify_term(verifier *v, hd_term *term) {
  require(v, term && term->site, "a term is missing, or has no site");
  if (v->is_broken || !term) return;
  HD_PUSH(&v->arena, &v->terms, term);
  uint32_t depth = v->scope.count;
  hd_term_visit(term, &(hd_visitor){.atom = verify_atom}, v);
  verify_parts(v, term);
  unbind(v, depth);
}

static int compare_addresses(const void *a, const void *b) {
  uintptr_t left = (uintptr_t) * (const hd_term *const *)a;
  uintptr_t right = (uintptr_t) * (const hd_term *const *)b;
  return (left > right) - (left < right);
}

static void verify_no_sharing(verifier *v) {
  if (!v->terms.count) return;
  qsort(v->terms.items, v->terms.count, sizeof(hd_term *), compare_addresses);
  for (uint32_t i = 1; i < v->terms.count; i++)
    require(v, v->terms.items[i - 1] != v->terms.items[i], "a term has two parents");
}

bool hd_core_is_valid(const hd_program *program, hd_buffer *complaint) {
  verifier v = {program, complaint};
  v.variables = HD_NEW_ARRAY(&v.arena, variable_state, program->variable_count);
  v.joins = HD_NEW_ARRAY(&v.arena, join_state, program->join_count);
  v.functions = HD_NEW_ARRAY(&v.arena, const hd_function *, program->function_count);
  HD_EACH (function, program->functions) declare_function(&v, *function);
  hd_atom entry = hd_atom_function(program->main);
  verify_atom(&v, &entry);
  HD_EACH (function, program->functions) {
    if (v.is_broken) break;
    verify_apart(&v, (*function)->parameters, (*function)->body);
    if (!v.is_broken) continue;
    hd_buffer_print(complaint, ", in\n");
    hd_function_print(complaint, *function);
  }
  verify_no_sharing(&v);
  hd_arena_free(&v.arena);
  return !v.is_broken;
}

void hd_core_verify(const hd_program *program, const char *pass) {
  hd_buffer complaint = {0};
  if (hd_core_is_valid(program, &complaint)) return;
  (void)fprintf(stderr, "after %s: %s\n", pass, hd_buffer_text(&complaint));
  HD_UNREACHABLE("Core is not well formed");
}
