/* The commit of a choice (sched/wait.h). A process keeps offering to receive from either of two
 * channels, while a sender works at each and a third party cancels it.
 *
 * It must hold that the machine never runs in two places, that each wait ends exactly once, and
 * that each message is received or is still in its channel.
 *
 * -DSPLIT_CLAIM    tests and sets the state word in two steps
 * -DEARLY_UNLOCK   lets go of the channels before the machine has stopped and the wait is public
 * -DBLIND_PUBLISH  begins a wait without looking for a cancellation
 */

bool locked[2];
byte buffered[2];
bool posted[2];
byte ticket[2]; /* the generation of the offer at each channel */

/* The state word. */
bool waiting, cancelled;
byte generation;

bool running = true;
byte readied;     /* how many times it is in a run queue */
byte handed_over; /* messages written into its offers */
byte received;
byte finished;

inline lock(c) { atomic { !locked[c] -> locked[c] = true } }

inline ready() {
  atomic { assert(!running && readied == 0); readied++ }
}

proctype sender(byte c) {
  bool claimed = false;
  lock(c);
  if
  :: posted[c] ->
     posted[c] = false;
#ifdef SPLIT_CLAIM
     claimed = (generation == ticket[c]);
     if :: claimed -> atomic { waiting = false; generation++ } :: else fi
#else
     atomic {
       claimed = (generation == ticket[c]);
       if :: claimed -> waiting = false; generation++ :: else fi
     }
#endif
  :: else
  fi;
  if
  :: claimed -> handed_over++; ready()
  :: else -> buffered[c]++
  fi;
  locked[c] = false;
  finished++
}

proctype canceller() {
  bool claimed;
  atomic {
    cancelled = true;
    claimed = waiting;
    if :: claimed -> waiting = false; generation++ :: else fi
  }
  if :: claimed -> ready() :: else fi;
  finished++
}

inline unlock_both() { locked[0] = false; locked[1] = false }

inline withdraw(c) { lock(c); posted[c] = false; locked[c] = false }

/* There are only two messages, so only the cancellation can end its last wait. */
proctype chooser() {
  bool refused;
  do
  :: lock(0);
     lock(1);
     if
     :: buffered[0] > 0 -> buffered[0]--; received++; unlock_both()
     :: buffered[1] > 0 -> buffered[1]--; received++; unlock_both()
     :: else ->
        ticket[0] = generation; posted[0] = true;
        ticket[1] = generation; posted[1] = true;
#ifdef EARLY_UNLOCK
        unlock_both();
#endif
        running = false;
        atomic {
#ifdef BLIND_PUBLISH
          refused = false;
#else
          refused = cancelled;
#endif
          if :: refused -> generation++ :: else -> waiting = true fi
        }
#ifndef EARLY_UNLOCK
        unlock_both();
#endif
        if :: refused -> ready() :: else fi;
        atomic { readied > 0 -> readied--; running = true }
        withdraw(0);
        withdraw(1);
        assert(handed_over <= 1);
        if
        :: handed_over == 1 -> handed_over = 0; received++
        :: else -> assert(cancelled); break
        fi
     fi
  od;
  finished++
}

init {
  atomic { run sender(0); run sender(1); run canceller(); run chooser() }
  finished == 4;
  assert(received + buffered[0] + buffered[1] == 2);
  assert(readied == 0 && !posted[0] && !posted[1])
}
