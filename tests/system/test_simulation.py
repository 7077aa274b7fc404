"""`--seed` and `heddle test`."""

import re
import shlex
import signal
import subprocess

from support import ENGINES, HEDDLE, ROOT, HeddleTest

RACE = """
var c = Chan.make(0);
iter(fun(n) { Sched.fork(fun() { Time.sleep(3600000); Chan.send(c, n) }) }, [1 .. 6]);
(for (_ <- [1 .. 6]) [fromJust(Chan.recv(c))], Event.select(map(Event.always, [1 .. 9])),
 random(), Time.micros(), serverTimeMilliseconds())
"""


class Simulation(HeddleTest):
    def run_race(self, engine, seed):
        result = self.heddle("run", "--engine", engine, "--seed", str(seed), "-e", RACE)
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        return result.stdout

    def test_a_seed_fixes_the_run_and_an_hour_takes_no_time(self):
        for engine in ENGINES:
            runs = [self.run_race(engine, seed) for seed in range(6)]
            self.assertEqual(runs, [self.run_race(engine, seed) for seed in range(6)])
            self.assertGreater(len({run.split("]")[0] for run in runs}), 3)

    def test_simulated_storms_lose_nothing(self):
        for engine in ENGINES:
            result = self.heddle("test", "--engine", engine, "--seeds", "500",
                                 ROOT / "tests/stress/storm.hd")
            self.assertEqual(result.stdout, "ok testStorm, with 500 seeds\n1 passed, 0 failed\n")

    def test_a_lost_update_is_found_and_replayed(self):
        path = self.write("it's here.hd", (ROOT / "docs/examples/lost_update.hd").read_text())
        for engine in ENGINES:
            found = self.heddle("test", "--engine", engine, path.name)
            self.assertEqual(found.returncode, 1)
            self.assertIn("ok testOneStep, with 100 seeds\n", found.stdout)
            report = re.search(r"FAILED testTwoSteps.*replay: ([^\n]*)\n", found.stdout, re.S)
            again = self.heddle(*shlex.split(report[1])[1:])
            self.assertEqual(again.stdout, report[0] + "0 passed, 1 failed\n")

    def test_each_way_to_fail_and_each_run_starts_afresh(self):
        self.write("t.hd", """
            var shared = Chan.make(1);
            fun testFresh() { Chan.send(shared, 1); println("not shown"); true }
            fun testFalse() { 1 == 2 }
            fun testStuck() { Chan.recv(shared) }
            fun testExits() { println("shown"); sysexit(0) }
            fun testHelper(x) { error(x) }
            error("the final expression is not run")""")
        result = self.heddle("test", "--seeds", "3", "t.hd")
        self.assertEqual(re.findall(r"^(\w+) (test\w+)", result.stdout, re.M),
                         [("ok", "testFresh"), ("FAILED", "testFalse"), ("FAILED", "testStuck"),
                          ("FAILED", "testExits")])
        for text in ("gave false", "deadlock", "| shown", "sysexit(0)", "1 passed, 3 failed"):
            self.assertIn(text, result.stdout)
        self.assertNotIn("not shown", result.stdout)

    def test_nothing_to_test_is_not_a_pass(self):
        self.write("none.hd", "1")
        self.write("one.hd", "fun testOne() { () }")
        self.write("bad.hd", "fun testBad() { 1 + true }")
        for arguments, message in ((["none.hd"], "has no top-level `fun test...()`"),
                                   (["--only", "testTwo", "one.hd"], "no test named testTwo"),
                                   (["one.hd", "bad.hd"], "bad.hd:1:"),
                                   (["--seeds", "0", "one.hd"], "--seeds"), ([], "no file")):
            result = self.heddle("test", *arguments)
            self.assertEqual(result.returncode, 2)
            self.assertIn(message, result.stderr)

    def test_an_endless_test_can_be_interrupted_and_names_its_seed(self):
        self.write("t.hd", """
            fun spin(n) { spin(n + 1) }
            fun testEndless() { File.append("started", "yes"); spin(0) }""")
        subprocess.run(["mkfifo", self.folder / "started"], check=True)
        with open(self.folder / "started", "r+b", buffering=0) as started, subprocess.Popen(
                [HEDDLE, "test", self.folder / "t.hd"], cwd=self.folder, stdout=subprocess.PIPE,
                text=True) as test:
            self.addCleanup(test.kill)
            started.read(3)
            test.send_signal(signal.SIGINT)
            self.assertIn("INTERRUPTED testEndless, with seed 1", test.communicate(timeout=60)[0])
        self.assertEqual(test.returncode, 130)
