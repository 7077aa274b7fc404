#include "lang/js/writer.h"

#include "lang/js/literals.h"

// Text

void hd_js_put(hd_js_writer *t, const char *text) { hd_buffer_print(t->out, text); }

void hd_js_line(hd_js_writer *t, const char *text) {
  int indent = 2 * (int)(t->depth < HD_JS_MAX_NESTING ? t->depth : 0);
  hd_buffer_format(t->out, "\n%*s%s", indent, "", text);
}

void hd_js_open_block(hd_js_writer *t, const char *text) {
  hd_js_put(t, text);
  t->depth++;
}

void hd_js_close_block(hd_js_writer *t, const char *text) {
  t->depth--;
  hd_js_line(t, text);
}

void hd_js_put_key(hd_js_writer *t, hd_key key) {
  if (key < 0)
    hd_buffer_format(t->out, "join_j%d", -1 - key);
  else
    hd_js_name(t->out, t->names[key], 'v', key);
}

void hd_js_put_variable(hd_js_writer *t, const hd_variable *variable) {
  t->names[variable->id] = variable->name;
  hd_js_put_key(t, hd_variable_key(variable));
}

void hd_js_put_parameters(hd_js_writer *t, hd_variables variables) {
  HD_EACH (variable, variables) {
    hd_js_put_variable(t, *variable);
    hd_js_put(t, ", ");
  }
}

void hd_js_begin_declaration(hd_js_writer *t, const hd_variable *variable) {
  hd_js_line(t, "const ");
  hd_js_put_variable(t, variable);
  hd_js_put(t, " = ");
}

void hd_js_put_site(hd_js_writer *t, const hd_site *site) {
  hd_buffer text = {0};
  hd_site_print(&text, site);
  hd_js_string(&t->sites, text.bytes, text.length);
  hd_buffer_print(&t->sites, ",\n");
  hd_buffer_free(&text);
  hd_buffer_format(t->out, "%u", t->site_count++);
}

// Values

// The program is not going to run, so a global's own slot can hold its number.
static void put_global(hd_js_writer *t, hd_global *global) {
  if (global->value >= t->globals.count || t->globals.items[global->value] != global) {
    global->value = t->globals.count;
    HD_PUSH(&t->arena, &t->globals, global);
    hd_buffer_print(&t->constants, "let ");
    hd_js_name(&t->constants, global->name, 'g', global->value);
    hd_buffer_print(&t->constants, ";\n");
  }
  hd_js_name(t->out, global->name, 'g', global->value);
}

static void put_constant(hd_js_writer *t, hd_value value) {
  if (!hd_is_object(value) || hd_object_kind(value) == HD_KIND_STRING) {
    hd_js_value(t->out, value);
    return;
  }
  hd_buffer_format(&t->constants, "const data_c%u = ", t->constant_count);
  hd_js_value(&t->constants, value);
  hd_buffer_print(&t->constants, ";\n");
  hd_buffer_format(t->out, "data_c%u", t->constant_count++);
}

void hd_js_put_function_name(hd_js_writer *t, const hd_function *function) {
  if (function->self)
    hd_js_put_variable(t, function->self);
  else
    hd_js_name(t->out, function->site->function, 'f', function->id);
}

void hd_js_put_atom(hd_js_writer *t, hd_atom atom) {
  switch (atom.kind) {
  case HD_ATOM_VARIABLE: hd_js_put_variable(t, atom.variable); break;
  case HD_ATOM_CONSTANT: put_constant(t, atom.constant); break;
  case HD_ATOM_FUNCTION: hd_js_put_function_name(t, atom.function); break;
  case HD_ATOM_GLOBAL: put_global(t, atom.global); break;
  }
}

void hd_js_put_atoms(hd_js_writer *t, const char *before, hd_atoms atoms, const hd_shape *shape,
                     const char *after) {
  hd_js_put(t, before);
  for (uint32_t i = 0; i < atoms.count; i++) {
    if (i) hd_js_put(t, ", ");
    if (shape) hd_js_key(t->out, shape->labels[i]);
    hd_js_put_atom(t, atoms.items[i]);
  }
  hd_js_put(t, after);
}

void hd_js_put_arguments(hd_js_writer *t, hd_atoms atoms) {
  hd_js_put_atoms(t, "(", atoms, NULL, atoms.count ? ", " : "");
}

static void put_primitive(hd_js_writer *t, const hd_term *term) {
  if (term->primitive.primitive->purity == HD_PURE) {
    hd_js_put(t, "Raw");
  } else {
    hd_js_put(t, "at(");
    hd_js_put_site(t, term->site);
    hd_js_put(t, ", k)");
  }
  hd_buffer_format(t->out, ".%s", term->primitive.primitive->name);
  hd_js_put_atoms(t, "(", term->primitive.arguments, NULL, ")");
}

static void put_variant(hd_js_writer *t, hd_symbol tag, hd_atoms components) {
  hd_js_put(t, "new Variant(");
  hd_js_symbol(t->out, tag);
  if (components.count > 1)
    hd_js_put_atoms(t, ", {", components, hd_shape_tuple(components.count), "})");
  else
    hd_js_put_atoms(t, components.count ? ", " : ", UNIT", components, NULL, ")");
}

static void put_reshape(hd_js_writer *t, const hd_term *term) {
  hd_js_put(t, "reshape(");
  hd_js_put_atom(t, term->reshape.record);
  hd_js_put(t, ", [");
  for (uint32_t i = 0; i < term->reshape.erased->count; i++) {
    if (i) hd_js_put(t, ", ");
    hd_js_symbol(t->out, term->reshape.erased->labels[i]);
  }
  hd_js_put_atoms(t, "], {", term->reshape.fields, term->reshape.set, "})");
}

bool hd_js_is_expression(const hd_term *term) {
  hd_term_kind kind = term->kind;
  return kind == HD_TERM_RETURN || kind == HD_TERM_PRIMITIVE || kind == HD_TERM_RECORD ||
         kind == HD_TERM_PROJECT || kind == HD_TERM_RESHAPE || kind == HD_TERM_VARIANT ||
         kind == HD_TERM_IS_HANDLED || kind == HD_TERM_DEFINE;
}

void hd_js_put_expression(hd_js_writer *t, const hd_term *term) {
  switch (term->kind) {
  case HD_TERM_RETURN: hd_js_put_atom(t, term->atom); break;
  case HD_TERM_PRIMITIVE: put_primitive(t, term); break;
  case HD_TERM_RECORD: hd_js_put_atoms(t, "{", term->record.fields, term->record.shape, "}"); break;
  case HD_TERM_RESHAPE: put_reshape(t, term); break;
  case HD_TERM_VARIANT: put_variant(t, term->variant.tag, term->variant.components); break;
  case HD_TERM_PROJECT:
    hd_js_put_atom(t, term->project.record);
    hd_js_member(t->out, term->project.label);
    break;
  case HD_TERM_IS_HANDLED:
    hd_js_put(t, "isHandled(");
    hd_js_symbol(t->out, term->perform.operation);
    hd_js_put(t, ", k)");
    break;
  case HD_TERM_DEFINE:
    hd_js_put(t, "(");
    put_global(t, term->define.global);
    hd_js_put(t, " = ");
    hd_js_put_atom(t, term->define.value);
    hd_js_put(t, ", UNIT)");
    break;
  default: HD_UNREACHABLE("not an expression");
  }
}
