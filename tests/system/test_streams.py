"""Standard input and output, and files, against real pipes and descriptors."""

import fcntl
import os
import subprocess
import time

from support import HEDDLE, HeddleTest

LINES = "(Io.lines >> Pipe.toList)()"


class Streams(HeddleTest):
    def start(self, program, *flags, **streams):
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE,
                   **streams}
        process = subprocess.Popen([HEDDLE, "run", *flags, "-e", program], cwd=self.folder,
                                   **streams)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def shell(self, command):
        return subprocess.run(["bash", "-o", "pipefail", "-c", command, HEDDLE], cwd=self.folder,
                              capture_output=True, text=True, timeout=120, check=False)

    def test_a_closed_pipe_ends_the_program_quietly(self):
        self.write("count.hd", "fun go(n) { println(show(n)); go(n + 1) } go(0)")
        result = self.shell("$0 run count.hd | head -1")
        self.assertEqual((result.returncode, result.stdout, result.stderr), (0, "0\n", ""))

    def test_a_write_error_is_reported(self):
        for program in ("1", """'println("x")'"""):
            for redirection, cause in ((">/dev/full", "No space"), ("1</dev/null", "Bad file")):
                result = self.shell(f"$0 run -e {program} {redirection}")
                self.assertEqual(result.returncode, 1)
                self.assertIn("cannot write to standard output: " + cause, result.stderr)

    def test_the_two_streams_keep_their_order(self):
        program = "iter(fun(n) { (if (odd(n)) println else Io.eprintln)(show(n)) }, [1 .. 2000])"
        output = self.start(program, stderr=subprocess.STDOUT).communicate(timeout=60)[0]
        self.assertEqual(output.split(), [b"%d" % n for n in range(1, 2001)])

    def test_lines_of_many_processes_stay_whole_through_a_slow_non_blocking_pipe(self):
        source, sink = os.pipe()
        os.set_blocking(sink, False)
        self.start("""ignore(Sched.parMap(fun(p) {
            iter(fun(n) { println("\\(p) says \\(n)") }, [1 .. 20000]) }, [1 .. 8]))""",
                   "--workers", "4", stdout=sink)
        os.close(sink)
        time.sleep(0.1)
        with open(source, encoding="ascii") as pipe:
            lines = [line.split() for line in pipe]
        for speaker in "12345678":
            said = [int(n) for who, _, n in lines if who == speaker]
            self.assertEqual(said, list(range(1, 20001)))

    def test_a_stalled_reader_stalls_the_printer_and_nothing_else(self):
        process = self.start("""
            var printed = Chan.make(max_int);
            var line = implode(replicate(1000, 'x'));
            fun shout() { println(line); Chan.send(printed, ()); shout() }
            var shouter = Sched.fork(shout);
            Time.sleep(200); Sched.cancel(shouter);
            File.write("count", show(Chan.length(printed)))""", "--workers", "1")
        deadline = time.monotonic() + 60
        while not (self.folder / "count").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        count = int((self.folder / "count").read_text())
        self.assertLess(count, 1000)
        self.assertIn(process.communicate(timeout=60)[0].count(b"\n"), (count, count + 1))

    def test_a_prompt_shows_before_the_program_waits_or_spins(self):
        process = self.start("""fun spin(n) { spin(n + 1) }
            print("name? "); println(fromJust(Io.readLine())); spin(0)""", "--workers", "1")
        self.assertEqual(process.stdout.read(6), b"name? ")
        os.write(process.stdin.fileno(), b"you\n")
        self.assertEqual(process.stdout.readline(), b"you\n")

    def test_a_pending_read_keeps_nothing_from_ending_and_leaves_the_pipe_as_it_was(self):
        source, sink = os.pipe()
        self.addCleanup(os.close, source)
        self.addCleanup(os.close, sink)
        process = self.start("ignore(spawn { Io.readLine() }); Time.sleep(20)", stdin=source)
        self.assertEqual(process.wait(timeout=60), 0)
        self.assertFalse(fcntl.fcntl(source, fcntl.F_GETFL) & os.O_NONBLOCK)

    def test_a_read_that_was_given_up_hides_no_deadlock(self):
        process = self.start("ignore(Sched.timeout(5, Io.readLine)); Event.wait(Event.never())")
        self.assertEqual(process.wait(timeout=60), 1)
        self.assertIn(b"deadlock", process.stderr.read())

    def test_a_cancelled_read_loses_no_input(self):
        process = self.start("println(show(Sched.timeout(30, Io.readLine))); Io.readLine()")
        os.write(process.stdin.fileno(), b"half a ")
        self.assertEqual(process.stdout.readline(), b"Nothing\n")
        self.assertEqual(process.communicate(b"line\n", timeout=60)[0], b'Just("half a line")\n')

    def test_lines_read_the_same_however_they_were_saved(self):
        self.write("file.hd", "(File.lines(hd(getArgs())) >> Pipe.toList)()")
        for text in (b"a\n\nb\n", b"a\r\n\r\nb\r\n", b"\xef\xbb\xbfa\n\nb", b"a\r\n\nb\r"):
            self.write("input", text)
            for command in (f"$0 run -e '{LINES}' <input", f"cat input | $0 run -e '{LINES}'",
                            "$0 run file.hd <(cat input)"):
                self.assertEqual(self.shell(command).stdout, '["a", "", "b"]\n', (text, command))

    def test_other_bytes_pass_through_and_utf16_is_named(self):
        data = b"\x00\xe9\xff\rx\n"
        self.assertEqual(self.start("(Io.lines >> Io.writeLines)()").communicate(data)[0], data)
        self.assertIn(b"UTF-16", self.start(LINES).communicate("a\n".encode("utf-16"))[1])

    def test_an_absent_input_is_an_empty_one(self):
        for redirection in ("</dev/null", "<&-"):
            self.assertEqual(self.shell(f"$0 run -e '{LINES}' {redirection}").stdout, "[]\n")

    def test_a_fifo_with_no_writer_can_be_given_up_and_is_closed(self):
        os.mkfifo(self.folder / "fifo")
        result = self.heddle("run", "-e", """
            fun descriptors() { length(File.list("/proc/self/fd")) }
            fun settles(count) { descriptors() == count || { Time.sleep(1); settles(count) } }
            var before = descriptors();
            (Sched.timeout(20, fun() { File.read("fifo") }), settles(before))""")
        self.assertEqual(result.stdout, "(Nothing, true)\n")

    def test_a_write_keeps_permissions_and_links_and_a_failed_one_keeps_the_old_text(self):
        target = self.write("target", "old")
        target.chmod(0o640)
        (self.folder / "link").symlink_to("target")
        self.heddle("run", "-e", 'File.write("link", "new")')
        self.assertEqual((target.read_text(), target.stat().st_mode & 0o777), ("new", 0o640))
        result = self.shell("""ulimit -f 1
            $0 run -e 'File.write("link", implode(replicate(5000, chr(120))))'""")
        self.assertIn("cannot write link: File too large", result.stderr)
        self.assertEqual(target.read_text(), "new")
        self.assertEqual(sorted(os.listdir(self.folder)), ["link", "target"])
