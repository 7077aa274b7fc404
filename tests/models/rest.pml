/* How workers sleep and wake (sched/rest.c). Three jobs pass through two workers' queues, a worker
 * may have a timer, and the host brings news once, at any moment. The run stops when all is done.
 *
 * It must hold that the run always stops, that a deadlock is never declared while something could
 * still happen, and that no worker touches shared state while another believes itself alone.
 *
 * -DBLIND_SLEEP    does not look for the host's news under the mutex before sleeping
 * -DLIGHT_SLEEPER  lets a dormant worker get up whenever its bell rings
 * -DSTAYS_ALONE    goes on believing itself alone after waking another
 */

#define WORKERS 2
#define AWAKE 0
#define NAPPING 1
#define DORMANT 2
#define OTHER (1 - me)

bool mutex;
byte rest[WORKERS];
bool bell[WORKERS], alone[WORKERS], timer[WORKERS];
byte queue[WORKERS];
bool attention, stopping;
bool stalled = true; /* a process waits for the host's news */
byte unborn = 2;     /* jobs that have yet to be forked */
byte unfinished = 4; /* the three jobs, and the stalled process */

inline lock() { atomic { !mutex -> mutex = true } }

/* Stands for every use of a lock or a state word. */
inline touch() { assert(!alone[OTHER] || rest[OTHER] != AWAKE || stopping) }

inline look_around() { alone[me] = (rest[OTHER] == DORMANT) }

inline tick() {
  look_around();
  touch();
  if :: timer[me] -> timer[me] = false; queue[me]++ :: true fi;
  if
  :: attention ->
     attention = false;
     atomic { if :: stalled -> stalled = false; queue[me]++ :: else fi }
  :: else
  fi
}

inline wake_another() {
  if
  :: rest[OTHER] != AWAKE ->
#ifndef STAYS_ALONE
     alone[me] = false;
#endif
     lock(); rest[OTHER] = AWAKE; mutex = false;
     bell[OTHER] = true
  :: else
  fi
}

inline run_job() {
  touch();
  atomic { if :: unborn > 0 -> unborn--; queue[me]++ :: unborn == 0 fi }
  if
  :: atomic { !has_slept -> has_slept = true; timer[me] = true }
  :: atomic { unfinished--; was_last = (unfinished == 0) }
     if
     :: was_last -> lock(); stopping = true; mutex = false; bell[0] = true; bell[1] = true
     :: else
     fi
  fi
}

inline sleep() {
  rest[me] = (timer[me] -> NAPPING : DORMANT);
  alone[me] = false;
  do
  :: mutex = false;
     if :: atomic { bell[me] -> bell[me] = false } :: timer[me] fi;
     lock();
#ifdef LIGHT_SLEEPER
     break
#else
     if
     :: rest[me] != DORMANT || stopping || (attention && rest[OTHER] != AWAKE) -> break
     :: else
     fi
#endif
  od;
  rest[me] = AWAKE
}

inline take_rest() {
  lock();
#ifdef BLIND_SLEEP
  has_news = stopping;
#else
  has_news = (stopping || attention);
#endif
  if
  :: !has_news ->
     /* The test for a deadlock. There is none in this model. */
     assert(rest[OTHER] == AWAKE || stalled || timer[0] || timer[1]);
     sleep()
  :: else
  fi;
  mutex = false
}

proctype worker(byte me) {
  bool has_job, has_news, has_slept, was_last;
  do
  :: stopping -> break
  :: else ->
     tick();
     atomic { has_job = (queue[me] > 0); if :: has_job -> queue[me]-- :: else fi }
     if
     :: has_job ->
        if :: queue[me] > 0 -> wake_another() :: true fi;
        run_job()
     :: else ->
        touch();
        if
        :: atomic { queue[OTHER] > 0 -> queue[OTHER]--; queue[me]++ }
        :: take_rest()
        fi
     fi
  od
}

proctype host() {
  attention = true;
  bell[0] = true
}

init { atomic { queue[0] = 1; run worker(0); run worker(1); run host() } }
