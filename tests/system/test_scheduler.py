"""The scheduler as the operating system sees it: threads, memory, CPU time and scale."""

import os
import subprocess
import time
import unittest
from pathlib import Path

from support import ENGINES, HEDDLE, ROOT, SANITIZED, HeddleTest

measures_memory = unittest.skipIf(SANITIZED, "a sanitizer's own memory hides the program's")


def status_field(pid, name):
    for line in Path(f"/proc/{pid}/status").read_text().splitlines():
        if line.startswith(name + ":"):
            return int(line.split()[1])
    raise KeyError(name)


def thread_figures(pid):
    """Each thread's nanoseconds on a CPU, and how many times it has been given one."""
    fields = {task.name: (task / "schedstat").read_text().split()
              for task in Path(f"/proc/{pid}/task").iterdir()}
    return {name: (int(field[0]), int(field[2])) for name, field in fields.items()}


class Scheduler(HeddleTest):
    def start(self, program, *flags, before=()):
        """The program prints a line wherever it wants to be looked at, and then reads one."""
        process = subprocess.Popen([*before, HEDDLE, "run", *flags, "-e", program], text=True,
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                   stderr=subprocess.DEVNULL)
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def peak_megabytes(self, program, expected, *flags):
        process = self.start(f"println(show({{ {program} }})); Io.readLine()", *flags)
        self.assertEqual(process.stdout.readline(), expected + "\n")
        return status_field(process.pid, "VmHWM") / 1024

    @measures_memory
    def test_a_million_live_processes_take_under_1500_bytes_each(self):
        program = """
            var (gate, arrivals) = (Chan.make(0), Chan.make(1000));
            fun visit() { Chan.send(arrivals, 1); ignore(Chan.recv(gate)) }
            fun start(n) { if (n > 0) { ignore(Sched.fork(visit)); start(n - 1) } }
            fun count(n) { if (n == 1000000) n else count(n + fromJust(Chan.recv(arrivals))) }
            start(1000000); count(0)"""
        self.assertLess(self.peak_megabytes(program, "1000000") * 2**20, 1500 * 1000000)

    def test_a_chain_of_a_million_processes_is_cancelled(self):
        length = 20000 if SANITIZED else 1000000
        result = self.heddle("run", "-e", f"""
            var bottom = Chan.make(0);
            fun chain(n) {{
              if (n > 0) Sched.await(Sched.fork(fun() {{ chain(n - 1) }}))
              else finally(fun() {{ Chan.send(bottom, ()); Time.sleep(600000) }},
                           fun() {{ println("the last is cleaned up") }})
            }}
            var top = Sched.fork(fun() {{ chain({length}) }});
            ignore(Chan.recv(bottom));
            Sched.cancel(top)""")
        self.assertEqual((result.returncode, result.stdout), (0, "the last is cleaned up\n"))

    @measures_memory
    def test_a_pipe_between_processes_runs_in_constant_memory(self):
        program = "(Pipe.range(1, 20000000) >>> Pipe.map(id) >>> Pipe.fold((+), 0))()"
        self.assertLess(self.peak_megabytes(program, "200000010000000"), 60)

    @measures_memory
    def test_cancelled_waiters_and_lost_timers_do_not_pile_up(self):
        program = """
            var (quiet, busy) = (Chan.make(0), Chan.make(0));
            fun feed() { Chan.send(busy, 1); feed() }
            fun round(n) {
              var waiter = Sched.fork(fun() { Chan.recv(quiet) });
              ignore(Event.select([Chan.receiving(quiet), Chan.receiving(busy),
                                   Event.map(fun(_) { Nothing }, Event.after(3600000))]));
              Sched.yield();
              Sched.cancel(waiter);
              if (n > 0) round(n - 1) else n
            }
            ignore(Sched.fork(feed)); round(500000)"""
        self.assertLess(self.peak_megabytes(program, "0"), 40)

    @measures_memory
    def test_long_strings_do_not_pile_up_in_a_holder_that_seldom_allocates(self):
        program = """
            var c = Chan.make(1);
            var block = implode(replicate(100000, 'x'));
            fun feed(n) { Chan.send(c, block ^^ show(n)); feed(n + 1) }
            fun eat(n) { if (n == 0) n else { ignore(Chan.recv(c)); eat(n - 1) } }
            ignore(Sched.fork(fun() { feed(0) })); eat(10000)"""
        self.assertLess(self.peak_megabytes(program, "0"), 80)

    @measures_memory
    def test_dropped_resumptions_give_back_their_stacks_and_descriptors(self):
        program = """
            fun deep(n) { if (n == 0) { File.lines("LONG")(); 0 } else 1 + deep(n - 1) }
            var shelf = Chan.make(1);
            fun round(n) {
              ignore(handle (deep(2000)) { case <Yield(_) => k> -> Chan.send(shelf, [k]); 0 });
              ignore(Chan.recv(shelf));
              if (n > 0) round(n - 1) else length(File.list("/proc/self/fd")) < 200
            }
            round(1500)""".replace("LONG", str(self.write("long", ("x" * 999 + "\n") * 2000)))
        self.assertLess(self.peak_megabytes(program, "true", "--workers", "2"), 60)

    @measures_memory
    def test_the_memory_of_a_runaway_process_comes_back(self):
        program = """
            fun hoard(xs) { if (empty([xs])) 0 else hoard([1, 2, 3] ++ xs) }
            fun round(_) { Event.wait(Event.ended(Sched.fork(fun() { hoard([]) }))) <> Cancelled }
            length(filter(round, [1 .. 16]))"""
        for engine in ENGINES:
            peak = self.peak_megabytes(program, "16", "--max-memory", "4M", "--engine", engine)
            self.assertLess(peak, 50)

    @measures_memory
    def test_a_process_that_shrinks_keeps_only_what_it_uses(self):
        program = """
            fun depth(n) { if (n == 0) [] else n :: depth(n - 1) }
            var (gate, shrunk) = (Chan.make(0), Chan.make(0));
            fun visit() {
              var kept = take(3, depth(20000));
              finally(fun() { Sched.shrink(); Chan.send(shrunk, ()); ignore(Chan.recv(gate)) },
                      fun() { Sched.shrink() });
              sum(kept) + length(depth(100))
            }
            var tasks = for (_ <- [1 .. 500]) {
              var task = Sched.fork(visit);
              ignore(Chan.recv(shrunk));
              [task]
            };
            Chan.close(gate);
            sum(map(Sched.await, tasks))
        """
        self.assertLess(self.peak_megabytes(program, str(500 * (59997 + 100))), 40)

    @measures_memory
    def test_processes_that_wait_for_their_turn_hold_no_nursery(self):
        program = """
            fun churn(n, total) { if (n == 0) total else churn(n - 1, total + length([1 .. 100])) }
            sum(Sched.parMap(fun(_) { churn(4000, 0) }, [1 .. 300]))
        """
        self.assertLess(self.peak_megabytes(program, "120000000", "--workers", "1"), 40)

    @unittest.skipIf(b"__tsan_init" in HEDDLE.read_bytes(), "ThreadSanitizer's own thread wakes")
    def test_an_idle_program_is_never_woken(self):
        process = self.start("""
            ignore(Sched.fork(fun() { Time.sleep(600000) }));
            println("idle"); Io.readLine()""", "--workers", "4")
        process.stdout.readline()
        for _ in range(50):
            before = thread_figures(process.pid)
            time.sleep(0.2)
            if thread_figures(process.pid) == before:
                return
        self.fail("some thread keeps running")

    def test_a_woken_process_does_not_stay_behind_a_busy_one(self):
        process = self.start("""
            fun spin(n) { spin(n + 1) }
            var c = Chan.make(0);
            ignore(Sched.fork(fun() { ignore(Chan.recv(c)); println("woken"); spin(0) }));
            Time.sleep(20); Chan.send(c, ()); spin(0)""", "--workers", "2")
        process.stdout.readline()
        time.sleep(0.2)
        before = thread_figures(process.pid)
        time.sleep(0.3)
        after = thread_figures(process.pid)
        busy = [name for name in before if after[name][0] - before[name][0] > 2_000_000]
        self.assertEqual(len(busy), 2)

    def test_there_is_a_worker_for_each_cpu_that_may_be_used(self):
        cpu = str(min(os.sched_getaffinity(0)))
        process = self.start("Sched.workers()", before=("taskset", "-c", cpu))
        self.assertEqual(process.stdout.readline(), "1\n")

    def test_too_few_descriptors_for_the_workers_is_said_clearly(self):
        command = ["prlimit", "--nofile=40", HEDDLE, "run", "--workers", "64", "-e", "1"]
        result = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
        self.assertEqual(result.returncode, 1)
        self.assertIn("too many open files", result.stderr)

    def test_storms_on_real_threads_lose_nothing(self):
        for engine in ENGINES:
            for workers in ("1", "2", "8"):
                with self.subTest(engine=engine, workers=workers):
                    result = self.heddle("run", "--engine", engine, "--workers", workers,
                                         ROOT / "tests/stress/storm.hd", "300")
                    self.assertRegex(result.stdout, r"^\d+ storms, [1-9]\d* entries, nothing lost$")
                    self.assertEqual((result.returncode, result.stderr), (0, ""))
