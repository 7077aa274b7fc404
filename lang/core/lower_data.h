// The part of lowering that makes data from atoms. Data made only of constants is itself a
// constant, in the image's static memory.
#pragma once

#include "lang/core/lowering.h"

// Fields as the shape orders them.
typedef struct hd_labelled {
  const hd_shape *shape;
  hd_atoms atoms;
} hd_labelled;

// `atoms` are the values of `fields`, in the order written.
hd_labelled hd_lower_labels(hd_lowering *lowering, hd_field_list fields, hd_atoms atoms);
hd_term *hd_lower_record(hd_lowering *lowering, hd_labelled fields);
hd_term *hd_lower_variant(hd_lowering *lowering, hd_symbol tag, hd_atoms components);
hd_term *hd_lower_cons(hd_lowering *lowering, hd_atom head, hd_atom tail);
hd_term *hd_lower_upcast(hd_lowering *lowering, hd_block *block, const hd_expression *upcast,
                         hd_atom record);

// A loop over a list that carries one more value, and ends by returning it.
typedef struct hd_fold {
  hd_term *term;
  hd_join *point;
  hd_atom item, rest, carried;
  hd_block step; // for the caller to add to
} hd_fold;

hd_fold hd_fold_begin(hd_lowering *lowering, hd_atom list, hd_atom initial);
// Ends the step with `next`, which gives the value for the next turn.
hd_term *hd_fold_end(hd_lowering *lowering, hd_fold *fold, hd_term *next);

// The items of `list`, last first, in front of `tail`.
hd_term *hd_lower_reverse_onto(hd_lowering *lowering, hd_atom list, hd_atom tail);

// Builds a list from its first item to its last, with few of them in variables at any time.
typedef struct hd_list_maker {
  hd_atoms waiting;
  uint32_t computed; // of those waiting, how many are not constants
  bool has_reversed;
  hd_atom reversed; // the items before those waiting
} hd_list_maker;

void hd_list_maker_add(hd_lowering *lowering, hd_block *block, hd_list_maker *maker, hd_atom item);
hd_term *hd_list_maker_end(hd_lowering *lowering, hd_block *block, hd_list_maker *maker);
