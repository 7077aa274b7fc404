"""A daemon under load, with failing handlers, dropped connections and 100 reloads.

No good request may fail, and memory and descriptors must stay flat. It takes a few seconds, unless
HEDDLE_SOAK gives more; then it also prints what it measures. The load is a few hundred requests a
second at most, on loopback.
"""

import collections
import itertools
import os
import signal
import socket
import struct
import threading
import time

from daemons import PATIENCE, DaemonTest, connect, get, until

SECONDS = float(os.environ.get("HEDDLE_SOAK", "0"))
RELOADS, STAGES = 100, 5
KIB, MIB = 1 << 10, 1 << 20

PROGRAM = """
var served = Metrics.counter("soak_served", "Good requests.");
var table = map(fun(n) { "entry \\(n) of version VERSION" }, [1 .. 2000]);
fun pieces() { iter(fun(n) { do Yield("piece \\(n)\\n"); Time.sleep(1) }, [1 .. 1000]) }
fun burst() {
  var (gate, arrived) = (Chan.make(0), Chan.make(0));
  fun hold(n) { var kept = [n .. n + 100]; Chan.send(arrived, ()); ignore(Chan.recv(gate)); kept }
  var tasks = map(fun(n) { Sched.fork(fun() { sum(hold(n)) }) }, [1 .. 20000]);
  iter(fun(_) { ignore(Chan.recv(arrived)) }, tasks);
  Log.info("burst", []);
  fun awaitFile() { if (File.exists("measured")) () else { Time.sleep(5); awaitFile() } }
  awaitFile()
}
Http.serve("127.0.0.1:0", fun(request) {
  switch (request.path) {
    case "/fail" -> error("a handler that fails")
    case "/stream" -> Http.stream(200, pieces)
    case "/burst" -> burst(); Http.text(200, "over")
    case _ ->
      Metrics.increment(served);
      if (request.path == "/slow") Time.sleep(30);
      Http.text(200, "\\(request.body) \\(length(Sched.parMap(strlen, take(8, table))))")
  }
})
"""

DROPPED = (b"", b"GET /half HTTP/1.1\r\nHo", b"GET /stream HTTP/1.1\r\nHost: x\r\n\r\n",
           b"POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 100000\r\n\r\nonly this", b"\0garbage\n")


class Load:
    """Clients, each a thread, for as long as a `with` lasts."""

    def __init__(self, address, counts):
        self.address, self.counts = address, counts
        self.errors = []
        self.is_over = threading.Event()
        clients = {"kept": (self.good, "/", True), "kept slow": (self.good, "/slow", True),
                   "fresh": (self.good, "/", False), "failing": (self.failing,),
                   "dropped": (self.dropping,)}
        self.threads = [threading.Thread(target=self.run, args=(name, *client))
                        for name, client in clients.items()]

    def __enter__(self):
        for thread in self.threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.is_over.set()
        for thread in self.threads:
            thread.join()

    def run(self, name, client, *arguments):
        try:
            for pause in client(*arguments):
                self.counts[name] += 1
                if self.is_over.wait(pause):
                    return
        except Exception as error:
            self.errors.append(f"{name}: {error!r}")

    def good(self, path, keeps_alive):
        """A POST is never sent twice. It reconnects only when a reply has said that it must."""
        connection = connect(self.address)
        try:
            for number in itertools.count():
                body = str(number) * (1 + number % 300)
                connection.request("POST", path, body)
                reply = connection.getresponse()
                assert (reply.status, reply.read().decode()) == (200, body + " 8"), reply.status
                if not keeps_alive:
                    connection.close()
                yield 0.005 if keeps_alive else 0.01
        finally:
            connection.close()

    def failing(self):
        while True:
            assert get(self.address, "/fail")[0] == 500
            yield 0.05

    def dropping(self):
        host, port = self.address.split(":")
        for text, is_reset in itertools.cycle(itertools.product(DROPPED, (False, True))):
            with socket.create_connection((host, port), PATIENCE) as client:
                client.sendall(text)
                if b"stream" in text:
                    client.recv(1)
                linger = struct.pack("ii", is_reset, 0)
                client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
            yield 0.02


class Soak(DaemonTest):
    def at_rest(self):
        def figures():
            time.sleep(0.02)
            found = self.daemon.metrics()
            is_busy = found["heddle_open_connections"] or found["heddle_processes"] > 2
            return found["heddle_generations"] == 1 and not is_busy and found
        found = until(figures, "the daemon to come to rest")
        return {"descriptors": found["process_open_fds"],
                "resident": found["process_resident_memory_bytes"],
                "allocated": found.get("heddle_jemalloc_allocated_bytes")}

    def tell(self, when, figures):
        if SECONDS:
            print(when, {name: int(value or 0) for name, value in figures.items()}, flush=True)

    def reload(self, count):
        if count % 10 == 0:
            self.rewrite("a file that does not compile (")
            self.daemon.signal(signal.SIGHUP)
            self.daemon.logged("reload failed", count // 10)
        self.rewrite(PROGRAM.replace("VERSION", str(count)))
        self.daemon.signal(signal.SIGHUP)
        self.daemon.logged("reloaded", count)

    def stage(self, number, counts, start):
        with Load(self.daemon.address, counts) as load:
            for count in range(number * RELOADS // STAGES, (number + 1) * RELOADS // STAGES):
                time.sleep(max(0, start + SECONDS * (count + 1) / RELOADS - time.monotonic()))
                self.reload(count + 1)
        self.assertEqual(load.errors, [], self.daemon.text())
        figures = self.at_rest()
        self.tell(f"after {count + 1} reloads and {time.monotonic() - start:.0f} s:", figures)
        return figures

    def resident_falls_to(self, most):
        until(lambda: self.at_rest()["resident"] <= most,
              lambda: f"memory to fall to {most}, from {self.at_rest()}")

    def burst(self, usual):
        connection = connect(self.daemon.address)
        connection.request("GET", "/burst", headers={"Connection": "close"})
        self.daemon.logged("burst")
        peak = self.daemon.metrics()["process_resident_memory_bytes"]
        self.write("measured", "")
        self.assertEqual(connection.getresponse().read(), b"over")
        self.assertGreater(peak, usual + 40 * MIB)
        self.resident_falls_to(usual + 8 * MIB)
        self.tell("burst:", {"peak": peak, **self.at_rest()})

    def test_nothing_good_fails_and_nothing_grows(self):
        self.daemon = self.serve(PROGRAM, "--workers", "2", "--metrics", "127.0.0.1:0")
        counts = collections.Counter()
        start = time.monotonic()
        first, *later = [self.stage(number, counts, start) for number in range(STAGES)]
        self.tell("requests:", counts)
        self.assertEqual(len(counts), 5)
        self.assertEqual(self.daemon.metrics()["soak_served_total"],
                         counts["kept"] + counts["kept slow"] + counts["fresh"])
        self.assertEqual({each["descriptors"] for each in later}, {first["descriptors"]})
        if first["allocated"]:  # a sanitizer has its own allocator, and looks for leaks at exit
            self.assertLess(later[-1]["allocated"], first["allocated"] + 512 * KIB)
            self.resident_falls_to(first["resident"] + 4 * MIB)
            self.burst(first["resident"])
        self.assertEqual(self.daemon.stop(), 0)
