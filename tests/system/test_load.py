"""`heddle load`, against servers that each test starts on loopback."""

import contextlib
import json
import os
import pty
import re
import resource
import signal
import socket
import socketserver
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler

from daemons import PATIENCE, until
from support import HEDDLE, HeddleTest


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    wbufsize = -1

    def handle_one_request(self):
        with contextlib.suppress(ConnectionError):
            return super().handle_one_request()
        self.close_connection = True

    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        with self.server.lock:
            self.server.seen.append((self.command, self.path, self.headers, body))
            self.server.peers.add(self.connection)
            number = len(self.server.seen)
        if status := self.server.behave(self, number):
            self.send_response(status)
            self.send_header("Content-Length", "5")
            self.end_headers()
            self.wfile.write(b"" if self.command == "HEAD" else b"hello")
        else:
            self.close_connection = True

    do_GET = do_HEAD = do_POST = do_PUT = answer

    def log_message(self, *arguments):
        pass


class LoadTest(HeddleTest):
    def serve(self, behave=lambda handler, number: 200, path=None):
        """`behave` gives the status of each reply, or None to hang up."""
        kind = socketserver.ThreadingUnixStreamServer if path else socketserver.ThreadingTCPServer
        roomy = type("Server", (kind,), {"request_queue_size": 512, "daemon_threads": True})
        server = self.enterContext(roomy(path or ("127.0.0.1", 0), Handler))
        server.behave, server.lock, server.seen, server.peers = behave, threading.Lock(), [], set()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        self.addCleanup(server.shutdown)
        self.server, self.seen = server, server.seen
        return None if path else f"http://127.0.0.1:{server.server_address[1]}/"

    def closed_port(self):
        """A port that is this test's own, and refuses connections."""
        holder = self.enterContext(socket.socket())
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]

    def hang(self, *_):
        over = threading.Event()
        self.addCleanup(over.set)
        over.wait(PATIENCE)

    def saved(self):
        return json.loads((self.folder / "run.json").read_text(encoding="utf-8"))

    def load(self, url, *flags, status=0, **options):
        self.done = self.heddle("load", url, "--json", "run.json", *flags, **options)
        self.assertEqual(self.done.returncode, status, self.done.stderr)
        return self.saved()

    def start(self, url, *flags, **options):
        process = self.enterContext(subprocess.Popen(
            [HEDDLE, "load", url, "--json", "run.json", *flags], cwd=self.folder, text=True,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}))
        self.addCleanup(process.kill)
        return process

    def kinds(self, run):
        return {each["kind"]: each["count"] for each in run["errors_by_kind"]}


class Http(LoadTest):
    def test_a_count_of_requests_on_so_many_connections(self):
        together = threading.Barrier(4, timeout=PATIENCE)
        url = self.serve(lambda _, number: (number <= 4 and together.wait(), 200)[1])
        run = self.load(url, "--connections", "4", "--requests", "200", "--html", "run.html")
        self.assertEqual((len(self.seen), len(self.server.peers)), (200, 4))
        self.assertEqual([run[field] for field in ("version", "requests", "errors", "bytes")],
                         [1, 200, 0, 1000])
        latency = [run["latency_ms"][name] for name in ("min", "p50", "p90", "p99", "p999", "max")]
        self.assertEqual(latency, sorted(latency))
        self.assertGreater(latency[0], 0)
        self.assertRegex(self.done.stdout, r"\| 200 +\| +0 \|")
        self.assertEqual(self.heddle("report", "run.json").stdout, self.done.stdout)
        self.assertIn("Latency by percentile", (self.folder / "run.html").read_text("utf-8"))

    def test_a_duration(self):
        run = self.load(self.serve(), "--duration", "0.3s", "--connections", "2")
        self.assertGreaterEqual(run["seconds"], 0.3)
        self.assertEqual(run["requests"], len(self.seen))
        self.assertAlmostEqual(run["rate"], run["requests"] / run["seconds"])

    def test_a_rate_is_not_exceeded(self):
        times = []
        url = self.serve(lambda *_: (times.append(time.time()), 200)[1])
        run = self.load(url, "--rate", "100/s", "--requests", "30")
        self.assertEqual((run["requests"], run["offered_rate"]), (30, 100))
        early = [number for number, moment in enumerate(sorted(times))
                 if moment < run["started_ms"] / 1000 + number / 100 - 0.002]
        self.assertEqual(early, [])

    def test_a_stall_of_one_second_shows_in_the_percentiles(self):
        def stall(_, number):
            time.sleep(1 if number == 50 else 0)
            return 200

        run = self.load(self.serve(stall), "--rate", "200", "--requests", "300",
                        "--connections", "1")
        # One request in 300 was slow, but the 200 that fell due behind it have waited too.
        latency = run["latency_ms"]
        self.assertGreaterEqual(latency["max"], 1000)
        self.assertGreaterEqual(latency["p99"], 980)
        self.assertGreaterEqual(latency["p50"], 240)
        self.assertGreaterEqual(max(part["max_ms"] for part in run["timeline"]), 1000)
        self.assertIn("warning: the rate was not kept", self.done.stdout)

    def test_a_method_headers_and_a_body(self):
        url = self.serve()
        self.load(url + "a b?c=1", "--requests", "1", "--method", "put", "--body", "é\n",
                  "--header", "X-One: 1:2", "--header", "x-one:again", "--header", "Host: shop")
        method, path, headers, body = self.seen.pop()
        self.assertEqual((method, path, body), ("PUT", "/a%20b?c=1", "é\n".encode()))
        self.assertEqual((headers.get_all("X-One"), headers.get_all("Host")),
                         (["1:2", "again"], ["shop"]))
        content = b"\xef\xbb\xbf\r\n" + bytes(range(256)) * 4096
        self.load(url, "--requests", "2", "--body-file", self.write("body", content))
        self.load(url, "--requests", "1", "--body-file", "-", stdin="piped")
        self.assertEqual([(each[0], each[3]) for each in self.seen],
                         [("POST", content), ("POST", content), ("POST", b"piped")])
        self.assertEqual(self.load(url, "--requests", "20", "--method", "HEAD")["errors"], 0)

    def test_another_address(self):
        self.serve(path=str(self.folder / "socket"))
        url = f"http://localhost:{self.closed_port()}/"
        self.assertEqual(self.load(url, "--requests", "5", "--address", "unix:socket")["errors"], 0)
        self.assertEqual({each[2]["Host"] for each in self.seen}, {url[7:-1]})

    def test_a_name_is_looked_up(self):
        url = self.serve().replace("127.0.0.1", "localhost")
        self.assertEqual(self.load(url, "--requests", "5")["errors"], 0)

    def test_errors_by_kind(self):
        def misbehave(handler, number):
            if number == 9:
                self.hang()
            broken = {7: b"nonsense\r\n\r\n", 8: b"HTTP/1.1 200 OK\r\n"}
            handler.wfile.write(broken.get(number, b""))
            return {1: 200, 2: 302, 3: 404, 4: 503, 5: 503, 10: 200}.get(number)

        run = self.load(self.serve(misbehave), "--requests", "10", "--connections", "1",
                        "--timeout", "1s")
        self.assertEqual(self.kinds(run), {"status 404": 1, "status 503": 2, "closed": 1,
                                           "protocol": 1, "io": 1, "timeout": 1})
        self.assertEqual((run["requests"], run["errors"], len(self.server.peers)), (10, 7, 5))
        self.assertGreaterEqual(run["latency_ms"]["max"], 1000)
        self.assertRegex(self.done.stdout, r"\| timeout +\| +1 \| .*did not come in 1000 ms")

    def test_a_connection_that_the_server_ends_is_no_error(self):
        def end_quietly(handler, _):
            handler.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, True)
            handler.close_connection = True
            return 200

        def end_as_announced(handler, _):
            handler.protocol_version = "HTTP/1.0"
            return end_quietly(handler, _)

        for behave, flags in ((end_as_announced, ()), (end_quietly, ("--rate", "2"))):
            run = self.load(self.serve(behave), "--requests", "2", "--connections", "1", *flags)
            self.assertEqual((run["errors"], len(self.server.peers)), (0, 2), run["errors_by_kind"])

    def test_a_threshold_fails_the_run(self):
        url = self.serve(lambda _, number: (time.sleep(0.002), 200 if number % 4 else 500)[1])
        strict = {"--max-p50": "1ms", "--max-p90": "1ms", "--max-p99": "1ms", "--max-p99.9": "1ms",
                  "--max-latency": "1500us", "--max-errors": "4", "--min-rate": "100000"}
        self.load(url, "--requests", "20", *sum(strict.items(), ()), status=1)
        self.assertEqual(dict(re.findall(r"`(\S+) (\S+)` was not met", self.done.stderr)), strict)
        self.assertIn("5 of 20 requests failed", self.done.stderr)
        self.assertIn("p99", self.done.stdout)
        self.load(url, "--requests", "20", "--max-errors", "24.9%", status=1)
        self.load(url, "--requests", "20", "--max-errors", "25%")
        self.load(url, "--requests", "20", "--max-errors", "5", "--max-latency", "1m30s",
                  "--min-rate", "0.01")


class Interruptions(LoadTest):
    def test_ctrl_c_prints_and_saves_the_results(self):
        for sign, flags in ((signal.SIGINT, ()), (signal.SIGTERM, ("--rate", "200"))):
            process = self.start(self.serve(), "--duration", "1h", "--connections", "2", *flags)
            until(lambda: len(self.seen) >= 20, "requests")
            process.send_signal(sign)
            output, _ = process.communicate(timeout=PATIENCE)
            self.assertEqual(process.returncode, 128 + sign)
            self.assertRegex(output, r"(?s), interrupted\n.*p99")
            run = self.saved()
            self.assertEqual((run["interrupted"], run["errors"]), (True, 0))
            self.assertGreaterEqual(run["requests"], 18)

    def test_ctrl_c_does_not_wait_for_a_server_that_hangs(self):
        process = self.start(self.serve(self.hang), "--connections", "3", "--timeout", "1h")
        until(lambda: len(self.seen) == 3, "requests")
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(PATIENCE / 2), 130)
        self.assertEqual((self.saved()["requests"], self.saved()["unfinished"]), (0, 3))

    def test_progress_on_a_terminal_and_in_a_log(self):
        url = self.serve()
        news = r"\d s: [\d,]+ requests?, 0 errors, [\d,.]+ a second, p99 "
        logged = self.start(url, "--duration", "59s", "--rate", "20")
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.start(url, "--duration", "1h", "--rate", "20", stderr=terminal,
                   env={**os.environ, "TERM": "xterm"})
        os.close(terminal)
        drawn = ""
        while drawn.count("\x1b[K") < 2:
            drawn += os.read(screen, 4096).decode(errors="replace")
        self.assertRegex(drawn, r"\r.*\[-{20}\] \d+\." + news)
        self.assertRegex(logged.stderr.readline(), r"^\d+\." + news + r"[^\x1b]*\n")

    def test_a_generator_that_is_held_up_says_so(self):
        process = self.start(self.serve(), "--duration", "1h", "--rate", "100")
        for count in (5, 50):
            until(lambda: len(self.seen) >= count, "requests")
            process.send_signal(signal.SIGSTOP)
            time.sleep(0.3)
            process.send_signal(signal.SIGCONT)
        process.send_signal(signal.SIGINT)
        self.assertIn("warning: the generator was the limit: it was held up",
                      process.communicate(timeout=PATIENCE)[0])

    def test_a_generator_that_is_busy_says_so(self):
        if not os.path.exists("/proc/self/schedstat"):
            self.skipTest("this kernel keeps no statistics of scheduling")
        done = self.heddle("run", "--workers", "1", "-e", """
            fun spin(until) { if (Time.micros() < until) spin(until) }
            fun work(user) { Load.request(user, fun() { spin(Time.micros() + 500) }) }
            Load.run((Load.plan with users=1, duration=300), work).warnings
        """)
        self.assertIn("the generator was the limit: one of its threads was running", done.stdout)


class Nanomsg(LoadTest):
    def reply(self, url):
        """A Rep socket that gives each request back twice, and never answers `mute`."""
        server = self.enterContext(subprocess.Popen([HEDDLE, "run", "-e", """
            var socket = Nano.bind(Rep, hd(getArgs()));
            Nano.set(socket, Limit(8_000_000));
            println(Nano.url(socket));
            (Nano.messages(socket) >> Pipe.each(fun(text) {
              if (text <> "mute") Nano.send(socket, text ^^ text)
            }))()
        """, url], stdout=subprocess.PIPE, text=True))
        self.addCleanup(server.kill)
        return server.stdout.readline().strip()

    def test_request_and_reply(self):
        url = self.reply("tcp://127.0.0.1:0")
        run = self.load(url, "--requests", "300", "--connections", "5", "--body", "abc")
        self.assertEqual((run["requests"], run["errors"], run["bytes"]), (300, 0, 1800))
        run = self.load(url, "--requests", "2", "--body-file", self.write("body", b"x" * 1500000))
        self.assertEqual((run["errors"], run["bytes"]), (0, 6000000))
        run = self.load(url, "--requests", "4", "--connections", "2", "--body", "mute",
                        "--timeout", "300ms", status=1)
        self.assertEqual(self.kinds(run), {"timeout": 4})

    def test_a_fixed_rate_against_nanocat(self):
        url = f"ipc://{self.folder}/socket"
        server = self.enterContext(subprocess.Popen(
            ["nanocat", "--rep", "--bind", url, "--data", "pong"]))
        self.addCleanup(server.kill)
        until((self.folder / "socket").exists, "nanocat")
        run = self.load(url, "--requests", "40", "--rate", "200")
        self.assertEqual((run["requests"], run["errors"], run["bytes"]), (40, 0, 160))


class BadInput(LoadTest):
    def refused(self, status, text, *words, **options):
        done = self.heddle("load", *words, **options)
        self.assertEqual((done.returncode, done.stdout), (status, ""), (words, done.stderr))
        self.assertIn(text, done.stderr)
        self.assertTrue(done.stderr.startswith("heddle load: "), done.stderr)

    def test_there_is_no_default_target(self):
        self.refused(2, "give the URL of the target; there is no default")
        self.refused(2, "there is no default", "--duration", "1s")

    def test_a_bad_url(self):
        here = f"127.0.0.1:{self.closed_port()}"
        for url, text in (("", "is not a URL to load"), (here, "write http://HOST:PORT/PATH"),
                          (f"ftp://{here}/", "is not a URL to load"), ("http://", "names no host"),
                          (f"https://{here}/", "needs TLS"),
                          ("http://127.0.0.1:99999/", "a port is"),
                          (f"http://{here}/\r\nX: y", "control character"),
                          (f"http://{here}/".encode() + b"\xe9", "not UTF-8"),
                          ("tcp://127.0.0.1", "write tcp://HOST:PORT"),
                          ("ipc://", "is not a URL of nanomsg")):
            self.refused(2, text, url)

    def test_bad_flags_send_nothing(self):
        url = self.serve()
        for flag, values in (("--duration", ("10", "0s", "-1s", "soon", "1.2.3s", "9999999h")),
                             ("--rate", ("0", "-5", "nan", "1,000", "2000000000")),
                             ("--connections", ("0",)), ("--requests", ("1.5",)),
                             ("--timeout", ("5",)), ("--header", ("X",)),
                             ("--max-p99", ("50",)), ("--max-errors", ("101%",))):
            for value in values:
                self.refused(2, f"`{flag}` needs", url, flag, value)
        self.refused(2, "cannot be a method", url, "--method", "G T")
        self.refused(2, "holds a line break", url, "--header", "X: a\r\nY: b")
        self.refused(2, "absent: No such file", url, "--body-file", "absent")
        self.refused(2, "not both", url, "--body", "a", "--body-file", "-")
        self.refused(2, "its folder does not exist", url, "--json", "absent/run.json")
        self.refused(2, "one word too many", url, "10s")
        self.refused(2, "only for HTTP", url.replace("http", "tcp")[:-1], "--method", "PUT")
        self.assertEqual(self.seen, [])

    def test_a_target_that_is_down(self):
        here = f"127.0.0.1:{self.closed_port()}"
        self.write("run.json", "an earlier run")
        self.refused(1, f"http://{here}/ is down: cannot connect to {here}: Connection refused",
                     f"http://{here}/", "--json", "run.json")
        self.refused(1, f"tcp://{here} is down", f"tcp://{here}", "--timeout", "100ms")
        self.refused(1, "ipc://absent is down", "ipc://absent", "--timeout", "100ms")
        self.assertEqual((self.folder / "run.json").read_text(), "an earlier run")

    def test_a_target_that_never_answers(self):
        run = self.load(self.serve(lambda *_: None), "--requests", "3", status=1)
        self.assertEqual(self.kinds(run), {"closed": 3})
        self.assertIn("the target answered no request", self.done.stderr)

    def test_a_target_that_goes_down_during_the_run(self):
        def die(_, number):
            if number < 3:
                return 200
            self.server.shutdown()
            self.server.socket.shutdown(socket.SHUT_RD)
            return None

        run = self.load(self.serve(die), "--requests", "6", "--connections", "1")
        self.assertEqual(self.kinds(run), {"closed": 1, "connect": 3})

    def test_more_connections_than_descriptors(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))

        process = self.start(self.serve(), "--connections", "300", preexec_fn=limit)
        self.assertRegex(process.communicate(timeout=PATIENCE)[1],
                         "cannot open 300 connections: .*Too many open files")
        self.assertEqual((process.returncode, self.seen), (1, []))
