#include "lang/core/lower.h"

#include "lang/core/lower_expression.h"

typedef HD_VECTOR(hd_statement *) statements;

hd_lowering *hd_lowering_new(hd_image *image) {
  hd_lowering *lowering = hd_memory_zeroed(1, sizeof *lowering);
  lowering->image = image;
  return lowering;
}

void hd_lowering_free(hd_lowering *lowering) {
  free(lowering->meanings);
  free(lowering);
}

static void make_room(hd_lowering *l, uint32_t count) {
  if (count <= l->meaning_count) return;
  l->meanings = hd_memory_resize(l->meanings, count * sizeof(hd_meaning));
  memset(l->meanings + l->meaning_count, 0, (count - l->meaning_count) * sizeof(hd_meaning));
  l->meaning_count = count;
}

// The program's own functions are all lowered, and the library's only when something names them.
static void declare_function(hd_lowering *l, hd_block *start, const hd_binding *binding,
                             const hd_expression *lambda, bool is_library) {
  hd_meaning *meaning = hd_meaning_of(l, binding);
  *meaning = (hd_meaning){.lambda = lambda};
  if (is_library) return;
  hd_atom function = hd_lowering_find(l, binding);
  if (l->builder.program->is_open) meaning->global = hd_lower_global(l, start, binding, function);
}

// Gives false if the declaration has something to compute instead.
static bool declare_functions(hd_lowering *l, hd_block *start, const hd_declaration *declaration) {
  switch (declaration->kind) {
  case HD_DECLARATION_FUNCTIONS:
    HD_EACH (definition, declaration->functions.definitions) {
      declare_function(l, start, definition->binding, definition->lambda, declaration->is_library);
    }
    return true;
  case HD_DECLARATION_VAR: {
    const hd_binding *name = hd_pattern_name(declaration->var.pattern);
    const hd_expression *value = hd_expression_bare(declaration->var.value);
    if (!name || value->kind != HD_EXPRESSION_LAMBDA) return false;
    declare_function(l, start, name, value, declaration->is_library);
    return true;
  }
  case HD_DECLARATION_TYPES: return true;
  case HD_DECLARATION_EXPRESSION: break;
  }
  return false;
}

static void defer(hd_lowering *l, const hd_binding *binding, void *statement) {
  *hd_meaning_of(l, binding) = (hd_meaning){.statement = statement};
}

static statements lower_declarations(hd_lowering *l, hd_block *start, hd_declarations all) {
  statements found = {0};
  HD_EACH (each, all) {
    const hd_declaration *declaration = *each;
    if (declare_functions(l, start, declaration)) continue;
    hd_statement *statement = HD_NEW(&l->scratch, hd_statement);
    statement->declaration = declaration;
    HD_PUSH(&l->scratch, &found, statement);
    // A later unit could not go back and compute a value that this one had left out.
    if (declaration->is_library && declaration->kind == HD_DECLARATION_VAR &&
        !l->builder.program->is_open)
      hd_pattern_each_name(l, declaration->var.pattern, defer, statement);
    else
      hd_lower_statement(l, statement);
  }
  return found;
}

hd_program *hd_lower(hd_lowering *lowering, const hd_unit *unit, bool is_open) {
  hd_program *program = hd_program_new(lowering->image);
  program->is_open = is_open;
  make_room(lowering, unit->binding_count);
  *lowering =
      (hd_lowering){lowering->image, lowering->meanings, lowering->meaning_count, {program}};
  hd_builder b = *hd_lowering_at(lowering, (hd_span){unit->source});
  program->main = hd_build_top_function(&b, HD_NO_VARIABLES);

  hd_block block = {0};
  statements all = lower_declarations(lowering, &block, unit->declarations);
  hd_term *result = unit->result ? hd_lower_expression(lowering, unit->result)
                                 : hd_build_return(&b, hd_atom_constant(HD_UNIT));
  for (uint32_t i = 0; i < lowering->pending.count; i++) {
    hd_pending_function pending = lowering->pending.items[i];
    hd_lower_function(lowering, pending.function, pending.lambda);
  }
  HD_EACH (statement, all) {
    if ((*statement)->term) hd_block_bind(&b, &block, (*statement)->term);
  }
  program->main->body = hd_block_end(&block, result);
  hd_arena_free(&lowering->scratch);
  return program;
}
