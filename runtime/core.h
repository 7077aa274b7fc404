// Core: the papers' fine-grain call-by-value calculus, which both engines run. Every intermediate
// result is named, so operands are atoms and only terms compute. Core has no types.
//
// A program's nodes live in its image's arena. The compiler's thread builds and rewrites them; once
// an engine has loaded the program they never change, and any thread may read them.
//
// Invariants, which hd_core_verify (lang/core/verify.h) checks:
//  - Each hd_variable and each hd_join is bound in exactly one place, and each term has one parent.
//  - A jump is in tail position of its join: no function, handler, guard or bound side of a `let`
//    lies between the two.
//  - A top-level function has no free variables.
#pragma once

#include "runtime/primitive.h"
#include "runtime/shape.h"
#include "runtime/source.h"

typedef struct hd_term hd_term;
typedef struct hd_function hd_function;

typedef struct hd_variable {
  uint32_t id;    // below its program's variable_count, so that a pass can keep facts in an array
  hd_symbol name; // only for people to read; may be none
} hd_variable;
typedef HD_VECTOR(hd_variable *) hd_variables;

// A top-level value. HD_TERM_DEFINE sets it once, before anything reads it.
typedef struct hd_global {
  hd_value value;
  hd_symbol name;
  uint32_t row; // where the optimiser last kept its facts
} hd_global;

typedef struct hd_atom {
  enum { HD_ATOM_VARIABLE, HD_ATOM_CONSTANT, HD_ATOM_FUNCTION, HD_ATOM_GLOBAL } kind;
  union {
    hd_variable *variable;
    hd_value constant;     // an Int, an immediate, or static data with no function inside
    hd_function *function; // a top-level one
    hd_global *global;
  };
} hd_atom;
typedef HD_VECTOR(hd_atom) hd_atoms;

struct hd_function {
  uint32_t id;         // below its program's function_count
  const hd_site *site; // its name and where it is defined
  hd_variable *self;   // what a `letrec` binds it to; NULL at top level
  hd_variables parameters;
  hd_term *body;
  hd_value closure; // of a top-level function: static, made by the engine that loads it
};
typedef HD_VECTOR(hd_function *) hd_functions;

// A continuation that several branches share, or with `is_loop` one that may also jump to itself.
typedef struct hd_join {
  uint32_t id; // below its program's join_count
  bool is_loop;
  hd_variables parameters;
  hd_term *body;
} hd_join;

// With no binder the payload is ignored; one binds it whole; more bind the components of a tuple.
typedef struct hd_tag_arm {
  hd_symbol tag;
  hd_variables binders;
  hd_term *body;
} hd_tag_arm;

typedef struct hd_word_arm {
  hd_value word; // an Int or an immediate
  hd_term *body;
} hd_word_arm;

typedef struct hd_clause {
  hd_symbol operation;
  hd_variables arguments;
  hd_variable *resumption; // takes the operation's result, and then each new parameter
  hd_variables parameters; // the handler's parameters, as they stand at the `do`
  hd_term *body;
  const hd_site *site; // as lowered, of its first case; a pass may leave it NULL
} hd_clause;

typedef struct hd_handler {
  bool is_shallow;              // a shallow handler has no parameters
  hd_atoms initial;             // the first value of each parameter
  HD_VECTOR(hd_clause) clauses; // at most one for each operation
  // The return clause. It is the identity when `on_return` is NULL, and then binds nothing.
  hd_variable *result;
  hd_variables parameters;
  hd_term *on_return;
} hd_handler;

typedef enum hd_term_kind {
  HD_TERM_RETURN,     // atom
  HD_TERM_LET,        // let
  HD_TERM_LETREC,     // letrec: makes closures, which may name one another
  HD_TERM_APPLY,      // apply
  HD_TERM_PRIMITIVE,  // primitive
  HD_TERM_RECORD,     // record: at least one field
  HD_TERM_PROJECT,    // project
  HD_TERM_RESHAPE,    // reshape: as hd_record_reshape
  HD_TERM_VARIANT,    // variant: as hd_variant_new
  HD_TERM_CASE,       // match: on a variant's tag
  HD_TERM_SWITCH,     // branch: on a word. `if` and the test for `[]` are switches with one arm
  HD_TERM_JOIN,       // join
  HD_TERM_JUMP,       // jump
  HD_TERM_DO,         // perform: some handler always has a clause for it
  HD_TERM_IS_HANDLED, // perform, with no arguments: a Bool, whether some handler has a clause
  HD_TERM_HANDLE,     // handle
  HD_TERM_CONTROL,    // control
  HD_TERM_GUARD,      // guard
  HD_TERM_DEFINE,     // define: moves a value to static memory and gives unit
} hd_term_kind;

// Failure and clean-up. HD_TERM_CONTROL has these forms, whose operands are:
//
//     HD_CONTROL_ATTEMPT     body           Ok(body()), or Error(failure)
//     HD_CONTROL_RAISE       failure        never returns
//     HD_CONTROL_FINALLY     body, cleanup  body(), and the clean-up however control leaves it
//     HD_CONTROL_ON_ABANDON  body, cleanup  the same, except on a normal return
//     HD_CONTROL_SHIELD      body           body(), during which cancellation is held back
//     HD_CONTROL_DISCARD     function       runs a resumption's clean-ups, innermost first
//
// Clean-ups run shielded. A failure runs each clean-up that it passes in that clean-up's own place,
// and a failure of the clean-up replaces it. Discard and cancellation run all of theirs in one
// batch, and raise the first failure of the batch after the last clean-up. A batch that is itself
// abandoned passes on the clean-ups that it has not begun.
//
// HD_TERM_GUARD runs its body, which does not mention the resumption. If the body is abandoned, the
// resumption is discarded. Lowering puts one around whatever a clause does while it owns a
// resumption that it has yet to call.
//
// Cancellation arrives only where a function is entered, a loop turns, or a primitive waits. So a
// run of control forms with no call between them is atomic.

struct hd_term {
  hd_term_kind kind;
  const hd_site *site;                // never NULL
  const struct hd_captures *captures; // only once hd_captures_find has seen the final program
  union {
    hd_atom atom;
    struct {
      hd_variable *variable;
      hd_term *bound, *body;
    } let;
    struct {
      hd_functions functions;
      hd_term *body;
    } letrec;
    struct {
      hd_atom function;
      hd_atoms arguments;
    } apply;
    struct {
      const hd_primitive *primitive;
      hd_atoms arguments;
    } primitive;
    struct {
      const hd_shape *shape;
      hd_atoms fields;
    } record;
    struct {
      hd_atom record;
      hd_symbol label;
      const hd_shape *shape; // the record's, where the types fix it, or NULL
    } project;
    struct {
      hd_atom record;
      const hd_shape *erased, *set;
      hd_atoms fields;
    } reshape;
    struct {
      hd_symbol tag;
      hd_atoms components;
    } variant;
    struct {
      hd_atom subject;
      HD_VECTOR(hd_tag_arm) arms;
      hd_term *otherwise; // NULL if the arms cover every tag; with no arms, this is never reached
    } match;
    struct {
      hd_atom subject;
      HD_VECTOR(hd_word_arm) arms;
      hd_term *otherwise; // never NULL
    } branch;
    struct {
      hd_join *point;
      hd_term *body;
    } join;
    struct {
      hd_join *point;
      hd_atoms arguments;
    } jump;
    struct {
      hd_symbol operation;
      hd_atoms arguments;
    } perform;
    struct {
      hd_term *body;
      hd_handler *handler;
    } handle;
    struct {
      hd_intrinsic form;
      hd_atoms operands;
    } control;
    struct {
      hd_atom resumption;
      hd_term *body;
    } guard;
    struct {
      hd_global *global;
      hd_atom value;
    } define;
  };
};

// One unit of compilation: a whole program, or one entry at the REPL.
typedef struct hd_program {
  struct hd_image *image;
  hd_functions functions; // every top-level function, `main` among them
  hd_function *main;      // takes no arguments
  // Other units share its image and call it through globals, so no pass may assume that it sees
  // every handler, clean-up or reader of a global.
  bool is_open;
  bool needs_notes; // a note on a function (HD_ANNOTATE) is more than a hint, and must not be lost
  // As lowered, what Sched.Fork, Sched.Yield and Sched.Await call when no handler has a clause.
  // NULL for one that the program never performs.
  hd_function *builtins[HD_SYMBOL_SCHED_AWAIT - HD_SYMBOL_SCHED_FORK + 1];
  uint32_t variable_count, function_count, join_count;
} hd_program;
