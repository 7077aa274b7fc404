#include "tests/tester/generator.h"

#include "tests/tester/writer.h"

#include <string.h>

enum { SMALLEST_SIZE = 10, LARGEST_SIZE = 120, MOST_NEW_NAMES = 4 };

static void expand(hd_writer *w, const char *text, char type);

static void part(hd_writer *w, const hd_form *forms, char type) {
  hd_bookmark bookmark = hd_writer_enter(w);
  expand(w, hd_writer_choose_form(w, forms, type)->text, type);
  hd_writer_leave(w, bookmark);
}

static void expression(hd_writer *w, char type) { part(w, hd_expression_forms, type); }

static void expressions(hd_writer *w, const char *types) {
  for (const char *type = types; *type; type++) {
    if (type != types) hd_writer_say(w, ", ");
    expression(w, *type);
  }
}

static void declare(hd_writer *w, const char *types) {
  for (const char *type = types; *type; type++) {
    hd_name name = hd_name_of_value(w, *type);
    if (type != types) hd_writer_say(w, ", ");
    hd_writer_say_name(w, &name);
    hd_writer_bind(w, name);
  }
}

// Names and calls

static bool has_type(const hd_name *name, char type) { return name->type == type; }
static bool is_callable(const hd_name *name, char type) {
  (void)type;
  return name->result;
}
static bool is_discardable(const hd_name *name, char type) {
  return is_callable(name, type) && !name->is_counted && strlen(name->parameters) == 1;
}

static void leaf(hd_writer *w, char type) {
  bool is_name = hd_writer_decide(w, 2, hd_writer_random(w, 4) > 0);
  const hd_name *name = is_name ? hd_writer_choose_name(w, has_type, type) : NULL;
  if (name)
    hd_writer_say_name(w, name);
  else
    expand(w, hd_constant_form(type), type);
}

static void call(hd_writer *w, hd_name callee, hd_features features) {
  if (callee.is_resumption) {
    if (strlen(callee.parameters) > 1) features |= HD_FEATURE(RESUMED_WITH_PARAMETERS);
    if (w->handlers > callee.handlers) features |= HD_FEATURE(MOVED);
    if (w->functions > callee.functions) features |= HD_FEATURE(STORED);
  }
  hd_writer_mark(w, features);
  hd_writer_say_name(w, &callee);
  hd_writer_say(w, "(");
  if (callee.counter)
    hd_writer_say(w, "x%u - 1, ", callee.counter);
  else if (callee.is_counted)
    hd_writer_say(w, "%u, ", hd_writer_choose(w, 5));
  expressions(w, callee.parameters);
  hd_writer_say(w, ")");
}

// Around something of the type `have`, these two make an expression of the type `want`.
static hd_name begin_adapting(hd_writer *w, char have, char want) {
  if (have == want) return (hd_name){0};
  hd_name name = hd_name_of_value(w, have);
  hd_writer_say(w, "{ var ");
  hd_writer_say_name(w, &name);
  hd_writer_say(w, " = ");
  return name;
}

static void end_adapting(hd_writer *w, hd_name name, char want) {
  if (!name.number) return;
  hd_writer_bind(w, name);
  expand(w, "; %t }", want);
  w->scope.count--;
}

static void any_call(hd_writer *w, char type) {
  const hd_name *found = hd_writer_choose_name(w, is_callable, type);
  if (!found) {
    expand(w, "$o", type);
    return;
  }
  hd_name callee = *found;
  hd_name result = begin_adapting(w, callee.result, type);
  call(w, callee, 0);
  end_adapting(w, result, type);
}

static void discard(hd_writer *w) {
  const hd_name *name = hd_writer_choose_name(w, is_discardable, 0);
  hd_writer_say(w, name ? "discard(" : "(");
  if (name) hd_writer_say_name(w, name);
  hd_writer_say(w, ")");
}

static void local_function(hd_writer *w, char type, bool is_recursive) {
  char parameters[] = {hd_writer_choose_type(w), hd_writer_choose_type(w), 0};
  parameters[1 + hd_writer_choose(w, 2)] = 0;
  hd_name name = hd_name_of_function(w, parameters, hd_writer_choose_type(w));
  uint32_t scope = w->scope.count;
  hd_writer_say(w, "{\nfun f%u(", name.number);
  if (is_recursive) {
    name.is_counted = true;
    name.type = 0;
    declare(w, "i");
    name.counter = w->numbers;
    hd_writer_say(w, ", ");
  }
  declare(w, parameters);
  hd_writer_say(w, ") { ");
  w->functions++;
  if (is_recursive) {
    hd_writer_say(w, "if (x%u <= 0) ", name.counter);
    expand(w, "%t else ", name.result);
    hd_writer_bind(w, name);
  }
  expand(w, is_recursive && hd_writer_choose(w, 2) ? "{ var @u = %u; @+$a } }\n" : "%t }\n",
         name.result);
  w->functions--;
  w->scope.count = scope;
  name.counter = 0;
  hd_writer_bind(w, name);
  expand(w, "$a\n}", type);
}

// Operations and handlers

static void perform(hd_writer *w, char type) {
  uint32_t invented = hd_writer_random(w, w->operation_count);
  for (int tries = 0; tries < 3 && !(w->handled >> invented & 1); tries++)
    invented = hd_writer_random(w, w->operation_count);
  const hd_operation_form *operation =
      &hd_operation_forms[hd_writer_decide(w, w->operation_count, invented)];
  hd_name result = begin_adapting(w, operation->result, type);
  hd_writer_say(w, "do %s(", operation->name);
  expressions(w, operation->arguments);
  hd_writer_say(w, ")");
  end_adapting(w, result, type);
}

static hd_name *own_resumption(hd_writer *w) {
  uint32_t at = w->scope.count - 1;
  while (!w->scope.items[at].is_resumption) at--;
  return &w->scope.items[at];
}

typedef struct handler {
  char type, body_type;
  char parameters[HD_MOST_PARAMETERS];
  uint32_t operations;
  uint32_t loop; // the function that installs a shallow handler again, or 0
} handler;

static handler plan_handler(hd_writer *w, char type) {
  handler h = {type, type};
  uint32_t one = 1U << hd_writer_random(w, w->operation_count);
  uint32_t all = (1U << w->operation_count) - 1;
  uint32_t half = hd_writer_random(w, all + 1);
  uint32_t more = half & hd_writer_random(w, all + 1);
  h.operations = 1 + hd_writer_decide(w, all, (one | more) - 1);
  return h;
}

static void clause(hd_writer *w, const handler *h, const hd_operation_form *operation) {
  uint32_t scope = w->scope.count;
  char parameters[HD_MOST_PARAMETERS + 1] = {operation->result, h->parameters[0], h->parameters[1]};
  hd_name resumption = hd_name_of_function(w, parameters, h->type);
  resumption.is_resumption = true;
  hd_writer_say(w, "\ncase <%s(", operation->name);
  declare(w, operation->arguments);
  hd_writer_say(w, ") => k%u> -> ", resumption.number);
  hd_writer_bind(w, resumption);
  if (h->loop && hd_writer_decide(w, 2, hd_writer_random(w, 5) > 0)) {
    hd_writer_say(w, "f%u(fun() ", h->loop);
    expand(w, "`{ $k }`)", h->type);
  } else {
    part(w, hd_clause_forms, h->type);
  }
  w->scope.count = scope;
}

static void handled_body(hd_writer *w, const handler *h, const char *text) {
  uint32_t handled = w->handled;
  w->handled |= h->operations;
  w->handlers++;
  expand(w, text, h->body_type);
  w->handlers--;
  w->handled = handled;
}

static void clauses(hd_writer *w, const handler *h, bool has_return) {
  uint32_t size = w->size;
  uint32_t scope = w->scope.count;
  w->size /= 2;
  hd_writer_say(w, " {");
  for (uint32_t i = 0; i < w->operation_count; i++)
    if (h->operations >> i & 1) clause(w, h, &hd_operation_forms[i]);
  if (has_return) {
    hd_writer_say(w, "\ncase ");
    declare(w, (char[]){h->body_type, 0});
    expand(w, " -> %t", h->type);
  }
  hd_writer_say(w, "\n}");
  w->scope.count = scope;
  w->size = size;
}

// The first values are outside the scope of the names.
static void handler_parameters(hd_writer *w, handler *h) {
  hd_name names[HD_MOST_PARAMETERS - 1];
  uint32_t count = 1 + hd_writer_choose(w, HD_COUNT(names));
  for (uint32_t i = 0; i < count; i++) {
    h->parameters[i] = hd_writer_choose_type(w);
    names[i] = hd_name_of_value(w, h->parameters[i]);
    hd_writer_say(w, i ? ", " : " (");
    hd_writer_say_name(w, &names[i]);
    expand(w, " <- $x", h->parameters[i]);
  }
  hd_writer_say(w, ")");
  for (uint32_t i = 0; i < count; i++) hd_writer_bind(w, names[i]);
}

// `kind` is the letter of the form. `body` is a template of the handler's own type, or NULL.
static void handle(hd_writer *w, char type, char kind, const char *body) {
  uint32_t scope = w->scope.count;
  handler h = plan_handler(w, type);
  bool has_return = hd_writer_choose(w, 2);
  if (has_return && kind != 's' && !body) h.body_type = hd_writer_choose_type(w);
  hd_writer_say(w, kind == 's' ? "(shallowhandle (" : "(handle (");
  handled_body(w, &h, body ? body : "%B");
  hd_writer_say(w, ")");
  if (kind == 'p') handler_parameters(w, &h);
  clauses(w, &h, has_return);
  hd_writer_say(w, ")");
  w->scope.count = scope;
}

static void shallow_loop(hd_writer *w, char type) {
  handler h = plan_handler(w, type);
  h.loop = ++w->numbers;
  hd_writer_say(w, "{\nfun f%u(m) { shallowhandle (m())", h.loop);
  w->functions++;
  clauses(w, &h, hd_writer_choose(w, 2));
  w->functions--;
  hd_writer_say(w, " }\nf%u(fun() ", h.loop);
  handled_body(w, &h, "`{ var @u = $u; @+%B }`");
  hd_writer_say(w, ")\n}");
}

// Templates

static void special(hd_writer *w, char letter, char type) {
  switch (letter) {
  case 'x': leaf(w, type); break;
  case 'a': any_call(w, type); break;
  case 'd': discard(w); break;
  case 'f':
  case 'r': local_function(w, type, letter == 'r'); break;
  case 'o': perform(w, type); break;
  case 'h': // deep
  case 's': // shallow
  case 'p': handle(w, type, letter, NULL); break;
  case 'l': shallow_loop(w, type); break;
  // The rest are for clauses.
  case 'k': call(w, *own_resumption(w), 0); break;
  case 'K': call(w, *own_resumption(w), HD_FEATURE(TWICE)); break;
  case 'm': handle(w, type, "hsp"[hd_writer_choose(w, 3)], "$k"); break;
  case 'w': own_resumption(w)->is_hidden = true; break;
  case 'n':
    if (own_resumption(w)->type == 'r')
      hd_writer_say_name(w, own_resumption(w));
    else
      expand(w, "fun(_) `{ $k }`", type);
    break;
  default: HD_UNREACHABLE("a template has an unknown form");
  }
}

typedef struct expansion {
  char type, other;
  uint32_t scope;
  hd_name waiting[MOST_NEW_NAMES];
  uint32_t waiting_count;
  bool is_in_function;
} expansion;

static char type_of(hd_writer *w, expansion *e, char letter) {
  if (letter == 't') return e->type;
  if (letter != 'u') return letter;
  if (!e->other) e->other = hd_writer_choose_type(w);
  return e->other;
}

static void expand_name(hd_writer *w, expansion *e, char letter) {
  if (letter == '-') {
    w->scope.count = e->scope;
  } else if (letter == '+') {
    for (uint32_t i = 0; i < e->waiting_count; i++) hd_writer_bind(w, e->waiting[i]);
    e->waiting_count = 0;
  } else {
    e->waiting[e->waiting_count] = hd_name_of_value(w, type_of(w, e, letter));
    hd_writer_say_name(w, &e->waiting[e->waiting_count++]);
  }
}

static void expand(hd_writer *w, const char *text, char type) {
  expansion e = {type, .scope = w->scope.count};
  for (; *text; text++) {
    switch (*text) {
    case '%':
      if (*++text == 'c')
        part(w, hd_clean_up_forms, 'i');
      else if (*text == 'B')
        part(w, hd_body_forms, type);
      else
        expression(w, type_of(w, &e, *text));
      break;
    case '@': expand_name(w, &e, *++text); break;
    case '$':
      if (*++text == 'u')
        perform(w, type_of(w, &e, 'u'));
      else
        special(w, *text, type);
      break;
    case '#': hd_writer_say(w, "%u", hd_writer_choose(w, 10)); break;
    case '?': hd_writer_say(w, "%u", ++w->numbers); break;
    case '~': hd_writer_mark(w, HD_FEATURE(CLEAN_UP_FAILS)); break;
    case '!': hd_writer_mark(w, HD_FEATURE(TWICE)); break;
    case '`':
      e.is_in_function = !e.is_in_function;
      w->functions += e.is_in_function ? 1 : -1;
      break;
    default: hd_writer_put(w, *text);
    }
  }
  w->scope.count = e.scope;
}

// Programs

static void outermost_handler(hd_writer *w) {
  hd_writer_say(w, "fun top(m) {\nhandle (m()) {");
  for (uint32_t i = 0; i < w->operation_count; i++) {
    const hd_operation_form *operation = &hd_operation_forms[i];
    hd_writer_say(w, "\ncase <%s(", operation->name);
    declare(w, operation->arguments);
    expand(w, ") => k> -> k($x)", operation->result);
    w->scope.count = 0;
  }
  hd_writer_say(w, "\n}\n}\n");
}

static hd_specimen write_program(hd_writer *w) {
  w->operation_count = 1 + hd_writer_choose(w, HD_OPERATION_COUNT);
  outermost_handler(w);
  static const char *const programs[] = {"%t", "$h", "$h", "$p", "$l", "%B"};
  hd_writer_say(w, "top(fun() { ");
  expand(w, programs[hd_writer_choose(w, HD_COUNT(programs))], 'i');
  hd_writer_say(w, " })\n");
  hd_buffer text = {0};
  for (size_t i = 0; hd_helpers[i][0]; i++)
    if (strstr(hd_buffer_text(&w->text), hd_helpers[i][0]))
      hd_buffer_format(&text, "%s\n", hd_helpers[i][1]);
  HD_EACH (mark, w->specimen.marks) mark->offset += text.length;
  hd_buffer_append(&text, w->text.bytes, w->text.length);
  w->specimen.text = hd_arena_string(w->arena, text.bytes, text.length);
  hd_buffer_free(&text);
  hd_buffer_free(&w->text);
  return w->specimen;
}

hd_plan *hd_plan_of_seed(hd_arena *arena, uint64_t seed) {
  hd_plan *plan = HD_NEW(arena, hd_plan);
  hd_writer w = {arena, .plan = plan, .is_inventing = true, .random = seed * 0xD1342543DE82EF95U};
  w.size = SMALLEST_SIZE + hd_writer_random(&w, LARGEST_SIZE - SMALLEST_SIZE);
  for (uint32_t family = 0; family < HD_FAMILY_COUNT; family++)
    if (family == HD_FAMILY_ALWAYS || hd_writer_random(&w, 4) > (family == HD_FAMILY_CANCEL) * 2U)
      w.families |= 1U << family;
  write_program(&w);
  return plan;
}

hd_specimen hd_generate(hd_arena *arena, hd_plan *plan) {
  return write_program(&(hd_writer){arena, .plan = plan, .families = UINT32_MAX});
}
