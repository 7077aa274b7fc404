// One row of an upcast is the longer: a record's source, or else the target. The shorter must have
// its labels at the same types, or lack them, and must be closed or share its tail.
#include "lang/types/upcast.h"

#include "lang/types/explain.h"
#include "lang/types/print.h"
#include "lang/types/slots.h"
#include "lang/types/written.h"

typedef struct cast {
  hd_checker *checker;
  hd_type_store *store;
  hd_expression *expression;
  hd_type_kind kind;
  hd_row shorter, longer;
  hd_type
      *lacking; // the shorter row, saying of each label that only the longer has that it lacks it
  hd_symbols difference;
} cast;

static bool refuse(const cast *c, hd_symbol label) {
  const char *verb = c->kind == HD_TYPE_RECORD    ? "add the field"
                     : c->kind == HD_TYPE_VARIANT ? "drop the tag"
                                                  : "drop the effect";
  hd_report_error(c->checker->diagnostics, c->expression->cast.type->span,
                  "an upcast cannot %s `%s`", verb, hd_symbol_text(label));
  hd_report_hint(c->checker->diagnostics, "the new type comes first: `e : New <- Old`");
  return false;
}

static bool keep_label(const cast *c, hd_row_field field) {
  hd_type *other = hd_row_presence(&c->longer, field.label);
  if (!other && c->longer.tail->kind == HD_TYPE_FLEXIBLE)
    other = hd_row_mention(c->store, c->longer.tail, field.label);
  if (other && hd_unify_try(c->store, field.presence, other)) return true;
  if (!other || other->kind != HD_TYPE_PRESENT) return refuse(c, field.label);
  hd_report_error(c->checker->diagnostics, c->expression->cast.type->span,
                  "an upcast cannot change the type of `%s`", hd_symbol_text(field.label));
  hd_report_hint(c->checker->diagnostics, "it changes only the outermost row");
  return false;
}

static bool compare_rows(cast *c) {
  for (uint32_t i = 0; i < c->shorter.count; i++) {
    hd_row_field field = c->shorter.fields[i];
    if (field.presence->kind != HD_TYPE_ABSENT && !keep_label(c, field)) return false;
    if (field.presence->kind == HD_TYPE_ABSENT && c->shorter.tail->kind != HD_TYPE_CLOSED)
      HD_PUSH(&c->store->arena, &c->difference, field.label);
  }
  for (uint32_t i = 0; i < c->longer.count; i++) {
    hd_symbol label = c->longer.fields[i].label;
    hd_type *kept = hd_row_presence(&c->shorter, label);
    bool is_closed = c->shorter.tail->kind == HD_TYPE_CLOSED;
    if (kept && (kept->kind != HD_TYPE_ABSENT || !is_closed)) continue;
    HD_PUSH(&c->store->arena, &c->difference, label);
    c->lacking = hd_type_field(c->store, label, c->store->absent, c->lacking);
  }
  if (c->shorter.tail->kind == HD_TYPE_CLOSED) return true;
  if (hd_unify_try(c->store, c->shorter.tail, hd_row_tail(c->store, c->longer.tail))) return true;
  hd_report_error(c->checker->diagnostics, c->expression->cast.type->span,
                  "the rows of an upcast must end in the same variable, unless the %s is closed",
                  c->kind == HD_TYPE_RECORD ? "new one" : "old one");
  return false;
}

// Tells lowering how to rebuild the record.
static bool plan_rebuild(cast *c, hd_type *target) {
  hd_expression *upcast = c->expression;
  if (c->shorter.tail->kind != HD_TYPE_CLOSED || c->longer.tail->kind == HD_TYPE_CLOSED) {
    if (c->difference.count)
      upcast->cast.dropped = hd_shape_of_labels(c->difference.items, c->difference.count);
    return true;
  }
  upcast->cast.kept = hd_shape_of_row(c->checker, target);
  if (upcast->cast.kept) return true;
  hd_report_error(c->checker->diagnostics, upcast->cast.type->span,
                  "an upcast from an open record must say for certain which fields it keeps");
  return false;
}

static hd_type *with_row(hd_type_store *store, const hd_type *type, hd_type *row) {
  hd_type *copy = hd_type_new(store, type->kind, type->count);
  for (uint32_t i = 0; i < copy->count; i++)
    hd_type_set_part(copy, i, i + 1 < copy->count ? type->parts[i] : row);
  return copy;
}

static hd_type *outermost_row(const hd_type *type) { return type->parts[type->count - 1]; }

static hd_type *change_row(hd_checker *checker, hd_expression *upcast, hd_type *from, hd_type *to) {
  hd_type_store *store = &checker->store;
  hd_type *source = hd_type_head(store, from), *target = hd_type_head(store, to);
  bool is_record = source->kind == HD_TYPE_RECORD;
  cast c = {checker, store, upcast, source->kind,
            .lacking = outermost_row(is_record ? target : source)};
  hd_row_read(store, c.lacking, &c.shorter);
  hd_row_read(store, outermost_row(is_record ? source : target), &c.longer);
  bool is_open = c.shorter.tail->kind != HD_TYPE_CLOSED;
  bool is_valid = compare_rows(&c) && (!is_record || plan_rebuild(&c, outermost_row(target)));
  hd_row_release(&c.shorter);
  hd_row_release(&c.longer);
  if (!is_valid || !is_open) return to;
  // The shared tail might bring back a label that the upcast drops, or clash with one that it adds.
  if (is_record) return with_row(store, target, c.lacking);
  hd_reason reason = {HD_REASON_ANNOTATION, .span = &upcast->cast.type->span};
  hd_expect_of(checker, upcast->cast.operand, with_row(store, source, c.lacking), from, &reason);
  return to;
}

hd_type *hd_infer_upcast(hd_checker *checker, hd_expression *upcast) {
  hd_type_store *store = &checker->store;
  hd_type *to = hd_read_annotation(checker, upcast->cast.type);
  hd_type *from = hd_read_annotation(checker, upcast->cast.from);
  hd_reason reason = {HD_REASON_ANNOTATION, .span = &upcast->cast.from->span};
  checker->check(checker, upcast->cast.operand, from, &reason);

  hd_type *source = hd_type_head(store, from), *target = hd_type_head(store, to);
  bool has_row = source->kind == target->kind && source->count == target->count &&
                 (source->kind == HD_TYPE_RECORD || source->kind == HD_TYPE_VARIANT ||
                  source->kind == HD_TYPE_FUNCTION);
  if (hd_unify_try(store, to, has_row ? with_row(store, source, outermost_row(target)) : from))
    return has_row ? change_row(checker, upcast, from, to) : to;
  hd_shown_pair shown = hd_type_show_pair(store, to, from);
  hd_report_error(checker->diagnostics, upcast->cast.type->span,
                  "an upcast cannot turn `%s` into `%s`", shown.actual, shown.expected);
  hd_report_hint(checker->diagnostics,
                 "it changes only the outermost row of a record, a variant or a function");
  return to;
}
