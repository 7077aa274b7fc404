// Copying Core, with a new variable or join for each one that the copy binds. The original is only
// read. For the compiler's thread.
#pragma once

#include "lang/core/build.h"
#include "lang/core/table.h"

// Start with `(hd_copier){program}`, and end with hd_copier_free.
typedef struct hd_copier {
  hd_program *program;
  // If not NULL, the copy stands for a call from here that is not a tail call, and its sites say
  // so. A stack trace then shows the frames that it would have shown with the call.
  const hd_site *call;
  hd_address_map images; // of variables, joins and sites
} hd_copier;

void hd_copier_free(hd_copier *copier);

// From now on, uses of `variable` are copied as `atom`. Other free variables stay as they are.
void hd_copier_bind(hd_copier *copier, const hd_variable *variable, hd_atom atom);
void hd_copier_bind_all(hd_copier *copier, hd_variables variables, const hd_atom *atoms);

hd_variable *hd_copy_binder(hd_copier *copier, const hd_variable *variable);
hd_variables hd_copy_binders(hd_copier *copier, hd_variables variables);
hd_join *hd_copy_join_point(hd_copier *copier, const hd_join *point); // without its body
hd_join *hd_copy_jump_target(const hd_copier *copier, hd_join *point);
hd_atom hd_copy_atom(const hd_copier *copier, hd_atom atom);
hd_atoms hd_copy_atoms(hd_copier *copier, hd_atoms atoms);
const hd_site *hd_copy_site(hd_copier *copier, const hd_site *site);

// `is_tail` says whether the term ends the function that is being copied.
hd_term *hd_copy_term(hd_copier *copier, const hd_term *term, bool is_tail);

// Does to the uses in `*slot`, in place, what copying would.
void hd_copier_rename(hd_copier *copier, hd_term **slot);

// What a call of `function` does. `call` is as for a copier.
hd_term *hd_copy_call(hd_program *program, const hd_function *function, const hd_atom *arguments,
                      const hd_site *call);
