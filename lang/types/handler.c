#include "lang/types/handler.h"

#include "lang/types/effects.h"
#include "lang/types/explain.h"
#include "lang/types/pattern.h"
#include "lang/types/print.h"
#include "lang/types/wording.h"
#include "lang/types/written.h"

typedef struct handling {
  hd_checker *checker;
  hd_handle *handler;
  hd_types parameters;
  hd_type *body, *body_row, *result;
  hd_reason reason; // for the result
} handling;

// The type that the clause's label has in the body, perhaps under `forall`.
static hd_type *declared_operation(handling *h, const hd_operation_case *clause) {
  hd_checker *checker = h->checker;
  hd_type_store *store = &checker->store;
  const hd_operation_label *label = &clause->label;
  if (label->fixed_type) return hd_read_closed_type(checker, label->fixed_type);
  hd_type *presence = hd_row_find(store, h->body_row, label->name);
  if (presence && presence->kind == HD_TYPE_FLEXIBLE) {
    hd_origin *origin = HD_NEW(&store->arena, hd_origin);
    *origin = (hd_origin){HD_ORIGIN_CLAUSE, .span = &clause->span};
    hd_unify_try(store, presence,
                 hd_type_present(store, hd_type_fresh(store, HD_SORT_TYPE), origin));
  }
  hd_type *type = hd_row_demand(store, h->body_row, label->name);
  if (type) return type;
  const char *name = hd_symbol_text(label->name);
  hd_report_error(checker->diagnostics, label->span,
                  "this handles `%s`, but the type of the handled computation does not have it",
                  name);
  hd_report_hint(checker->diagnostics, "give it a type there, as in `{%s:(Int) => () |e}~>`", name);
  return store->error;
}

static hd_reason reason_for(handling *h, hd_symbol label) {
  hd_type *presence = hd_row_find(&h->checker->store, h->body_row, label);
  bool is_known = presence && presence->kind == HD_TYPE_PRESENT;
  return (hd_reason){HD_REASON_OPERATION, .name = label,
                     .origin = is_known ? presence->origin : NULL};
}

// The type that the clause works with: its annotation, which is what names its type variables.
static hd_type *annotated_operation(handling *h, const hd_operation_case *clause) {
  hd_checker *checker = h->checker;
  hd_type *type = declared_operation(h, clause);
  hd_reason reason = reason_for(h, clause->label.name);
  if (clause->annotation) {
    hd_type *written = hd_read_annotation(checker, clause->annotation);
    hd_blame blame = {&clause->annotation->span, .subject = "this clause"};
    return hd_expect(checker, type, written, blame, &reason) ? written : checker->store.error;
  }
  if (clause->label.fixed_type || hd_type_head(&checker->store, type)->kind != HD_TYPE_FORALL)
    return type;
  hd_report_error(checker->diagnostics, clause->span,
                  "`%s` is polymorphic, so its clause must be annotated",
                  hd_symbol_text(clause->label.name));
  hd_report_hint(checker->diagnostics, "write `case <...> : (%s) -> ...`",
                 hd_type_show(&checker->store, type));
  return checker->store.error;
}

// Opens the operation's type, with rigid variables that belong to the clause.
static hd_type *open_operation(handling *h, const hd_operation_case *clause, hd_type *type) {
  hd_checker *checker = h->checker;
  hd_type_store *store = &checker->store;
  for (type = hd_type_head(store, type); type->kind == HD_TYPE_FORALL;) {
    hd_type *body = hd_type_open(store, type, HD_TYPE_RIGID, store->level);
    HD_EACH (variable, store->opened) {
      if (clause->annotation)
        HD_PUSH(&store->arena, &checker->type_names,
                (hd_type_name){(*variable)->name, false, *variable});
    }
    type = hd_type_head(store, body);
  }
  hd_type *own = hd_type_arrow(store, HD_TYPE_OPERATION, clause->arguments.count);
  hd_reason reason = reason_for(h, clause->label.name);
  hd_blame blame = {&clause->span, .subject = "this clause"};
  if (type != store->error && hd_expect(checker, type, own, blame, &reason)) return own;
  for (uint32_t i = 0; i < own->count; i++) own->parts[i] = store->error;
  return own;
}

static hd_type *deep_row(handling *h) {
  hd_type_store *store = &h->checker->store;
  hd_type *row = h->checker->ambient->row;
  if (!h->checker->frees_resumptions) return row;
  HD_EACH (clause, h->handler->operations) {
    if (!clause->label.fixed_type)
      row = hd_type_field(store, clause->label.name, hd_type_fresh(store, HD_SORT_PRESENCE), row);
  }
  return row;
}

static hd_type *resumption_type(handling *h, hd_type *answer) {
  bool is_shallow = h->handler->is_shallow;
  hd_type *type = hd_type_new(&h->checker->store, HD_TYPE_FUNCTION, h->parameters.count + 3);
  uint32_t part = 0;
  hd_type_set_part(type, part++, answer);
  HD_EACH (parameter, h->parameters) hd_type_set_part(type, part++, *parameter);
  hd_type_set_part(type, part++, is_shallow ? h->body : h->result);
  hd_type_set_part(type, part, is_shallow ? h->body_row : deep_row(h));
  return type;
}

static void mark_resumption(void *handler, hd_binding *binding) {
  hd_meaning_of(binding)->handler = handler;
}

// Gives the operation's type as the clause saw it, or NULL if its patterns were wrong.
static hd_type *check_clause(handling *h, hd_operation_case *clause) {
  hd_checker *checker = h->checker;
  uint32_t errors = checker->diagnostics->error_count;
  hd_type *type = annotated_operation(h, clause);
  uint32_t names = checker->type_names.count;
  checker->store.level++;
  hd_type *operation = open_operation(h, clause, type);
  for (uint32_t i = 0; i < clause->arguments.count; i++)
    hd_check_pattern(checker, clause->arguments.items[i], operation->parts[i]);
  bool is_sound = errors == checker->diagnostics->error_count;
  if (clause->resumption) {
    hd_check_pattern(checker, clause->resumption, resumption_type(h, hd_type_result(operation)));
    hd_visit_bindings(clause->resumption, mark_resumption, h->handler);
  }
  checker->check(checker, clause->body, h->result, &h->reason);
  checker->store.level--;
  checker->type_names.count = names;
  return is_sound ? operation : NULL;
}

// The clauses for one label are alternatives. This closes those from `first` on, and then forgets
// their types.
static void close_arguments(handling *h, hd_type **operations, uint32_t first) {
  const hd_operation_case *clauses = h->handler->operations.items;
  hd_type *operation = operations[first];
  HD_VECTOR(const hd_operation_case *) group = {0};
  hd_arena *arena = &h->checker->store.arena;
  bool is_sound = true;
  for (uint32_t i = 0; i < h->handler->operations.count; i++) {
    if (clauses[i].label.name != clauses[first].label.name) continue;
    is_sound &= operations[i] && clauses[i].arguments.count == clauses[first].arguments.count;
    operations[i] = NULL;
    HD_PUSH(arena, &group, &clauses[i]);
  }
  for (uint32_t i = 0; is_sound && i < clauses[first].arguments.count; i++) {
    hd_patterns column = {0};
    HD_EACH (clause, group) HD_PUSH(arena, &column, (*clause)->arguments.items[i]);
    hd_close_patterns(h->checker, column, operation->parts[i], &clauses[first].span);
  }
}

static void check_clauses(handling *h) {
  uint32_t count = h->handler->operations.count;
  hd_type **operations = HD_NEW_ARRAY(&h->checker->store.arena, hd_type *, count);
  for (uint32_t i = 0; i < count; i++)
    operations[i] = check_clause(h, &h->handler->operations.items[i]);
  for (uint32_t i = 0; i < count; i++)
    if (operations[i]) close_arguments(h, operations, i);
}

static void check_body(handling *h, const hd_reason *reason) {
  hd_checker *checker = h->checker;
  hd_handle *handler = h->handler;
  hd_ambient inside = {.row = h->body_row, .handler = handler, .outer = checker->ambient};
  checker->ambient = &inside;
  if (handler->returns.count) {
    h->body = hd_infer(checker, handler->body);
  } else {
    h->body = h->result;
    h->reason = hd_reason_after(h->result, reason, HD_REASON_HANDLED, handler->body);
    checker->check(checker, handler->body, h->result, reason);
  }
  checker->ambient = inside.outer;
}

static void check_returns(handling *h, const hd_reason *reason) {
  hd_cases returns = h->handler->returns;
  hd_check_cases(h->checker, &returns, h->body, &returns.items[0].pattern->span);
  h->reason = hd_reason_after(h->result, reason, HD_REASON_CLAUSE, returns.items[0].body);
  HD_EACH (each, returns) {
    h->checker->check(h->checker, each->body, h->result,
                      each == returns.items ? reason : &h->reason);
  }
}

void hd_check_handle(hd_checker *checker, hd_expression *handle, hd_type *expected,
                     const hd_reason *reason) {
  handling h = {.checker = checker, .handler = handle->handle, .result = expected};
  HD_EACH (parameter, h.handler->parameters) {
    hd_type *type = hd_infer(checker, parameter->initial);
    hd_check_lone_pattern(checker, parameter->pattern, type);
    HD_PUSH(&checker->store.arena, &h.parameters, type);
  }
  h.body_row = hd_effects_handle(checker, handle);
  check_body(&h, reason);
  if (h.handler->returns.count) check_returns(&h, reason);
  check_clauses(&h);
}
