// The syntax tree, as the loader hands it on: names resolved, operators grouped, modules flattened
// and sugar gone. Nodes live in the loader's arena and belong to the compiler's thread. Each has
// one parent, except a type that a primitive or a scheduler operation is declared with.
//
// Sugar becomes calls of the prelude's own functions, whatever the program has shadowed:
//
//     -e   -.e                        negate(e)   negatef(e)    (a negated literal is a literal)
//     [a .. b]                        intRange(a, b)
//     for (p <- xs) where (c) e       concatMap(fun(p) { if (c) e else [] }, xs), one a generator
//     for (...) orderby (k) e         _orderBy(for (...) [(k, fun() { e })])
//     "a\(e)b"                        "a" ^^ _splice(e) ^^ "b"
//     spawn { e }                     _spawn(fun() { e }); likewise _spawnWait and _spawnAngel
//     receive { cases }               switch (recv()) { cases }
//
// A tuple is a record labelled from 1, and unit is the empty record. `fun(x)(y)` is two lambdas.
// `(.x)`, `(::)`, `(&&)`, `(||)` and `fun(...) switch` are lambdas over names that no one can
// write.
//
// Fields marked "checker" are zero until the type checker fills them in for lowering. Fields marked
// "resolver" hold what was written, and mean nothing afterwards.
#pragma once

#include "lang/syntax/type_syntax.h"
#include "runtime/primitive.h"
#include "runtime/shape.h"

typedef struct hd_expression hd_expression;
typedef struct hd_pattern hd_pattern;
typedef struct hd_declaration hd_declaration;
typedef HD_VECTOR(hd_expression *) hd_expressions;
typedef HD_VECTOR(hd_pattern *) hd_patterns;
typedef HD_VECTOR(hd_declaration *) hd_declarations;

// One place where a name is bound. Every use of the name points here.
typedef struct hd_binding {
  uint32_t id;         // below its unit's binding_count; a loader never gives one twice
  hd_symbol name;      // as written
  hd_symbol qualified; // "Map.insert" at the top level of a module, and otherwise the name
  hd_span span;        // its source says whether it is the library's
  bool is_top_level;
  uint32_t use_count; // so far: a later entry at the REPL may add to a top-level one
  void *type;         // checker
} hd_binding;

typedef enum hd_literal_kind {
  HD_LITERAL_INT,
  HD_LITERAL_FLOAT,
  HD_LITERAL_BOOL,
  HD_LITERAL_CHAR,
  HD_LITERAL_STRING,
} hd_literal_kind;

typedef struct hd_literal {
  hd_literal_kind kind;
  union {
    int64_t integer; // fits in 63 bits
    double real;
    bool truth;
    uint8_t byte;
    struct {
      const char *bytes; // may hold NULs
      uint32_t length;
    } string;
  };
} hd_literal;

// Patterns

typedef struct hd_field_pattern {
  hd_symbol label;
  hd_span span; // of the label
  hd_pattern *pattern;
} hd_field_pattern;

typedef enum hd_pattern_kind {
  HD_PATTERN_ANY,
  HD_PATTERN_NAME,     // binding
  HD_PATTERN_LITERAL,  // literal
  HD_PATTERN_LIST,     // items: exactly these, so none for `[]`
  HD_PATTERN_CONS,     // cons
  HD_PATTERN_RECORD,   // record
  HD_PATTERN_VARIANT,  // variant
  HD_PATTERN_NEGATIVE, // excluded: any tag but these
  HD_PATTERN_AS,       // as
  HD_PATTERN_ANNOTATE, // annotate
} hd_pattern_kind;

struct hd_pattern {
  hd_pattern_kind kind;
  hd_span span;
  // checker: of a variant or negative pattern, every tag that its type allows, in the order of
  // their numbers; or NULL if the type is open
  const hd_symbols *possible_tags;
  union {
    hd_binding *binding;
    hd_literal literal;
    hd_patterns items;
    struct {
      hd_pattern *head, *tail;
    } cons;
    struct {
      HD_VECTOR(hd_field_pattern) fields; // distinct, in the order written
      hd_pattern *rest;                   // matches the other fields; NULL if there may be none
    } record;
    struct {
      hd_symbol tag;
      hd_pattern *payload; // never NULL: a bare tag has the pattern `()`
    } variant;
    hd_symbols excluded;
    struct {
      hd_pattern *pattern;
      hd_binding *binding;
    } as;
    struct {
      hd_pattern *pattern;
      hd_type_syntax *type;
    } annotate;
  };
};

// Expressions

// What a function's first parameter is at one use of its name, so that `==` and `<` can specialise.
typedef enum hd_operand_class {
  HD_OPERAND_ANY,
  HD_OPERAND_WORD,
  HD_OPERAND_FLOAT
} hd_operand_class;

// A use of a name has a binding or a primitive. It has neither only if an error has said that the
// name is unknown: the checker then lets it have any type, and the program is never lowered.
typedef struct hd_use {
  hd_symbol name; // without its modules
  hd_binding *binding;
  const hd_primitive *primitive;
  const hd_type_syntax *primitive_type; // the same node at each use; its variables are generic
  bool is_frozen;                       // `~x`
  hd_operand_class operand;             // checker
  const struct hd_schema *schema;       // checker: what this use of `Schema.derive` gives
  bool is_of_prelude;                   // resolver
  hd_qualifiers modules;                // resolver
} hd_use;

// How a call was written, for the wording of errors. The meaning is always that of a call.
typedef enum hd_call_form {
  HD_CALL_PLAIN,
  HD_CALL_INFIX, // the function is a name, whose span is the operator's
  HD_CALL_PREFIX,
  HD_CALL_POSTFIX,
  HD_CALL_RANGE,
  HD_CALL_FOR, // best checked from its second argument, the list
  HD_CALL_ORDER_BY,
  HD_CALL_SPLICE, // `_splice`, and the `^^` around it
  HD_CALL_SPAWN,
  HD_CALL_RECEIVE,
} hd_call_form;

typedef struct hd_field {
  hd_symbol label;
  hd_span span; // of the label, or of a tuple's component
  hd_expression *value;
} hd_field;
typedef HD_VECTOR(hd_field) hd_field_list; // distinct, in the order written

typedef struct hd_case {
  hd_pattern *pattern;
  hd_expression *body;
} hd_case;
typedef HD_VECTOR(hd_case) hd_cases;

typedef struct hd_operation_label {
  hd_symbol name; // "Get", or one of HD_SYMBOL_SCHED_FORK, _YIELD and _AWAIT
  hd_span span;
  const hd_type_syntax *fixed_type; // of those three, as `forall a. (Event(a)) => a`; or NULL
} hd_operation_label;

// case <Op(arguments) => resumption> : annotation -> body
typedef struct hd_operation_case {
  hd_span span; // from `<` to `>`
  hd_operation_label label;
  hd_patterns arguments;
  hd_pattern *resumption;     // NULL, or `_` or a name, perhaps under `as` and annotations
  hd_type_syntax *annotation; // NULL, or an operation's type, perhaps under `forall`
  hd_expression *body;
} hd_operation_case;

// The pattern's names are in scope in every clause, and not in the body or the first values.
typedef struct hd_handler_parameter {
  hd_pattern *pattern;
  hd_expression *initial;
} hd_handler_parameter;

typedef struct hd_handle {
  bool is_shallow; // a shallow handler has no parameters
  hd_expression *body;
  HD_VECTOR(hd_handler_parameter) parameters;
  HD_VECTOR(hd_operation_case) operations; // in the order written; several may share a label
  hd_cases returns;                        // none for the identity
} hd_handle;

typedef enum hd_expression_kind {
  HD_EXPRESSION_LITERAL,     // literal
  HD_EXPRESSION_NAME,        // use
  HD_EXPRESSION_LAMBDA,      // lambda
  HD_EXPRESSION_CALL,        // call
  HD_EXPRESSION_RECORD,      // record: `(fields)`, or with a base `(fields | base)`
  HD_EXPRESSION_UPDATE,      // record: `(base with fields)`; here the base is evaluated first
  HD_EXPRESSION_PROJECT,     // project
  HD_EXPRESSION_VARIANT,     // variant
  HD_EXPRESSION_LIST,        // items
  HD_EXPRESSION_CONS,        // pair
  HD_EXPRESSION_AND,         // pair
  HD_EXPRESSION_OR,          // pair
  HD_EXPRESSION_IF,          // branch
  HD_EXPRESSION_SWITCH,      // match
  HD_EXPRESSION_BLOCK,       // block
  HD_EXPRESSION_ANNOTATE,    // cast: `e : type`
  HD_EXPRESSION_UPCAST,      // cast: `e : type <- from`
  HD_EXPRESSION_GENERALISE,  // operand: `$e`
  HD_EXPRESSION_INSTANTIATE, // operand: `e@`
  HD_EXPRESSION_DO,          // perform
  HD_EXPRESSION_HANDLE,      // handle
  HD_EXPRESSION_OPERATORS,   // chain: the resolver leaves none
} hd_expression_kind;

struct hd_expression {
  hd_expression_kind kind;
  hd_span span;
  union {
    hd_literal literal;
    hd_use use;
    struct {
      hd_patterns parameters;
      hd_expression *body;
      bool is_curried; // the body is a lambda made of the same function's next parameters
    } lambda;
    struct {
      hd_expression *function;
      hd_expressions arguments;
      hd_call_form form;
    } call;
    struct {
      hd_field_list fields;
      hd_expression *base; // or NULL
    } record;
    struct {
      hd_expression *record;
      hd_symbol label;
      hd_span label_span;
      const hd_shape *shape; // checker: the record's, where the types fix it
    } project;
    struct {
      hd_symbol tag;
      hd_expression *payload; // never NULL: a bare tag has `()`, and `Node(l, r)` a tuple
    } variant;
    hd_expressions items;
    struct {
      hd_expression *left, *right;
    } pair;
    struct {
      hd_expression *condition, *then;
      hd_expression *otherwise; // NULL with no `else`
    } branch;
    struct {
      hd_expression *subject;
      hd_cases cases;
    } match;
    struct {
      hd_declarations declarations;
      hd_expression *result;  // never NULL: `()` if none is written
      struct hd_items *items; // resolver
    } block;
    struct {
      hd_expression *operand;
      hd_type_syntax *type, *from;
      const hd_shape *dropped; // checker: the fields that an upcast drops, or NULL for none
      const hd_shape *kept;    // checker: if not NULL, it drops all but these, whatever they are
    } cast;
    hd_expression *operand;
    struct {
      hd_operation_label label;
      hd_expressions arguments;
      hd_binding *builtin; // of a scheduler operation: what runs when no handler has a clause
      bool may_stray;      // checker: it may find no handler, and must then fail
    } perform;
    hd_handle *handle;
    struct hd_chain *chain;
  };
};

// Declarations

typedef struct hd_signature {
  hd_type_syntax *type; // NULL if there is no `sig`
  bool is_unsafe;
} hd_signature;

// A `fun` or an `op`.
typedef struct hd_definition {
  hd_binding *binding;
  hd_signature signature;
  hd_expression *lambda;
} hd_definition;

typedef enum hd_declaration_kind {
  HD_DECLARATION_VAR,        // var
  HD_DECLARATION_FUNCTIONS,  // functions
  HD_DECLARATION_TYPES,      // types: they may name themselves and one another
  HD_DECLARATION_EXPRESSION, // expression: `e;`
} hd_declaration_kind;

struct hd_declaration {
  hd_declaration_kind kind;
  hd_span span;
  bool is_library;
  union {
    struct {
      hd_pattern *pattern; // a name, if there is a signature
      hd_signature signature;
      hd_expression *value;
    } var;
    // One function that does not name itself, or else functions that all reach one another. A
    // `mutual` block is split into such groups, each after those that it uses.
    struct {
      HD_VECTOR(hd_definition) definitions;
      bool is_recursive;
    } functions;
    HD_VECTOR(hd_typename *) types;
    hd_expression *expression;
  };
};

// A whole program, or one entry at the REPL. Each declaration comes after all that it uses: first
// the library's, and then those of imports and of the program, in the order in which they run. Of
// the library it has only what the program reaches and no earlier unit of its loader had.
typedef struct hd_unit {
  const hd_source *source;
  hd_declarations declarations;
  hd_expression *result; // the final expression, or NULL
  uint32_t binding_count, typename_count;
  HD_VECTOR(hd_binding *) names; // those that its source binds outside any module, in order
} hd_unit;
