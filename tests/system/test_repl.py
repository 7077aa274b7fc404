"""`heddle repl`, from a pipe and on a terminal."""

import os
import pty
import select
import signal
import subprocess

from support import ENGINES, HEDDLE, HeddleTest


class FromAPipe(HeddleTest):
    def assert_session(self, entries, printed, *errors):
        for engine in ENGINES:
            with self.subTest(engine=engine):
                done = self.heddle("repl", "--engine", engine, stdin=entries)
                self.assertEqual((done.returncode, done.stdout), (0, printed), done.stderr)
                for error in errors:
                    self.assertIn(error, done.stderr)
                self.assertEqual(done.stderr.count("error:"), len(errors), done.stderr)

    def test_values_and_declarations(self):
        self.assert_session(
            '1 + 2\n\n# nothing\nvar (a, b) = ("é", [1])\nfun f(x) { x :: b }\nf(0);\nprintln(a)',
            '3 : Int\na = "é" : String\nb = [1] : [Int]\nf = fun : (Int) -> [Int]\n'
            '[0, 1] : [Int]\né\n() : ()\n')

    def test_an_unfinished_entry_goes_on(self):
        self.assert_session(
            'sig f : (Int) -> Int\nfun f(x) {\n\n  x +\n  1\n}\nf(1) *\n2\n"a\nb"\n',
            'f = fun : (Int) -> Int\n4 : Int\n"a\\nb" : String\n')

    def test_a_postfix_operator_ends_an_entry(self):
        self.assert_session("postfix 9 !;\nop n ! { n * 2 }\n3 !\n1\n",
                            "! = fun : (Int) -> Int\n6 : Int\n1 : Int\n")

    def test_input_that_ends_inside_an_entry(self):
        self.assert_session("1\nfun f(x) {\n", "1 : Int\n", "this `{` is never closed")

    def test_an_entry_with_an_error_binds_nothing(self):
        self.assert_session(
            'var x = 1\nvar x = )\nvar x = 2; var y = x + "";\nvar x = 3; var z = 1 / 0;\nx\nz\n',
            "x = 1 : Int\n1 : Int\n", "expected an expression", "String", "zero",
            "`z` is not defined")

    def test_the_library_is_whole_after_an_entry_that_failed(self):
        self.assert_session(
            'Map.size(Map.empty) + ""\n:type Map.size(Map.empty)\n1 / Map.size(Map.empty)\n'
            "Map.size(Map.insert(1, 1, Map.empty))\n", "Int\n1 : Int\n", "String", "zero")

    def test_a_failed_entry_has_fixed_the_types_of_what_it_touched(self):
        done = self.heddle("repl", stdin='var c = Chan.make(1)\n{ Chan.send(c, 1); error("x") }\n'
                                         'fromJust(Chan.recv(c)) ^^ ""\nChan.recv(c)\n')
        self.assertIn("String", done.stderr)
        self.assertTrue(done.stdout.endswith("\nJust(1) : Maybe(Int)\n"), done.stdout)

    def test_an_earlier_definition_keeps_what_it_saw(self):
        self.assert_session("var n = 1\nfun f() { n }\nvar n = 2\n(f(), n)\n",
                            "n = 1 : Int\nf = fun : () -> Int\nn = 2 : Int\n(1, 2) : (Int, Int)\n")

    def test_handlers_meet_operations_of_other_entries(self):
        self.assert_session(
            "module M { fun ask() { do Ask + 1 } }\n"
            "module H { fun run(m) { handle (m()) { case <Ask => k> -> k(1) + k(2) } } }\n"
            "H.run(M.ask)\n"
            "H.run(fun() { handle (M.ask() * do New) { case <New => k> -> k(2) } })\n",
            "5 : Int\n10 : Int\n")

    def test_a_task_outlives_its_entry(self):
        self.assert_session(
            "module M { var c = Chan.make(0); var t = Sched.fork(fun() { Chan.recv(c) }); }\n"
            "{ Chan.send(M.c, 7); Sched.await(M.t) }\n", "Just(7) : Maybe(Int)\n")

    def test_type_runs_nothing_and_binds_nothing(self):
        self.assert_session(':type println("no")\n:t var x =\n1.5\nx\n', "()\nx : Float\n",
                            "`x` is not defined")

    def test_load(self):
        self.write("my files/part.hd", 'println("part"); var n = 1;')
        self.write("my files/main.hd", "import Part;\nvar m = Part.n + 1;\nm * 2")
        loaded = "part\nm = 2 : Int\n4 : Int\n"
        self.assert_session(':load my files/main.hd\n:l "my files/main.hd"\n:load no.hd\nm\n',
                            loaded * 2 + "2 : Int\n", "no.hd: there is no such file")
        self.assertEqual(self.heddle("repl", "my files/main.hd", stdin="m").stdout,
                         loaded + "2 : Int\n")

    def test_commands(self):
        done = self.heddle("repl", stdin=":help\n:what\n:quit\n1\n")
        self.assertIn(":type EXPRESSION", done.stdout)
        self.assertNotIn("1 : Int", done.stdout)
        self.assertIn("the commands are", done.stderr)

    def test_sysexit(self):
        done = self.heddle("repl", stdin="sysexit(3)\n1\n")
        self.assertEqual((done.returncode, done.stdout), (3, ""))


class Interactive(HeddleTest):
    """Each step waits for the answer to the one before it."""

    def start(self, *flags):
        self.terminal, theirs = pty.openpty()
        self.addCleanup(os.close, self.terminal)
        environment = {**os.environ, "HOME": str(self.folder), "TERM": "xterm"}
        self.repl = subprocess.Popen([HEDDLE, "repl", *flags], stdin=theirs, stdout=theirs,
                                     stderr=theirs, cwd=self.folder, env=environment,
                                     start_new_session=True)
        self.addCleanup(self.repl.wait)
        self.addCleanup(self.repl.kill)
        os.close(theirs)
        self.screen = b""
        self.expect("heddle> ")

    def expect(self, text):
        while text.encode() not in self.screen:
            self.assertTrue(select.select([self.terminal], [], [], 60)[0], (text, self.screen))
            self.screen += os.read(self.terminal, 4096)
        self.screen = self.screen.partition(text.encode())[2]

    def press(self, keys, *answers):
        os.write(self.terminal, keys.encode())
        for answer in answers:
            self.expect(answer)

    def test_an_interrupt_stops_a_loop_and_keeps_the_definitions(self):
        for engine in ENGINES:
            self.start("--engine", engine)
            self.press("var n = 6; fun spin() { spin() }\n", "spin = fun", "heddle> ")
            self.press('finally(fun() { println(show(n * 2)); spin() }, '
                       'fun() { print(show(-n)) })\n',
                       "12\r\n")
            self.repl.send_signal(signal.SIGINT)
            self.press("", "-6", "interrupted", "heddle> ")
            self.press("n * 7\n", "42 : Int")

    def test_an_interrupt_drops_an_unfinished_entry(self):
        self.start()
        self.press("fun f(x) {\n", "...> ")
        while b"heddle> " not in self.screen:  # one that comes before the wait for a key is lost
            self.repl.send_signal(signal.SIGINT)
            if select.select([self.terminal], [], [], 1)[0]:
                self.screen += os.read(self.terminal, 4096)
        self.press('strlen("é")\n', "2 : Int")

    def test_completion(self):
        self.write("shapes.hd", "40 + 2")
        self.start()
        self.press("var velocity = 5\n", ": Int", "heddle> ")
        self.press("intToS\t(velo\t)\n", '"5" : String', "heddle> ")
        self.press("Map.siz\t(Map.emp\t)\n", "0 : Int", "heddle> ")
        self.press(":lo\t sha\t\n", "42 : Int", "heddle> ")
        self.press("fold_\t", "fold_left  fold_left1  fold_right")

    def test_history_lasts_between_sessions(self):
        self.start()
        self.press("20 + 22\n", "42 : Int", "heddle> ")
        self.press("\x04")
        self.assertEqual(self.repl.wait(60), 0)
        self.start()
        self.press("\x1b[A\n", "42 : Int")
