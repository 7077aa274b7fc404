// Primitives for failure, clean-up and preemption. Those with no function become Core's own forms.
#include "runtime/primitives/tables.h"

HD_PRIMITIVE(fail) {
  return hd_machine_raise(machine, hd_failure_new(machine, arguments[0], arguments[1]));
}

HD_PRIMITIVE(match_failure) {
  hd_value kind = hd_string_new(&machine->heap, "match", strlen("match"));
  return hd_machine_raise(machine, hd_failure_new(machine, kind, arguments[0]));
}

// An encoding may stand a closure in for a resumption, so only a real one is ever cleared.
HD_PRIMITIVE(may_hold_cleanups) {
  const hd_engine *engine = machine->image->engine;
  return hd_bool(!hd_is_kind(arguments[0], HD_KIND_RESUMPTION) || !engine->holds_cleanups ||
                 engine->holds_cleanups(machine, arguments[0]));
}

// The fuel is only lent, so the calls in between still count toward the slice.
static const int64_t loan = INT64_C(1) << 40;

HD_PRIMITIVE(hold_preemption) {
  machine->fuel += loan;
  return HD_UNIT;
}

HD_PRIMITIVE(allow_preemption) {
  if (machine->fuel > loan / 2) machine->fuel -= loan;
  return HD_UNIT;
}

HD_PRIMITIVE(shrink) {
  hd_machine_shrink(machine);
  return HD_UNIT;
}

#define WITH_CLEAN_UP "(() ~e~> a, () {}~> ()) ~e~> a"

const hd_primitive hd_control_primitives[] = {
    {"fail", "(String, String) -> a", 2, HD_MAY_FAIL, fail, "Fails with a kind and a message.",
     HD_FAILURE},
    {"matchFailure", "(String) -> a", 1, HD_MAY_FAIL, match_failure,
     "Fails with the kind \"match\" and this message.", HD_MATCH_FAILURE},
    {"mayHoldCleanUps", "(a) -> Bool", 1, HD_EFFECTFUL, may_hold_cleanups,
     "False only if to discard this function would surely do nothing.", HD_MAY_HOLD_CLEANUPS},
    {"holdPreemption", "() -> ()", 0, HD_EFFECTFUL, hold_preemption,
     "Keeps preemption, and so cancellation, away until allowPreemption. Nothing between the two "
     "may wait, fail or loop."},
    {"allowPreemption", "() -> ()", 0, HD_EFFECTFUL, allow_preemption, "Ends holdPreemption."},
    {"shrink", "() ~> ()", 0, HD_EFFECTFUL, shrink,
     "Collects, and gives back all the memory that the process is not using."},
    {"isForkHandled", "() -> Bool", 0, HD_EFFECTFUL, NULL,
     "Whether a handler of the program has a clause for Sched.Fork.", HD_IS_FORK_HANDLED},
    {"isYieldHandled", "() -> Bool", 0, HD_EFFECTFUL, NULL,
     "Whether a handler of the program has a clause for Sched.Yield.", HD_IS_YIELD_HANDLED},
    {"isAwaitHandled", "() -> Bool", 0, HD_EFFECTFUL, NULL,
     "Whether a handler of the program has a clause for Sched.Await.", HD_IS_AWAIT_HANDLED},
    {"attempt", "(() ~e~> a) ~e~> [|Ok:a | Error:Failure|]", 1, HD_EFFECTFUL, NULL,
     "Runs a body, and catches its failure.", HD_CONTROL_ATTEMPT},
    {"raise", "(Failure) -> a", 1, HD_EFFECTFUL, NULL, "Fails with a failure as it is.",
     HD_CONTROL_RAISE},
    {"finally", WITH_CLEAN_UP, 2, HD_EFFECTFUL, NULL,
     "Runs a body, and a clean-up however control leaves it.", HD_CONTROL_FINALLY},
    {"onAbandon", WITH_CLEAN_UP, 2, HD_EFFECTFUL, NULL,
     "Runs a body, and a clean-up if control leaves it other than by returning.",
     HD_CONTROL_ON_ABANDON},
    {"shield", "(() ~e~> a) ~e~> a", 1, HD_EFFECTFUL, NULL,
     "Runs a body, and holds cancellation back meanwhile.", HD_CONTROL_SHIELD},
    {"discard", "(a) ~> ()", 1, HD_EFFECTFUL, NULL,
     "Runs the clean-ups of a function that is a resumption.", HD_CONTROL_DISCARD},
    {0},
};
