"""Http's server, as real clients see it."""

import email.utils
import os
import re
import signal
import socket
import subprocess
import time

from http_support import HttpTest, request
from support import ENGINES


class Protocol(HttpTest):
    def test_pipelined_requests_are_answered_in_order_even_after_a_failure(self):
        for engine in ENGINES:
            self.serve("--engine", engine)
            client = self.connect().send(
                request("/sleep?ms=20") + request("/fail") + request("/stream")
                + request("/echo", method="POST", body=b"body") + b"\r\n" + request("/") * 500)
            client.socket.shutdown(socket.SHUT_WR)
            self.assertEqual(
                [client.reply()[::2] for _ in range(504)],
                [(200, b"slept"), (500, b"internal server error\n"), (200, b"one two three"),
                 (200, b"body"), *[(200, b"hello")] * 500])
            self.assertEqual(client.rest(), b"")
            self.await_log("a handler failed")
            self.assertRegex(self.log(), r'level=error message="a handler failed" method=GET '
                             r'path=/fail .*no such luck.*trace=".*http_server.hd:\d+')

    def test_a_request_is_decoded(self):
        self.serve()
        client = self.connect()
        for target, seen in [
            ("/a%20b+c/%2e%2F%25?x=1+2&y=%26&x&q=100%", '"/a b+c/.%2F%25", '
             '[("x", "1 2"), ("y", "&"), ("x", ""), ("q", "100%")]'),
            ("http://other:1/path?a=b", '"/path", [("a", "b")]'),
            ("/to/http://x/y#fragment", '"/to/http://x/y", []'),
        ]:
            self.assertEqual(client.ask(target).body.decode(), f'("GET", {seen})')
        self.assertEqual(client.ask("http://other").body, b"hello")
        self.assertEqual(client.ask("*", method="OPTIONS").body, b'("OPTIONS", "*", [])')
        self.assertEqual(
            client.ask("/headers", "X-ONE: \t a  B \t", "Empty:", "x-one:é").body.decode(),
            '[("host", "test"), ("x-one", "a  B"), ("empty", ""), ("x-one", "é")]')
        self.assertEqual(client.ask("/peer").body.decode(),
                         "127.0.0.1:%d" % client.socket.getsockname()[1])

    def test_a_chunked_body_may_come_a_byte_at_a_time(self):
        self.serve()
        client = self.connect()
        for byte in (request("/echo", "TRANSFER-encoding: Chunked", method="POST")
                     + b"3;name=value\r\na\nb\r\nA\r\n 123456\r\n\0\r\n0\r\nTrailer: x\r\n\r\n"):
            client.send(bytes([byte]))
            time.sleep(0.0005)
        self.assertEqual(client.reply().body, b"a\nb 123456\r\n\0")
        self.assertEqual(client.ask("/").body, b"hello")

    def test_some_responses_have_no_body(self):
        self.serve()
        client = self.connect()
        head = client.send(request("/", method="HEAD")).head()
        self.assertEqual(head.header("content-length"), ["5"])
        sent = email.utils.parsedate_to_datetime(*head.header("date"))
        self.assertEqual(head.header("date"), [email.utils.format_datetime(sent, usegmt=True)])
        self.assertAlmostEqual(sent.timestamp(), time.time(), delta=600)
        self.assertEqual(client.send(request("/flood", method="HEAD")).head().status, 200)
        for status in (204, 304):
            head = client.send(request(f"/status?is={status}")).head()
            self.assertEqual((head.status, head.header("content-length")), (status, []))
        self.assertEqual(client.ask("/status?is=599")[::2], (599, b"body"))

    def test_continue_is_sent_only_for_a_body_that_will_be_taken(self):
        self.serve(bodyBytes=4)
        client = self.connect()
        client.send(request("/echo", "Expect: 100-Continue", "Content-Length: 4", method="PUT"))
        self.assertEqual(client.head().status, 100)
        self.assertEqual(client.send(b"body").reply().body, b"body")
        client.send(request("/echo", "Expect: 100-continue", "Content-Length: 5", method="PUT"))
        self.assertEqual(client.reply().status, 413)

    def test_either_side_may_end_a_connection(self):
        self.serve()
        for sent in (request("/", "Connection: close"), request("/header?Connection=close"),
                     b"GET / HTTP/1.0\r\n\r\n"):
            client = self.connect().send(sent + request("/fail"))
            self.assertEqual(client.reply().header("connection"), ["close"])
            self.assertEqual(client.rest(), b"")
        self.assertEqual(self.log(), "")

    def test_an_old_client_keeps_alive_and_gets_no_chunks(self):
        self.serve()
        client = self.connect()
        reply = client.ask("/", "Connection: keep-alive", version="1.0")
        self.assertEqual(reply.header("connection"), ["keep-alive"])
        client.send(request("/stream", "Connection: keep-alive", version="1.0")).head()
        self.assertEqual(client.rest(), b"one two three")

    def test_a_handler_cannot_break_the_framing(self):
        self.serve()
        client = self.connect()
        for query in ("A=b%0D%0AEvil:+1", "A=b%0AEvil:+1", "Evil:+1%0D%0AA=b"):
            reply = client.ask("/header?" + query)
            self.assertEqual((reply.status, reply.header("evil")), (500, []))
        reply = client.ask("/header?content-length=1&Transfer-Encoding=chunked&Date=today")
        self.assertEqual((reply.body, reply.header("date")), (b"body", ["today"]))

    def test_a_stream_that_fails_does_not_pass_for_a_whole_one(self):
        self.serve()
        client = self.connect()
        client.send(request("/broken")).head()
        self.assertEqual(client.rest(), b"5\r\nfirst\r\n")
        self.await_log("snapped")
        self.assertRaises(ConnectionResetError,
                          self.connect().send(request("/broken", version="1.0")).rest)

    def test_a_handler_that_runs_out_of_memory_is_answered_500(self):
        self.serve("--max-memory", "4M")
        other = self.connect()
        self.assertEqual(self.ask("/hoard").status, 500)
        self.await_log("out of memory")
        self.assertEqual(other.ask("/").body, b"hello")
        self.assertEqual(other.ask("/echo", method="PUT", body=bytes(5 << 20)).status, 413)

    def test_a_request_is_answered_beside_eight_that_loop(self):
        self.serve()
        for _ in range(8):
            self.connect().send(request("/spin"))
        self.await_log("spinning", 8)
        self.assertEqual(self.ask("/").body, b"hello")


class Tools(HttpTest):
    def curl(self, *arguments):
        return subprocess.check_output(["curl", "-q", "-sS", "--noproxy", "*", *arguments])

    def test_curl(self):
        self.serve()
        data = os.urandom(3 << 20)
        path = self.write("data", data)
        self.assertEqual(self.curl("--data-binary", f"@{path}", self.url("/echo")), data)
        self.assertEqual(
            self.curl("-T", path, "-H", "Transfer-Encoding: chunked", self.url("/echo")), data)
        self.assertEqual(self.curl("-w", " %{num_connects},", self.url("/stream"), self.url("/")),
                         b"one two three 1,hello 0,")
        self.assertIn(b"Content-Length: 5\r\n", self.curl("--head", self.url("/")))
        self.assertEqual(self.curl("--http2", "-d", "no upgrade", self.url("/echo")), b"no upgrade")

    def test_wrk(self):
        self.serve()
        report = subprocess.check_output(
            ["wrk", "-t1", "-c32", "-d1s", "--timeout", "60s", self.url("/")], text=True)
        self.assertGreater(int(re.search(r"(\d+) requests in", report)[1]), 0)
        self.assertNotRegex(report, "Socket errors|Non-2xx")
        self.assertEqual(self.log(), "")


class Stopping(HttpTest):
    def test_what_is_in_flight_or_on_its_way_is_answered(self):
        self.serve("--drain", "60000", command="serve")
        idle, late, halfway, busy = (self.connect() for _ in range(4))
        for client in (idle, late, halfway):
            client.ask("/")
        halfway.send(request("/echo", method="PUT", body=b"body")[:-2])
        busy.send(request("/sleep?ms=300") + request("/"))
        self.await_log("sleeping")
        self.server.send_signal(signal.SIGTERM)
        while not (reply := late.ask("/")).header("connection"):
            pass
        self.assertEqual((reply.body, late.rest()), (b"hello", b""))
        self.assertEqual([busy.reply().body for _ in range(2)], [b"slept", b"hello"])
        self.assertEqual(idle.rest(), b"")
        self.assertEqual(halfway.send(b"dy").reply().body, b"body")
        halfway.close()
        self.assertEqual(self.server.wait(30), 0)

    def test_a_request_that_outlasts_the_drain_is_answered_503(self):
        self.serve("--drain", "50", command="serve")
        client = self.connect().send(request("/spin"))
        self.await_log("spinning")
        self.server.send_signal(signal.SIGTERM)
        self.assertEqual(client.reply().status, 503)
        self.await_log("after=spin")
