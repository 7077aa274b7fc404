#include "lang/types/pattern.h"

#include "lang/types/explain.h"
#include "lang/types/wording.h"
#include "lang/types/written.h"

// Checking

// Gives `own` if the subject can have that type, and otherwise the error type.
static hd_type *match(hd_checker *checker, const hd_pattern *pattern, hd_type *subject,
                      hd_type *own) {
  static const hd_reason reason = {HD_REASON_SUBJECT};
  hd_blame blame = {&pattern->span, .subject = "this pattern"};
  return hd_expect(checker, subject, own, blame, &reason) ? own : checker->store.error;
}

static hd_type *match_list(hd_checker *checker, const hd_pattern *pattern, hd_type *subject) {
  hd_type_store *store = &checker->store;
  hd_type *element = hd_type_demand(store, subject, HD_TYPE_LIST);
  if (element) return element;
  match(checker, pattern, subject,
        hd_type_wrap(store, HD_TYPE_LIST, hd_type_fresh(store, HD_SORT_TYPE)));
  return store->error;
}

// Gives the type of the payload.
static hd_type *match_tag(hd_checker *checker, hd_pattern *pattern, hd_type *subject,
                          hd_symbol tag) {
  hd_type_store *store = &checker->store;
  hd_type *row = hd_type_demand(store, subject, HD_TYPE_VARIANT);
  hd_type *payload = row ? hd_row_demand(store, row, tag) : NULL;
  if (payload) {
    HD_PUSH(&store->arena, &checker->slots, (hd_slot){.pattern = pattern, .type = row});
    return payload;
  }
  hd_type *presence = hd_type_present(store, hd_type_fresh(store, HD_SORT_TYPE), NULL);
  row = hd_type_field(store, tag, presence, hd_type_fresh(store, HD_SORT_ROW));
  match(checker, pattern, subject, hd_type_wrap(store, HD_TYPE_VARIANT, row));
  return store->error;
}

static void check_variant(hd_checker *checker, hd_pattern *pattern, hd_type *subject) {
  hd_type *payload = match_tag(checker, pattern, subject, pattern->variant.tag);
  hd_pattern *inner = pattern->variant.payload;
  if (inner->kind == HD_PATTERN_RECORD && !inner->record.fields.count && !inner->record.rest)
    hd_expect_no_payload(checker, pattern->variant.tag, &pattern->span, payload);
  else
    hd_check_pattern(checker, inner, payload);
}

static void check_record(hd_checker *checker, hd_pattern *pattern, hd_type *subject) {
  hd_type_store *store = &checker->store;
  hd_pattern *rest = pattern->record.rest;
  hd_type *others = rest ? hd_type_fresh(store, HD_SORT_ROW) : store->closed;
  hd_type *row = others;
  for (uint32_t i = pattern->record.fields.count; i--;) {
    hd_symbol label = pattern->record.fields.items[i].label;
    hd_type *presence = hd_type_present(store, hd_type_fresh(store, HD_SORT_TYPE), NULL);
    row = hd_type_field(store, label, presence, row);
    if (rest) others = hd_type_field(store, label, store->absent, others);
  }
  hd_type *own = hd_type_wrap(store, HD_TYPE_RECORD, row);
  bool is_wrong = hd_type_head(store, subject) == store->error ||
                  match(checker, pattern, subject, own) == store->error;
  HD_EACH (field, pattern->record.fields) {
    hd_check_pattern(checker, field->pattern, is_wrong ? store->error : row->parts[0]->parts[0]);
    row = row->parts[1];
  }
  if (rest)
    hd_check_pattern(checker, rest,
                     is_wrong ? store->error : hd_type_wrap(store, HD_TYPE_RECORD, others));
}

void hd_check_pattern(hd_checker *checker, hd_pattern *pattern, hd_type *subject) {
  hd_type_store *store = &checker->store;
  hd_store_refuel(store);
  store->place = &pattern->span;
  switch (pattern->kind) {
  case HD_PATTERN_ANY: break;
  case HD_PATTERN_NAME: hd_binding_give(checker, pattern->binding, subject); break;
  case HD_PATTERN_LITERAL:
    match(checker, pattern, subject, hd_literal_type(checker, &pattern->literal));
    break;
  case HD_PATTERN_LIST: {
    hd_type *element = match_list(checker, pattern, subject);
    HD_EACH (item, pattern->items) hd_check_pattern(checker, *item, element);
    break;
  }
  case HD_PATTERN_CONS: {
    hd_type *element = match_list(checker, pattern, subject);
    hd_check_pattern(checker, pattern->cons.head, element);
    hd_check_pattern(checker, pattern->cons.tail, element == store->error ? element : subject);
    break;
  }
  case HD_PATTERN_RECORD: check_record(checker, pattern, subject); break;
  case HD_PATTERN_VARIANT: check_variant(checker, pattern, subject); break;
  case HD_PATTERN_NEGATIVE:
    HD_EACH (tag, pattern->excluded) match_tag(checker, pattern, subject, *tag);
    break;
  case HD_PATTERN_AS:
    hd_check_pattern(checker, pattern->as.pattern, subject);
    hd_binding_give(checker, pattern->as.binding, subject);
    break;
  case HD_PATTERN_ANNOTATE: {
    hd_type *written = hd_read_annotation(checker, pattern->annotate.type);
    match(checker, pattern, subject, written);
    hd_check_pattern(checker, pattern->annotate.pattern, written);
    break;
  }
  }
}

// Closing. The alternatives at one position of the subject form a column.

typedef struct cell {
  hd_symbol label; // of the position, within its record or variant
  hd_pattern *pattern;
} cell;
typedef HD_VECTOR(cell) cells;

typedef struct closer {
  hd_checker *checker;
  hd_arena arena;
  const hd_span *span;
} closer;

static void close_column(closer *c, cell *column, uint32_t count, hd_type *type, bool is_written);

static hd_pattern *strip(hd_pattern *pattern, bool *is_written) {
  for (;;) {
    *is_written |= pattern->kind == HD_PATTERN_ANNOTATE;
    if (pattern->kind == HD_PATTERN_ANNOTATE)
      pattern = pattern->annotate.pattern;
    else if (pattern->kind == HD_PATTERN_AS)
      pattern = pattern->as.pattern;
    else
      return pattern;
  }
}

static bool is_catch_all(const hd_pattern *pattern) {
  return pattern->kind == HD_PATTERN_ANY || pattern->kind == HD_PATTERN_NAME;
}

static int by_label(const void *first, const void *second) {
  const cell *left = first, *right = second;
  return left->label < right->label ? -1 : left->label > right->label;
}

static void sort_cells(cells all) {
  if (all.count) qsort(all.items, all.count, sizeof(cell), by_label);
}

static uint32_t run_length(cells all, uint32_t start) {
  uint32_t end = start;
  while (end < all.count && all.items[end].label == all.items[start].label) end++;
  return end - start;
}

static void close_list(closer *c, const cell *column, uint32_t count, hd_type *element,
                       bool is_written) {
  cells items = {0};
  for (uint32_t i = 0; i < count; i++) {
    hd_pattern *list = column[i].pattern;
    for (; list->kind == HD_PATTERN_CONS; list = strip(list->cons.tail, &is_written))
      HD_PUSH(&c->arena, &items, (cell){.pattern = list->cons.head});
    if (list->kind != HD_PATTERN_LIST) return; // a name for the tail covers the items in it
    HD_EACH (item, list->items) HD_PUSH(&c->arena, &items, (cell){.pattern = *item});
  }
  if (items.count) close_column(c, items.items, items.count, element, is_written);
}

static void close_record(closer *c, const cell *column, uint32_t count, hd_type *row,
                         bool is_written) {
  cells fields = {0};
  for (uint32_t i = 0; i < count; i++) {
    HD_EACH (field, column[i].pattern->record.fields) {
      HD_PUSH(&c->arena, &fields, (cell){field->label, field->pattern});
    }
  }
  sort_cells(fields);
  hd_row view;
  hd_row_read(&c->checker->store, row, &view);
  for (uint32_t start = 0, length = 0; start < fields.count; start += length) {
    length = run_length(fields, start);
    hd_type *presence = hd_row_presence(&view, fields.items[start].label);
    // A pattern that leaves a field to its rest covers it.
    if (length == count && presence && presence->kind == HD_TYPE_PRESENT)
      close_column(c, fields.items + start, length, presence->parts[0], is_written);
  }
  hd_row_release(&view);
}

static bool is_covered(cells negatives, hd_symbol tag) {
  HD_EACH (negative, negatives) {
    bool is_excluded = false;
    HD_EACH (excluded, negative->pattern->excluded) is_excluded |= *excluded == tag;
    if (!is_excluded) return true;
  }
  return false;
}

static int by_symbol(const void *left, const void *right) {
  return hd_symbol_compare(*(const hd_symbol *)left, *(const hd_symbol *)right);
}

static void report_unlisted(closer *c, hd_symbols unlisted, cells listed) {
  hd_diagnostics *all = c->checker->diagnostics;
  if (!unlisted.count) {
    hd_report_error(all, *c->span, "the type of this is open, so it may have tags with no case");
    return hd_report_hint(all, "add `case _ -> ...`, or close the variant in the signature");
  }
  qsort(unlisted.items, unlisted.count, sizeof(hd_symbol), by_symbol);
  hd_report_error(all, *c->span, "no pattern matches the tag%s %s", unlisted.count > 1 ? "s" : "",
                  hd_phrase_labels(c->checker, unlisted));
  HD_EACH (tag, unlisted) {
    hd_nearest nearest = {.wanted = *tag};
    HD_EACH (each, listed) hd_nearest_offer(&nearest, each->label);
    if (nearest.best)
      return hd_report_hint(all, "there is a pattern for `%s`; is one of the two misspelt?",
                            hd_symbol_text(nearest.best));
  }
  hd_report_hint(all, "add a case for %s, or `case _ -> ...`", unlisted.count > 1 ? "each" : "it");
}

static void close_row(closer *c, const hd_row *view, cells listed) {
  hd_type_store *store = &c->checker->store;
  hd_symbols unlisted = {0};
  for (uint32_t i = 0; i < view->count; i++) {
    cell key = {.label = view->fields[i].label};
    if (listed.count && bsearch(&key, listed.items, listed.count, sizeof key, by_label)) continue;
    if (!hd_unify_try(store, store->absent, view->fields[i].presence))
      HD_PUSH(&c->arena, &unlisted, key.label);
  }
  store->place = c->span;
  if (unlisted.count || view->tail->kind == HD_TYPE_RIGID)
    report_unlisted(c, unlisted, listed);
  else if (view->tail->kind == HD_TYPE_FLEXIBLE)
    hd_type_decide(store, view->tail, store->closed);
}

static void close_variant(closer *c, const cell *column, uint32_t count, hd_type *row,
                          bool is_written) {
  cells tags = {0}, negatives = {0};
  for (uint32_t i = 0; i < count; i++) {
    hd_pattern *pattern = column[i].pattern;
    if (pattern->kind == HD_PATTERN_VARIANT)
      HD_PUSH(&c->arena, &tags, (cell){pattern->variant.tag, pattern->variant.payload});
    else
      HD_PUSH(&c->arena, &negatives, column[i]);
  }
  sort_cells(tags);
  hd_row view;
  hd_row_read(&c->checker->store, row, &view);
  // An annotation says which tags there are, and one with no case is then a failure at run time.
  if (!negatives.count && !(is_written && view.tail->kind != HD_TYPE_FLEXIBLE))
    close_row(c, &view, tags);
  for (uint32_t start = 0, length = 0; start < tags.count; start += length) {
    length = run_length(tags, start);
    hd_symbol tag = tags.items[start].label;
    hd_type *presence = hd_row_presence(&view, tag);
    if (presence && presence->kind == HD_TYPE_PRESENT && !is_covered(negatives, tag))
      close_column(c, tags.items + start, length, presence->parts[0], is_written);
  }
  hd_row_release(&view);
}

static bool fits(const hd_pattern *pattern, hd_type_kind kind) {
  switch (pattern->kind) {
  case HD_PATTERN_LIST:
  case HD_PATTERN_CONS: return kind == HD_TYPE_LIST;
  case HD_PATTERN_RECORD: return kind == HD_TYPE_RECORD;
  case HD_PATTERN_VARIANT:
  case HD_PATTERN_NEGATIVE: return kind == HD_TYPE_VARIANT;
  default: return false;
  }
}

static void close_column(closer *c, cell *column, uint32_t count, hd_type *type, bool is_written) {
  type = hd_type_head(&c->checker->store, type);
  for (uint32_t i = 0; i < count; i++) {
    column[i].pattern = strip(column[i].pattern, &is_written);
    if (!fits(column[i].pattern, type->kind)) return;
  }
  if (type->kind == HD_TYPE_LIST) close_list(c, column, count, type->parts[0], is_written);
  if (type->kind == HD_TYPE_RECORD) close_record(c, column, count, type->parts[0], is_written);
  if (type->kind == HD_TYPE_VARIANT) close_variant(c, column, count, type->parts[0], is_written);
}

void hd_close_patterns(hd_checker *checker, hd_patterns patterns, hd_type *subject,
                       const hd_span *span) {
  HD_EACH (pattern, patterns) {
    if (is_catch_all(*pattern)) return;
  }
  closer c = {.checker = checker, .span = span};
  cells column = {0};
  HD_EACH (pattern, patterns) HD_PUSH(&c.arena, &column, (cell){.pattern = *pattern});
  close_column(&c, column.items, column.count, subject, false);
  hd_arena_free(&c.arena);
}

void hd_check_lone_pattern(hd_checker *checker, hd_pattern *pattern, hd_type *subject) {
  uint32_t errors = checker->diagnostics->error_count;
  hd_check_pattern(checker, pattern, subject);
  if (errors == checker->diagnostics->error_count)
    hd_close_patterns(checker, (hd_patterns){&pattern, 1, 1}, subject, &pattern->span);
}

void hd_check_cases(hd_checker *checker, const hd_cases *cases, hd_type *subject,
                    const hd_span *span) {
  uint32_t errors = checker->diagnostics->error_count;
  hd_patterns patterns = {0};
  HD_EACH (each, *cases) {
    hd_check_pattern(checker, each->pattern, subject);
    HD_PUSH(&checker->store.arena, &patterns, each->pattern);
  }
  if (errors == checker->diagnostics->error_count)
    hd_close_patterns(checker, patterns, subject, span);
}

void hd_visit_bindings(hd_pattern *pattern, void (*visit)(void *context, hd_binding *binding),
                       void *context) {
  switch (pattern->kind) {
  case HD_PATTERN_ANY:
  case HD_PATTERN_LITERAL:
  case HD_PATTERN_NEGATIVE: break;
  case HD_PATTERN_NAME: visit(context, pattern->binding); break;
  case HD_PATTERN_LIST:
    HD_EACH (item, pattern->items) hd_visit_bindings(*item, visit, context);
    break;
  case HD_PATTERN_CONS:
    hd_visit_bindings(pattern->cons.head, visit, context);
    hd_visit_bindings(pattern->cons.tail, visit, context);
    break;
  case HD_PATTERN_RECORD:
    HD_EACH (field, pattern->record.fields) hd_visit_bindings(field->pattern, visit, context);
    if (pattern->record.rest) hd_visit_bindings(pattern->record.rest, visit, context);
    break;
  case HD_PATTERN_VARIANT: hd_visit_bindings(pattern->variant.payload, visit, context); break;
  case HD_PATTERN_AS:
    hd_visit_bindings(pattern->as.pattern, visit, context);
    visit(context, pattern->as.binding);
    break;
  case HD_PATTERN_ANNOTATE: hd_visit_bindings(pattern->annotate.pattern, visit, context); break;
  }
}
