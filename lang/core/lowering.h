// The state that the parts of lowering share, and what each name means in Core. Only
// lang/core/lower*.c include this.
#pragma once

#include "lang/core/build.h"
#include "lang/core/lower.h"

// How one clause, as written, treats its resumption.
typedef struct hd_resumption_use {
  uint32_t depth; // of the clause, in functions
  bool escapes;   // some mention is not a direct call
} hd_resumption_use;

// A top-level declaration that has something to compute.
typedef struct hd_statement {
  const hd_declaration *declaration;
  hd_term *term; // NULL until it is lowered
} hd_statement;

typedef struct hd_meaning {
  hd_atom atom;
  hd_resumption_use *resumption; // if it names a clause's resumption
  hd_statement *statement;       // of a library value that nothing has needed yet
  // Of a top-level function. `atom` holds in `home`. Another program reaches it through `global`,
  // or if there is none lowers it again, so that the library can be inlined there too.
  const hd_expression *lambda;
  const hd_program *home;
  hd_global *global;
} hd_meaning;

typedef struct hd_pending_function {
  hd_function *function;
  const hd_expression *lambda;
} hd_pending_function;

struct hd_lowering {
  hd_image *image;
  hd_meaning *meanings; // by binding
  uint32_t meaning_count;
  // The rest is for the unit at hand.
  hd_builder builder;
  hd_arena scratch;
  HD_VECTOR(hd_pending_function) pending; // named, but with no body yet
  hd_symbol function;                     // the one being lowered, for sites
  uint32_t depth;                         // of functions around the expression at hand
  hd_function *settled;                   // for lang/core/ownership.h
};

static inline hd_meaning *hd_meaning_of(const hd_lowering *lowering, const hd_binding *binding) {
  return &lowering->meanings[binding->id];
}

// The builder, moved to a place in the function that is being lowered.
hd_builder *hd_lowering_at(hd_lowering *lowering, hd_span span);

void hd_lowering_bind(hd_lowering *lowering, const hd_binding *binding, hd_atom atom);
// The atom for a name. The first use of a top-level function makes it pending.
hd_atom hd_lowering_find(hd_lowering *lowering, const hd_binding *binding);

// Without the annotations and the empty blocks around it, which mean nothing at run time.
const hd_expression *hd_expression_bare(const hd_expression *expression);
// The name that the pattern is, under any annotations, or NULL.
const hd_binding *hd_pattern_name(const hd_pattern *pattern);
// Calls `action` on each name that the pattern binds.
typedef void hd_name_action(hd_lowering *lowering, const hd_binding *binding, void *context);
void hd_pattern_each_name(hd_lowering *lowering, const hd_pattern *pattern, hd_name_action *action,
                          void *context);
