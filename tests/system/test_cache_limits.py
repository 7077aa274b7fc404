"""The cache against clients that are wrong, slow, greedy or gone."""

import contextlib
import random
import re
import resource
import socket
import struct
import time

from cache_support import FOLDER, CacheTest, encode
from daemons import until
from support import ROOT

LARGE = b"x" * 2 ** 20


class BadRequests(CacheTest):
    def test_a_fault_is_named_after_the_earlier_replies_and_ends_the_connection(self):
        self.start("--request-size", "100K")
        for sent, said in [
            (b"*x\r\n", "invalid multibulk length"), (b"*-1\r\n", "invalid multibulk length"),
            (b"*\r\n", "invalid multibulk length"), (b"*1\n", "invalid multibulk length"),
            (b"*1\r\n$" + b"9" * 30, "invalid bulk length"), (b"*1\r\n$-1\r\n", "invalid bulk"),
            (b"*100001\r\n", "100000 words"), (b"*1\r\n$102401\r\n", "102400 bytes"),
            (encode("SET", "k" * 60_000, "v" * 60_000) + LARGE, "102400 bytes"),
            (b"*1\r\n:1\r\n", "expected '$', got ':'"), (b"*1\r\n\r\n", r"got '\r'"),
            (b"*1\r\n$1\r\nab\r\n", r"expected '\r', got 'b'"), (b"get 'a'b\r\n", "unbalanced"),
            (b"x" * 65537, "an inline request may have 65536 bytes"),
            (b"POST / HTTP/1.1\r\n\r\nSET posted 1\r\n", "does not speak HTTP"),
        ]:
            with self.subTest(sent=sent[:30]):
                client = self.connect().send(b"PING\r\n" + sent + b"PING\r\n")
                self.assertRegex(client.rest().decode(),
                                 rf"^\+PONG\r\n-ERR [^\r\n]*{re.escape(said)}[^\r\n]*\r\n\Z")
        self.assertEqual(self.connect().ask("DBSIZE"), 0)

    def test_a_wrong_command_cannot_forge_a_reply(self):
        client = self.start()
        self.assertEqual(client.pipeline([["x\r\n+OK"], ["get"], [LARGE], ["PING"]]), [
            "-ERR unknown command 'X  +OK'", "-ERR wrong number of arguments for 'get' command",
            f"-ERR unknown command '{'X' * 64}'", "+PONG"])

    def test_a_request_at_the_limit_is_taken(self):
        client, value = self.start(), random.Random(1).randbytes(2 ** 24 - 4)
        self.assertEqual(client.ask("SET", "k", value), "+OK")
        self.assertTrue(client.ask("GET", "k") == value)

    def test_the_parser_under_a_short_fuzz(self):
        done = self.heddle("run", "--seed", "1", "--path", FOLDER, ROOT / "tests/fuzz/cache.hd",
                           "5000")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertRegex(done.stdout, r"5000 rounds, \d{3,} streams refused, [1-9]\d* entries")


class SlowClients(CacheTest):
    def test_a_request_that_trickles_is_cut_off(self):
        client = self.start("--request-time", "200").send(b"*1\r\n$60000\r\n")
        client.socket.setblocking(False)

        def is_answered():
            with contextlib.suppress(BlockingIOError):
                return client.send(b"x").socket.recv(100)
        self.assertEqual(until(is_answered, "a refusal"),
                         b"-ERR the request took over 200 ms to send\r\n")

    def test_an_idle_client_is_closed_unless_it_is_subscribed(self):
        self.start("--idle-time", "300")
        listener = self.connect()
        listener.ask("SUBSCRIBE", "news")
        for _ in range(2):
            self.assertEqual(self.connect().rest(), b"")
        self.assertEqual(self.connect().ask("PUBLISH", "news", "hi"), 1)
        self.assertEqual(listener.reply(), [b"message", b"news", b"hi"])

    def test_a_client_that_does_not_read_is_dropped_and_costs_no_copies(self):
        client = self.start("--reply-time", "300", host=["--max-memory", "32M"])
        client.ask("SET", "k", LARGE)
        before = self.descriptors()
        self.connect().send(b"GET k\r\n" * 9000)
        self.connect().send(encode("MGET", *["k"] * 9000))
        self.assertIn("did not read", self.daemon.logged("dropped a client", 2)["why"])
        until(lambda: self.descriptors() == before, "the connections to be closed")
        self.assertEqual(client.ask("EXISTS", "k"), 1)

    def test_a_long_pipeline_may_be_sent_before_any_of_it_is_read(self):
        self.start()
        client, word = self.connect(window=65536), b"x" * 10_000
        client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 65536)
        client.send(encode("ECHO", word) * 1500).socket.shutdown(socket.SHUT_WR)
        self.assertTrue(client.rest() == b"$10000\r\n%s\r\n" % word * 1500)

    def test_a_subscriber_that_does_not_read_is_dropped_and_holds_up_no_other(self):
        publisher = self.start("--backlog", "3M", "--reply-time", "600000")
        reader, deaf = self.connect(), self.connect(window=4096)
        for listener in (reader, deaf):
            listener.ask("SUBSCRIBE", "news")
        before, counts = self.descriptors(), []
        for _ in range(20):
            counts.append(publisher.ask("PUBLISH", "news", LARGE))
            self.assertTrue(reader.reply() == [b"message", b"news", LARGE])
        self.assertEqual((counts[0], counts[-1]), (2, 1))
        self.assertIn("too far behind", self.daemon.logged("dropped a client")["why"])
        until(lambda: self.descriptors() == before - 1, "the connection to be closed")


class GoneClients(CacheTest):
    def test_a_half_closed_client_gets_its_replies_and_half_a_request_does_nothing(self):
        client = self.start().send(b"SET a 1\r\nINCR a\r\nSET a 9")
        client.socket.shutdown(socket.SHUT_WR)
        self.assertRegex(client.rest(), rb"^\+OK\r\n:2\r\n-ERR the input ended inside a request")
        self.assertEqual(self.connect().ask("GET", "a"), b"2")

    def test_clients_that_vanish_at_any_point_leave_nothing_behind(self):
        client, chance = self.start("--connections", "250"), random.Random(1)
        client.ask("SET", "large", LARGE)
        script = encode("MSET", "a", 1, "b", 2) + b"GET large\r\n" * 8 + encode("SUBSCRIBE", "news")
        before = self.descriptors()
        for _ in range(200):
            gone = self.connect().send(script[:chance.randint(0, len(script) + 30)])
            gone.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER,
                                   struct.pack("ii", chance.randint(0, 1), 0))
            gone.close()
        last = self.connect()
        self.assertEqual(last.ask("PING"), "+PONG")
        until(lambda: self.descriptors() == before + 1, "the connections to be closed")
        self.assertEqual(client.ask("PUBLISH", "news", "hi"), 0)


class ManyClients(CacheTest):
    def test_a_client_past_the_limit_is_told_so(self):
        first = self.start("--connections", "1")
        first.ask("PING")
        self.assertEqual(self.connect().send(b"PING\r\n").rest(),
                         b"-ERR max number of clients reached\r\n")
        first.close()
        until(lambda: self.connect().ask("PING") == "+PONG", "a free place")

    def test_running_out_of_descriptors_neither_spins_nor_ends_it(self):
        first = self.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)))
        first.ask("SET", "a", 1)
        crowd = [self.connect() for _ in range(80)]
        until(lambda: "Too many open files" in self.daemon.text(), "a warning")
        before = self.cpu_seconds()
        time.sleep(0.5)
        self.assertLess(self.cpu_seconds() - before, 0.25)
        self.assertEqual(first.ask("GET", "a"), b"1")
        for client in crowd[:-1]:
            client.close()
        self.assertEqual(crowd[-1].ask("GET", "a"), b"1")
