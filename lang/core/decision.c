#include "lang/core/decision.h"

#include "lang/core/literal.h"

enum { COPIES_PER_ROW = 16 };

// One thing that a row still asks of a place: a literal, a tag, the lack of some tags, or a list.
typedef struct demand {
  hd_place *place;
  const hd_pattern *pattern;
  uint32_t skipped; // the items of a list pattern that are already matched
  const struct demand *next;
} demand;

// Rows share the tails of both lists, so copying a row is cheap.
typedef struct row {
  uint32_t index;
  const demand *demands; // from left to right
  const hd_capture *captures;
} row;
typedef HD_VECTOR(row) rows;

typedef struct decider {
  hd_arena *arena;
  uint64_t budget;
} decider;

hd_place *hd_place_new(hd_arena *arena) { return HD_NEW(arena, hd_place); }

static hd_place *new_part(hd_arena *arena, int kind, hd_place *parent) {
  hd_place *part = hd_place_new(arena);
  part->kind = kind;
  part->parent = parent;
  return part;
}

hd_place *hd_place_field(hd_arena *arena, hd_place *record, hd_symbol label) {
  HD_EACH (field, record->fields) {
    if ((*field)->label == label) return *field;
  }
  hd_place *field = new_part(arena, HD_PLACE_FIELD, record);
  field->label = label;
  HD_PUSH(arena, &record->fields, field);
  return field;
}

// Taking patterns apart into demands and captures

static void mark_used(hd_place *place) {
  for (; place && !place->is_used; place = place->parent) place->is_used = true;
}

static void add_demand(decider *d, row *r, demand wanted) {
  mark_used(wanted.place);
  wanted.next = r->demands;
  r->demands = hd_arena_copy(d->arena, &wanted, sizeof wanted);
}

static void add_capture(decider *d, row *r, hd_place *place, const hd_binding *binding) {
  mark_used(place);
  hd_capture capture = {binding, place, r->captures};
  r->captures = hd_arena_copy(d->arena, &capture, sizeof capture);
}

static const hd_shape *shape_of_pattern(decider *d, const hd_pattern *record) {
  uint32_t count = record->record.fields.count;
  hd_symbol *labels = HD_NEW_ARRAY(d->arena, hd_symbol, count);
  for (uint32_t i = 0; i < count; i++) labels[i] = record->record.fields.items[i].label;
  return hd_shape_of_labels(labels, count);
}

static void add_pattern(decider *d, row *r, hd_place *place, const hd_pattern *pattern);

static void add_record(decider *d, row *r, hd_place *place, const hd_pattern *pattern) {
  if (pattern->record.rest) {
    hd_place *rest = new_part(d->arena, HD_PLACE_REST, place);
    rest->erased = shape_of_pattern(d, pattern);
    add_pattern(d, r, rest, pattern->record.rest);
  } else if (!place->shape) {
    place->shape = shape_of_pattern(d, pattern);
  }
  // The rest of a record has the record's own fields, so all the rows agree on their places.
  while (place->kind == HD_PLACE_REST) place = place->parent;
  for (uint32_t i = pattern->record.fields.count; i-- > 0;) {
    const hd_field_pattern *field = &pattern->record.fields.items[i];
    add_pattern(d, r, hd_place_field(d->arena, place, field->label), field->pattern);
  }
}

// Adds it at the left of the row.
static void add_pattern(decider *d, row *r, hd_place *place, const hd_pattern *pattern) {
  switch (pattern->kind) {
  case HD_PATTERN_ANY: break;
  case HD_PATTERN_NAME: add_capture(d, r, place, pattern->binding); break;
  case HD_PATTERN_AS:
    add_capture(d, r, place, pattern->as.binding);
    add_pattern(d, r, place, pattern->as.pattern);
    break;
  case HD_PATTERN_ANNOTATE: add_pattern(d, r, place, pattern->annotate.pattern); break;
  case HD_PATTERN_RECORD: add_record(d, r, place, pattern); break;
  case HD_PATTERN_LITERAL:
  case HD_PATTERN_LIST:
  case HD_PATTERN_CONS:
  case HD_PATTERN_VARIANT:
  case HD_PATTERN_NEGATIVE: add_demand(d, r, (demand){place, pattern}); break;
  }
}

static const demand *demand_on(const row *r, const hd_place *place) {
  const demand *found = r->demands;
  while (found && found->place != place) found = found->next;
  return found;
}

static row without(decider *d, row r, const demand *met) {
  const demand **link = &r.demands;
  while (*link != met) {
    demand *copy = hd_arena_copy(d->arena, *link, sizeof *copy);
    *link = copy;
    link = &copy->next;
  }
  *link = met->next;
  return r;
}

// Sorting the rows by the outcome that they ask for

static bool is_negative(const demand *wanted) {
  return wanted->pattern->kind == HD_PATTERN_NEGATIVE;
}

static bool wants_cons(const demand *wanted) {
  return wanted->pattern->kind == HD_PATTERN_CONS || wanted->skipped < wanted->pattern->items.count;
}

static hd_test_kind test_kind_of(const demand *wanted) {
  switch (wanted->pattern->kind) {
  case HD_PATTERN_LITERAL: return HD_TEST_LITERAL;
  case HD_PATTERN_LIST:
  case HD_PATTERN_CONS: return HD_TEST_LIST;
  default: return HD_TEST_TAG;
  }
}

// A row's mention of an outcome. A negative pattern mentions each tag that it excludes.
typedef struct mention {
  const hd_literal *literal;
  uint32_t key; // a tag, or whether a list has a head
  uint32_t position;
  const demand *wanted;
} mention;
typedef HD_VECTOR(mention) mentions;
typedef HD_VECTOR(mentions) mention_groups;
typedef HD_VECTOR(uint32_t) positions;

static int compare_outcomes(const mention *left, const mention *right) {
  return left->literal ? hd_literal_compare(left->literal, right->literal)
                       : HD_ORDER(left->key, right->key);
}

static int compare_mentions(const void *a, const void *b) {
  const mention *left = a;
  const mention *right = b;
  int order = compare_outcomes(left, right);
  return order ? order : HD_ORDER(left->position, right->position);
}

static int compare_groups(const void *a, const void *b) {
  const mention *left = ((const mentions *)a)->items;
  const mention *right = ((const mentions *)b)->items;
  return left->position != right->position ? HD_ORDER(left->position, right->position)
                                           : compare_outcomes(left, right);
}

// How the rows fall out at a test of one place.
typedef struct partition {
  hd_place *place;
  mention_groups groups; // one for each outcome
  positions general;     // the rows that accept an outcome without naming it
  const hd_symbols *possible;
} partition;

static void add_mentions(decider *d, mentions *all, const demand *wanted, uint32_t position) {
  const hd_pattern *pattern = wanted->pattern;
  mention m = {.position = position, .wanted = wanted};
  if (is_negative(wanted)) {
    HD_EACH (tag, pattern->excluded) {
      m.key = *tag;
      HD_PUSH(d->arena, all, m);
    }
    return;
  }
  if (pattern->kind == HD_PATTERN_LITERAL)
    m.literal = &pattern->literal;
  else
    m.key = pattern->kind == HD_PATTERN_VARIANT ? pattern->variant.tag : wants_cons(wanted);
  HD_PUSH(d->arena, all, m);
}

static mention_groups group_mentions(decider *d, mentions all) {
  mention_groups groups = {0};
  if (!all.count) return groups;
  qsort(all.items, all.count, sizeof(mention), compare_mentions);
  for (uint32_t start = 0, end = 0; start < all.count; start = end) {
    while (end < all.count && !compare_outcomes(&all.items[start], &all.items[end])) end++;
    HD_PUSH(d->arena, &groups, (mentions){all.items + start, end - start});
  }
  qsort(groups.items, groups.count, sizeof(mentions), compare_groups);
  return groups;
}

static partition partition_rows(decider *d, rows all, hd_place *place) {
  partition p = {.place = place};
  mentions found = {0};
  for (uint32_t i = 0; i < all.count; i++) {
    const demand *wanted = demand_on(&all.items[i], place);
    if (!wanted || is_negative(wanted)) HD_PUSH(d->arena, &p.general, i);
    if (!wanted) continue;
    add_mentions(d, &found, wanted, i);
    // A lone negative pattern keeps its way through, even if it excludes every tag that there is.
    if (all.count > 1 || !is_negative(wanted)) p.possible = wanted->pattern->possible_tags;
  }
  p.groups = group_mentions(d, found);
  return p;
}

// Specialising the rows to one outcome

static row pass_generally(decider *d, row r, const hd_place *place) {
  const demand *wanted = demand_on(&r, place);
  return wanted ? without(d, r, wanted) : r;
}

static row pass_exactly(decider *d, row r, const demand *wanted, const hd_outcome *outcome) {
  const hd_pattern *pattern = wanted->pattern;
  r = without(d, r, wanted);
  if (pattern->kind == HD_PATTERN_VARIANT) {
    add_pattern(d, &r, outcome->parts[0], pattern->variant.payload);
  } else if (pattern->kind == HD_PATTERN_CONS) {
    add_pattern(d, &r, outcome->parts[1], pattern->cons.tail);
    add_pattern(d, &r, outcome->parts[0], pattern->cons.head);
  } else if (pattern->kind == HD_PATTERN_LIST && wants_cons(wanted)) {
    add_demand(d, &r, (demand){outcome->parts[1], pattern, wanted->skipped + 1});
    add_pattern(d, &r, outcome->parts[0], pattern->items.items[wanted->skipped]);
  }
  return r;
}

static bool is_settled(rows all) { return all.count && !all.items[all.count - 1].demands; }

// Merges the rows that name the outcome with the general ones, as far as the first sure match.
static rows specialise(decider *d, rows all, const partition *p, mentions named,
                       const hd_outcome *outcome) {
  rows kept = {0};
  uint32_t n = 0;
  uint32_t g = 0;
  while (!is_settled(kept) && (n < named.count || g < p->general.count)) {
    uint32_t next_named = n < named.count ? named.items[n].position : UINT32_MAX;
    uint32_t next_general = g < p->general.count ? p->general.items[g] : UINT32_MAX;
    if (n == named.count || next_general < next_named) {
      HD_PUSH(d->arena, &kept, pass_generally(d, all.items[next_general], p->place));
      g++;
      continue;
    }
    const demand *wanted = named.items[n++].wanted;
    if (!is_negative(wanted))
      HD_PUSH(d->arena, &kept, pass_exactly(d, all.items[next_named], wanted, outcome));
    else if (next_general == next_named)
      g++;
  }
  return kept;
}

static hd_outcome new_outcome(decider *d, hd_test_kind kind, hd_place *place, const mention *m) {
  hd_outcome outcome = {.literal = m->literal};
  if (kind == HD_TEST_TAG) {
    outcome.tag = m->key;
    outcome.parts[0] = hd_place_new(d->arena);
  } else if (kind == HD_TEST_LIST && m->key) {
    outcome.parts[0] = new_part(d->arena, HD_PLACE_HEAD, place);
    outcome.parts[1] = new_part(d->arena, HD_PLACE_TAIL, place);
  }
  return outcome;
}

static int compare_tags(const void *left, const void *right) {
  return HD_ORDER(*(const hd_symbol *)left, *(const hd_symbol *)right);
}

static bool names_every_tag(const partition *p) {
  if (!p->possible || !p->possible->count) return false;
  uint32_t named = 0;
  HD_EACH (group, p->groups) {
    named += bsearch(&group->items[0].key, p->possible->items, p->possible->count,
                     sizeof(hd_symbol), compare_tags) != NULL;
  }
  return named == p->possible->count;
}

static bool is_complete(hd_test_kind kind, const partition *p) {
  uint32_t count = p->groups.count;
  if (kind == HD_TEST_TAG) return names_every_tag(p);
  if (kind == HD_TEST_LIST) return count == 2;
  HD_ASSERT(p->groups.items, "a test of literals names none");
  hd_literal_kind literal = p->groups.items[0].items[0].literal->kind;
  return (literal == HD_LITERAL_BOOL && count == 2) ||
         (literal == HD_LITERAL_CHAR && count == UINT8_MAX + 1);
}

// Deciding

static hd_decision *new_decision(decider *d, hd_decision decision) {
  return hd_arena_copy(d->arena, &decision, sizeof decision);
}

static hd_decision *decide(decider *d, rows all, hd_decision *no_match);

static hd_decision *decide_by_test(decider *d, rows all, const partition *p,
                                   hd_decision *no_match) {
  hd_test_kind kind = test_kind_of(all.items[0].demands);
  hd_decision *node = new_decision(d, (hd_decision){HD_TEST, .test = {kind, p->place}});
  node->test.possible = p->possible;
  HD_EACH (group, p->groups) {
    hd_outcome outcome = new_outcome(d, kind, p->place, group->items);
    outcome.next = decide(d, specialise(d, all, p, *group, &outcome), no_match);
    HD_PUSH(d->arena, &node->test.outcomes, outcome);
  }
  if (!is_complete(kind, p))
    node->test.otherwise = decide(d, specialise(d, all, p, (mentions){0}, NULL), no_match);
  return node;
}

static hd_decision *decide_by_trying(decider *d, rows all, uint32_t split, hd_decision *no_match) {
  hd_decision *node = new_decision(d, (hd_decision){HD_TRY});
  hd_decision *backtrack = new_decision(d, (hd_decision){HD_BACKTRACK});
  node->try.first = decide(d, (rows){all.items, split}, backtrack);
  node->try.second = decide(d, (rows){all.items + split, all.count - split}, no_match);
  return node;
}

// How many rows, from the first, a test of the place would not copy.
static uint32_t count_leading(rows all, const hd_place *place) {
  uint32_t count = 0;
  for (; count < all.count; count++) {
    const demand *wanted = demand_on(&all.items[count], place);
    if (!wanted || is_negative(wanted)) break;
  }
  return count ? count : 1;
}

static hd_decision *decide(decider *d, rows all, hd_decision *no_match) {
  if (!all.count) return no_match;
  const row *first = &all.items[0];
  if (!first->demands)
    return new_decision(d, (hd_decision){HD_DECIDED, .row = {first->index, first->captures}});
  hd_place *place = first->demands->place;
  if (!d->budget) {
    uint32_t split = count_leading(all, place);
    if (split < all.count) return decide_by_trying(d, all, split, no_match);
  }
  partition p = partition_rows(d, all, place);
  uint64_t copies = all.count > 1 ? (uint64_t)p.groups.count * p.general.count : 0;
  if (copies > d->budget) {
    d->budget = 0;
    return decide(d, all, no_match);
  }
  d->budget -= copies;
  return decide_by_test(d, all, &p, no_match);
}

hd_decision *hd_decide(hd_arena *arena, hd_places subjects, hd_pattern_rows patterns,
                       uint32_t spare) {
  decider d = {arena, spare + (uint64_t)COPIES_PER_ROW * patterns.count};
  rows all = {0};
  for (uint32_t i = 0; i < patterns.count && !is_settled(all); i++) {
    row r = {.index = i};
    for (uint32_t column = subjects.count; column-- > 0;)
      add_pattern(&d, &r, subjects.items[column], patterns.items[i].items[column]);
    HD_PUSH(arena, &all, r);
  }
  return decide(&d, all, new_decision(&d, (hd_decision){HD_DECIDED, .row = {patterns.count}}));
}
