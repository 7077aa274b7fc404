#include "tests/tester/plan.h"

// How far below a node its replacement is looked for.
enum { DEEPEST_HOIST = 2 };

typedef struct shrinker {
  bool (*is_interesting)(void *context);
  void *context;
  bool has_changed;
} shrinker;

static bool try_plan(shrinker *s, hd_plan *plan, hd_plan simpler) {
  hd_plan old = *plan;
  *plan = simpler;
  if (s->is_interesting(s->context)) return s->has_changed = true;
  *plan = old;
  return false;
}

static bool hoist(shrinker *s, hd_plan *plan, hd_plan from, int depth) {
  HD_EACH (part, from.parts) {
    if ((*part)->parts.count && try_plan(s, plan, **part)) return true;
  }
  HD_EACH (part, from.parts) {
    if (depth > 1 && hoist(s, plan, **part, depth - 1)) return true;
  }
  return false;
}

static void zero_choices(shrinker *s, hd_plan *plan) {
  HD_EACH (choice, plan->choices) {
    uint32_t old = *choice;
    *choice = 0;
    if (old && s->is_interesting(s->context))
      s->has_changed = true;
    else
      *choice = old;
  }
}

static void shrink(shrinker *s, hd_plan *plan) {
  if (!plan->choices.count && !plan->parts.count) return;
  if (try_plan(s, plan, (hd_plan){0})) return;
  while (hoist(s, plan, *plan, DEEPEST_HOIST)) continue;
  HD_EACH (part, plan->parts) shrink(s, *part);
  zero_choices(s, plan);
}

void hd_plan_shrink(hd_plan *plan, bool (*is_interesting)(void *context), void *context) {
  shrinker s = {is_interesting, context, true};
  while (s.has_changed) {
    s.has_changed = false;
    shrink(&s, plan);
  }
}
