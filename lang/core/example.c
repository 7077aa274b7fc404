#include "lang/core/example.h"

#include "lang/core/literal.h"
#include "runtime/show.h"

#include <inttypes.h>

// What one test on the path found.
typedef struct finding {
  const hd_decision *test;
  const hd_outcome *outcome; // NULL for none of them
  const struct finding *earlier;
} finding;

typedef struct example {
  hd_buffer *out;
  const finding *path;
} example;

static const finding *finding_at(const example *e, const hd_place *place) {
  const finding *found = e->path;
  while (found && found->test->test.place != place) found = found->earlier;
  return found;
}

static bool is_constrained(const example *e, const hd_place *place) {
  HD_EACH (field, place->fields) {
    if (is_constrained(e, *field)) return true;
  }
  return finding_at(e, place);
}

static void print_place(const example *e, const hd_place *place);

static void print_field(const example *e, const hd_place *record, hd_symbol label) {
  HD_EACH (field, record->fields) {
    if ((*field)->label == label) print_place(e, *field);
  }
}

static void print_record(const example *e, const hd_place *place) {
  const hd_shape *shape = place->shape;
  hd_buffer_put(e->out, '(');
  for (uint32_t i = 0, count = place->fields.count; i < count; i++) {
    hd_symbol label = shape ? shape->labels[i] : place->fields.items[count - 1 - i]->label;
    if (i) hd_buffer_print(e->out, ", ");
    if (!shape || !shape->is_tuple) hd_buffer_format(e->out, "%s=", hd_symbol_text(label));
    print_field(e, place, label);
  }
  hd_buffer_print(e->out, shape ? ")" : " | _)");
}

static void print_payload(const example *e, const hd_place *payload) {
  if (payload->shape && !payload->shape->count) return;
  if (payload->shape) {
    print_record(e, payload);
    return;
  }
  hd_buffer_put(e->out, '(');
  print_place(e, payload);
  hd_buffer_put(e->out, ')');
}

static bool names_tag(const hd_decision *test, hd_symbol tag) {
  HD_EACH (outcome, test->test.outcomes) {
    if (outcome->tag == tag) return true;
  }
  return false;
}

static void print_other_tag(hd_buffer *out, const hd_decision *test) {
  hd_symbols possible = test->test.possible ? *test->test.possible : (hd_symbols){0};
  HD_EACH (tag, possible) {
    if (names_tag(test, *tag)) continue;
    hd_buffer_print(out, hd_symbol_text(*tag));
    return;
  }
  bool is_one = test->test.outcomes.count == 1;
  hd_buffer_print(out, is_one ? "-" : "-(");
  HD_EACH (outcome, test->test.outcomes) {
    hd_buffer_format(out, "%s%s", outcome == test->test.outcomes.items ? "" : ", ",
                     hd_symbol_text(outcome->tag));
  }
  if (!is_one) hd_buffer_put(out, ')');
}

static bool is_cons(const finding *f) {
  return f->outcome ? f->outcome->parts[0] != NULL : !f->test->test.outcomes.items[0].parts[0];
}

// Whether the path fixes the list's length.
static bool has_end(const example *e, const finding *f) {
  while (f && f->outcome && is_cons(f)) f = finding_at(e, f->outcome->parts[1]);
  return f && !is_cons(f);
}

static void print_list(const example *e, const finding *f) {
  bool is_whole = has_end(e, f);
  if (is_whole) hd_buffer_put(e->out, '[');
  for (const char *comma = ""; f && f->outcome && is_cons(f); comma = ", ") {
    const finding *head = finding_at(e, f->outcome->parts[0]);
    bool is_bracketed =
        !is_whole && head && head->test->test.kind == HD_TEST_LIST && !has_end(e, head);
    hd_buffer_print(e->out, is_whole ? comma : is_bracketed ? "(" : "");
    print_place(e, f->outcome->parts[0]);
    hd_buffer_print(e->out, is_whole ? "" : is_bracketed ? ") :: " : " :: ");
    f = finding_at(e, f->outcome->parts[1]);
  }
  hd_buffer_print(e->out, is_whole ? "]" : f ? "_ :: _" : "_");
}

static void print_literal(hd_buffer *out, const hd_literal *literal) {
  hd_heap heap = {0};
  hd_show(out, hd_literal_value(&heap, literal), SIZE_MAX);
  hd_heap_free(&heap);
}

// The nth of a run of distinct literals of one kind.
static hd_literal nth_literal(hd_literal_kind kind, uint32_t n, hd_buffer *text) {
  hd_literal literal = {kind};
  switch (kind) {
  case HD_LITERAL_INT: literal.integer = n; break;
  case HD_LITERAL_FLOAT: literal.real = n; break;
  case HD_LITERAL_BOOL: literal.truth = n; break;
  case HD_LITERAL_CHAR: literal.byte = 'a' + n; break;
  case HD_LITERAL_STRING:
    text->length = 0;
    if (n) hd_buffer_format(text, "other%" PRIu32, n);
    literal.string.bytes = hd_buffer_text(text);
    literal.string.length = text->length;
    break;
  }
  return literal;
}

static bool names_literal(const hd_decision *test, const hd_literal *literal) {
  HD_EACH (outcome, test->test.outcomes) {
    if (!hd_literal_compare(outcome->literal, literal)) return true;
  }
  return false;
}

static void print_other_literal(hd_buffer *out, const hd_decision *test) {
  hd_literal_kind kind = test->test.outcomes.items[0].literal->kind;
  hd_buffer text = {0};
  hd_literal literal = nth_literal(kind, 0, &text);
  // Past the last Char it takes strides, since each try looks at every case of a long table.
  for (uint32_t n = 1; names_literal(test, &literal);
       n += n > UINT8_MAX ? test->test.outcomes.count : 1)
    literal = nth_literal(kind, n, &text);
  print_literal(out, &literal);
  hd_buffer_free(&text);
}

static void print_place(const example *e, const hd_place *place) {
  const finding *f = finding_at(e, place);
  if (!f) {
    if (is_constrained(e, place))
      print_record(e, place);
    else
      hd_buffer_put(e->out, '_');
  } else if (f->test->test.kind == HD_TEST_LIST) {
    print_list(e, f);
  } else if (!f->outcome) {
    (f->test->test.kind == HD_TEST_TAG ? print_other_tag : print_other_literal)(e->out, f->test);
  } else if (f->test->test.kind == HD_TEST_TAG) {
    hd_buffer_print(e->out, hd_symbol_text(f->outcome->tag));
    print_payload(e, f->outcome->parts[0]);
  } else {
    print_literal(e->out, f->outcome->literal);
  }
}

enum { NEVER = UINT32_MAX / 2 };

// The fewest tests on a path that ends at the row, or at least NEVER if none does.
static uint32_t distance(const hd_decision *decision, uint32_t row) {
  if (decision->kind != HD_TEST)
    return decision->kind == HD_DECIDED && decision->row.index == row ? 0 : NEVER;
  uint32_t least = decision->test.otherwise ? distance(decision->test.otherwise, row) : NEVER;
  HD_EACH (outcome, decision->test.outcomes) {
    uint32_t other = distance(outcome->next, row);
    if (other < least) least = other;
  }
  return least + 1;
}

static void print_subjects(const example *e, hd_places subjects) {
  HD_EACH (subject, subjects) {
    if (subject != subjects.items) hd_buffer_print(e->out, ", ");
    print_place(e, *subject);
  }
}

// Follows the first path that ends at the row after so many tests.
static void follow(example e, const hd_decision *decision, hd_places subjects, uint32_t row,
                   uint32_t tests) {
  if (!tests) {
    print_subjects(&e, subjects);
    return;
  }
  finding step = {decision, NULL, e.path};
  e.path = &step;
  HD_EACH (outcome, decision->test.outcomes)
    if (!step.outcome && distance(outcome->next, row) == tests - 1) step.outcome = outcome;
  follow(e, step.outcome ? step.outcome->next : decision->test.otherwise, subjects, row, tests - 1);
}

bool hd_print_unmatched(hd_buffer *out, const hd_decision *decision, hd_places subjects,
                        uint32_t missed) {
  uint32_t tests = distance(decision, missed);
  if (tests < NEVER) follow((example){out}, decision, subjects, missed, tests);
  return tests < NEVER;
}
