#include "runtime/contents.h"

#include "runtime/data.h"

// Leaf, or Node(size, key, value, left, right).
enum { NODE_SIZE, NODE_KEY, NODE_VALUE, NODE_LEFT, NODE_RIGHT };
// A child has at most three quarters of its parent's weight, and no weight reaches 2^62.
enum { MAX_TREE_HEIGHT = 152 };
// (size, front, back), with the back reversed.
enum { QUEUE_SIZE, QUEUE_FRONT, QUEUE_BACK };

static bool is_leaf(hd_value tree) {
  return hd_object_kind(tree) == HD_KIND_VARIANT && hd_fields(tree)[0] == HD_UNIT;
}

static void list_map(hd_value tree, hd_value *items) {
  const hd_value *above[MAX_TREE_HEIGHT];
  for (size_t height = 0;;) {
    for (; !is_leaf(tree); tree = above[height++][NODE_LEFT]) {
      HD_ASSERT(height < MAX_TREE_HEIGHT, "a Map is out of balance");
      above[height] = hd_variant_components(tree);
    }
    if (!height) return;
    const hd_value *node = above[--height];
    *items++ = node[NODE_KEY];
    *items++ = node[NODE_VALUE];
    tree = node[NODE_RIGHT];
  }
}

static void list_queue(hd_value queue, hd_value *items, size_t count) {
  hd_value *end = items + count;
  for (hd_value rest = hd_fields(queue)[QUEUE_FRONT]; rest != HD_NIL; rest = hd_tail(rest))
    *items++ = hd_head(rest);
  for (hd_value rest = hd_fields(queue)[QUEUE_BACK]; rest != HD_NIL; rest = hd_tail(rest))
    *--end = hd_head(rest);
}

size_t hd_contents_count(hd_value collection) {
  if (hd_object_kind(collection) == HD_KIND_ARRAY) return hd_object_size(collection);
  hd_value inside = hd_fields(collection)[0];
  if (hd_object_info(collection) == HD_SEAL_QUEUE) return hd_int_of(hd_fields(inside)[QUEUE_SIZE]);
  return is_leaf(inside) ? 0 : 2 * hd_int_of(hd_variant_components(inside)[NODE_SIZE]);
}

hd_contents hd_contents_of(hd_value collection) {
  size_t count = hd_contents_count(collection);
  if (hd_object_kind(collection) == HD_KIND_ARRAY)
    return (hd_contents){hd_fields(collection), count};
  hd_value *block = hd_memory_allocate(count * sizeof *block);
  if (hd_object_info(collection) == HD_SEAL_QUEUE)
    list_queue(hd_fields(collection)[0], block, count);
  else
    list_map(hd_fields(collection)[0], block);
  return (hd_contents){block, count, block};
}

typedef struct {
  hd_heap *heap;
  size_t stride;
  hd_value leaf;
} tree_maker;

// Recurses only as deep as the logarithm of the count.
static hd_value tree_new(const tree_maker *maker, const hd_value *keys, size_t count) {
  if (!count) return maker->leaf;
  size_t before = count / 2;
  const hd_value *middle = keys + before * maker->stride;
  hd_value node[] = {hd_int((int64_t)count), middle[0], middle[1], tree_new(maker, keys, before),
                     tree_new(maker, middle + maker->stride, count - before - 1)};
  return hd_variant_new(maker->heap, HD_SYMBOL_NODE, node, HD_COUNT(node));
}

hd_value hd_map_new(hd_heap *heap, const hd_value *keys, size_t stride, size_t count) {
  tree_maker maker = {heap, stride, hd_variant_new(heap, HD_SYMBOL_LEAF, NULL, 0)};
  return hd_sealed_new(heap, HD_SEAL_MAP, tree_new(&maker, keys, count));
}

hd_value hd_queue_new(hd_heap *heap, hd_value list, size_t length) {
  hd_value parts[] = {
      [QUEUE_SIZE] = hd_int((int64_t)length), [QUEUE_FRONT] = list, [QUEUE_BACK] = HD_NIL};
  return hd_sealed_new(heap, HD_SEAL_QUEUE,
                       hd_record_new(heap, hd_shape_tuple(HD_COUNT(parts)), parts));
}
