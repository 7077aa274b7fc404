// The forms of generated programs, as templates. A type is a letter:
//
//     i Int     b Bool     f Float     s String     l [Int]     p (a:Int, b:[Int])
//     v [|None | One:Int | Two:(Int, [Int])|]        g (Int) ~> Int
//     y [|Done:Int | Paused:r|]                      r (Int) ~> y
//     t the type that is wanted                      u some other, the same all through a template
//
// Every effect row has every operation, so any expression of the right type may stand anywhere.
// In a template:
//
//     %X    an expression of type X        @X    a new name, for a value of type X
//     %B    a body, of type t
//     %c    the body of a clean-up         @+    brings the new names into scope
//     #     a digit                        @-    takes this template's names out of scope
//     ?     a number not used before       `     starts or ends the body of a function
//     ~     marks a call as a failure of a clean-up
//     !     marks a call as a resumption's second
//
// and `$` and a letter is one of the forms that need code (tests/tester/generator.c).
#pragma once

#include <stdint.h>

typedef struct hd_form {
  char type; // or t for any
  uint8_t weight;
  uint8_t family; // each program leaves some families out, so that the others meet more often
  const char *text;
} hd_form;

enum {
  HD_FAMILY_ALWAYS,
  HD_FAMILY_DATA,
  HD_FAMILY_FUNCTIONS,
  HD_FAMILY_FAILURE,
  HD_FAMILY_CLEAN_UP,
  HD_FAMILY_CANCEL,
  HD_FAMILY_SHALLOW,
  HD_FAMILY_PARAMETERS,
  HD_FAMILY_ESCAPE,
  HD_FAMILY_MULTI_SHOT,
  HD_FAMILY_COUNT
};

// Each list ends with a form that has no text. Its first is the simplest, and suits any type. The
// second expression is an operation.
extern const hd_form hd_expression_forms[], hd_body_forms[], hd_clause_forms[], hd_clean_up_forms[];

typedef struct hd_operation_form {
  const char *name, *arguments;
  char result;
} hd_operation_form;

enum { HD_OPERATION_COUNT = 5 };
extern const hd_operation_form hd_operation_forms[HD_OPERATION_COUNT];

const char *hd_constant_form(char type);

// The functions that the templates call, each as a name and its definition.
extern const char *const hd_helpers[][2];

// Printing this line cancels the program, unless it is shielded.
#define HD_CANCEL_LINE "cancel"
