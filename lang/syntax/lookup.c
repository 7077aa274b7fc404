// Finding what a name means, through scopes, modules and the prelude.
#include "lang/syntax/resolver.h"

void hd_resolver_fail(hd_resolver *resolver, hd_span span, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  hd_report(resolver->world->diagnostics, HD_SEVERITY_ERROR, span, format, arguments);
  va_end(arguments);
  resolver->world->is_broken = true;
}

hd_meaning *hd_resolver_declare(hd_resolver *resolver, hd_span span, hd_meaning meaning) {
  const hd_meaning *hidden = hd_scope_find(&resolver->scope, meaning.space, meaning.name);
  if (hidden && meaning.binder && hidden->binder == meaning.binder) {
    hd_resolver_fail(resolver, span, "`%s` is bound twice", hd_symbol_text(meaning.name));
    hd_report_note(resolver->world->diagnostics,
                   meaning.space == HD_NAMESPACE_TYPE ? hidden->type->span : hidden->binding->span,
                   "it is first bound here");
  }
  hd_meaning *added = hd_arena_copy(resolver->world->arena, &meaning, sizeof meaning);
  hd_scope_add(resolver->world->arena, &resolver->scope, added);
  return added;
}

void hd_resolver_need(hd_resolver *resolver, hd_part *part) {
  if (part) HD_PUSH(resolver->world->arena, &resolver->part->needs, part);
}

bool hd_resolver_may_see(const hd_resolver *resolver, const hd_module *module, hd_symbol name) {
  return !hd_name_is_private(name) || (module->is_library && resolver->source->is_library);
}

hd_meaning *hd_resolver_peek(const hd_resolver *resolver, hd_namespace space, hd_symbol name) {
  const hd_module *prelude = &resolver->world->prelude;
  hd_meaning *meaning = hd_scope_find(&resolver->scope, space, name);
  if (meaning || !hd_resolver_may_see(resolver, prelude, name)) return meaning;
  return hd_scope_find(&prelude->exports, space, name);
}

static void report_unknown(hd_resolver *resolver, const hd_module *module, hd_namespace space,
                           hd_qualifier name) {
  static const char *const nouns[] = {[HD_NAMESPACE_VALUE] = "",
                                      [HD_NAMESPACE_TYPE] = "the type ",
                                      [HD_NAMESPACE_MODULE] = "the module "};
  hd_world *world = resolver->world;
  const char *text = hd_symbol_text(name.name);
  world->is_broken |= space != HD_NAMESPACE_VALUE;
  if (!module && space == HD_NAMESPACE_VALUE) {
    void **reported = hd_table_place(world->arena, &world->unknown, name.name);
    if (*reported) return;
    *reported = world;
  }
  if (!module)
    hd_report_error(world->diagnostics, name.span, "%s`%s` is not defined", nouns[space], text);
  else if (hd_scope_find(&module->exports, space, name.name))
    hd_report_error(world->diagnostics, name.span, "`%s` is private to the module `%s`", text,
                    hd_symbol_text(module->name));
  else
    hd_report_error(world->diagnostics, name.span, "%s`%s` is not in the module `%s`", nouns[space],
                    text, hd_symbol_text(module->name));
  if (!hd_diagnostics_is_full(world->diagnostics))
    hd_explain_unknown(resolver, module, space, name);
}

static hd_meaning *find_member(hd_resolver *resolver, const hd_module *module, hd_namespace space,
                               hd_qualifier name) {
  hd_meaning *meaning = hd_scope_find(&module->exports, space, name.name);
  if (meaning && hd_resolver_may_see(resolver, module, name.name)) return meaning;
  report_unknown(resolver, module, space, name);
  return NULL;
}

static hd_module *find_outermost_module(hd_resolver *resolver, hd_qualifier name) {
  const hd_meaning *meaning = hd_resolver_peek(resolver, HD_NAMESPACE_MODULE, name.name);
  if (meaning) return meaning->module;
  uint32_t errors = resolver->world->diagnostics->error_count;
  hd_module *module = resolver->world->find_standard(resolver, name);
  if (!module && resolver->world->diagnostics->error_count == errors)
    report_unknown(resolver, NULL, HD_NAMESPACE_MODULE, name);
  return module;
}

hd_module *hd_resolver_find_module(hd_resolver *resolver, hd_qualifiers path) {
  hd_module *module = find_outermost_module(resolver, path.items[0]);
  for (uint32_t i = 1; module && i < path.count; i++) {
    const hd_meaning *inner = find_member(resolver, module, HD_NAMESPACE_MODULE, path.items[i]);
    module = inner ? inner->module : NULL;
  }
  resolver->world->is_broken |= !module;
  return module;
}

static hd_meaning *note_use(hd_resolver *resolver, hd_meaning *meaning, hd_qualifier name) {
  if (meaning && meaning->home) {
    const hd_module *home = resolver->world->find_standard(resolver, *meaning->home);
    meaning = home ? hd_scope_find(&home->exports, meaning->space, name.name) : NULL;
    if (!meaning)
      hd_resolver_fail(resolver, name.span, "the prelude looks for `%s` in the wrong module",
                       hd_symbol_text(name.name));
  }
  if (!meaning) return NULL;
  if (meaning->space == HD_NAMESPACE_VALUE) meaning->binding->use_count++;
  if (meaning->group) hd_graph_note_use(resolver->world->arena, meaning->group, meaning->member);
  hd_resolver_need(resolver, meaning->part);
  return meaning;
}

hd_meaning *hd_resolver_find(hd_resolver *resolver, hd_namespace space, hd_qualifiers path,
                             hd_qualifier name) {
  if (path.count) {
    const hd_module *module = hd_resolver_find_module(resolver, path);
    return module ? note_use(resolver, find_member(resolver, module, space, name), name) : NULL;
  }
  hd_meaning *meaning = hd_resolver_peek(resolver, space, name.name);
  if (!meaning) report_unknown(resolver, NULL, space, name);
  return note_use(resolver, meaning, name);
}

hd_binding *hd_resolver_find_in_prelude(hd_resolver *resolver, hd_qualifier name) {
  const hd_scope *prelude = &resolver->world->prelude.exports;
  hd_meaning *meaning = hd_scope_find(prelude, HD_NAMESPACE_VALUE, name.name);
  if (!meaning)
    hd_resolver_fail(resolver, name.span, "this needs `%s`, which the prelude has yet to define",
                     hd_symbol_text(name.name));
  meaning = note_use(resolver, meaning, name);
  return meaning ? meaning->binding : NULL;
}
