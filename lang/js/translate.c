// The higher-order translation of section 5.4 of "Effect Handlers via Generalised Continuations",
// with the parameters of section 7.2. It makes one pass, and carries a static continuation: the
// frames that it knows to lie on top of the dynamic one, `k`. They become code only where a call
// needs them, so a value that meets a known frame is just a declaration.
//
// Each frame, closure and handler is made by a top-level function of just what it captures. Nested
// functions would share their scopes, which leaks, and a long block would nest too deep to parse.
#include "lang/js/translate.h"

#include "lang/js/literals.h"
#include "runtime/captures.h"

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

typedef enum { JOIN_FUNCTION, JOIN_BLOCK, JOIN_LOOP } join_form;

typedef struct {
  hd_arena arena;
  hd_buffer *out; // the definition that is being written
  uint32_t depth; // of its braces
  hd_buffer definitions, constants, sites;
  uint32_t maker_count, constant_count, site_count;
  HD_VECTOR(hd_global *) globals;
  hd_symbol *names; // of variables, by id
  join_form *joins; // by id: how a jump from here reaches each
  const hd_site *too_deep;
} translator;

static void translate(translator *t, const hd_term *term, continuation next);

// Text

static void put(translator *t, const char *text) { hd_buffer_print(t->out, text); }

static void line(translator *t, const char *text) {
  int indent = 2 * (int)(t->depth < HD_JS_MAX_NESTING ? t->depth : 0);
  hd_buffer_format(t->out, "\n%*s%s", indent, "", text);
}

static void open_block(translator *t, const char *text) {
  put(t, text);
  t->depth++;
}

static void close_block(translator *t, const char *text) {
  t->depth--;
  line(t, text);
}

static void put_key(translator *t, hd_key key) {
  if (key < 0)
    hd_buffer_format(t->out, "join_j%d", -1 - key);
  else
    hd_js_name(t->out, t->names[key], 'v', key);
}

static void put_variable(translator *t, const hd_variable *variable) {
  t->names[variable->id] = variable->name;
  put_key(t, hd_variable_key(variable));
}

// Each with a comma after it, since `k` comes last.
static void put_parameters(translator *t, hd_variables variables) {
  HD_EACH (variable, variables) {
    put_variable(t, *variable);
    put(t, ", ");
  }
}

static void begin_declaration(translator *t, const hd_variable *variable) {
  line(t, "const ");
  put_variable(t, variable);
  put(t, " = ");
}

// An index in SITES, the lines of stack traces.
static void put_site(translator *t, const hd_site *site) {
  hd_buffer text = {0};
  hd_site_print(&text, site);
  hd_js_string(&t->sites, text.bytes, text.length);
  hd_buffer_print(&t->sites, ",\n");
  hd_buffer_free(&text);
  hd_buffer_format(t->out, "%u", t->site_count++);
}

// Values

// The program is not going to run, so a global's own slot can hold its number.
static void put_global(translator *t, hd_global *global) {
  if (global->value >= t->globals.count || t->globals.items[global->value] != global) {
    global->value = t->globals.count;
    HD_PUSH(&t->arena, &t->globals, global);
    hd_buffer_print(&t->constants, "let ");
    hd_js_name(&t->constants, global->name, 'g', global->value);
    hd_buffer_print(&t->constants, ";\n");
  }
  hd_js_name(t->out, global->name, 'g', global->value);
}

static void put_constant(translator *t, hd_value value) {
  if (!hd_is_object(value) || hd_object_kind(value) == HD_KIND_STRING) {
    hd_js_value(t->out, value);
    return;
  }
  hd_buffer_format(&t->constants, "const data_c%u = ", t->constant_count);
  hd_js_value(&t->constants, value);
  hd_buffer_print(&t->constants, ";\n");
  hd_buffer_format(t->out, "data_c%u", t->constant_count++);
}

static void put_function_name(translator *t, const hd_function *function) {
  if (function->self)
    put_variable(t, function->self);
  else
    hd_js_name(t->out, function->site->function, 'f', function->id);
}

static void put_atom(translator *t, hd_atom atom) {
  switch (atom.kind) {
  case HD_ATOM_VARIABLE: put_variable(t, atom.variable); break;
  case HD_ATOM_CONSTANT: put_constant(t, atom.constant); break;
  case HD_ATOM_FUNCTION: put_function_name(t, atom.function); break;
  case HD_ATOM_GLOBAL: put_global(t, atom.global); break;
  }
}

// With a `shape`, each has its label.
static void put_atoms(translator *t, const char *before, hd_atoms atoms, const hd_shape *shape,
                      const char *after) {
  put(t, before);
  for (uint32_t i = 0; i < atoms.count; i++) {
    if (i) put(t, ", ");
    if (shape) hd_js_key(t->out, shape->labels[i]);
    put_atom(t, atoms.items[i]);
  }
  put(t, after);
}

static void put_arguments(translator *t, hd_atoms atoms) {
  put_atoms(t, "(", atoms, NULL, atoms.count ? ", " : "");
}

static void put_primitive(translator *t, const hd_term *term) {
  if (term->primitive.primitive->purity == HD_PURE) {
    put(t, "Raw");
  } else {
    put(t, "at(");
    put_site(t, term->site);
    put(t, ", k)");
  }
  hd_buffer_format(t->out, ".%s", term->primitive.primitive->name);
  put_atoms(t, "(", term->primitive.arguments, NULL, ")");
}

static void put_variant(translator *t, hd_symbol tag, hd_atoms components) {
  put(t, "new Variant(");
  hd_js_symbol(t->out, tag);
  if (components.count > 1)
    put_atoms(t, ", {", components, hd_shape_tuple(components.count), "})");
  else
    put_atoms(t, components.count ? ", " : ", UNIT", components, NULL, ")");
}

static void put_reshape(translator *t, const hd_term *term) {
  put(t, "reshape(");
  put_atom(t, term->reshape.record);
  put(t, ", [");
  for (uint32_t i = 0; i < term->reshape.erased->count; i++) {
    if (i) put(t, ", ");
    hd_js_symbol(t->out, term->reshape.erased->labels[i]);
  }
  put_atoms(t, "], {", term->reshape.fields, term->reshape.set, "})");
}

static bool is_expression(const hd_term *term) {
  hd_term_kind kind = term->kind;
  return kind == HD_TERM_RETURN || kind == HD_TERM_PRIMITIVE || kind == HD_TERM_RECORD ||
         kind == HD_TERM_PROJECT || kind == HD_TERM_RESHAPE || kind == HD_TERM_VARIANT ||
         kind == HD_TERM_IS_HANDLED || kind == HD_TERM_DEFINE;
}

static void put_expression(translator *t, const hd_term *term) {
  switch (term->kind) {
  case HD_TERM_RETURN: put_atom(t, term->atom); break;
  case HD_TERM_PRIMITIVE: put_primitive(t, term); break;
  case HD_TERM_RECORD: put_atoms(t, "{", term->record.fields, term->record.shape, "}"); break;
  case HD_TERM_RESHAPE: put_reshape(t, term); break;
  case HD_TERM_VARIANT: put_variant(t, term->variant.tag, term->variant.components); break;
  case HD_TERM_PROJECT:
    put_atom(t, term->project.record);
    hd_js_member(t->out, term->project.label);
    break;
  case HD_TERM_IS_HANDLED:
    put(t, "isHandled(");
    hd_js_symbol(t->out, term->perform.operation);
    put(t, ", k)");
    break;
  case HD_TERM_DEFINE:
    put(t, "(");
    put_global(t, term->define.global);
    put(t, " = ");
    put_atom(t, term->define.value);
    put(t, ", UNIT)");
    break;
  default: HD_UNREACHABLE("not an expression");
  }
}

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

typedef void part_writer(translator *t, const hd_term *term);

static void put_maker(translator *t, const char *noun, uint32_t number,
                      const hd_captures *captures) {
  hd_buffer_format(t->out, "%s_m%u(", noun, number);
  for (uint32_t i = 0; i < captures->kept_count; i++) {
    if (i) put(t, ", ");
    put_key(t, captures->kept[i]);
  }
  put(t, ")");
}

// An expression for the part of `term` that `write` writes, closed over the term's captures.
static void put_closed(translator *t, const hd_term *term, const char *noun, part_writer *write) {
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
  line(t, "function ");
  put_maker(t, noun, number, term->captures);
  open_block(t, " {");
  line(t, "return ");
  write(t, term);
  put(t, ";");
  close_block(t, "}\n");
  hd_buffer_append(&t->definitions, maker.bytes, maker.length);
  hd_buffer_free(&maker);
  t->out = outer;
  t->depth = depth;
}

static void put_name(translator *t, const hd_function *function, const hd_join *point) {
  if (function)
    put_function_name(t, function);
  else
    put_key(t, hd_join_key(point));
}

// Of a function or else a join point. It lets the JavaScript stack empty when that has grown.
static void put_function(translator *t, const hd_function *function, const hd_join *point) {
  HD_ASSERT(function || point, "there is nothing to translate");
  hd_variables parameters = function ? function->parameters : point->parameters;
  put(t, "function ");
  put_name(t, function, point);
  put(t, "(");
  put_parameters(t, parameters);
  open_block(t, "k) {");
  line(t, "if (--room < 0) return later(");
  put_name(t, function, point);
  put(t, ", ");
  put_parameters(t, parameters);
  put(t, "k);");
  translate(t, function ? function->body : point->body, dynamic);
  close_block(t, "}");
}

// The end of an arrow function, after its other parameters.
static void put_arrow(translator *t, const hd_term *body) {
  open_block(t, "k) => {");
  translate(t, body, dynamic);
  close_block(t, "}");
}

static void write_rest(translator *t, const hd_term *let) {
  put(t, "(");
  put_variable(t, let->let.variable);
  put(t, ", ");
  put_arrow(t, let->let.body);
}

static void write_point(translator *t, const hd_term *join) {
  put_function(t, NULL, join->join.point);
}

static void put_function_names(translator *t, hd_functions functions) {
  HD_EACH (function, functions) {
    put(t, function == functions.items ? "[" : ", ");
    put_function_name(t, *function);
  }
  put(t, "]");
}

static void write_functions(translator *t, const hd_term *letrec) {
  hd_functions functions = letrec->letrec.functions;
  if (functions.count == 1) {
    put_function(t, functions.items[0], NULL);
    return;
  }
  open_block(t, "(() => {");
  HD_EACH (function, functions) {
    line(t, "");
    put_function(t, *function, NULL);
  }
  line(t, "return ");
  put_function_names(t, functions);
  put(t, ";");
  close_block(t, "})()");
}

static void write_handler(translator *t, const hd_term *handle) {
  const hd_handler *handler = handle->handle.handler;
  open_block(t, handler->is_shallow ? "new Handler(SHALLOW, {" : "new Handler(DEEP, {");
  HD_EACH (clause, handler->clauses) {
    line(t, "");
    hd_js_symbol(t->out, clause->operation);
    put(t, ": (");
    put_parameters(t, clause->arguments);
    put_variable(t, clause->resumption);
    put(t, ", ");
    put_parameters(t, clause->parameters);
    put_arrow(t, clause->body);
    put(t, ",");
  }
  close_block(t, "}");
  if (handler->on_return) {
    put(t, ", (");
    put_variable(t, handler->result);
    put(t, ", ");
    put_parameters(t, handler->parameters);
    put_arrow(t, handler->on_return);
  }
  put(t, ")");
}

// Continuations

// The paper's ↓κ: the dynamic continuation that static frames stand for.
static void reify(translator *t, const frame *frames) {
  if (!frames) {
    put(t, "k");
    return;
  }
  const hd_term *term = frames->term;
  if (term->kind == HD_TERM_LET) {
    put(t, "push(");
    put_closed(t, term, "rest", write_rest);
    put(t, ", ");
    put_site(t, term->let.bound->site);
  } else if (term->kind == HD_TERM_HANDLE) {
    put(t, "install(");
    put_closed(t, term, "handler", write_handler);
    put_atoms(t, ", [", term->handle.handler->initial, NULL, "]");
  } else {
    put(t, "guard(");
    put_atom(t, term->guard.resumption);
  }
  put(t, ", ");
  reify(t, frames->outer);
  put(t, ")");
}

// Branches would each reify the frames again, and a primitive that fails needs to find them in `k`.
static continuation settle(translator *t, continuation next) {
  if (!next.frames) return next;
  line(t, "k = ");
  reify(t, next.frames);
  put(t, ";");
  return dynamic;
}

// Terms

static void translate_result(translator *t, const hd_term *term, continuation next) {
  if (!next.target) {
    line(t, "return give(");
    put_expression(t, term);
    put(t, ", k);");
    return;
  }
  line(t, "");
  put_variable(t, next.target);
  put(t, " = ");
  put_expression(t, term);
  hd_buffer_format(t->out, "; break block_b%u;", next.target->id);
}

static void translate_direct_let(translator *t, const hd_term *term) {
  const hd_variable *variable = term->let.variable;
  if (is_expression(term->let.bound)) {
    begin_declaration(t, variable);
    put_expression(t, term->let.bound);
    put(t, ";");
    return;
  }
  line(t, "let ");
  put_variable(t, variable);
  hd_buffer_format(t->out, "; block_b%u", variable->id);
  open_block(t, ": {");
  translate(t, term->let.bound, (continuation){.target = variable});
  close_block(t, "}");
}

static void translate_letrec(translator *t, const hd_term *term) {
  hd_functions functions = term->letrec.functions;
  line(t, "const ");
  if (functions.count == 1)
    put_function_name(t, functions.items[0]);
  else
    put_function_names(t, functions);
  put(t, " = ");
  put_closed(t, term, "closure", write_functions);
  put(t, ";");
}

// Every block ends by leaving, so what follows an `if` is its `else`.
static void translate_case(translator *t, const hd_term *term, continuation next) {
  HD_EACH (arm, term->match.arms) {
    line(t, "if (");
    put_atom(t, term->match.subject);
    put(t, ".tag === ");
    hd_js_symbol(t->out, arm->tag);
    open_block(t, ") {");
    for (uint32_t i = 0; i < arm->binders.count; i++) {
      begin_declaration(t, arm->binders.items[i]);
      put_atom(t, term->match.subject);
      put(t, ".payload");
      if (arm->binders.count > 1) hd_js_member(t->out, hd_symbol_of_number(i + 1));
      put(t, ";");
    }
    translate(t, arm->body, next);
    close_block(t, "}");
  }
  translate(t, term->match.otherwise, next);
}

static void translate_switch(translator *t, const hd_term *term, continuation next) {
  HD_EACH (arm, term->branch.arms) {
    line(t, "if (");
    put_atom(t, term->branch.subject);
    put(t, " === ");
    hd_js_value(t->out, arm->word);
    open_block(t, ") {");
    translate(t, arm->body, next);
    close_block(t, "}");
  }
  translate(t, term->branch.otherwise, next);
}

// A jump sets these slots and not the parameters, which its other arguments may still read.
static void put_slot(translator *t, const hd_variable *parameter) {
  hd_js_name(t->out, parameter->name, 's', parameter->id);
}

static void open_label(translator *t, const hd_join *point, join_form form) {
  t->joins[point->id] = form;
  line(t, "");
  put_key(t, hd_join_key(point));
  open_block(t, form == JOIN_LOOP ? ": for (;;) {" : ": {");
}

static void translate_labelled_join(translator *t, const hd_term *term, continuation next) {
  const hd_join *point = term->join.point;
  HD_EACH (parameter, point->parameters) {
    line(t, "let ");
    put_slot(t, *parameter);
    put(t, ";");
  }
  open_label(t, point, JOIN_BLOCK);
  translate(t, term->join.body, next);
  close_block(t, "}");
  if (point->is_loop) open_label(t, point, JOIN_LOOP);
  HD_EACH (parameter, point->parameters) {
    begin_declaration(t, *parameter);
    put_slot(t, *parameter);
    put(t, ";");
  }
  translate(t, point->body, next);
  if (point->is_loop) close_block(t, "}");
}

static void translate_join(translator *t, const hd_term *term, continuation next) {
  const hd_join *point = term->join.point;
  if (!any_tail(term->join.body, needs_frame) &&
      !(point->is_loop && any_tail(point->body, needs_frame))) {
    translate_labelled_join(t, term, next);
    return;
  }
  line(t, "const ");
  put_key(t, hd_join_key(point));
  put(t, " = ");
  put_closed(t, term, "point", write_point);
  put(t, ";");
  translate(t, term->join.body, next);
}

static void translate_jump(translator *t, const hd_term *term) {
  const hd_join *point = term->jump.point;
  join_form form = t->joins[point->id];
  for (uint32_t i = 0; form != JOIN_FUNCTION && i < point->parameters.count; i++) {
    line(t, "");
    put_slot(t, point->parameters.items[i]);
    put(t, " = ");
    put_atom(t, term->jump.arguments.items[i]);
    put(t, ";");
  }
  line(t, form == JOIN_FUNCTION ? "return " : form == JOIN_BLOCK ? "break " : "continue ");
  put_key(t, hd_join_key(point));
  if (form == JOIN_FUNCTION) put_arguments(t, term->jump.arguments);
  put(t, form == JOIN_FUNCTION ? "k);" : ";");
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

static void translate_call(translator *t, const hd_term *term, continuation next) {
  line(t, "return ");
  if (term->kind == HD_TERM_APPLY) {
    put_atom(t, term->apply.function);
    put_arguments(t, term->apply.arguments);
  } else if (term->kind == HD_TERM_DO) {
    put(t, "perform(");
    hd_js_symbol(t->out, term->perform.operation);
    put_atoms(t, ", [", term->perform.arguments, NULL, "], ");
  } else {
    put(t, control_name(term->control.form));
    put_arguments(t, term->control.operands);
  }
  reify(t, next.frames);
  put(t, ");");
}

static void translate_inside(translator *t, const hd_term *term, const hd_term *inside,
                             continuation next) {
  if (next.frames && next.frames->outer)
    next = settle(t, next); // or calls could nest without limit
  frame innermost = {term, next.frames};
  translate(t, inside, (continuation){.frames = &innermost});
}

static void translate(translator *t, const hd_term *term, continuation next) {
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
  translator t = {.out = &text};
  t.names = HD_NEW_ARRAY(&t.arena, hd_symbol, program->variable_count + 1);
  t.joins = HD_NEW_ARRAY(&t.arena, join_form, program->join_count + 1);
  HD_EACH (function, functions) {
    line(&t, "");
    put_function(&t, *function, NULL);
    put(&t, "\n");
    move_text(&t.definitions, &text);
  }
  move_text(out, &t.constants);
  move_text(out, &t.definitions);
  hd_buffer_print(out, "\nconst SITES = [\n");
  move_text(out, &t.sites);
  t.out = out;
  put(&t, "];\n\nstart(");
  put_function_name(&t, program->main);
  put(&t, ");\n");
  hd_arena_free(&t.arena);
  return t.too_deep;
}
