// Types as they are written: the part of the syntax tree (lang/syntax/ast.h) that only the checker
// reads. Nodes live in the loader's arena and belong to the compiler's thread.
//
// Type names are resolved, and have as many arguments as parameters. Type variables stay as names,
// because their scope and kind are the checker's to find. Shorthands are expanded: `~>` adds the
// field `wild:()`, `{:T}` is `hear:T`, a bare label is `label:()`, and in a row that is known to be
// of effects (an arrow's, an effectname's, an argument for an `Eff`) `Op:T` is `Op:() => T`.
#pragma once

#include "runtime/source.h"

typedef struct hd_type_syntax hd_type_syntax;
typedef struct hd_row_syntax hd_row_syntax;
typedef HD_VECTOR(hd_type_syntax *) hd_type_syntaxes;
typedef HD_VECTOR(hd_symbol) hd_symbols;

// The `A.B.` before a name. Only the resolver reads it.
typedef struct hd_qualifier {
  hd_symbol name;
  hd_span span;
} hd_qualifier;
typedef HD_VECTOR(hd_qualifier) hd_qualifiers;

// The kind written after `::`. A subkind alone, as in `a::Any`, counts as none.
typedef enum hd_sort {
  HD_SORT_UNSTATED,
  HD_SORT_TYPE,
  HD_SORT_ROW,
  HD_SORT_EFFECT,
  HD_SORT_PRESENCE,
} hd_sort;

typedef struct hd_variable_syntax {
  hd_symbol name; // none for `_` and `%`, which are fresh each time
  hd_span span;
  hd_sort sort;
  bool is_flexible; // `%a` and `%`
  bool is_implied;  // the nameless row of a bare `->` or `~>`
} hd_variable_syntax;
typedef HD_VECTOR(hd_variable_syntax) hd_variable_syntaxes;

typedef struct hd_presence_syntax {
  enum { HD_WRITTEN_PRESENT, HD_WRITTEN_ABSENT, HD_WRITTEN_VARIABLE } kind;
  hd_type_syntax *type;        // if present
  hd_variable_syntax variable; // if a variable
} hd_presence_syntax;

typedef struct hd_field_syntax {
  hd_symbol label;
  hd_span span; // of the label
  hd_presence_syntax presence;
} hd_field_syntax;

typedef enum hd_tail_kind {
  HD_TAIL_CLOSED,
  HD_TAIL_VARIABLE, // variable
  HD_TAIL_MU,       // `(mu variable. body)`
  HD_TAIL_ALIAS,    // alias: an HD_TYPE_SYNTAX_NAME whose declaration is an effectname
} hd_tail_kind;

struct hd_row_syntax {
  hd_span span;
  HD_VECTOR(hd_field_syntax) fields; // distinct, in the order written
  hd_tail_kind tail;
  hd_variable_syntax variable;
  hd_row_syntax *body;
  hd_type_syntax *alias;
};

// A `typename` or an `effectname`. With neither `body` nor `row` it is nominal and abstract, which
// only the library can declare: `typename Chan(a);`.
typedef struct hd_typename {
  uint32_t id; // below its unit's typename_count
  hd_symbol name, qualified;
  hd_span span; // of the name
  hd_variable_syntaxes parameters;
  hd_type_syntax *body; // of a typename
  hd_row_syntax *row;   // of an effectname
  bool is_recursive;    // it reaches itself
  void *meaning;        // the checker's
} hd_typename;

typedef enum hd_base_type {
  HD_BASE_INT,
  HD_BASE_FLOAT,
  HD_BASE_BOOL,
  HD_BASE_CHAR,
  HD_BASE_STRING,
} hd_base_type;

typedef enum hd_type_syntax_kind {
  HD_TYPE_SYNTAX_BASE,      // base
  HD_TYPE_SYNTAX_NAME,      // name: of a typename, except as a row's alias
  HD_TYPE_SYNTAX_VARIABLE,  // variable
  HD_TYPE_SYNTAX_LIST,      // element
  HD_TYPE_SYNTAX_RECORD,    // row: tuples and unit too
  HD_TYPE_SYNTAX_VARIANT,   // row
  HD_TYPE_SYNTAX_FUNCTION,  // arrow
  HD_TYPE_SYNTAX_OPERATION, // arrow, with no effects: `(A) => B`
  HD_TYPE_SYNTAX_MU,        // binder, of one variable
  HD_TYPE_SYNTAX_FORALL,    // binder
  // These two stand only as the argument of a name. So may a variable of any kind.
  HD_TYPE_SYNTAX_ROW,      // row: `{Op:T |e}`; an effectname as an argument is wrapped in one
  HD_TYPE_SYNTAX_PRESENCE, // presence: `{-}`, `{:T}`, `{p}`
} hd_type_syntax_kind;

struct hd_type_syntax {
  hd_type_syntax_kind kind;
  hd_span span;
  union {
    hd_base_type base;
    struct {
      hd_typename *declaration;
      hd_type_syntaxes arguments;
      hd_symbol written;     // the resolver's
      hd_qualifiers modules; // likewise
    } name;
    hd_variable_syntax variable;
    hd_type_syntax *element;
    hd_row_syntax *row;
    struct {
      hd_type_syntaxes parameters;
      hd_row_syntax *effects;
      hd_type_syntax *result;
    } arrow;
    struct {
      hd_variable_syntaxes variables;
      hd_type_syntax *body;
    } binder;
    hd_presence_syntax *presence;
  };
};
