#include "lang/syntax/tests.h"

#include "lang/syntax/sugar.h"

#include <string.h>

static bool is_test(const hd_definition *definition) {
  return strncmp(hd_symbol_text(definition->binding->name), "test", strlen("test")) == 0 &&
         !definition->lambda->lambda.parameters.count;
}

// fun() { _checkTest(test()) }
static hd_expression *test_thunk(hd_arena *arena, const hd_binding *test) {
  hd_expression *name = hd_sugar_name(arena, test->span, test->name);
  hd_expression *call = hd_sugar_call(arena, test->span, HD_CALL_PLAIN, name, NULL, NULL);
  call = hd_sugar_prelude_call(arena, test->span, HD_CALL_PLAIN, "_checkTest", call, NULL);
  return hd_sugar_lambda(arena, test->span, (hd_patterns){0}, call);
}

hd_expression *hd_tests_entry(hd_arena *arena, const hd_source *source, const hd_items *items,
                              hd_buffer *names) {
  hd_span end = {source, source->length, source->length};
  hd_expression *tests = hd_expression_new(arena, end, (hd_expression){HD_EXPRESSION_LIST});
  HD_EACH (item, items->list) {
    if ((*item)->kind != HD_ITEM_GROUP) continue;
    HD_EACH (definition, (*item)->group.definitions) {
      if (!is_test(definition)) continue;
      hd_symbol name = definition->binding->name;
      hd_buffer_append(names, hd_symbol_text(name), hd_symbol_length(name) + 1);
      HD_PUSH(arena, &tests->items, test_thunk(arena, definition->binding));
    }
  }
  return hd_sugar_prelude_call(arena, end, HD_CALL_PLAIN, "_runTest", tests, NULL);
}

// The last, since it shadows the others; or NULL.
static const hd_definition *function_named(const hd_items *items, hd_symbol name) {
  const hd_definition *found = NULL;
  HD_EACH (item, items->list) {
    if ((*item)->kind != HD_ITEM_GROUP) continue;
    HD_EACH (definition, (*item)->group.definitions)
      if (definition->binding->name == name) found = definition;
  }
  return found;
}

hd_expression *hd_benchmark_entry(hd_arena *arena, const hd_source *source, const hd_items *items,
                                  const char *name) {
  hd_symbol symbol = hd_symbol_intern(name, strlen(name));
  const hd_definition *found = function_named(items, symbol);
  hd_span span = found ? found->binding->span : (hd_span){source, source->length, source->length};
  bool takes_size = found && found->lambda->lambda.parameters.count;
  return hd_sugar_prelude_call(arena, span, HD_CALL_PLAIN,
                               takes_size ? "_sizedBenchmark" : "_benchmark",
                               hd_sugar_name(arena, span, symbol), NULL);
}
