"""`heddle bench` runs what it is asked to, checks it, and reports truthfully."""

import json
import os
import pty
import shutil
import signal
import subprocess
import time
from pathlib import Path

from support import HEDDLE, HeddleTest

ONCE = ("--repeat", "1", "--warmup", "0")


def cells(output, name):
    """The cells of the first line of a table that starts with `name`."""
    line = next(line for line in output.splitlines() if line.startswith(f"| {name}"))
    return [cell.strip() for cell in line.split("|")[1:-1]]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


class BenchTest(HeddleTest):
    def bench(self, *words, status=0, env=None):
        done = self.heddle("bench", "--json", "run.json", *words, env=env)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def suite(self, text, *words, status=0):
        self.write("my.suite", text)
        return self.bench("my.suite", *words, status=status)

    def saved(self):
        return json.loads((self.folder / "run.json").read_text(encoding="utf-8"))

    def rows(self):
        return [row for table in self.saved()["tables"] for row in table["rows"]]

    def wait_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)


class Measuring(BenchTest):
    def test_sides_take_turns_and_warm_ups_are_not_counted(self):
        self.write("turn", 'echo $1 >>log; echo figure time $(wc -l <log)')
        self.suite("table T\n side a: sh turn a\n side b: sh turn b\n row r\n",
                   "--warmup", "2", "--repeat", "3")
        self.assertEqual((self.folder / "log").read_text().split(), ["a", "b"] * 5)
        self.assertEqual([side["samples"] for side in self.rows()[0]["sides"]],
                         [[5, 7, 9], [6, 8, 10]])

    def test_ratios_are_of_medians_against_the_best_peer_and_are_held_to_targets(self):
        self.write("next", "echo >>log; set -- 8 900 7; eval echo figure time '$'$(wc -l <log)")
        text = """table T
  mean at most 2.5
  row slow
    side a: sh next
    side b: echo figure time 5
    side c: echo figure time 2
    ratio at most 3
  row rate
    side a: echo figure rate 30
    side b: echo figure rate 30.0
    side c: echo figure rate 10
    measure rate a second
    better higher
    ratio at least 1
    value at least 31
"""
        output = self.suite(text, "--warmup", "0", "--repeat", "3").stdout
        self.assertEqual(cells(output, "slow")[1:6], [
            "8.00 ms ±5,581%", "5.00 ms ±0.0%", "2.00 ms ±0.0%", "4.00", "at most 3: MISSED"])
        self.assertEqual(cells(output, "rate")[4:6],
                         ["1.00", "at least 1: met; at least 31 a second: MISSED"])
        self.assertEqual(cells(output, "geometric mean")[4:6], ["2.00", "at most 2.5: met"])
        self.assertEqual(self.heddle("report", "run.json").stdout, output)
        self.suite(text, *ONCE, "--only", "RATE", "--strict", status=1)
        self.assertEqual([row["name"] for row in self.rows()], ["rate"])
        self.assertEqual(self.saved()["tables"][0]["targets"], [])

    def test_time_and_peak_memory_are_the_commands_own(self):
        self.suite("""table T
  row nap
    side a: sleep 0.1
  row memory
    measure memory
    side large: python3 -c 'x = b"x" * 80_000_000'
    side small: true
""", *ONCE)
        nap, memory = self.rows()
        self.assertGreaterEqual(nap["sides"][0]["samples"][0], 100)
        large, small = (side["samples"][0] for side in memory["sides"])
        self.assertGreater(large, 80)
        self.assertLess(small, large - 60)

    def test_rows_share_runs_only_if_all_of_their_sides_do(self):
        self.write("note", "echo $1 >>log")
        self.suite("table T\n side a: sh note a\n row one\n row two\n"
                   " row three\n  side a: sh note a\n  side b: sh note b\n", *ONCE)
        self.assertEqual((self.folder / "log").read_text().split(), ["a", "a", "b"])

    def test_sweeps_reach_every_side_and_drop_the_targets_of_another_size(self):
        self.write("show.hd", 'println("\\(Sched.workers()) \\(hd(getArgs()))")')
        self.suite("""table T
  side Heddle: heddle run show.hd {n}
  side peer: sh -c 'echo $GOMAXPROCS {n}'
  ratio at most 1000000
  row r
    size 5
""", *ONCE, "--workers", "1,3", "--size", "5,7", status=1)
        # Here the result depends on the workers, which is how it shows that they were passed on.
        found = [(row["size"], row["workers"], len(row["targets"]),
                  [side["reason"][:13] for side in row["sides"]]) for row in self.rows()]
        self.assertEqual(
            found,
            [(5, 1, 1, ["", ""]), (5, 3, 1, ['it gave "3 5"'] * 2),
             (7, 1, 0, ["", ""]), (7, 3, 0, ['it gave "3 7"'] * 2)])

    def test_settings_are_inherited_and_inputs_are_made(self):
        self.write("base.suite",
                   "workload lines\n size 30\n small 3\n gives {2 * (n + 1) - n - 2}\n")
        self.suite("""use base.suite
table T
  input seq {n}
  row counted
    like lines
    side stdin: wc -l
    side file: sh -c 'test {name} = lines && wc -l <{input}'
      scale 10
""", *ONCE, "--small")
        self.assertEqual([(row["size"], len(row["sides"])) for row in self.rows()], [(3, 2)])

    def test_reported_percentiles_are_kept(self):
        self.write("figures", "figure p99.9 9\nfigure p99 7\nfigure p50 2\nfigure pages 1")
        self.suite("table T\n row r\n  measure p99 µs\n  side a: cat figures\n", *ONCE)
        self.assertEqual(self.rows()[0]["sides"][0]["percentiles"],
                         [{"percent": p, "value": v} for p, v in ((50, 2), (99, 7), (99.9, 9))])


class Faults(BenchTest):
    def test_a_side_that_goes_wrong_gets_no_figure_and_the_rest_go_on(self):
        self.write("drift", "echo >>log; wc -l <log")
        faults = {
            "wrong": ("echo 41\n  gives 42", 'it gave "41", not "42"'),
            "status": ("sh -c 'echo oh dear >&2; exit 3'", "it ended with status 3"),
            "signal": ("sh -c 'kill -KILL $$'", "it was ended by signal 9"),
            "missing": ("./nothing", "it ended with status 127"),
            "drifts": ("sh drift", 'it gave "2", but the first run of drifts, a, gave "1"'),
            "silent": ("true\n  measure rate", "it printed no `figure rate`"),
            "garbled": ("echo figure rate fast",
                        "its figure `rate` should be a number from 0 up, not `fast`"),
            "starved": ("cat\n  input false",
                        "its input could not be made: it ended with status 1"),
            "fine": ("echo", ""),
        }
        text = "".join(f" row {name}\n  side a: {side}\n" for name, (side, _) in faults.items())
        done = self.suite("table T\n" + text, "--repeat", "1", status=1)
        self.assertEqual({row["name"]: (row["sides"][0]["reason"], len(row["sides"][0]["samples"]))
                          for row in self.rows()},
                         {name: (why, 0 if why else 1) for name, (_, why) in faults.items()})
        self.assertEqual(cells(done.stdout, "wrong")[1], "failed")
        self.assertIn("oh dear", done.stderr)
        self.assertIn("cannot run ./nothing", done.stderr)

    def test_an_absent_peer_is_reported_and_leaves_its_targets_open(self):
        done = self.suite("""table T
  side ours: echo figure time 1
  side here: echo figure time 2
  side away: no-such-tool
    needs no-such-tool
  ratio at most 1
  mean at most 1
  row one
  row two
""", *ONCE)
        self.assertIn("Not measured: away. no-such-tool is absent.", done.stdout)
        self.assertEqual(cells(done.stdout, "one")[3:5], ["0.50", "at most 1: open"])
        self.assertEqual(cells(done.stdout, "geometric mean")[4], "at most 1: open")

    def test_a_twin_is_built_or_is_absent_or_fails(self):
        self.write("root.c", "// flags: -lm\n#include <math.h>\n#include <stdio.h>\n"
                   'int main(int count, char **words) { printf("%g", cbrt(count * 4)); }')
        self.write("broken.c", "not C")
        self.write("two.ml", "let () = print_int 2")
        self.write("my.suite", "table T\n row r\n  gives 2\n  side C: root.c x\n"
                   "  side OCaml: two.ml\n  side broken: broken.c\n")
        self.bench("my.suite", *ONCE, status=1, env={"XDG_CACHE_HOME": str(self.folder / "cache")})
        self.assertEqual([(side["state"], side["reason"]) for side in self.rows()[0]["sides"]], [
            ("measured", ""), ("absent", "OCaml is absent; --install installs it."),
            ("failed", "./broken.c could not be built")])

    def test_a_late_run_is_stopped_and_no_run_leaves_a_process_behind(self):
        self.write("serve", "sleep 100 & echo $! >$1.pid; test $1 = leaves || wait")
        self.suite("table T\n side a: sh serve {name}\n row late\n", *ONCE, "--timeout", "1",
                   status=1)
        self.assertEqual(self.rows()[0]["sides"][0]["reason"], "it was stopped after 1 s")
        self.suite("table T\n side a: sh serve {name}\n row leaves\n", *ONCE)
        for name in ("late", "leaves"):
            pid = int((self.folder / f"{name}.pid").read_text())
            self.wait_until(lambda: not is_running(pid))

    def test_ctrl_c_keeps_the_finished_rows_and_cleans_up(self):
        self.write("hang", "echo $$ >draft; mv draft pid; exec sleep 100")
        self.write("my.suite", "table T\n row quick\n  side a: true\n"
                   " row slow\n  side a: sh hang\n")
        scratch = self.folder / "scratch"
        scratch.mkdir()
        with subprocess.Popen([HEDDLE, "bench", "my.suite", "--json", "run.json"], cwd=self.folder,
                              env={**os.environ, "TMPDIR": str(scratch)}, stdout=subprocess.PIPE,
                              text=True, start_new_session=True) as bench:
            self.addCleanup(bench.kill)
            self.wait_until((self.folder / "pid").exists)
            self.assertTrue(os.listdir(scratch))
            os.killpg(bench.pid, signal.SIGINT)
            output = bench.communicate(timeout=60)[0]
        self.assertEqual(bench.returncode, 130)
        self.assertIn("| quick", output)
        self.assertEqual((self.saved()["interrupted"], len(self.rows())), (True, 1))
        self.assertEqual(os.listdir(scratch), [])
        self.assertFalse(is_running(int((self.folder / "pid").read_text())))

    def test_a_run_under_nohup_outlives_a_hang_up(self):
        self.write("hang-up", "kill -HUP -$(cut -d' ' -f6 /proc/$$/stat)")  # the leader's group
        self.write("my.suite", "table T\n row r\n  side a: sh hang-up\n")
        subprocess.run(["nohup", HEDDLE, "bench", "my.suite", "--json", "run.json"], check=True,
                       cwd=self.folder, capture_output=True, start_new_session=True)
        self.assertEqual(len(self.rows()[0]["sides"][0]["samples"]), 5)

    def test_a_bad_suite_is_refused_at_its_line(self):
        row = "table T\n row r\n  side a: true\n"
        for text, message in [
            ("", "my.suite has no `table`"),
            ("row r\n", "my.suite:1: `row` cannot stand at the left margin"),
            ("table T\n", "my.suite:1: this table has no `row`"),
            ("table T\n row r\n", "my.suite:2: neither this row nor its table has a `side`"),
            (row + "  size many\n", "my.suite:4: `many` should be a whole number"),
            (row + "   size 3\n", "my.suite:4: `size` cannot stand in a side"),
            (row + "  ratio below 3\n", "my.suite:4: this should be `ratio at most NUMBER`"),
            (row + "  gives {n +}\n", "my.suite:4: `{n +}` should be"),
            (row + "  gives {n}\n", "the row `r` of my: it uses `n`, but has no `size`"),
            (row + "  side b: echo 'a\n", "my.suite:4: a quote is not closed"),
            (row + "  side b\n", "my.suite:4: this should be `side NAME: COMMAND`"),
            (row + "  like q\n", "my.suite:4: there is no workload `q`"),
            (row + " row r\n", "my.suite:4: this table has a row of this name already"),
            (row.encode("utf-16"), "cannot read my.suite: it is not UTF-8 text"),
        ]:
            with self.subTest(message):
                self.assertIn(message, self.suite(text, status=2).stderr)
        self.suite("\ufeff" + row.replace("\n", "\r\n").replace("  ", "\t\t"), *ONCE)

    def test_wrong_usage_is_refused_before_anything_runs(self):
        for words, message in [
            ("--repeat 0", "`--repeat` needs a whole number from 1 to 10000, not `0`"),
            ("--workers 1,x", "`--workers` needs whole numbers from 1 to 1024"),
            ("--size", "`--size` needs a value"),
            ("--small=yes", "`--small` takes no value"),
            ("--fast", "unknown flag `--fast`"),
            ("skynte", "there is no suite, workload or file `skynte`"),
            ("absent.hd", "absent.hd"),
            ("--only nothing", "no row fits"),
            ("--html no/such/page.html", "its folder does not exist"),
            ("--html .", "`--html` needs the name of a file"),
        ]:
            with self.subTest(words):
                done = self.bench(*words.split(), status=2)
                self.assertIn(message, done.stderr)
                self.assertEqual((done.stdout, os.listdir(self.folder)), ("", []))


class OwnBenchmarks(BenchTest):
    def test_each_function_is_timed_apart_from_the_top_level(self):
        self.write("my {n}.hd", """
            var benches = [1, 2];
            Time.sleep(50);
            fun benchSleep() { print("noise"); Time.sleep(25) }
            fun benchQuick() { sum(benches) }
            fun benchSized(n) { Time.sleep(n) }
            fun benchHelper(a, b) { a + b }
            error("the final expression is not run")""")
        done = self.bench("my {n}.hd", *ONCE, "--only", "Sleep")
        self.assertIn("give --size for benchSized", done.stderr)
        self.bench("my {n}.hd", *ONCE, "--size", "30")
        times = {(row["name"], row["size"]): row["sides"][0]["samples"][0] for row in self.rows()}
        self.assertEqual(list(times),
                         [("benchSleep", None), ("benchQuick", None), ("benchSized", 30)])
        self.assertGreaterEqual(times["benchSleep", None], 25)
        self.assertGreaterEqual(times["benchSized", 30], 30)
        self.assertTrue(0 < times["benchQuick", None] < 50)

    def test_results_are_checked(self):
        self.write("bad.hd", """
            fun benchFalse() { 1 + 1 == 3 }
            fun benchFails() { error("no good") }
            fun benchVaries() { Sched.workers() }""")
        done = self.bench("bad.hd", *ONCE, "--workers", "1,2", status=1)
        self.assertEqual([row["sides"][0]["state"] for row in self.rows()],
                         ["failed"] * 4 + ["measured", "failed"])
        for cause in ("the benchmark gave false", "no good", 'it gave "2", but'):
            self.assertIn(cause, done.stderr)

    def test_a_file_with_nothing_to_run_is_refused(self):
        for program, message in [("fun main() { 1 }", "has no top-level `fun bench...()`"),
                                 ("fun benchSum() { 1 + true }", "my.hd:1:22: error"),
                                 ("fun benchSum(n) { n + 1 }", "give --size for benchSum")]:
            self.write("my.hd", program)
            self.assertIn(message, self.bench("my.hd", status=2).stderr)


class Installed(BenchTest):
    def test_the_binary_alone_runs_the_concurrency_workloads(self):
        binary = shutil.copy(HEDDLE, self.folder)
        done = subprocess.run([binary, "bench", "--small", *ONCE, "--json", "run.json"], env={
            **os.environ, "PATH": ""}, cwd=self.folder, capture_output=True, text=True, check=False)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.assertIn("Not measured: Go, Erlang, Tokio. Programs in other languages are built only "
                      "in a checkout.", done.stdout)
        self.assertEqual([row["name"] for row in self.rows() if row["sides"][0]["samples"]],
                         "skynet ring pipeline fanin yield trees idle latency".split())

    def test_a_terminal_gets_a_progress_bar(self):
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        subprocess.run([HEDDLE, "bench", "ring", "--size", "7", "--no-peers", "--repeat", "1"],
                       env={**os.environ, "TERM": "xterm"}, stdout=subprocess.DEVNULL,
                       stderr=terminal, check=True)
        shown = b""
        while not shown.endswith(b"\r\x1b[K"):
            shown += os.read(screen, 4096)
        self.assertIn(b"[##########----------] 1/1 ring, 7, Heddle", shown)
