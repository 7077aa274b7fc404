#include "runtime/schema_text.h"

#include "runtime/show.h"

// A part that is used twice is written out twice only if it has at most this many nodes.
enum { SMALL = 16 };

typedef struct {
  uint32_t uses, name; // the name is zero until it is first written
} usage;

typedef struct {
  hd_buffer *out;
  const hd_schema_node *root;
  usage *usages;                // by node
  const hd_schema_node **named; // in the order of their names
  uint32_t name_count;
} printer;

static void print_part(printer *p, const hd_schema_node *node);

// What is left of `room` once the node is written out; negative if it does not fit.
static int room_after(const hd_schema_node *node, int room) {
  room--;
  for (uint32_t i = 0; room >= 0 && i < node->count; i++) room = room_after(node->parts[i], room);
  return room;
}

static bool is_unit(const hd_schema_node *node) {
  return node->kind == HD_SCHEMA_RECORD && !node->count;
}

static bool is_maybe(const hd_schema_node *variant) {
  const hd_symbol *tags = variant->labels->labels;
  return variant->count == 2 && tags[0] == HD_SYMBOL_JUST && tags[1] == HD_SYMBOL_NOTHING &&
         is_unit(variant->parts[1]);
}

static void print_parts(printer *p, const char *opening, const hd_schema_node *node, uint32_t count,
                        const char *closing) {
  bool is_labelled = node->kind == HD_SCHEMA_RECORD && !node->labels->is_tuple;
  hd_buffer_print(p->out, opening);
  for (uint32_t i = 0; i < count; i++) {
    if (i) hd_buffer_print(p->out, ", ");
    if (is_labelled) {
      hd_show_label(p->out, node->labels->labels[i]);
      hd_buffer_put(p->out, ':');
    }
    print_part(p, node->parts[i]);
  }
  hd_buffer_print(p->out, closing);
}

static void print_variant(printer *p, const hd_schema_node *node) {
  hd_buffer_print(p->out, "[|");
  for (uint32_t i = 0; i < node->count; i++) {
    if (i) hd_buffer_print(p->out, " | ");
    hd_show_label(p->out, node->labels->labels[i]);
    if (is_unit(node->parts[i])) continue;
    hd_buffer_put(p->out, ':');
    print_part(p, node->parts[i]);
  }
  hd_buffer_print(p->out, "|]");
}

static void print_body(printer *p, const hd_schema_node *node) {
  switch (node->kind) {
  case HD_SCHEMA_INT: hd_buffer_print(p->out, "Int"); break;
  case HD_SCHEMA_FLOAT: hd_buffer_print(p->out, "Float"); break;
  case HD_SCHEMA_BOOL: hd_buffer_print(p->out, "Bool"); break;
  case HD_SCHEMA_CHAR: hd_buffer_print(p->out, "Char"); break;
  case HD_SCHEMA_STRING: hd_buffer_print(p->out, "String"); break;
  case HD_SCHEMA_LIST: print_parts(p, "[", node, 1, "]"); break;
  case HD_SCHEMA_ARRAY: print_parts(p, "Array(", node, 1, ")"); break;
  case HD_SCHEMA_QUEUE: print_parts(p, "Queue(", node, 1, ")"); break;
  case HD_SCHEMA_MAP: print_parts(p, "Map(", node, 2, ")"); break;
  case HD_SCHEMA_RECORD: print_parts(p, "(", node, node->count, ")"); break;
  case HD_SCHEMA_VARIANT:
    if (is_maybe(node))
      print_parts(p, "Maybe(", node, 1, ")");
    else
      print_variant(p, node);
    break;
  }
}

// Every cycle has a node that is used twice, and none on a cycle is small, so this ends.
static void print_part(printer *p, const hd_schema_node *node) {
  usage *of_node = &p->usages[node - p->root];
  if (of_node->uses < 2 || room_after(node, SMALL) >= 0) {
    print_body(p, node);
    return;
  }
  if (!of_node->name) {
    p->named[p->name_count++] = node;
    of_node->name = p->name_count;
  }
  hd_buffer_format(p->out, "T%u", of_node->name);
}

void hd_schema_print(hd_buffer *out, const hd_schema *schema) {
  printer p = {out, schema->root, hd_memory_zeroed(schema->count, sizeof *p.usages),
               hd_memory_zeroed(schema->count, sizeof(const hd_schema_node *))};
  p.usages[0].uses = 1;
  for (const hd_schema_node *node = p.root; node < p.root + schema->count; node++)
    for (uint32_t i = 0; i < node->count; i++) p.usages[node->parts[i] - p.root].uses++;
  print_part(&p, p.root);
  for (uint32_t i = 0; i < p.name_count; i++) {
    hd_buffer_format(out, "%s T%u = ", i ? "," : " where", i + 1);
    print_body(&p, p.named[i]);
  }
  free(p.usages);
  free(p.named);
}
