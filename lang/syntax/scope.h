// Scopes and modules: what each name means at a point of a program. All of it lives in the loader's
// arena, on its thread.
#pragma once

#include "lang/syntax/components.h"
#include "lang/syntax/items.h"
#include "lang/syntax/table.h"

typedef enum hd_namespace {
  HD_NAMESPACE_VALUE,
  HD_NAMESPACE_TYPE,
  HD_NAMESPACE_MODULE,
  HD_NAMESPACE_FIXITY,        // of an operator that follows an operand
  HD_NAMESPACE_PREFIX_FIXITY, // of one that does not
  HD_NAMESPACE_COUNT,
} hd_namespace;

// The declarations that come of one item of the library, which a unit takes or leaves together.
typedef struct hd_part {
  hd_declarations declarations;
  HD_VECTOR(struct hd_part *) needs;
  uint32_t unit; // the number of the load that took it, or zero
} hd_part;

typedef struct hd_module hd_module;

typedef struct hd_meaning {
  hd_namespace space;
  hd_symbol name;
  union {
    hd_binding *binding;
    hd_typename *type;
    hd_module *module; // NULL after an import that failed
    hd_fixity fixity;
  };
  const hd_qualifier *home; // in place of a binding, the standard module that has the value
  hd_part *part;            // if it is the library's
  hd_graph *group;          // of a function or a type: those declared with it
  uint32_t member;          // its number there
  uint32_t binder;          // the same for names that are bound together, and so must differ
} hd_meaning;

typedef struct hd_scope_entry {
  hd_meaning *meaning, *hidden;
} hd_scope_entry;

// What a module exports is a scope too, which never shrinks.
typedef struct hd_scope {
  hd_table meanings;
  HD_VECTOR(hd_scope_entry) entries; // in the order added
} hd_scope;

struct hd_module {
  hd_symbol name; // with those that enclose it; none for the prelude
  bool is_library;
  hd_scope exports;
};

hd_meaning *hd_scope_find(const hd_scope *scope, hd_namespace space, hd_symbol name);
void hd_scope_add(hd_arena *arena, hd_scope *scope, hd_meaning *meaning);
// Removes all that was added since the scope had `count` entries.
void hd_scope_shrink(hd_arena *arena, hd_scope *scope, uint32_t count);

static inline bool hd_name_is_private(hd_symbol name) { return *hd_symbol_text(name) == '_'; }
