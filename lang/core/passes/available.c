#include "lang/core/passes/available.h"

enum { MAX_SEARCH = 16 }; // which also bounds how much longer a variable comes to live

typedef struct hd_available {
  const struct hd_available *earlier;
  hd_variable *variable;
  const hd_term *term;
} available;

static bool is_test(hd_intrinsic intrinsic) {
  return intrinsic >= HD_WORD_EQUAL && intrinsic <= HD_FLOAT_GREATER_EQUAL;
}

static bool is_small(const hd_term *term) {
  if (term->kind != HD_TERM_PRIMITIVE) return term->kind == HD_TERM_PROJECT;
  hd_intrinsic intrinsic = term->primitive.primitive->intrinsic;
  return (intrinsic >= HD_INT_ADD && intrinsic <= HD_FLOAT_OF_INT) || is_test(intrinsic) ||
         intrinsic == HD_CHAR_CODE || intrinsic == HD_UNSEAL ||
         (intrinsic >= HD_LIST_HEAD && intrinsic <= HD_ARRAY_ELEMENT);
}

static bool is_same(const hd_term *left, const hd_term *right) {
  if (left->kind != right->kind) return false;
  if (left->kind == HD_TERM_PROJECT)
    return left->project.label == right->project.label &&
           hd_atom_equal(left->project.record, right->project.record);
  if (left->primitive.primitive != right->primitive.primitive) return false;
  for (uint32_t i = 0; i < left->primitive.arguments.count; i++)
    if (!hd_atom_equal(left->primitive.arguments.items[i], right->primitive.arguments.items[i]))
      return false;
  return true;
}

bool hd_available_reuse(hd_simplifier *s, hd_term *bound) {
  if (!is_small(bound)) return false;
  const available *known = s->available;
  for (int i = 0; known && i < MAX_SEARCH; known = known->earlier, i++) {
    if (!is_same(known->term, bound)) continue;
    hd_atom value = hd_atom_variable(known->variable);
    // A test is cheaper to repeat than to keep, unless a branch on it has settled it.
    if (bound->kind == HD_TERM_PRIMITIVE && is_test(bound->primitive.primitive->intrinsic)) {
      hd_value truth;
      if (!hd_known_word(s->o, value, &truth)) return false;
      value = hd_atom_constant(truth);
    }
    *bound = (hd_term){HD_TERM_RETURN, bound->site, .atom = value};
    return true;
  }
  return false;
}

void hd_available_add(hd_simplifier *s, hd_variable *variable, const hd_term *bound) {
  if (is_small(bound)) {
    available added = {s->available, variable, bound};
    s->available = hd_arena_copy(&s->o->arena, &added, sizeof added);
  } else if (!hd_term_is_pure(bound)) {
    s->available = NULL;
  }
}
