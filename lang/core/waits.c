#include "lang/core/waits.h"

#include "lang/core/build.h"
#include "lang/core/walk.h"

// These never end by calling a function of the program, so no loop can grow by a frame kept below
// one.
static const char *const leaves[] = {
    "Chan.recv",
    "Chan.send",
    "Sched.await",
    "Sched.cancel",
    "Sched.parMap",
    "Sched.race",
    "Sched.scope",
    "Sched.timeout",
    "_spawnWait",
    "recv",
    "sleep",
    "Time.sleep",
    "Io.readLine",
    "Net.accept",
    "Net.connect",
    "Net.read",
    "Net.readExactly",
    "Net.readLine",
    "Net.serve",
    "Net.serveOn",
    "Net.write",
    "Http.get",
    "Http.request",
    "Http.serve",
    "Http.serveOn",
    "Http.serveWith",
    "Nano.recv",
    "Nano.send",
    "Os.output",
    "Os.run",
    "Remote.worker",
    "Supervisor.oneForAll",
    "Supervisor.oneForOne",
    "Supervisor.run",
};

// These end by calling a mapping function, through which a server may loop. So the call stays a
// tail call, and the process takes a note of its place beforehand.
static const char *const choices[] = {"Event.select", "Event.wait"};

typedef struct {
  hd_program *program;
  hd_primitive_tables primitives;
  bool is_tail;
} walk;

static bool is_in_library(const hd_site *site) {
  return site->span.source && site->span.source->is_library;
}

// At the REPL, a function of an earlier entry is reached through a global.
static hd_symbol library_name(hd_atom callee) {
  if (callee.kind == HD_ATOM_GLOBAL) return callee.global->name;
  if (callee.kind != HD_ATOM_FUNCTION || !is_in_library(callee.function->site))
    return HD_SYMBOL_NONE;
  return callee.function->site->function;
}

static bool is_among(hd_symbol name, const char *const *names, size_t count) {
  for (size_t i = 0; name && i < count; i++)
    if (strcmp(hd_symbol_text(name), names[i]) == 0) return true;
  return false;
}

static hd_term *call_primitive(const walk *self, hd_builder *builder, const char *name) {
  return hd_build_primitive(builder, hd_primitive_find(self->primitives, name), HD_NO_ATOMS);
}

static hd_term *keep_place(const walk *self, hd_term *call, bool is_tail) {
  hd_builder builder = {self->program, call->site};
  hd_symbol name = library_name(call->apply.function);
  if (is_among(name, choices, HD_COUNT(choices)))
    return hd_build_then(&builder, call_primitive(self, &builder, "placeNote"), call);
  if (!is_tail || !is_among(name, leaves, HD_COUNT(leaves))) return call;
  hd_variable *result = hd_build_variable(&builder, HD_SYMBOL_NONE);
  hd_term *after = hd_build_then(&builder, call_primitive(self, &builder, "placeKeep"),
                                 hd_build_return(&builder, hd_atom_variable(result)));
  return hd_build_let(&builder, result, call, after);
}

static void visit(void *context, hd_term **slot, hd_position position) {
  static const hd_visitor visitor = {.child = visit};
  walk inner = *(walk *)context;
  if (position != HD_IN_TAIL) inner.is_tail = position != HD_IN_BOUND;
  if ((*slot)->kind != HD_TERM_APPLY)
    hd_term_visit(*slot, &visitor, &inner);
  else if (!is_in_library((*slot)->site))
    *slot = keep_place(&inner, *slot, inner.is_tail);
}

void hd_keep_places_of_waits(hd_program *program, hd_primitive_tables primitives) {
  walk top = {program, primitives};
  HD_EACH (function, program->functions)
    if (!is_in_library((*function)->site)) visit(&top, &(*function)->body, HD_IN_FUNCTION);
}
