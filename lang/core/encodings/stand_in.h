// What the encodings share: functions that stand in for resumptions, and handlers that can be
// installed again. For the compiler's thread.
#pragma once

#include "lang/core/build.h"

// A builder for code that a pass adds at top level. Traces show it as the library's `name`.
hd_builder hd_support_builder(hd_program *program, const char *name);

// Adds to the block a function with this body that stands in for `resumption`, and gives the term
// that makes it. Its note is `tag(resumption, more...)`, of which `payload` is the components.
hd_term *hd_build_stand_in(hd_builder *builder, hd_block *block, hd_variables parameters,
                           hd_term *body, hd_symbol tag, hd_atoms payload);

// `case note(function) of tag(binders) -> found | _ -> function`
hd_term *hd_build_note_case(hd_builder *builder, hd_atom function, hd_symbol tag,
                            hd_variables binders, hd_term *found);

// Makes every discard and guard that the program now has look through stand-ins with this tag,
// whose notes have `components` components.
void hd_discard_through(hd_program *program, hd_symbol tag, uint32_t components);

// Binds the variables to the atoms, in the block.
void hd_block_alias(hd_builder *builder, hd_block *block, hd_variables variables, hd_atoms atoms);

// Turns `handle M with H (V...)` into `letrec h(f, q...) = handle f() with H in h(fun() = M, V...)`
// and gives h. H has no parameters any more: its clauses read h's.
hd_function *hd_make_installer(hd_builder *builder, hd_term **slot);
// `h(fun() = resumption(value), parameters...)`
hd_term *hd_build_reinstall(hd_builder *builder, hd_atom installer, hd_atom resumption,
                            hd_atom value, hd_atoms parameters);
