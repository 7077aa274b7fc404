// The inspector: answers the admin socket's questions about processes, one census at a time, in
// turns of the main thread's loop. It samples the workers only while somebody keeps asking.
//
//     /v1/processes?sort=cpu&reverse=0&rows=50    the table
//     /v1/stack?id=12                             one row of it, and that process's stack
#pragma once

#include "sched/inspect/census.h"
#include "services/daemon/desk.h"
#include "services/daemon/keeper.h"

typedef struct hd_inspector {
  const hd_keeper *keeper;
  uv_timer_t pace;
  hd_sampler sampler;
  int64_t last_asked;
  hd_list questions; // owned; the first is in hand
  bool has_census;
  hd_census census;
  uint32_t generation; // that the census has come to
} hd_inspector;

void hd_inspector_open(hd_inspector *inspector, uv_loop_t *loop, const hd_keeper *keeper);
void hd_inspector_close(hd_inspector *inspector); // refuses the questions that remain

// False, with the visit unanswered, if the path is not one of its own.
bool hd_inspector_ask(hd_inspector *inspector, hd_visit *visit, const char *path,
                      const char *query);
