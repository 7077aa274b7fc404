// From types as they are written to types as graphs, with the scopes and kinds of their variables.
// A mistake is reported, and gives the error type. See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

// A new variable joins the current scope. It is rigid, but any binding may generalise it.
hd_type *hd_read_annotation(hd_checker *checker, const hd_type_syntax *syntax);

typedef struct hd_declared {
  hd_type *type;                // with its outermost quantifiers opened
  bool has_rigid, has_flexible; // of its own
} hd_declared;

// Its variables join the current scope, which the rigid ones may not leave.
hd_declared hd_read_signature(hd_checker *checker, const hd_type_syntax *syntax);

// The generalised type of a primitive or of an operation of the scheduler.
hd_type *hd_read_closed_type(hd_checker *checker, const hd_type_syntax *syntax);

void hd_define_types(hd_checker *checker, hd_typename **group, uint32_t count);
