// What can be done with an offer of any kind: steps 1 and 4 of sched/wait.h. A new kind of subject
// is a new case in each of these. `worker` is the caller's.
#pragma once

#include "sched/process.h"

hd_lock *hd_offer_lock(const hd_offer *offer); // its subject's; NULL if it has none

// These two are called under that lock.
bool hd_offer_try(hd_worker *worker, hd_offer *offer); // carries it out, if that needs no wait
void hd_offer_post(hd_worker *worker, hd_offer *offer);

// Takes back an offer that did not commit, and frees its message.
void hd_offer_withdraw(hd_worker *worker, hd_offer *offer);

// What a committed offer gives its process. This disposes of its message.
hd_value hd_offer_result(hd_offer *offer);

// The offers that a paused process waits on, or waited on; none if it paused for another reason.
hd_choice hd_process_offers(hd_process *process);

// Ends a choice whose locks are free: withdraws the losers and frees it. Gives the pair of the
// winner's position and result, or HD_SUSPEND if none committed.
hd_value hd_choice_conclude(hd_worker *worker, hd_choice choice);
