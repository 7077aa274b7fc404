// Tarjan's algorithm.
#include "lang/syntax/components.h"

#include <stdlib.h>

hd_graph *hd_graph_new(hd_arena *arena, uint32_t count) {
  hd_graph *graph = HD_NEW(arena, hd_graph);
  *graph = (hd_graph){count, HD_NEW_ARRAY(arena, hd_members, count), count};
  return graph;
}

void hd_graph_note_use(hd_arena *arena, hd_graph *graph, uint32_t member) {
  if (graph->current < graph->count) HD_PUSH(arena, &graph->uses[graph->current], member);
}

typedef struct {
  hd_arena *arena;
  const hd_graph *graph;
  uint32_t *depths; // on the stack, from 1; zero before a visit, and DONE after its component
  hd_members stack;
  hd_components found;
} search;

static const uint32_t DONE = UINT32_MAX;

static int compare_members(const void *left, const void *right) {
  return *(const uint32_t *)left < *(const uint32_t *)right ? -1 : 1;
}

static void take_component(search *s, uint32_t depth, bool is_recursive) {
  hd_component component = {.is_recursive = is_recursive};
  do {
    uint32_t member = s->stack.items[--s->stack.count];
    s->depths[member] = DONE;
    HD_PUSH(s->arena, &component.members, member);
  } while (s->stack.count >= depth);
  qsort(component.members.items, component.members.count, sizeof(uint32_t), compare_members);
  HD_PUSH(s->arena, &s->found, component);
}

// Gives the least depth that the member reaches, or DONE.
static uint32_t visit(search *s, uint32_t member) {
  if (s->depths[member]) return s->depths[member];
  HD_PUSH(s->arena, &s->stack, member);
  uint32_t depth = s->depths[member] = s->stack.count;
  uint32_t least = DONE;
  HD_EACH (used, s->graph->uses[member]) {
    uint32_t reached = visit(s, *used);
    if (reached < least) least = reached;
  }
  if (least < depth) return least;
  take_component(s, depth, least == depth);
  return DONE;
}

hd_components hd_graph_components(hd_arena *arena, const hd_graph *graph) {
  search s = {arena, graph, HD_NEW_ARRAY(arena, uint32_t, graph->count)};
  for (uint32_t member = 0; member < graph->count; member++) visit(&s, member);
  return s.found;
}
