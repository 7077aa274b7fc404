#include "runtime/schema.h"

#include "runtime/compare.h"
#include "runtime/schema_text.h"

#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static const hd_schema *schemas;

static void keep(hd_external *external) {
  (void)external;
  HD_UNREACHABLE("a schema has lost its own count");
}

static size_t weigh(const hd_external *external) {
  (void)external;
  return 0;
}

static const hd_external_class schema_class = {"Schema", keep, weigh};

// The least graph. Nodes start in one class, and a class is split while its nodes differ in their
// own labels or in the classes of their parts (Moore's algorithm).

typedef struct {
  const hd_schema_node *nodes;
  uint32_t *classes; // by node
} partition;

#define ORDER(left, right) (((left) > (right)) - ((left) < (right)))

static uint32_t class_of(const partition *p, const hd_schema_node *node) {
  return p->classes[node - p->nodes];
}

static int compare_nodes(const void *first, const void *second, void *context) {
  const partition *p = context;
  const hd_schema_node *left = *(const hd_schema_node *const *)first;
  const hd_schema_node *right = *(const hd_schema_node *const *)second;
  int order = ORDER(left->kind, right->kind);
  if (!order && left->labels) order = ORDER(left->labels->id, right->labels->id);
  for (uint32_t i = 0; !order && i < left->count; i++)
    order = ORDER(class_of(p, left->parts[i]), class_of(p, right->parts[i]));
  return order;
}

// Gives the number of classes.
static uint32_t refine(partition *p, uint32_t count) {
  const hd_schema_node **sorted = hd_memory_zeroed(count, sizeof(const hd_schema_node *));
  for (uint32_t i = 0; i < count; i++) sorted[i] = &p->nodes[i];
  uint32_t class_count = 0;
  for (uint32_t before = UINT32_MAX; before != class_count;) {
    before = class_count;
    qsort_r(sorted, count, sizeof(const hd_schema_node *), compare_nodes, p);
    uint32_t *finer = hd_memory_zeroed(count, sizeof *finer);
    class_count = 0;
    for (uint32_t i = 0; i < count; i++) {
      class_count += !i || compare_nodes(&sorted[i - 1], &sorted[i], p);
      finer[sorted[i] - p->nodes] = class_count - 1;
    }
    free(p->classes);
    p->classes = finer;
  }
  free(sorted);
  return class_count;
}

// A node for each class, breadth first from the root. Gives how many.
static uint32_t copy_classes(const partition *p, uint32_t class_count, hd_schema_node *least) {
  const hd_schema_node **copies = hd_memory_zeroed(class_count, sizeof(const hd_schema_node *));
  uint32_t count = 1;
  least[0] = p->nodes[0];
  copies[p->classes[0]] = least;
  for (hd_schema_node *node = least; node < least + count; node++) {
    const hd_schema_node **parts = hd_memory_zeroed(node->count, sizeof(const hd_schema_node *));
    for (uint32_t i = 0; i < node->count; i++) {
      const hd_schema_node **copy = &copies[class_of(p, node->parts[i])];
      if (!*copy) {
        least[count] = *node->parts[i];
        *copy = &least[count++];
      }
      parts[i] = *copy;
    }
    node->parts = parts;
  }
  free(copies);
  return count;
}

static hd_schema *schema_new(const hd_schema_node *nodes, uint32_t count) {
  partition p = {nodes, hd_memory_zeroed(count, sizeof *p.classes)};
  uint32_t class_count = refine(&p, count);
  hd_schema *schema = hd_memory_zeroed(1, sizeof *schema + class_count * sizeof *nodes);
  hd_schema_node *least = (hd_schema_node *)(schema + 1);
  hd_external_init(&schema->external, &schema_class);
  schema->root = least;
  schema->count = copy_classes(&p, class_count, least);
  free(p.classes);
  hd_buffer text = {0};
  hd_schema_print(&text, schema);
  schema->text = hd_buffer_text(&text);
  return schema;
}

static void schema_free(hd_schema *schema) {
  for (uint32_t i = 0; i < schema->count; i++) free(schema->root[i].parts);
  free((char *)schema->text);
  free(schema);
}

const hd_schema *hd_schema_intern(const hd_schema_node *nodes, uint32_t count) {
  HD_ASSERT(count && count <= HD_MAX_SCHEMA_NODES, "a schema has no nodes, or too many");
  hd_schema *fresh = schema_new(nodes, count);
  pthread_mutex_lock(&lock);
  const hd_schema *known = schemas;
  while (known && strcmp(known->text, fresh->text) != 0) known = known->next;
  if (!known) {
    fresh->next = schemas;
    schemas = fresh;
  }
  pthread_mutex_unlock(&lock);
  if (!known) return fresh;
  schema_free(fresh);
  return known;
}

hd_value hd_schema_value(hd_heap *heap, const hd_schema *schema) {
  hd_external *external = (hd_external *)&schema->external;
  hd_external_retain(external);
  return hd_heap_handle(heap, HD_KIND_HANDLE, external);
}

int32_t hd_schema_find(const hd_schema_node *node, const char *label, size_t length) {
  for (uint32_t i = 0; i < node->count; i++) {
    hd_symbol own = node->labels->labels[i];
    if (hd_symbol_length(own) == length && memcmp(hd_symbol_text(own), label, length) == 0)
      return (int32_t)i;
  }
  return -1;
}

// Making values

hd_value hd_schema_variant_new(hd_heap *heap, const hd_schema_node *variant, uint32_t part,
                               hd_value payload) {
  hd_symbol tag = variant->labels->labels[part];
  const hd_schema_node *inside = variant->parts[part];
  // Flat is the layout that patterns expect.
  if (inside->kind == HD_SCHEMA_RECORD && inside->labels->is_tuple)
    return hd_variant_new(heap, tag, hd_fields(payload), inside->count);
  return hd_variant_new(heap, tag, &payload, 1);
}

static int compare_keys(const void *left, const void *right, void *machine) {
  return hd_compare(machine, *(const hd_value *)left, *(const hd_value *)right, HD_COMPARE_TOTAL);
}

static bool are_keys_rising(hd_machine *machine, const hd_value *items, size_t count) {
  for (size_t i = 2; i < count; i += 2)
    if (compare_keys(&items[i - 2], &items[i], machine) >= 0) return false;
  return true;
}

static hd_value map_new(hd_machine *machine, hd_value *items, size_t count) {
  if (!are_keys_rising(machine, items, count)) {
    qsort_r(items, count / 2, sizeof(hd_value[2]), compare_keys, machine);
    if (!are_keys_rising(machine, items, count)) return HD_SUSPEND;
  }
  return hd_map_new(&machine->heap, items, 2, count / 2);
}

hd_value hd_schema_collection_new(hd_machine *machine, const hd_schema_node *collection,
                                  hd_value *items, size_t count) {
  hd_heap *heap = &machine->heap;
  if (collection->kind == HD_SCHEMA_MAP) return map_new(machine, items, count);
  if (collection->kind == HD_SCHEMA_ARRAY) {
    hd_value array = hd_heap_allocate(heap, HD_KIND_ARRAY, count, 0);
    hd_words_copy(hd_fields(array), items, count);
    return array;
  }
  hd_value list = HD_NIL;
  for (size_t i = count; i--;) list = hd_cons_new(heap, items[i], list);
  return collection->kind == HD_SCHEMA_QUEUE ? hd_queue_new(heap, list, count) : list;
}
