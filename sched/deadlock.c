#include "sched/deadlock.h"

#include "sched/family.h"
#include "sched/io/host.h"
#include "sched/offer.h"
#include "sched/place.h"

enum { MOST_PROCESSES = 20, MOST_OFFERS = 4 };

// Channels and promises have no names, so a report numbers those that it mentions.
typedef struct {
  const void *items[MOST_PROCESSES * MOST_OFFERS];
  size_t count;
} numbering;

typedef struct {
  const hd_scheduler *scheduler;
  hd_buffer text;
  numbering channels, promises;
} report;

static size_t number_of(numbering *seen, const void *item) {
  for (size_t i = 0; i < seen->count; i++)
    if (seen->items[i] == item) return i + 1;
  seen->items[seen->count++] = item;
  return seen->count;
}

static void print_task(report *out, const hd_task *task) {
  if (task == &out->scheduler->main->task)
    hd_buffer_print(&out->text, "the main process");
  else if (task->number)
    hd_buffer_format(&out->text, "process %u", task->number);
  else
    hd_buffer_format(&out->text, "promise %zu", number_of(&out->promises, task));
}

static void print_offer(report *out, const hd_offer *offer) {
  switch ((hd_offer_kind)offer->kind) {
  case HD_OFFER_RECEIVE:
  case HD_OFFER_SEND:
    hd_buffer_format(&out->text, "to %s channel %zu",
                     offer->kind == HD_OFFER_SEND ? "send to" : "receive from",
                     number_of(&out->channels, offer->channel));
    return;
  case HD_OFFER_MAIL: hd_buffer_print(&out->text, "for a message"); return;
  case HD_OFFER_OUTCOME:
  case HD_OFFER_END:
    hd_buffer_print(&out->text, "for ");
    print_task(out, offer->task);
    return;
  case HD_OFFER_TIMER:
  case HD_OFFER_ALWAYS:
  case HD_OFFER_OPERATE:
  case HD_OFFER_ROOM: break;
  }
  HD_UNREACHABLE("a process that waits for this is not deadlocked");
}

static void print_wait(report *out, hd_process *process) {
  hd_choice choice = hd_process_offers(process);
  if (!choice.count) hd_buffer_print(&out->text, "on a choice of no events");
  for (size_t i = 0; i < choice.count && i < MOST_OFFERS; i++) {
    if (i) hd_buffer_print(&out->text, " or ");
    print_offer(out, &choice.offers[i]);
  }
  if (choice.count > MOST_OFFERS)
    hd_buffer_format(&out->text, " or for one of %zu more events", choice.count - MOST_OFFERS);
  const hd_site *site = hd_process_place(process);
  if (!site) return;
  hd_buffer_print(&out->text, "\n    at ");
  hd_site_print(&out->text, site);
}

static void print_process(report *out, hd_process *process) {
  hd_buffer_print(&out->text, "  ");
  print_task(out, &process->task);
  hd_buffer_print(&out->text, " waits ");
  if (hd_process_state(process) & HD_STATE_ENDING)
    hd_buffer_print(&out->text, "for its children to end");
  else
    print_wait(out, process);
  hd_buffer_put(&out->text, '\n');
}

void hd_deadlock_report(hd_scheduler *scheduler) {
  if (atomic_load(&scheduler->is_deadlocked)) return;
  report out = {scheduler};
  hd_host *host = scheduler->options.host;
  if (!host) hd_buffer_print(&out.text, "error: ");
  hd_buffer_print(&out.text, "deadlock: every process waits, and nothing can wake one\n");
  size_t count = 0;
  for (hd_process *process = NULL; (process = hd_process_after(scheduler, process));)
    if (count++ < MOST_PROCESSES) print_process(&out, process);
  if (count > MOST_PROCESSES)
    hd_buffer_format(&out.text, "  and %zu more\n", count - MOST_PROCESSES);
  if (host)
    host->on_deadlock(host, hd_buffer_text(&out.text));
  else
    hd_output_report(&scheduler->output, &out.text);
  hd_buffer_free(&out.text);
}
