// The text of a script as it is written, and the terms that are plain JavaScript expressions.
// Control is translate.c's.
#pragma once

#include "lang/js/translate.h"
#include "runtime/captures.h"

typedef enum { HD_JS_JOIN_FUNCTION, HD_JS_JOIN_BLOCK, HD_JS_JOIN_LOOP } hd_js_join_form;

typedef struct {
  hd_arena arena;
  hd_buffer *out; // the definition that is being written
  uint32_t depth; // of its braces
  hd_buffer definitions, constants, sites;
  uint32_t maker_count, constant_count, site_count;
  HD_VECTOR(hd_global *) globals;
  hd_symbol *names;       // of variables, by id
  hd_js_join_form *joins; // by id: how a jump from here reaches each
  const hd_site *too_deep;
} hd_js_writer;

void hd_js_put(hd_js_writer *t, const char *text);
void hd_js_line(hd_js_writer *t, const char *text);
void hd_js_open_block(hd_js_writer *t, const char *text);
void hd_js_close_block(hd_js_writer *t, const char *text);
void hd_js_put_key(hd_js_writer *t, hd_key key);
void hd_js_put_variable(hd_js_writer *t, const hd_variable *variable);

// Each with a comma after it, since `k` comes last.
void hd_js_put_parameters(hd_js_writer *t, hd_variables variables);

void hd_js_begin_declaration(hd_js_writer *t, const hd_variable *variable);

// An index in SITES, the lines of stack traces.
void hd_js_put_site(hd_js_writer *t, const hd_site *site);

void hd_js_put_function_name(hd_js_writer *t, const hd_function *function);
void hd_js_put_atom(hd_js_writer *t, hd_atom atom);

// With a `shape`, each has its label.
void hd_js_put_atoms(hd_js_writer *t, const char *before, hd_atoms atoms, const hd_shape *shape,
                     const char *after);

void hd_js_put_arguments(hd_js_writer *t, hd_atoms atoms);
bool hd_js_is_expression(const hd_term *term);
void hd_js_put_expression(hd_js_writer *t, const hd_term *term);
