#include "lang/types/scheme.h"

uint32_t hd_type_measure(hd_type *type) {
  type = hd_type_resolve(type);
  if (type->size) return type->size;
  type->size = 1; // what a cycle back to here counts for
  uint64_t size = 1 + (type->kind == HD_TYPE_ALIAS ? type->definition->size : 0);
  for (uint32_t i = 0; i < type->count; i++) size += hd_type_measure(type->parts[i]);
  type->size = size < HD_MAX_TYPE_SIZE ? (uint32_t)size : HD_MAX_TYPE_SIZE;
  return type->size;
}

// Making a scheme

// Lowers each deep node to the level of its deepest part, so that only the nodes that lead to a
// deep variable, or round a cycle, stay deep. Gives whether it met such a variable.
static bool tighten(hd_type_store *store, hd_type *type) {
  type = hd_type_resolve(type);
  if (type->level <= store->level || type->mark == store->mark) return false;
  if (hd_type_is_variable(type)) return true;
  type->mark = store->mark;
  bool has_variable = false;
  uint32_t level = HD_LEVEL_GROUND;
  for (uint32_t i = 0; i < type->count; i++) {
    has_variable |= tighten(store, type->parts[i]);
    uint32_t of_part = hd_type_resolve(type->parts[i])->level;
    if (of_part > level) level = of_part;
  }
  if (level < type->level) hd_store_set_level(store, type, level);
  return has_variable;
}

// For a type with no deep variable, whose cycles are all that is still deep.
static void settle(hd_type_store *store, hd_type *type) {
  type = hd_type_resolve(type);
  if (type->level <= store->level) return;
  hd_store_set_level(store, type, store->level);
  for (uint32_t i = 0; i < type->count; i++) settle(store, type->parts[i]);
}

typedef struct abstraction {
  hd_type_store *store;
  hd_scheme *scheme;
  hd_types captured; // the originals
} abstraction;

static hd_type *copy_node(hd_type_store *store, const hd_type *type, uint32_t count) {
  hd_type *copy = hd_type_new(store, type->kind, count);
  copy->sort = type->sort;
  copy->origin = type->origin; // the whole union
  if (type->kind == HD_TYPE_FORALL) copy->size = type->size;
  return copy;
}

static hd_type *abstract(abstraction *making, hd_type *type) {
  hd_type_store *store = making->store;
  hd_scheme *scheme = making->scheme;
  type = hd_type_resolve(type);
  if (type->level == HD_LEVEL_GROUND) return type;
  if (type->mark == store->mark) return store->images.items[type->index];

  bool is_captured = type->level <= store->level;
  hd_type *image = copy_node(store, type, is_captured ? 0 : type->count);
  image->level = HD_LEVEL_TEMPLATE;
  image->index = type->index = store->images.count;
  type->mark = store->mark;
  HD_PUSH(&store->arena, &store->images, image);
  if (is_captured) HD_PUSH(&store->arena, &making->captured, type);
  hd_types *list = is_captured                 ? &scheme->captured
                   : hd_type_is_variable(type) ? &scheme->variables
                                               : &scheme->nodes;
  HD_PUSH(&store->arena, list, image);
  for (uint32_t i = 0; i < image->count; i++) image->parts[i] = abstract(making, type->parts[i]);
  return image;
}

static abstraction begin_abstraction(hd_type_store *store, hd_scheme *scheme) {
  store->mark++;
  store->images.count = 0;
  return (abstraction){.store = store, .scheme = scheme};
}

hd_type *hd_type_generalise(hd_type_store *store, hd_type *type) {
  if (hd_store_is_exhausted(store)) return store->error;
  store->mark++;
  if (!tighten(store, type)) {
    settle(store, type);
    return type;
  }
  hd_scheme *scheme = HD_NEW(&store->arena, hd_scheme);
  abstraction making = begin_abstraction(store, scheme);
  scheme->root = abstract(&making, type);
  hd_type *forall = hd_type_new(store, HD_TYPE_FORALL, making.captured.count);
  forall->scheme = scheme;
  forall->size = hd_type_measure(scheme->root);
  for (uint32_t i = 0; i < forall->count; i++)
    hd_type_set_part(forall, i, making.captured.items[i]);
  return forall;
}

void hd_alias_define(hd_type_store *store, hd_type_definition *alias, hd_type *body) {
  abstraction making = begin_abstraction(store, &alias->scheme);
  HD_EACH (parameter, alias->parameters) abstract(&making, *parameter);
  alias->scheme.root = abstract(&making, body);
  // Measuring it would fix the size of its own uses, and aliases that name one another would
  // multiply.
  if (!alias->declaration->is_recursive) alias->size = hd_type_measure(body);
  HD_ASSERT(!making.captured.count && alias->scheme.variables.count == alias->parameters.count,
            "an alias has a free variable");
}

// Using a scheme

static hd_type *image_of(const hd_type_store *store, hd_type *type) {
  return type->level == HD_LEVEL_TEMPLATE ? store->images.items[type->index] : type;
}

// Fills the holes. `level` must be at least that of all that goes into them. New aliases join
// `family`, which may be NULL.
static hd_type *fill(hd_type_store *store, const hd_scheme *scheme, hd_type **captured,
                     hd_type **variables, uint32_t level, hd_type *family) {
  if (hd_store_is_exhausted(store)) return store->error;
  uint32_t total = scheme->captured.count + scheme->variables.count + scheme->nodes.count;
  while (store->images.count < total) HD_PUSH(&store->arena, &store->images, NULL);
  hd_type **images = store->images.items;
  HD_ASSERT(captured || !scheme->captured.count, "nothing fills what a scheme captured");
  for (uint32_t i = 0; i < scheme->captured.count; i++)
    images[scheme->captured.items[i]->index] = captured[i];
  for (uint32_t i = 0; i < scheme->variables.count; i++)
    images[scheme->variables.items[i]->index] = variables[i];
  HD_EACH (node, scheme->nodes) images[(*node)->index] = copy_node(store, *node, (*node)->count);
  HD_EACH (node, scheme->nodes) {
    hd_type *image = images[(*node)->index];
    image->level = level;
    for (uint32_t i = 0; i < image->count; i++)
      image->parts[i] = image_of(store, (*node)->parts[i]);
    if (image->kind == HD_TYPE_ALIAS) image->parts[image->count] = family;
  }
  return image_of(store, scheme->root);
}

hd_type *hd_type_open(hd_type_store *store, hd_type *forall, hd_type_kind kind, uint32_t level) {
  store->opened.count = 0;
  if (hd_store_is_exhausted(store)) return store->error;
  HD_EACH (bound, forall->scheme->variables) {
    hd_type *variable = hd_type_variable(store, kind, (*bound)->sort, level);
    if (kind == HD_TYPE_RIGID && (*bound)->kind == HD_TYPE_RIGID) variable->name = (*bound)->name;
    HD_PUSH(&store->arena, &store->opened, variable);
  }
  uint32_t deepest = level > forall->level ? level : forall->level;
  return fill(store, forall->scheme, forall->parts, store->opened.items, deepest, NULL);
}

hd_type *hd_type_instantiate(hd_type_store *store, hd_type *type, hd_type_kind kind) {
  for (hd_type *head; (head = hd_type_head(store, type))->kind == HD_TYPE_FORALL;)
    type = hd_type_open(store, head, kind, store->level);
  return type;
}

// A recursive alias must unfold to a cycle and not to an endless tree, or comparing it with another
// recursive type would never end. So the aliases that come of expanding one form its family, a list
// through their extra parts, and those with the same arguments share one expansion.

enum { FAMILY_SEARCH_LIMIT = 256 }; // the family of `T(a) = (a, T([a]))` grows without end

static hd_type **next_of_kin(hd_type *alias) { return &alias->parts[alias->count + 1]; }

static bool is_same_application(hd_type *left, hd_type *right) {
  if (left->definition != right->definition) return false;
  for (uint32_t i = 0; i < left->count; i++)
    if (hd_type_resolve(left->parts[i]) != hd_type_resolve(right->parts[i])) return false;
  return true;
}

static hd_type *shared_expansion(hd_type_store *store, hd_type *family, hd_type *alias) {
  hd_type *member = family;
  for (int i = 0; member && i < FAMILY_SEARCH_LIMIT; i++, member = *next_of_kin(member)) {
    if (member->link && is_same_application(member, alias)) return member->link;
    store->fuel -= i % 4 == 3;
  }
  return NULL;
}

hd_type *hd_alias_expand(hd_type_store *store, hd_type *alias) {
  if (alias->definition->is_broken || hd_store_is_exhausted(store)) return store->error;
  if (alias->link) return alias->link;
  hd_type *family = NULL;
  if (alias->definition->declaration->is_recursive)
    family = alias->parts[alias->count] ? alias->parts[alias->count] : alias;
  hd_type *expansion = shared_expansion(store, family, alias);
  if (!expansion) {
    expansion = fill(store, &alias->definition->scheme, NULL, alias->parts, alias->level, family);
    if (family && family != alias) {
      hd_store_set(store, next_of_kin(alias), *next_of_kin(family));
      hd_store_set(store, next_of_kin(family), alias);
    }
  }
  hd_store_set(store, &alias->link, expansion);
  return expansion;
}
