// Resolves declarations, and flattens modules into the lists that hold them.
#include "lang/syntax/resolver.h"

static void resolve_items(hd_resolver *resolver, hd_context context);

static hd_symbol qualify(const hd_module *module, hd_symbol name) {
  if (!module || !module->name) return name;
  hd_buffer text = {0};
  hd_buffer_format(&text, "%s.%s", hd_symbol_text(module->name), hd_symbol_text(name));
  hd_symbol qualified = hd_symbol_intern(text.bytes, text.length);
  hd_buffer_free(&text);
  return qualified;
}

// Makes all that has come into scope since it had `count` entries a member of the current module.
static void publish(hd_resolver *resolver, uint32_t count) {
  const hd_context *context = resolver->context;
  bool is_top_level = !context->declarations;
  for (uint32_t i = count; i < resolver->scope.entries.count; i++) {
    hd_meaning *meaning = resolver->scope.entries.items[i].meaning;
    if (is_top_level && resolver->source->is_library) meaning->part = resolver->part;
    if (meaning->space == HD_NAMESPACE_TYPE)
      meaning->type->qualified = qualify(context->module, meaning->name);
    if (meaning->space == HD_NAMESPACE_VALUE && meaning->binding) {
      meaning->binding->qualified = qualify(context->module, meaning->name);
      meaning->binding->is_top_level = is_top_level;
    }
    if (context->module) hd_scope_add(resolver->world->arena, &context->module->exports, meaning);
  }
}

static void emit(hd_resolver *resolver, hd_declaration declaration) {
  hd_arena *arena = resolver->world->arena;
  hd_declarations *list = resolver->context->declarations;
  if (!list) list = &resolver->part->declarations;
  declaration.is_library = resolver->source->is_library;
  HD_PUSH(arena, list, hd_arena_copy(arena, &declaration, sizeof declaration));
}

static void resolve_signature(hd_resolver *resolver, hd_signature signature) {
  if (signature.type) hd_resolve_type(resolver, signature.type);
}

static void resolve_plain(hd_resolver *resolver, const hd_declaration *declaration) {
  if (declaration->kind == HD_DECLARATION_VAR) {
    resolve_signature(resolver, declaration->var.signature);
    hd_resolve_expression(resolver, declaration->var.value);
    hd_resolve_pattern(resolver, declaration->var.pattern);
  } else {
    hd_resolve_expression(resolver, declaration->expression);
  }
  emit(resolver, *declaration);
}

// Groups

static void resolve_types(hd_resolver *resolver, const hd_item *item) {
  hd_world *world = resolver->world;
  hd_typename **types = item->group.types.items;
  hd_graph *graph = hd_graph_new(world->arena, item->group.types.count);
  uint32_t binder = ++world->binder_count;
  for (uint32_t i = 0; i < graph->count; i++) {
    types[i]->id = world->typename_count++;
    hd_resolver_declare(resolver, types[i]->span,
                        (hd_meaning){HD_NAMESPACE_TYPE, types[i]->name, .type = types[i],
                                     .group = graph, .member = i, .binder = binder});
  }
  for (graph->current = 0; graph->current < graph->count; graph->current++)
    hd_resolve_typename(resolver, types[graph->current]);
  hd_components components = hd_graph_components(world->arena, graph);
  HD_EACH (component, components) {
    hd_declaration declaration = {HD_DECLARATION_TYPES, item->span};
    HD_EACH (member, component->members) {
      types[*member]->is_recursive = component->is_recursive;
      HD_PUSH(world->arena, &declaration.types, types[*member]);
    }
    emit(resolver, declaration);
  }
}

static void resolve_functions(hd_resolver *resolver, const hd_item *item) {
  hd_world *world = resolver->world;
  const hd_definition *definitions = item->group.definitions.items;
  hd_graph *graph = hd_graph_new(world->arena, item->group.definitions.count);
  uint32_t binder = ++world->binder_count;
  for (uint32_t i = 0; i < graph->count; i++) {
    hd_meaning *meaning = hd_resolver_bind(resolver, definitions[i].binding, binder);
    meaning->group = graph;
    meaning->member = i;
  }
  for (graph->current = 0; graph->current < graph->count; graph->current++) {
    resolve_signature(resolver, definitions[graph->current].signature);
    hd_resolve_expression(resolver, definitions[graph->current].lambda);
  }
  hd_components components = hd_graph_components(world->arena, graph);
  HD_EACH (component, components) {
    hd_declaration declaration = {HD_DECLARATION_FUNCTIONS, item->span,
                                  .functions.is_recursive = component->is_recursive};
    HD_EACH (member, component->members)
      HD_PUSH(world->arena, &declaration.functions.definitions, definitions[*member]);
    emit(resolver, declaration);
  }
}

// Modules

static void declare_module(hd_resolver *resolver, hd_qualifier name, hd_module *module) {
  hd_resolver_declare(resolver, name.span,
                      (hd_meaning){HD_NAMESPACE_MODULE, name.name, .module = module});
}

static void resolve_module(hd_resolver *resolver, const hd_item *item) {
  hd_arena *arena = resolver->world->arena;
  const hd_context *outer = resolver->context;
  hd_module *module = HD_NEW(arena, hd_module);
  *module = (hd_module){qualify(outer->module, item->module.name), resolver->source->is_library};
  uint32_t outside = resolver->scope.entries.count;
  resolve_items(resolver, (hd_context){outer, &item->module.body, module, outer->declarations});
  hd_scope_shrink(arena, &resolver->scope, outside);
  declare_module(resolver, (hd_qualifier){item->module.name, item->span}, module);
}

static void open_module(hd_resolver *resolver, hd_qualifiers path) {
  const hd_module *module = hd_resolver_find_module(resolver, path);
  if (!module) return;
  HD_EACH (entry, module->exports.entries)
    if (hd_resolver_may_see(resolver, module, entry->meaning->name))
      hd_scope_add(resolver->world->arena, &resolver->scope, entry->meaning);
}

static void import_module(hd_resolver *resolver, hd_qualifiers path) {
  hd_module *module = resolver->world->import(resolver, path.items[0]);
  declare_module(resolver, path.items[0], module);
  hd_resolver_find_module(resolver, path);
}

// Items

// Gives true if what it brings into scope is also exported.
static bool resolve_item(hd_resolver *resolver, const hd_item *item) {
  switch (item->kind) {
  case HD_ITEM_DECLARATION: resolve_plain(resolver, item->declaration); return true;
  case HD_ITEM_GROUP:
    if (item->group.types.count) resolve_types(resolver, item);
    if (item->group.definitions.count) resolve_functions(resolver, item);
    return true;
  case HD_ITEM_FIXITY: {
    hd_fixity fixity = item->fixity.value;
    hd_namespace space =
        fixity.form == HD_FIXITY_PREFIX ? HD_NAMESPACE_PREFIX_FIXITY : HD_NAMESPACE_FIXITY;
    hd_resolver_declare(resolver, item->span,
                        (hd_meaning){space, item->fixity.name, .fixity = fixity});
    return true;
  }
  case HD_ITEM_FORWARD:
    HD_EACH (name, item->forward.names)
      hd_resolver_declare(resolver, item->span,
                          (hd_meaning){HD_NAMESPACE_VALUE, *name, .home = &item->forward.module});
    return true;
  case HD_ITEM_MODULE: resolve_module(resolver, item); return true;
  case HD_ITEM_OPEN: open_module(resolver, item->path); return false;
  case HD_ITEM_IMPORT: import_module(resolver, item->path); return false;
  case HD_ITEM_OPEN_IMPORT:
    import_module(resolver, item->path);
    if (!resolver->world->is_broken) open_module(resolver, item->path);
    return false;
  }
  HD_UNREACHABLE("an item of no known kind");
}

static void resolve_items(hd_resolver *resolver, hd_context context) {
  hd_world *world = resolver->world;
  bool makes_parts = !context.declarations && resolver->source->is_library;
  hd_part *outer_part = resolver->part;
  resolver->context = &context;
  HD_EACH (item, context.items->list) {
    uint32_t count = resolver->scope.entries.count;
    if (makes_parts) resolver->part = HD_NEW(world->arena, hd_part);
    if (resolve_item(resolver, *item)) publish(resolver, count);
    if (makes_parts) HD_PUSH(world->arena, &world->library, resolver->part);
  }
  resolver->context = context.outer;
  resolver->part = outer_part;
}

static void resolve_block(hd_resolver *resolver, hd_expression *block) {
  resolve_items(resolver, (hd_context){resolver->context, block->block.items, NULL,
                                       &block->block.declarations});
}

hd_resolver hd_resolver_start(hd_world *world, const hd_source *source) {
  return (hd_resolver){world, source, .part = &world->program, .resolve_block = resolve_block};
}

void hd_resolve_source(hd_resolver *resolver, const hd_items *items, hd_module *module) {
  resolve_items(resolver, (hd_context){.items = items, .module = module});
}
