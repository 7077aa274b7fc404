// What the parser makes and the resolver removes: declarations as they are written, and runs of
// operators that wait for their fixities. They live in the loader's arena, on its thread.
#pragma once

#include "lang/syntax/ast.h"

typedef enum hd_fixity_form {
  HD_FIXITY_LEFT,
  HD_FIXITY_RIGHT,
  HD_FIXITY_PREFIX,
  HD_FIXITY_POSTFIX,
} hd_fixity_form;

enum { HD_TIGHTEST_LEVEL = 9 };

typedef struct hd_fixity {
  hd_fixity_form form;
  uint32_t level;
} hd_fixity;

// An operator is a name. The first link may be one, the last too, and no two operands are adjacent.
typedef struct hd_link {
  hd_expression *expression;
  bool is_operator;
} hd_link;

typedef struct hd_chain {
  HD_VECTOR(hd_link) links;
} hd_chain;

typedef struct hd_item hd_item;

// The contents of a file, a module or a block.
typedef struct hd_items {
  HD_VECTOR(hd_item *) list;
  hd_expression *result; // or NULL
} hd_items;

typedef enum hd_item_kind {
  HD_ITEM_DECLARATION, // declaration: a `var` or an expression
  HD_ITEM_GROUP,       // group: one function or type, or a `mutual` block
  HD_ITEM_FIXITY,      // fixity
  HD_ITEM_MODULE,      // module
  HD_ITEM_OPEN,        // path
  HD_ITEM_IMPORT,      // path, whose first module is imported
  HD_ITEM_OPEN_IMPORT, // path
  HD_ITEM_FORWARD,     // forward: the prelude's `import M for names;`
} hd_item_kind;

struct hd_item {
  hd_item_kind kind;
  hd_span span;
  union {
    hd_declaration *declaration;
    struct {
      HD_VECTOR(hd_typename *) types;
      HD_VECTOR(hd_definition) definitions;
    } group;
    struct {
      hd_symbol name;
      hd_fixity value;
    } fixity;
    struct {
      hd_symbol name;
      hd_items body;
    } module;
    hd_qualifiers path;
    struct {
      hd_qualifier module;
      hd_symbols names;
    } forward;
  };
};
