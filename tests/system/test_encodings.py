"""Each encoding keeps what programs do, and really removes what it encodes."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from harness import cases, programs
from support import ROOT, HeddleTest

PROGRAMS = ROOT / "tests" / "programs"
FILES = [path for path in sorted((PROGRAMS / "conformance").glob("*.cases"))
         if path.name != "processes.cases"]
FILES += [PROGRAMS / "ownership.cases", PROGRAMS / "unwinding.cases"]
ENCODINGS = ("deep-as-shallow", "shallow-as-deep", "param-as-deep", "shift0")

EVERY_KIND = """
fun body() { do Put(do Get + 1); do Ask + do Get }
fun state(m) {
  handle (m()) (s <- 1) { case <Get => k> -> k(s, s) case <Put(v) => k> -> k((), v) }
}
fun once(m) { shallowhandle (m()) { case <Ask -> k> -> k(10) } }
handle (state(fun() { once(body) })) { case <Ask => k> -> k(0) }
"""


def handlers(core):
    """How many handlers of each kind the text of some Core has."""
    with_parameters = len(re.findall(r"\bwith \([^=\n]*\)$", core, re.MULTILINE))
    return {
        "deep": len(re.findall(r"\bhandle\b", core)) - with_parameters,
        "shallow": len(re.findall(r"\bshallowhandle\b", core)),
        "parameterised": with_parameters,
    }


def at_a_smaller_size(case):
    """shallow-as-deep leaves a handler behind at each resume, so a loop takes quadratic time."""
    if not case.name.endswith("a long loop of shallow handlers"):
        return case
    return replace(case, program=case.program.replace("20000", "500"), stdout="125250\n")


class EncodingTest(HeddleTest):
    def core(self, *flags):
        done = self.heddle("emit", "core", "-O0", *flags, "-e", EVERY_KIND)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def test_what_is_encoded_is_gone(self):
        self.assertEqual(handlers(self.core()), {"deep": 1, "shallow": 1, "parameterised": 1})
        left = {
            "deep-as-shallow": {"deep": 0, "shallow": 3, "parameterised": 0},
            "shallow-as-deep": {"deep": 2, "shallow": 0, "parameterised": 1},
            "param-as-deep": {"deep": 2, "shallow": 1, "parameterised": 0},
            "shift0": {"deep": 0, "shallow": 1, "parameterised": 0},
        }
        for encoding, expected in left.items():
            with self.subTest(encoding):
                self.assertEqual(handlers(self.core("--encode", encoding)), expected)

    def test_shift0_leaves_one_operation(self):
        core = self.core("--encode", "shift0")
        self.assertEqual(re.findall(r"\bdo (\w+)", core), ["Shift0"])
        self.assertEqual(re.findall(r"\| <(\w+)", core), ["Shift0"])

    def test_programs_give_their_results_under_each(self):
        def fault(job):
            case, encoding = job
            if encoding == "shallow-as-deep":
                case = at_a_smaller_size(case)
            done = programs.execute(case, programs.Mode(["--encode", encoding]))
            found = programs.fault(case, done)
            return found and f"{case.name} [{encoding}]: {found}"

        runnable = [case for path in FILES for case in cases.read(path)
                    if case.command == ["run"] and case.status != programs.REFUSED]
        self.assertGreater(len(runnable), 100)
        with ThreadPoolExecutor(2) as pool:
            faults = pool.map(fault, [(case, each) for case in runnable for each in ENCODINGS])
        self.assertFalse("\n".join(filter(None, faults)))

    def test_scheduler_operations_reach_the_scheduler_once_their_handler_is_gone(self):
        program = """
            fun body() { do Sched.Yield; do Sched.Yield; Sched.await(Sched.fork(fun() { 7 })) }
            shallowhandle (body()) { case <Sched.Yield -> k> -> println("seen"); k(()) }
        """
        for encoding in ENCODINGS:
            with self.subTest(encoding):
                done = self.heddle("run", "--encode", encoding, "-e", program)
                self.assertEqual((done.stdout, done.stderr), ("seen\n7\n", ""))
