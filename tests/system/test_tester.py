"""A few hundred generated programs, on which every way of running must agree."""

import re
import subprocess
import unittest

from support import BUILD

TESTER = BUILD / "tests" / "tester" / "tester"


def tester(*flags):
    return subprocess.run([TESTER, *flags], capture_output=True, text=True, timeout=900,
                          check=False)


class TesterTest(unittest.TestCase):
    def test_generated_programs_agree_and_reach_every_feature(self):
        done = tester("--count", "400", "--js", "25")
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        self.assertRegex(done.stdout, r"\b400 programs agree")
        self.assertRegex(done.stdout, r"\d+ runs as js")
        features = re.findall(r"(\d+) in which (.*)", done.stdout)
        self.assertTrue(features)
        self.assertEqual([text for count, text in features if count == "0"], [])

    def test_a_seed_always_gives_the_same_program(self):
        first, again, other = (tester("--seed", seed, "--count", "1", "--print", "--mode", "native")
                               for seed in ("7", "7", "70"))
        self.assertEqual(first.stdout, again.stdout)
        self.assertNotEqual(first.stdout, other.stdout)
