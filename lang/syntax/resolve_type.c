// Resolves the names in types, and expands the shorthands that depend on what they name.
#include "lang/syntax/resolver.h"

#include <string.h>

// Aliases are followed no further than this, since a circle of them is the checker's to refuse.
enum { LONGEST_ALIAS_CHAIN = 100 };

static void resolve_row(hd_resolver *resolver, hd_row_syntax *row, bool is_of_effects);

static hd_type_syntax *copy_type(hd_resolver *resolver, hd_type_syntax type) {
  return hd_arena_copy(resolver->world->arena, &type, sizeof type);
}

static hd_row_syntax *new_row(hd_resolver *resolver, hd_span span) {
  return hd_arena_copy(resolver->world->arena, &(hd_row_syntax){span}, sizeof(hd_row_syntax));
}

// Names

static bool has_arity(hd_resolver *resolver, const hd_type_syntax *type, uint32_t wanted) {
  uint32_t given = type->name.arguments.count;
  if (given != wanted)
    hd_resolver_fail(resolver, type->span, "`%s` takes %u argument%s, but is given %u",
                     hd_symbol_text(type->name.written), wanted, wanted == 1 ? "" : "s", given);
  return given == wanted;
}

// The types that need no declaration. Gives false if this is none of them.
static bool resolve_built_in(hd_resolver *resolver, hd_type_syntax *type) {
  static const char *const names[] = {[HD_BASE_INT] = "Int",
                                      [HD_BASE_FLOAT] = "Float",
                                      [HD_BASE_BOOL] = "Bool",
                                      [HD_BASE_CHAR] = "Char",
                                      [HD_BASE_STRING] = "String"};
  hd_symbol name = type->name.written;
  if (type->name.modules.count || hd_resolver_peek(resolver, HD_NAMESPACE_TYPE, name)) return false;
  for (hd_base_type base = 0; base < HD_COUNT(names); base++) {
    if (strcmp(hd_symbol_text(name), names[base]) != 0) continue;
    has_arity(resolver, type, 0);
    *type = (hd_type_syntax){HD_TYPE_SYNTAX_BASE, type->span, .base = base};
    return true;
  }
  if (strcmp(hd_symbol_text(name), "List") != 0) return false;
  if (!has_arity(resolver, type, 1)) return true;
  *type =
      (hd_type_syntax){HD_TYPE_SYNTAX_LIST, type->span, .element = type->name.arguments.items[0]};
  hd_resolve_type(resolver, type->element);
  return true;
}

// Where a row is wanted, `{:T}` is `{hear:T}` and `{l}` is `{l:()}`.
static void take_as_row(hd_resolver *resolver, hd_type_syntax *argument) {
  hd_field_syntax field = {hd_symbol_of("hear"), argument->span, *argument->presence};
  if (field.presence.kind != HD_WRITTEN_PRESENT) {
    field.label = field.presence.variable.name;
    if (field.label != hd_symbol_of("wild")) return;
    hd_type_syntax unit = {HD_TYPE_SYNTAX_RECORD, field.span, .row = new_row(resolver, field.span)};
    field.presence = (hd_presence_syntax){HD_WRITTEN_PRESENT, copy_type(resolver, unit)};
  }
  argument->kind = HD_TYPE_SYNTAX_ROW;
  argument->row = new_row(resolver, argument->span);
  HD_PUSH(resolver->world->arena, &argument->row->fields, field);
}

static void resolve_name(hd_resolver *resolver, hd_type_syntax *type);

static void resolve_argument(hd_resolver *resolver, hd_type_syntax *argument, hd_sort sort) {
  bool wants_row = sort == HD_SORT_ROW || sort == HD_SORT_EFFECT;
  if (wants_row && argument->kind == HD_TYPE_SYNTAX_PRESENCE) take_as_row(resolver, argument);
  if (argument->kind == HD_TYPE_SYNTAX_ROW) {
    resolve_row(resolver, argument->row, sort == HD_SORT_EFFECT);
  } else if (argument->kind == HD_TYPE_SYNTAX_PRESENCE) {
    if (argument->presence->type) hd_resolve_type(resolver, argument->presence->type);
  } else if (argument->kind != HD_TYPE_SYNTAX_NAME) {
    hd_resolve_type(resolver, argument);
  } else if (!resolve_built_in(resolver, argument)) {
    resolve_name(resolver, argument);
    if (!argument->name.declaration || !argument->name.declaration->row) return;
    hd_row_syntax *row = new_row(resolver, argument->span);
    row->tail = HD_TAIL_ALIAS;
    row->alias = copy_type(resolver, *argument);
    *argument = (hd_type_syntax){HD_TYPE_SYNTAX_ROW, argument->span, .row = row};
  }
}

static void resolve_name(hd_resolver *resolver, hd_type_syntax *type) {
  hd_qualifier name = {type->name.written, type->span};
  if (!type->name.modules.count) name.span.end = name.span.start + hd_symbol_length(name.name);
  const hd_meaning *meaning =
      hd_resolver_find(resolver, HD_NAMESPACE_TYPE, type->name.modules, name);
  if (!meaning) return;
  hd_typename *declared = type->name.declaration = meaning->type;
  if (!has_arity(resolver, type, declared->parameters.count)) {
    hd_report_note(resolver->world->diagnostics, declared->span, "it is declared here");
    return;
  }
  for (uint32_t i = 0; i < declared->parameters.count; i++)
    resolve_argument(resolver, type->name.arguments.items[i], declared->parameters.items[i].sort);
}

// Rows

static bool is_operation(const hd_type_syntax *type) {
  for (int aliases = 0; type && aliases < LONGEST_ALIAS_CHAIN;) {
    if (type->kind == HD_TYPE_SYNTAX_FORALL || type->kind == HD_TYPE_SYNTAX_MU) {
      type = type->binder.body;
    } else if (type->kind == HD_TYPE_SYNTAX_NAME) {
      type = type->name.declaration ? type->name.declaration->body : NULL;
      aliases++;
    } else {
      return type->kind == HD_TYPE_SYNTAX_OPERATION;
    }
  }
  return false;
}

// `Op:T` is `Op:() => T`, and `Op:forall a. T` is `Op:forall a. () => T`.
static void expand_operation(hd_resolver *resolver, hd_field_syntax *field) {
  const char *label = hd_symbol_text(field->label);
  hd_type_syntax *type = field->presence.type;
  if (strcmp(label, "wild") == 0 || strcmp(label, "hear") == 0 || is_operation(type)) return;
  while (type->kind == HD_TYPE_SYNTAX_FORALL) type = type->binder.body;
  *type = (hd_type_syntax){HD_TYPE_SYNTAX_OPERATION, type->span,
                           .arrow.result = copy_type(resolver, *type)};
}

static void resolve_alias(hd_resolver *resolver, hd_type_syntax *alias) {
  bool is_type = resolve_built_in(resolver, alias);
  if (!is_type) {
    resolve_name(resolver, alias);
    is_type = alias->name.declaration && !alias->name.declaration->row;
  }
  if (!is_type) return;
  hd_resolver_fail(resolver, alias->span, "this is a type, but a row is wanted here");
  hd_report_hint(resolver->world->diagnostics, "only an `effectname` can stand for a row");
}

static void resolve_row(hd_resolver *resolver, hd_row_syntax *row, bool is_of_effects) {
  HD_EACH (field, row->fields) {
    if (field->presence.kind != HD_WRITTEN_PRESENT) continue;
    hd_resolve_type(resolver, field->presence.type);
    if (is_of_effects) expand_operation(resolver, field);
  }
  if (row->tail == HD_TAIL_MU) resolve_row(resolver, row->body, is_of_effects);
  if (row->tail == HD_TAIL_ALIAS) resolve_alias(resolver, row->alias);
}

// Types

static void resolve_named_type(hd_resolver *resolver, hd_type_syntax *type) {
  if (resolve_built_in(resolver, type)) return;
  resolve_name(resolver, type);
  if (!type->name.declaration || !type->name.declaration->row) return;
  const char *name = hd_symbol_text(type->name.written);
  hd_resolver_fail(resolver, type->span, "`%s` is a row of effects, but a type is wanted here",
                   name);
  hd_report_hint(resolver->world->diagnostics, "it goes in an arrow, as in `() -%s%s-> Int`", name,
                 type->name.arguments.count ? "(...)" : "");
}

void hd_resolve_type(hd_resolver *resolver, hd_type_syntax *type) {
  switch (type->kind) {
  case HD_TYPE_SYNTAX_BASE:
  case HD_TYPE_SYNTAX_VARIABLE: break;
  case HD_TYPE_SYNTAX_NAME: resolve_named_type(resolver, type); break;
  case HD_TYPE_SYNTAX_LIST: hd_resolve_type(resolver, type->element); break;
  case HD_TYPE_SYNTAX_RECORD:
  case HD_TYPE_SYNTAX_VARIANT: resolve_row(resolver, type->row, false); break;
  case HD_TYPE_SYNTAX_FUNCTION:
  case HD_TYPE_SYNTAX_OPERATION:
    HD_EACH (parameter, type->arrow.parameters) hd_resolve_type(resolver, *parameter);
    if (type->arrow.effects) resolve_row(resolver, type->arrow.effects, true);
    hd_resolve_type(resolver, type->arrow.result);
    break;
  case HD_TYPE_SYNTAX_MU:
  case HD_TYPE_SYNTAX_FORALL: hd_resolve_type(resolver, type->binder.body); break;
  case HD_TYPE_SYNTAX_ROW:
  case HD_TYPE_SYNTAX_PRESENCE:
    hd_resolver_fail(resolver, type->span, "a type is wanted here, and not a row or a presence");
    break;
  }
}

void hd_resolve_typename(hd_resolver *resolver, hd_typename *declared) {
  if (declared->body) hd_resolve_type(resolver, declared->body);
  if (declared->row) resolve_row(resolver, declared->row, true);
}
