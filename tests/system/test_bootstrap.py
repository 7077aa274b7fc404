"""deploy/bootstrap, on a path that holds stand-ins for the package manager and the build tools."""

import os
import shutil
import subprocess

from support import ROOT, HeddleTest

TOOLS = ["bash", "cat", "dirname", "env", "flock", "grep", "mkdir", "readlink", "rm"]


class Bootstrap(HeddleTest):
    def setUp(self):
        super().setUp()
        script = (ROOT / "deploy/bootstrap").read_bytes()
        self.script = self.write("a checkout/deploy/bootstrap", script)
        self.program("a checkout/build/heddle", 'echo "heddle $*"; exit 7')
        for name in ("cc", "meson", "ninja", "python3", "pkg-config"):
            self.program(f"bin/{name}", "echo chatter")
        self.program("bin/sudo", 'echo "sudo" >&2; exec "$@"')
        for tool in TOOLS:
            (self.folder / "bin" / tool).symlink_to(shutil.which(tool))

    def program(self, name, script):
        self.write(name, f"#!/bin/sh\n{script}\n").chmod(0o755)

    def lack_libuv(self):
        self.program("bin/pkg-config", 'test "$2" != libuv')

    def bootstrap(self, *words):
        return subprocess.run(["bash", self.script, *words], env={"PATH": str(self.folder / "bin")},
                              cwd="/", capture_output=True, text=True, timeout=60, check=False)

    def test_run_passes_on_words_output_and_status_and_installs_nothing_needless(self):
        self.program("bin/apt-get", 'echo "apt-get $*"')
        done = self.bootstrap("run", "x.hd", "--flag")
        self.assertEqual((done.returncode, done.stdout), (7, "heddle run x.hd --flag\n"))
        self.assertNotIn("apt-get", done.stderr)

    def test_it_says_what_is_missing_and_installs_just_that(self):
        self.lack_libuv()
        self.program("bin/apt-get", 'echo "apt-get $*"')
        done = self.bootstrap("build")
        self.assertEqual((done.returncode, done.stdout), (0, ""))
        self.assertTrue(done.stderr.startswith("bootstrap: installing libuv1-dev\n"))
        self.assertRegex(done.stderr, r"apt-get install( -\S+)* libuv1-dev\n")
        self.assertEqual("sudo" in done.stderr, os.geteuid() != 0)

    def test_another_distribution_gets_a_list(self):
        self.lack_libuv()
        done = self.bootstrap("build")
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stderr, r"no apt-get.*\n  libuv1-dev\n$")

    def test_a_failed_build_shows_why_and_runs_nothing(self):
        self.program("bin/ninja", "echo 'a compiler error'; exit 1")
        done = self.bootstrap("run", "x.hd")
        self.assertEqual((done.returncode, done.stdout), (1, ""))
        self.assertIn("a compiler error", done.stderr)

    def test_an_unknown_action_is_wrong_usage(self):
        done = self.bootstrap("polish")
        self.assertEqual(done.returncode, 2)
        self.assertIn("unknown action `polish`", done.stderr)
