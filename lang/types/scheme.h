// Schemes: types with holes. One mechanism serves `forall`, let-polymorphism and aliases.
//
// A scheme is closed. The parts of a `forall` that mention none of its variables are holes too, and
// hang from the `forall` node as what it captures, much as a closure's free variables do. So no
// other walk over types meets a bound variable, and instantiating is one loop over an array.
//
// Schemes live in their store's arena, and belong to its thread.
#pragma once

#include "lang/types/type.h"

typedef struct hd_scheme {
  // Nodes at HD_LEVEL_TEMPLATE, numbered together by their `index`. Ground parts are shared.
  hd_types captured, variables, nodes;
  hd_type *root;
} hd_scheme;

// What a `typename` or an `effectname` means.
typedef struct hd_type_definition {
  const hd_typename *declaration;
  hd_types parameters; // rigid variables
  hd_scheme scheme;    // of an alias, with a variable for each parameter
  hd_type *constant;   // with no parameters: the one node for every use
  uint32_t size;       // of an alias, as hd_type_measure finds its body
  bool is_nameless;    // at top level: it is local or private, or another has taken its name
  bool is_broken;      // an error has been reported, and each use is the error type
} hd_type_definition;

// Quantifies over the variables of `type` that are deeper than the store's level, if there are any.
hd_type *hd_type_generalise(hd_type_store *store, hd_type *type);

// The body of a `forall`, with a new variable of this kind and level for each of its own. Until the
// next call, these are the store's `opened`.
hd_type *hd_type_open(hd_type_store *store, hd_type *forall, hd_type_kind kind, uint32_t level);
// Opens every outermost `forall`, at the store's level.
hd_type *hd_type_instantiate(hd_type_store *store, hd_type *type, hd_type_kind kind);

// The parameters must be deeper than the store's level, and the body may have no other variables.
void hd_alias_define(hd_type_store *store, hd_type_definition *alias, hd_type *body);
hd_type *hd_alias_expand(hd_type_store *store, hd_type *alias); // by one step

// How many parts it has when written out, or HD_MAX_TYPE_SIZE if that is less. A part is measured
// only once, so what its variables become afterwards is not counted.
uint32_t hd_type_measure(hd_type *type);

// Looks through bound variables and aliases.
static inline hd_type *hd_type_head(hd_type_store *store, hd_type *type) {
  for (type = hd_type_resolve(type); type->kind == HD_TYPE_ALIAS;)
    type = hd_type_resolve(hd_alias_expand(store, type));
  return type;
}
