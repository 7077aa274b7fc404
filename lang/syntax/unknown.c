// Guesses at what was meant by a name that is not defined. The first guess that fits is given.
#include "lang/syntax/advice.h"
#include "lang/syntax/resolver.h"
#include "lang/syntax/standard.h"

#include <ctype.h>
#include <string.h>

static const hd_span *find_in_item(const hd_item *item, hd_namespace space, hd_symbol name) {
  if (item->kind == HD_ITEM_MODULE)
    return space == HD_NAMESPACE_MODULE && item->module.name == name ? &item->span : NULL;
  if (item->kind == HD_ITEM_DECLARATION && item->declaration->kind == HD_DECLARATION_VAR) {
    const hd_pattern *pattern = item->declaration->var.pattern;
    bool is_named = pattern->kind == HD_PATTERN_NAME && pattern->binding->name == name;
    return space == HD_NAMESPACE_VALUE && is_named ? &pattern->span : NULL;
  }
  if (item->kind != HD_ITEM_GROUP) return NULL;
  HD_EACH (type, item->group.types)
    if (space == HD_NAMESPACE_TYPE && (*type)->name == name) return &(*type)->span;
  HD_EACH (definition, item->group.definitions)
    if (space == HD_NAMESPACE_VALUE && definition->binding->name == name)
      return &definition->binding->span;
  return NULL;
}

static void hint_at_order(hd_diagnostics *diagnostics, const hd_item *item, hd_qualifier name,
                          hd_span place) {
  if (item->span.start > name.span.start) {
    hd_report_note(diagnostics, place, "it is defined later, here");
    hd_report_hint(diagnostics, item->kind == HD_ITEM_GROUP
                                    ? "move it up, or put both in a block `mutual { ... }`"
                                    : "move it up: a declaration sees only those before it");
  } else if (item->kind == HD_ITEM_MODULE) {
    hd_report_hint(diagnostics, "inside a module, write its members without its name");
  } else {
    hd_report_hint(diagnostics, "a `var` cannot see itself; a function declared with `fun` can");
  }
}

static bool explain_order(const hd_resolver *resolver, hd_namespace space, hd_qualifier name) {
  for (const hd_context *context = resolver->context; context; context = context->outer) {
    HD_EACH (item, context->items->list) {
      const hd_span *place = find_in_item(*item, space, name.name);
      if (!place || (*item)->span.end < name.span.start) continue;
      hint_at_order(resolver->world->diagnostics, *item, name, *place);
      return true;
    }
  }
  return false;
}

static bool explain_own_module(const hd_resolver *resolver, hd_namespace space, hd_symbol name) {
  HD_EACH (entry, resolver->scope.entries) {
    const hd_meaning *meaning = entry->meaning;
    if (meaning->space != HD_NAMESPACE_MODULE || !meaning->module) continue;
    if (!hd_scope_find(&meaning->module->exports, space, name)) continue;
    const char *module = hd_symbol_text(meaning->name);
    if (hd_name_is_private(name))
      hd_report_hint(resolver->world->diagnostics, "it is private to the module `%s`", module);
    else
      hd_report_hint(resolver->world->diagnostics, "it is in the module `%s`: `open %s;` first",
                     module, module);
    return true;
  }
  return false;
}

// Each public value of the library has a signature, so its text tells without being loaded.
static bool explain_standard_module(hd_diagnostics *diagnostics, hd_symbol name) {
  if (hd_name_is_private(name)) return false;
  hd_buffer signature = {0};
  hd_buffer found = {0};
  hd_buffer_format(&signature, "sig %s :", hd_symbol_text(name));
  for (const hd_embedded_file *file = hd_std_files; file->name; file++) {
    hd_symbol module = hd_standard_module_name(file);
    if (module && strstr(file->text, hd_buffer_text(&signature)))
      hd_buffer_format(&found, "%s`%s.%s`", found.length ? " or " : "", hd_symbol_text(module),
                       hd_symbol_text(name));
  }
  bool is_found = found.length;
  if (is_found) hd_report_hint(diagnostics, "did you mean %s?", hd_buffer_text(&found));
  hd_buffer_free(&signature);
  hd_buffer_free(&found);
  return is_found;
}

static void offer_scope(hd_nearest *nearest, const hd_scope *scope, hd_namespace space,
                        bool with_private) {
  HD_EACH (entry, scope->entries) {
    hd_symbol name = entry->meaning->name;
    if (entry->meaning->space == space && (with_private || !hd_name_is_private(name)))
      hd_nearest_offer(nearest, name);
  }
}

static bool explain_spelling(const hd_resolver *resolver, hd_namespace space, hd_symbol name) {
  static const char *const types[] = {"Int", "Float", "Bool", "Char", "String"};
  hd_nearest nearest = {.wanted = name};
  offer_scope(&nearest, &resolver->scope, space, true);
  offer_scope(&nearest, &resolver->world->prelude.exports, space, false);
  for (size_t i = 0; space == HD_NAMESPACE_TYPE && i < HD_COUNT(types); i++)
    hd_nearest_offer(&nearest, hd_symbol_of(types[i]));
  for (const hd_embedded_file *file = hd_std_files; file->name; file++)
    if (space == HD_NAMESPACE_MODULE) hd_nearest_offer(&nearest, hd_standard_module_name(file));
  return hd_report_nearest(resolver->world->diagnostics, &nearest);
}

// `x*-1` has the one operator `*-`.
static bool explain_operator(const hd_resolver *resolver, hd_symbol name) {
  const char *text = hd_symbol_text(name);
  const char *minus = strrchr(text, '-');
  if (!minus || minus == text || (minus[1] && strcmp(minus, "-.") != 0)) return false;
  hd_symbol first = hd_symbol_intern(text, minus - text);
  if (!hd_scope_find(&resolver->world->prelude.exports, HD_NAMESPACE_VALUE, first)) return false;
  hd_report_hint(resolver->world->diagnostics, "put a space between `%s` and `%s`",
                 hd_symbol_text(first), minus);
  return true;
}

static void explain_member(const hd_resolver *resolver, const hd_module *module, hd_namespace space,
                           hd_symbol name) {
  hd_nearest nearest = {.wanted = name};
  offer_scope(&nearest, &module->exports, space, false);
  if (hd_scope_find(&resolver->world->prelude.exports, space, name) && !hd_name_is_private(name))
    hd_report_hint(resolver->world->diagnostics, "the prelude has `%s`, with no module before it",
                   hd_symbol_text(name));
  else
    hd_report_nearest(resolver->world->diagnostics, &nearest);
}

void hd_explain_unknown(const hd_resolver *resolver, const hd_module *module, hd_namespace space,
                        hd_qualifier name) {
  hd_diagnostics *diagnostics = resolver->world->diagnostics;
  const char *text = hd_symbol_text(name.name);
  if (module) {
    explain_member(resolver, module, space, name.name);
    return;
  }
  bool is_operator = !isalpha((unsigned char)*text) && *text != '_';
  if (explain_order(resolver, space, name) || explain_own_module(resolver, space, name.name))
    return;
  if (space != HD_NAMESPACE_MODULE && hd_advise_on_name(diagnostics, name.name)) return;
  if (is_operator && explain_operator(resolver, name.name)) return;
  if (space == HD_NAMESPACE_VALUE && explain_standard_module(diagnostics, name.name)) return;
  if (explain_spelling(resolver, space, name.name) || space != HD_NAMESPACE_MODULE) return;
  if (strcmp(text, "Raw") == 0)
    hd_report_hint(diagnostics, "only the standard library can name primitives");
  else
    hd_report_hint(diagnostics, "if it is a file of yours, write `import %s;` first", text);
}
