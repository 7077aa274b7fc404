// Core as text, in the papers' notation, for `heddle emit core` and `heddle trace`. It appends to
// the caller's buffer, and recurses as deep as the term is nested.
#pragma once

#include "runtime/buffer.h"
#include "runtime/core.h"

void hd_program_print(hd_buffer *out, const hd_program *program);
void hd_function_print(hd_buffer *out, const hd_function *function);
void hd_term_print(hd_buffer *out, const hd_term *term); // over several lines
// On one line, with "..." in place of the terms inside it that are not simple.
void hd_term_print_brief(hd_buffer *out, const hd_term *term);
void hd_atom_print(hd_buffer *out, hd_atom atom);
void hd_variable_print(hd_buffer *out, const hd_variable *variable);
