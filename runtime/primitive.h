// Primitives: the operations that are written in C. Each is declared once, in a table beside its
// function. The library alone can name them, as `Raw.name`.
//
// A primitive runs on the worker's own stack and never calls back into Heddle. It gives its result,
// or HD_SUSPEND by way of hd_machine_fail or hd_machine_wait (runtime/machine.h). Nothing moves
// while it runs. One whose time grows with its input calls hd_machine_charge.
#pragma once

#include "runtime/value.h"

typedef struct hd_machine hd_machine;
typedef hd_value hd_primitive_function(hd_machine *machine, const hd_value *arguments);

// Opens the definition of a primitive's function, which may ignore its `machine` or `arguments`.
#define HD_PRIMITIVE(name)                                                                         \
  static hd_value name(__attribute__((unused)) hd_machine *machine,                                \
                       __attribute__((unused)) const hd_value *arguments)

enum { HD_MAX_PRIMITIVE_ARITY = 6 };

// What a primitive may do besides giving a result. Each level includes those before it.
typedef enum hd_purity {
  HD_PURE,      // nothing: it may be dropped, repeated or moved
  HD_MAY_FAIL,  // fail, as decided by its arguments alone
  HD_EFFECTFUL, // anything: read or change the world, or wait
} hd_purity;

// The primitives that the compiler knows: it folds them, or generates their code in line. All but
// the control forms have a C function too, which defines their meaning.
typedef enum hd_intrinsic {
  HD_INTRINSIC_NONE,
  HD_INT_ADD,
  HD_INT_SUBTRACT,
  HD_INT_MULTIPLY,
  HD_INT_DIVIDE,
  HD_INT_MODULO,
  HD_INT_NEGATE,
  HD_INT_AND,
  HD_INT_OR,
  HD_INT_XOR,
  HD_INT_SHIFT_LEFT,  // these two take a count from 0 to 62
  HD_INT_SHIFT_RIGHT, // keeps the sign
  HD_FLOAT_ADD,
  HD_FLOAT_SUBTRACT,
  HD_FLOAT_MULTIPLY,
  HD_FLOAT_DIVIDE,
  HD_FLOAT_NEGATE,
  HD_FLOAT_SQRT,
  HD_FLOAT_OF_INT,
  // Three families of comparisons, each in the same order. The first is structural, at any type.
  HD_ANY_EQUAL,
  HD_ANY_UNEQUAL,
  HD_ANY_LESS,
  HD_ANY_LESS_EQUAL,
  HD_ANY_GREATER,
  HD_ANY_GREATER_EQUAL,
  HD_WORD_EQUAL, // of two Ints, two Chars or two Bools
  HD_WORD_UNEQUAL,
  HD_WORD_LESS,
  HD_WORD_LESS_EQUAL,
  HD_WORD_GREATER,
  HD_WORD_GREATER_EQUAL,
  HD_FLOAT_EQUAL,
  HD_FLOAT_UNEQUAL,
  HD_FLOAT_LESS,
  HD_FLOAT_LESS_EQUAL,
  HD_FLOAT_GREATER,
  HD_FLOAT_GREATER_EQUAL,
  HD_ANY_COMPARE,   // -1, 0 or 1, in the total order of runtime/compare.h
  HD_FAILURE,       // (kind, message)
  HD_MATCH_FAILURE, // (message) fails with the kind "match"
  HD_CHAR_CODE,     // ord
  HD_CHAR_OF_CODE,  // chr
  HD_LIST_CONS,     // (head, tail)
  HD_LIST_HEAD,     // of a list that is known not to be empty
  HD_LIST_TAIL,     // likewise
  HD_STRING_LENGTH, // in bytes
  HD_STRING_BYTE,   // (string, index) to a Char; the index is known to be in range
  HD_ARRAY_LENGTH,
  HD_ARRAY_ELEMENT,     // (array, index); the index is known to be in range
  HD_SEAL,              // (hd_seal, field)
  HD_UNSEAL,            // the field of a sealed value
  HD_ANNOTATE,          // (function, note): a function that does the same, and carries the note
  HD_ANNOTATION,        // (function): Just its note, or Nothing
  HD_MAY_HOLD_CLEANUPS, // (function): false only if to discard it would do nothing
  // Lowering removes the rest, which have no C function.
  HD_CAST,             // (a) -> b: the library's way in and out of an abstract type
  HD_IS_FORK_HANDLED,  // () -> Bool, to HD_TERM_IS_HANDLED
  HD_IS_YIELD_HANDLED, // likewise
  HD_IS_AWAIT_HANDLED, // likewise
  HD_CONTROL_ATTEMPT,  // these become HD_TERM_CONTROL, and runtime/core.h explains them
  HD_CONTROL_RAISE,
  HD_CONTROL_FINALLY,
  HD_CONTROL_ON_ABANDON,
  HD_CONTROL_SHIELD,
  HD_CONTROL_DISCARD,
  HD_INTRINSIC_COUNT,
} hd_intrinsic;

typedef struct hd_primitive {
  const char *name;
  const char *type; // in the language's own syntax, read in the scope of the prelude's types
  uint8_t arity;
  hd_purity purity;
  hd_primitive_function *function;
  const char *doc;
  hd_intrinsic intrinsic;
} hd_primitive;

// A table ends with an entry that has no name, and a list of tables ends with NULL. The compiler is
// given the lists of every layer, since it may not include the scheduler.
typedef const hd_primitive *const *hd_primitive_tables;

extern const hd_primitive *const hd_runtime_primitives[];

// The runtime's own primitive with this meaning.
const hd_primitive *hd_primitive_of_intrinsic(hd_intrinsic intrinsic);

// Gives NULL if none of the tables has one of that name.
const hd_primitive *hd_primitive_find(hd_primitive_tables tables, const char *name);
