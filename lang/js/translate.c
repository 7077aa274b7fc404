// The higher-order translation of section 5.4 of "Effect Handlers via Generalised Continuations",
// with the parameters of section 7.2. It makes one pass, and carries a static continuation: the
// frames that it knows to lie on top of the dynamic one, `k`. They become code only where a call
// needs them, so a value that meets a known frame is just a declaration.
//
// Each frame, closure and handler is made by a top-level function of just what it captures. Nested
// functions would share their scopes, which leaks, and a long block would nest too deep to parse.
#include "lang/js/translate.h"

#include "lang/js/literals.h"
#include "lang/js/writer.h"

// A `let`, `handle` or guard whose inside is being translated.
typedef struct frame {
  const hd_term *term;
  const struct frame *outer;
} frame;

// Where a term's result goes: to `target`, ending its block, or else to `frames` and then `k`.
typedef struct {
  const hd_variable *target;
  const frame *frames;
} continuation;

static const continuation dynamic = {0};

static void translate(hd_js_writer *t, const hd_term *term, continuation next);

// Which terms can stay in direct style

// Whether any term in tail position of `term`, itself included, passes the test.
static bool any_tail(const hd_term *term, bool (*test)(const hd_term *)) {
  while (term && !test(term)) {
    switch (term->kind) {
    case HD_TERM_LET: term = term->let.body; break;
    case HD_TERM_LETREC: term = term->letrec.body; break;
    case HD_TERM_JOIN:
      if (any_tail(term->join.body, test)) return true;
      term = term->join.point->body;
      break;
    case HD_TERM_CASE:
      HD_EACH (arm, term->match.arms)
        if (any_tail(arm->body, test)) return true;
      term = term->match.otherwise;
      break;
    case HD_TERM_SWITCH:
      HD_EACH (arm, term->branch.arms)
        if (any_tail(arm->body, test)) return true;
      term = term->branch.otherwise;
      break;
    default: return false;
    }
  }
  return term != NULL;
}

static bool passes_control(const hd_term *term) {
  hd_term_kind kind = term->kind;
  if (kind == HD_TERM_LET) return any_tail(term->let.bound, passes_control);
  return kind == HD_TERM_APPLY || kind == HD_TERM_DO || kind == HD_TERM_HANDLE ||
         kind == HD_TERM_CONTROL || kind == HD_TERM_GUARD;
}

// Its body goes in a function of its own, out of reach of this one's labels.
static bool needs_frame(const hd_term *term) {
  return term->kind == HD_TERM_LET && passes_control(term);
}

// Functions, and what makes them

typedef void part_writer(hd_js_writer *t, const hd_term *term);

static void put_maker(hd_js_writer *t, const char *noun, uint32_t number,
                      const hd_captures *captures) {
  hd_buffer_format(t->out, "%s_m%u(", noun, number);
  for (uint32_t i = 0; i < captures->kept_count; i++) {
    if (i) hd_js_put(t, ", ");
    hd_js_put_key(t, captures->kept[i]);
  }
  hd_js_put(t, ")");
}

// An expression for the part of `term` that `write` writes, closed over the term's captures.
static void put_closed(hd_js_writer *t, const hd_term *term, const char *noun, part_writer *write) {
  if (term->captures->keeps_all) {
    write(t, term);
    return;
  }
  uint32_t number = t->maker_count++;
  put_maker(t, noun, number, term->captures);
  hd_buffer maker = {0}, *outer = t->out;
  uint32_t depth = t->depth;
  t->out = &maker;
  t->depth = 0;
  hd_js_line(t, "function ");
  put_maker(t, noun, number, term->captures);
  hd_js_open_block(t, " {");
  hd_js_line(t, "return ");
  write(t, term);
  hd_js_put(t, ";");
  hd_js_close_block(t, "}\n");
  hd_buffer_append(&t->definitions, maker.bytes, maker.length);
  hd_buffer_free(&maker);
  t->out = outer;
  t->depth = depth;
}

static void put_name(hd_js_writer *t, const hd_function *function, const hd_join *point) {
  if (function)
    hd_js_put_function_name(t, function);
  else
    hd_js_put_key(t, hd_join_key(point));
}

// Of a function or else a join point. It lets the JavaScript stack empty when that has grown.
static void put_function(hd_js_writer *t, const hd_function *function, const hd_join *point) {
  HD_ASSERT(function || point, "there is nothing to translate");
  hd_variables parameters = function ? function->parameters : point->parameters;
  hd_js_put(t, "function ");
  put_name(t, function, point);
  hd_js_put(t, "(");
  hd_js_put_parameters(t, parameters);
  hd_js_open_block(t, "k) {");
  hd_js_line(t, "if (--room < 0) return later(");
  put_name(t, function, point);
  hd_js_put(t, ", ");
  hd_js_put_parameters(t, parameters);
  hd_js_put(t, "k);");
  translate(t, function ? function->body : point->body, dynamic);
  hd_js_close_block(t, "}");
}

// The end of an arrow function, after its other parameters.
static void put_arrow(hd_js_writer *t, const hd_term *body) {
  hd_js_open_block(t, "k) => {");
  translate(t, body, dynamic);
  hd_js_close_block(t, "}");
}

static void write_rest(hd_js_writer *t, const hd_term *let) {
  hd_js_put(t, "(");
  hd_js_put_variable(t, let->let.variable);
  hd_js_put(t, ", ");
  put_arrow(t, let->let.body);
}

static void write_point(hd_js_writer *t, const hd_term *join) {
  put_function(t, NULL, join->join.point);
}

static void put_function_names(hd_js_writer *t, hd_functions functions) {
  HD_EACH (function, functions) {
    hd_js_put(t, function == functions.items ? "[" : ", ");
    hd_js_put_function_name(t, *function);
  }
  hd_js_put(t, "]");
}

static void write_functions(hd_js_writer *t, const hd_term *letrec) {
  hd_functions functions = letrec->letrec.functions;
  if (functions.count == 1) {
    put_function(t, functions.items[0], NULL);
    return;
  }
  hd_js_open_block(t, "(() => {");
  HD_EACH (function, functions) {
    hd_js_line(t, "");
    put_function(t, *function, NULL);
  }
  hd_js_line(t, "return ");
  put_function_names(t, functions);
  hd_js_put(t, ";");
  hd_js_close_block(t, "})()");
}

static void write_handler(hd_js_writer *t, const hd_term *handle) {
  const hd_handler *handler = handle->handle.handler;
  hd_js_open_block(t, handler->is_shallow ? "new Handler(SHALLOW, {" : "new Handler(DEEP, {");
  HD_EACH (clause, handler->clauses) {
    hd_js_line(t, "");
    hd_js_symbol(t->out, clause->operation);
    hd_js_put(t, ": (");
    hd_js_put_parameters(t, clause->arguments);
    hd_js_put_variable(t, clause->resumption);
    hd_js_put(t, ", ");
    hd_js_put_parameters(t, clause->parameters);
    put_arrow(t, clause->body);
    hd_js_put(t, ",");
  }
  hd_js_close_block(t, "}");
  if (handler->on_return) {
    hd_js_put(t, ", (");
    hd_js_put_variable(t, handler->result);
    hd_js_put(t, ", ");
    hd_js_put_parameters(t, handler->parameters);
    put_arrow(t, handler->on_return);
  }
  hd_js_put(t, ")");
}

// Continuations

// The paper's ↓κ: the dynamic continuation that static frames stand for.
static void reify(hd_js_writer *t, const frame *frames) {
  if (!frames) {
    hd_js_put(t, "k");
    return;
  }
  const hd_term *term = frames->term;
  if (term->kind == HD_TERM_LET) {
    hd_js_put(t, "push(");
    put_closed(t, term, "rest", write_rest);
    hd_js_put(t, ", ");
    hd_js_put_site(t, term->let.bound->site);
  } else if (term->kind == HD_TERM_HANDLE) {
    hd_js_put(t, "install(");
    put_closed(t, term, "handler", write_handler);
    hd_js_put_atoms(t, ", [", term->handle.handler->initial, NULL, "]");
  } else {
    hd_js_put(t, "guard(");
    hd_js_put_atom(t, term->guard.resumption);
  }
  hd_js_put(t, ", ");
  reify(t, frames->outer);
  hd_js_put(t, ")");
}

// Branches would each reify the frames again, and a primitive that fails needs to find them in `k`.
static continuation settle(hd_js_writer *t, continuation next) {
  if (!next.frames) return next;
  hd_js_line(t, "k = ");
  reify(t, next.frames);
  hd_js_put(t, ";");
  return dynamic;
}

// Terms

static void translate_result(hd_js_writer *t, const hd_term *term, continuation next) {
  if (!next.target) {
    hd_js_line(t, "return give(");
    hd_js_put_expression(t, term);
    hd_js_put(t, ", k);");
    return;
  }
  hd_js_line(t, "");
  hd_js_put_variable(t, next.target);
  hd_js_put(t, " = ");
  hd_js_put_expression(t, term);
  hd_buffer_format(t->out, "; break block_b%u;", next.target->id);
}

static void translate_direct_let(hd_js_writer *t, const hd_term *term) {
  const hd_variable *variable = term->let.variable;
  if (hd_js_is_expression(term->let.bound)) {
    hd_js_begin_declaration(t, variable);
    hd_js_put_expression(t, term->let.bound);
    hd_js_put(t, ";");
    return;
  }
  hd_js_line(t, "let ");
  hd_js_put_variable(t, variable);
  hd_buffer_format(t->out, "; block_b%u", variable->id);
  hd_js_open_block(t, ": {");
  translate(t, term->let.bound, (continuation){.target = variable});
  hd_js_close_block(t, "}");
}

static void translate_letrec(hd_js_writer *t, const hd_term *term) {
  hd_functions functions = term->letrec.functions;
  hd_js_line(t, "const ");
  if (functions.count == 1)
    hd_js_put_function_name(t, functions.items[0]);
  else
    put_function_names(t, functions);
  hd_js_put(t, " = ");
  put_closed(t, term, "closure", write_functions);
  hd_js_put(t, ";");
}

// Every block ends by leaving, so what follows an `if` is its `else`.
static void translate_case(hd_js_writer *t, const hd_term *term, continuation next) {
  HD_EACH (arm, term->match.arms) {
    hd_js_line(t, "if (");
    hd_js_put_atom(t, term->match.subject);
    hd_js_put(t, ".tag === ");
    hd_js_symbol(t->out, arm->tag);
    hd_js_open_block(t, ") {");
    for (uint32_t i = 0; i < arm->binders.count; i++) {
      hd_js_begin_declaration(t, arm->binders.items[i]);
      hd_js_put_atom(t, term->match.subject);
      hd_js_put(t, ".payload");
      if (arm->binders.count > 1) hd_js_member(t->out, hd_symbol_of_number(i + 1));
      hd_js_put(t, ";");
    }
    translate(t, arm->body, next);
    hd_js_close_block(t, "}");
  }
  translate(t, term->match.otherwise, next);
}

static void translate_switch(hd_js_writer *t, const hd_term *term, continuation next) {
  HD_EACH (arm, term->branch.arms) {
    hd_js_line(t, "if (");
    hd_js_put_atom(t, term->branch.subject);
    hd_js_put(t, " === ");
    hd_js_value(t->out, arm->word);
    hd_js_open_block(t, ") {");
    translate(t, arm->body, next);
    hd_js_close_block(t, "}");
  }
  translate(t, term->branch.otherwise, next);
}

// A jump sets these slots and not the parameters, which its other arguments may still read.
static void put_slot(hd_js_writer *t, const hd_variable *parameter) {
  hd_js_name(t->out, parameter->name, 's', parameter->id);
}

static void open_label(hd_js_writer *t, const hd_join *point, hd_js_join_form form) {
  t->joins[point->id] = form;
  hd_js_line(t, "");
  hd_js_put_key(t, hd_join_key(point));
  hd_js_open_block(t, form == HD_JS_JOIN_LOOP ? ": for (;;) {" : ": {");
}

static void translate_labelled_join(hd_js_writer *t, const hd_term *term, continuation next) {
  const hd_join *point = term->join.point;
  HD_EACH (parameter, point->parameters) {
    hd_js_line(t, "let ");
    put_slot(t, *parameter);
    hd_js_put(t, ";");
  }
  open_label(t, point, HD_JS_JOIN_BLOCK);
  translate(t, term->join.body, next);
  hd_js_close_block(t, "}");
  if (point->is_loop) open_label(t, point, HD_JS_JOIN_LOOP);
  HD_EACH (parameter, point->parameters) {
    hd_js_begin_declaration(t, *parameter);
    put_slot(t, *parameter);
    hd_js_put(t, ";");
  }
  translate(t, point->body, next);
  if (point->is_loop) hd_js_close_block(t, "}");
}

static void translate_join(hd_js_writer *t, const hd_term *term, continuation next) {
  const hd_join *point = term->join.point;
  if (!any_tail(term->join.body, needs_frame) &&
      !(point->is_loop && any_tail(point->body, needs_frame))) {
    translate_labelled_join(t, term, next);
    return;
  }
  hd_js_line(t, "const ");
  hd_js_put_key(t, hd_join_key(point));
  hd_js_put(t, " = ");
  put_closed(t, term, "point", write_point);
  hd_js_put(t, ";");
  translate(t, term->join.body, next);
}

static void translate_jump(hd_js_writer *t, const hd_term *term) {
  const hd_join *point = term->jump.point;
  hd_js_join_form form = t->joins[point->id];
  for (uint32_t i = 0; form != HD_JS_JOIN_FUNCTION && i < point->parameters.count; i++) {
    hd_js_line(t, "");
    put_slot(t, point->parameters.items[i]);
    hd_js_put(t, " = ");
    hd_js_put_atom(t, term->jump.arguments.items[i]);
    hd_js_put(t, ";");
  }
  hd_js_line(t, form == HD_JS_JOIN_FUNCTION ? "return "
                : form == HD_JS_JOIN_BLOCK  ? "break "
                                            : "continue ");
  hd_js_put_key(t, hd_join_key(point));
  if (form == HD_JS_JOIN_FUNCTION) hd_js_put_arguments(t, term->jump.arguments);
  hd_js_put(t, form == HD_JS_JOIN_FUNCTION ? "k);" : ";");
}

static const char *control_name(hd_intrinsic form) {
  switch (form) {
  case HD_CONTROL_ATTEMPT: return "attempt";
  case HD_CONTROL_RAISE: return "raise";
  case HD_CONTROL_FINALLY: return "withFinally";
  case HD_CONTROL_ON_ABANDON: return "onAbandon";
  case HD_CONTROL_SHIELD: return "shield";
  case HD_CONTROL_DISCARD: return "discard";
  default: HD_UNREACHABLE("not a control form");
  }
}

static void translate_call(hd_js_writer *t, const hd_term *term, continuation next) {
  hd_js_line(t, "return ");
  if (term->kind == HD_TERM_APPLY) {
    hd_js_put_atom(t, term->apply.function);
    hd_js_put_arguments(t, term->apply.arguments);
  } else if (term->kind == HD_TERM_DO) {
    hd_js_put(t, "perform(");
    hd_js_symbol(t->out, term->perform.operation);
    hd_js_put_atoms(t, ", [", term->perform.arguments, NULL, "], ");
  } else {
    hd_js_put(t, control_name(term->control.form));
    hd_js_put_arguments(t, term->control.operands);
  }
  reify(t, next.frames);
  hd_js_put(t, ");");
}

static void translate_inside(hd_js_writer *t, const hd_term *term, const hd_term *inside,
                             continuation next) {
  if (next.frames && next.frames->outer)
    next = settle(t, next); // or calls could nest without limit
  frame innermost = {term, next.frames};
  translate(t, inside, (continuation){.frames = &innermost});
}

static void translate(hd_js_writer *t, const hd_term *term, continuation next) {
  if (!term) return;
  if (t->depth > HD_JS_MAX_NESTING && !t->too_deep) t->too_deep = term->site;
  if (t->too_deep) return;
  if (!passes_control(term)) next = settle(t, next);
  switch (term->kind) {
  case HD_TERM_LET:
    if (needs_frame(term)) {
      translate_inside(t, term, term->let.bound, next);
      break;
    }
    translate_direct_let(t, term);
    translate(t, term->let.body, next);
    break;
  case HD_TERM_LETREC:
    translate_letrec(t, term);
    translate(t, term->letrec.body, next);
    break;
  case HD_TERM_HANDLE: translate_inside(t, term, term->handle.body, next); break;
  case HD_TERM_GUARD: translate_inside(t, term, term->guard.body, next); break;
  case HD_TERM_CASE: translate_case(t, term, next); break;
  case HD_TERM_SWITCH: translate_switch(t, term, next); break;
  case HD_TERM_JOIN: translate_join(t, term, next); break;
  case HD_TERM_JUMP: translate_jump(t, term); break;
  case HD_TERM_APPLY:
  case HD_TERM_DO:
  case HD_TERM_CONTROL: translate_call(t, term, next); break;
  default: translate_result(t, term, next); break;
  }
}

static void move_text(hd_buffer *out, hd_buffer *text) {
  hd_buffer_print(out, hd_buffer_text(text));
  hd_buffer_free(text);
}

const hd_site *hd_js_translate(hd_program *program, hd_functions functions, hd_buffer *out) {
  hd_captures_find(program);
  hd_buffer text = {0};
  hd_js_writer t = {.out = &text};
  t.names = HD_NEW_ARRAY(&t.arena, hd_symbol, program->variable_count + 1);
  t.joins = HD_NEW_ARRAY(&t.arena, hd_js_join_form, program->join_count + 1);
  HD_EACH (function, functions) {
    hd_js_line(&t, "");
    put_function(&t, *function, NULL);
    hd_js_put(&t, "\n");
    move_text(&t.definitions, &text);
  }
  move_text(out, &t.constants);
  move_text(out, &t.definitions);
  hd_buffer_print(out, "\nconst SITES = [\n");
  move_text(out, &t.sites);
  t.out = out;
  hd_js_put(&t, "];\n\nstart(");
  hd_js_put_function_name(&t, program->main);
  hd_js_put(&t, ");\n");
  hd_arena_free(&t.arena);
  return t.too_deep;
}
