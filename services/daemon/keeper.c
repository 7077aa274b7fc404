#include "services/daemon/keeper.h"

#include "sched/watch.h"
#include "services/daemon/journal.h"

#include <inttypes.h>
#include <stdio.h>

// In milliseconds. docs/operating.md gives the reasons.
enum {
  BUSY_REVIEWS = 5,        // while anything is starting or ending
  CHECKUPS = 1000,         // otherwise
  LEAST_SETTLING = 20,     // after a program is ready, for the rest of its start to fail
  MOST_SETTLING = 500,     // if it does not fall idle
  LEAST_UNSPOKEN = 1000,   // a program that does not say that it is ready has started after this,
  MOST_UNSPOKEN = 5000,    // or this, if it does not fall idle
  RELOAD_PATIENCE = 60000, // for a program to be ready, if the one that it replaces was
  FIRST_BACKOFF = 100,
  MOST_BACKOFF = 10000,
  STEADY_RUN = 60000, // after which earlier failures are forgotten
  SHELF_LIFE = 2000,  // of a socket that the serving program has not taken up
  LAST_WORDS = 1000,  // for the daemon's end, after clean-ups are abandoned
};

enum { STUCK_CHECKUPS = 10 };

static int64_t after(int64_t time, uint64_t milliseconds) {
  return time + (int64_t)milliseconds * HD_MILLISECOND;
}

hd_generation *hd_keeper_next(const hd_keeper *keeper, const hd_generation *generation) {
  const hd_list *all = &keeper->generations;
  hd_link *link = generation ? hd_list_after(all, &generation->link) : all->first;
  return link ? HD_CONTAINER(link, hd_generation, link) : NULL;
}

static hd_generation *begin(hd_keeper *keeper, bool is_restart) {
  hd_generation *generation = hd_generation_new(&keeper->lineage, keeper->current, is_restart);
  hd_list_append(&keeper->generations, &generation->link);
  return generation;
}

static bool is_serving(const hd_generation *generation) {
  return generation && generation->started && !generation->is_judged;
}

// With one more field, if its value is not empty.
static void report(hd_generation *generation, const char *message, const char *name,
                   const char *value) {
  hd_trouble *trouble = &generation->trouble;
  hd_journal_write(HD_LOG_ERROR, message, "generation", hd_numeral_of(generation->number).text,
                   name, value, "kind", hd_buffer_text(&trouble->kind), "error",
                   hd_buffer_text(&trouble->message), "trace", hd_buffer_text(&trouble->trace),
                   NULL);
}

// Stopping

static void turn_away(hd_generation *generation, int64_t cancel_time) {
  atomic_store(&generation->host.is_replaced, true);
  hd_generation_dismiss(generation, cancel_time);
}

static void begin_to_stop(hd_keeper *keeper, int status, int64_t now) {
  int64_t cancel_time = after(now, keeper->lineage.invocation->daemon.drain);
  hd_notify(keeper->notifier, "STOPPING=1\nSTATUS=Stopping");
  hd_shelf_close(keeper->lineage.shelf);
  if (keeper->candidate) turn_away(keeper->candidate, now);
  hd_generation_dismiss(keeper->current, cancel_time);
  keeper->candidate = NULL;
  keeper->stop_time = after(cancel_time + HD_CLEANUP_TIME, LAST_WORDS);
  keeper->status = status;
}

static void hurry(hd_keeper *keeper, int64_t now) {
  for (hd_generation *each = NULL; (each = hd_keeper_next(keeper, each));) {
    hd_generation_dismiss(each, now);
    if (each->abandon_time) each->abandon_time = now;
  }
  int64_t stop_time = after(now + HD_CLEANUP_TIME, LAST_WORDS);
  if (stop_time < keeper->stop_time) keeper->stop_time = stop_time;
}

// Starting

// Servers wait until their program has started. So one that fails meanwhile, perhaps on its second
// port, has taken no connection with it.
static bool has_settled(const hd_keeper *keeper, hd_generation *generation, int64_t now) {
  if (hd_generation_phase(generation) != HD_PHASE_RUNNING) return false;
  if (!generation->began) generation->began = now;
  if (!generation->seen_ready && atomic_load(&generation->is_ready)) generation->seen_ready = now;
  bool is_ready = generation->seen_ready;
  if (!is_ready && generation == keeper->candidate && is_serving(keeper->current) &&
      atomic_load(&keeper->current->is_ready))
    return false;
  int64_t since = is_ready ? generation->seen_ready : generation->began;
  if (now < after(since, is_ready ? LEAST_SETTLING : LEAST_UNSPOKEN)) return false;
  return now >= after(since, is_ready ? MOST_SETTLING : MOST_UNSPOKEN) ||
         hd_scheduler_is_idle(generation->scheduler);
}

static void admit(hd_keeper *keeper, const char *message, int64_t now) {
  hd_generation *generation = keeper->current;
  generation->started = now;
  keeper->has_started = true;
  keeper->restart_time = 0;
  hd_scheduler_admit(generation->scheduler);
  hd_buffer addresses = {0};
  hd_shelf_describe(keeper->lineage.shelf, &generation->host, &addresses);
  hd_journal_write(HD_LOG_INFO, message, "generation", hd_numeral_of(generation->number).text,
                   "addresses", hd_buffer_text(&addresses), NULL);
  hd_buffer_free(&addresses);
  if (!keeper->candidate)
    hd_notify(keeper->notifier, "READY=1\nSTATUS=Generation %u is serving", generation->number);
}

// Reloading

static void begin_reload(hd_keeper *keeper, int64_t now) {
  keeper->wants_reload = false;
  hd_notify(keeper->notifier, "RELOADING=1\nMONOTONIC_USEC=%" PRId64 "\nSTATUS=Reloading",
            now / HD_MICROSECOND);
  hd_journal_write(HD_LOG_INFO, "reloading", "file", keeper->lineage.invocation->compile.path,
                   NULL);
  keeper->candidate = begin(keeper, false);
}

static void promote(hd_keeper *keeper, int64_t now) {
  turn_away(keeper->current, after(now, keeper->lineage.invocation->daemon.drain));
  keeper->current = keeper->candidate;
  keeper->candidate = NULL;
  keeper->failures = 0;
  keeper->reloads++;
  admit(keeper, "reloaded", now);
}

static void refuse_candidate(hd_keeper *keeper) {
  keeper->candidate = NULL;
  keeper->failed_reloads++;
  hd_notify(keeper->notifier, "READY=1\nSTATUS=A reload failed; generation %u goes on",
            keeper->current->number);
}

static void consider_candidate(hd_keeper *keeper, int64_t now) {
  hd_generation *candidate = keeper->candidate;
  if (has_settled(keeper, candidate, now)) {
    promote(keeper, now);
  } else if (candidate->began && now >= after(candidate->began, RELOAD_PATIENCE)) {
    hd_journal_write(
        HD_LOG_ERROR, "reload failed", "generation", hd_numeral_of(candidate->number).text, "error",
        "in a minute the new program has neither served nor called Service.ready", NULL);
    turn_away(candidate, now);
    refuse_candidate(keeper);
  }
}

// Ends

// What a program was given, or needs from outside, will be no different in a moment.
static bool cannot_start(const hd_keeper *keeper, hd_generation *generation) {
  const char *kind = hd_buffer_text(&generation->trouble.kind);
  return !keeper->has_started && generation->number == 1 &&
         (!*kind || strcmp(kind, "io") == 0 || strcmp(kind, "argument") == 0);
}

static void judge_failure(hd_keeper *keeper, hd_generation *failed, int64_t now) {
  if (failed->began && now >= after(failed->began, STEADY_RUN)) keeper->failures = 0;
  if (keeper->failures == keeper->lineage.invocation->daemon.restarts) {
    report(failed, "the program failed, and is past the limit on restarts", "restarts",
           hd_numeral_of((int64_t)keeper->failures).text);
    begin_to_stop(keeper, HD_EXIT_FAILED, now);
    return;
  }
  int64_t backoff = FIRST_BACKOFF;
  for (uint64_t i = 0; i < keeper->failures && backoff < MOST_BACKOFF; i++) backoff *= 2;
  if (backoff > MOST_BACKOFF) backoff = MOST_BACKOFF;
  report(failed, "the program failed, and will restart", "backoff_ms", hd_numeral_of(backoff).text);
  hd_notify(keeper->notifier, "STATUS=Restarting after a failure");
  keeper->failures++;
  keeper->restart_time = after(now, (uint64_t)backoff);
}

static void judge_current(hd_keeper *keeper, hd_generation *ended, int64_t now) {
  if (ended->end != HD_RUN_FAILED) {
    hd_journal_write(HD_LOG_INFO, "the program ended", "generation",
                     hd_numeral_of(ended->number).text, NULL);
  } else if (!ended->image) {
    fprintf(stderr, "%s\n", hd_buffer_text(&ended->trouble.message));
  } else if (cannot_start(keeper, ended)) {
    report(ended, "the program cannot start", "", "");
  } else {
    judge_failure(keeper, ended, now);
    return;
  }
  begin_to_stop(keeper, ended->status, now);
}

static void judge_candidate(hd_keeper *keeper, hd_generation *ended) {
  if (ended->end != HD_RUN_FAILED)
    hd_buffer_format(&ended->trouble.message, "the new program ended as it started, with status %d",
                     ended->status);
  report(ended, "reload failed", "", "");
  refuse_candidate(keeper);
}

// A program that waits for ever once its servers have returned has nothing left to finish.
static void judge_dismissed(hd_keeper *keeper, hd_generation *ended) {
  bool has_failed = ended->end == HD_RUN_FAILED && !ended->is_deadlocked;
  if (has_failed) report(ended, "the program failed as it stopped", "", "");
  if (ended->end == HD_RUN_INTERRUPTED && ended->started)
    hd_journal_write(HD_LOG_WARN, "cancelled what was left at the deadline", "generation",
                     hd_numeral_of(ended->number).text, NULL);
  if (ended == keeper->current && (has_failed || ended->end == HD_RUN_EXITED))
    keeper->status = ended->status;
}

static void judge(hd_keeper *keeper, hd_generation *ended, int64_t now) {
  ended->is_judged = true;
  if (ended->cancel_time)
    judge_dismissed(keeper, ended);
  else if (ended == keeper->candidate)
    judge_candidate(keeper, ended);
  else
    judge_current(keeper, ended, now);
}

// The current one is kept when it is gone, for its code and its metrics.
static void follow_generations(hd_keeper *keeper, int64_t now) {
  for (hd_generation *each = hd_keeper_next(keeper, NULL), *next; each; each = next) {
    next = hd_keeper_next(keeper, each);
    hd_phase phase = hd_generation_phase(each);
    if (phase >= HD_PHASE_ENDED && !each->is_judged) judge(keeper, each, now);
    hd_generation_advance(each, &keeper->lineage, now);
    if (phase != HD_PHASE_GONE || each == keeper->current) continue;
    hd_list_remove(&keeper->generations, &each->link);
    hd_generation_free(each);
  }
}

static void steer(hd_keeper *keeper, int64_t now) {
  hd_generation *current = keeper->current;
  if (!current->started && !current->is_judged && has_settled(keeper, current, now))
    admit(keeper, "ready", now);
  if (keeper->candidate) consider_candidate(keeper, now);
  if (keeper->restart_time && now >= keeper->restart_time &&
      hd_generation_phase(keeper->current) == HD_PHASE_GONE) {
    keeper->restart_time = 0;
    keeper->restarts++;
    keeper->current = begin(keeper, true);
  }
  if (keeper->wants_reload && keeper->has_started && !keeper->candidate) begin_reload(keeper, now);
  if (is_serving(keeper->current) && !keeper->candidate &&
      now >= after(keeper->current->started, SHELF_LIFE))
    hd_shelf_clear_before(keeper->lineage.shelf, now - (int64_t)SHELF_LIFE * HD_MILLISECOND);
}

// Signs of life

// A worker that is awake ticks many times a millisecond, whatever its processes do.
static bool has_stuck_worker(hd_keeper *keeper, const hd_scheduler *scheduler) {
  unsigned still = 0;
  for (uint32_t i = 0; i < scheduler->worker_count; i++) {
    uint64_t ticks = hd_count_of(&scheduler->workers[i].statistics.ticks);
    still += ticks == keeper->ticks[i];
    keeper->ticks[i] = ticks;
  }
  return still > atomic_load(&scheduler->sleeping);
}

static void check_up(hd_keeper *keeper, int64_t now) {
  if (now >= after(keeper->last_checkup, CHECKUPS)) {
    keeper->last_checkup = now;
    bool is_stuck =
        is_serving(keeper->current) && has_stuck_worker(keeper, keeper->current->scheduler);
    keeper->stuck_checkups = is_stuck ? keeper->stuck_checkups + 1 : 0;
    if (keeper->stuck_checkups == STUCK_CHECKUPS)
      hd_journal_write(HD_LOG_ERROR, "a worker has not come back for ten seconds", NULL);
  }
  int64_t period = keeper->notifier->watchdog;
  if (!period || now - keeper->last_heartbeat < period / 4) return;
  keeper->last_heartbeat = now;
  if (keeper->stuck_checkups < STUCK_CHECKUPS) hd_notify(keeper->notifier, "WATCHDOG=1");
}

const char *hd_keeper_health(const hd_keeper *keeper) {
  if (keeper->stop_time) return "stopping";
  if (!is_serving(keeper->current)) return keeper->has_started ? "restarting" : "starting";
  return keeper->stuck_checkups < STUCK_CHECKUPS ? "ok" : "stuck";
}

// Reviews

static bool is_current_alone(const hd_keeper *keeper) {
  return keeper->current->link.next == &keeper->current->link;
}

static bool is_all_gone(const hd_keeper *keeper) {
  return is_current_alone(keeper) && keeper->current->is_judged &&
         hd_generation_phase(keeper->current) == HD_PHASE_GONE;
}

static uint64_t time_to_next_review(const hd_keeper *keeper) {
  if (keeper->stop_time || !is_serving(keeper->current) || !is_current_alone(keeper))
    return BUSY_REVIEWS;
  uint64_t beat = (uint64_t)keeper->notifier->watchdog / 4 / HD_MILLISECOND + 1;
  return keeper->notifier->watchdog && beat < CHECKUPS ? beat : CHECKUPS + 1;
}

static void on_alarm(uv_timer_t *alarm);

static void review(hd_keeper *keeper) {
  int64_t now = hd_seam_real_now();
  follow_generations(keeper, now);
  if (!keeper->stop_time) steer(keeper, now);
  check_up(keeper, now);
  if (keeper->stop_time && (is_all_gone(keeper) || now >= keeper->stop_time))
    uv_stop(keeper->alarm.loop);
  else
    uv_timer_start(&keeper->alarm, on_alarm, time_to_next_review(keeper), 0);
}

static void on_alarm(uv_timer_t *alarm) { review(HD_CONTAINER(alarm, hd_keeper, alarm)); }
static void on_news(uv_async_t *news) { review(HD_CONTAINER(news, hd_keeper, news)); }

void hd_keeper_reload(hd_keeper *keeper) {
  keeper->wants_reload = true;
  review(keeper);
}

void hd_keeper_stop(hd_keeper *keeper, const char *signal) {
  int64_t now = hd_seam_real_now();
  hd_journal_write(HD_LOG_INFO, keeper->stop_time ? "stopping sooner" : "stopping", "signal",
                   signal, NULL);
  if (keeper->stop_time)
    hurry(keeper, now);
  else
    begin_to_stop(keeper, EXIT_SUCCESS, now);
  review(keeper);
}

void hd_keeper_open(hd_keeper *keeper, uv_loop_t *loop, const hd_invocation *invocation,
                    const hd_notifier *notifier) {
  *keeper = (hd_keeper){{invocation, &keeper->news, hd_shelf_new()}, notifier};
  uv_async_init(loop, &keeper->news, on_news);
  uv_timer_init(loop, &keeper->alarm);
  keeper->current = begin(keeper, false);
  review(keeper);
}

bool hd_keeper_close(hd_keeper *keeper) {
  bool is_gone = is_all_gone(keeper);
  const hd_generation *last = keeper->current;
  if (!is_gone) hd_journal_write(HD_LOG_ERROR, "gave up on a program that would not end", NULL);
  if (!keeper->status && (!is_gone || (last->scheduler && !last->is_wound_up)))
    keeper->status = HD_EXIT_FAILED;
  if (!is_gone) return false;
  hd_generation_free(keeper->current);
  hd_shelf_free(keeper->lineage.shelf);
  return true;
}
