#include "services/daemon/inspector.h"

#include "services/daemon/roster.h"

#include <ctype.h>

enum {
  SAMPLE_MILLISECONDS = 2,
  STEP_MILLISECONDS = 1, // between two pauses, in which the workers catch up
  FEWEST_ROUNDS = 100,
  LINGER_SECONDS = 3,    // of sampling after a question, in case of another
  PATIENCE_SECONDS = 20, // for workers that never come to a pause
};

typedef struct {
  hd_link link;
  hd_visit *visit;
  hd_census_terms terms;
  uint32_t generation; // of `terms.only`
  int64_t asked;
} question;

static question *first_question(const hd_inspector *inspector) {
  hd_link *link = inspector->questions.first;
  return link ? HD_CONTAINER(link, question, link) : NULL;
}

static void drop_census(hd_inspector *inspector) {
  if (inspector->has_census) hd_census_free(&inspector->census);
  inspector->has_census = false;
}

static void drop_question(hd_inspector *inspector) {
  question *first = first_question(inspector);
  hd_list_remove(&inspector->questions, &first->link);
  free(first);
  drop_census(inspector);
  inspector->last_asked = hd_seam_real_now();
}

// The census

// The oldest generation, from that number on, that the question concerns.
static hd_generation *next_to_count(const hd_inspector *inspector, const question *asked) {
  hd_generation *each = NULL;
  while ((each = hd_keeper_next(inspector->keeper, each)))
    if (each->number >= inspector->generation && hd_generation_scheduler(each) &&
        (!asked->terms.only || each->number == asked->generation))
      break;
  return each;
}

static bool is_there(const hd_keeper *keeper, uint32_t generation) {
  for (hd_generation *each = NULL; (each = hd_keeper_next(keeper, each));)
    if (each->number == generation) return hd_generation_scheduler(each) != NULL;
  return false;
}

// Rows point into their generation's image, so they must not be touched once that has gone.
static bool is_spoiled(const hd_inspector *inspector) {
  const hd_census *census = &inspector->census;
  for (size_t i = 0; i < census->row_count; i++)
    if (!is_there(inspector->keeper, census->rows[i].generation)) return true;
  return census->is_walking && !is_there(inspector->keeper, inspector->generation);
}

static void answer(hd_inspector *inspector, const question *asked) {
  hd_census *census = &inspector->census;
  hd_buffer text = {0};
  hd_census_sort(census);
  if (asked->terms.only && !census->row_count) {
    hd_visit_say(asked->visit, 404, "there is no process %u", asked->terms.only);
    return;
  }
  if (asked->terms.only)
    hd_roster_print_process(&text, census, inspector->keeper);
  else
    hd_roster_print(&text, census, inspector->keeper);
  hd_visit_answer(asked->visit, 200, "text/plain; charset=utf-8", &text);
}

static void take_step(hd_inspector *inspector, const question *asked) {
  if (inspector->has_census && is_spoiled(inspector)) drop_census(inspector);
  if (!inspector->has_census) {
    hd_census_init(&inspector->census, asked->terms, &inspector->sampler);
    inspector->has_census = true;
    inspector->generation = 0;
  }
  for (hd_generation *each; (each = next_to_count(inspector, asked)); inspector->generation++) {
    inspector->generation = each->number;
    if (!hd_census_step(&inspector->census, each->scheduler, each->number)) return;
  }
  answer(inspector, asked);
  drop_question(inspector);
}

static void sample(hd_inspector *inspector) {
  for (hd_generation *each = NULL; (each = hd_keeper_next(inspector->keeper, each));)
    if (hd_generation_scheduler(each))
      hd_sampler_look(&inspector->sampler, each->scheduler, each->number);
  hd_sampler_end_round(&inspector->sampler);
}

// No sample is taken during a census, when it would mostly find workers on their way from a pause.
static void on_pace(uv_timer_t *pace) {
  hd_inspector *inspector = HD_CONTAINER(pace, hd_inspector, pace);
  const question *asked = first_question(inspector);
  int64_t now = hd_seam_real_now();
  if (!asked && now - inspector->last_asked > (int64_t)LINGER_SECONDS * HD_SECOND) {
    hd_sampler_free(&inspector->sampler);
    return;
  }
  if (asked && now - asked->asked > (int64_t)PATIENCE_SECONDS * HD_SECOND) {
    hd_visit_say(asked->visit, 503, "the workers did not stand still to be counted");
    drop_question(inspector);
  } else if (asked && hd_sampler_rounds(&inspector->sampler) >= FEWEST_ROUNDS) {
    take_step(inspector, asked);
  } else {
    sample(inspector);
  }
  uv_update_time(pace->loop);
  uv_timer_start(pace, on_pace, inspector->has_census ? STEP_MILLISECONDS : SAMPLE_MILLISECONDS, 0);
}

// Questions

// Gives the text after the digits, or NULL unless they are a number from 1 to `most`.
static const char *read_count(const char *text, uint32_t most, uint32_t *count) {
  if (!isdigit((unsigned char)*text)) return NULL;
  char *rest;
  unsigned long long number = strtoull(text, &rest, 10);
  *count = (uint32_t)number;
  return number >= 1 && number <= most ? rest : NULL;
}

static bool read_field(question *asked, const char *name, const char *value) {
  hd_census_terms *terms = &asked->terms;
  const char *rest = NULL;
  if (strcmp(name, "sort") == 0) return (terms->order = hd_order_named(value)) != HD_ORDER_COUNT;
  if (strcmp(name, "reverse") == 0) {
    terms->is_reversed = strcmp(value, "1") == 0;
    return terms->is_reversed || strcmp(value, "0") == 0;
  }
  if (strcmp(name, "rows") == 0) rest = read_count(value, HD_MOST_CENSUS_ROWS, &terms->rows);
  if (strcmp(name, "id") == 0) {
    rest = read_count(value, UINT32_MAX, &terms->only);
    if (rest && *rest == '@') rest = read_count(rest + 1, UINT32_MAX, &asked->generation);
  }
  return rest && !*rest;
}

// Answers a question that is not understood.
static bool read_query(question *asked, const char *query, bool wants_stack) {
  hd_buffer copy = {0};
  hd_buffer_print(&copy, query);
  hd_buffer_put(&copy, '\0');
  bool is_understood = true;
  for (char *rest = copy.bytes; is_understood && rest && *rest;) {
    char *value = strsep(&rest, "&");
    const char *name = strsep(&value, "=");
    is_understood = value && read_field(asked, name, value);
    if (!is_understood) hd_visit_say(asked->visit, 400, "no such %s: %s", name, value ? value : "");
  }
  hd_buffer_free(&copy);
  if (!is_understood || wants_stack == (asked->terms.only != 0)) return is_understood;
  hd_visit_say(asked->visit, 400, "/v1/stack needs an id, and /v1/processes takes none");
  return false;
}

bool hd_inspector_ask(hd_inspector *inspector, hd_visit *visit, const char *path,
                      const char *query) {
  bool wants_stack = strcmp(path, "/v1/stack") == 0;
  if (!wants_stack && strcmp(path, "/v1/processes") != 0) return false;
  question asked = {.visit = visit,
                    .terms = {HD_BY_CPU, .rows = HD_DEFAULT_CENSUS_ROWS},
                    .generation = inspector->keeper->current->number,
                    .asked = hd_seam_real_now()};
  if (!read_query(&asked, query, wants_stack)) return true;
  question *kept = memcpy(hd_memory_allocate(sizeof asked), &asked, sizeof asked);
  hd_list_append(&inspector->questions, &kept->link);
  if (!uv_is_active((uv_handle_t *)&inspector->pace))
    uv_timer_start(&inspector->pace, on_pace, 0, 0);
  return true;
}

void hd_inspector_open(hd_inspector *inspector, uv_loop_t *loop, const hd_keeper *keeper) {
  *inspector = (hd_inspector){keeper};
  uv_timer_init(loop, &inspector->pace);
}

void hd_inspector_close(hd_inspector *inspector) {
  for (const question *asked; (asked = first_question(inspector)); drop_question(inspector))
    hd_visit_say(asked->visit, 503, "the daemon has stopped");
  hd_sampler_free(&inspector->sampler);
}
