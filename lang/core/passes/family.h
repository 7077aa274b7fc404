// A family: some operations, all of whose handlers could be compiled away together, wherever they
// are and whatever unknown functions lie between (lang/core/passes/reify.h). This finds one for
// which that is right and pays. It only reads the program. For the compiler's thread.
#pragma once

#include "lang/core/passes/effects.h"

typedef struct hd_family_member {
  hd_symbol operation;
  uint32_t arity;
} hd_family_member;

typedef struct hd_family {
  hd_effects operations;
  HD_VECTOR(hd_family_member) members;
  uint32_t size; // of the functions that perform them
} hd_family;

bool hd_family_find(hd_family *family, hd_optimiser *o, hd_analysis *analysis);
