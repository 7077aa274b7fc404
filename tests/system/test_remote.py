"""Remote between OS processes, while links are cut and peers are killed and frozen.

HEDDLE_REMOTE_ITEMS sets how many items go through each of those storms.
"""

import contextlib
import os
import random
import re
import select
import signal
import socket
import struct
import subprocess
import threading
import time
from pathlib import Path

from daemons import DaemonTest
from nano_support import PATIENCE, NanoTest, url_of, wait_until
from support import HEDDLE, ROOT, SANITIZED

ENDS = ROOT / "tests/system/remote_ends.hd"
ROUNDS = 10
ROUND = max(1, int(os.environ.get("HEDDLE_REMOTE_ITEMS", 200000)) // ROUNDS // 1000) * 1000
INTS = "var ints = Schema.derive() : Schema(Int);"


def peak_kib(program):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{program.pid}/status").read_text())[1])


class Saboteur(threading.Thread):
    """Passes connections on to a port, and breaks each after a random number of bytes.

    If it is quiet, it leaves the broken connection open at both ends.
    """

    def __init__(self, port, most_bytes, is_quiet=False):
        super().__init__(daemon=True)
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = url_of(self.listener.getsockname()[1])
        self.port, self.most_bytes, self.is_quiet = port, most_bytes, is_quiet
        self.chance, self.cuts, self.sockets = random.Random(1), 0, contextlib.ExitStack()
        self.start()

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.join()
        self.listener.close()
        self.sockets.close()

    def relay(self, near, far):
        left = self.chance.randrange(self.most_bytes)
        while left > 0:
            ready = select.select([near, far, self.listener], [], [])[0][0]
            if ready is self.listener or not (data := ready.recv(left)):
                return
            (far if ready is near else near).sendall(data)
            left -= len(data)
        self.cuts += 1

    def run(self):
        with contextlib.suppress(OSError):
            while True:
                ends = [self.listener.accept()[0], socket.socket()]
                for end in ends:
                    self.sockets.enter_context(end)
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                    end.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER,
                                   struct.pack("ii", self.chance.randrange(2), 0))
                with contextlib.suppress(ConnectionError):
                    ends[1].connect(("127.0.0.1", self.port))
                    self.relay(*ends)
                for end in [] if self.is_quiet else ends:
                    end.close()


class RemoteTest(NanoTest):
    def end(self, role, *urls, patience=PATIENCE * 1000, silence=3000, within=()):
        return self.spawn(*within, HEDDLE, "run", "--max-memory", "32M", ENDS, role, patience,
                          silence, *urls)

    def assert_complete(self, first, last, count):
        self.assertEqual(first.finish()[0], 0, first.said(1))
        status, output, errors = last.finish()
        self.assertEqual((status, output.splitlines()[-1:]), (0, [f"all {count}."]), errors)

    def storm(self, first, last, disturb):
        """Sends the items in rounds, each inside the context that `disturb` gives for it."""
        for number in range(ROUNDS):
            with disturb(number):
                first.stdin.write(b"%d\n" % ROUND)
            last.await_text(f"had {(number + 1) * ROUND}.")
        self.assert_complete(first, last, ROUNDS * ROUND)

    def storm_of_workers(self, urls, near=(), far=()):
        workers = [self.end("worker", url, within=far) for url in urls]
        mapper = self.end("map", *urls, silence=200, within=near)

        @contextlib.contextmanager
        def disturb(number):
            victim = number % len(urls)
            workers[victim - 1].send_signal(signal.SIGCONT)
            workers[victim].send_signal(signal.SIGSTOP)
            yield
            if number % 2:
                workers[victim].kill()
                workers[victim].wait()
                workers[victim] = self.end("worker", urls[victim], within=far)

        self.storm(mapper, mapper, disturb)
        self.assertIn("a worker was lost", mapper.said(1))


class Streams(RemoteTest):
    def test_ten_million_items_arrive_in_order_in_constant_memory(self):
        url = url_of(self.free_port())
        ends = sink, source = self.end("sink", url), self.end("source", url)
        peaks = []
        for more, total in ((2000000, 2000000), (8000000, 10000000)):
            sink.stdin.write(b"%d\n" % more)
            source.await_text(f"had {total}.")
            peaks.append([peak_kib(end) for end in ends])
        self.assert_complete(sink, source, 10000000)
        if not SANITIZED:  # a sanitizer holds on to what is freed
            for early, late in zip(*peaks):
                self.assertLess(late - early, 12000)

    def cross(self, saboteur, port, **settings):
        self.addCleanup(saboteur.close)
        source = self.end("source", url_of(port), **settings)
        sink = self.end("sink", saboteur.url, **settings)
        self.storm(sink, source, contextlib.nullcontext)

    def test_a_link_that_is_cut_again_and_again_is_resumed(self):
        port = self.free_port()
        saboteur = Saboteur(port, 60000)
        self.cross(saboteur, port)
        self.assertGreater(saboteur.cuts, 10)

    def test_a_connection_that_dies_without_a_word_is_made_anew(self):
        port = self.free_port()
        saboteur = Saboteur(port, 15 * ROUND, is_quiet=True)
        self.cross(saboteur, port, silence=150)
        self.assertGreater(saboteur.cuts, 2)

    def test_a_peer_that_is_gone_for_good_is_a_failure(self):
        pairs = []
        for name in "ab":
            source = self.end("source", f"ipc://{name}", patience=2000)
            wait_until((self.folder / name).exists, "a socket")
            sink = self.end("sink", f"ipc://{name}", patience=2000)
            sink.stdin.write(b"1000\n")
            source.await_text("had 1000.")
            pairs.append((sink, source))
        pairs[0][0].kill()
        pairs[1][1].send_signal(signal.SIGSTOP)
        for survivor, message in ((pairs[0][1], "lost the sink of ipc://a after 1000 items"),
                                  (pairs[1][0], "lost the source at ipc://b")):
            self.assertEqual(survivor.wait(PATIENCE), 1)
            self.assertIn(f"{message}: it has been silent for 2000 ms", survivor.said(1))

    def test_an_end_that_was_itself_frozen_does_not_blame_its_peer(self):
        source = self.end("source", "ipc://a")
        wait_until((self.folder / "a").exists, "a socket")
        sink = self.end("sink", "ipc://a", patience=1500)
        sink.stdin.write(b"1000\n")
        source.await_text("had 1000.")
        sink.send_signal(signal.SIGSTOP)
        time.sleep(1.7)
        sink.send_signal(signal.SIGCONT)
        self.assert_complete(sink, source, 1000)

    def test_a_source_that_was_restarted_gets_no_half_of_a_stream(self):
        sink, source = self.end("sink", "ipc://a"), self.end("source", "ipc://a")
        sink.stdin.write(b"1000\n")
        source.await_text("had 1000.")
        source.kill()
        source.wait()
        second = self.end("source", "ipc://a")
        sink.stdin.write(b"1000\n")
        self.assertEqual(sink.wait(PATIENCE), 1)
        self.assertIn("lost the source at ipc://a: it was restarted", sink.said(1))
        self.assertEqual(second.said(), "")


class Workers(RemoteTest):
    def test_map_loses_nothing_while_workers_are_killed_and_frozen(self):
        self.storm_of_workers([url_of(self.free_port()), "ipc://a", url_of(self.free_port())])

    def test_a_cut_link_to_a_worker_is_resumed_and_no_item_runs_twice(self):
        port = self.free_port()
        saboteur = Saboteur(port, 20000)
        self.addCleanup(saboteur.close)
        worker = self.start(INTS + f"""
            Remote.worker(ints, ints, "{url_of(port)}", fun(n) {{ println(show(n)); -n }})""")
        mapper = self.end("map", saboteur.url, silence=PATIENCE * 1000)
        mapper.stdin.write(b"30000\n")
        self.assert_complete(mapper, mapper, 30000)
        worker.await_text("\n30000\n")
        worker.send_signal(signal.SIGINT)
        self.assertEqual(sorted(map(int, worker.finish()[1].split())), list(range(1, 30001)))
        self.assertGreater(saboteur.cuts, 10)

    def test_by_default_a_frozen_worker_loses_its_item_and_a_slow_one_keeps_it(self):
        def worker(name, milliseconds):
            return self.start(INTS + f"""
                Remote.workerWith((Remote.defaults with concurrency=1), ints, ints, "ipc://{name}",
                                  fun(n) {{ println("took \\(n)"); Time.sleep({milliseconds}); n }})
                """)
        slow = worker("slow", 4000)
        mapper = self.start(INTS + """
            var urls = ["ipc://slow", "ipc://frozen", "ipc://spare"];
            (Pipe.range(1, 2) >> Remote.map(ints, ints, urls) >> Pipe.toList)()""")
        slow.await_text("took 1")
        frozen = worker("frozen", 1000000)
        frozen.await_text("took 2")
        frozen.send_signal(signal.SIGSTOP)
        spare = worker("spare", 0)
        status, output, errors = mapper.finish()
        self.assertEqual((status, output), (0, "[1, 2]\n"))
        self.assertEqual(re.findall(r'url=(\S+) why="(.*)"', errors),
                         [("ipc://frozen", "it has been silent for 3000 ms")])
        self.assertEqual(sorted((slow.said() + spare.said()).splitlines()), ["took 1", "took 2"])

    def test_the_example_gives_one_answer_in_three_ways(self):
        example = ROOT / "docs/examples/three_ways.hd"
        urls = [url_of(self.free_port()) for _ in range(2)]
        for url in urls:
            self.spawn(HEDDLE, "run", example, "worker", url)
        for way in (["one", "10000"], ["cores", "10000"], ["machines", "10000", *urls]):
            self.assertEqual(
                self.heddle("run", example, *way).stdout,
                "up to 10000, the longest sequence starts at 6171: 262 terms\n")


class Daemons(RemoteTest, DaemonTest):
    def test_a_worker_is_reloaded_and_stopped_with_no_item_lost_or_run_twice(self):
        def worker(version):
            return INTS + f"""
                Remote.worker(ints, ints, "ipc://a", fun(n) {{
                  Log.info("{version}", [("item", show(n))]);
                  Time.sleep(n `mod` 1000 / 999 * 200);
                  -n
                }})"""
        daemon = self.serve(worker("old"))
        mapper = self.end("map", "ipc://a", silence=PATIENCE * 1000)
        mapper.stdin.write(b"2000\n")
        daemon.logged("old", 999)
        self.rewrite(worker("new"))
        daemon.signal(signal.SIGHUP)
        daemon.logged("reloaded")
        mapper.stdin.write(b"1000\n")
        self.assert_complete(mapper, mapper, 3000)
        self.assertEqual(daemon.stop(), 0)
        self.assertEqual(sorted(int(entry["item"]) for version in ("old", "new")
                                for entry in daemon.entries[version]), list(range(1, 3001)))


class Namespaces(RemoteTest):
    """Two hosts, joined by one cable. Each lasts only as long as the process that holds it."""

    def setUp(self):
        super().setUp()
        trial = "unshare --net ip link add near type veth peer name far"
        if subprocess.run(trial, shell=True, capture_output=True, check=False).returncode:
            self.skipTest("this user cannot make network namespaces")
        hosts = [self.spawn("unshare", "--net", "sh", "-c", "echo made; exec cat") for _ in "ab"]
        for host in hosts:
            host.await_text("made")
        self.near, self.far = (["nsenter", "--net", "--target", str(host.pid)] for host in hosts)
        self.ip(self.near, f"link add cable type veth peer name cable netns {hosts[1].pid}")
        for number, host in enumerate((self.near, self.far), 1):
            self.ip(host, f"address add 192.0.2.{number}/24 dev cable")
            self.ip(host, "link set cable up")

    def ip(self, host, command):
        subprocess.run([*host, "ip", *command.split()], check=True)

    def test_a_stream_survives_a_cable_that_is_pulled_again_and_again(self):
        @contextlib.contextmanager
        def pull(number):
            self.ip(self.far, "link set cable down")
            yield
            time.sleep(0.15 * (number % 2))
            self.ip(self.far, "link set cable up")

        url = "tcp://192.0.2.2:7000"
        source = self.end("source", url, within=self.far)
        self.storm(self.end("sink", url, silence=100, within=self.near), source, pull)

    def test_map_loses_nothing_while_workers_on_another_host_are_killed_and_frozen(self):
        self.storm_of_workers([f"tcp://192.0.2.2:{port}" for port in (7000, 7001, 7002)],
                              self.near, self.far)
