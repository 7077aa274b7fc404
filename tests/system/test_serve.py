"""`heddle serve`: starting, stopping, restarting and reloading, and what it tells systemd."""

import os
import resource
import select
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

from daemons import PATIENCE, DaemonTest, fields_of, get, server, until
from support import ENGINES, HEDDLE

METRICS = ("--metrics", "127.0.0.1:0")
FOR_EVER = "fun idle() { Time.sleep(1000); idle() }"


def is_refused(address):
    host, port = address.split(":")
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) != 0


class WithClients(DaemonTest):
    def get_later(self, address, path):
        pool = ThreadPoolExecutor(1)
        self.addCleanup(pool.shutdown, wait=False)
        return pool.submit(get, address, path)

    def used_address(self):
        taken = self.enterContext(socket.create_server(("127.0.0.1", 0)))
        return f"127.0.0.1:{taken.getsockname()[1]}"


class Starting(WithClients):
    def test_a_type_error_ends_it_at_once(self):
        daemon = self.serve('1 + "one"')
        self.assertEqual(daemon.wait(), 2)
        self.assertRegex(daemon.text(), r"(?m)^app.hd:1:\d+: error: ")

    def test_a_used_port_ends_it_at_once_even_if_it_is_the_second(self):
        address = self.used_address()
        daemon = self.serve(f"""Sched.parMap(fun(at) {{ Net.serve(at, Net.close) }},
                                             ["127.0.0.1:0", "{address}"])""")
        self.assertEqual(daemon.wait(), 1)
        self.assertEqual(daemon.logged("the program cannot start")["error"],
                         f"cannot listen on {address}: Address already in use")
        self.assertEqual(list(daemon.entries), ["starting", "the program cannot start", "stopped"])

    def test_it_ends_as_its_program_does(self):
        for program, status, output in (("getArgs()", 0, '["a", "--b"]\n'), ("sysexit(7)", 7, "")):
            done = self.heddle("serve", "-e", program, "a", "--b")
            self.assertEqual((done.returncode, done.stdout), (status, output))

    def test_wrong_usage_names_the_flag(self):
        for flag, value in (("--drain", "-1"), ("--drain", "5s"), ("--drain", "9" * 15),
                            ("--metrics", "9100"), ("--metrics", "a:70000"), ("--admin", ""),
                            ("--metrics", "::1:80"), ("--metrics", "[:80"), ("--restarts", "x")):
            done = self.heddle("serve", flag, value, "-e", "1")
            self.assertEqual(done.returncode, 2)
            self.assertIn(f"`{flag}` needs", done.stderr)

    def test_its_own_addresses_must_be_free_and_no_file_is_harmed(self):
        self.write("notes", "mine")
        for flag, value in (("--metrics", self.used_address()), ("--admin", "notes"),
                            ("--admin", "no/folder"), ("--admin", "x" * 200)):
            done = self.heddle("serve", flag, value, "-e", 'println("ran")')
            self.assertEqual((done.returncode, done.stdout), (1, ""))
            self.assertIn(f"cannot listen on {value} for {flag}: ", done.stderr)
        self.assertEqual((self.folder / "notes").read_text(), "mine")

    def test_a_listener_that_the_program_closes_is_closed(self):
        done = self.heddle("serve", "-e", """
            var listener = Net.listen("127.0.0.1:0"); Net.closeListener(listener);
            switch (attempt(fun() { Net.connect(Net.address(listener)) })) {
              case Ok(_) -> "open" case Error(_) -> "closed" }""")
        self.assertEqual(done.stdout, '"closed"\n')


class Stopping(WithClients):
    def test_requests_finish_and_no_more_are_accepted(self):
        for number, engine in zip((signal.SIGTERM, signal.SIGINT), ENGINES):
            daemon = self.serve(server("one"), "--engine", engine, "--drain", "60000", *METRICS)
            slow = self.get_later(daemon.address, "/wait")
            daemon.logged("waiting")
            daemon.signal(number)
            until(lambda: is_refused(daemon.address), "the port to close")
            self.assertEqual(daemon.ask("/health"), (503, "stopping\n"))
            go = self.write("go", "")
            self.assertEqual(slow.result(), (200, "one"))
            self.assertEqual(daemon.wait(), 0)
            self.assertEqual([line for line in daemon.lines if not fields_of(line)], [])
            go.unlink()

    def test_what_is_left_at_the_deadline_is_cancelled_and_cleaned_up(self):
        daemon = self.serve(server("one"), "--drain", "50")
        slow = self.get_later(daemon.address, "/wait")
        daemon.logged("waiting")
        self.assertEqual(daemon.stop(), 0)
        daemon.logged("cancelled what was left at the deadline")
        daemon.logged("cleaned up")
        self.assertEqual(slow.result()[0], 503)

    def test_main_is_cleaned_up_first_and_then_detached_processes(self):
        daemon = self.serve(FOR_EVER + """
            fun spin(n) { spin(n + 1) }
            fun tidy(name)() { Time.sleep(10); Log.info("tidy", [("name", name)]) }
            var (heard, hear) = Sched.promise();
            var _ = spawn { finally(fun() { Sched.await(heard); spin(0) }, tidy("detached")) };
            var _ = spawnAngel { finally(idle, tidy("angel")) };
            fun work() { Service.ready(); Event.wait(Service.stopping()); hear(Ok(())); spin(0) }
            finally(work, tidy("main"))""", "--drain", "50")
        daemon.logged("ready")
        self.assertEqual(daemon.stop(), 0)
        names = [entry["name"] for entry in daemon.entries["tidy"]]
        self.assertEqual((names[0], sorted(names[1:])), ("main", ["angel", "detached"]))

    def test_a_program_that_traps_the_signal_hears_it_too(self):
        daemon = self.serve("""var term = Os.trap(Terminate); Service.ready(); Event.wait(term);
                               Event.wait(Service.stopping()); sysexit(4)""", "--drain", "60000")
        daemon.logged("ready")
        daemon.signal(signal.SIGTERM)
        self.assertEqual(daemon.wait(), 4)

    def test_more_signals_cut_the_drain_and_then_the_clean_ups_short(self):
        daemon = self.serve(FOR_EVER + """
            finally(fun() { Service.ready(); idle() }, fun() { Log.info("stuck", []); idle() })
            """, "--drain", "600000")
        for message in ("ready", "stopping", "stuck"):
            daemon.logged(message)
            daemon.signal(signal.SIGTERM)
        self.assertEqual(daemon.wait(), 1)
        daemon.logged("abandoned clean-ups that did not finish")

    def test_a_program_that_has_nothing_left_to_wait_for_is_not_waited_for(self):
        daemon = self.serve("""var _ = spawn { Net.serve("127.0.0.1:0", Net.close) };
                               Chan.recv(Chan.make(0))""", "--drain", "600000")
        daemon.logged("ready")
        self.assertEqual(daemon.stop(), 0)
        self.assertNotIn("deadlock", daemon.text())

    def test_a_reader_of_the_log_that_stalls_does_not_keep_it_alive(self):
        self.write("app.hd", 'fun say() { Log.info("chatter", []); say() } say()')
        reader, writer = os.pipe()
        self.addCleanup(os.close, reader)
        self.addCleanup(os.close, writer)
        process = subprocess.Popen([HEDDLE, "serve", "--drain", "0", "app.hd"], cwd=self.folder,
                                   stderr=writer)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        until(lambda: not select.select([], [writer], [], 0)[1], "the log's pipe to fill")
        process.terminate()
        self.assertIn(process.wait(PATIENCE), (0, 1))


class Restarting(WithClients):
    def test_output_that_cannot_be_written_is_no_reason_to_stop(self):
        program = 'iter(fun(_) { println("x"); Time.sleep(5) }, [1 .. 9]); sysexit(7)'
        with open("/dev/full", "wb") as full:
            done = subprocess.run([HEDDLE, "serve", "-e", program], stdout=full, text=True,
                                  stderr=subprocess.PIPE, timeout=PATIENCE, check=False)
        self.assertEqual((done.returncode, done.stderr.count("No space left on device")), (7, 1))

    def test_the_code_that_was_running_restarts_on_the_same_socket(self):
        for engine in ENGINES:
            daemon = self.serve(server("one"), "--engine", engine, *METRICS)
            address = daemon.address
            self.rewrite("half an edit (")
            self.get_later(address, "/crash")
            failure = daemon.logged("the program failed, and will restart")
            self.assertEqual((failure["error"], failure["backoff_ms"]), ("boom", "100"))
            self.assertIn("app.hd:", failure["trace"])
            self.assertEqual(get(address), (200, "one"))
            self.assertEqual(daemon.metrics()["heddle_restarts_total"], 1)
            self.assertEqual(daemon.stop(), 0)

    def test_what_a_top_level_value_holds_is_given_up_before_a_restart(self):
        with socket.create_server(("127.0.0.1", 0)) as free:
            url = f"tcp://127.0.0.1:{free.getsockname()[1]}"
        daemon = self.serve(f"""var kept = Nano.bind(Pull, "{url}");
                                fun use() {{ error(Nano.url(kept)) }} use()""", "--restarts", "1")
        last = daemon.logged("the program failed, and is past the limit on restarts")
        self.assertEqual((last["error"], daemon.wait()), (url, 1))

    def test_the_wait_doubles_and_there_is_a_limit(self):
        for program, kind in (('error("boom")', "error"), ("Chan.recv(Chan.make(0))", "deadlock")):
            daemon = self.serve('println("run"); ' + program, "--restarts", "2")
            self.assertEqual(daemon.wait(), 1)
            failures = daemon.entries["the program failed, and will restart"]
            self.assertEqual([entry["backoff_ms"] for entry in failures], ["100", "200"])
            last = daemon.logged("the program failed, and is past the limit on restarts")
            self.assertEqual((last["kind"], daemon.lines.count("run")), (kind, 3))

    def test_other_failures_are_log_lines_and_restart_nothing(self):
        daemon = self.serve("""
            var _ = spawn { error("two\\nlines") };
            var _ = spawn { Supervisor.run((Supervisor.defaults with maxRestarts=0),
                                           [Supervisor.child("kid", fun() { error("ouch") })]) };
            Service.ready(); Event.wait(Service.stopping())""")
        daemon.logged("ready")
        errors = {daemon.logged("a process failed", count)["error"] for count in (1, 2)}
        self.assertEqual((errors, daemon.stop()), ({r"two\nlines", "ouch"}, 0))
        self.assertEqual([line for line in daemon.lines if not fields_of(line)], [])


class Reloading(WithClients):
    def test_new_connections_move_while_the_old_program_drains(self):
        daemon = self.serve(server("one"), "--drain", "60000", *METRICS)
        slow = self.get_later(daemon.address, "/wait")
        daemon.logged("waiting")
        self.rewrite(server("two"))
        daemon.signal(signal.SIGHUP)
        daemon.logged("reloaded")
        self.assertEqual({get(daemon.address) for _ in range(20)}, {(200, "two")})
        self.assertEqual(daemon.metrics()["heddle_generations"], 2)
        self.write("go", "")
        self.assertEqual(slow.result(), (200, "one"))
        until(lambda: daemon.metrics()["heddle_generations"] == 1, "the old code to be freed")
        self.assertEqual(daemon.stop(), 0)

    def test_a_bad_file_is_reported_and_the_old_program_goes_on(self):
        daemon = self.serve(server("one"), *METRICS)
        address = daemon.address
        half_started = f"""var _ = Sched.fork(fun() {{ Net.serve("127.0.0.1:0", Net.close) }});
                           Sched.yield(); Net.listen("{self.used_address()}")"""
        cases = (('1 + "one"', "app.hd:1:"), ('error("no config")', "no config"),
                 (half_started, "already in use"), ("sysexit(3)", "status 3"), ("()", "status 0"),
                 (None, "no such file"))
        for count, (program, said) in enumerate(cases, 1):
            self.rewrite(program) if program else (self.folder / "app.hd").unlink()
            daemon.signal(signal.SIGHUP)
            while len(daemon.entries.get("reload failed", [])) < count:
                self.assertEqual(get(address), (200, "one"))
                self.assertNotIn("reloaded", daemon.entries)
            self.assertIn(said, daemon.logged("reload failed", count)["error"])
        self.assertEqual(daemon.metrics()['heddle_reloads_total{result="failed"}'], len(cases))
        self.assertEqual((get(address), daemon.stop()), ((200, "one"), 0))

    def test_a_burst_of_signals_ends_with_the_last_file(self):
        daemon = self.serve(server("0"))
        address = daemon.address
        for version in range(1, 21):
            self.rewrite(server(str(version)))
            daemon.signal(signal.SIGHUP)
        until(lambda: get(address) == (200, "20"), "the last version")
        daemon.signal(signal.SIGHUP)
        self.assertEqual(daemon.stop(), 0)

    def test_an_address_that_is_given_up_is_closed(self):
        daemon = self.serve('Net.serve("unix:old", Net.close)')
        daemon.logged("ready")
        self.rewrite('Net.serve("unix:new", Net.close)')
        daemon.signal(signal.SIGHUP)
        self.assertEqual(daemon.logged("reloaded")["addresses"], "unix:new")
        until(lambda: not (self.folder / "old").exists(), "the old socket to go")
        self.assertEqual((daemon.stop(), (self.folder / "new").exists()), (0, False))

    def test_a_program_with_no_server_is_replaced_too(self):
        program = 'Event.wait(Service.stopping()); Log.info("left", [("version", "%s")])'
        daemon = self.serve(program % "one")
        daemon.logged("ready")
        self.rewrite(program % "two")
        daemon.signal(signal.SIGHUP)
        self.assertEqual((daemon.logged("left")["version"], daemon.stop()), ("one", 0))
        self.assertEqual(daemon.logged("left", 2)["version"], "two")

    def test_running_out_of_descriptors_fails_a_reload_and_nothing_else(self):
        daemon = self.serve(server("one"), "--workers", "2", *METRICS)
        address = daemon.address
        pid = daemon.process.pid
        limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
        taken = len(os.listdir(f"/proc/{pid}/fd"))
        for count, spare in enumerate((0, 1, 3, 6, 9), 1):
            resource.prlimit(pid, resource.RLIMIT_NOFILE, (taken + spare, limits[1]))
            daemon.signal(signal.SIGHUP)
            daemon.logged("reload failed", count)
        resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
        self.assertEqual(len(os.listdir(f"/proc/{pid}/fd")), taken)
        self.assertEqual((get(address), daemon.stop()), ((200, "one"), 0))


class Systemd(DaemonTest):
    def test_it_hears_of_each_change_and_of_life(self):
        for name in (str(self.folder / "notify"), f"@heddle-test-{os.getpid()}"):
            manager = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
            manager.bind(name.replace("@", "\0"))
            manager.settimeout(PATIENCE)

            def hear(wanted):
                while not (said := manager.recv(4096).decode()).startswith(wanted):
                    self.assertEqual(said, "WATCHDOG=1")
                return said

            daemon = self.serve('println(show(Os.getEnv("NOTIFY_SOCKET")));' + server("one"),
                                env={"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "2000000"})
            hear("READY=1\n")
            hear("WATCHDOG=1")
            for program, status in ((server("two"), "Generation 2 is"), ("(", "A reload failed")):
                self.rewrite(program)
                daemon.signal(signal.SIGHUP)
                self.assertRegex(hear("RELOADING=1\n"), r"MONOTONIC_USEC=\d+\n")
                self.assertIn(status, hear("READY=1\n"))
            daemon.signal(signal.SIGTERM)
            hear("STOPPING=1\n")
            self.assertEqual(daemon.wait(), 0)
            self.assertIn("Nothing", daemon.lines)
