"""Seeing inside a daemon: --metrics, the health check, --admin and `heddle top`."""

import fcntl
import os
import pty
import re
import select
import shutil
import signal
import socket
import stat
import struct
import subprocess
import termios
from pathlib import Path

from daemons import PATIENCE, DaemonTest, get, server, until
from support import ENGINES, HEDDLE

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
PROMTOOL = shutil.which("promtool") or CACHE / "heddle/tools/promtool"  # from deploy/bootstrap

METRICS = ("--metrics", "127.0.0.1:0")
ADMIN = ("--admin", "admin")

MEASURED = r"""
var orders = Metrics.counter("orders", "Orders taken.\nA second \\ line.");
var level = Metrics.gauge("level", "How full it is.");
var sizes = Metrics.histogram("order_bytes", "Sizes of orders.", [10.0, 100.0]);
Http.serve("127.0.0.1:0", fun(request) {
  if (request.path == "/fail") error("no");
  Metrics.increment(Metrics.labelled([("path", request.path)], orders));
  Metrics.adjust(level, 1);
  Metrics.observe(sizes, intToFloat(strlen(request.path)));
  Http.text(200, show(sum([1 .. 100000])))
})
"""

# Line numbers matter.
ZOO = """fun spinner(n) { spinner(n + 1) }
fun sleeper() { Time.sleep(600000); sleeper() }
fun taker(channel) { ignore(Chan.recv(channel)); taker(channel) }
fun giver(channel) { Chan.send(channel, 1); giver(channel) }
fun hoarder(items) { Time.sleep(600000); hoarder(1 :: reverse(items)) }
fun laggard() { Time.sleep(600000); ignore(recv() + 1); laggard() }
fun nested(depth) { if (depth == 0) { sleeper(); 0 } else 1 + nested(depth - 1) }
var slow = spawn { laggard() };
iter(fun(n) { slow ! n }, [1 .. 77]);
var _ = map(Sched.fork, [fun() { spinner(0) }, sleeper, fun() { taker(Chan.make(0)) },
  fun() { giver(Chan.make(3)) }, fun() { hoarder([1 .. 200000]) },
  fun() { println(show(nested(3))) }]);
Net.serve("127.0.0.1:0", Net.close)
"""

# Each of many parents has a crowd that stays, between children that come and go.
CROWD = """
fun stay(gate) { ignore(Chan.recv(gate)) }
fun churn() { ignore(Sched.parMap(fun(n) { Sched.yield() }, [1 .. 2000])); churn() }
var (gate, done) = (Chan.make(0), Chan.make(0));
fun parent() {
  iter(fun(_) { Sched.fork(fun() { stay(gate) }) }, [1 .. 10000]);
  Chan.send(done, ());
  churn()
}
iter(fun(_) { ignore(Sched.fork(parent)); Chan.recv(done) }, [1 .. 5]);
fun last(gate) { ignore(recv() + 1); last(gate) }
var _ = spawn { last(gate) };
Service.ready(); Log.info("crowded", []); Event.wait(Service.stopping())
"""


def converse(address, request):
    host, port = address.split(":")
    with socket.create_connection((host, port), PATIENCE) as client:
        client.sendall(request)
        return client.recv(1 << 16).decode()


class Metrics(DaemonTest):
    def test_promtool_accepts_them_and_they_count_what_happened(self):
        daemon = self.serve(MEASURED, "--workers", "2", *METRICS)
        for path in ("/a", "/a", "/fail", "/%22%0A%5C%FF-and-much-more"):
            get(daemon.address, path)
        until(lambda: not daemon.metrics()["heddle_open_connections"], "the connections to end")
        page = daemon.ask("/metrics")[1]
        done = subprocess.run([PROMTOOL, "check", "metrics"], input=page, capture_output=True,
                              encoding="utf-8", check=False)
        self.assertEqual((done.returncode, done.stdout + done.stderr), (0, ""))
        figures = daemon.metrics()
        wanted = {
            'heddle_http_requests_total{code="200"}': 3,
            'heddle_http_requests_total{code="500"}': 1,
            "heddle_http_request_duration_seconds_count": 4, "heddle_connections_total": 4,
            "heddle_workers": 2, "heddle_healthy": 1,
            'heddle_run_queue_length{worker="1"}': 0, 'orders_total{path="/a"}': 2, "level": 3,
            'order_bytes_bucket{le="10"}': 2, 'order_bytes_bucket{le="+Inf"}': 3}
        self.assertEqual({name: figures.get(name) for name in wanted}, wanted)
        for name in ('heddle_collections_total{kind="major"}', "heddle_worker_sleeps_total",
                     "heddle_scheduling_delay_seconds_count", "process_resident_memory_bytes"):
            self.assertGreater(figures[name], 0, name)
        if b"libjemalloc" in subprocess.check_output(["ldd", HEDDLE]):
            self.assertGreater(figures["heddle_jemalloc_allocated_bytes"], 0)

        daemon.signal(signal.SIGHUP)
        daemon.logged("reloaded")
        get(daemon.address, "/a")
        until(lambda: daemon.metrics()["heddle_generations"] == 1, "the old program to go")
        figures = daemon.metrics()
        self.assertEqual([figures[name] for name in ('orders_total{path="/a"}', "level",
                                                     "heddle_connections_total")], [3, 1, 5])
        self.assertEqual(daemon.stop(), 0)

    def test_a_long_run_queue_shows_as_delay(self):
        daemon = self.serve("""fun spin(n) { spin(n + 1) }
            iter(fun(_) { Sched.fork(fun() { spin(0) }) }, [1 .. 2000]);
            Service.ready(); Event.wait(Service.stopping())""", "--workers", "1", *METRICS)

        def is_delayed():
            figures = daemon.metrics()
            prompt = figures['heddle_scheduling_delay_seconds_bucket{le="0.001"}']
            return (figures["heddle_scheduling_delay_seconds_count"] > prompt + 3
                    and figures.get('heddle_run_queue_length{worker="0"}', 0) > 1900)
        until(is_delayed, "long delays")
        self.assertEqual(daemon.stop(), 0)

    def test_run_prints_each_workers_counts_if_asked(self):
        done = self.heddle("run", "--workers", "2", "-e", "ignore(Sched.parMap(id, [1 .. 500]))",
                           env={"HEDDLE_STATISTICS": "1"})
        counts = re.findall(r"(?m)^worker=\d started=(\d+) ended=(\d+) steals=\d+ ", done.stderr)
        self.assertEqual([sum(map(int, column)) for column in zip(*counts)], [501, 501])

    def test_health_follows_the_program(self):
        daemon = self.serve("""
            fun spin(n) { if (mod(n, 1000000) == 0 && File.exists("go")) () else spin(n + 1) }
            var _ = Sched.fork(fun() { fun busy() { busy() } busy() }); spin(0);
            if (File.exists("crash")) error("boom");""" + server("one"),
                            "--restarts", "50", *METRICS)
        self.assertEqual(daemon.ask("/health"), (503, "starting\n"))
        self.write("go", "")
        daemon.logged("ready")
        self.assertEqual(daemon.ask("/health"), (200, "ok\n"))
        crash = self.write("crash", "")
        get(daemon.address, "/crash")
        daemon.logged("the program failed, and will restart")
        self.assertEqual(daemon.ask("/health"), (503, "restarting\n"))
        crash.unlink()
        until(lambda: daemon.ask("/health") == (200, "ok\n"), "health")

    def test_bad_clients_are_refused_and_keep_nobody_out(self):
        daemon = self.serve(server("one"), *METRICS)
        daemon.logged("ready")
        address = daemon.logged("starting")["metrics"]
        for request, status in ((b"\0\xff\r\n\r\n", 400), (b"GET\r\n\r\n", 400), (b"x" * 8192, 431),
                                (b"GET metrics HTTP/1.1\r\n\r\n", 400),
                                (b"POST /metrics HTTP/1.1\r\n\r\n", 405),
                                (b"GET /v1/processes HTTP/1.1\r\n\r\n", 404),
                                (b"GET /health?x HTTP/1.0\n\n", 200)):
            self.assertRegex(converse(address, request), f"^HTTP/1.1 {status} ")
        self.assertRegex(converse(address, b"HEAD /health HTTP/1.1\r\n\r\n"), r"\r\n\r\n\Z")
        usual = daemon.metrics()["process_open_fds"]
        for _ in range(200):
            self.enterContext(socket.create_connection(tuple(address.split(":")), PATIENCE))
        self.assertLessEqual(daemon.metrics()["process_open_fds"], usual + 64)
        self.assertEqual(daemon.stop(), 0)


class Top(DaemonTest):
    def top(self, *flags):
        done = self.heddle("top", "--once", *flags, "admin")
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def rows(self, *flags):
        titles, *rows = [re.split(r"  +", line.strip())
                         for line in self.top(*flags).split("\n\n")[1].splitlines()]
        return [dict(zip(titles, row)) for row in rows]

    def zoo(self, *flags):
        daemon = self.serve(ZOO, *ADMIN, *flags)
        daemon.logged("ready")
        until(lambda: ", 7 waiting" in self.top(), "the processes to settle")
        return daemon

    def test_it_says_what_each_process_waits_for_and_where(self):
        for engine in ENGINES:
            daemon = self.zoo("--engine", engine)
            rows = self.rows()
            self.assertEqual((rows[0]["NAME"], rows[0]["STATE"]), ("spinner", "running"))
            self.assertGreater(float(rows[0]["CPU%"]), 0)
            named = {row["NAME"]: row for row in rows}
            for name, line, wait in (
                    ("sleeper", 2, r"a timer \(\d+\.\d s left\)"),
                    ("taker", 3, "receive from channel"),
                    ("giver", 4, r"send to channel \w+ \(holds 3\)"),
                    ("main", 13, f"accept a connection on {daemon.address}, or Service.stopping")):
                self.assertEqual(named[name]["WHERE"], f"app.hd:{line}")
                self.assertLess(float(named[name]["CPU%"]), float(rows[0]["CPU%"]))
                self.assertRegex(named[name]["WAITS FOR"], wait)
            self.assertEqual(named["laggard"]["QUEUE"], "77")
            self.assertEqual(daemon.stop(), 0)

    def test_it_sorts_and_shows_a_stack(self):
        daemon = self.zoo("-O0")
        for flags, name in ((("--sort", "memory"), "hoarder"), (("--sort", "queue"), "laggard"),
                            (("--sort", "id"), "main"), (("--sort", "where", "--reverse"), "main"),
                            (("--sort", "name", "--reverse"), "taker"),
                            (("--sort", "state"), "spinner")):
            self.assertEqual([row["NAME"] for row in self.rows("--rows", "1", *flags)], [name])
        deep, = [row["ID"] for row in self.rows() if row["NAME"] == "nested"]
        self.assertRegex(self.top("--stack", deep),
                         r"  at sleeper \(app.hd:2:\d+\)\n(  at nested \(app.hd:7:\d+\)\n){4}")
        for missing in ("999999", "1@9"):
            done = self.heddle("top", "--stack", missing, "admin")
            self.assertEqual(done.returncode, 1)
            self.assertIn("there is no process", done.stderr)
        self.assertEqual(daemon.stop(), 0)

    def test_a_census_in_many_steps_misses_none_while_others_come_and_go(self):
        daemon = self.serve(CROWD, "--workers", "2", *ADMIN)
        daemon.logged("crowded")
        for _ in range(4):
            text = self.top("--sort", "name", "--rows", "20")
            self.assertRegex(text, r" (5000[1-9]|5001[0-2]) waiting")
        self.assertEqual(daemon.stop(), 0)

    def test_it_shows_what_holds_up_a_drain(self):
        daemon = self.serve("fun linger() { Time.sleep(600000) } Service.ready(); linger()",
                            "--drain", "600000", *ADMIN)
        daemon.logged("ready")
        daemon.signal(signal.SIGHUP)
        daemon.logged("reloaded")
        self.assertEqual([row["ID"] for row in self.rows("--sort", "id")], ["1", "1@1"])
        self.assertIn("at linger (app.hd:1:", self.top("--stack", "1@1"))

    def test_the_socket_is_private_and_is_one_daemons(self):
        path = self.folder / "admin"
        first = self.serve(server("one"), *ADMIN, umask=0)
        first.logged("ready")
        self.assertEqual(stat.S_IMODE(path.stat().st_mode), 0o600)
        second = self.serve(server("one"), *ADMIN)
        self.assertEqual(second.wait(), 1)
        self.assertIn("Address already in use", second.text())
        first.process.kill()
        first.wait()
        self.assertIn("Connection refused", self.heddle("top", "admin").stderr)
        third = self.serve(server("one"), *ADMIN)
        third.logged("ready")
        self.assertIn("app.hd: ok, pid", self.top())
        self.assertEqual((third.stop(), path.exists()), (0, False))
        done = self.heddle("top", "admin")
        self.assertEqual(done.returncode, 1)
        self.assertIn("cannot ask admin: No such file", done.stderr)

    def test_wrong_usage_and_wrong_questions(self):
        for words in ((), ("a", "b"), ("--sort", "size", "a"), ("--rows", "0", "a"),
                      ("--stack", "1 2", "a"), ("--stack", "1@", "a")):
            self.assertEqual(self.heddle("top", *words).returncode, 2, words)
        self.serve(server("one"), *ADMIN).logged("ready")
        for target in ("processes?rows=10001", "processes?sort", "processes?x=1", "processes?id=1",
                       "stack", "stack?id=0", "stack?id=4294967297"):
            with socket.socket(socket.AF_UNIX) as client:
                client.connect(str(self.folder / "admin"))
                client.sendall(f"GET /v1/{target} HTTP/1.1\r\n\r\n".encode())
                self.assertRegex(client.recv(4096), b"^HTTP/1.1 400 ", target)

    def test_keys_on_a_terminal_which_is_left_as_it_was(self):
        daemon = self.zoo()
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        self.addCleanup(os.close, theirs)
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 20, 100, 0, 0))
        settings = termios.tcgetattr(theirs)
        top = self.enterContext(subprocess.Popen(
            [HEDDLE, "top", "admin"], cwd=self.folder, stdin=theirs, stdout=theirs,
            env={**os.environ, "TERM": "xterm"}))
        self.addCleanup(top.kill)

        def press(keys, pattern):
            os.write(ours, keys)
            shown = bytearray()

            def is_shown():
                while select.select([ours], [], [], 0)[0]:
                    shown.extend(os.read(ours, 1 << 16))
                return re.search(pattern, shown)
            until(is_shown, lambda: f"{pattern} in {shown}")

        marked = rb"\033\[7m *\d+  "
        press(b"", marked + b"spinner")
        press(b"m", marked + b"hoarder")
        press(b"nr", marked + b"taker")
        press(b"\033[B", marked + b"spinner")
        press(b"j\r", rb"at sleeper \(app.hd:2")
        press(b"\r", marked + b"sleeper")
        self.assertEqual(daemon.stop(), 0)
        press(b"", b"cannot ask admin")
        press(b"q", rb"\033\[\?1049l")
        self.assertEqual((top.wait(PATIENCE), termios.tcgetattr(theirs)), (0, settings))
