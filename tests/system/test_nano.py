"""Nano against nanocat and nngcat, and where nanomsg by itself would abort or lose a file."""

import contextlib
import ctypes
import os
import random
import select
import socket
import stat
from pathlib import Path

from nano_support import PATIENCE, NanoTest, url_of, wait_until
from support import HEDDLE

PARTNERS = {"Pair": "pair", "Push": "pull", "Pull": "push", "Req": "rep", "Rep": "req",
            "Pub": "sub", "Sub": "pub", "Surveyor": "respondent", "Respondent": "surveyor",
            "Bus": "bus"}

# Several protocols drop what is sent too early, so both sides repeat themselves.
EVERY_PROTOCOL = r"""
    fun repeat(step) { ignore(step()); Time.sleep(30); repeat(step) }
    fun play((protocol, url)) {
      var socket = (if (hd(getArgs()) == "bind") Nano.bind else Nano.connect)(protocol, url);
      fun say() { Nano.send(socket, "from \(protocol)") }
      fun hear() { println("\(protocol) heard \(Nano.recv(socket))") }
      switch (protocol) {
        case Push -> repeat(say)
        case Pub -> repeat(say)
        case Pull -> repeat(hear)
        case Sub -> Nano.subscribe(socket, "from"); repeat(hear)
        case Req -> repeat(fun() { say(); hear() })
        case Surveyor -> repeat(fun() { Nano.awaitPeers(socket, 1); say(); attempt(hear) })
        case Rep -> repeat(fun() { hear(); say() })
        case Respondent -> repeat(fun() { hear(); say() })
        case _ -> ignore(Sched.fork(fun() { repeat(say) })); repeat(hear)
      }
    }
    Sched.parMap(play, zip([Pair, Push, Pull, Req, Rep, Pub, Sub, Surveyor, Respondent, Bus],
                           tl(getArgs())))"""

PULL = """
    var socket = Nano.bind(Pull, hd(getArgs()));
    println("bound");
    (Nano.messages(socket) >> Io.writeLines)()"""
PUSH_GREETING = bytes.fromhex("0053500000500000")


def peer_command(tool, protocol, verb, url):
    is_nng = tool == "nngcat"
    command = [tool, "--pair0" if is_nng and protocol == "pair" else f"--{protocol}", verb, url]
    if is_nng and verb == "--connect":
        command.append("--async")
    if protocol not in ("push", "pub"):
        command.append("--quoted")
    if protocol not in ("pull", "sub"):
        command += ["--data", f"from {protocol}"]
    if protocol not in ("pull", "sub", "rep", "respondent"):
        command += ["--interval", "1" if is_nng else "0.05"]
    return command


class Peers(NanoTest):
    def play(self, heddle, protocol, peer):
        def is_over():
            nonlocal peer
            self.assertIsNone(heddle.poll(), heddle.said(1))
            has_heard = protocol in ("Pull", "Sub") or f'"from {protocol}"' in peer.said()
            if has_heard and (protocol in ("Push", "Pub") or
                              f"{protocol} heard from {PARTNERS[protocol]}\n" in heddle.said()):
                return True
            if peer.poll() is not None:
                # nngcat 1.5 stops like this when a message comes just as its interval ends.
                self.assertIn("Cannot set recv timeout", peer.said(1))
                peer = self.spawn(*peer.args)
            return False

        wait_until(is_over, f"{protocol} and {peer.args}")

    def exchange(self, tool):
        games = []
        for ours, theirs in (("bind", "--connect"), ("connect", "--bind")):
            for urls in ([url_of(self.free_port()) for _ in PARTNERS],
                         [f"ipc://{self.folder}/{ours}{name}" for name in PARTNERS]):
                games.append((self.start(EVERY_PROTOCOL, ours, *urls),
                              [self.spawn(*peer_command(tool, partner, theirs, url))
                               for partner, url in zip(PARTNERS.values(), urls)]))
        for heddle, peers in games:
            for protocol, peer in zip(PARTNERS, peers):
                self.play(heddle, protocol, peer)

    def test_every_protocol_talks_to_nanocat(self):
        self.exchange("nanocat")

    def test_every_protocol_talks_to_nngcat(self):
        self.exchange("nngcat")


class Traps(NanoTest):
    def test_an_ipc_file_is_for_its_owner_and_replaces_only_a_stale_one(self):
        for _ in range(2):
            program = self.start(PULL, "ipc://socket", umask=0)
            program.await_text("bound")
            self.assertEqual(os.listdir(self.folder), ["socket"])
            self.assertEqual((self.folder / "socket").stat().st_mode, stat.S_IFSOCK | 0o600)
            status, _, errors = self.start(PULL, "ipc://socket").finish()
            self.assertEqual(status, 1)
            self.assertIn("cannot bind ipc://socket: Address already in use", errors)
            program.kill()
            program.wait()

    def test_closing_leaves_a_file_that_has_taken_the_sockets_place(self):
        done = self.heddle("run", "-e", """
            var socket = Nano.bind(Pull, "ipc://name");
            File.remove("name");
            File.write("name", "mine");
            Nano.close(socket);
            File.read("name")""")
        self.assertEqual(done.stdout, '"mine"\n')

    def test_a_lack_of_descriptors_is_named(self):
        program = self.spawn("prlimit", "--nofile=64", HEDDLE, "run", "--workers", 1, "-e", """
            fun fill(held) {
              switch (attempt(fun() { Net.listen("127.0.0.1:0") })) {
                case Ok(listener) -> fill(listener :: held)
                case Error(_) -> held
              }
            }
            fun retry(held) {
              switch (attempt(fun() { Nano.bind(Pair, "ipc://socket") })) {
                case Ok(socket) -> Nano.close(socket); iter(Net.closeListener, held)
                case Error(failure) ->
                  println(failure.message); Net.closeListener(hd(held)); retry(tl(held))
              }
            }
            retry(fill([]))""")
        status, output, errors = program.finish()
        self.assertEqual((status, errors), (0, ""))
        self.assertEqual(set(output.splitlines()),
                         {"cannot bind ipc://socket: Too many open files"})

    def test_sockets_have_no_threads_of_their_own(self):
        program = self.start("""
            fun wait(n) { var socket = Nano.bind(Pull, "ipc://\\(n)");
                          Sched.fork(fun() { Nano.recv(socket) }) }
            ignore(wait(0)); println("one"); ignore(Io.readLine());
            iter(wait, [1 .. 100]); println("many"); Io.readLine()""")
        program.await_text("one")
        threads = len(os.listdir(f"/proc/{program.pid}/task"))
        program.stdin.write(b"\n")
        program.await_text("many")
        self.assertEqual(len(os.listdir(f"/proc/{program.pid}/task")), threads)

    def test_garbage_costs_its_own_connection_alone(self):
        port = self.free_port()
        program = self.start(PULL, url_of(port))
        good = self.dial(port)
        good.sendall(PUSH_GREETING)
        for garbage in (random.Random(1).randbytes(1000), bytes.fromhex("0053500000100000"),
                        PUSH_GREETING + b"\xff" * 8, PUSH_GREETING + (1048577).to_bytes(8, "big")):
            bad = self.dial(port)
            bad.sendall(garbage)
            try:
                while bad.recv(100):
                    pass
            except ConnectionResetError:
                pass
        good.sendall((5).to_bytes(8, "big") + b"still")
        program.await_text("bound\nstill\n")

    def test_a_socket_reconnects_although_bytes_were_unread_when_its_peer_went(self):
        listener = self.enterContext(socket.socket(socket.AF_UNIX))
        listener.bind(str(self.folder / "socket"))
        listener.listen()
        listener.settimeout(PATIENCE)
        program = self.start("""
            var socket = Nano.connect(Pull, "ipc://socket");
            Nano.awaitPeers(socket, 1); println("connected"); ignore(Io.readLine());
            (Nano.messages(socket) >> Io.writeLines)()""")

        def push(peer, text):
            peer.sendall(PUSH_GREETING + 3 * (b"\1" + len(text).to_bytes(8, "big") + text))

        with listener.accept()[0] as first:
            push(first, b"unread")
            program.await_text("connected")

        def push_again():
            if select.select([listener], [], [], 0)[0]:
                with contextlib.suppress(ConnectionError):
                    push(self.enterContext(listener.accept()[0]), b"renewed")
            return "renewed" in program.said()

        program.stdin.write(b"\n")
        wait_until(push_again, "a message on a new connection")

    def test_tcp_does_not_wait_to_fill_a_packet(self):
        port = self.free_port()
        program = self.start(PULL, url_of(port))
        peer = self.dial(port)
        peer.sendall(PUSH_GREETING + (2).to_bytes(8, "big") + b"in")
        program.await_text("in\n")
        process = os.pidfd_open(program.pid)
        self.addCleanup(os.close, process)
        pidfd_getfd, options = 438, []
        for entry in Path(f"/proc/{program.pid}/fd").iterdir():
            if os.readlink(entry).startswith("socket:"):
                copy = ctypes.CDLL(None).syscall(pidfd_getfd, process, int(entry.name), 0)
                if copy < 0:
                    self.skipTest("this system does not show a child's sockets")
                with socket.socket(fileno=copy) as theirs:
                    if theirs.family == socket.AF_INET and not theirs.getsockopt(
                            socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
                        options.append(theirs.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY))
        self.assertEqual(options, [1])
