#include "lang/types/effects.h"

#include "lang/types/explain.h"
#include "lang/types/print.h"
#include "lang/types/wording.h"

#include <string.h>

// Effects that some piece of text adds to the ambient row.
typedef struct demand {
  hd_origin origin;
  const hd_expression *call; // or NULL
  hd_type *row;
} demand;

static const hd_origin *keep_origin(hd_checker *checker, const hd_origin *origin) {
  return origin ? hd_arena_copy(&checker->store.arena, origin, sizeof *origin) : NULL;
}

static bool is_operation(const hd_checker *checker, hd_symbol label) {
  return label != checker->wild && label != checker->hear;
}

static bool handles(const hd_handle *handler, hd_symbol label) {
  HD_EACH (clause, handler->operations) {
    if (clause->label.name == label) return true;
  }
  return false;
}

// The function, or the program, whose row decides about labels that no handler on the way takes.
static hd_ambient *owner_of(hd_ambient *ambient) {
  while (ambient->handler) ambient = ambient->outer;
  return ambient;
}

// Causes

static const hd_origin *find_cause(const hd_causes *causes, hd_symbol label) {
  if (!causes) return NULL;
  HD_EACH (cause, *causes) {
    if (cause->label == label) return cause->origin;
  }
  return NULL;
}

static void record_cause(hd_checker *checker, hd_symbol label, const hd_origin *origin) {
  hd_ambient *ambient = checker->ambient;
  for (; ambient->handler; ambient = ambient->outer)
    if (handles(ambient->handler, label)) return;
  if (ambient->causes && !find_cause(ambient->causes, label))
    HD_PUSH(&checker->store.arena, ambient->causes, (hd_cause){label, origin});
}

// Messages

static const char *phrase_owner(hd_checker *checker, const hd_reason *reason) {
  switch (reason->kind) {
  case HD_REASON_SIGNATURE:
    return hd_phrase(checker, "the signature of `%s`", hd_symbol_text(reason->name));
  case HD_REASON_ANNOTATION: return "the annotation";
  case HD_REASON_ARGUMENT: return hd_phrase_callee(checker, reason->call);
  case HD_REASON_PROGRAM: return "the program";
  default: return "the type of the enclosing function";
  }
}

static bool is_written(const hd_reason *reason) {
  return reason->kind == HD_REASON_SIGNATURE || reason->kind == HD_REASON_ANNOTATION;
}

static void note_owner(hd_checker *checker, const hd_reason *reason) {
  if (is_written(reason))
    hd_report_note(checker->diagnostics, *reason->span, "the %s is here",
                   reason->kind == HD_REASON_SIGNATURE ? "signature" : "annotation");
}

static const char *phrase_doer(hd_checker *checker, const demand *d) {
  if (d->origin.kind == HD_ORIGIN_HANDLER) return "handling";
  return d->call ? hd_phrase_callee(checker, d->call) : "this";
}

static void report_wild(hd_checker *checker, const demand *d, const hd_reason *owner) {
  hd_diagnostics *all = checker->diagnostics;
  hd_report_error(all, *d->origin.span, "%s is wild, but %s does not allow that",
                  phrase_doer(checker, d), phrase_owner(checker, owner));
  note_owner(checker, owner);
  hd_report_hint(all, "%swild code may recurse, fail, handle or do I/O",
                 is_written(owner) ? "write the arrow as `~>`: " : "");
}

static void report_mailbox(hd_checker *checker, const demand *d, const hd_reason *owner) {
  hd_diagnostics *all = checker->diagnostics;
  bool is_main = owner->kind == HD_REASON_PROGRAM;
  hd_report_error(all, *d->origin.span, "%s needs a mailbox, but %s", phrase_doer(checker, d),
                  is_main ? "the main process has none"
                          : hd_phrase(checker, "%s gives it none", phrase_owner(checker, owner)));
  hd_explain_origin(checker, checker->hear,
                    hd_row_find(&checker->store, d->row, checker->hear)->origin->next);
  note_owner(checker, owner);
  if (is_written(owner))
    hd_report_hint(all, "give the type of its messages in the arrow, as in `{:Int |_}~>`");
  else
    hd_report_hint(all, "run it in a process that has one: `spawnWait { ... }`");
}

// A handler on the way may have a clause for what was meant.
static bool suggest_operation(hd_checker *checker, const demand *d, hd_symbol label) {
  hd_nearest nearest = {.wanted = label};
  hd_type *rows[] = {checker->ambient->row, d->row};
  for (size_t i = 0; i < HD_COUNT(rows); i++) {
    hd_row view;
    hd_row_read(&checker->store, rows[i], &view);
    hd_row_sort_by_label(&view);
    for (uint32_t j = 0; j < view.count; j++) {
      hd_row_field field = view.fields[j];
      if (field.label != label && is_operation(checker, field.label) &&
          (!i || field.presence->kind != HD_TYPE_PRESENT))
        hd_nearest_offer(&nearest, field.label);
    }
    hd_row_release(&view);
  }
  if (nearest.best)
    hd_report_hint(checker->diagnostics, "`%s` is %s; is one of the two misspelt?",
                   hd_symbol_text(nearest.best),
                   is_written(owner_of(checker->ambient)->reason) ? "allowed" : "handled");
  return nearest.best;
}

// The operations of the demand that the ambient row has no room for.
static hd_symbols refused_operations(hd_checker *checker, const demand *d) {
  hd_symbols refused = {0}, labels = hd_possible_labels(checker, d->row);
  hd_type_store *store = &checker->store;
  bool is_open = hd_row_tail(store, checker->ambient->row)->kind == HD_TYPE_FLEXIBLE;
  HD_EACH (label, labels) {
    hd_type *allowed = hd_row_find(store, checker->ambient->row, *label);
    if (is_operation(checker, *label) &&
        hd_row_find(store, d->row, *label)->kind == HD_TYPE_PRESENT &&
        (allowed ? allowed->kind == HD_TYPE_ABSENT || allowed->kind == HD_TYPE_RIGID : !is_open))
      HD_PUSH(&store->arena, &refused, *label);
  }
  return refused;
}

// Whether a handler on the way has a return clause that was meant for the operation.
static bool has_clause_without_brackets(const hd_ambient *ambient, hd_symbol label) {
  for (; ambient->handler; ambient = ambient->outer) {
    HD_EACH (clause, ambient->handler->returns) {
      if (clause->pattern->kind == HD_PATTERN_VARIANT && clause->pattern->variant.tag == label)
        return true;
    }
  }
  return false;
}

static void hint_at_handling(hd_checker *checker, const hd_mismatch *m, const hd_reason *owner) {
  hd_diagnostics *all = checker->diagnostics;
  const char *label = hd_symbol_text(m->label);
  const char *type = hd_type_show(&checker->store, m->actual->parts[0]);
  const char *arguments = strncmp(type, "()", 2) != 0 ? "(...)" : "";
  const hd_expression *runner = checker->ambient->runner;
  const hd_origin *source = m->actual->origin;
  while (source->next) source = source->next;
  if (source->kind == HD_ORIGIN_CLAUSE && hd_is_own_span(source->span))
    hd_report_hint(all, "a parameter has one row, inside a handler and outside it; if it performs "
                        "nothing, give it the arrow `{}~>`");
  else if (runner)
    hd_report_hint(all, "this runs before %s is called; to delay it, write `fun() { ... }`",
                   hd_phrase_callee(checker, runner));
  else if (has_clause_without_brackets(checker->ambient, m->label))
    hd_report_hint(all, "a clause for an operation has angle brackets: `case <%s%s => k> -> ...`",
                   label, arguments);
  else if (is_written(owner))
    hd_report_hint(all, "handle it, or list it in the arrow: `{%s:%s |_}~>`", label,
                   strchr(type, '_') ? "(...) => ..." : type);
  else if (owner->kind == HD_REASON_PROGRAM)
    hd_report_hint(all, "handle it: `handle (...) { case <%s%s => k> -> ... }`", label, arguments);
  else
    hd_report_hint(all, "no handler outside the function counts, so handle `%s` inside it", label);
}

static void report_unhandled(hd_checker *checker, const demand *d, const hd_mismatch *m,
                             hd_ambient *owner) {
  hd_diagnostics *all = checker->diagnostics;
  hd_symbols refused = refused_operations(checker, d);
  HD_EACH (label, refused) HD_PUSH(&checker->store.arena, &owner->reported, *label);
  const char *labels = hd_phrase(checker, "the operation%s %s", refused.count > 1 ? "s" : "",
                                 hd_phrase_labels(checker, refused));
  if (owner->reason->kind == HD_REASON_PROGRAM)
    hd_report_error(all, *d->origin.span, "nothing handles %s%s", labels,
                    d->call ? hd_phrase(checker, ", which %s performs", phrase_doer(checker, d))
                            : "");
  else
    hd_report_error(all, *d->origin.span, "%s performs %s, which %s does not allow",
                    phrase_doer(checker, d), labels, phrase_owner(checker, owner->reason));
  hd_explain_origin(checker, m->label, m->actual->origin->next);
  note_owner(checker, owner->reason);
  if (!suggest_operation(checker, d, m->label)) hint_at_handling(checker, m, owner->reason);
}

static void report_unmentioned(hd_checker *checker, const char *doer, const hd_span *span,
                               hd_symbol label, const hd_reason *owner) {
  const char *text = hd_symbol_text(label);
  hd_report_error(checker->diagnostics, *span, "%s `%s`, so %s must mention it", doer, text,
                  phrase_owner(checker, owner));
  note_owner(checker, owner);
  hd_report_hint(checker->diagnostics,
                 "write the arrow as `{%s{_} |e}~>`, which leaves `%s` to the caller; or as `{}~>` "
                 "if no effect passes through",
                 text, text);
}

static void report_forbidden(hd_checker *checker, const demand *d, const hd_mismatch *m,
                             const hd_reason *owner) {
  hd_diagnostics *all = checker->diagnostics;
  const char *label = hd_symbol_text(m->label), *doer = phrase_doer(checker, d);
  bool is_absent = m->actual && m->actual->kind == HD_TYPE_ABSENT;
  if (m->label == checker->wild)
    hd_report_error(all, *d->origin.span,
                    "%s has a tame arrow, but it shares the row of the wild code that calls it",
                    doer);
  else
    hd_report_error(all, *d->origin.span, "the type of %s %s `%s`, but it is called where `%s` %s",
                    doer, is_absent ? "rules out" : "does not list", label, label,
                    m->expected->kind == HD_TYPE_PRESENT ? "is allowed" : "is mentioned");
  note_owner(checker, owner);
  if (m->label == checker->wild)
    hd_report_hint(all, "write both arrows as `~e~>`; a tame function can still be passed");
  else if (!is_absent)
    hd_report_hint(
        all, "a parameter has the row of the place that calls it, so list `%s` in its type too",
        label);
}

static void report_rows(hd_checker *checker, const demand *d, const hd_reason *owner) {
  hd_diagnostics *all = checker->diagnostics;
  hd_report_error(all, *d->origin.span, "%s may have effects that %s does not allow",
                  phrase_doer(checker, d), phrase_owner(checker, owner));
  note_owner(checker, owner);
  if (is_written(owner))
    hd_report_hint(all, "each bare arrow has a row of its own; to pass effects on, give both "
                        "arrows one name, as in `((a) ~e~> b) ~e~> c`");
  else
    hd_report_hint(all, "declare that it performs no operations, with the arrow `{}~>`");
}

static void report_operation_type(hd_checker *checker, const demand *d, const hd_mismatch *m) {
  hd_type *known = hd_row_find(&checker->store, checker->ambient->row, m->outer_label);
  hd_reason reason = {HD_REASON_OPERATION, .name = m->outer_label,
                      .origin = known && known->kind == HD_TYPE_PRESENT ? known->origin : NULL};
  const char *doer = phrase_doer(checker, d);
  const char *subject =
      m->outer_label == checker->hear
          ? hd_phrase(checker, "the mailbox of %s", doer)
          : hd_phrase(checker, "`%s` in %s", hd_symbol_text(m->outer_label), doer);
  hd_explain(checker, m, (hd_blame){d->origin.span, .subject = subject}, &reason);
}

// One signature that lacks a label is one mistake, however often the label arises.
static bool is_news(hd_checker *checker, hd_ambient *owner, hd_symbol label) {
  HD_EACH (reported, owner->reported) {
    if (*reported == label) return owner->reason->kind == HD_REASON_PROGRAM;
  }
  HD_PUSH(&checker->store.arena, &owner->reported, label);
  return true;
}

static void report(hd_checker *checker, const demand *d, const hd_mismatch *m) {
  hd_ambient *owner = owner_of(checker->ambient);
  bool is_of_row = !m->depth && (m->kind == HD_MISMATCH_LABEL || !m->outer_label);
  if (!is_of_row) return report_operation_type(checker, d, m);
  if (!is_news(checker, owner, m->outer_label)) return;
  if (m->kind != HD_MISMATCH_LABEL) return report_rows(checker, d, owner->reason);
  if (m->actual && m->actual->kind == HD_TYPE_PRESENT) {
    if (m->label == checker->wild) return report_wild(checker, d, owner->reason);
    if (m->label == checker->hear) return report_mailbox(checker, d, owner->reason);
    return report_unhandled(checker, d, m, owner);
  }
  if (m->expected) return report_forbidden(checker, d, m, owner->reason);
  HD_ASSERT(m->actual, "neither row has the label in which they differ");
  const char *doer = hd_phrase(checker, "%s %s", phrase_doer(checker, d),
                               m->actual->kind == HD_TYPE_ABSENT ? "rules out" : "handles");
  report_unmentioned(checker, doer, d->origin.span, m->label, owner->reason);
}

// Demands

// The row as a caller sees it: open, and with one more step in the origin of each label.
static hd_type *carry(hd_checker *checker, hd_type *row, hd_origin step, const hd_causes *causes) {
  hd_type_store *store = &checker->store;
  hd_row view;
  hd_row_read(store, row, &view);
  bool is_closed = view.tail->kind == HD_TYPE_CLOSED;
  row = is_closed ? hd_type_fresh(store, HD_SORT_EFFECT) : view.tail;
  for (uint32_t i = view.count; i--;) {
    hd_symbol label = view.fields[i].label;
    hd_type *presence = view.fields[i].presence;
    if (presence->kind == HD_TYPE_ABSENT && is_closed) continue;
    if (presence->kind == HD_TYPE_PRESENT) {
      const hd_origin *cause = find_cause(causes, label);
      step.next = cause ? cause : presence->origin;
      presence = hd_type_present(store, presence->parts[0], keep_origin(checker, &step));
      if (label != checker->wild) record_cause(checker, label, presence->origin);
    }
    row = hd_type_field(store, label, presence, row);
  }
  hd_row_release(&view);
  return row;
}

static void incur(hd_checker *checker, demand d) {
  hd_type_store *store = &checker->store;
  uint32_t before = store->trail.count;
  hd_mismatch mismatch;
  store->place = d.origin.span;
  hd_type *row = checker->ambient->row;
  if (checker->ambient->is_unsafe) {
    if (hd_unify_try(store, row, d.row)) return;
    row = hd_effects_wild(checker, row, NULL);
  }
  if (hd_unify(store, row, d.row, &mismatch)) return;
  report(checker, &d, &mismatch);
  hd_store_undo(store, before);
}

// Gives a flexible tail the present labels of the ambient row, or failing that only `wild`, and
// no others.
static void close_like_ambient(hd_checker *checker, hd_type *tail) {
  hd_type_store *store = &checker->store;
  hd_type *all = store->closed, *least = store->closed;
  hd_row view;
  hd_row_read(store, checker->ambient->row, &view);
  for (uint32_t i = 0; i < view.count; i++) {
    hd_row_field field = view.fields[i];
    if (field.presence->kind != HD_TYPE_PRESENT) continue;
    all = hd_type_field(store, field.label, field.presence, all);
    if (field.label == checker->wild) least = hd_effects_wild(checker, least, NULL);
  }
  hd_row_release(&view);
  if (!hd_unify_try(store, tail, all)) hd_unify_try(store, tail, least);
}

// Two calls are accepted that equating the rows would refuse to no purpose.
static void accommodate(hd_checker *checker, hd_type *row) {
  hd_type_store *store = &checker->store;
  hd_type *tail = hd_row_tail(store, row);
  // The bare arrow of an annotation says nothing of where the function may be called.
  if (tail->kind == HD_TYPE_RIGID && tail->is_floating && !tail->name)
    hd_store_set(store, &tail->link,
                 hd_type_variable(store, HD_TYPE_FLEXIBLE, HD_SORT_EFFECT, tail->level));
  if (tail->kind != HD_TYPE_FLEXIBLE || tail->level >= store->level) return;
  // A function from outside a signature cannot take on its row variable, but it can be closed.
  hd_type *ambient = hd_row_tail(store, checker->ambient->row);
  if (ambient->kind == HD_TYPE_RIGID && !ambient->is_floating && ambient->level > tail->level)
    close_like_ambient(checker, tail);
}

void hd_effects_call(hd_checker *checker, hd_type *row, const hd_expression *call,
                     const hd_causes *causes) {
  const hd_use *callee = hd_called_name(call->call.function);
  hd_origin step = {HD_ORIGIN_CALLED, .span = &call->span};
  if (callee && call->call.form <= HD_CALL_POSTFIX)
    step.name = callee->binding ? callee->binding->qualified : callee->name;
  accommodate(checker, row);
  incur(checker, (demand){step, call, carry(checker, row, step, causes)});
}

hd_type *hd_effects_wild(hd_checker *checker, hd_type *row, const hd_origin *origin) {
  hd_type_store *store = &checker->store;
  return hd_type_field(store, checker->wild,
                       hd_type_present(store, store->unit, keep_origin(checker, origin)), row);
}

static void incur_wild(hd_checker *checker, hd_origin origin) {
  hd_type *rest = hd_type_fresh(&checker->store, HD_SORT_EFFECT);
  incur(checker, (demand){origin, .row = hd_effects_wild(checker, rest, &origin)});
}

hd_type *hd_effects_find(hd_checker *checker, hd_symbol label) {
  hd_type_store *store = &checker->store;
  for (hd_ambient *ambient = checker->ambient; ambient; ambient = ambient->outer) {
    hd_type *presence = hd_row_find(store, ambient->row, label);
    if (!presence) continue;
    if (presence->kind != HD_TYPE_PRESENT) return NULL;
    bool is_polymorphic = hd_type_head(store, presence->parts[0])->kind == HD_TYPE_FORALL;
    return is_polymorphic || ambient == checker->ambient ? presence : NULL;
  }
  return NULL;
}

void hd_effects_schedule(hd_checker *checker, const hd_expression *perform) {
  incur_wild(checker, (hd_origin){HD_ORIGIN_PERFORMED, .span = &perform->span});
}

void hd_effects_perform(hd_checker *checker, const hd_expression *perform, hd_type *operation) {
  hd_type_store *store = &checker->store;
  hd_symbol label = perform->perform.label.name;
  hd_origin origin = {HD_ORIGIN_PERFORMED, .span = &perform->span};
  hd_type *presence = hd_type_present(store, operation, keep_origin(checker, &origin));
  record_cause(checker, label, presence->origin);
  hd_type *allowed = hd_row_mention(store, checker->ambient->row, label);
  store->place = origin.span;
  if (allowed && hd_unify_try(store, allowed, presence)) return;
  hd_type *row = hd_type_field(store, label, presence, hd_type_fresh(store, HD_SORT_EFFECT));
  incur(checker, (demand){origin, .row = row});
}

hd_type *hd_effects_handle(hd_checker *checker, const hd_expression *handle) {
  hd_type_store *store = &checker->store;
  hd_ambient *owner = owner_of(checker->ambient);
  hd_span *keyword = hd_arena_copy(&store->arena, &handle->span, sizeof handle->span);
  if (handle->handle->body->span.end < keyword->end)
    keyword->end = handle->handle->body->span.end + 1;
  incur_wild(checker, (hd_origin){HD_ORIGIN_HANDLER, .span = keyword});
  HD_EACH (clause, handle->handle->operations) {
    hd_symbol label = clause->label.name;
    if (!clause->label.fixed_type && !hd_row_mention(store, checker->ambient->row, label) &&
        is_news(checker, owner, label))
      report_unmentioned(checker, "this handles", &clause->label.span, label, owner->reason);
  }
  hd_type *row = hd_effects_wild(checker, checker->ambient->row, NULL);
  HD_EACH (clause, handle->handle->operations) {
    if (!clause->label.fixed_type)
      row = hd_type_field(store, clause->label.name, hd_type_fresh(store, HD_SORT_PRESENCE), row);
  }
  return hd_row_flatten(store, row);
}
