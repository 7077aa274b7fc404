#include "sched/inspect/census.h"

#include "sched/family.h"
#include "sched/rest.h"
#include "sched/watch.h"

enum {
  USUAL_WALK = HD_MILLISECOND,
  LONGEST_WALK = 8 * HD_MILLISECOND,
  VISITS_UNTIMED = 256,
  // Those that have stopped wait for a worker that is in a long collection, or is not being run.
  FIRST_PATIENCE = HD_MILLISECOND,
  MOST_PATIENCE = 32 * HD_MILLISECOND,
};

static const char *const order_names[HD_ORDER_COUNT] = {"cpu",  "memory", "queue", "id",
                                                        "name", "state",  "where"};

const char *hd_order_name(hd_order order) { return order_names[order]; }

hd_order hd_order_named(const char *name) {
  hd_order order = 0;
  while (order < HD_ORDER_COUNT && strcmp(name, order_names[order]) != 0) order++;
  return order;
}

#define RISING(left, right) (((left) > (right)) - ((left) < (right)))

static int compare_places(const hd_site *left, const hd_site *right) {
  if (!left || !right) return !left - !right;
  int by_file = strcmp(left->span.source->path, right->span.source->path);
  return by_file ? by_file : RISING(left->span.start, right->span.start);
}

static int compare_ids(const hd_census_row *left, const hd_census_row *right) {
  if (left->generation != right->generation) return RISING(right->generation, left->generation);
  return RISING(left->portrait.number, right->portrait.number);
}

static int compare_by(hd_order order, const hd_census_row *left, const hd_census_row *right) {
  const hd_portrait *a = &left->portrait;
  const hd_portrait *b = &right->portrait;
  switch (order) {
  case HD_BY_CPU: return RISING(right->cpu, left->cpu);
  case HD_BY_MEMORY: return RISING(b->memory, a->memory);
  case HD_BY_QUEUE: return RISING(b->queue, a->queue);
  case HD_BY_ID: return compare_ids(left, right);
  case HD_BY_NAME: return strcmp(a->name, b->name);
  case HD_BY_STATE: return RISING(a->condition, b->condition);
  case HD_BY_PLACE: return compare_places(a->place, b->place);
  case HD_ORDER_COUNT: break;
  }
  HD_UNREACHABLE("no such order");
}

static int compare_rows(const void *left, const void *right, void *context) {
  const hd_census_terms *terms = context;
  int order = compare_by(terms->order, left, right);
  return order ? (terms->is_reversed ? -order : order) : compare_ids(left, right);
}

void hd_census_init(hd_census *census, hd_census_terms terms, const hd_sampler *sampler) {
  *census = (hd_census){terms, hd_profile_new(sampler), .patience = FIRST_PATIENCE};
  census->rows = hd_memory_allocate(2 * sizeof *census->rows * terms.rows);
}

void hd_census_free(hd_census *census) {
  hd_profile_free(&census->profile);
  hd_buffer_free(&census->stack);
  free(census->rows);
}

void hd_census_sort(hd_census *census) {
  qsort_r(census->rows, census->row_count, sizeof *census->rows, compare_rows, &census->terms);
  census->has_bar = census->row_count >= census->terms.rows;
  if (census->has_bar) census->row_count = census->terms.rows;
}

// Most processes fall below the bar, so at first only what the order needs is found out.
static void visit(hd_census *census, hd_scheduler *scheduler, uint32_t generation,
                  hd_process *process) {
  hd_census_terms *terms = &census->terms;
  hd_census_row *row = &census->rows[census->row_count];
  hd_portrait *portrait = &row->portrait;
  hd_portrait_sketch(portrait, process);
  census->conditions[portrait->condition]++;
  if (terms->only && terms->only != portrait->number) return;
  row->generation = generation;
  row->cpu = hd_profile_share(&census->profile, generation, portrait->number);
  bool needs_sizes = terms->order == HD_BY_MEMORY || terms->order == HD_BY_QUEUE;
  bool needs_frames = terms->order == HD_BY_NAME || terms->order == HD_BY_PLACE;
  if (needs_sizes) hd_portrait_measure(portrait, process);
  if (needs_frames) hd_portrait_locate(portrait, process);
  if (census->has_bar && compare_rows(row, &census->rows[terms->rows - 1], terms) > 0) return;
  if (!needs_sizes) hd_portrait_measure(portrait, process);
  if (!needs_frames) hd_portrait_locate(portrait, process);
  hd_portrait_explain(portrait, scheduler, process);
  if (terms->only) hd_process_print_stack(&census->stack, process);
  if (++census->row_count == 2 * (size_t)terms->rows) hd_census_sort(census);
}

// A program could start processes ahead of the walk for ever, so it sees only so many.
static void begin_walk(hd_census *census, hd_scheduler *scheduler) {
  hd_statistics counts = {0};
  hd_scheduler_count(scheduler, &counts);
  census->allowance = 2 * (hd_count_of(&counts.started) - hd_count_of(&counts.ended));
  census->is_walking = true;
  hd_bookmark_rewind(scheduler);
}

static bool walk(hd_census *census, hd_scheduler *scheduler, uint32_t generation, int64_t time) {
  if (!census->is_walking) begin_walk(census, scheduler);
  int64_t deadline = hd_seam_real_now() + time;
  for (hd_process *process; census->allowance && (process = hd_bookmark_take(scheduler));) {
    visit(census, scheduler, generation, process);
    if (census->terms.only && census->row_count) break;
    if (--census->allowance % VISITS_UNTIMED == 0 && hd_seam_real_now() > deadline) return false;
  }
  hd_bookmark_rewind(scheduler);
  return true;
}

// On a crowded machine it takes long to gather the workers, and each pause should be worth that.
static int64_t time_to_walk(int64_t gathering) {
  return gathering < USUAL_WALK ? USUAL_WALK : gathering < LONGEST_WALK ? gathering : LONGEST_WALK;
}

bool hd_census_step(hd_census *census, hd_scheduler *scheduler, uint32_t generation) {
  bool is_done;
  int64_t start = hd_seam_real_now();
  if (hd_scheduler_pause(scheduler, census->patience)) {
    is_done = walk(census, scheduler, generation, time_to_walk(hd_seam_real_now() - start));
    hd_scheduler_unpause(scheduler);
    if (census->patience > FIRST_PATIENCE) census->patience /= 2;
  } else {
    is_done = hd_scheduler_is_stopping(scheduler);
    if (census->patience < MOST_PATIENCE) census->patience *= 2;
  }
  if (is_done) census->is_walking = false;
  return is_done;
}
