#include "sched/inspect/portrait.h"

#include "sched/channel.h"
#include "sched/io/port.h"
#include "sched/mailbox.h"
#include "sched/offer.h"
#include "sched/place.h"

#include <stdio.h>

const char *hd_condition_name(hd_condition condition) {
  static const char *const names[] = {"running", "ready", "waiting", "stopping"};
  return names[condition];
}

static bool has_machine(const hd_process *process) {
  return !(hd_process_state(process) & HD_STATE_ENDING);
}

static bool is_waiting(const hd_process *process) {
  return hd_process_state(process) & HD_STATE_WAITING;
}

// In a pause, the one that a worker was running is ready and in no queue.
void hd_portrait_sketch(hd_portrait *portrait, const hd_process *process) {
  portrait->number = process->task.number;
  portrait->condition = hd_process_state(process) & (HD_STATE_ENDING | HD_STATE_CANCELLED)
                            ? HD_STOPPING
                        : is_waiting(process)              ? HD_WAITING
                        : atomic_load(&process->queued_at) ? HD_READY
                                                           : HD_RUNNING;
}

void hd_portrait_measure(hd_portrait *portrait, const hd_process *process) {
  const hd_mailbox *mailbox = process->mailbox;
  portrait->queue = mailbox ? mailbox->messages.count : 0;
  portrait->memory = sizeof *process + (mailbox ? hd_mailbox_bytes(mailbox) : 0);
  _Static_assert(offsetof(hd_native_state, stack_bytes) >= sizeof(hd_cek_state),
                 "the reference engine, whose stack is in its heap, leaves this zero");
  if (has_machine(process))
    portrait->memory += hd_heap_bytes(&process->machine.heap) + process->machine.native.stack_bytes;
}

static size_t list_frames(const hd_process *process, const hd_site **frames, size_t capacity) {
  const hd_machine *machine = &process->machine;
  return has_machine(process) ? machine->image->engine->backtrace(machine, frames, capacity) : 0;
}

// The program's own functions say most, then the modules', and the prelude's least.
static int interest_of(const hd_site *site) {
  if (!site->span.source) return 0;
  if (!site->span.source->is_library) return 3;
  return strchr(hd_symbol_text(site->function), '.') ? 2 : 1;
}

// The name is the outermost of those that say most, and the place the innermost.
void hd_portrait_locate(hd_portrait *portrait, const hd_process *process) {
  const hd_site *frames[HD_PORTRAIT_FRAMES];
  size_t count = list_frames(process, frames, HD_COUNT(frames));
  const hd_site *innermost = NULL;
  int best_name = 1;
  int best_place = 0;
  portrait->name = "-";
  for (size_t i = 0; i < count; i++)
    for (const hd_site *site = frames[i]; site; site = site->inlined_at) {
      int interest = interest_of(site);
      if (interest > best_place) {
        best_place = interest;
        innermost = site;
      }
      if (interest < best_name || !site->function) continue;
      best_name = interest;
      portrait->name = hd_symbol_text(site->function);
    }
  if (best_name == 1 && best_place == 3) portrait->name = "(anonymous)";
  if (process->role == HD_ROLE_MAIN) portrait->name = "main";
  bool is_noted = has_machine(process) && is_waiting(process) && process->has_place;
  portrait->place = is_noted ? hd_process_place(process) : innermost;
}

// Channels have no names, but two processes at the same one should be seen to be.
static void print_channel(hd_buffer *out, const char *verb, const hd_channel *channel) {
  unsigned tag = (unsigned)((uintptr_t)channel * 0x9E3779B97F4A7C15U >> 48);
  hd_buffer_format(out, "%s channel %04x", verb, tag);
  if (channel->buffer.count) hd_buffer_format(out, " (holds %zu)", channel->buffer.count);
}

static void print_task(hd_buffer *out, const hd_scheduler *scheduler, const hd_task *task) {
  if (task->number)
    hd_buffer_format(out, "process %u", task->number);
  else
    hd_buffer_print(out, task == scheduler->drained    ? "Service.stopping"
                         : task == scheduler->admitted ? "its turn to serve"
                                                       : "a promise");
}

static void print_timer(hd_buffer *out, const hd_scheduler *scheduler, const hd_offer *offer) {
  int64_t left = offer->deadline - hd_seam_now(&scheduler->workers->seam);
  hd_buffer_format(out, "a timer (%.1f s left)", left > 0 ? (double)left / HD_SECOND : 0);
}

static void print_offer(hd_buffer *out, const hd_scheduler *scheduler, const hd_offer *offer) {
  switch ((hd_offer_kind)offer->kind) {
  case HD_OFFER_RECEIVE: print_channel(out, "receive from", offer->channel); break;
  case HD_OFFER_SEND: print_channel(out, "send to", offer->channel); break;
  case HD_OFFER_MAIL: hd_buffer_print(out, "a message"); break;
  case HD_OFFER_OUTCOME:
  case HD_OFFER_END: print_task(out, scheduler, offer->task); break;
  case HD_OFFER_TIMER: print_timer(out, scheduler, offer); break;
  case HD_OFFER_OPERATE:
    hd_buffer_format(out, "%s %s", hd_offer_operation(offer)->verb, offer->port->name);
    break;
  case HD_OFFER_ROOM: hd_buffer_print(out, "its output to be read"); break;
  case HD_OFFER_ALWAYS: HD_UNREACHABLE("nothing waits for what always happens");
  }
}

void hd_portrait_explain(hd_portrait *portrait, const hd_scheduler *scheduler,
                         hd_process *process) {
  hd_buffer text = {0};
  if (!has_machine(process)) {
    hd_buffer_print(&text, "its children to end");
  } else if (is_waiting(process)) {
    hd_choice choice = hd_process_offers(process);
    if (!choice.count) hd_buffer_print(&text, "a choice of no events");
    for (size_t i = 0; i < choice.count && text.length < HD_LONGEST_WAIT; i++) {
      if (i) hd_buffer_print(&text, ", or ");
      print_offer(&text, scheduler, &choice.offers[i]);
    }
  }
  int kept = HD_LONGEST_WAIT - (int)sizeof "...";
  snprintf(portrait->wait, sizeof portrait->wait, "%.*s%s", kept, hd_buffer_text(&text),
           text.length > (size_t)kept ? "..." : "");
  hd_buffer_free(&text);
}

void hd_process_print_stack(hd_buffer *out, const hd_process *process) {
  const hd_site *frames[HD_PORTRAIT_FRAMES + 1];
  size_t count = list_frames(process, frames, HD_COUNT(frames));
  for (size_t i = 0; i < count && i < HD_PORTRAIT_FRAMES; i++)
    for (const hd_site *site = frames[i]; site; site = site->inlined_at) {
      hd_buffer_print(out, "  at ");
      hd_site_print(out, site);
      hd_buffer_put(out, '\n');
    }
  if (count > HD_PORTRAIT_FRAMES) hd_buffer_print(out, "  ...\n");
}
