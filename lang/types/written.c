#include "lang/types/written.h"

#include <ctype.h>

// A type that must prove to be more than a name for itself.
typedef struct knot {
  hd_type *type;
  hd_span span;
} knot;

typedef struct reader {
  hd_checker *checker;
  hd_type_store *store;
  enum { READING_ANNOTATION, READING_SIGNATURE, READING_ALIAS } mode;
  uint32_t first_visible;        // of the checker's type names
  hd_type_names binders;         // of `forall`, `mu` and an alias's parameters
  HD_VECTOR(knot) knots, joints; // the latter have rows that an alias puts together
  const hd_typename *alias;
  bool has_rigid, has_flexible;
} reader;

static hd_type *read_type(reader *r, const hd_type_syntax *syntax);
static hd_type *read_row(reader *r, const hd_row_syntax *syntax, hd_sort sort);

static reader new_reader(hd_checker *checker) {
  return (reader){.checker = checker, .store = &checker->store};
}

// Variables

static bool is_row(hd_sort sort) { return sort == HD_SORT_ROW || sort == HD_SORT_EFFECT; }

static bool sorts_agree(hd_sort left, hd_sort right) {
  return !left || !right || left == right || (is_row(left) && is_row(right));
}

static const char *sort_noun(hd_sort sort) {
  return is_row(sort) ? "a row" : sort == HD_SORT_PRESENCE ? "a presence" : "a type";
}

static hd_type *find_name(const hd_type_names *names, uint32_t first,
                          const hd_variable_syntax *syntax) {
  for (uint32_t i = names->count; syntax->name && i-- > first;)
    if (names->items[i].name == syntax->name && names->items[i].is_flexible == syntax->is_flexible)
      return names->items[i].variable;
  return NULL;
}

static hd_type *declare(reader *r, hd_type_names *names, const hd_variable_syntax *syntax,
                        hd_type_kind kind, uint32_t level) {
  hd_type *variable = hd_type_variable(r->store, kind, syntax->sort, level);
  if (kind == HD_TYPE_RIGID) variable->name = syntax->name;
  if (syntax->name)
    HD_PUSH(&r->store->arena, names, (hd_type_name){syntax->name, syntax->is_flexible, variable});
  return variable;
}

static void report_free_variable(reader *r, const hd_variable_syntax *syntax, hd_sort sort) {
  hd_diagnostics *all = r->checker->diagnostics;
  const char *alias = hd_symbol_text(r->alias->name);
  const char *kind = sort == HD_SORT_EFFECT     ? "::Eff"
                     : sort == HD_SORT_ROW      ? "::Row"
                     : sort == HD_SORT_PRESENCE ? "::Presence"
                                                : "";
  if (syntax->is_implied) {
    hd_report_error(all, syntax->span, "an arrow in the alias `%s` must say what its effects are",
                    alias);
    hd_report_hint(all,
                   "write `{}->` or `{}~>` for no operations, or give `%s` a parameter `e::Eff` "
                   "and write `-e->` or `~e~>`",
                   alias);
  } else if (!syntax->name || syntax->is_flexible) {
    hd_report_error(all, syntax->span, "the alias `%s` can have no variables but its parameters",
                    alias);
  } else {
    const char *name = hd_symbol_text(syntax->name);
    hd_report_error(all, syntax->span, "`%s` is not a parameter of `%s`", name, alias);
    hd_report_hint(all, "declare it after the name, as in `%s(%s%s)`", alias, name, kind);
  }
}

static hd_type *introduce(reader *r, const hd_variable_syntax *syntax) {
  hd_checker *checker = r->checker;
  hd_type_kind kind = syntax->is_flexible ? HD_TYPE_FLEXIBLE : HD_TYPE_RIGID;
  hd_type *variable = declare(r, &checker->type_names, syntax, kind, checker->scope.level);
  variable->is_floating = kind == HD_TYPE_RIGID && r->mode == READING_ANNOTATION;
  *(syntax->is_flexible ? &r->has_flexible : &r->has_rigid) = true;
  return variable;
}

// With no `sort`, any will do. A variable takes the sort of its first use.
static hd_type *read_variable(reader *r, const hd_variable_syntax *syntax, hd_sort sort) {
  hd_type *variable = find_name(&r->binders, 0, syntax);
  if (!variable) variable = find_name(&r->checker->type_names, r->first_visible, syntax);
  if (!variable && r->mode == READING_ALIAS) {
    report_free_variable(r, syntax, sort);
    return r->store->error;
  }
  if (!variable) variable = introduce(r, syntax);
  if (!sort) sort = variable->sort ? variable->sort : syntax->sort ? syntax->sort : HD_SORT_TYPE;
  hd_sort known = sorts_agree(variable->sort, sort) ? syntax->sort : variable->sort;
  if (!sorts_agree(known, sort)) {
    hd_report_error(r->checker->diagnostics, syntax->span, "`%s` is %s, but here it stands for %s",
                    syntax->name ? hd_symbol_text(syntax->name) : "_", sort_noun(known),
                    sort_noun(sort));
    if (!variable->sort) variable->sort = known;
    return r->store->error;
  }
  if (!variable->sort || sort == HD_SORT_EFFECT) variable->sort = sort;
  return variable;
}

static void declare_all(reader *r, hd_type_names *names, const hd_variable_syntaxes *variables,
                        hd_types *declared) {
  uint32_t first = names->count;
  HD_EACH (syntax, *variables) {
    if (find_name(names, first, syntax))
      hd_report_error(r->checker->diagnostics, syntax->span, "`%s` is declared twice",
                      hd_symbol_text(syntax->name));
    hd_type *variable = declare(r, names, syntax, HD_TYPE_RIGID, r->store->level);
    if (declared) HD_PUSH(&r->store->arena, declared, variable);
  }
}

// Binders

static hd_type *read_forall(reader *r, const hd_type_syntax *syntax) {
  uint32_t outer = r->binders.count;
  r->store->level++;
  declare_all(r, &r->binders, &syntax->binder.variables, NULL);
  hd_type *body = read_type(r, syntax->binder.body);
  r->store->level--;
  r->binders.count = outer;
  return hd_type_generalise(r->store, body);
}

static hd_type *begin_mu(reader *r, const hd_variable_syntax *syntax, hd_sort sort) {
  hd_type *self = hd_type_fresh(r->store, sort);
  HD_PUSH(&r->store->arena, &r->binders, (hd_type_name){syntax->name, false, self});
  return self;
}

static void report_knot(reader *r, hd_span span) {
  hd_report_error(r->checker->diagnostics, span, "this type is defined as itself");
  hd_report_hint(r->checker->diagnostics,
                 "a type may mention itself only inside a list, record, variant or function");
}

static hd_type *end_mu(reader *r, hd_type *self, hd_type *body, hd_span span) {
  r->binders.count--;
  if (hd_type_resolve(body) == self) {
    report_knot(r, span);
    body = r->store->error;
  }
  self->link = body;
  HD_PUSH(&r->store->arena, &r->knots, (knot){body, span});
  return body;
}

// Whether looking through aliases, quantifiers and the rests of rows ever ends.
static bool is_contractive(hd_type_store *store, hd_type *type) {
  enum { STEP_LIMIT = 2 * HD_MAX_RECORD_FIELDS };
  for (int steps = 0; steps < STEP_LIMIT; steps++) {
    type = hd_type_resolve(type);
    if (type->kind == HD_TYPE_ALIAS)
      type = hd_alias_expand(store, type);
    else if (type->kind == HD_TYPE_FORALL)
      type = hd_type_open(store, type, HD_TYPE_RIGID, HD_LEVEL_INNERMOST);
    else if (type->kind == HD_TYPE_FIELD)
      type = type->parts[1];
    else
      return true;
  }
  return false;
}

// An alias can bring a label into a row that has it already. Only `wild` may come twice, since
// `~>` brings it unasked.
static void check_joint(reader *r, knot joint) {
  hd_type *type = hd_type_head(r->store, joint.type);
  if (type->kind == HD_TYPE_RECORD || type->kind == HD_TYPE_VARIANT ||
      type->kind == HD_TYPE_FUNCTION)
    type = type->parts[type->count - 1];
  hd_row view;
  hd_row_read(r->store, type, &view);
  hd_symbol twice = view.hidden;
  hd_row_release(&view);
  if (twice && twice != r->checker->wild)
    hd_report_error(r->checker->diagnostics, joint.span,
                    "the label `%s` occurs twice in this row, once through an alias",
                    hd_symbol_text(twice));
}

// Nothing may look through what has been read until this has passed it.
static bool check_knots(reader *r) {
  HD_EACH (each, r->knots) {
    if (is_contractive(r->store, each->type)) continue;
    report_knot(r, each->span);
    return false;
  }
  HD_EACH (joint, r->joints) check_joint(r, *joint);
  return true;
}

// Rows

static hd_type *read_operation(reader *r, const hd_type_syntax *syntax) {
  const hd_type_syntax *inner = syntax;
  while (inner->kind == HD_TYPE_SYNTAX_FORALL) inner = inner->binder.body;
  hd_type *type = read_type(r, syntax);
  if (inner->kind == HD_TYPE_SYNTAX_OPERATION) return type;
  return hd_type_wrap(r->store, HD_TYPE_OPERATION, type);
}

// The parser makes `Op:T` an operation only where it can tell that the row is one of effects.
static hd_type *read_presence(reader *r, const hd_presence_syntax *syntax, const hd_span *span,
                              bool is_operation) {
  if (syntax->kind == HD_WRITTEN_ABSENT) return r->store->absent;
  if (syntax->kind == HD_WRITTEN_VARIABLE)
    return read_variable(r, &syntax->variable, HD_SORT_PRESENCE);
  if (!is_operation) return hd_type_present(r->store, read_type(r, syntax->type), NULL);
  hd_origin *origin = HD_NEW(&r->store->arena, hd_origin);
  *origin = (hd_origin){.kind = HD_ORIGIN_WRITTEN, .span = span};
  return hd_type_present(r->store, read_operation(r, syntax->type), origin);
}

static hd_type *read_tail(reader *r, const hd_row_syntax *syntax, hd_sort sort) {
  switch (syntax->tail) {
  case HD_TAIL_CLOSED: return r->store->closed;
  case HD_TAIL_VARIABLE: return read_variable(r, &syntax->variable, sort);
  case HD_TAIL_ALIAS: return read_type(r, syntax->alias);
  case HD_TAIL_MU: break;
  }
  hd_type *self = begin_mu(r, &syntax->variable, sort);
  return end_mu(r, self, read_row(r, syntax->body, sort), syntax->span);
}

static hd_type *read_row(reader *r, const hd_row_syntax *syntax, hd_sort sort) {
  hd_type *row = NULL, **rest = &row;
  uint32_t level = HD_LEVEL_GROUND;
  HD_EACH (each, syntax->fields) {
    bool is_operation =
        sort == HD_SORT_EFFECT && isupper((unsigned char)*hd_symbol_text(each->label));
    hd_type *presence = read_presence(r, &each->presence, &each->span, is_operation);
    *rest = hd_type_field(r->store, each->label, presence, r->store->closed);
    if ((*rest)->level > level) level = (*rest)->level;
    rest = &(*rest)->parts[1];
  }
  *rest = read_tail(r, syntax, sort);
  if (hd_type_resolve(*rest)->level > level) level = hd_type_resolve(*rest)->level;
  hd_type *field = row;
  for (uint32_t i = 0; i < syntax->fields.count; i++, field = field->parts[1]) field->level = level;
  if (syntax->fields.count && syntax->tail == HD_TAIL_ALIAS)
    HD_PUSH(&r->store->arena, &r->joints, (knot){row, syntax->span});
  return row;
}

// Types

static hd_sort sort_of_syntax(const hd_type_syntax *syntax) {
  if (syntax->kind == HD_TYPE_SYNTAX_ROW) return HD_SORT_ROW;
  return syntax->kind == HD_TYPE_SYNTAX_PRESENCE ? HD_SORT_PRESENCE : HD_SORT_TYPE;
}

static void report_wrong_sort(reader *r, const hd_type_syntax *syntax, const hd_typename *owner,
                              hd_sort wanted) {
  hd_diagnostics *all = r->checker->diagnostics;
  hd_report_error(all, syntax->span, "this is %s, but `%s` takes %s here",
                  sort_noun(sort_of_syntax(syntax)), hd_symbol_text(owner->name),
                  sort_noun(wanted));
  if (is_row(wanted)) hd_report_hint(all, "a row is written in braces, as in `{}` or `{ |e}`");
  if (wanted == HD_SORT_PRESENCE) hd_report_hint(all, "a presence is `{-}`, `{:Int}` or `{p}`");
}

// `parameter` has no sort yet if its alias is being defined and has not used it so far.
static hd_type *read_argument(reader *r, const hd_type_syntax *syntax, const hd_typename *owner,
                              hd_type *parameter) {
  if (syntax->kind == HD_TYPE_SYNTAX_VARIABLE) {
    hd_type *variable = read_variable(r, &syntax->variable, parameter->sort);
    if (!parameter->sort) parameter->sort = variable->sort ? variable->sort : HD_SORT_TYPE;
    return variable;
  }
  if (!parameter->sort) parameter->sort = sort_of_syntax(syntax);
  if (!sorts_agree(parameter->sort, sort_of_syntax(syntax))) {
    report_wrong_sort(r, syntax, owner, parameter->sort);
    return r->store->error;
  }
  if (syntax->kind == HD_TYPE_SYNTAX_ROW) return read_row(r, syntax->row, parameter->sort);
  if (syntax->kind == HD_TYPE_SYNTAX_PRESENCE)
    return read_presence(r, syntax->presence, &syntax->span, false);
  return read_type(r, syntax);
}

static hd_type *new_application(hd_type_store *store, hd_type_definition *definition) {
  const hd_typename *declaration = definition->declaration;
  hd_type_kind kind = declaration->body || declaration->row ? HD_TYPE_ALIAS : HD_TYPE_NOMINAL;
  hd_type *type = hd_type_new(store, kind, definition->parameters.count);
  type->definition = definition;
  return type;
}

static hd_type *read_application(reader *r, const hd_type_syntax *syntax) {
  const hd_typename *declaration = syntax->name.declaration;
  hd_type_definition *definition = declaration ? declaration->meaning : NULL;
  HD_ASSERT(definition || hd_has_failed(r->checker), "a type is used before it is defined");
  if (!definition || definition->is_broken) return r->store->error;
  if (definition->constant) return definition->constant;
  hd_type *type = new_application(r->store, definition);
  for (uint32_t i = 0; i < type->count; i++)
    hd_type_set_part(type, i,
                     read_argument(r, syntax->name.arguments.items[i], declaration,
                                   definition->parameters.items[i]));
  bool has_fields = false;
  for (uint32_t i = 0; i < type->count; i++) has_fields |= type->parts[i]->kind == HD_TYPE_FIELD;
  if (has_fields) HD_PUSH(&r->store->arena, &r->joints, (knot){type, syntax->span});
  return type;
}

static hd_type *read_arrow(reader *r, const hd_type_syntax *syntax) {
  bool is_function = syntax->kind == HD_TYPE_SYNTAX_FUNCTION;
  uint32_t arity = syntax->arrow.parameters.count;
  hd_type *arrow = hd_type_new(r->store, is_function ? HD_TYPE_FUNCTION : HD_TYPE_OPERATION,
                               arity + 1 + is_function);
  for (uint32_t i = 0; i < arity; i++)
    hd_type_set_part(arrow, i, read_type(r, syntax->arrow.parameters.items[i]));
  if (is_function)
    hd_type_set_part(arrow, arity + 1, read_row(r, syntax->arrow.effects, HD_SORT_EFFECT));
  hd_type_set_part(arrow, arity, read_type(r, syntax->arrow.result));
  return arrow;
}

static hd_type *read_type(reader *r, const hd_type_syntax *syntax) {
  hd_type_store *store = r->store;
  hd_store_refuel(store);
  switch (syntax->kind) {
  case HD_TYPE_SYNTAX_BASE: return store->bases[syntax->base];
  case HD_TYPE_SYNTAX_NAME: return read_application(r, syntax);
  case HD_TYPE_SYNTAX_VARIABLE: return read_variable(r, &syntax->variable, HD_SORT_TYPE);
  case HD_TYPE_SYNTAX_LIST: return hd_type_wrap(store, HD_TYPE_LIST, read_type(r, syntax->element));
  case HD_TYPE_SYNTAX_RECORD:
    if (!syntax->row->fields.count && syntax->row->tail == HD_TAIL_CLOSED) return store->unit;
    return hd_type_wrap(store, HD_TYPE_RECORD, read_row(r, syntax->row, HD_SORT_ROW));
  case HD_TYPE_SYNTAX_VARIANT:
    return hd_type_wrap(store, HD_TYPE_VARIANT, read_row(r, syntax->row, HD_SORT_ROW));
  case HD_TYPE_SYNTAX_FUNCTION:
  case HD_TYPE_SYNTAX_OPERATION: return read_arrow(r, syntax);
  case HD_TYPE_SYNTAX_FORALL: return read_forall(r, syntax);
  case HD_TYPE_SYNTAX_MU: {
    hd_type *self = begin_mu(r, &syntax->binder.variables.items[0], HD_SORT_TYPE);
    return end_mu(r, self, read_type(r, syntax->binder.body), syntax->span);
  }
  case HD_TYPE_SYNTAX_ROW:
  case HD_TYPE_SYNTAX_PRESENCE: break;
  }
  hd_report_error(r->checker->diagnostics, syntax->span, "this is %s, but a type is needed here",
                  sort_noun(sort_of_syntax(syntax)));
  return store->error;
}

hd_type *hd_read_annotation(hd_checker *checker, const hd_type_syntax *syntax) {
  reader r = new_reader(checker);
  hd_type *type = read_type(&r, syntax);
  return check_knots(&r) ? type : r.store->error;
}

static hd_declared read_signature(reader *r, const hd_type_syntax *syntax) {
  r->mode = READING_SIGNATURE;
  for (; syntax->kind == HD_TYPE_SYNTAX_FORALL; syntax = syntax->binder.body) {
    declare_all(r, &r->checker->type_names, &syntax->binder.variables, NULL);
    r->has_rigid = true;
  }
  hd_type *type = read_type(r, syntax);
  if (!check_knots(r)) type = r->store->error;
  hd_type *opened = hd_type_instantiate(r->store, type, HD_TYPE_RIGID);
  return (hd_declared){opened, r->has_rigid || opened != type, r->has_flexible};
}

hd_declared hd_read_signature(hd_checker *checker, const hd_type_syntax *syntax) {
  reader r = new_reader(checker);
  return read_signature(&r, syntax);
}

hd_type *hd_read_closed_type(hd_checker *checker, const hd_type_syntax *syntax) {
  reader r = new_reader(checker);
  r.first_visible = checker->type_names.count;
  hd_type_scope outer = hd_scope_enter(checker, true);
  hd_type *type = read_signature(&r, syntax).type;
  hd_scope_leave(checker, outer, true);
  return hd_type_generalise(r.store, type);
}

// Declarations

// A later type hides an earlier one of its name, except that the program's own hide the library's.
static void claim_name(hd_checker *checker, hd_type_definition *definition) {
  const hd_typename *declaration = definition->declaration;
  bool is_of_library = declaration->span.source->is_library;
  bool is_private = *hd_symbol_text(declaration->name) == '_' &&
                    (is_of_library || declaration->qualified != declaration->name);
  definition->is_nameless = checker->block_depth || is_private;
  if (definition->is_nameless) return;
  while (checker->named_types.count <= declaration->qualified)
    HD_PUSH(&checker->store.arena, &checker->named_types, NULL);
  hd_type_definition **holder = &checker->named_types.items[declaration->qualified];
  if (*holder && is_of_library && !(*holder)->declaration->span.source->is_library) {
    definition->is_nameless = true;
    return;
  }
  if (*holder) (*holder)->is_nameless = true;
  *holder = definition;
}

static void declare_type(reader *r, hd_typename *declaration) {
  hd_type_definition *definition = HD_NEW(&r->store->arena, hd_type_definition);
  definition->declaration = declaration;
  claim_name(r->checker, definition);
  declaration->meaning = definition;
  r->binders.count = 0;
  declare_all(r, &r->binders, &declaration->parameters, &definition->parameters);
  if (!definition->parameters.count) definition->constant = new_application(r->store, definition);
}

static hd_type *read_definition(reader *r, const hd_typename *declaration) {
  hd_type_definition *definition = declaration->meaning;
  r->alias = declaration;
  r->binders.count = 0;
  HD_EACH (parameter, definition->parameters) {
    HD_PUSH(&r->store->arena, &r->binders, (hd_type_name){(*parameter)->name, false, *parameter});
  }
  hd_type *body = declaration->body  ? read_type(r, declaration->body)
                  : declaration->row ? read_row(r, declaration->row, HD_SORT_EFFECT)
                                     : NULL;
  if (body && declaration->is_recursive)
    HD_PUSH(&r->store->arena, &r->knots, (knot){body, declaration->span});
  return body;
}

void hd_define_types(hd_checker *checker, hd_typename **group, uint32_t count) {
  reader r = new_reader(checker);
  r.mode = READING_ALIAS;
  r.first_visible = checker->type_names.count;
  hd_type **bodies = HD_NEW_ARRAY(&r.store->arena, hd_type *, count);
  r.store->level++;
  for (uint32_t i = 0; i < count; i++) declare_type(&r, group[i]);
  for (uint32_t i = 0; i < count; i++) bodies[i] = read_definition(&r, group[i]);
  r.store->level--;
  for (uint32_t i = 0; i < count; i++) {
    hd_type_definition *definition = group[i]->meaning;
    HD_EACH (parameter, definition->parameters) {
      if (!(*parameter)->sort) (*parameter)->sort = HD_SORT_TYPE;
    }
    if (bodies[i]) hd_alias_define(r.store, definition, bodies[i]);
  }
  if (check_knots(&r)) return;
  for (uint32_t i = 0; i < count; i++) ((hd_type_definition *)group[i]->meaning)->is_broken = true;
}
