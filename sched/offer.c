#include "sched/offer.h"

#include "runtime/data.h"
#include "sched/channel.h"
#include "sched/io/port.h"
#include "sched/mailbox.h"
#include "sched/task.h"
#include "sched/wait.h"

hd_lock *hd_offer_lock(const hd_offer *offer) {
  switch ((hd_offer_kind)offer->kind) {
  case HD_OFFER_RECEIVE:
  case HD_OFFER_SEND: return &offer->channel->lock;
  case HD_OFFER_MAIL: return &offer->mailbox->lock;
  case HD_OFFER_OUTCOME:
  case HD_OFFER_END: return &offer->task->lock;
  case HD_OFFER_TIMER: return &offer->timers->lock;
  case HD_OFFER_OPERATE: return &offer->port->lock;
  case HD_OFFER_ROOM: return &offer->stalled->lock;
  case HD_OFFER_ALWAYS: break;
  }
  return NULL;
}

static hd_list *list_for(const hd_offer *offer) {
  switch ((hd_offer_kind)offer->kind) {
  case HD_OFFER_RECEIVE: return &offer->channel->receivers;
  case HD_OFFER_SEND: return &offer->channel->senders;
  case HD_OFFER_MAIL: return &offer->mailbox->receivers;
  case HD_OFFER_OUTCOME:
  case HD_OFFER_END: return &offer->task->offers;
  case HD_OFFER_ROOM: return &offer->stalled->offers;
  case HD_OFFER_TIMER:
  case HD_OFFER_OPERATE:
  case HD_OFFER_ALWAYS: break;
  }
  HD_UNREACHABLE("this kind of offer is in no plain list");
}

bool hd_offer_try(hd_worker *worker, hd_offer *offer) {
  switch ((hd_offer_kind)offer->kind) {
  case HD_OFFER_RECEIVE:
  case HD_OFFER_SEND: return hd_channel_try(worker, offer);
  case HD_OFFER_MAIL: return hd_mailbox_try(worker, offer);
  case HD_OFFER_OUTCOME:
  case HD_OFFER_END: return offer->task->is_done;
  case HD_OFFER_TIMER: return offer->deadline <= 0;
  case HD_OFFER_ALWAYS: return true;
  case HD_OFFER_OPERATE: return hd_port_try(worker, offer);
  case HD_OFFER_ROOM: break;
  }
  HD_UNREACHABLE("room in the output is never part of a choice");
}

void hd_offer_post(hd_worker *worker, hd_offer *offer) {
  if (offer->kind == HD_OFFER_TIMER) {
    hd_timers_add(offer->timers, offer);
    return;
  }
  if (offer->kind == HD_OFFER_OPERATE) {
    hd_port_post(worker, offer);
    return;
  }
  hd_list_append(list_for(offer), &offer->link);
  if (offer->kind == HD_OFFER_OUTCOME || offer->kind == HD_OFFER_END)
    hd_task_hasten(worker, offer->task);
}

// The lock is taken even if the offer has been dropped already: the worker that began this wait
// may not have let go of it yet, and the subject must not be freed under it.
void hd_offer_withdraw(hd_worker *worker, hd_offer *offer) {
  hd_lock *lock = hd_offer_lock(offer);
  if (!lock) return;
  hd_lock_acquire(lock, worker->is_alone);
  if (offer->kind == HD_OFFER_TIMER)
    hd_timers_remove(offer->timers, offer);
  else if (offer->kind == HD_OFFER_OPERATE)
    hd_port_unpost(worker, offer);
  else if (hd_link_is_listed(&offer->link))
    hd_list_remove(list_for(offer), &offer->link);
  hd_lock_release(lock);
  hd_message_free(offer->message);
}

hd_value hd_offer_result(hd_offer *offer) {
  hd_machine *machine = &offer->process->machine;
  switch ((hd_offer_kind)offer->kind) {
  case HD_OFFER_RECEIVE:
  case HD_OFFER_SEND: return hd_channel_result(offer);
  case HD_OFFER_OPERATE:
  case HD_OFFER_MAIL: return hd_message_open(&machine->heap, offer->message);
  case HD_OFFER_OUTCOME: return hd_task_outcome(offer->task, machine);
  case HD_OFFER_END:
  case HD_OFFER_TIMER:
  case HD_OFFER_ALWAYS:
  case HD_OFFER_ROOM: break;
  }
  return HD_UNIT;
}

hd_choice hd_process_offers(hd_process *process) {
  switch ((hd_pause)process->pause) {
  case HD_PAUSE_OFFER: return (hd_choice){&process->offer, 1};
  case HD_PAUSE_SELECT:
  case HD_PAUSE_POSTED: return process->choice;
  case HD_PAUSE_FRESH:
  case HD_PAUSE_PREEMPTED:
  case HD_PAUSE_YIELDED:
  case HD_PAUSE_INTERLEAVED: break;
  }
  return (hd_choice){0};
}

hd_value hd_choice_conclude(hd_worker *worker, hd_choice choice) {
  hd_value result = HD_SUSPEND;
  for (size_t i = 0; i < choice.count; i++) {
    hd_offer *offer = &choice.offers[i];
    if (offer->is_committed)
      result =
          hd_pair_new(&offer->process->machine.heap, hd_int((int64_t)i), hd_offer_result(offer));
    else
      hd_offer_withdraw(worker, offer);
  }
  free(choice.offers);
  return result;
}
