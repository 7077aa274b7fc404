#include "sched/inspect/metrics.h"

#include "runtime/primitives/tables.h"
#include "sched/inspect/exposition.h"
#include "sched/inspect/registry.h"
#include "sched/pool.h"

enum { LOOKUP_FUEL = 32 };

static hd_registry *registry_of(hd_machine *machine) {
  return hd_process_of(machine)->worker->scheduler->registry;
}

static hd_series *series_of(hd_value handle) { return (hd_series *)hd_handle_external(handle); }

static hd_value handle_of(hd_machine *machine, hd_series *series) {
  machine->fuel -= LOOKUP_FUEL;
  hd_external_retain(&series->external);
  return hd_heap_handle(&machine->heap, HD_KIND_HANDLE, &series->external);
}

HD_PRIMITIVE(metric_declare) {
  _Static_assert(HD_MOST_BOUNDS == 64, "a message below names the limit");
  hd_declaration declaration = {(hd_metric_kind)hd_int_of(arguments[0]),
                                hd_string_of(arguments[1]).bytes, hd_string_of(arguments[2]).bytes};
  hd_value rest = arguments[3];
  for (; rest != HD_NIL && declaration.bound_count < HD_MOST_BOUNDS; rest = hd_tail(rest))
    declaration.bounds[declaration.bound_count++] = hd_float_of(hd_head(rest));
  const char *objection = "a histogram may have 64 bounds";
  hd_series *series =
      rest == HD_NIL ? hd_registry_declare(registry_of(machine), &declaration, &objection) : NULL;
  if (series) return handle_of(machine, series);
  return hd_machine_fail(machine, "argument", "cannot declare the metric \"%s\": %s",
                         declaration.name, objection);
}

HD_PRIMITIVE(metric_labelled) {
  hd_buffer labels = {0};
  for (hd_value rest = arguments[0]; rest != HD_NIL && labels.length <= HD_LONGEST_LABELS;
       rest = hd_tail(rest)) {
    const hd_value *pair = hd_fields(hd_head(rest));
    hd_bytes value = hd_string_of(pair[1]);
    if (value.length > HD_LONGEST_LABELS) value.length = HD_LONGEST_LABELS;
    // To Prometheus, an empty label is no label.
    if (value.length) hd_expose_label(&labels, hd_string_of(pair[0]).bytes, value);
  }
  hd_series *series = hd_series_labelled(series_of(arguments[1]), hd_buffer_text(&labels));
  hd_buffer_free(&labels);
  return handle_of(machine, series);
}

HD_PRIMITIVE(metric_add) {
  atomic_fetch_add(&series_of(arguments[0])->value, hd_int_of(arguments[1]));
  return HD_UNIT;
}

HD_PRIMITIVE(metric_set) {
  atomic_store(&series_of(arguments[0])->value, hd_int_of(arguments[1]));
  return HD_UNIT;
}

HD_PRIMITIVE(metric_observe) {
  hd_series_observe(series_of(arguments[0]), hd_float_of(arguments[1]));
  return HD_UNIT;
}

HD_PRIMITIVE(metric_value) { return hd_int(atomic_load(&series_of(arguments[0])->value)); }

HD_PRIMITIVE(metric_text) {
  hd_buffer text = {0};
  hd_registry_expose(registry_of(machine), &text);
  return hd_string_of_buffer(machine, &text);
}

const hd_primitive hd_metric_primitives[] = {
    {"metricDeclare", "(Int, String, String, [Float]) ~> _Metric(k)", 4, HD_EFFECTFUL,
     metric_declare, "The metric of a kind, a name, a help and bounds."},
    {"metricLabelled", "([(String, String)], _Metric(k)) ~> _Metric(k)", 2, HD_EFFECTFUL,
     metric_labelled, "Its series for labels that are in order."},
    {"metricAdd", "(_Metric(k), Int) ~> ()", 2, HD_EFFECTFUL, metric_add, "Adds to its value."},
    {"metricSet", "(_Metric(k), Int) ~> ()", 2, HD_EFFECTFUL, metric_set, "Replaces its value."},
    {"metricObserve", "(_Metric(k), Float) ~> ()", 2, HD_EFFECTFUL, metric_observe,
     "Counts a number in a histogram."},
    {"metricValue", "(_Metric(k)) ~> Int", 1, HD_EFFECTFUL, metric_value, "Reads its value."},
    {"metricText", "() ~> String", 0, HD_EFFECTFUL, metric_text, "All of them, for Prometheus."},
    {0},
};
