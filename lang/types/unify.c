#include "lang/types/unify.h"

typedef struct unifier {
  hd_type_store *store;
  hd_mismatch *mismatch;
  uint32_t comparisons; // of types with parts
  uint32_t quantifiers; // pairs of `forall` opened so far
} unifier;

enum { STEP_COST = 2 }; // in fuel, of which a new node takes one

static bool unify(unifier *u, hd_type *expected, hd_type *actual);

static bool fail(unifier *u, hd_mismatch_kind kind, hd_type *expected, hd_type *actual) {
  *u->mismatch = (hd_mismatch){.kind = kind, .expected = expected, .actual = actual};
  return false;
}

// Pairs of types that are being compared, or have been, are assumed equal. That ends the walk round
// a cycle and keeps a shared part from being compared twice. Merging the two nodes would do so too,
// but would hide cycles from the occurs check and leave nothing to tell the user.

typedef struct pair {
  const hd_type *expected, *actual;
  uint64_t round;
} pair;

struct hd_pair_set {
  pair *slots;
  uint32_t count, capacity;
  uint64_t round; // slots of other rounds are free
};

enum { UNRECORDED_COMPARISONS = 16 }; // most unifications end within these

static bool add_pair(struct hd_pair_set *set, pair added) {
  uint64_t hash = ((uintptr_t)added.expected * 31 + (uintptr_t)added.actual) * 0x9e3779b97f4a7c15;
  for (uint32_t i = hash >> 32;; i++) {
    pair *slot = &set->slots[i & (set->capacity - 1)];
    if (slot->round != set->round) {
      *slot = added;
      set->count++;
      return true;
    }
    if (slot->expected == added.expected && slot->actual == added.actual) return false;
  }
}

static void grow_pairs(hd_arena *arena, struct hd_pair_set *set) {
  struct hd_pair_set old = *set;
  set->capacity = old.capacity ? old.capacity * 2 : 64;
  set->slots = HD_NEW_ARRAY(arena, pair, set->capacity);
  set->count = 0;
  for (uint32_t i = 0; i < old.capacity; i++)
    if (old.slots[i].round == set->round) add_pair(set, old.slots[i]);
}

static bool is_assumed(unifier *u, const hd_type *expected, const hd_type *actual) {
  hd_type_store *store = u->store;
  if (++u->comparisons < UNRECORDED_COMPARISONS) return false;
  if (!store->pairs) store->pairs = HD_NEW(&store->arena, struct hd_pair_set);
  struct hd_pair_set *set = store->pairs;
  if (u->comparisons == UNRECORDED_COMPARISONS) {
    set->round++;
    set->count = 0;
  }
  if (set->count * 2 >= set->capacity) grow_pairs(&store->arena, set);
  return !add_pair(set, (pair){expected, actual, set->round});
}

// Variables

// Brings a type within reach of a variable of this level. Gives a rigid variable that cannot come.
static hd_type *lower(hd_type_store *store, hd_type *type, uint32_t level) {
  type = hd_type_resolve(type);
  if (type->level <= level) return NULL;
  if (type->kind == HD_TYPE_RIGID && !type->is_floating) return type;
  hd_store_set_level(store, type, level);
  for (uint32_t i = 0; i < type->count; i++) {
    hd_type *stuck = lower(store, type->parts[i], level);
    if (stuck) return stuck;
  }
  return NULL;
}

// Whether the variable occurs outside every row. A cycle through a row is a recursive type. Unless
// `is_exact`, each argument of an alias counts as outside, which saves expanding it.
static bool is_exposed(hd_type_store *store, const hd_type *variable, hd_type *type,
                       bool is_exact) {
  type = is_exact ? hd_type_head(store, type) : hd_type_resolve(type);
  if (type == variable) return true;
  if (type->level < variable->level || type->mark == store->mark) return false;
  if (type->kind == HD_TYPE_FIELD) return false;
  type->mark = store->mark;
  for (uint32_t i = 0; i < type->count; i++)
    if (is_exposed(store, variable, type->parts[i], is_exact)) return true;
  return false;
}

static bool occurs(hd_type_store *store, const hd_type *variable, hd_type *type) {
  store->mark++;
  if (!is_exposed(store, variable, type, false)) return false;
  store->mark++;
  return is_exposed(store, variable, type, true);
}

static bool bind(unifier *u, hd_type *variable, hd_type *type) {
  hd_type_store *store = u->store;
  if (variable->sort == HD_SORT_TYPE && type->count && occurs(store, variable, type))
    return fail(u, HD_MISMATCH_INFINITE, variable, type);
  if (type->kind == HD_TYPE_FLEXIBLE && type->rank < variable->rank) return bind(u, type, variable);
  hd_type *stuck = lower(store, type, variable->level);
  if (stuck) {
    fail(u, HD_MISMATCH_ESCAPE, variable, type);
    u->mismatch->culprit = stuck;
    return false;
  }
  if (type->kind == HD_TYPE_FLEXIBLE && type->rank == variable->rank) type->rank++;
  hd_type_decide(store, variable, type);
  return true;
}

// Joins two variables that open_for_pairing made for opposite sides, if neither is taken yet.
static bool pair_off(unifier *u, hd_type *expected, hd_type *actual) {
  if (expected->kind != HD_TYPE_RIGID || actual->kind != HD_TYPE_RIGID) return false;
  if (expected->level != HD_LEVEL_INNERMOST || actual->level != HD_LEVEL_INNERMOST) return false;
  if ((expected->index ^ actual->index) != 1) return false;
  hd_type *both = hd_type_variable(u->store, HD_TYPE_RIGID, expected->sort, HD_LEVEL_INNERMOST);
  both->name = expected->name;
  hd_store_set(u->store, &expected->link, both);
  hd_store_set(u->store, &actual->link, both);
  return true;
}

// Rows

static bool fail_at_label(unifier *u, hd_symbol label, hd_type *expected, hd_type *actual) {
  fail(u, HD_MISMATCH_LABEL, expected, actual);
  u->mismatch->label = u->mismatch->outer_label = label;
  return false;
}

static bool unify_presences(unifier *u, hd_symbol label, hd_type *expected, hd_type *actual) {
  expected = hd_type_resolve(expected);
  actual = hd_type_resolve(actual);
  if (expected == actual) return true;
  bool is_unified = false;
  if (expected->kind == HD_TYPE_PRESENT && actual->kind == HD_TYPE_PRESENT)
    is_unified = unify(u, expected->parts[0], actual->parts[0]);
  else if (expected->kind == HD_TYPE_FLEXIBLE)
    is_unified = bind(u, expected, actual);
  else if (actual->kind == HD_TYPE_FLEXIBLE)
    is_unified = bind(u, actual, expected);
  else
    return expected->kind == HD_TYPE_ERROR || actual->kind == HD_TYPE_ERROR ||
           pair_off(u, expected, actual) || fail_at_label(u, label, expected, actual);
  if (!is_unified) u->mismatch->outer_label = label;
  return is_unified;
}

static bool has_extra_fields(const hd_row *from, const hd_row *other) {
  for (uint32_t i = 0; i < from->count; i++)
    if (!hd_row_presence(other, from->fields[i].label)) return true;
  return false;
}

// The fields that only `from` has, before `rest`.
static hd_type *extra_fields(unifier *u, const hd_row *from, const hd_row *other, hd_type *rest) {
  for (uint32_t i = from->count; i--;) {
    hd_row_field field = from->fields[i];
    if (!hd_row_presence(other, field.label))
      rest = hd_type_field(u->store, field.label, field.presence, rest);
  }
  return rest;
}

// A rigid tail can take none of the other row's labels, and a closed one only those that are not
// present. Of the fields that `other` refuses, gives the one most worth naming.
static const hd_row_field *refused_field(const hd_row *from, const hd_row *other) {
  bool is_rigid = other->tail->kind == HD_TYPE_RIGID;
  if (!is_rigid && other->tail->kind != HD_TYPE_CLOSED) return NULL;
  const hd_row_field *best = NULL;
  for (const hd_row_field *field = from->fields; field < from->fields + from->count; field++) {
    bool is_present = field->presence->kind == HD_TYPE_PRESENT;
    if ((!is_rigid && !is_present) || hd_row_presence(other, field->label)) continue;
    if (!best || (is_present == (best->presence->kind == HD_TYPE_PRESENT)
                      ? hd_symbol_compare(field->label, best->label) < 0
                      : is_present))
      best = field;
  }
  return best;
}

static bool check_labels(unifier *u, const hd_row *expected, const hd_row *actual) {
  hd_type *absent = u->store->absent;
  const hd_row_field *extra = refused_field(actual, expected);
  const hd_row_field *missing = refused_field(expected, actual);
  if (extra && (!missing || extra->presence->kind == HD_TYPE_PRESENT))
    return fail_at_label(u, extra->label, expected->tail->kind == HD_TYPE_CLOSED ? absent : NULL,
                         extra->presence);
  if (missing)
    return fail_at_label(u, missing->label, missing->presence,
                         actual->tail->kind == HD_TYPE_CLOSED ? absent : NULL);
  return true;
}

// Gives each flexible tail the fields that its row lacks, and makes the two rows end alike.
static bool unify_tails(unifier *u, const hd_row *expected, const hd_row *actual) {
  hd_type *left = expected->tail, *right = actual->tail;
  if (left->kind != HD_TYPE_FLEXIBLE && right->kind != HD_TYPE_FLEXIBLE)
    return left == right || left->kind == HD_TYPE_ERROR || right->kind == HD_TYPE_ERROR ||
           pair_off(u, left, right) || fail(u, HD_MISMATCH_TAILS, left, right);
  if (right->kind != HD_TYPE_FLEXIBLE)
    return bind(u, left, extra_fields(u, actual, expected, right));
  if (left->kind != HD_TYPE_FLEXIBLE)
    return bind(u, right, extra_fields(u, expected, actual, left));

  if (left != right && !has_extra_fields(expected, actual))
    return bind(u, left, extra_fields(u, actual, expected, right));
  if (left != right && !has_extra_fields(actual, expected))
    return bind(u, right, extra_fields(u, expected, actual, left));
  uint32_t level = left->level < right->level ? left->level : right->level;
  hd_type *rest = hd_type_variable(u->store, HD_TYPE_FLEXIBLE, left->sort, level);
  hd_type *for_left = extra_fields(u, actual, expected, rest);
  if (left != right)
    return bind(u, left, for_left) &&
           bind(u, right, hd_type_resolve(extra_fields(u, expected, actual, rest)));
  hd_type *for_both = extra_fields(u, expected, actual, for_left);
  return for_both == rest || bind(u, left, for_both);
}

static bool unify_fields(unifier *u, const hd_row *expected, const hd_row *actual) {
  hd_type *absent = u->store->absent;
  for (uint32_t i = 0; i < expected->count; i++) {
    hd_row_field field = expected->fields[i];
    hd_type *other = hd_row_presence(actual, field.label);
    if (!other && actual->tail->kind == HD_TYPE_CLOSED) other = absent;
    if (other && !unify_presences(u, field.label, field.presence, other)) return false;
  }
  if (expected->tail->kind != HD_TYPE_CLOSED) return true;
  for (uint32_t i = 0; i < actual->count; i++) {
    hd_row_field field = actual->fields[i];
    if (!hd_row_presence(expected, field.label) &&
        !unify_presences(u, field.label, absent, field.presence))
      return false;
  }
  return true;
}

static bool unify_rows(unifier *u, hd_type *expected, hd_type *actual) {
  hd_type_store *store = u->store;
  expected = hd_type_resolve(expected);
  actual = hd_type_resolve(actual);
  if (expected == actual) return true;
  // Taking a row whole keeps its aliases folded.
  if (expected->kind == HD_TYPE_FLEXIBLE && hd_row_tail(store, actual) != expected)
    return bind(u, expected, actual);
  if (actual->kind == HD_TYPE_FLEXIBLE && hd_row_tail(store, expected) != actual)
    return bind(u, actual, expected);

  hd_row left, right;
  hd_row_read(store, expected, &left);
  hd_row_read(store, actual, &right);
  // The tails go first, while nothing under a label can have bound them.
  bool is_unified = check_labels(u, &left, &right) && unify_tails(u, &left, &right) &&
                    unify_fields(u, &left, &right);
  hd_row_release(&left);
  hd_row_release(&right);
  if (!is_unified && !u->mismatch->expected_row) {
    u->mismatch->expected_row = expected;
    u->mismatch->actual_row = actual;
  }
  return is_unified;
}

// Types

static hd_sort sort_of_part(const hd_type *type, uint32_t index) {
  switch (type->kind) {
  case HD_TYPE_RECORD:
  case HD_TYPE_VARIANT: return HD_SORT_ROW;
  case HD_TYPE_FUNCTION: return index == type->count - 1 ? HD_SORT_EFFECT : HD_SORT_TYPE;
  case HD_TYPE_NOMINAL:
  case HD_TYPE_ALIAS: return type->definition->parameters.items[index]->sort;
  default: return HD_SORT_TYPE;
  }
}

static bool unify_at(unifier *u, hd_sort sort, hd_type *expected, hd_type *actual) {
  if (sort == HD_SORT_PRESENCE) return unify_presences(u, HD_SYMBOL_NONE, expected, actual);
  if (sort == HD_SORT_ROW || sort == HD_SORT_EFFECT) return unify_rows(u, expected, actual);
  return unify(u, expected, actual);
}

// `step` has the two types as they were before any alias was expanded.
static bool unify_parts(unifier *u, hd_type *expected, hd_type *actual, hd_step step) {
  if (is_assumed(u, expected, actual)) return true;
  for (uint32_t i = 0; i < expected->count; i++) {
    if (unify_at(u, sort_of_part(expected, i), expected->parts[i], actual->parts[i])) continue;
    hd_mismatch *mismatch = u->mismatch;
    step.part = i;
    step.label = mismatch->outer_label;
    mismatch->outer_label = HD_SYMBOL_NONE;
    if (mismatch->depth < HD_MAX_STEPS) mismatch->steps[mismatch->depth] = step;
    mismatch->depth++;
    return false;
  }
  return true;
}

// The variables of two quantified types pair off as they meet, so their order does not matter. Each
// is too deep for any flexible variable to take, and its index says where it came from.
static hd_type *open_for_pairing(unifier *u, hd_type *forall, uint32_t index) {
  hd_type *body = hd_type_open(u->store, forall, HD_TYPE_RIGID, HD_LEVEL_INNERMOST);
  HD_EACH (variable, u->store->opened) (*variable)->index = index;
  return body;
}

static bool unify_quantified(unifier *u, hd_type *expected, hd_type *actual) {
  if (is_assumed(u, expected, actual)) return true;
  uint32_t index = 2 * ++u->quantifiers;
  hd_type *left = open_for_pairing(u, expected, index);
  hd_type *right = open_for_pairing(u, actual, index + 1);
  return unify(u, left, right) || fail(u, HD_MISMATCH_TYPES, expected, actual);
}

static bool have_one_form(const hd_type *left, const hd_type *right) {
  if (left->kind != right->kind || left->count != right->count || !left->count) return false;
  return left->kind != HD_TYPE_NOMINAL || left->definition == right->definition;
}

// What a variable is bound to keeps its alias, unless that only stands for another variable.
static hd_type *folded(hd_type *type, hd_type *head) {
  return hd_type_is_variable(head) ? head : type;
}

static bool unify(unifier *u, hd_type *expected, hd_type *actual) {
  hd_type_store *store = u->store;
  expected = hd_type_resolve(expected);
  actual = hd_type_resolve(actual);
  if (expected == actual || (store->fuel -= STEP_COST) <= 0) return true;
  hd_step step = {.expected = expected, .actual = actual};
  // A recursive alias need not have a finite unfolding, so it is compared by its arguments.
  if (expected->kind == HD_TYPE_ALIAS && actual->kind == HD_TYPE_ALIAS &&
      expected->definition == actual->definition && expected->definition->declaration->is_recursive)
    return unify_parts(u, expected, actual, step);

  hd_type *left = hd_type_head(store, expected), *right = hd_type_head(store, actual);
  if (left == right) return true;
  if (left->kind == HD_TYPE_FLEXIBLE) return bind(u, left, folded(actual, right));
  if (right->kind == HD_TYPE_FLEXIBLE) return bind(u, right, folded(expected, left));
  if (left->kind == HD_TYPE_ERROR || right->kind == HD_TYPE_ERROR) return true;
  if (left->kind == HD_TYPE_FORALL && right->kind == HD_TYPE_FORALL)
    return unify_quantified(u, left, right);
  if (have_one_form(left, right)) return unify_parts(u, left, right, step);
  return pair_off(u, left, right) || fail(u, HD_MISMATCH_TYPES, expected, actual);
}

static hd_sort sort_of(hd_type_store *store, hd_type *type) {
  type = hd_type_head(store, type);
  if (type->kind == HD_TYPE_FIELD || type->kind == HD_TYPE_CLOSED) return HD_SORT_ROW;
  if (type->kind == HD_TYPE_PRESENT || type->kind == HD_TYPE_ABSENT) return HD_SORT_PRESENCE;
  return hd_type_is_variable(type) ? type->sort : HD_SORT_TYPE;
}

bool hd_unify(hd_type_store *store, hd_type *expected, hd_type *actual, hd_mismatch *mismatch) {
  unifier u = {.store = store, .mismatch = mismatch};
  return unify_at(&u, sort_of(store, expected), expected, actual);
}

bool hd_unify_try(hd_type_store *store, hd_type *expected, hd_type *actual) {
  uint32_t before = store->trail.count;
  hd_mismatch mismatch;
  if (hd_unify(store, expected, actual, &mismatch)) return true;
  hd_store_undo(store, before);
  return false;
}
