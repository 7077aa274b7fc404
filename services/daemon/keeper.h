// The keeper: decides when the program is started, replaced, restarted and stopped. It lives in the
// main thread's loop. It reacts to no single event: a *review* looks at how things stand and does
// what is due, whenever a generation has news or a little time has passed.
#pragma once

#include "services/daemon/generation.h"
#include "services/daemon/notifier.h"

typedef struct hd_keeper {
  hd_lineage lineage;
  const hd_notifier *notifier;
  uv_async_t news;
  uv_timer_t alarm;
  hd_list generations;      // owned, oldest first
  hd_generation *current;   // that serves, or will, or did until it ended
  hd_generation *candidate; // to replace it, or NULL
  bool wants_reload, has_started;
  uint64_t failures;    // since the program last ran for a while
  int64_t restart_time; // or 0
  int64_t stop_time;    // at which the daemon exits whatever remains; 0 until it is stopping
  int status;           // to exit with

  // Signs of life.
  int64_t last_checkup, last_heartbeat;
  uint64_t ticks[HD_MAX_WORKERS]; // of each of the current workers, at the last check-up
  unsigned stuck_checkups;

  uint64_t restarts, reloads, failed_reloads;
} hd_keeper;

// Starts the program. The keeper stops the loop once the daemon should exit.
void hd_keeper_open(hd_keeper *keeper, uv_loop_t *loop, const hd_invocation *invocation,
                    const hd_notifier *notifier);
// False if threads that did not stop still use what it would have freed.
bool hd_keeper_close(hd_keeper *keeper);

void hd_keeper_reload(hd_keeper *keeper);
void hd_keeper_stop(hd_keeper *keeper, const char *signal); // again, it cuts the wait short

// "ok", or else "starting", "restarting", "stuck" or "stopping".
const char *hd_keeper_health(const hd_keeper *keeper);

// The one after this, where NULL is before the first and after the last.
hd_generation *hd_keeper_next(const hd_keeper *keeper, const hd_generation *generation);
