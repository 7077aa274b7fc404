// The resolver, as its own files and the loader see it. It binds names, groups operators and
// flattens modules, all in place. Everything lives in the loader's arena, on its thread.
#pragma once

#include "lang/syntax/diagnostic.h"
#include "lang/syntax/scope.h"

typedef struct hd_resolver hd_resolver;

// What the sources of one loader share.
typedef struct hd_world {
  hd_arena *arena, *source_arena;
  hd_diagnostics *diagnostics;
  const hd_primitive_tables *primitives;
  hd_table built_ins; // by name: the primitives and the scheduler's operations
  hd_module prelude;
  HD_VECTOR(hd_part *) library; // each part after those that it needs
  uint32_t binding_count, typename_count, binder_count;

  // Of the unit that is being loaded.
  hd_part program;
  hd_table unknown; // the variables that have been reported
  uint32_t depth;
  bool is_broken; // an error has left the tree unfit for the checker

  // The loader's. Both report an error if they give NULL, but for a standard module that there is
  // none of.
  hd_module *(*import)(hd_resolver *resolver, hd_qualifier name);
  hd_module *(*find_standard)(hd_resolver *resolver, hd_qualifier name);
} hd_world;

// A list of items that is being resolved, within those that enclose it.
typedef struct hd_context {
  const struct hd_context *outer;
  const hd_items *items;
  hd_module *module;             // which exports them, if any
  hd_declarations *declarations; // a block's, or NULL at top level
} hd_context;

// The state within one source.
struct hd_resolver {
  hd_world *world;
  const hd_source *source;
  hd_scope scope; // behind it stands the prelude
  hd_part *part;  // the one that needs whatever is named now
  const hd_context *context;
  // Resolves a block's declarations, which hold expressions and are held by them.
  void (*resolve_block)(hd_resolver *resolver, hd_expression *block);
};

// lookup.c

// Reports an error that the checker could not go on from. Hints may follow.
HD_PRINTF(3, 4) void hd_resolver_fail(hd_resolver *resolver, hd_span span, const char *format, ...);
// Adds a copy to the scope, and refuses a name that its binder has bound already.
hd_meaning *hd_resolver_declare(hd_resolver *resolver, hd_span span, hd_meaning meaning);
void hd_resolver_need(hd_resolver *resolver, hd_part *part);
bool hd_resolver_may_see(const hd_resolver *resolver, const hd_module *module, hd_symbol name);
// A name that has no module before it. Reports nothing.
hd_meaning *hd_resolver_peek(const hd_resolver *resolver, hd_namespace space, hd_symbol name);
// These note the use, or report an error and give NULL.
hd_module *hd_resolver_find_module(hd_resolver *resolver, hd_qualifiers path);
hd_meaning *hd_resolver_find(hd_resolver *resolver, hd_namespace space, hd_qualifiers path,
                             hd_qualifier name);
hd_binding *hd_resolver_find_in_prelude(hd_resolver *resolver, hd_qualifier name);

// unknown.c: adds hints to the error that a name is not in `module`, or with none is not in scope.
void hd_explain_unknown(const hd_resolver *resolver, const hd_module *module, hd_namespace space,
                        hd_qualifier name);

// resolve_type.c
void hd_resolve_type(hd_resolver *resolver, hd_type_syntax *type);
void hd_resolve_typename(hd_resolver *resolver, hd_typename *declared);

// built_in.c
void hd_resolve_primitive(hd_resolver *resolver, hd_use *use, hd_span span);
// Gives the binding of what stands behind one of the scheduler's operations, or NULL.
hd_binding *hd_resolve_operation(hd_resolver *resolver, hd_operation_label *label,
                                 bool is_performed);

// operators.c: gives the tree of a chain, whose names are still to be resolved.
hd_expression *hd_group_operators(hd_resolver *resolver, const hd_chain *chain);

// resolve_expression.c
void hd_resolve_expression(hd_resolver *resolver, hd_expression *expression);
void hd_resolve_pattern(hd_resolver *resolver, hd_pattern *pattern); // brings its names into scope
hd_meaning *hd_resolver_bind(hd_resolver *resolver, hd_binding *binding, uint32_t binder);

// resolve_declaration.c
hd_resolver hd_resolver_start(hd_world *world, const hd_source *source);
// Adds the items to the library or the program, as the source says. `module` may be NULL.
void hd_resolve_source(hd_resolver *resolver, const hd_items *items, hd_module *module);
