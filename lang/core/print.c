#include "lang/core/print.h"

#include "runtime/show.h"

// Deeper nesting is not indented further, so that the text stays in proportion to the program.
enum { DEEPEST_INDENT = 60 };
enum { LONGEST_CONSTANT = 1000 };

typedef struct printer {
  hd_buffer *out;
  uint32_t depth;
  bool is_brief;
} printer;

static void say(printer *p, const char *text) { hd_buffer_print(p->out, text); }
static void say_symbol(printer *p, hd_symbol symbol) { say(p, hd_symbol_text(symbol)); }

static void new_line(printer *p) {
  if (p->is_brief) {
    say(p, " ");
    return;
  }
  say(p, "\n");
  for (uint32_t i = 0; i < p->depth && i < DEEPEST_INDENT; i++) say(p, "  ");
}

void hd_variable_print(hd_buffer *out, const hd_variable *variable) {
  hd_buffer_format(out, "%s_%u", hd_symbol_text(variable->name), variable->id);
}

static void print_function_name(hd_buffer *out, const hd_function *function) {
  hd_symbol name = function->site->function;
  hd_buffer_format(out, "%s@%u", name ? hd_symbol_text(name) : "top", function->id);
}

static void print_constant(hd_buffer *out, hd_value value) {
  if (!hd_show(out, value, out->length + LONGEST_CONSTANT)) hd_buffer_print(out, "...");
}

void hd_atom_print(hd_buffer *out, hd_atom atom) {
  switch (atom.kind) {
  case HD_ATOM_VARIABLE: hd_variable_print(out, atom.variable); break;
  case HD_ATOM_CONSTANT: print_constant(out, atom.constant); break;
  case HD_ATOM_FUNCTION: print_function_name(out, atom.function); break;
  case HD_ATOM_GLOBAL: hd_buffer_format(out, "$%s", hd_symbol_text(atom.global->name)); break;
  }
}

static void print_atoms(printer *p, hd_atoms atoms) {
  say(p, "(");
  HD_EACH (atom, atoms) {
    if (atom != atoms.items) say(p, ", ");
    hd_atom_print(p->out, *atom);
  }
  say(p, ")");
}

static void print_variables(printer *p, hd_variables variables) {
  say(p, "(");
  HD_EACH (variable, variables) {
    if (variable != variables.items) say(p, ", ");
    hd_variable_print(p->out, *variable);
  }
  say(p, ")");
}

static void print_fields(printer *p, const hd_shape *shape, hd_atoms fields) {
  for (uint32_t i = 0; i < fields.count; i++) {
    hd_buffer_format(p->out, "%s%s = ", i ? ", " : "", hd_symbol_text(shape->labels[i]));
    hd_atom_print(p->out, fields.items[i]);
  }
}

// Whether it fits on a line.
static bool is_simple(const hd_term *term) {
  if (!term) return true;
  switch (term->kind) {
  case HD_TERM_LET:
  case HD_TERM_LETREC:
  case HD_TERM_CASE:
  case HD_TERM_SWITCH:
  case HD_TERM_JOIN:
  case HD_TERM_HANDLE: return false;
  case HD_TERM_GUARD: return is_simple(term->guard.body);
  default: return true;
  }
}

static void print_term(printer *p, const hd_term *term);

// After a keyword or an arrow: on the same line if it fits, and otherwise indented below.
static void print_inner(printer *p, const hd_term *term) {
  if (is_simple(term)) {
    say(p, " ");
    print_term(p, term);
  } else if (p->is_brief) {
    say(p, " ...");
  } else {
    p->depth++;
    new_line(p);
    print_term(p, term);
    p->depth--;
  }
}

// A keyword that closes an inner term.
static void print_closer(printer *p, const hd_term *inner, const char *keyword) {
  if (is_simple(inner))
    say(p, " ");
  else
    new_line(p);
  say(p, keyword);
}

// After `in`, at the same depth.
static void print_rest(printer *p, const hd_term *inner, const hd_term *rest) {
  print_closer(p, inner, "in");
  new_line(p);
  if (p->is_brief && !is_simple(rest))
    say(p, "...");
  else
    print_term(p, rest);
}

static void start_arm(printer *p) {
  p->depth++;
  new_line(p);
  say(p, "| ");
}

static void end_arm(printer *p, const hd_term *body) {
  say(p, " ->");
  print_inner(p, body);
  p->depth--;
}

static void print_otherwise(printer *p, const hd_term *otherwise) {
  start_arm(p);
  say(p, "_");
  end_arm(p, otherwise);
}

static void print_letrec(printer *p, const hd_term *term) {
  const hd_term *body = NULL;
  HD_EACH (function, term->letrec.functions) {
    if (body) new_line(p);
    say(p, body ? "and " : "letrec ");
    hd_variable_print(p->out, (*function)->self);
    print_variables(p, (*function)->parameters);
    say(p, " =");
    print_inner(p, body = (*function)->body);
  }
  print_rest(p, body, term->letrec.body);
}

static void print_case(printer *p, const hd_term *term) {
  say(p, "case ");
  hd_atom_print(p->out, term->match.subject);
  HD_EACH (arm, term->match.arms) {
    start_arm(p);
    say_symbol(p, arm->tag);
    if (arm->binders.count) print_variables(p, arm->binders);
    end_arm(p, arm->body);
  }
  if (term->match.otherwise) print_otherwise(p, term->match.otherwise);
}

static void print_switch(printer *p, const hd_term *term) {
  bool is_if = term->branch.arms.count == 1 && term->branch.arms.items[0].word == HD_TRUE;
  say(p, is_if ? "if " : "switch ");
  hd_atom_print(p->out, term->branch.subject);
  if (is_if) {
    say(p, " then");
    print_inner(p, term->branch.arms.items[0].body);
    new_line(p);
    say(p, "else");
    print_inner(p, term->branch.otherwise);
    return;
  }
  HD_EACH (arm, term->branch.arms) {
    start_arm(p);
    print_constant(p->out, arm->word);
    end_arm(p, arm->body);
  }
  print_otherwise(p, term->branch.otherwise);
}

static void print_join(printer *p, const hd_term *term) {
  const hd_join *point = term->join.point;
  hd_buffer_format(p->out, "%s j%u", point->is_loop ? "loop" : "join", point->id);
  print_variables(p, point->parameters);
  say(p, " =");
  print_inner(p, point->body);
  print_rest(p, point->body, term->join.body);
}

static void end_clause(printer *p, hd_variables parameters, const hd_term *body) {
  if (parameters.count) {
    say(p, " ");
    print_variables(p, parameters);
  }
  end_arm(p, body);
}

static void print_handle(printer *p, const hd_term *term) {
  const hd_handler *handler = term->handle.handler;
  say(p, handler->is_shallow ? "shallowhandle" : "handle");
  print_inner(p, term->handle.body);
  print_closer(p, term->handle.body, handler->initial.count ? "with " : "with");
  if (handler->initial.count) print_atoms(p, handler->initial);
  HD_EACH (clause, handler->clauses) {
    start_arm(p);
    hd_buffer_format(p->out, "<%s", hd_symbol_text(clause->operation));
    print_variables(p, clause->arguments);
    say(p, handler->is_shallow ? " -> " : " => ");
    hd_variable_print(p->out, clause->resumption);
    say(p, ">");
    end_clause(p, clause->parameters, clause->body);
  }
  if (!handler->on_return) return;
  start_arm(p);
  say(p, "return ");
  hd_variable_print(p->out, handler->result);
  end_clause(p, handler->parameters, handler->on_return);
}

static void print_record(printer *p, const hd_term *term) {
  if (term->record.shape->is_tuple) {
    print_atoms(p, term->record.fields);
    return;
  }
  say(p, "(");
  print_fields(p, term->record.shape, term->record.fields);
  say(p, ")");
}

static void print_reshape(printer *p, const hd_term *term) {
  const hd_shape *erased = term->reshape.erased;
  say(p, "(");
  hd_atom_print(p->out, term->reshape.record);
  for (uint32_t i = 0; i < erased->count; i++)
    hd_buffer_format(p->out, "%s%s", i ? ", " : " without ", hd_symbol_text(erased->labels[i]));
  if (term->reshape.fields.count) say(p, " with ");
  print_fields(p, term->reshape.set, term->reshape.fields);
  say(p, ")");
}

static const char *control_name(hd_intrinsic form) {
  switch (form) {
  case HD_CONTROL_ATTEMPT: return "attempt";
  case HD_CONTROL_RAISE: return "raise";
  case HD_CONTROL_FINALLY: return "finally";
  case HD_CONTROL_ON_ABANDON: return "onAbandon";
  case HD_CONTROL_SHIELD: return "shield";
  case HD_CONTROL_DISCARD: return "discard";
  default: return "?";
  }
}

static void print_call(printer *p, const char *prefix, const char *name, hd_atoms arguments) {
  say(p, prefix);
  say(p, name);
  print_atoms(p, arguments);
}

static void print_term(printer *p, const hd_term *term) {
  if (!term) { // the verifier prints programs that are broken
    say(p, "?");
    return;
  }
  switch (term->kind) {
  case HD_TERM_RETURN:
    say(p, "return ");
    hd_atom_print(p->out, term->atom);
    break;
  case HD_TERM_LET:
    say(p, "let ");
    hd_variable_print(p->out, term->let.variable);
    say(p, " <-");
    print_inner(p, term->let.bound);
    print_rest(p, term->let.bound, term->let.body);
    break;
  case HD_TERM_APPLY:
    hd_atom_print(p->out, term->apply.function);
    print_atoms(p, term->apply.arguments);
    break;
  case HD_TERM_PRIMITIVE:
    print_call(p, "%", term->primitive.primitive->name, term->primitive.arguments);
    break;
  case HD_TERM_PROJECT:
    hd_atom_print(p->out, term->project.record);
    hd_buffer_format(p->out, ".%s", hd_symbol_text(term->project.label));
    break;
  case HD_TERM_VARIANT:
    say_symbol(p, term->variant.tag);
    if (term->variant.components.count) print_atoms(p, term->variant.components);
    break;
  case HD_TERM_JUMP:
    hd_buffer_format(p->out, "jump j%u", term->jump.point->id);
    print_atoms(p, term->jump.arguments);
    break;
  case HD_TERM_DO:
    print_call(p, "do ", hd_symbol_text(term->perform.operation), term->perform.arguments);
    break;
  case HD_TERM_IS_HANDLED:
    hd_buffer_format(p->out, "handled? %s", hd_symbol_text(term->perform.operation));
    break;
  case HD_TERM_CONTROL:
    print_call(p, "", control_name(term->control.form), term->control.operands);
    break;
  case HD_TERM_GUARD:
    say(p, "guard ");
    hd_atom_print(p->out, term->guard.resumption);
    say(p, " over");
    print_inner(p, term->guard.body);
    break;
  case HD_TERM_DEFINE:
    hd_buffer_format(p->out, "define $%s = ", hd_symbol_text(term->define.global->name));
    hd_atom_print(p->out, term->define.value);
    break;
  case HD_TERM_LETREC: print_letrec(p, term); break;
  case HD_TERM_RECORD: print_record(p, term); break;
  case HD_TERM_RESHAPE: print_reshape(p, term); break;
  case HD_TERM_CASE: print_case(p, term); break;
  case HD_TERM_SWITCH: print_switch(p, term); break;
  case HD_TERM_JOIN: print_join(p, term); break;
  case HD_TERM_HANDLE: print_handle(p, term); break;
  }
}

void hd_term_print(hd_buffer *out, const hd_term *term) { print_term(&(printer){out}, term); }

void hd_term_print_brief(hd_buffer *out, const hd_term *term) {
  print_term(&(printer){out, .is_brief = true}, term);
}

void hd_function_print(hd_buffer *out, const hd_function *function) {
  printer p = {out};
  say(&p, "fun ");
  print_function_name(out, function);
  print_variables(&p, function->parameters);
  say(&p, " =");
  print_inner(&p, function->body);
  say(&p, "\n");
}

void hd_program_print(hd_buffer *out, const hd_program *program) {
  HD_EACH (function, program->functions) {
    if (*function == program->main) continue;
    hd_function_print(out, *function);
    hd_buffer_put(out, '\n');
  }
  hd_function_print(out, program->main);
}
