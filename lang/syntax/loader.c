#include "lang/syntax/loader.h"

#include "lang/syntax/decode.h"
#include "lang/syntax/parse.h"
#include "lang/syntax/resolver.h"
#include "lang/syntax/standard.h"
#include "lang/syntax/tests.h"

#include <ctype.h>
#include <string.h>
#include <sys/stat.h>

// A standard module or a file that has been loaded, or is being loaded.
typedef struct file {
  hd_module module;
  const hd_source *source;
  dev_t device;
  ino_t inode;
  struct file *importer; // while it is being loaded: the one that was before it
  bool is_loading, has_failed;
} file;

struct hd_loader {
  hd_world world;
  hd_loader_options options;
  hd_arena arena;
  hd_resolver top; // its scope lasts from one load to the next
  hd_table standard;
  HD_VECTOR(file *) imports;
  file *loading; // the innermost
  uint32_t loading_count;
  uint32_t unit; // counts the loads
  struct {
    uint32_t entries, imports;
  } before; // the last load
};

static hd_loader *loader_of(const hd_resolver *resolver) {
  return HD_CONTAINER(resolver->world, hd_loader, world);
}

static hd_items *parse(hd_loader *loader, const hd_source *source, bool is_interactive) {
  hd_items *items =
      source ? hd_parse_source(&loader->arena, loader->options.diagnostics, source, is_interactive)
             : NULL;
  loader->world.is_broken |= !items;
  return items;
}

// Modules

static void start_loading(hd_loader *loader, file *next) {
  next->importer = loader->loading;
  next->is_loading = true;
  loader->loading = next;
  loader->loading_count++;
}

static void finish_loading(hd_loader *loader) {
  loader->loading->is_loading = false;
  loader->loading = loader->loading->importer;
  loader->loading_count--;
}

// A module's final expression is for when its file is run, and is no part of it.
static hd_module *load_module(hd_loader *loader, file *loaded) {
  const hd_items *items = parse(loader, loaded->source, false);
  loaded->has_failed = !items;
  if (!items) return NULL;
  hd_resolver resolver = hd_resolver_start(&loader->world, loaded->source);
  start_loading(loader, loaded);
  hd_resolve_source(&resolver, items, &loaded->module);
  finish_loading(loader);
  return &loaded->module;
}

static void print_cycle(hd_buffer *out, const file *first, const file *last) {
  if (last != first) print_cycle(out, first, last->importer);
  hd_buffer_format(out, "%s -> ", last->source->path);
}

static hd_module *reuse_module(hd_resolver *resolver, file *loaded, hd_span span) {
  if (!loaded->is_loading) return loaded->has_failed ? NULL : &loaded->module;
  hd_buffer cycle = {0};
  print_cycle(&cycle, loaded, loader_of(resolver)->loading);
  hd_resolver_fail(resolver, span, "these imports form a cycle: %s%s", hd_buffer_text(&cycle),
                   loaded->source->path);
  hd_report_hint(resolver->world->diagnostics, "move what they share into a file of its own");
  hd_buffer_free(&cycle);
  return NULL;
}

// The library

static hd_source *library_source(hd_loader *loader, const hd_embedded_file *embedded) {
  hd_buffer path = {0};
  hd_buffer_format(&path, "std/%s", embedded->name);
  hd_source *source = hd_source_new(loader->options.source_arena, hd_buffer_text(&path),
                                    embedded->text, embedded->length);
  hd_buffer_free(&path);
  source->is_library = true;
  return source;
}

static hd_module *find_standard(hd_resolver *resolver, hd_qualifier name) {
  hd_loader *loader = loader_of(resolver);
  file *loaded = hd_table_get(&loader->standard, name.name);
  if (loaded) return reuse_module(resolver, loaded, name.span);
  const hd_embedded_file *embedded = hd_standard_file(name.name);
  if (!embedded) return NULL;
  loaded = HD_NEW(&loader->arena, file);
  *loaded = (file){{name.name, .is_library = true}, library_source(loader, embedded)};
  *hd_table_place(&loader->arena, &loader->standard, name.name) = loaded;
  return load_module(loader, loaded);
}

static void load_prelude(hd_loader *loader) {
  for (const hd_embedded_file *embedded = hd_std_files; embedded->name; embedded++) {
    if (hd_standard_module_name(embedded)) continue;
    hd_resolver resolver = hd_resolver_start(&loader->world, library_source(loader, embedded));
    const hd_items *items = parse(loader, resolver.source, false);
    if (items) hd_resolve_source(&resolver, items, &loader->world.prelude);
  }
}

static const hd_embedded_file *embedded_file_like(const hd_source *source) {
  for (const hd_embedded_file *embedded = hd_std_files; embedded->name; embedded++)
    if (embedded->length == source->length && strcmp(embedded->text, source->text) == 0)
      return embedded;
  return NULL;
}

// Makes the program need the whole of one file of the library, and gives its source.
static const hd_source *need_whole_file(hd_loader *loader, const hd_embedded_file *embedded) {
  const hd_source *source = loader->top.source;
  hd_symbol name = hd_standard_module_name(embedded);
  if (name) find_standard(&loader->top, (hd_qualifier){name});
  HD_EACH (part, loader->world.library) {
    if (!(*part)->declarations.count) continue;
    const hd_source *home = (*part)->declarations.items[0]->span.source;
    if (strcmp(strchr(home->path, '/') + 1, embedded->name) != 0) continue;
    hd_resolver_need(&loader->top, *part);
    source = home;
  }
  return source;
}

static void take_needs(hd_loader *loader, const hd_part *part) {
  HD_EACH (needed, part->needs) {
    if ((*needed)->unit) continue;
    (*needed)->unit = loader->unit;
    take_needs(loader, *needed);
  }
}

// Imports

typedef struct {
  hd_buffer path;
  struct stat status;
} candidate;

// For `import BigShapes;` these are bigShapes.hd, BigShapes.hd and bigshapes.hd, and then .links.
static bool find_in_folder(candidate *found, const char *folder, size_t length, hd_symbol module) {
  static const char *const extensions[] = {"hd", "links"};
  size_t lowered[] = {1, 0, hd_symbol_length(module)};
  for (size_t i = 0; i < HD_COUNT(extensions) * HD_COUNT(lowered); i++) {
    found->path.length = 0;
    hd_buffer_format(&found->path, "%.*s%s", (int)length, folder,
                     length && folder[length - 1] != '/' ? "/" : "");
    size_t start = found->path.length;
    hd_buffer_format(&found->path, "%s.%s", hd_symbol_text(module),
                     extensions[i / HD_COUNT(lowered)]);
    for (size_t j = start; j < start + lowered[i % HD_COUNT(lowered)]; j++)
      found->path.bytes[j] = (char)tolower(found->path.bytes[j]);
    if (stat(hd_buffer_text(&found->path), &found->status) == 0) return true;
  }
  return false;
}

static bool find_file(const hd_resolver *resolver, hd_symbol module, candidate *found) {
  const char *beside = resolver->source->path;
  const char *slash = strrchr(beside, '/');
  if (find_in_folder(found, beside, slash ? slash + 1 - beside : 0, module)) return true;
  for (const char *const *folder = loader_of(resolver)->options.paths; folder && *folder; folder++)
    if (find_in_folder(found, *folder, strlen(*folder), module)) return true;
  return false;
}

static bool is_same_file(const file *loaded, const struct stat *status) {
  return loaded->device == status->st_dev && loaded->inode == status->st_ino;
}

static file *find_loaded(const hd_loader *loader, const struct stat *status) {
  for (file *loaded = loader->loading; loaded; loaded = loaded->importer)
    if (is_same_file(loaded, status)) return loaded;
  HD_EACH (loaded, loader->imports)
    if (is_same_file(*loaded, status)) return *loaded;
  return NULL;
}

static hd_module *import_file(hd_resolver *resolver, hd_qualifier name, candidate *found) {
  hd_loader *loader = loader_of(resolver);
  file *loaded = find_loaded(loader, &found->status);
  // A program may well be called map.hd and import Map.
  if (loaded == loader->loading && hd_standard_file(name.name))
    return find_standard(resolver, name);
  if (loaded) return reuse_module(resolver, loaded, name.span);
  if (loader->loading_count > HD_MAX_NESTING) {
    hd_resolver_fail(resolver, name.span, "imports are nested too deeply: the limit is %d levels",
                     HD_MAX_NESTING);
    return NULL;
  }
  loaded = HD_NEW(&loader->arena, file);
  *loaded = (file){{name.name}, .device = found->status.st_dev, .inode = found->status.st_ino};
  loaded->source = hd_source_read(loader->options.source_arena, loader->options.diagnostics,
                                  hd_buffer_text(&found->path), name.span);
  HD_PUSH(&loader->arena, &loader->imports, loaded);
  return load_module(loader, loaded);
}

// For `import BigShapes;` the file is bigShapes.hd.
static const hd_embedded_file *find_embedded(const hd_embedded_file *modules, hd_symbol module) {
  const char *text = hd_symbol_text(module);
  hd_buffer name = {0};
  hd_buffer_format(&name, "%c%s.hd", tolower(*text), text + 1);
  const hd_embedded_file *found = hd_embedded_find(modules, hd_buffer_text(&name));
  hd_buffer_free(&name);
  return found;
}

static hd_module *import_embedded(hd_resolver *resolver, hd_qualifier name,
                                  const hd_embedded_file *embedded) {
  hd_loader *loader = loader_of(resolver);
  HD_EACH (each, loader->imports)
    if ((*each)->module.name == name.name) return reuse_module(resolver, *each, name.span);
  file *loaded = HD_NEW(&loader->arena, file);
  *loaded = (file){{name.name},
                   hd_source_new(loader->options.source_arena, embedded->name, embedded->text,
                                 embedded->length)};
  HD_PUSH(&loader->arena, &loader->imports, loaded);
  return load_module(loader, loaded);
}

static void report_missing(hd_resolver *resolver, hd_qualifier name) {
  hd_diagnostics *diagnostics = resolver->world->diagnostics;
  const char *text = hd_symbol_text(name.name);
  hd_resolver_fail(resolver, name.span, "there is no file for the module `%s`", text);
  if (hd_resolver_peek(resolver, HD_NAMESPACE_MODULE, name.name)) {
    hd_report_hint(diagnostics, "this `%s` is in scope already, and needs no import", text);
    return;
  }
  hd_report_hint(diagnostics,
                 "it would be %c%s.hd or %c%s.links, beside this file or in a folder "
                 "given with --path",
                 tolower(*text), text + 1, tolower(*text), text + 1);
  hd_nearest nearest = {.wanted = name.name};
  for (const hd_embedded_file *embedded = hd_std_files; embedded->name; embedded++)
    hd_nearest_offer(&nearest, hd_standard_module_name(embedded));
  hd_report_nearest(diagnostics, &nearest);
}

static hd_module *import(hd_resolver *resolver, hd_qualifier name) {
  candidate found = {0};
  hd_module *module = NULL;
  bool is_library = resolver->source->is_library;
  const hd_embedded_file *modules = is_library ? NULL : loader_of(resolver)->options.modules;
  const hd_embedded_file *embedded = modules ? find_embedded(modules, name.name) : NULL;
  if (embedded)
    module = import_embedded(resolver, name, embedded);
  else if (!is_library && !modules && find_file(resolver, name.name, &found))
    module = import_file(resolver, name, &found);
  else if (hd_standard_file(name.name))
    module = find_standard(resolver, name);
  else
    report_missing(resolver, name);
  hd_buffer_free(&found.path);
  return module;
}

// Units

hd_loader *hd_loader_new(hd_loader_options options) {
  hd_loader *loader = hd_memory_zeroed(1, sizeof *loader);
  loader->options = options;
  loader->world = (hd_world){&loader->arena,
                             options.source_arena,
                             options.diagnostics,
                             options.primitives,
                             .prelude.is_library = true,
                             .import = import,
                             .find_standard = find_standard};
  loader->top = hd_resolver_start(&loader->world, NULL);
  return loader;
}

void hd_loader_free(hd_loader *loader) {
  if (!loader) return;
  hd_arena_free(&loader->arena);
  free(loader);
}

static void start_unit(hd_loader *loader) {
  hd_world *world = &loader->world;
  loader->unit++;
  loader->before.entries = loader->top.scope.entries.count;
  loader->before.imports = loader->imports.count;
  world->program = (hd_part){0};
  world->unknown = (hd_table){0};
  world->depth = 0;
  world->is_broken = false;
}

static void list_names(hd_loader *loader, hd_unit *unit) {
  const hd_scope *scope = &loader->top.scope;
  for (uint32_t i = loader->before.entries; i < scope->entries.count; i++) {
    const hd_meaning *meaning = scope->entries.items[i].meaning;
    if (meaning->space == HD_NAMESPACE_VALUE && meaning->binding->qualified == meaning->name)
      HD_PUSH(&loader->arena, &unit->names, meaning->binding);
  }
}

static hd_unit *finish_unit(hd_loader *loader, const hd_source *source, hd_expression *result) {
  hd_world *world = &loader->world;
  if (world->is_broken) return NULL;
  hd_unit *unit = HD_NEW(&loader->arena, hd_unit);
  *unit = (hd_unit){source, {0}, result, world->binding_count, world->typename_count};
  take_needs(loader, &world->program);
  HD_EACH (part, world->library) {
    if ((*part)->unit != loader->unit) continue;
    HD_EACH (declaration, (*part)->declarations)
      HD_PUSH(&loader->arena, &unit->declarations, *declaration);
  }
  HD_EACH (declaration, world->program.declarations)
    HD_PUSH(&loader->arena, &unit->declarations, *declaration);
  list_names(loader, unit);
  return unit;
}

static hd_expression *final_expression(hd_loader *loader, const hd_source *source,
                                       const hd_items *items) {
  const hd_loader_options *options = &loader->options;
  if (options->tests) return hd_tests_entry(&loader->arena, source, items, options->tests);
  if (options->benchmark)
    return hd_benchmark_entry(&loader->arena, source, items, options->benchmark);
  return items->result;
}

static hd_unit *load(hd_loader *loader, file *root, bool is_interactive) {
  start_unit(loader);
  const hd_embedded_file *embedded = root->source ? embedded_file_like(root->source) : NULL;
  const hd_items *items = embedded ? &(hd_items){0} : parse(loader, root->source, is_interactive);
  if (items && !loader->world.library.count) load_prelude(loader);
  if (!items || loader->world.is_broken) return NULL;
  loader->top.source = root->source;
  if (embedded) return finish_unit(loader, need_whole_file(loader, embedded), NULL);
  start_loading(loader, root);
  hd_expression *result = final_expression(loader, root->source, items);
  hd_resolve_source(&loader->top, items, NULL);
  hd_resolve_expression(&loader->top, result);
  finish_loading(loader);
  return finish_unit(loader, root->source, result);
}

hd_unit *hd_loader_load_file(hd_loader *loader, const char *path) {
  struct stat status = {0};
  (void)stat(path, &status); // if this fails, so does the read
  file root = {.device = status.st_dev, .inode = status.st_ino};
  root.source =
      hd_source_read(loader->options.source_arena, loader->options.diagnostics, path, (hd_span){0});
  loader->imports.count = 0;
  return load(loader, &root, false);
}

hd_unit *hd_loader_load_text(hd_loader *loader, const char *name, const char *text, size_t length) {
  file root = {.source = hd_source_decode(loader->options.source_arena, loader->options.diagnostics,
                                          name, text, length)};
  return load(loader, &root, loader->options.is_interactive);
}

// For the REPL

void hd_loader_forget(hd_loader *loader) {
  hd_scope_shrink(&loader->arena, &loader->top.scope, loader->before.entries);
  loader->imports.count = loader->before.imports;
}

void hd_loader_undo(hd_loader *loader) {
  hd_loader_forget(loader);
  HD_EACH (part, loader->world.library)
    if ((*part)->unit == loader->unit) (*part)->unit = 0;
}

bool hd_loader_wants_more(const hd_loader *loader, const char *text, size_t length) {
  hd_symbol last = HD_SYMBOL_NONE;
  if (hd_parse_wants_more(text, length, &last)) return true;
  const hd_meaning *declared = hd_scope_find(&loader->top.scope, HD_NAMESPACE_FIXITY, last);
  return last && !(declared && declared->fixity.form == HD_FIXITY_POSTFIX);
}

typedef struct {
  const char *prefix;
  hd_arena *arena;
  hd_symbols *found;
} completion;

static void offer_name(completion c, hd_symbol name) {
  if (name && strncmp(hd_symbol_text(name), c.prefix, strlen(c.prefix)) == 0)
    HD_PUSH(c.arena, c.found, name);
}

static void offer_scope(completion c, const hd_scope *scope, bool with_private) {
  HD_EACH (entry, scope->entries)
    if (with_private || !hd_name_is_private(entry->meaning->name))
      offer_name(c, entry->meaning->name);
}

void hd_loader_complete(hd_loader *loader, const char *prefix, hd_arena *arena, hd_symbols *found) {
  if (!loader->world.library.count) load_prelude(loader);
  const hd_scope *scope = &loader->top.scope;
  for (const char *dot; (dot = strchr(prefix, '.')); prefix = dot + 1) {
    hd_qualifier name = {hd_symbol_intern(prefix, dot - prefix)};
    const hd_meaning *meaning = hd_scope_find(scope, HD_NAMESPACE_MODULE, name.name);
    const hd_module *module = meaning ? meaning->module : NULL;
    if (!module && name.name && scope == &loader->top.scope)
      module = find_standard(&loader->top, name);
    if (!module) return;
    scope = &module->exports;
  }
  completion c = {prefix, arena, found};
  offer_scope(c, scope, scope == &loader->top.scope);
  if (scope != &loader->top.scope) return;
  offer_scope(c, &loader->world.prelude.exports, false);
  for (const hd_embedded_file *embedded = hd_std_files; embedded->name; embedded++)
    offer_name(c, hd_standard_module_name(embedded));
}
