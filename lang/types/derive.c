#include "lang/types/derive.h"

#include "lang/types/print.h"
#include "lang/types/wording.h"
#include "runtime/schema.h"

typedef enum { NO_FAULT, UNKNOWN, OPEN_RECORD, OPEN_VARIANT, NOT_DATA, TOO_LARGE } fault;

// Nodes are made breadth first. A type's mark says that the node at its index is for it.
typedef struct {
  hd_type_store *store;
  hd_arena arena;
  hd_schema_node *nodes; // room for HD_MAX_SCHEMA_NODES
  hd_types types;        // by node
  fault fault;
} deriver;

bool hd_is_derive(const hd_use *use) {
  return use->binding && use->binding->span.source->is_library &&
         strcmp(hd_symbol_text(use->binding->qualified), "Schema.derive") == 0;
}

static const hd_schema_node *node_for(deriver *d, hd_type *type) {
  type = hd_type_head(d->store, type);
  if (type->mark == d->store->mark) return &d->nodes[type->index];
  if (d->types.count == HD_MAX_SCHEMA_NODES) {
    d->fault = TOO_LARGE;
    return NULL;
  }
  type->mark = d->store->mark;
  type->index = d->types.count;
  HD_PUSH(&d->arena, &d->types, type);
  return &d->nodes[type->index];
}

static hd_schema_node of_arguments(deriver *d, hd_schema_kind kind, const hd_type *type) {
  hd_schema_node node = {kind, type->count,
                         .parts = HD_NEW_ARRAY(&d->arena, const hd_schema_node *, type->count)};
  for (uint32_t i = 0; i < type->count; i++) node.parts[i] = node_for(d, type->parts[i]);
  return node;
}

static hd_schema_node of_row(deriver *d, hd_schema_kind kind, hd_type *row) {
  hd_row view;
  hd_row_read(d->store, row, &view);
  hd_row_sort_by_label(&view);
  hd_schema_node node = {kind,
                         .parts = HD_NEW_ARRAY(&d->arena, const hd_schema_node *, view.count)};
  hd_symbol *labels = HD_NEW_ARRAY(&d->arena, hd_symbol, view.count);
  bool is_known = view.tail->kind == HD_TYPE_CLOSED;
  for (uint32_t i = 0; i < view.count; i++) {
    hd_type *presence = view.fields[i].presence;
    is_known &= !hd_type_is_variable(presence);
    if (presence->kind != HD_TYPE_PRESENT) continue;
    labels[node.count] = view.fields[i].label;
    node.parts[node.count++] = node_for(d, presence->parts[0]);
  }
  hd_row_release(&view);
  if (!is_known) d->fault = kind == HD_SCHEMA_RECORD ? OPEN_RECORD : OPEN_VARIANT;
  if (node.count > HD_MAX_RECORD_FIELDS) d->fault = TOO_LARGE;
  if (!d->fault) node.labels = hd_shape_intern(labels, node.count);
  return node;
}

static hd_schema_node of_type(deriver *d, hd_type *type) {
  static const hd_schema_kind bases[] = {[HD_BASE_INT] = HD_SCHEMA_INT,
                                         [HD_BASE_FLOAT] = HD_SCHEMA_FLOAT,
                                         [HD_BASE_BOOL] = HD_SCHEMA_BOOL,
                                         [HD_BASE_CHAR] = HD_SCHEMA_CHAR,
                                         [HD_BASE_STRING] = HD_SCHEMA_STRING};
  switch (type->kind) {
  case HD_TYPE_BASE: return (hd_schema_node){bases[type->base]};
  case HD_TYPE_LIST: return of_arguments(d, HD_SCHEMA_LIST, type);
  case HD_TYPE_RECORD: return of_row(d, HD_SCHEMA_RECORD, type->parts[0]);
  case HD_TYPE_VARIANT: return of_row(d, HD_SCHEMA_VARIANT, type->parts[0]);
  case HD_TYPE_NOMINAL: {
    const char *name = hd_symbol_text(type->definition->declaration->qualified);
    if (strcmp(name, "Array") == 0) return of_arguments(d, HD_SCHEMA_ARRAY, type);
    if (strcmp(name, "Queue") == 0) return of_arguments(d, HD_SCHEMA_QUEUE, type);
    if (strcmp(name, "Map") == 0) return of_arguments(d, HD_SCHEMA_MAP, type);
    d->fault = NOT_DATA;
    break;
  }
  case HD_TYPE_FLEXIBLE:
  case HD_TYPE_RIGID: d->fault = UNKNOWN; break;
  case HD_TYPE_ERROR: d->fault = TOO_LARGE; break; // the store's fuel ran out
  default: d->fault = NOT_DATA; break;
  }
  return (hd_schema_node){0};
}

static void report_unknown(hd_checker *checker, hd_span span, fault why, hd_type *whole) {
  hd_diagnostics *all = checker->diagnostics;
  if (!whole || hd_type_resolve(whole)->kind == HD_TYPE_FLEXIBLE)
    hd_report_error(all, span, "`Schema.derive` needs a fully known type, and nothing says which");
  else
    hd_report_error(all, span, "`Schema.derive` needs a fully known type, but here it is `%s`",
                    hd_type_show(&checker->store, whole));
  if (why != UNKNOWN)
    hd_report_note(all, (hd_span){0}, "nothing says that the %s has no other %s",
                   why == OPEN_RECORD ? "record" : "variant",
                   why == OPEN_RECORD ? "fields" : "tags");
  hd_report_hint(all, "write the type, as in `Schema.derive() : Schema((id:Int, name:String))`; a "
                      "function that works for many types takes the schema as a parameter");
}

static void report(hd_checker *checker, hd_span span, fault why, hd_type *whole, hd_type *part) {
  hd_diagnostics *all = checker->diagnostics;
  if (why == TOO_LARGE) {
    hd_report_error(all, span, "this type has no schema: it has over %d parts",
                    HD_MAX_SCHEMA_NODES);
    hd_report_hint(all, "an alias that uses itself with other arguments, as `T(a)` might use "
                        "`T([a])`, has parts without end");
  } else if (why == NOT_DATA) {
    hd_report_error(all, span, "`%s` has no schema: %s is not data",
                    hd_type_show(&checker->store, whole),
                    part->kind == HD_TYPE_FUNCTION ? "a function"
                    : part == hd_type_head(&checker->store, whole)
                        ? "it"
                        : hd_phrase(checker, "`%s`", hd_type_show(&checker->store, part)));
    hd_report_hint(all, "data is made of Int, Float, Bool, Char, String, lists, records, variants, "
                        "Array, Map and Queue");
  } else {
    report_unknown(checker, span, why, whole);
  }
}

void hd_derive_schema(hd_checker *checker, const hd_slot *slot) {
  hd_type_store *store = &checker->store;
  hd_type *function = hd_type_head(store, slot->type);
  if (function->kind != HD_TYPE_FUNCTION) { // `~Schema.derive`
    report_unknown(checker, slot->expression->span, UNKNOWN, NULL);
    return;
  }
  hd_type *whole = hd_type_head(store, hd_type_result(function))->parts[0], *part = whole;
  deriver d = {store, .nodes = hd_memory_allocate(HD_MAX_SCHEMA_NODES * sizeof *d.nodes)};
  store->fuel = HD_MAX_FUEL;
  store->mark++;
  node_for(&d, whole);
  for (uint32_t i = 0; !d.fault && i < d.types.count; i++) {
    part = d.types.items[i];
    d.nodes[i] = of_type(&d, part);
  }
  if (d.fault)
    report(checker, slot->expression->span, d.fault, whole, part);
  else
    slot->expression->use.schema = hd_schema_intern(d.nodes, d.types.count);
  hd_arena_free(&d.arena);
  free(d.nodes);
}
