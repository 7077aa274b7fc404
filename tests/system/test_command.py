"""The command line: help, wrong usage, exit statuses and where messages go."""

import re
import subprocess

from support import ENGINES, HEDDLE, ROOT, HeddleTest


class Usage(HeddleTest):
    def commands(self):
        return re.findall(r"^  ([a-z]+) ", self.heddle("--help").stdout, re.M)

    def test_version(self):
        self.assertRegex(self.heddle("--version").stdout, r"^heddle \d+\.\d+\.\d+\n$")

    def test_every_command_has_help_and_is_in_the_manual_with_its_flags(self):
        manual = (ROOT / "docs/command.md").read_text(encoding="utf-8")
        self.assertLessEqual({"run", "check", "emit"}, set(self.commands()))
        for command in self.commands():
            done = self.heddle(command, "--help")
            self.assertEqual((done.returncode, done.stderr), (0, ""))
            self.assertTrue(done.stdout.startswith(f"usage: heddle {command}"))
            self.assertEqual(self.heddle("help", command).stdout, done.stdout)
            self.assertTrue(f"`heddle {command}" in manual, command)
            pages = re.findall(rf"^\|.*`heddle {command}\b.*\]\((\S+\.md)\)", manual, re.M)
            text = manual + "".join((ROOT / "docs" / page).read_text("utf-8") for page in pages)
            for flag in re.findall(r"^  (-[-\w]+)", done.stdout, re.M):
                self.assertTrue(f"`{flag}" in text, flag)

    def test_wrong_usage_has_status_2_and_names_the_cause(self):
        self.write("one.hd", "1")
        for words, cause in [
            ("", "usage: heddle COMMAND"),
            ("rnu one.hd", "`rnu` is neither a command nor a file"),
            ("help rnu", "`rnu`"),
            ("run", "no program"),
            ("run absent.hd", "absent.hd"),
            ("absent.hd", "absent.hd"),
            ("run --fast one.hd", "unknown flag `--fast`"),
            ("run --types one.hd", "`--types` is not a flag of this command"),
            ("run --workers", "`--workers` needs a value"),
            ("run --workers 0 one.hd", "from 1 to 1024, not `0`"),
            ("run --workers=-1 one.hd", "not `-1`"),
            ("run --workers 2x one.hd", "not `2x`"),
            ("run --seed 99999999999999999999 one.hd", "`--seed` needs a whole number"),
            ("run --engine jvm one.hd", "not `jvm`"),
            ("run --encode cps one.hd", "shift0, not `cps`"),
            ("run --max-memory lots one.hd", "such as 512K"),
            ("run --max-memory 64 one.hd", "at least 64K"),
            ("run --max-memory 99999999999T one.hd", "such as 512K"),
            ("run --path nowhere one.hd", "a folder that exists, not `nowhere`"),
            ("run -O0=1 one.hd", "takes no value"),
            ("run -e 1 -e 2", "once"),
            ("check", "no program"),
            ("check -e 1 one.hd", "not both"),
            ("emit", "core, asm or js"),
            ("emit one.hd", "not `one.hd`"),
            ("emit core one.hd one.hd", "one program at a time"),
        ]:
            with self.subTest(words):
                done = self.heddle(*words.split())
                self.assertEqual((done.returncode, done.stdout), (2, ""))
                self.assertIn(cause, done.stderr)


class Running(HeddleTest):
    def assert_prints(self, expected, *words):
        done = self.heddle(*words)
        self.assertEqual((done.returncode, done.stdout, done.stderr), (0, expected, ""))

    def test_words_after_the_file_are_the_programs(self):
        self.write("args.hd", "getArgs()")
        self.assert_prints('["--workers", "a b"]\n', "run", "-O0", "args.hd", "--workers", "a b")
        self.assert_prints('["x"]\n', "args.hd", "x")
        self.assert_prints('["-x"]\n', "run", "-e", "getArgs()", "--workers=1", "--", "-x")

    def test_a_program_may_start_with_a_dash(self):
        self.assert_prints("-3\n", "-e", "-1 - 2")

    def test_sizes_may_be_spelt_in_the_usual_ways(self):
        for size in ("64M", "64m", "64MB", "64MiB", "1G", "67108864"):
            self.assert_prints("1\n", "run", "--max-memory", size, "-e", "1")

    def test_imports_are_found_on_each_path(self):
        self.write("a/first.hd", "var x = 1;")
        self.write("b/second.hd", "var x = 2;")
        program = "import First; import Second; First.x + Second.x"
        self.assert_prints("3\n", "run", "--path", "a", "--path=b", "-e", program)

    def test_a_refused_program_shows_the_place_and_runs_nothing(self):
        self.write("bad.hd", 'println("ran");\nvar x = 1 + true;\n')
        for command in (["run"], ["check"], ["emit", "core"]):
            done = self.heddle(*command, "bad.hd")
            self.assertEqual((done.returncode, done.stdout), (2, ""))
            self.assertRegex(done.stderr, r"^bad\.hd:2:\d+: error: ")
            self.assertIn("var x = 1 + true;", done.stderr)
            self.assertNotIn("\x1b", done.stderr)

    def test_a_failure_has_status_1_a_message_and_the_same_trace_on_both_engines(self):
        self.write("fail.hd", "fun inner(n) { 1 + 10 / n }\n"
                              "fun outer(n) { 1 + inner(n) }\n"
                              'println("before");\n'
                              "1 + outer(length(getArgs()))\n")
        for flags in (["--engine", "cek"], ["-O0"], []):
            done = self.heddle("run", *flags, "fail.hd")
            self.assertEqual((done.returncode, done.stdout), (1, "before\n"))
            self.assertIn("zero", done.stderr)
            self.assertEqual(re.findall(r"\(fail\.hd:(\d+):", done.stderr), ["1", "2", "4"])
            self.assertRegex(done.stderr, r"at inner .*\n  at outer ")

    def test_sysexit_chooses_the_status_and_loses_no_output(self):
        for engine in ENGINES:
            done = self.heddle("run", "--engine", engine, "-e", 'print("bye"); sysexit(7); 1')
            self.assertEqual((done.returncode, done.stdout, done.stderr), (7, "bye", ""))

    def test_endless_recursion_is_a_failure_and_not_a_signal(self):
        for engine in ENGINES:
            done = self.heddle("run", "--engine", engine, "--max-memory", "8M", "-e",
                               "fun down(n) { 1 + down(n + 1) } down(0)")
            self.assertEqual(done.returncode, 1)
            self.assertIn("memory", done.stderr)

    def test_a_reader_that_leaves_ends_the_program_quietly(self):
        self.write("yes.hd", 'fun yes() { println("y"); yes() } yes() : ()')
        done = subprocess.run(["sh", "-c", '"$0" run yes.hd | head -1', HEDDLE], cwd=self.folder,
                              capture_output=True, text=True, timeout=60, check=True)
        self.assertEqual((done.stdout, done.stderr), ("y\n", ""))

    def test_a_full_disk_is_reported(self):
        for words in (["run", "-e", "1"], ["emit", "core", "-e", "1"], ["--help"]):
            with open("/dev/full", "w", encoding="utf-8") as full:
                done = subprocess.run([HEDDLE, *words], stdout=full, stderr=subprocess.PIPE,
                                      text=True, timeout=60, check=False)
            self.assertEqual(done.returncode, 1)
            self.assertRegex(done.stderr, "(?i)no space")

    def test_closed_standard_streams_do_no_harm(self):
        script = '"$0" run -e "println(\\"x\\"); sysexit(5)" <&- >&- 2>&-'
        self.assertEqual(subprocess.call(["sh", "-c", script, HEDDLE], timeout=60), 5)

    def test_check_runs_nothing_and_goes_on_past_a_bad_file(self):
        self.write("good.hd", 'fun twice(n) { n * 2 }\nprintln("ran");')
        self.write("bad.hd", "1 + true")
        self.assert_prints("", "check", "good.hd")
        done = self.heddle("check", "bad.hd", "good.hd", "--types")
        self.assertEqual(done.returncode, 2)
        self.assertRegex(done.stdout, r"^# good\.hd\n.*twice : \(Int\) -> Int\n$")

    def test_emit_core_shows_the_program(self):
        program = "handle (do Ask) { case <Ask => k> -> k(1) }"
        done = self.heddle("emit", "core", "-O0", "-e", program)
        self.assertEqual(done.returncode, 0)
        self.assertIn("do Ask", done.stdout)
