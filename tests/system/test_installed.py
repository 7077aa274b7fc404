"""An installed Heddle: its files, its unit and its manual page, and that it runs and serves.

This installs the build at hand into a scratch folder. tests/installed names another installation
instead, with HEDDLE_PREFIX, and DESTDIR if that is not at the root.
"""

import gzip
import json
import os
import re
import shlex
import socket
import subprocess
import tempfile
import urllib.request
from pathlib import Path

from daemons import PATIENCE, until
from support import BUILD, ROOT, HeddleTest

FLAG = r"(?<![\w-])(-\w+|--[\w-]+(?:\.\d+)?)"


def output(*command, **options):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                          timeout=PATIENCE, **options)
    assert done.returncode == 0, done.stdout
    return done.stdout


class Installed(HeddleTest):
    @classmethod
    def setUpClass(cls):
        cls.prefix, cls.top = os.environ.get("HEDDLE_PREFIX"), os.environ.get("DESTDIR", "")
        if not cls.prefix:
            cls.top = cls.enterClassContext(tempfile.TemporaryDirectory())
            # A folder of links spares the build's own log, from which `ninja uninstall` works.
            links = Path(cls.top, "build")
            (links / "meson-logs").mkdir(parents=True)
            for name in ("heddle", "deploy", "meson-private"):
                (links / name).symlink_to(BUILD / name)
            output("meson", "install", "-C", links, "--no-rebuild", "--destdir", cls.top)
            options = json.loads((BUILD / "meson-info/intro-buildoptions.json").read_bytes())
            cls.prefix = next(option["value"] for option in options if option["name"] == "prefix")
        cls.home = Path(cls.top + cls.prefix)
        cls.binary = cls.home / "bin/heddle"

    def test_it_runs_a_pipeline(self):
        program = "(Io.lines >> Pipe.map(strlen) >>> Pipe.fold((+), 0))()"
        self.assertEqual(output(self.binary, "run", "-e", program, input="one\nthree\n", cwd="/"),
                         "8\n")

    def test_the_manual_is_whole(self):
        manual = self.home / "share/doc/heddle"
        wanted = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("docs/examples/*.hd")]
        self.assertIn(ROOT / "docs/installing.md", wanted)
        self.assertEqual([file for file in wanted
                          if not (manual / file.relative_to(ROOT)).exists()], [])

    # The unit

    def unit(self):
        text = (self.home / "lib/systemd/system/heddle@.service").read_text(encoding="utf-8")
        return text.replace(f"={self.prefix}/", f"={self.home}/")

    def test_systemd_finds_no_fault_in_the_unit_and_little_exposure(self):
        self.write("heddle@.service", self.unit())
        instance = self.folder / "heddle@cache.service"
        self.assertEqual(output("systemd-analyze", "verify", "--man=no", instance), "")
        self.assertIn("OK", output("systemd-analyze", "security", "--offline=true",
                                   "--threshold=20", instance).splitlines()[-1])

    def start(self, name, **configured):
        """Runs the unit's command as systemd would, but unconfined, and waits until it is ready."""
        unit = self.unit().replace("%i", name).replace("%t", str(self.folder))
        settings = dict(re.findall(r"^(\w+)=(.*)", unit, re.M))
        variables = dict([settings["Environment"].split("=")], **configured)
        command = re.sub(r"\$\{?(\w+)\}?", lambda found: variables.get(found[1], ""),
                         settings["ExecStart"])
        (self.folder / settings["RuntimeDirectory"]).mkdir()
        systemd = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        systemd.bind(str(self.folder / "notify"))
        systemd.settimeout(PATIENCE)
        log = self.folder / "log"
        daemon = self.enterContext(subprocess.Popen(
            shlex.split(command), cwd="/", stdout=subprocess.DEVNULL,
            stderr=self.enterContext(log.open("w")),
            env={**os.environ, "NOTIFY_SOCKET": systemd.getsockname()}))
        self.addCleanup(daemon.kill)
        until(lambda: b"READY=1" in systemd.recv(4096), "the daemon to be ready")
        self.assertIn("main", output(self.binary, "top", self.folder / f"heddle-{name}/admin"))
        found = until(lambda: re.search(r"addresses=\S+:(\d+)", log.read_text()), "a port")
        return daemon, found[1]

    def fetch(self, port, path, body=None):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{port}{path}", body, PATIENCE) as reply:
            return reply.readline().decode()

    def test_the_unit_serves_the_cache(self):
        _, port = self.start("cache", HEDDLE_ARGUMENTS="--listen 127.0.0.1:0")
        self.assertEqual(output("redis-cli", "-p", port, input="set a 41\nincr a\n"), "OK\n42\n")

    def test_the_unit_serves_the_job_pipeline(self):
        _, port = self.start("jobs", HEDDLE_ARGUMENTS="--listen 127.0.0.1:0")
        self.fetch(port, "/jobs", b'{"Primes": 100}')
        self.assertIn('{"Count":25}', self.fetch(port, "/results"))

    def test_the_unit_serves_a_program_of_ones_own_and_stops(self):
        program = self.write("own.hd", 'Http.serve("127.0.0.1:0", fun(_) { Http.text(200, "hi") })')
        daemon, port = self.start("own", HEDDLE_PROGRAM=str(program), HEDDLE_FLAGS="--workers 1")
        self.assertEqual(self.fetch(port, "/"), "hi")
        daemon.terminate()
        self.assertEqual(daemon.wait(PATIENCE), 0)

    # The manual page

    def page(self):
        (file,) = self.home.glob("share/man/man1/heddle.1*")
        return (gzip.decompress if file.suffix == ".gz" else bytes)(file.read_bytes()).decode()

    def test_groff_finds_no_fault_in_the_page(self):
        self.assertEqual(output("groff", "-man", "-Tutf8", "-ww", "-z", input=self.page()), "")

    def test_the_page_has_just_the_commands_and_flags_that_help_has(self):
        def flags(text):
            return set(re.findall(FLAG, re.sub(r"\\f\w", "", text).replace("\\-", "-")))

        page = self.page()
        sections = dict(re.findall(r"^\.SS heddle (\w+)(.*?)(?=^\.S[SH])", page, re.M | re.S))
        commands = re.findall(r"^  (\w+) ", output(self.binary, "--help"), re.M)
        self.assertIn("serve", commands)
        self.assertEqual(list(sections), commands)
        for command in commands:
            listing = output(self.binary, command, "--help").partition("\nflags:\n")[2]
            helped = set(re.findall(r"^  (-[\w.-]+)", listing, re.M))
            self.assertEqual(flags(sections[command]), helped - {"-h"}, f"for `heddle {command}`")
        self.assertLessEqual({"-h", "--help", "--version"}, flags(page))


class Package(HeddleTest):
    def test_it_is_built_with_what_bootstrap_installs(self):
        bootstrap = (ROOT / "deploy/bootstrap").read_text(encoding="utf-8")
        needs = re.findall(r"^  (\S+)=", bootstrap.partition("test_needs=")[0], re.M)
        control = (ROOT / "deploy/debian/control").read_text(encoding="utf-8")
        declared = re.findall(r"^ (\S+?)[ ,]", control.partition("\n\n")[0], re.M)
        self.assertEqual(set(needs) - {"gcc", "libc6-dev", "libcmocka-dev"},
                         set(declared) - {"debhelper-compat"})
