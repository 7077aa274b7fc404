// What a literal of the syntax tree stands for.
#pragma once

#include "lang/syntax/ast.h"
#include "runtime/heap.h"

// Negative, zero or positive, as `qsort` wants.
#define HD_ORDER(left, right) (((left) > (right)) - ((left) < (right)))

hd_value hd_literal_value(hd_heap *heap, const hd_literal *literal);
// Some total order of two literals of one kind, in which those that are `==` are equal.
int hd_literal_compare(const hd_literal *left, const hd_literal *right);
