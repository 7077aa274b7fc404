#include "lang/core/passes/globals.h"

#include "lang/core/copy.h"
#include "lang/core/passes/specialise.h"

enum { MAX_DEPTH = 4, MAX_PARTS = 24 };

// What a value that this function built is made of, if other functions could take it apart.
static bool find_parts(hd_optimiser *o, hd_atom value, hd_atoms *parts) {
  if (!hd_known_is_built(o, value)) return false;
  const hd_function *closure = hd_known_closure(o, value);
  const hd_term *term = hd_known_definition(o, value);
  if (closure)
    *parts = hd_closure_captured(closure);
  else if (term->kind == HD_TERM_RECORD)
    *parts = term->record.fields;
  else if (term->kind == HD_TERM_VARIANT)
    *parts = term->variant.components;
  else if (hd_known_result_of(o, value, HD_ANNOTATE))
    *parts = term->primitive.arguments;
  else
    return false;
  return parts->count <= MAX_PARTS;
}

static bool holds_function(hd_optimiser *o, hd_atom value, int depth) {
  if (hd_known_is_function(o, value)) return true;
  hd_atoms parts;
  if (depth == MAX_DEPTH || !find_parts(o, value, &parts)) return false;
  HD_EACH (part, parts)
    if (holds_function(o, *part, depth + 1)) return true;
  return false;
}

static bool has_variable(hd_atoms atoms) {
  HD_EACH (atom, atoms)
    if (atom->kind == HD_ATOM_VARIABLE) return true;
  return false;
}

static hd_term *new_define(hd_builder *b, hd_global *global, hd_atom value) {
  hd_term *define = hd_build_term(b, HD_TERM_DEFINE);
  define->define.global = global;
  define->define.value = value;
  return define;
}

static void split(hd_optimiser *o, hd_term *define, hd_atoms parts) {
  hd_builder *b = hd_optimiser_at(o, define->site);
  hd_copier copier = {o->program};
  hd_block block = {0};
  HD_EACH (part, parts) {
    if (hd_copy_atom(&copier, *part).kind != HD_ATOM_VARIABLE) continue;
    hd_global *global = HD_NEW(hd_optimiser_core(o), hd_global);
    global->name = part->variable->name ? part->variable->name : define->define.global->name;
    hd_block_bind(b, &block, new_define(b, global, *part));
    hd_copier_bind(&copier, part->variable, hd_atom_global(global));
  }
  hd_atom value = define->define.value;
  const hd_function *closure = hd_known_closure(o, value);
  if (closure) {
    value = hd_atom_variable(hd_build_variable(b, value.variable->name));
    hd_term *letrec = hd_closure_new(o, value.variable, hd_closure_target(closure),
                                     hd_copy_atoms(&copier, parts));
    hd_block_add(&block, letrec, &letrec->letrec.body);
  } else {
    value = hd_block_bind(b, &block, hd_copy_term(&copier, hd_known_definition(o, value), false));
  }
  hd_copier_free(&copier);
  b = hd_optimiser_at(o, define->site);
  *define = *hd_block_end(&block, new_define(b, define->define.global, value));
}

bool hd_define_reduce(hd_simplifier *s, hd_term *define) {
  hd_optimiser *o = s->o;
  hd_global_facts *facts = hd_facts_of_global(o, define->define.global);
  hd_atom value = define->define.value;
  hd_atoms parts;
  if (value.kind != HD_ATOM_VARIABLE) {
    if (!facts->has_alias) facts->learnt = ++o->clock;
    facts->has_alias = true;
    facts->alias = value;
    return false;
  }
  if (!find_parts(o, value, &parts)) return false;
  if (has_variable(parts)) {
    if (o->fuel <= 0 || !holds_function(o, value, 0)) return false;
    o->fuel -= parts.count;
    split(o, define, parts);
    return true;
  }
  const hd_function *closure = hd_known_closure(o, value);
  if (!closure) {
    if (!facts->definition) facts->learnt = ++o->clock;
    facts->definition = hd_term_move(o, hd_known_definition(o, value));
    return false;
  }
  hd_function *function = hd_closure_as_function(s, closure);
  if (function) define->define.value = hd_atom_function(function);
  return function != NULL;
}
