"""Checks the scheduler's protocols with Spin, and that each model fails without its key steps."""

import subprocess

from support import ROOT, HeddleTest


class Models(HeddleTest):
    def verify(self, model, *definitions):
        source = ROOT / "tests" / "models" / f"{model}.pml"
        for command in (["spin", *definitions, "-a", source],
                        ["cc", "-w", "-DSAFETY", "-o", "pan", "pan.c"],
                        ["./pan", "-m100000", "-w20"]):
            result = subprocess.run(command, cwd=self.folder, capture_output=True, text=True,
                                    timeout=200, check=True)
        self.assertNotIn("max search depth too small", result.stdout)
        return result.stdout

    def assert_holds(self, model):
        report = self.verify(model)
        self.assertIn("errors: 0", report)
        self.assertNotIn("Search not completed", report)

    def test_a_choice_commits_once(self):
        self.assert_holds("select")

    def test_a_choice_needs_an_atomic_claim(self):
        self.assertIn("assertion violated", self.verify("select", "-DSPLIT_CLAIM"))

    def test_a_choice_needs_its_locks_until_the_machine_stops(self):
        self.assertIn("errors: 1", self.verify("select", "-DEARLY_UNLOCK"))

    def test_a_choice_needs_to_look_for_a_cancellation(self):
        self.assertIn("pan:1: invalid end state", self.verify("select", "-DBLIND_PUBLISH"))

    def test_no_wake_up_is_lost(self):
        self.assert_holds("rest")

    def test_sleep_needs_a_last_look_under_the_mutex(self):
        self.assertIn("pan:1: invalid end state", self.verify("rest", "-DBLIND_SLEEP"))

    def test_being_alone_needs_dormant_workers_to_stay_down(self):
        self.assertIn("assertion violated", self.verify("rest", "-DLIGHT_SLEEPER"))

    def test_being_alone_must_end_before_a_wake_up(self):
        self.assertIn("assertion violated", self.verify("rest", "-DSTAYS_ALONE"))
