"""heddle trace: the rules that it shows, its limits, and its place for output."""

import re
import subprocess

from support import HEDDLE, ROOT, HeddleTest

FOREVER = "fun turn(n) { turn(n + 1) } turn(0) : ()"


class Trace(HeddleTest):
    def trace(self, program, *flags, status=0):
        done = self.heddle("trace", *flags, "-e", program)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout

    def rules(self, program, *flags, status=0):
        return re.findall(r"^\d+\. (\S+)$", self.trace(program, *flags, status=status), re.M)

    def test_the_manual_explains_every_rule(self):
        names = re.findall(r'"(M-.*)"', (ROOT / "runtime/cek.h").read_text(encoding="utf-8"))
        manual = (ROOT / "docs/trace.md").read_text(encoding="utf-8")
        self.assertIn("M-Do†", names)
        self.assertEqual([name for name in names if f"`{name}`" not in manual], [])

    def test_a_shallow_resumption_holds_no_handler(self):
        program = ("shallowhandle (1 + do Ask) {"
                   "  case <Ask -> k> -> handle (k(1)) { case <Ask> -> 0 } }")
        self.assertLessEqual({"M-Do†", "M-AppCont†"}, set(self.rules(program)))
        self.assertRegex(self.trace(program), r"k_\d+ = <\[let _\d+\]>\n")

    def test_parameters_are_shown_as_they_change(self):
        text = self.trace("handle (do Tick) (n <- 7) { case <Tick => k> -> k((), n + 1) }")
        self.assertRegex(text, r"(?s)in handle \{Tick\} \(7\).*in handle \{Tick\} \(8\)")

    def test_output_stands_among_the_steps(self):
        self.assertRegex(self.trace('println("hi"); 1'),
                         r'(?s)%println\("hi"\).*\nprints "hi\\n"\n.*M-RetTop.*\n1\n$')

    def test_a_failure_is_traced_to_the_top(self):
        rules = self.rules("finally(fun() { 1 / 0 }, fun() { () })", status=1)
        self.assertIn("M-CleanUp", rules)
        self.assertEqual(rules[-1], "M-FailTop")

    def test_the_limit_ends_an_endless_program(self):
        self.assertEqual(len(self.rules(FOREVER)), 1000)
        self.assertEqual(len(self.rules(FOREVER, "--steps", "5")), 5)
        self.assertIn("Stopped after 5 steps", self.trace(FOREVER, "--steps", "5"))

    def test_a_reader_that_leaves_ends_a_trace_with_no_limit(self):
        script = '"$0" trace --steps 0 -e "$1" | head -1'
        done = subprocess.run(["sh", "-c", script, HEDDLE, FOREVER],
                              capture_output=True, text=True, timeout=60, check=True)
        self.assertEqual((done.stdout, done.stderr), ("1. M-Init\n", ""))

    def test_the_library_is_counted_unless_it_is_asked_for(self):
        program = "reverse([1, 2, 3])"
        counted = sum(map(int, re.findall(r"^\((\d+) steps? in", self.trace(program), re.M)))
        self.assertGreater(counted, 0)
        self.assertEqual(len(self.rules(program)) + counted, len(self.rules(program, "--library")))

    def test_each_process_is_named(self):
        self.assertEqual(re.findall(r"^== process (\d+)", self.trace("spawnWait { 1 }"), re.M),
                         ["2", "1"])
