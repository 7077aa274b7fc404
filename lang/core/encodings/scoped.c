// Each installation of a handler gets a stamp, which it gives to the operation `Scope`. While
// resumptions are scoped, the innermost stamp tells all the handlers around a point. A clause notes
// on its resumption the stamp around itself, and each call of a function that is not known looks
// for such a note and compares. Checking at the call, and not in the resumption, is what lets a
// tail call be named as the place of the resume.
//
// The library moves its own resumptions about, as `>>` does. Those calls are not checked.
#include "lang/core/encodings/encodings.h"
#include "lang/core/encodings/stand_in.h"
#include "lang/core/walk.h"
#include "runtime/machine.h"

#include <stdatomic.h>

enum { RESUMPTION, STAMP, PLACE, IS_LIBRARY, NOTE_SIZE };

static hd_symbol tag(void) { return hd_symbol_of("Scoped"); }
static hd_symbol scope(void) { return hd_symbol_of("Scope?"); } // no program can write it

static hd_value new_stamp(hd_machine *machine, const hd_value *arguments) {
  (void)arguments;
  return hd_int(atomic_fetch_add(&machine->image->stamps, 1) + 1);
}

static const hd_primitive stamp_primitive = {
    "stamp", "() -> Int", 0, HD_EFFECTFUL, new_stamp, "A positive number that no handler has yet."};

// Zero under no handler.
static hd_term *current_stamp(hd_builder *b) {
  hd_block block = {0};
  hd_atom is_handled = hd_block_bind(b, &block, hd_build_is_handled(b, scope()));
  hd_term *none = hd_build_return(b, hd_atom_constant(hd_int(0)));
  return hd_block_end(&block,
                      hd_build_if(b, is_handled, hd_build_do(b, scope(), HD_NO_ATOMS), none));
}

static hd_atom describe(hd_builder *b, const char *words, hd_span span) {
  hd_buffer text = {0};
  hd_buffer_print(&text, words);
  hd_span_print(&text, span);
  hd_atom string = hd_build_string(b, hd_buffer_text(&text));
  hd_buffer_free(&text);
  return string;
}

static bool is_in_library(const hd_builder *b) { return b->site->span.source->is_library; }

// Calls

static hd_term *refuse(hd_builder *b, hd_atoms note) {
  const hd_primitive *append = hd_primitive_find(hd_runtime_primitives, "stringAppend");
  hd_block block = {0};
  hd_atom here = describe(b, "\n  resumed at ", b->site->span);
  hd_atom message =
      hd_block_bind(b, &block, hd_build_primitive(b, append, HD_ATOMS(b, note.items[PLACE], here)));
  hd_term *fail =
      hd_build_intrinsic(b, HD_FAILURE, HD_ATOMS(b, hd_build_string(b, "scope"), message));
  return hd_block_end(&block, hd_build_guard(b, note.items[RESUMPTION], fail));
}

static hd_term *compare_stamps(hd_builder *b, hd_atoms note) {
  hd_block block = {0};
  hd_atom stamp = hd_block_bind(b, &block, current_stamp(b));
  hd_term *compare = hd_build_intrinsic(b, HD_WORD_EQUAL, HD_ATOMS(b, stamp, note.items[STAMP]));
  hd_atom is_same = hd_block_bind(b, &block, compare);
  hd_term *allow = hd_build_return(b, note.items[RESUMPTION]);
  return hd_block_end(&block, hd_build_if(b, is_same, allow, refuse(b, note)));
}

static void check_call(hd_builder *b, hd_term **slot) {
  hd_term *call = *slot;
  hd_variables binders = hd_build_fresh(b, NOTE_SIZE);
  hd_atoms note = hd_build_atoms_of(b, binders);
  hd_term *check = compare_stamps(b, note);
  if (is_in_library(b))
    check =
        hd_build_if(b, note.items[IS_LIBRARY], hd_build_return(b, note.items[RESUMPTION]), check);
  hd_block block = hd_block_at(slot);
  check = hd_build_note_case(b, call->apply.function, tag(), binders, check);
  call->apply.function = hd_block_bind(b, &block, check);
  hd_block_end(&block, call);
}

// Handlers

static void note_capture(hd_builder *handler, hd_clause *clause) {
  hd_builder at_clause = hd_builder_at(handler, clause->site);
  hd_builder *b = &at_clause;
  hd_variable *noted = clause->resumption;
  clause->resumption = hd_build_variable(b, hd_symbol_of("r"));
  hd_atom real = hd_atom_variable(clause->resumption);
  hd_atom place = describe(b,
                           "a resumption is called under other handlers than those at its capture\n"
                           "  captured at ",
                           b->site->span);
  hd_block block = {0};
  hd_atom stamp = hd_block_bind(b, &block, current_stamp(b));
  hd_atoms note = HD_ATOMS(b, real, stamp, place, hd_atom_constant(hd_bool(is_in_library(b))));
  hd_variables parameters = hd_build_fresh(b, 1 + clause->parameters.count);
  hd_term *resume = hd_build_apply(b, real, hd_build_atoms_of(b, parameters));
  hd_term *stand_in = hd_build_stand_in(b, &block, parameters, resume, tag(), note);
  clause->body = hd_block_end(&block, hd_build_let(b, noted, stand_in, clause->body));
}

// A shallow handler has to put itself back after it has answered.
static void answer_with(hd_builder *b, hd_term **slot, hd_atom stamp) {
  hd_handler *handler = (*slot)->handle.handler;
  hd_clause clause = {.operation = scope(), .site = b->site};
  clause.resumption = hd_build_variable(b, HD_SYMBOL_NONE);
  clause.parameters = hd_build_fresh(b, handler->initial.count);
  hd_atom resumption = hd_atom_variable(clause.resumption);
  if (handler->is_shallow) {
    hd_atom installer = hd_atom_variable(hd_make_installer(b, slot)->self);
    clause.body = hd_build_reinstall(b, installer, resumption, stamp, HD_NO_ATOMS);
  } else {
    hd_atoms arguments = HD_ATOMS(b, stamp);
    HD_EACH (parameter, clause.parameters) {
      HD_PUSH(hd_builder_arena(b), &arguments, hd_atom_variable(*parameter));
    }
    clause.body = hd_build_apply(b, resumption, arguments);
  }
  HD_PUSH(hd_builder_arena(b), &handler->clauses, clause);
}

static void stamp_handler(hd_builder *b, hd_term **slot) {
  hd_term *handle = *slot;
  HD_EACH (clause, handle->handle.handler->clauses) note_capture(b, clause);
  hd_block block = hd_block_at(slot);
  hd_atom stamp = hd_block_bind(b, &block, hd_build_primitive(b, &stamp_primitive, HD_NO_ATOMS));
  *block.rest = handle;
  answer_with(b, block.rest, stamp);
}

static void instrument(void *program, hd_term **slot) {
  hd_term *term = *slot;
  hd_builder b = {program, term->site};
  if (term->kind == HD_TERM_HANDLE)
    stamp_handler(&b, slot);
  else if (term->kind == HD_TERM_APPLY && term->apply.function.kind != HD_ATOM_FUNCTION &&
           term->apply.arguments.count)
    check_call(&b, slot);
}

void hd_check_scopes(hd_program *program) {
  hd_discard_through(program, tag(), NOTE_SIZE);
  hd_program_rewrite(program, instrument, program);
}
