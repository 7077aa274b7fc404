// Who uses whom among the functions or the types of one group, and so which of them are recursive.
// All of it lives in an arena, on one thread.
#pragma once

#include "runtime/arena.h"

#include <stdbool.h>

typedef HD_VECTOR(uint32_t) hd_members;

typedef struct hd_graph {
  uint32_t count;
  hd_members *uses; // of each member
  uint32_t current; // the member whose body is being read; `count` when none is
} hd_graph;

// Members that all reach one another, in ascending order.
typedef struct hd_component {
  hd_members members;
  bool is_recursive;
} hd_component;
typedef HD_VECTOR(hd_component) hd_components;

hd_graph *hd_graph_new(hd_arena *arena, uint32_t count);
void hd_graph_note_use(hd_arena *arena, hd_graph *graph, uint32_t member);
// Each component comes after those that it uses.
hd_components hd_graph_components(hd_arena *arena, const hd_graph *graph);
