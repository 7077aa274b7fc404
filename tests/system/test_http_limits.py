"""Http's server, with clients that are wrong, large, slow, many or gone."""

import select
import socket
import struct
import time

from daemons import until
from http_support import HttpTest, request


def posted(*headers, rest=b"0\r\n\r\n", version="1.1"):
    return request("/echo", *headers, method="POST", version=version) + rest


CHUNKED = "Transfer-Encoding: chunked"
AMBIGUOUS = [
    posted("Content-Length: 5", CHUNKED),
    posted(CHUNKED, "Content-Length: 5"),
    posted("Content-Length: 0", CHUNKED),
    posted("Transfer-Encoding:", "Content-Length: 5"),
    posted(CHUNKED, CHUNKED),
    posted(CHUNKED, version="1.0"),
    posted("Content-Length: 5", "Content-Length: 4"),
    posted("Content-Length: 5", "Content-Length: 5"),
    posted("Content-Length : 5"),
    posted("Transfer-Encoding : chunked"),
    posted("Transfer-Encoding:", " chunked"),
    posted("A: b\nContent-Length: 5"),
    posted("A: b\rContent-Length: 5"),
    *(posted(f"Content-Length: {value}")
      for value in ("", "+5", "-5", "5, 5", "5 5", "0x5", "5.0", "9" * 30)),
    *(posted(f"Transfer-Encoding: {value}")
      for value in ("identity", "xchunked", "chunked, gzip", "gzip, chunked", '"chunked"')),
    *(posted(CHUNKED, rest=rest + b"0\r\n\r\n")
      for rest in (b"1\na\r\n", b"1\r\na\n", b"1\r\nabc", b"1;x\ny\r\na\r\n", b"-1\r\n", b"g\r\n",
                   b"\r\n", b"1" + b"0" * 16 + b"\r\n")),
]
MALFORMED = [
    b"nonsense\r\n", b"\x16\x03\x01\x02\x00", b"\xef\xbb\xbf" + request(),
    request().decode().encode("utf-16"), b"GET /\r\n\r\n", b"GET / HTTP/1.1\nHost: a\n\n",
    b"GET / HTTP/1.1\r\n\r\n", b"GET / HTTP/1.1\r\n Host: a\r\n\r\n", request("/", "Host: again"),
    request("/", "A: b", "\tfolded"), request("/", "A: \0"), request("/", "no colon"),
    request("/", ": nameless"), request("/a b"), request("/%zz"), request("/%"), request("/%00"),
    request("*"), request("test:80", method="CONNECT"),
]


class Refusals(HttpTest):
    def assert_refused(self, sent, status):
        """What follows a refused request must not be taken for another."""
        with self.subTest(sent=sent[:200]):
            client = self.connect().send(sent + request("/fail"))
            reply = client.reply()
            self.assertEqual((reply.status, reply.header("connection")), (status, ["close"]))
            self.assertEqual(client.rest(), b"")

    def test_an_ambiguous_or_malformed_request_is_refused(self):
        self.serve()
        for sent in AMBIGUOUS + MALFORMED:
            self.assert_refused(sent, 400)
        self.assert_refused(request(version="2.0"), 505)
        self.assert_refused(request("/", "Expect: wonders"), 417)
        self.assertEqual((self.ask("/").body, self.log()), (b"hello", ""))

    def test_a_request_that_is_cut_short_never_reaches_the_handler(self):
        self.serve()
        whole = request("/fail", method="POST", body=b"body")
        for length in (1, 20, len(whole) - 1):
            client = self.connect().send(whole[:length])
            client.socket.shutdown(socket.SHUT_WR)
            self.assertEqual(client.reply().status, 400)
        self.assertEqual(self.log(), "")

    def test_the_limits_on_size_are_exact(self):
        self.serve(headBytes=200, bodyBytes=10)
        padding = "A: " + "a" * (200 - len(request("/", "A: ")))
        client = self.connect()
        for _ in range(2):
            self.assertEqual(client.ask("/", padding).status, 200)
            self.assertEqual(client.ask("/echo", method="PUT", body=bytes(10)).body, bytes(10))
        self.assert_refused(request("/", padding + "a"), 431)
        self.assert_refused(request("/" + "a" * 200), 431)
        self.assert_refused(b"\r\n" * 101, 431)
        self.assert_refused(posted(CHUNKED, rest=b"1\r\na\r\n1;" + b"x" * 200 + b"\r\n"), 431)
        self.assert_refused(posted(CHUNKED, rest=b"1\r\na\r\n0\r\n" + b"A: b\r\n" * 40), 431)
        self.assert_refused(posted("Content-Length: 11", rest=b""), 413)
        self.assert_refused(posted(CHUNKED, rest=b"6\r\nabcdef\r\n5\r\n"), 413)

    def test_a_client_that_sends_too_much_still_reads_why(self):
        self.serve()
        self.assertEqual(self.ask("/", "A: " + "a" * (1 << 20)).status, 431)
        self.assertEqual(self.ask("/echo", method="PUT", body=bytes((16 << 20) + 1)).status, 413)


class Crowds(HttpTest):
    def test_a_connection_past_the_limit_is_answered_503(self):
        self.serve(connections=2)
        first, second = self.connect(), self.connect()
        self.assertEqual([first.ask("/").status, second.ask("/").status], [200, 200])
        for _ in range(3):
            self.assertEqual(self.connect().ask("/").status, 503)
        first.close()
        until(lambda: self.ask("/").status == 200, "a free place")

    def test_running_out_of_descriptors_neither_spins_nor_ends_it(self):
        self.serve(files=48)
        first = self.connect()
        first.ask("/")
        crowd = [self.connect() for _ in range(100)]
        self.await_log("Too many open files")
        before = self.cpu_seconds()
        time.sleep(0.5)
        self.assertLess(self.cpu_seconds() - before, 0.2)
        self.assertEqual(first.ask("/").body, b"hello")
        for client in crowd:
            client.close()
        until(lambda: self.ask("/").status == 200, "an answer")


class SlowClients(HttpTest):
    def serve(self, **limits):
        super().serve(**limits)
        self.keeper = self.connect()
        self.keeper.ask("/")
        self.usual = self.descriptors()

    def await_release(self):
        until(lambda: self.descriptors() <= self.usual, "the descriptors to be closed")

    def test_a_request_that_drips_is_answered_408(self):
        self.serve(requestTime=100)
        for start in (b"GET / HTTP/1.1\r\nA: ", posted("Content-Length: 60000", rest=b"")):
            client = self.connect().send(start)
            while not select.select([client.socket], [], [], 0.01)[0]:
                client.send(b"a")
            self.assertEqual(client.reply().status, 408)
        self.assertEqual(self.keeper.ask("/sleep?ms=250").body, b"slept")
        self.await_release()

    def test_a_body_may_take_long_if_it_keeps_coming(self):
        self.serve(requestTime=1000)
        client = self.connect().send(posted(f"Content-Length: {30 << 16}", rest=b""))
        for _ in range(30):
            client.send(bytes(1 << 16))
            time.sleep(0.05)
        self.assertEqual(client.reply()[::2], (200, bytes(30 << 16)))

    def test_an_idle_connection_is_closed_without_a_word(self):
        self.serve(idleTime=500)
        self.assertEqual((self.connect().rest(), self.keeper.rest()), (b"", b""))

    def test_a_client_that_does_not_read_is_cut_off(self):
        self.serve(replyTime=100)
        clients = [self.connect().send(sent) for sent in (
            request("/flood"), request("/bytes?count=30000000"),
            request("/bytes?count=99999") * 400)]
        for client in clients:
            client.head()
        self.await_log("after=flood")
        self.await_release()
        for client in clients:
            self.assertRaises(ConnectionResetError, client.rest)

    def test_a_client_may_read_slowly_if_it_keeps_reading(self):
        self.serve(replyTime=1000)
        client = self.connect()
        client.send(request("/bytes?count=20000000")).head()
        for _ in range(30):
            client.input.read(50_000)
            time.sleep(0.05)
        self.assertEqual(len(client.input.read(18_500_000)), 18_500_000)

    def test_the_work_for_a_client_that_has_gone_is_cancelled(self):
        self.serve(hangUpTime=50)
        for linger in (False, True):
            clients = [self.connect().send(request(path))
                       for path in ("/flood", "/silent", "/spin")]
            clients[0].head()
            clients[1].head()
            self.await_log("spinning", 1 + linger)
            for client in clients:
                client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER,
                                         struct.pack("ii", linger, 0))
                client.close()
            for name in ("flood", "silence", "spin"):
                self.await_log(f"after={name}", 1 + linger)
        self.await_release()
        self.assertNotIn("level=error", self.log())
