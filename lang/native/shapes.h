// Guessing the shape of a record that row polymorphism leaves open. Most programs build only one
// shape with a given label, so code tests for that one and then needs no table. A wrong guess only
// costs the test. For the compiler's thread; it all lives in the arena that it is given.
#pragma once

#include "runtime/core.h"

typedef struct hd_shape_guesses hd_shape_guesses;

hd_shape_guesses *hd_shape_guesses_new(hd_program *program, hd_arena *scratch);

// Of the record that a projection or a reshape reads. NULL if the program builds none that fits.
const hd_shape *hd_shape_guess(hd_shape_guesses *guesses, const hd_term *term);
