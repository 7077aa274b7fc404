"""Net, File, Os and Log against real peers, signals and limits, and the examples that use them."""

import gzip
import json
import os
import random
import select
import signal
import socket
import struct
import subprocess
import threading
import time
from collections import Counter
from pathlib import Path

from support import HEDDLE, ROOT, HeddleTest

PATIENCE = 120
EXAMPLES = ROOT / "docs/examples"
ECHO = """
    var listener = Net.listen(hd(getArgs()));
    println(Net.address(listener));
    Net.serveOn(listener, fun(conn) { (Net.lines(conn) >> Net.writeLines(conn))() })"""


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def send_until_stalled(send, most):
    """Gives how many bytes a non-blocking `send` took before it took none for a while."""
    total, block, last = 0, b"x" * 1023 + b"\n", time.monotonic()
    while total < most and time.monotonic() - last < 0.3:
        try:
            total += send(block * 4)
            last = time.monotonic()
        except BlockingIOError:
            time.sleep(0.01)
    return total


class Outside(HeddleTest):
    def start(self, *arguments, files=None):
        limit = ["prlimit", f"--nofile={files}"] if files else []
        process = subprocess.Popen(
            [*limit, HEDDLE, "run", "--workers", "2", *arguments], cwd=self.folder,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        watchdog = threading.Timer(PATIENCE, process.kill)
        watchdog.start()
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        self.addCleanup(watchdog.cancel)
        return process

    def start_text(self, program, *arguments, files=None):
        return self.start(self.write("program.hd", program), *arguments, files=files)

    def output_of(self, program, files=None):
        process = self.start_text(program, files=files)
        output, errors = process.communicate()
        self.assertEqual((process.returncode, errors), (0, b""))
        return output.decode()

    def address_of(self, server):
        host, port = server.stdout.readline().decode().split()[-1].rsplit(":", 1)
        return host.strip("[]"), int(port)

    def connect(self, address):
        peer = socket.create_connection(address, timeout=PATIENCE)
        self.addCleanup(peer.close)
        return peer

    def lines_of(self, peer):
        reader = peer.makefile("rb")
        self.addCleanup(reader.close)
        return reader

    def assert_echoes(self, peer):
        peer.sendall(b"hello\r\n")
        self.assertEqual(peer.recv(6, socket.MSG_WAITALL), b"hello\n")

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.005)


class Sockets(Outside):
    def test_ipv6(self):
        if not has_ipv6():
            self.skipTest("this machine has no IPv6")
        host, port = self.address_of(self.start_text(ECHO, "[::1]:0"))
        self.assert_echoes(self.connect((host, port)))
        self.assertEqual(self.output_of(f"""var conn = Net.connect("[::1]:{port}");
            Net.write(conn, "six\\n"); Net.readLine(conn)"""), 'Just("six")\n')

    def test_a_port_that_is_used_in_either_family_is_not_taken_for_every_interface(self):
        hosts = {"127.0.0.1": socket.AF_INET, **({"::1": socket.AF_INET6} if has_ipv6() else {})}
        for host, family in hosts.items():
            with socket.create_server((host, 0), family=family) as taken:
                address = f":{taken.getsockname()[1]}"
                done = self.heddle("run", "-e", f'Net.listen("{address}")')
                self.assertIn(f"cannot listen on {address}: Address already in use", done.stderr)

    def test_the_socket_file_of_a_killed_server_is_taken_over_and_a_live_one_is_not(self):
        first = self.start_text(ECHO, "unix:echo")
        first.stdout.readline()
        self.assertIn(b"already in use", self.start_text(ECHO, "unix:echo").communicate()[1])
        first.kill()
        first.wait()
        self.assertEqual(self.start_text(ECHO, "unix:echo").stdout.readline(), b"unix:echo\n")

    def test_every_wait_can_be_timed_out_and_none_holds_the_worker(self):
        os.mkfifo(self.folder / "silent")
        os.mkfifo(self.folder / "deaf")
        self.addCleanup(os.close, os.open(self.folder / "deaf", os.O_RDWR))
        full = socket.create_server(("127.0.0.1", 0), backlog=0)
        self.addCleanup(full.close)
        self.connect(full.getsockname())
        self.write("waits.hd", """
            var listener = Net.listen("unix:socket");
            var conn = Net.connect(Net.address(listener));
            var idle = Net.listen("127.0.0.1:0");
            var much = Str.repeat(2000000, "x");
            var waits = [
              fun() { ignore(Net.connect(hd(getArgs()))) }, fun() { ignore(Net.accept(idle)) },
              fun() { ignore(Net.read(conn)) }, fun() { Net.write(conn, much) },
              fun() { ignore(File.read("silent")) }, fun() { File.write("deaf", much) },
              fun() { ignore(Os.run(["sleep", "600"], much)) }, fun() { ignore(Io.readLine()) },
              fun() { Event.wait(Os.trap(User1)) }];
            fun isGivenUp(wait) {
              var seen = Chan.make(max_int);
              fun watched() {
                handle (wait()) {
                  case <Sched.Await(event) => k> -> Chan.send(seen, ()); k(do Sched.Await(event))
                }
              }
              var task = Sched.fork(watched);
              ignore(Chan.recv(seen));
              Sched.timeout(20, fun() { Sched.await(task) }) == Nothing &&
                { Sched.cancel(task); Event.wait(Event.ended(task)) == Cancelled }
            }
            Sched.parMap(isGivenUp, waits) == replicate(9, true)""")
        process = self.start("--workers", "1", "waits.hd", "127.0.0.1:%d" % full.getsockname()[1])
        self.assertEqual((process.stdout.read(), process.stderr.read()), (b"true\n", b""))

    def test_garbage_and_resets_cost_their_own_connections(self):
        server = self.start_text(ECHO, "127.0.0.1:0")
        address = self.address_of(server)
        bystander = self.connect(address)
        for garbage in (random.Random(1).randbytes(9000), "text\n".encode("utf-16"), b"half"):
            with self.connect(address) as peer:
                peer.sendall(garbage)
                peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.assertIn(b'message="a connection failed"', server.stderr.readline())
            self.assert_echoes(bystander)

    def test_a_peer_that_does_not_read_is_made_to_wait_and_loses_nothing(self):
        address = self.address_of(self.start_text(ECHO, "127.0.0.1:0"))
        peer = self.connect(address)
        peer.setblocking(False)
        sent = send_until_stalled(peer.send, 128 << 20)
        self.assertLess(sent, 128 << 20)
        self.assert_echoes(self.connect(address))
        peer.settimeout(PATIENCE)
        peer.shutdown(socket.SHUT_WR)
        self.assertIn(len(self.lines_of(peer).read()), (sent, sent + 1))

    def test_a_server_out_of_descriptors_says_so_and_serves_its_queue_later(self):
        server = self.start_text(ECHO, "127.0.0.1:0", files=48)
        address = self.address_of(server)
        peers = [self.connect(address) for _ in range(60)]
        self.assertIn(b"Too many open files", server.stderr.readline())
        for peer in peers:
            self.assert_echoes(peer)
            peer.close()

    def test_each_call_names_a_lack_of_descriptors(self):
        self.write("file", "text")
        output = self.output_of("""
            var listener = Net.listen("127.0.0.1:0");
            fun hoard(conns) {
              switch (attempt(fun() { Net.connect(Net.address(listener)) })) {
                case Ok(conn) -> hoard(conn :: conns)
                case Error(failure) -> println(failure.message); conns
              }
            }
            fun tell(f) {
              switch (attempt(f)) { case Error(failure) -> println(failure.message) case _ -> () }
            }
            var conns = hoard([]);
            tell(fun() { Net.accept(listener) });
            tell(fun() { Net.listen("127.0.0.1:0") });
            tell(fun() { File.read("file") });
            tell(fun() { File.write("file", "new") });
            tell(fun() { File.list(".") });
            tell(fun() { Os.output(["true"]) });
            tell(fun() { Os.trap(User1) });
            iter(Net.close, conns);
            print(File.read("file") ^^ Os.output(["echo"]))""", files=48).splitlines()
        self.assertEqual([line.split(": ")[-1] for line in output],
                         8 * ["Too many open files"] + ["text"])

    def test_descriptors_that_nothing_holds_are_closed(self):
        self.write("file", "a\nb\n")
        self.assertEqual(self.output_of("""
            var listener = Net.listen("unix:socket");
            fun repeat(n, f) { if (n > 0) { ignore(f()); repeat(n - 1, f) } }
            fun pair() { (Net.connect("unix:socket"), Net.accept(listener)) }
            repeat(1500, pair);
            repeat(700, fun() { Sched.await(Sched.fork(fun() { ignore(pair()) })) });
            repeat(700, File.lines("file") >> Pipe.take(1) >> Pipe.toList);
            repeat(700, fun() { Sched.timeout(0, fun() { File.read("file") }) });
            "done" """, files=512), '"done"\n')


class Programs(Outside):
    def test_sort_and_gzip_agree_with_python(self):
        chance = random.Random(2)
        lines = [b"%x \xff\xc3\xa9" % chance.getrandbits(40) for _ in range(20000)]
        self.write("in.gz", gzip.compress(b"\r\n".join(lines)))
        self.output_of("""
            (Os.lines(["gzip", "-dc", "in.gz"]) >> Os.pipe(["env", "LC_ALL=C", "sort"])
              >> Pipe.map(fun(line) { line ^^ "\\n" }) >> Os.pipeChunks(["gzip", "-1"])
              >> File.writeChunks("out.gz"))()""")
        self.assertEqual(gzip.decompress((self.folder / "out.gz").read_bytes()),
                         b"".join(line + b"\n" for line in sorted(lines)))

    def test_a_stalled_reader_stalls_the_whole_pipe(self):
        process = self.start_text('(Io.lines >> Os.pipe(["cat"]) >>> Io.writeLines)()')
        source = process.stdin.fileno()
        os.set_blocking(source, False)
        sent = send_until_stalled(lambda data: os.write(source, data), 32 << 20)
        self.assertLess(sent, 32 << 20)
        self.assertEqual(len(process.communicate()[0]), sent)

    def start_with_child(self, then):
        process = self.start_text(f"""
            (Os.lines(["sh", "-c", "echo $$; exec sleep 600"])
              >> Pipe.each(fun(id) {{ println(id); {then} }}))()""")
        return process, int(process.stdout.readline())

    def test_a_program_that_ends_abruptly_reaps_its_child(self):
        for ending in ("error(id)", "sysexit(0)"):
            process, child = self.start_with_child(ending)
            process.wait()
            self.assertFalse(Path(f"/proc/{child}").exists(), ending)

    def test_a_program_that_is_killed_takes_its_child_along(self):
        for number in (signal.SIGINT, signal.SIGKILL):
            process, child = self.start_with_child("sleep(600)")
            watch = os.pidfd_open(child)
            self.addCleanup(os.close, watch)
            process.send_signal(number)
            self.assertEqual(select.select([watch], [], [], PATIENCE)[0], [watch])

    def test_a_child_has_the_limit_on_descriptors_that_its_parent_was_given(self):
        self.assertEqual(self.output_of("""print(Os.output(["sh", "-c", "ulimit -n"]));
            length(map(fun(_) { Net.listen("127.0.0.1:0") }, [1 .. 100]))""", files="64:512"),
                         "64\n100\n")

    def test_the_path_is_searched_and_no_shell_stands_in(self):
        self.write("first/tool", "#!/bin/sh\necho first")
        self.write("second/tool", "#!/bin/sh\necho second").chmod(0o755)
        self.write("second/bare", "echo bare").chmod(0o755)
        for path, name, said in (("first:second", "tool", "second"),
                                 ("first", "tool", "cannot run tool: Permission denied"),
                                 ("second", "bare", "cannot run bare: Exec format error")):
            done = self.heddle("run", "-e", f'Os.output(["{name}"])', env={"PATH": path})
            self.assertIn(said, done.stdout or done.stderr)

    def test_many_children_are_reaped_however_early_they_are_cancelled(self):
        self.assertEqual(self.output_of("""
            fun try(n) {
              Sched.timeout(n `mod` 4,
                            Pipe.fromList(["a"]) >> Os.pipe(["sleep", "600"]) >> Pipe.toList)
            }
            fun children(task) { File.read("/proc/self/task/\\(task)/children") }
            fun descriptors() { length(File.list("/proc/self/fd")) }
            var before = descriptors();
            ignore(Sched.parMap(try, [1 .. 40]));
            (Str.concat(map(children, File.list("/proc/self/task"))), descriptors() - before)"""
                                        ), '("", 0)\n')

    def test_a_trapped_signal_wakes_a_program_that_waits_for_nothing_else(self):
        process = self.start_text("""var stop = Os.trap(Terminate);
            println("ready"); Event.wait(stop); "stopped" """)
        process.stdout.readline()
        process.terminate()
        self.assertEqual((process.communicate()[0], process.returncode), (b'"stopped"\n', 0))


class Files(Outside):
    def test_a_kill_during_a_write_leaves_one_whole_file(self):
        size, file = 1 << 20, self.write("data/file", "")
        for delay in (0, 0.001, 0.003, 0.007, 0.015, 0.03):
            process = self.start_text(f"""
                fun write(letter) {{ File.write("data/file", Str.repeat({size}, letter)) }}
                fun again() {{ write("b"); write("a"); again() }}
                write("a"); println("ready"); again()""")
            process.stdout.readline()
            time.sleep(delay)
            process.kill()
            process.wait()
            self.assertIn(Counter(file.read_text()), ({"a": size}, {"b": size}))

    def test_a_pipe_that_is_killed_half_way_leaves_the_old_file_and_no_draft(self):
        file = self.write("data/file", "old")
        try:
            os.close(os.open(file.parent, os.O_TMPFILE | os.O_WRONLY))
        except OSError:
            self.skipTest("this file system has no files without names")
        process = self.start_text("""
            fun source() { do Yield(Str.repeat(300000, "x")); println("ready"); sleep(600) }
            (source >> File.writeLines("data/file"))()""")
        process.stdout.readline()
        process.kill()
        process.wait()
        self.assertEqual((file.read_text(), os.listdir(file.parent)), ("old", ["file"]))

    def test_a_full_disk_is_named_and_the_old_file_is_kept(self):
        self.write("disk/.keep", "")
        mount = "mount -t tmpfs -o size=64k none disk && cd disk"
        shell = ["unshare", "--mount", "--map-root-user", "sh", "-c"]
        if subprocess.run([*shell, mount], cwd=self.folder, capture_output=True).returncode:
            self.skipTest("this machine allows no mount namespace")
        script = mount + ' && echo old >file && { "$0" run -e "$1"; ls -A; cat file; }'
        done = subprocess.run(
            [*shell, script, HEDDLE, 'File.write("file", Str.repeat(100000, "x"))'],
            cwd=self.folder, capture_output=True, text=True, timeout=PATIENCE)
        self.assertIn("cannot write file: No space left on device", done.stderr)
        self.assertEqual(done.stdout, "file\nold\n")

    def test_a_link_to_a_file_that_is_yet_to_be_made_is_followed(self):
        (self.folder / "links").mkdir()
        (self.folder / "links/first").symlink_to("second")
        (self.folder / "links/second").symlink_to(self.folder / "file")
        self.output_of('File.write("links/first", "new")')
        self.assertEqual((self.folder / "file").read_text(), "new")

    def test_standard_output_is_written_to_and_not_replaced(self):
        file = self.write("output", "before\n")
        with file.open("a") as output:
            program = 'File.write("/dev/stdout", "written\\n"); println("after")'
            subprocess.run([HEDDLE, "run", "-e", program], stdout=output, check=True)
        self.assertEqual(file.read_text(), "before\nwritten\nafter\n")

    def test_utf16_is_named_with_or_without_a_mark_and_other_zeros_pass(self):
        program = '(File.lines("file") >> Io.writeLines)()'
        for encoding in ("utf-16", "utf-16-le", "utf-16-be"):
            for text in ("a\nb\n", "\nnaïve — text\r\n"):
                self.write("file", text.encode(encoding))
                self.assertIn("cannot read file: it is UTF-16",
                              self.heddle("run", "-e", program).stderr, (encoding, text))
        self.write("file", b"abc\0def\0ghi\0")
        self.assertEqual(self.output_of(program), "abc\0def\0ghi\0\n")


class Examples(Outside):
    def join(self, address, name):
        peer = self.connect(address)
        lines = self.lines_of(peer)
        peer.sendall(name + b"\r\n")
        self.assertEqual(lines.readline(), b"What is your name?\n")
        return peer, lines

    def test_chat(self):
        address = self.address_of(self.start(EXAMPLES / "chat.hd", "127.0.0.1:0"))
        _, to_ann = self.join(address, b"ann")
        self.assertEqual(to_ann.readline(), b"* ann has joined\n")
        bob, to_bob = self.join(address, b"ann")
        bob.sendall(b"bob\nh\xc3\xa9llo\x1b\n\n/quit\n")
        heard = ["* bob has joined\n".encode(), "bob: héllo\n".encode()]
        self.assertEqual(list(to_bob)[2:], heard)
        self.assertEqual([to_ann.readline() for _ in range(3)], [*heard, b"* bob has left\n"])

    def test_chat_drops_a_member_who_does_not_read_and_the_rest_miss_nothing(self):
        server = self.start(EXAMPLES / "chat.hd", "unix:chat")
        server.stdout.readline()
        members = []
        for name in (b"deaf", b"ann"):
            peer = socket.socket(socket.AF_UNIX)
            self.addCleanup(peer.close)
            peer.connect(str(self.folder / "chat"))
            peer.sendall(name + b"\n")
            members.append((peer, self.lines_of(peer)))
            self.assertEqual([members[-1][1].readline() for _ in range(2)][1],
                             b"* %s has joined\n" % name)
        ann, to_ann = members[1]
        heard = []
        for number in range(1000):
            ann.sendall(b"%0500d\n" % number)
            while not heard or heard[-1] != b"ann: %0500d\n" % number:
                heard.append(to_ann.readline())
                self.assertNotEqual(heard[-1], b"")
        self.assertIn(b'"dropped a slow member" name=deaf', server.stderr.readline())
        if b"* deaf has left\n" not in heard:
            heard.append(to_ann.readline())
        self.assertEqual([line for line in heard if line[:4] != b"ann:"], [b"* deaf has left\n"])
        self.assertEqual(len(heard), 1001)

    def test_the_log_analyser_between_shell_pipes(self):
        chance = random.Random(3)
        hits = [(f"/{chance.randrange(50)}", chance.choice([200, 404])) for _ in range(9000)]
        lines = [f'::1 - - [1/Jan/2024:00:00:00 +0000] "GET {path}?q HTTP/1.1" {status} 10'
                 for path, status in hits]
        self.write("log.gz", gzip.compress("\r\n".join([*lines, "torn", "also"]).encode()))
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", 'gzip -dc log.gz | "$0" run "$1" | head -3', HEDDLE,
             EXAMPLES / "log_analyser.hd"],
            cwd=self.folder, capture_output=True, text=True, timeout=PATIENCE, check=True)
        counts = Counter(path for path, _ in hits)
        self.assertEqual([json.loads(line) for line in done.stdout.splitlines()], [
            {"path": path, "requests": counts[path], "errors": hits.count((path, 404)),
             "bytes": 10 * counts[path]}
            for path in sorted(counts, key=lambda path: (-counts[path], path))[:3]])
        self.assertIn("count=2 first=torn", done.stderr)
