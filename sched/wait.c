#include "sched/wait.h"

void hd_offers_wake(hd_worker *worker, hd_list *offers, bool is_refused) {
  for (hd_offer *offer; (offer = hd_offers_claim(worker, offers));) {
    offer->is_refused = is_refused;
    hd_worker_ready(worker, offer->process);
  }
}

void hd_process_cancel(hd_worker *worker, hd_process *process, uint32_t reason) {
  uint32_t bits = HD_STATE_CANCELLED | reason;
  uint32_t state = hd_process_state(process);
  bool is_woken;
  do is_woken = (state & (HD_STATE_WAITING | HD_STATE_SHIELDED)) == HD_STATE_WAITING;
  while (!hd_state_change(worker, process, &state,
                          (is_woken ? hd_state_claimed(state) : state) | bits));
  if (is_woken) hd_worker_ready(worker, process);
}

hd_value hd_process_interleave(hd_process *process, hd_value result) {
  // A cancelled process must come to the end of a slice, which is where it is stopped.
  bool is_cancelled = (hd_process_state(process) & HD_STATE_CANCELLED) && !process->is_unwinding;
  if (is_cancelled || hd_seam_below(&process->worker->seam, 2)) return result;
  process->offer.message.value = result; // nothing collects until the machine runs again
  process->pause = HD_PAUSE_INTERLEAVED;
  return hd_machine_wait(&process->machine);
}
