"""When the system refuses memory, at any point of a run, the end is clean and says why."""

import random
import unittest

from support import BUILD, ENGINES, SANITIZED, HeddleTest

PROGRAM = """
fun deep(n) { if (n == 0) do Pick else 1 + deep(n - 1) }
fun work(n) {
  var c = Chan.make(4);
  var t = Sched.fork(fun() { iter(fun(i) { Chan.send(c, (i, show([1 .. i * 50]))) }, [1 .. n]) });
  fun next() { Event.select([Chan.receiving(c), Event.map(fun(_) { Nothing }, Event.after(900))]) }
  var got = sum(for (_ <- [1 .. n]) [fromJust(next()).1]);
  got + spawnWait { self() ! [n]; hd(recv()) }
    + (handle (deep(300)) { case <Pick => k> -> k(1) + k(2) })
}
sum(Sched.scope(fun() { Sched.parMap(work, [1 .. 8]) }))
"""


@unittest.skipIf(SANITIZED, "a sanitizer must be the only malloc")
class AllocationFailure(HeddleTest):
    def run_with(self, engine, **environment):
        environment["LD_PRELOAD"] = str(BUILD / "tests" / "libfailing_malloc.so")
        return self.heddle("run", "--engine", engine, "--seed", "1", "-e", PROGRAM, env=environment)

    def test_seeded_refusals(self):
        for engine in ENGINES:
            whole = self.run_with(engine)
            self.assertEqual(whole.stdout, "4980\n")
            count = int(whole.stderr)
            points = [*range(1, 8), *random.Random(1).sample(range(1, count), 20)]
            refusals = 0
            for point in points:
                result = self.run_with(engine, HEDDLE_REFUSE_AT=str(point))
                if (result.returncode, result.stdout) == (0, whole.stdout):
                    continue
                self.assertEqual(result.returncode, 1, (engine, point, result.stderr))
                self.assertRegex(result.stderr, "out of memory|cannot start worker")
                refusals += 1
            self.assertGreater(refusals, len(points) / 2)
