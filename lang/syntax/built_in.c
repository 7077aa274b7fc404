// The things whose types are given in C: the primitives, and the scheduler's operations. Each type
// is read when it is first wanted, in the scope of the prelude.
#include "lang/syntax/parse.h"
#include "lang/syntax/resolver.h"

#include <string.h>

typedef struct {
  const hd_primitive *primitive; // NULL for an operation
  const char *text;
  const hd_type_syntax *type;
  hd_part part; // needs the types that it names
} built_in;

static const struct {
  hd_symbol name;
  const char *type, *function;
} operations[] = {
    {HD_SYMBOL_SCHED_FORK, "forall a. (() {}~> a) => Task(a)", "_builtinFork"},
    {HD_SYMBOL_SCHED_YIELD, "() => ()", "_builtinYield"},
    {HD_SYMBOL_SCHED_AWAIT, "forall a. (Event(a)) => a", "_builtinAwait"},
};

static void add(hd_world *world, hd_symbol name, built_in entry) {
  *hd_table_place(world->arena, &world->built_ins, name) =
      hd_arena_copy(world->arena, &entry, sizeof entry);
}

static void add_all(hd_world *world) {
  for (size_t i = 0; i < HD_COUNT(operations); i++)
    add(world, operations[i].name, (built_in){.text = operations[i].type});
  for (const hd_primitive_tables *layer = world->primitives; layer && *layer; layer++)
    for (hd_primitive_tables table = *layer; *table; table++)
      for (const hd_primitive *primitive = *table; primitive->name; primitive++)
        add(world, hd_symbol_of(primitive->name), (built_in){primitive, primitive->type});
}

static void read_type(hd_world *world, hd_symbol name, built_in *entry) {
  hd_source *source =
      hd_source_new(world->source_arena, hd_symbol_text(name), entry->text, strlen(entry->text));
  source->is_library = true;
  hd_type_syntax *type = hd_parse_source_as_type(world->arena, world->diagnostics, source);
  hd_resolver resolver = {.world = world, .source = source, .part = &entry->part};
  if (type) hd_resolve_type(&resolver, type);
  world->is_broken |= !type;
  entry->type = type;
  HD_PUSH(world->arena, &world->library, &entry->part);
}

static const built_in *find(hd_resolver *resolver, hd_symbol name) {
  hd_world *world = resolver->world;
  if (!world->built_ins.count) add_all(world);
  built_in *entry = hd_table_get(&world->built_ins, name);
  if (!entry) return NULL;
  if (!entry->type) read_type(world, name, entry);
  hd_resolver_need(resolver, &entry->part);
  return entry;
}

void hd_resolve_primitive(hd_resolver *resolver, hd_use *use, hd_span span) {
  const built_in *entry = find(resolver, use->name);
  if (entry) {
    use->primitive = entry->primitive;
    use->primitive_type = entry->type;
    return;
  }
  hd_resolver_fail(resolver, span, "there is no primitive `%s`", hd_symbol_text(use->name));
  hd_nearest nearest = {.wanted = use->name};
  HD_EACH (slot, resolver->world->built_ins) hd_nearest_offer(&nearest, slot->key);
  hd_report_nearest(resolver->world->diagnostics, &nearest);
}

hd_binding *hd_resolve_operation(hd_resolver *resolver, hd_operation_label *label,
                                 bool is_performed) {
  for (size_t i = 0; i < HD_COUNT(operations); i++) {
    if (operations[i].name != label->name) continue;
    label->fixed_type = find(resolver, label->name)->type;
    hd_qualifier function = {hd_symbol_of(operations[i].function), label->span};
    return is_performed ? hd_resolver_find_in_prelude(resolver, function) : NULL;
  }
  return NULL;
}
