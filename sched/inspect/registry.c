#include "sched/inspect/registry.h"

#include "sched/inspect/exposition.h"

#include <pthread.h>

enum { HASH_SLOTS = 128 };

typedef struct hd_metric {
  hd_external external;    // counted by registries
  hd_declaration declared; // its name and help are in `texts`
  pthread_mutex_t mutex;   // for what follows
  size_t series_count;
  hd_series *first, *last; // counted; the first has no labels
  hd_series *by_hash[HASH_SLOTS];
  char texts[];
} hd_metric;

typedef struct {
  size_t count;
  hd_metric *items[HD_MOST_METRICS]; // counted
} metric_list;

struct hd_registry {
  pthread_mutex_t mutex;
  metric_list declared, inherited;
};

// Series

static void destroy_series(hd_external *external) { free(external); }

static size_t weigh_series(const hd_external *external) {
  (void)external;
  return 0; // its metric keeps it anyway
}

static const hd_external_class series_class = {"Metric", destroy_series, weigh_series};

static hd_series **place_of(hd_metric *metric, const char *labels) {
  size_t hash = 0;
  for (const char *at = labels; *at; at++) hash = hash * 31 + (uint8_t)*at;
  hd_series **place = &metric->by_hash[hash % HASH_SLOTS];
  while (*place && strcmp((*place)->labels, labels) != 0) place = &(*place)->next_alike;
  return place;
}

static hd_series *find_or_add(hd_metric *metric, const char *labels) {
  hd_series **place = place_of(metric, labels);
  if (*place) return *place;
  size_t bytes = sizeof(hd_series) + (metric->declared.bound_count + 1) * sizeof(uint64_t);
  hd_series *series = hd_memory_zeroed(1, bytes + strlen(labels) + 1);
  hd_external_init(&series->external, &series_class);
  series->metric = metric;
  series->labels = memcpy((char *)series + bytes, labels, strlen(labels) + 1);
  *(metric->last ? &metric->last->next : &metric->first) = series;
  metric->series_count++;
  return metric->last = *place = series;
}

hd_series *hd_series_labelled(hd_series *series, const char *labels) {
  hd_metric *metric = series->metric;
  pthread_mutex_lock(&metric->mutex);
  bool fits = metric->series_count <= HD_MOST_SERIES && strlen(labels) <= HD_LONGEST_LABELS;
  hd_series *found = *place_of(metric, labels);
  if (!found) found = find_or_add(metric, fits ? labels : "overflow=\"true\"");
  pthread_mutex_unlock(&metric->mutex);
  return found;
}

void hd_series_observe(hd_series *series, double value) {
  const hd_declaration *declared = &series->metric->declared;
  size_t bucket = 0;
  while (bucket < declared->bound_count && value > declared->bounds[bucket]) bucket++;
  atomic_fetch_add(&series->buckets[bucket], 1);
  atomic_fetch_add(&series->value, 1);
  double sum = atomic_load(&series->sum);
  while (!atomic_compare_exchange_weak(&series->sum, &sum, sum + value)) continue;
}

// Metrics

static void destroy_metric(hd_external *external) {
  hd_metric *metric = (hd_metric *)external;
  for (hd_series *series = metric->first, *next; series; series = next) {
    next = series->next;
    hd_external_release(&series->external);
  }
  pthread_mutex_destroy(&metric->mutex);
  free(metric);
}

static const hd_external_class metric_class = {"Metric", destroy_metric};

static hd_metric *metric_new(const hd_declaration *declaration) {
  size_t name_bytes = strlen(declaration->name) + 1;
  size_t help_bytes = strlen(declaration->help) + 1;
  hd_metric *metric = hd_memory_zeroed(1, sizeof *metric + name_bytes + help_bytes);
  hd_external_init(&metric->external, &metric_class);
  pthread_mutex_init(&metric->mutex, NULL);
  metric->declared = *declaration;
  metric->declared.name = memcpy(metric->texts, declaration->name, name_bytes);
  metric->declared.help = memcpy(metric->texts + name_bytes, declaration->help, help_bytes);
  find_or_add(metric, "");
  return metric;
}

static void expose_metric(hd_metric *metric, hd_buffer *out) {
  static const char *const types[] = {"counter", "gauge", "histogram"};
  const hd_declaration *declared = &metric->declared;
  hd_expose_head(out, declared->name, types[declared->kind], declared->help);
  pthread_mutex_lock(&metric->mutex);
  hd_series *series = metric->first;
  if (series->next && !atomic_load(&series->value)) series = series->next; // only used with labels
  for (; series; series = series->next)
    if (declared->kind == HD_HISTOGRAM)
      hd_expose_histogram(out, declared->name, series->labels, declared->bound_count,
                          declared->bounds, series->buckets, atomic_load(&series->sum));
    else
      hd_expose_sample(out, declared->name, series->labels, (double)atomic_load(&series->value));
  pthread_mutex_unlock(&metric->mutex);
}

// Registries

static bool are_alike(const hd_declaration *left, const hd_declaration *right) {
  if (left->kind != right->kind || left->bound_count != right->bound_count) return false;
  for (size_t i = 0; i < left->bound_count; i++)
    if (left->bounds[i] != right->bounds[i]) return false;
  return true;
}

static hd_metric *named(const metric_list *list, const char *name) {
  for (size_t i = 0; i < list->count; i++)
    if (strcmp(list->items[i]->declared.name, name) == 0) return list->items[i];
  return NULL;
}

static void share(metric_list *list, hd_metric *metric) {
  hd_external_retain(&metric->external);
  list->items[list->count++] = metric;
}

static void inherit(metric_list *heirlooms, const metric_list *from) {
  for (size_t i = 0; i < from->count && heirlooms->count < HD_MOST_METRICS; i++) {
    const hd_declaration *declared = &from->items[i]->declared;
    if (declared->kind != HD_GAUGE && !named(heirlooms, declared->name))
      share(heirlooms, from->items[i]);
  }
}

// What the earlier program had not yet declared, this one may.
hd_registry *hd_registry_new(hd_registry *earlier) {
  hd_registry *registry = hd_memory_allocate(sizeof *registry);
  pthread_mutex_init(&registry->mutex, NULL);
  registry->declared.count = registry->inherited.count = 0;
  if (!earlier) return registry;
  pthread_mutex_lock(&earlier->mutex);
  inherit(&registry->inherited, &earlier->declared);
  inherit(&registry->inherited, &earlier->inherited);
  pthread_mutex_unlock(&earlier->mutex);
  return registry;
}

static void release_all(metric_list *list) {
  for (size_t i = 0; i < list->count; i++) hd_external_release(&list->items[i]->external);
}

void hd_registry_free(hd_registry *registry) {
  release_all(&registry->declared);
  release_all(&registry->inherited);
  pthread_mutex_destroy(&registry->mutex);
  free(registry);
}

void hd_registry_expose(hd_registry *registry, hd_buffer *out) {
  pthread_mutex_lock(&registry->mutex);
  size_t count = registry->declared.count; // the list only grows
  pthread_mutex_unlock(&registry->mutex);
  for (size_t i = 0; i < count; i++) expose_metric(registry->declared.items[i], out);
}

static hd_metric *add(hd_registry *registry, const hd_declaration *declaration) {
  metric_list *declared = &registry->declared;
  hd_metric *heirloom = named(&registry->inherited, declaration->name);
  if (heirloom && are_alike(&heirloom->declared, declaration)) {
    share(declared, heirloom);
    return heirloom;
  }
  return declared->items[declared->count++] = metric_new(declaration);
}

hd_series *hd_registry_declare(hd_registry *registry, const hd_declaration *declaration,
                               const char **objection) {
  _Static_assert(HD_MOST_METRICS == 1000, "a message below names the limit");
  *objection = NULL;
  pthread_mutex_lock(&registry->mutex);
  hd_metric *metric = named(&registry->declared, declaration->name);
  if (metric && !are_alike(&metric->declared, declaration))
    *objection = "it is declared already, with another kind or other bounds";
  else if (!metric && registry->declared.count == HD_MOST_METRICS)
    *objection = "a program may have 1000 metrics; tell series apart by labels";
  else if (!metric)
    metric = add(registry, declaration);
  pthread_mutex_unlock(&registry->mutex);
  return metric && !*objection ? metric->first : NULL;
}
