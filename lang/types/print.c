// A type is walked twice by the same code. The first walk counts variables and finds cycles, and
// its text is thrown away; the second knows which variables need names and where `mu` goes.
#include "lang/types/print.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { MESSAGE_BYTES = 72, MESSAGE_FIELDS = 6 };

// What is known of one node, found by the node's `index`.
typedef struct note {
  hd_type *type;
  const char *name;
  hd_type *body;      // of a `forall`
  hd_types variables; // likewise
  uint32_t uses;
  bool is_bound, is_entered, is_cyclic;
} note;

typedef struct printer {
  hd_type_store *store;
  hd_arena arena;
  HD_VECTOR(note *) notes;
  hd_buffer out;
  size_t limit; // of the text
  uint32_t names_made;
  bool is_signature, is_counting;
  hd_symbol wild;
} printer;

static void print_type(printer *p, hd_type *type);

static void put(printer *p, const char *text) { hd_buffer_print(&p->out, text); }

static note *note_of(printer *p, hd_type *type) {
  if (type->index < p->notes.count && p->notes.items[type->index]->type == type)
    return p->notes.items[type->index];
  note *added = HD_NEW(&p->arena, note);
  added->type = type;
  type->index = p->notes.count;
  HD_PUSH(&p->arena, &p->notes, added);
  return added;
}

// Names

static const char *written_name(const hd_type *type) {
  return type->kind == HD_TYPE_RIGID && type->name ? hd_symbol_text(type->name) : NULL;
}

static bool is_taken(const printer *p, const char *name, bool counts_written) {
  HD_EACH (each, p->notes) {
    const char *other = (*each)->name;
    if (!other && counts_written) other = written_name((*each)->type);
    if (other && !strcmp(other, name)) return true;
  }
  return false;
}

static const char *letters_for(const hd_type *type) {
  if (!hd_type_is_variable(type)) return "tuv";
  switch (type->sort) {
  case HD_SORT_ROW: return "rs";
  case HD_SORT_EFFECT: return "efg";
  case HD_SORT_PRESENCE: return "pq";
  default: return "abcd";
  }
}

static const char *invent_name(printer *p, const hd_type *type) {
  char name[16];
  const char *letters = letters_for(type);
  for (const char *letter = letters; *letter; letter++) {
    (void)snprintf(name, sizeof name, "%c", *letter);
    if (!is_taken(p, name, true)) return hd_arena_string(&p->arena, name, 1);
  }
  do (void)snprintf(name, sizeof name, "%c%u", *letters, ++p->names_made);
  while (is_taken(p, name, true));
  return hd_arena_string(&p->arena, name, strlen(name));
}

static const char *name_of(printer *p, note *about) {
  if (p->is_counting) return "a";
  if (about->name) return about->name;
  const char *written = written_name(about->type);
  about->name = written && !is_taken(p, written, false) ? written : invent_name(p, about->type);
  return about->name;
}

static bool is_anonymous(printer *p, hd_type *variable) {
  note *about = note_of(p, variable);
  return !p->is_counting && about->uses == 1 && !about->is_bound && !written_name(variable);
}

static bool is_undecided(const printer *p, const hd_type *variable) {
  return p->is_signature && variable->kind == HD_TYPE_FLEXIBLE;
}

static void print_variable(printer *p, hd_type *variable) {
  note *about = note_of(p, variable);
  about->uses += p->is_counting;
  if (is_undecided(p, variable)) put(p, "%");
  if (!is_anonymous(p, variable))
    put(p, name_of(p, about));
  else if (!is_undecided(p, variable))
    put(p, "_");
}

// Rows

static bool is_plain_label(const char *text) {
  if (isdigit((unsigned char)*text))
    return !text[strspn(text, "0123456789")] && (*text != '0' || !text[1]) && strlen(text) < 10;
  if (!isalpha((unsigned char)*text)) return false;
  while (isalnum((unsigned char)*text) || *text == '_' || *text == '\'') text++;
  return !*text;
}

static void print_label(printer *p, hd_symbol label) {
  const char *text = hd_symbol_text(label);
  size_t length = hd_symbol_length(label);
  if (strlen(text) == length && is_plain_label(text)) return put(p, text);
  put(p, "\"");
  for (size_t i = 0; i < length; i++) {
    unsigned char byte = (unsigned char)text[i];
    if (byte < ' ' || byte == 0x7f)
      hd_buffer_format(&p->out, "\\x%02x", byte);
    else
      hd_buffer_format(&p->out, "%s%c", byte == '"' || byte == '\\' ? "\\" : "", byte);
  }
  put(p, "\"");
}

// A signature cannot use an alias that it cannot name.
static hd_type *resolve_printable(printer *p, hd_type *type) {
  type = hd_type_resolve(type);
  while (p->is_signature && type->kind == HD_TYPE_ALIAS && type->definition->is_nameless)
    type = hd_type_resolve(hd_alias_expand(p->store, type));
  return type;
}

static void drop_field(hd_row *view, uint32_t index) {
  view->count--;
  memmove(view->fields + index, view->fields + index + 1,
          (view->count - index) * sizeof *view->fields);
}

static void read_printable(printer *p, hd_type *row, hd_row *view) {
  hd_row_read_folded(p->store, row, view);
  if (resolve_printable(p, view->tail) != view->tail) {
    hd_row_release(view);
    hd_row_read(p->store, row, view);
  }
  if (view->tail->kind != HD_TYPE_CLOSED) return;
  for (uint32_t i = view->count; i--;)
    if (view->fields[i].presence->kind == HD_TYPE_ABSENT) drop_field(view, i);
}

static bool is_unit(hd_type *type) {
  type = hd_type_resolve(type);
  if (type->kind != HD_TYPE_RECORD) return false;
  hd_type *row = hd_type_resolve(type->parts[0]);
  while (row->kind == HD_TYPE_FIELD && hd_type_resolve(row->parts[0])->kind == HD_TYPE_ABSENT)
    row = hd_type_resolve(row->parts[1]);
  return row->kind == HD_TYPE_CLOSED;
}

static void print_field(printer *p, hd_row_field field, bool is_tag) {
  print_label(p, field.label);
  if (field.presence->kind == HD_TYPE_ABSENT) return put(p, "-");
  if (field.presence->kind != HD_TYPE_PRESENT) {
    put(p, "{");
    print_type(p, field.presence);
    put(p, "}");
  } else if (!is_tag || !is_unit(field.presence->parts[0])) {
    put(p, ":");
    print_type(p, field.presence->parts[0]);
  }
}

static bool is_cut_short(printer *p, uint32_t items_printed) {
  bool is_long = !p->is_signature && items_printed >= MESSAGE_FIELDS;
  if (!is_long && p->out.length <= p->limit) return false;
  put(p, "...");
  return true;
}

static void print_fields(printer *p, hd_row *view, bool are_tags) {
  hd_row_sort_by_label(view);
  for (uint32_t i = 0; i < view->count; i++) {
    if (i) put(p, are_tags ? " | " : ", ");
    if (is_cut_short(p, i)) break;
    print_field(p, view->fields[i], are_tags);
  }
  if (view->tail->kind == HD_TYPE_CLOSED) return;
  put(p, " |");
  print_type(p, view->tail);
}

static void print_components(printer *p, hd_row *view) {
  hd_row_sort_by_label(view);
  for (uint32_t i = 0; i < view->count; i++) {
    if (i) put(p, ", ");
    if (is_cut_short(p, i)) break;
    print_type(p, view->fields[i].presence->parts[0]);
  }
}

// `kind` is that of the type that has the row, if any does.
static void print_row(printer *p, hd_type *row, hd_type_kind kind) {
  hd_row view;
  read_printable(p, row, &view);
  put(p, kind == HD_TYPE_RECORD ? "(" : kind == HD_TYPE_VARIANT ? "[|" : "{");
  if (kind == HD_TYPE_RECORD && hd_row_is_tuple(&view))
    print_components(p, &view);
  else
    print_fields(p, &view, kind == HD_TYPE_VARIANT);
  put(p, kind == HD_TYPE_RECORD ? ")" : kind == HD_TYPE_VARIANT ? "|]" : "}");
  hd_row_release(&view);
}

static bool take_wild(printer *p, hd_row *view) {
  for (uint32_t i = 0; i < view->count; i++) {
    hd_row_field field = view->fields[i];
    if (field.label != p->wild) continue;
    if (field.presence->kind != HD_TYPE_PRESENT || !is_unit(field.presence->parts[0])) return false;
    drop_field(view, i);
    return true;
  }
  return false;
}

static void print_arrow(printer *p, hd_type *row) {
  hd_row view;
  read_printable(p, row, &view);
  const char *shaft = take_wild(p, &view) ? "~" : "-";
  if (view.count || view.tail->kind == HD_TYPE_CLOSED) {
    put(p, "{");
    print_fields(p, &view, false);
    put(p, "}");
  } else if (view.tail->kind != HD_TYPE_ERROR &&
             (!hd_type_is_variable(view.tail) || !is_anonymous(p, view.tail) ||
              is_undecided(p, view.tail))) {
    put(p, shaft);
    print_type(p, view.tail);
  }
  hd_buffer_format(&p->out, "%s> ", shaft);
  hd_row_release(&view);
}

// Types

static void print_argument(printer *p, hd_type *argument, hd_sort sort) {
  argument = hd_type_resolve(argument);
  if (sort == HD_SORT_ROW || sort == HD_SORT_EFFECT) return print_row(p, argument, HD_TYPE_FIELD);
  bool has_braces = sort == HD_SORT_PRESENCE && hd_type_is_variable(argument);
  if (has_braces) put(p, "{");
  print_type(p, argument);
  if (has_braces) put(p, "}");
}

static void print_application(printer *p, hd_type *type) {
  put(p, hd_symbol_text(type->definition->declaration->qualified));
  for (uint32_t i = 0; i < type->count; i++) {
    put(p, i ? ", " : "(");
    print_argument(p, type->parts[i], type->definition->parameters.items[i]->sort);
  }
  if (type->count) put(p, ")");
}

static void print_function(printer *p, hd_type *type) {
  put(p, "(");
  for (uint32_t i = 0; i < hd_type_arity(type); i++) {
    if (i) put(p, ", ");
    print_type(p, type->parts[i]);
  }
  put(p, ") ");
  if (type->kind == HD_TYPE_OPERATION)
    put(p, "=> ");
  else
    print_arrow(p, hd_type_effects(type));
  print_type(p, hd_type_result(type));
}

static void print_forall(printer *p, hd_type *type) {
  static const char *const kinds[] = {[HD_SORT_UNSTATED] = "",
                                      [HD_SORT_TYPE] = "",
                                      [HD_SORT_ROW] = "::Row",
                                      [HD_SORT_EFFECT] = "::Eff",
                                      [HD_SORT_PRESENCE] = "::Presence"};
  note *about = note_of(p, type);
  if (!about->body) {
    about->body = hd_type_open(p->store, type, HD_TYPE_RIGID, HD_LEVEL_INNERMOST);
    HD_EACH (variable, p->store->opened) HD_PUSH(&p->arena, &about->variables, *variable);
  }
  HD_EACH (variable, about->variables) {
    note *bound = note_of(p, *variable);
    bound->is_bound = true;
    put(p, variable == about->variables.items ? "forall " : ", ");
    put(p, name_of(p, bound));
    put(p, kinds[(*variable)->sort]);
  }
  put(p, ". ");
  print_type(p, about->body);
}

static void print_form(printer *p, hd_type *type) {
  static const char *const bases[] = {"Int", "Float", "Bool", "Char", "String"};
  switch (type->kind) {
  case HD_TYPE_FLEXIBLE:
  case HD_TYPE_RIGID: return print_variable(p, type);
  case HD_TYPE_BASE: return put(p, bases[type->base]);
  case HD_TYPE_NOMINAL:
  case HD_TYPE_ALIAS: return print_application(p, type);
  case HD_TYPE_FUNCTION:
  case HD_TYPE_OPERATION: return print_function(p, type);
  case HD_TYPE_RECORD:
  case HD_TYPE_VARIANT: return print_row(p, type->parts[0], type->kind);
  case HD_TYPE_FORALL: return print_forall(p, type);
  case HD_TYPE_FIELD:
  case HD_TYPE_CLOSED: return print_row(p, type, HD_TYPE_FIELD);
  case HD_TYPE_ABSENT: return put(p, "{-}");
  case HD_TYPE_ERROR: return put(p, "_");
  case HD_TYPE_LIST:
  case HD_TYPE_PRESENT:
    put(p, type->kind == HD_TYPE_LIST ? "[" : "{:");
    print_type(p, type->parts[0]);
    return put(p, type->kind == HD_TYPE_LIST ? "]" : "}");
  }
}

// Every cycle passes through a node that `mu` can bind, so rows and operations need no binder.
static bool can_be_bound(const hd_type *type) {
  if (!type->count && type->kind != HD_TYPE_ALIAS) return false;
  if (type->kind == HD_TYPE_ALIAS) return !type->definition->declaration->row;
  if (type->kind == HD_TYPE_FORALL) type = type->scheme->root;
  return type->kind != HD_TYPE_OPERATION && type->kind != HD_TYPE_PRESENT;
}

static void print_type(printer *p, hd_type *type) {
  type = resolve_printable(p, type);
  if (!can_be_bound(type)) return print_form(p, type);
  note *about = note_of(p, type);
  if (about->is_entered) {
    about->is_cyclic = true;
    return put(p, name_of(p, about));
  }
  if (is_cut_short(p, 0)) return;
  if (about->is_cyclic) hd_buffer_format(&p->out, "mu %s. ", name_of(p, about));
  about->is_entered = true;
  print_form(p, type);
  about->is_entered = false;
}

static void print_all(hd_type_store *store, hd_type **types, const char **texts, size_t count,
                      bool is_signature) {
  printer p = {.store = store,
               .limit = is_signature ? HD_MAX_SIGNATURE_BYTES : MESSAGE_BYTES,
               .is_signature = is_signature,
               .is_counting = true,
               .wild = hd_symbol_of("wild")};
  for (size_t i = 0; i < count; i++) {
    p.out.length = 0;
    print_type(&p, types[i]);
  }
  p.is_counting = false;
  for (size_t i = 0; i < count; i++) {
    p.out.length = 0;
    print_type(&p, types[i]);
    texts[i] = hd_arena_string(&store->arena, p.out.bytes, p.out.length);
  }
  hd_buffer_free(&p.out);
  hd_arena_free(&p.arena);
}

void hd_type_print_signature(hd_type_store *store, hd_type *type, hd_buffer *out) {
  type = hd_type_resolve(type);
  if (type->kind == HD_TYPE_FORALL)
    type = hd_type_open(store, type, HD_TYPE_RIGID, HD_LEVEL_INNERMOST);
  const char *text = NULL;
  print_all(store, &type, &text, 1, true);
  hd_buffer_print(out, text);
}

const char *hd_type_show(hd_type_store *store, hd_type *type) {
  const char *text = NULL;
  print_all(store, &type, &text, 1, false);
  return text;
}

hd_shown_pair hd_type_show_pair(hd_type_store *store, hd_type *expected, hd_type *actual) {
  const char *texts[2];
  print_all(store, (hd_type *[]){expected, actual}, texts, 2, false);
  return (hd_shown_pair){texts[0], texts[1]};
}
