// Environments are persistent digital search trees: a node holds one binding, and the next bit of a
// key chooses between its children. A list would do for small functions, but makes a block with
// thousands of variables quadratic.
#include "runtime/cek_state.h"

typedef struct {
  hd_value value, children[2];
} node; // its key is the object's info

static hd_value node_new(hd_heap *heap, uint32_t key, node fields) {
  hd_value object = hd_heap_allocate(heap, HD_KIND_INTERNAL, HD_CEK_WORDS(node), key);
  *HD_CEK_VIEW(node, object) = fields;
  return object;
}

static hd_value leaf_new(hd_heap *heap, hd_key key, hd_value value) {
  return node_new(heap, (uint32_t)key, (node){value, {HD_NIL, HD_NIL}});
}

// Core binds each key in one place, so it is never in the environment already.
hd_value hd_cek_bind(hd_heap *heap, hd_value environment, hd_key key, hd_value value) {
  hd_value *slot = &environment;
  for (uint32_t bits = (uint32_t)key; *slot != HD_NIL; bits >>= 1) {
    *slot = node_new(heap, hd_object_info(*slot), *HD_CEK_VIEW(node, *slot));
    slot = &HD_CEK_VIEW(node, *slot)->children[bits & 1];
  }
  *slot = leaf_new(heap, key, value);
  return environment;
}

hd_value hd_cek_look_up(hd_value environment, hd_key key) {
  for (uint32_t bits = (uint32_t)key; environment != HD_NIL; bits >>= 1) {
    const node *here = HD_CEK_VIEW(node, environment);
    if (hd_object_info(environment) == (uint32_t)key) return here->value;
    environment = here->children[bits & 1];
  }
  HD_UNREACHABLE("a variable is not bound");
}

// Nothing else has seen the new tree, so it grows in place.
hd_value hd_cek_restrict(hd_heap *heap, hd_value environment, const hd_captures *captures) {
  if (captures->keeps_all) return environment;
  hd_value restricted = HD_NIL;
  for (uint32_t i = 0; i < captures->kept_count; i++) {
    hd_key key = captures->kept[i];
    hd_value *slot = &restricted;
    for (uint32_t bits = (uint32_t)key; *slot != HD_NIL; bits >>= 1)
      slot = &HD_CEK_VIEW(node, *slot)->children[bits & 1];
    *slot = leaf_new(heap, key, hd_cek_look_up(environment, key));
  }
  return restricted;
}
