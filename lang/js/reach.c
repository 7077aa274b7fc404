#include "lang/js/reach.h"

#include "lang/core/walk.h"

typedef struct {
  hd_arena *arena;
  hd_reach found;
  bool *is_reached;     // by a function's id
  hd_library_use *uses; // likewise: what first led to it
  hd_library_use use;   // of the function that is being walked
  const hd_term *term;
} walk;

static bool is_library(const hd_site *site) {
  return site->span.source && site->span.source->is_library;
}

// What to blame for reaching `name` from the current term.
static hd_library_use blame(const walk *w, hd_symbol name) {
  const hd_site *site = w->term->site;
  return is_library(site) && w->use.site ? w->use : (hd_library_use){site, name};
}

static void reach_function(walk *w, hd_function *function, hd_library_use use) {
  if (w->is_reached[function->id]) return;
  w->is_reached[function->id] = true;
  w->uses[function->id] = use;
  HD_PUSH(w->arena, &w->found.functions, function);
}

// Lowering puts a primitive in place of the library function that only calls it, and then the name
// is left in the source alone.
static hd_symbol name_as_written(const hd_term *term) {
  hd_span span = term->site->span;
  if (!span.source) return hd_symbol_of(term->primitive.primitive->name);
  const char *text = span.source->text + span.start;
  size_t length = strcspn(text, "({ \t\n");
  return hd_symbol_intern(text, length < span.end - span.start ? length : span.end - span.start);
}

static void reach_primitive(walk *w, const hd_primitive *primitive) {
  HD_EACH (known, w->found.primitives)
    if (known->primitive == primitive) return;
  hd_primitive_use first = {primitive, blame(w, name_as_written(w->term))};
  HD_PUSH(w->arena, &w->found.primitives, first);
}

static void visit_atom(void *context, hd_atom *atom) {
  if (atom->kind == HD_ATOM_FUNCTION)
    reach_function(context, atom->function, blame(context, atom->function->site->function));
}

static void visit_term(void *context, hd_term **slot) {
  walk *w = context;
  w->term = *slot;
  if (w->term->kind == HD_TERM_PRIMITIVE) reach_primitive(w, w->term->primitive.primitive);
  hd_term_visit(*slot, &(hd_visitor){.atom = visit_atom}, w);
}

hd_reach hd_reach_find(hd_arena *arena, hd_program *program) {
  walk w = {arena, .is_reached = HD_NEW_ARRAY(arena, bool, program->function_count),
            .uses = HD_NEW_ARRAY(arena, hd_library_use, program->function_count)};
  reach_function(&w, program->main, w.use);
  for (uint32_t i = 0; i < w.found.functions.count; i++) {
    hd_function *function = w.found.functions.items[i];
    w.use = w.uses[function->id];
    hd_term_rewrite(&function->body, visit_term, &w);
  }
  return w.found;
}
