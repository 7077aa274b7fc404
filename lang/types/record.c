#include "lang/types/record.h"

#include "lang/types/explain.h"
#include "lang/types/print.h"
#include "lang/types/wording.h"

// The row of an expression that must be a record. A mistake gives the error type.
static hd_type *infer_row(hd_checker *checker, hd_expression *record, hd_symbol label) {
  hd_type_store *store = &checker->store;
  hd_type *type = hd_infer(checker, record);
  store->place = &record->span;
  hd_type *row = hd_type_demand(store, type, HD_TYPE_RECORD);
  if (row) return row;
  hd_report_error(checker->diagnostics, record->span,
                  "%s has type `%s`, which is not a record, so it has no field `%s`",
                  hd_phrase_subject(checker, record), hd_type_show(store, type),
                  hd_symbol_text(label));
  hd_type_kind kind = hd_type_head(store, type)->kind;
  if (kind == HD_TYPE_FORALL)
    hd_report_hint(checker->diagnostics, "instantiate it first: `(...)@`");
  else if (kind == HD_TYPE_VARIANT)
    hd_report_hint(checker->diagnostics, "take a variant apart with `switch`");
  else if (kind == HD_TYPE_LIST || kind == HD_TYPE_BASE || kind == HD_TYPE_NOMINAL)
    hd_report_hint(checker->diagnostics, "values have no methods: write `f(x)`, not `x.f()`");
  hd_explain_inference(checker, record);
  return store->error;
}

// Gives whether the record may yet have the field, as far as its signature says.
static bool report_missing(hd_checker *checker, const hd_expression *record, hd_type *row,
                           hd_symbol label, hd_span span) {
  hd_diagnostics *all = checker->diagnostics;
  hd_type *presence = hd_row_mention(&checker->store, row, label);
  bool is_unknown = !presence || presence->kind != HD_TYPE_ABSENT;
  const char *subject = hd_phrase_subject(checker, record);
  hd_report_error(all, span, "%s %s field `%s`", *subject == '`' ? subject : "the record",
                  is_unknown ? "is not known to have a" : "has no", hd_symbol_text(label));
  if (hd_suggest_label(checker, label, row)) return true;
  hd_symbols labels = hd_possible_labels(checker, row);
  if (is_unknown)
    hd_report_hint(all, "give the field a type in the signature");
  else if (labels.count)
    hd_report_hint(all, "its %s %s", labels.count > 1 ? "fields are" : "only field is",
                   hd_phrase_labels(checker, labels));
  return is_unknown;
}

hd_type *hd_infer_projection(hd_checker *checker, hd_expression *projection) {
  hd_type_store *store = &checker->store;
  hd_symbol label = projection->project.label;
  hd_type *row = infer_row(checker, projection->project.record, label);
  store->place = &projection->span;
  hd_type *type = hd_row_demand(store, row, label);
  HD_PUSH(&store->arena, &checker->slots, (hd_slot){.expression = projection, .type = row});
  if (type) return type;
  report_missing(checker, projection->project.record, row, label, projection->project.label_span);
  return store->error;
}

static void report_clash(hd_checker *checker, const hd_expression *base, hd_type *row,
                         const hd_field *field) {
  hd_diagnostics *all = checker->diagnostics;
  hd_type *presence = hd_row_find(&checker->store, row, field->label);
  bool is_present = presence && presence->kind == HD_TYPE_PRESENT;
  const char *label = hd_symbol_text(field->label), *subject = hd_phrase_subject(checker, base);
  hd_report_error(all, field->span, "%s %s a field `%s`", *subject == '`' ? subject : "the record",
                  is_present ? "already has" : "may already have", label);
  if (is_present)
    hd_report_hint(all, "to replace a field, write `(r with %s=...)`", label);
  else
    hd_report_hint(all, "say in the signature that it has none, with `%s-`", label);
}

// The row to which the fields are added, hiding any that they replace.
static hd_type *infer_base(hd_checker *checker, const hd_expression *record) {
  hd_type_store *store = &checker->store;
  hd_expression *base = record->record.base;
  if (!base) return store->closed;
  hd_field_list fields = record->record.fields;
  hd_type *row = infer_row(checker, base, fields.count ? fields.items[0].label : HD_SYMBOL_NONE);
  HD_EACH (field, fields) {
    if (record->kind == HD_EXPRESSION_RECORD) {
      if (!hd_row_exclude(store, row, field->label)) report_clash(checker, base, row, field);
    } else if (!hd_row_demand(store, row, field->label)) {
      if (!report_missing(checker, base, row, field->label, field->span))
        hd_report_hint(checker->diagnostics, "to add a field, write `(%s=... | r)`",
                       hd_symbol_text(field->label));
      return store->error;
    }
  }
  return row;
}

static hd_type *check_field(hd_checker *checker, const hd_field *field, const hd_row *expected,
                            const hd_reason *reason) {
  hd_type *presence = hd_row_presence(expected, field->label);
  if (!presence || presence->kind != HD_TYPE_PRESENT)
    return hd_type_present(&checker->store, hd_infer(checker, field->value), NULL);
  checker->check(checker, field->value, presence->parts[0], reason);
  return presence;
}

hd_type *hd_infer_record(hd_checker *checker, hd_expression *record, hd_type *expected,
                         const hd_reason *reason) {
  hd_type_store *store = &checker->store;
  hd_field_list fields = record->record.fields;
  if (!fields.count && !record->record.base) return store->unit;
  hd_type *row = infer_base(checker, record);
  hd_type **presences = HD_NEW_ARRAY(&store->arena, hd_type *, fields.count);
  hd_reason within = hd_reason_within(reason);
  expected = hd_type_head(store, expected);
  hd_row view;
  hd_row_read(store, expected->kind == HD_TYPE_RECORD ? expected->parts[0] : store->closed, &view);
  for (uint32_t i = 0; i < fields.count; i++)
    presences[i] = check_field(checker, &fields.items[i], &view, &within);
  hd_row_release(&view);
  for (uint32_t i = fields.count; i--;)
    row = hd_type_field(store, fields.items[i].label, presences[i], row);
  return hd_type_wrap(store, HD_TYPE_RECORD,
                      record->record.base ? hd_row_flatten(store, row) : row);
}
