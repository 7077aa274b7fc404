#include "lang/types/explain.h"

#include "lang/types/advice.h"
#include "lang/types/print.h"
#include "lang/types/wording.h"

#include <ctype.h>
#include <string.h>

typedef struct report {
  hd_checker *checker;
  hd_type_store *store;
  hd_diagnostics *all;
  const hd_mismatch *mismatch;
  hd_blame blame;
  const hd_reason *reason;
  const char *expecter;
} report;

// Origins

static void note_origin(hd_checker *checker, hd_symbol label, const hd_origin *origin) {
  hd_diagnostics *all = checker->diagnostics;
  const char *text = hd_symbol_text(label), *name = hd_symbol_text(origin->name);
  switch (origin->kind) {
  case HD_ORIGIN_WRITTEN: return hd_report_note(all, *origin->span, "`%s` is declared here", text);
  case HD_ORIGIN_PERFORMED:
    return hd_report_note(all, *origin->span, "`%s` is performed here", text);
  case HD_ORIGIN_CLAUSE:
    return hd_report_note(all, *origin->span, "`%s` gets its type from this clause", text);
  case HD_ORIGIN_HANDLER: return hd_report_note(all, *origin->span, "handling makes it wild");
  case HD_ORIGIN_RECURSION:
    return hd_report_note(all, *origin->span, "`%s` is wild because it is recursive", name);
  case HD_ORIGIN_CALLED: break;
  }
  const char *call = origin->name ? hd_phrase(checker, "this call of `%s`", name) : "this call";
  if (origin->next && hd_is_own_span(origin->next->span))
    hd_report_note(all, *origin->span, "`%s` comes through %s", text, call);
  else
    hd_report_note(all, *origin->span, "`%s` comes from %s", text, call);
}

void hd_explain_origin(hd_checker *checker, hd_symbol label, const hd_origin *origin) {
  enum { SHOWN_AT_EACH_END = 3 };
  uint32_t count = 0;
  for (const hd_origin *each = origin; each && hd_is_own_span(each->span); each = each->next)
    count++;
  uint32_t hidden = count > 2 * SHOWN_AT_EACH_END + 1 ? count - 2 * SHOWN_AT_EACH_END : 0;
  for (uint32_t i = 0; i < count; i++, origin = origin->next) {
    if (i < SHOWN_AT_EACH_END || i >= SHOWN_AT_EACH_END + hidden)
      note_origin(checker, label, origin);
    else if (i == SHOWN_AT_EACH_END)
      hd_report_note(checker->diagnostics, (hd_span){0}, "and through %u more calls", hidden);
  }
}

static bool overlaps(const hd_span *left, const hd_span *right) {
  return left->source == right->source && left->start < right->end && right->start < left->end;
}

// Where a type that began as a variable was decided, if that is elsewhere in the program.
static const hd_span *decided_elsewhere(hd_type *type, const hd_span *here) {
  const hd_span *place = NULL;
  for (; type->kind == HD_TYPE_FLEXIBLE && type->link; type = type->link) place = type->decided_at;
  return place && hd_is_own_span(place) && !overlaps(place, here) ? place : NULL;
}

void hd_explain_inference(hd_checker *checker, const hd_expression *expression) {
  if (!expression || expression->kind != HD_EXPRESSION_NAME) return;
  const hd_binding *binding = expression->use.binding;
  if (!binding || !binding->type) return;
  const hd_span *place = decided_elsewhere(hd_meaning_of(binding)->type, &expression->span);
  if (place && place->source == binding->span.source && place->start >= binding->span.end)
    hd_report_note(checker->diagnostics, *place, "the type of `%s` was inferred from this",
                   hd_symbol_text(binding->name));
}

// The way to the difference

static bool is_numeral(hd_symbol label) { return isdigit((unsigned char)*hd_symbol_text(label)); }

static bool is_one_alias(const hd_step *step) {
  return step->expected->kind == HD_TYPE_ALIAS && step->actual->kind == HD_TYPE_ALIAS &&
         step->expected->definition == step->actual->definition;
}

// The type whose part the step's number counts.
static hd_type *owner_of(const report *r, const hd_step *step) {
  if (is_one_alias(step) && step->expected->definition->declaration->is_recursive)
    return step->expected;
  return hd_type_head(r->store, step->expected);
}

static const char *phrase_step(const report *r, const hd_step *step) {
  hd_checker *checker = r->checker;
  hd_type *owner = owner_of(r, step);
  const char *label = hd_symbol_text(step->label);
  switch (owner->kind) {
  case HD_TYPE_LIST: return "an item of";
  case HD_TYPE_VARIANT: return hd_phrase(checker, "the payload of `%s` in", label);
  case HD_TYPE_RECORD: return hd_phrase(checker, "component %s of", label);
  case HD_TYPE_FUNCTION:
  case HD_TYPE_OPERATION: break;
  default:
    if (step->label == checker->hear) return "the mailbox of";
    return hd_phrase(checker, "argument %u of `%s` in", step->part + 1,
                     hd_symbol_text(owner->definition->declaration->name));
  }
  uint32_t arity = hd_type_arity(owner);
  const char *noun = owner->kind == HD_TYPE_FUNCTION ? "parameter" : "argument";
  if (step->part == arity) return "the result of";
  if (step->part < arity && arity == 1) return hd_phrase(checker, "the %s of", noun);
  if (step->part < arity) return hd_phrase(checker, "%s %u of", noun, step->part + 1);
  if (step->label == checker->hear) return "the mailbox of";
  return hd_phrase(checker, "`%s` in", label);
}

static uint32_t steps_kept(const report *r) {
  return r->mismatch->depth < HD_MAX_STEPS ? r->mismatch->depth : HD_MAX_STEPS;
}

static bool is_named_field(const report *r, uint32_t step) {
  return step < steps_kept(r) && owner_of(r, &r->mismatch->steps[step])->kind == HD_TYPE_RECORD &&
         !is_numeral(r->mismatch->steps[step].label);
}

// Names what lies inside the steps from `first` outwards. Fields of fields read as `a.b`.
static const char *phrase_path(const report *r, uint32_t first) {
  enum { MOST_SHOWN = 3 };
  hd_checker *checker = r->checker;
  const char *subject =
      r->blame.expression ? hd_phrase_subject(checker, r->blame.expression) : r->blame.subject;
  const char *path = "";
  for (uint32_t i = first, shown = 0; i < r->mismatch->depth; shown++) {
    if (i >= steps_kept(r) || shown == MOST_SHOWN)
      return hd_phrase(checker, "%sa part of %s", path, subject);
    const char *fields = "";
    for (; is_named_field(r, i); i++)
      fields = hd_phrase(checker, ".%s%s", hd_symbol_text(r->mismatch->steps[i].label), fields);
    if (*fields && i == r->mismatch->depth && r->blame.expression && *subject == '`')
      return hd_phrase(checker, "%s%.*s%s`", path, (int)strlen(subject) - 1, subject, fields);
    path = *fields ? hd_phrase(checker, "%sthe field `%s` of ", path, fields + 1)
                   : hd_phrase(checker, "%s%s ", path, phrase_step(r, &r->mismatch->steps[i++]));
  }
  return hd_phrase(checker, "%s%s", path, subject);
}

static const char *phrase_where(const report *r, uint32_t first) {
  return first < r->mismatch->depth ? " there" : r->reason->is_within ? " here" : "";
}

// Two types

// `[Int]` against `[String]` needs no directions.
static bool is_clear_as_a_whole(const report *r, const hd_step *step) {
  enum { LONGEST = 28 };
  hd_type_kind kind = owner_of(r, step)->kind;
  if (kind == HD_TYPE_RECORD
          ? !is_numeral(step->label)
          : kind != HD_TYPE_LIST && kind != HD_TYPE_NOMINAL && !is_one_alias(step))
    return false;
  hd_shown_pair shown = hd_type_show_pair(r->store, step->expected, step->actual);
  return strlen(shown.expected) <= LONGEST && strlen(shown.actual) <= LONGEST;
}

static void report_arities(const report *r, hd_type *expected, hd_type *actual, uint32_t first) {
  const char *noun = actual->kind == HD_TYPE_FUNCTION ? "parameter" : "argument";
  hd_report_error(r->all, *r->blame.span, "%s has %s, but %s %s", phrase_path(r, first),
                  hd_phrase_count(r->checker, hd_type_arity(actual), noun), r->expecter,
                  hd_phrase_count(r->checker, hd_type_arity(expected), noun));
  if (hd_type_arity(expected) != 1 || hd_type_arity(actual) < 2) return;
  if (hd_type_head(r->store, expected->parts[0])->kind == HD_TYPE_RECORD)
    hd_report_hint(r->all, "a tuple is one %s, with brackets of its own: `((a, b))`", noun);
  else if (hd_type_head(r->store, hd_type_result(expected))->kind == HD_TYPE_FUNCTION)
    hd_report_hint(r->all, "`(A) -> (B) -> C` is curried, as `fun(a)(b)` is; the type of "
                           "`fun(a, b)` is `(A, B) -> C`");
}

// `first` is the innermost step that encloses the two.
static void report_types(const report *r, hd_type *expected, hd_type *actual, uint32_t first) {
  hd_type *left = hd_type_head(r->store, expected), *right = hd_type_head(r->store, actual);
  if (left->kind == right->kind && left->count != right->count &&
      (left->kind == HD_TYPE_FUNCTION || left->kind == HD_TYPE_OPERATION))
    return report_arities(r, left, right, first);
  for (; first < steps_kept(r) && is_clear_as_a_whole(r, &r->mismatch->steps[first]); first++) {
    expected = r->mismatch->steps[first].expected;
    actual = r->mismatch->steps[first].actual;
  }
  hd_shown_pair shown = hd_type_show_pair(r->store, expected, actual);
  bool are_alike = !strcmp(shown.expected, shown.actual);
  hd_report_error(r->all, *r->blame.span, "%s has type `%s`, but %s %s`%s`%s",
                  phrase_path(r, first), shown.actual, r->expecter, are_alike ? "a different " : "",
                  shown.expected, phrase_where(r, first));
  hd_advise(r->checker, left, right, r->mismatch->depth ? NULL : r->blame.expression, r->reason);
}

// One label

static bool is_present(const hd_type *presence) {
  return presence && presence->kind == HD_TYPE_PRESENT;
}

static bool is_absent(const hd_type *presence) {
  return presence && presence->kind == HD_TYPE_ABSENT;
}

static bool is_tuple_or_unit(const report *r, hd_type *row) {
  hd_row view;
  hd_row_read(r->store, row, &view);
  bool is_unit = !view.count && view.tail->kind == HD_TYPE_CLOSED;
  bool is_tuple = hd_row_is_tuple(&view);
  hd_row_release(&view);
  return is_unit || is_tuple;
}

static const char *phrase_presence(const report *r, hd_type *presence) {
  const char *label = hd_symbol_text(r->mismatch->label);
  if (!presence) return hd_phrase(r->checker, "a row that does not mention `%s`", label);
  if (is_present(presence)) return hd_phrase(r->checker, "`%s`", label);
  if (is_absent(presence)) return hd_phrase(r->checker, "`%s-`", label);
  return hd_phrase(r->checker, "`%s{%s}`", label, hd_type_show(r->store, presence));
}

static void report_presences(const report *r) {
  const hd_mismatch *m = r->mismatch;
  const char *label = hd_symbol_text(m->label);
  hd_report_error(r->all, *r->blame.span, "the type of %s has %s, but %s %s", phrase_path(r, 1),
                  phrase_presence(r, m->actual), r->expecter, phrase_presence(r, m->expected));
  if (!m->expected || !m->actual)
    hd_report_hint(r->all, "add `%s%s` to the row that is written without it", label,
                   is_absent(m->expected) || is_absent(m->actual) ? "-" : "{_}");
  else
    hd_report_hint(r->all, "a presence variable in a signature may turn out present or absent");
}

// The label itself, if the blame is on a record that is written out.
static hd_span span_of_field(const report *r) {
  const hd_expression *record = r->blame.expression;
  if (r->mismatch->depth > 1 || !record || record->kind != HD_EXPRESSION_RECORD)
    return *r->blame.span;
  HD_EACH (field, record->record.fields) {
    if (field->label == r->mismatch->label) return field->span;
  }
  return record->span;
}

static void report_extra(const report *r, const char *noun) {
  const hd_mismatch *m = r->mismatch;
  hd_report_error(r->all, span_of_field(r), "%s has the %s `%s`, but %s `%s`, which lacks it",
                  phrase_path(r, 1), noun, hd_symbol_text(m->label), r->expecter,
                  hd_type_show(r->store, m->steps[0].expected));
  if (hd_suggest_label(r->checker, m->label, m->expected_row)) return;
  hd_symbols labels = hd_possible_labels(r->checker, m->expected_row);
  if (m->steps[0].expected->kind == HD_TYPE_ALIAS && labels.count > 1)
    hd_report_hint(r->all, "its %ss are %s", noun, hd_phrase_labels(r->checker, labels));
}

static void report_missing_field(const report *r) {
  const hd_mismatch *m = r->mismatch;
  const char *label = hd_symbol_text(m->label);
  if (r->reason->kind == HD_REASON_SUBJECT) {
    hd_report_error(r->all, *r->blame.span, "%s leaves out the field `%s`", phrase_path(r, 1),
                    label);
    return hd_report_hint(r->all, "to ignore the other fields, end the pattern with `| _`");
  }
  hd_report_error(r->all, *r->blame.span, "%s %s field `%s`, but %s one", phrase_path(r, 1),
                  is_absent(m->actual) ? "has no" : "is not known to have a", label, r->expecter);
  hd_nearest nearest = {.wanted = m->label};
  hd_symbols labels = hd_possible_labels(r->checker, m->actual_row);
  HD_EACH (other, labels) {
    if (*other != m->label) hd_nearest_offer(&nearest, *other);
  }
  if (nearest.best)
    hd_report_hint(r->all, "it has `%s`; is one of the two misspelt?",
                   hd_symbol_text(nearest.best));
}

static void report_missing_tag(const report *r) {
  const hd_mismatch *m = r->mismatch;
  const char *label = hd_symbol_text(m->label);
  hd_report_error(r->all, *r->blame.span,
                  "the type of %s lacks the tag `%s`, but %s `%s`, which has it", phrase_path(r, 1),
                  label, r->expecter, hd_type_show(r->store, m->steps[0].expected));
  if (!is_absent(m->actual)) return;
  if (owner_of(r, &m->steps[m->depth > 1])->kind == HD_TYPE_FUNCTION &&
      m->steps[1].part < hd_type_arity(owner_of(r, &m->steps[1])))
    hd_report_hint(r->all, "give the function a case for `%s`, or `case _ -> ...`", label);
  else
    hd_report_hint(r->all, "an upcast adds tags to a closed variant: `e : Wider <- Narrower`");
}

static void report_effect(const report *r) {
  const hd_mismatch *m = r->mismatch;
  hd_checker *checker = r->checker;
  const char *label = hd_symbol_text(m->label), *path = phrase_path(r, 1);
  const char *does = m->label == checker->wild   ? "is wild"
                     : m->label == checker->hear ? "uses a mailbox"
                                                 : hd_phrase(checker, "performs `%s`", label);
  if (is_present(m->actual)) {
    hd_report_error(r->all, *r->blame.span, "%s %s, but %s a function that %s not", path, does,
                    r->expecter, m->label == checker->wild ? "is" : "does");
    hd_explain_origin(checker, m->label, m->actual->origin);
  } else {
    hd_report_error(r->all, *r->blame.span, "the type of %s leaves out `%s`, but %s a function %s",
                    path, label, r->expecter, "whose type has it");
  }
  if (m->label == checker->wild)
    hd_report_hint(r->all, "the arrow of a wild function is `~>` or `~e~>`, not `->` or `-e->`");
  else if (!is_present(m->actual) && !is_absent(m->actual))
    hd_report_hint(r->all, "a row variable in a signature cannot gain a label, so list `%s` there",
                   label);
}

static void report_label(const report *r) {
  const hd_mismatch *m = r->mismatch;
  const hd_step *owner = &m->steps[0];
  hd_type_kind kind = owner_of(r, owner)->kind;
  bool is_positional = kind == HD_TYPE_RECORD &&
                       (is_tuple_or_unit(r, m->expected_row) || is_tuple_or_unit(r, m->actual_row));
  if (is_positional || kind == HD_TYPE_NOMINAL || kind == HD_TYPE_ALIAS)
    return report_types(r, owner->expected, owner->actual, 1);
  if (!is_present(m->expected) && !is_present(m->actual)) return report_presences(r);
  if (kind == HD_TYPE_FUNCTION) return report_effect(r);
  if (is_present(m->actual)) return report_extra(r, kind == HD_TYPE_RECORD ? "field" : "tag");
  if (kind == HD_TYPE_RECORD) return report_missing_field(r);
  report_missing_tag(r);
}

// The rest

static const char *phrase_tail(const report *r, hd_type *tail, const char *another) {
  if (tail->kind == HD_TYPE_CLOSED) return "a closed row";
  if (tail->name) return hd_phrase(r->checker, "the row `%s`", hd_symbol_text(tail->name));
  return hd_phrase(r->checker, "%s unnamed row variable", another);
}

static void report_tails(const report *r) {
  const hd_mismatch *m = r->mismatch;
  bool is_nameless = m->actual->kind == HD_TYPE_RIGID && !m->actual->name;
  hd_report_error(r->all, *r->blame.span, "the type of %s has %s, but %s %s", phrase_path(r, 1),
                  phrase_tail(r, m->actual, "an"), r->expecter,
                  phrase_tail(r, m->expected, is_nameless ? "another" : "an"));
  bool is_of_effects = owner_of(r, &m->steps[0])->kind == HD_TYPE_FUNCTION;
  if (m->expected->kind == HD_TYPE_CLOSED && is_of_effects)
    hd_report_hint(r->all, "it must perform no other operation, so declare it with `{}~>`");
  else if (is_of_effects && m->actual->kind != HD_TYPE_CLOSED)
    hd_report_hint(r->all, "each bare arrow has a row of its own; to share one, name it: `~e~>`");
  else
    hd_report_hint(r->all, "a row variable in a signature stands for any other labels at all");
}

static void report_infinite(const report *r) {
  hd_shown_pair shown = hd_type_show_pair(r->store, r->mismatch->expected, r->mismatch->actual);
  hd_report_error(r->all, *r->blame.span, "%s would need a type that contains itself: `%s` = `%s`",
                  phrase_path(r, r->mismatch->depth), shown.expected, shown.actual);
  if (r->reason->kind == HD_REASON_CONS || r->reason->kind == HD_REASON_ITEM)
    hd_report_hint(r->all, "`::` takes an item and a list; `++` joins two lists");
  else
    hd_report_hint(r->all, "a recursive type must pass through a record, a variant or an effect");
}

static void report_escape(const report *r) {
  const hd_type *culprit = r->mismatch->culprit;
  const char *name = culprit->name ? hd_phrase(r->checker, "`%s`", hd_symbol_text(culprit->name))
                     : culprit->sort == HD_SORT_EFFECT ? "the row variable of an arrow"
                                                       : "`_`";
  hd_report_error(r->all, *r->blame.span, "the type of %s would carry %s out of its scope",
                  phrase_path(r, r->mismatch->depth), name);
  hd_report_hint(r->all,
                 "%s may differ at each use of the signature or clause that has it, so nothing "
                 "outside can depend on it",
                 culprit->name ? name : "it");
}

static void note_reason(const report *r) {
  const hd_reason *reason = r->reason;
  if (reason->kind == HD_REASON_OPERATION) {
    const hd_origin *origin = reason->origin;
    while (origin && origin->next && hd_is_own_span(origin->next->span)) origin = origin->next;
    return hd_explain_origin(r->checker, reason->name, origin);
  }
  if (!hd_is_own_span(reason->span) || overlaps(reason->span, r->blame.span)) return;
  const hd_source *source = reason->span->source;
  if (source == r->blame.span->source && hd_source_locate(source, reason->span->start).line ==
                                             hd_source_locate(source, r->blame.span->start).line)
    return;
  const char *what = reason->kind == HD_REASON_SIGNATURE    ? "the signature"
                     : reason->kind == HD_REASON_ANNOTATION ? "the annotation"
                     : reason->kind == HD_REASON_BRANCH     ? "the first branch"
                     : reason->kind == HD_REASON_ITEM       ? "the first item"
                     : reason->kind == HD_REASON_CLAUSE     ? "the return clause"
                                                            : "the handled computation";
  hd_report_note(r->all, *reason->span, "%s is here", what);
}

void hd_explain(hd_checker *checker, const hd_mismatch *mismatch, hd_blame blame,
                const hd_reason *reason) {
  report r = {checker,
              &checker->store,
              checker->diagnostics,
              mismatch,
              blame,
              reason,
              hd_phrase_expecter(checker, reason)};
  switch (mismatch->kind) {
  case HD_MISMATCH_TYPES: report_types(&r, mismatch->expected, mismatch->actual, 0); break;
  case HD_MISMATCH_LABEL: report_label(&r); break;
  case HD_MISMATCH_TAILS: report_tails(&r); break;
  case HD_MISMATCH_INFINITE: report_infinite(&r); break;
  case HD_MISMATCH_ESCAPE: report_escape(&r); break;
  }
  note_reason(&r);
}

bool hd_expect(hd_checker *checker, hd_type *expected, hd_type *actual, hd_blame blame,
               const hd_reason *reason) {
  hd_type_store *store = &checker->store;
  uint32_t before = store->trail.count;
  hd_mismatch mismatch;
  store->place = blame.span;
  if (hd_unify(store, expected, actual, &mismatch)) return true;
  hd_explain(checker, &mismatch, blame, reason);
  hd_store_undo(store, before);
  hd_explain_inference(checker, blame.expression);
  const hd_span *place = decided_elsewhere(expected, blame.span);
  if (place && reason->kind == HD_REASON_ARGUMENT && !overlaps(place, &reason->call->span))
    hd_report_note(checker->diagnostics, *place, "what %s expects was inferred from this",
                   hd_phrase_callee(checker, reason->call));
  return false;
}

void hd_expect_no_payload(hd_checker *checker, hd_symbol tag, const hd_span *span,
                          hd_type *payload) {
  if (hd_unify_try(&checker->store, payload, checker->store.unit)) return;
  hd_report_error(checker->diagnostics, *span, "`%s` needs a payload of type `%s` here",
                  hd_symbol_text(tag), hd_type_show(&checker->store, payload));
  hd_report_hint(checker->diagnostics, "write `%s(...)`", hd_symbol_text(tag));
}
