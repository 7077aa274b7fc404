"""Source files as people save them, files that cannot be read, and the limits on a program."""

import os
import pty
import subprocess

from support import ENGINES, HEDDLE, HeddleTest

PROGRAM = 'import Part;\n# é\nfun f(x) {\n    "a\n日本😀 \\(x)"\n}\nprintln(f(Part.n))\n'
PART = "var n = {\n    1\n};\n"
MISTAKE = 'var a = 1;\nvar s = "é😀"; wrong\n'

FORMS = {
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16 LE": lambda text: ("\ufeff" + text).encode("utf-16-le"),
    "UTF-16 BE, CRLF": lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode("utf-16-be"),
    "tabs": lambda text: text.replace("    ", "\t").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


class SourceTest(HeddleTest):
    def assert_refused(self, done, *parts):
        self.assertEqual((done.returncode, done.stdout), (2, ""), done.stderr[:1000])
        for part in parts:
            self.assertIn(part, done.stderr)

    def run_text(self, content, *flags):
        self.write("main.hd", content)
        return self.heddle("run", *flags, "main.hd")


class Encodings(SourceTest):
    def test_each_form_gives_the_same_result(self):
        for name, encode in FORMS.items():
            with self.subTest(name):
                self.write("part.hd", encode(PART))
                done = self.run_text(encode(PROGRAM))
                self.assertEqual((done.stdout, done.stderr), ("a\n日本😀 1\n", ""))

    def test_each_form_gives_the_same_message(self):
        plain = self.run_text(MISTAKE).stderr
        self.assertIn("main.hd:2:15: error: `wrong` is not defined", plain)
        for name, encode in FORMS.items():
            with self.subTest(name):
                self.assertEqual(self.run_text(encode(MISTAKE)).stderr, plain)

    def test_a_script_runs_by_its_first_line(self):
        script = self.write("script", f"#!{HEDDLE}\ngetArgs()\n")
        script.chmod(0o755)
        self.assertEqual(subprocess.check_output([script, "x"], text=True), '["x"]\n')

    def test_spaces_and_accents_in_a_path(self):
        self.write("mes données/part.hd", PART)
        self.write("mes données/le début.links", "import Part; Part.n")
        self.assertEqual(self.heddle("run", "mes données/le début.links").stdout, "1\n")

    def test_bytes_that_are_not_utf8(self):
        for bad in (b"\xe9", b"\xc3", b"\xc0\x80", b"\xed\xa0\x80", b"\xf8\x88\x80\x80\x80"):
            with self.subTest(bad):
                done = self.run_text('1 +\n"é '.encode() + bad + b'"')
                self.assert_refused(done, "main.hd:2:4: ", f"0x{bad[0]:02X} is not valid UTF-8")

    def test_other_encodings_are_named(self):
        self.assert_refused(self.run_text("1 + 1".encode("utf-16-le")), "1:2:", "byte-order mark")
        self.assert_refused(self.run_text("1 + 1".encode("utf-32")), "UTF-32")
        self.assert_refused(self.run_text("1\n+😀".encode("utf-16")[:-2]), "2:2:", "half a")
        self.assert_refused(self.run_text("1".encode("utf-16") + b"x"), "half a character")

    def test_a_message_cannot_drive_the_terminal(self):
        done = self.run_text('"\x1b[2J\u202e" wrong')
        self.assert_refused(done, '"\ufffd[2J\ufffd" wrong')

    def test_the_caret_stands_under_tabs_and_wide_characters(self):
        self.assert_refused(self.run_text('\t("日本", wrong)'),
                            'main.hd:1:9: ', '|     ("日本", wrong)\n      |              ^~~~~\n')

    def test_a_long_line_is_cut(self):
        done = self.run_text("[" + "1, " * 10000 + "wrong" + ", 1" * 10000 + "]")
        self.assert_refused(done, "main.hd:1:30002: ", "1, wrong, 1")
        self.assertLess(len(done.stderr), 500)


class Files(SourceTest):
    def test_a_missing_file(self):
        self.assert_refused(self.heddle("run", "absent.hd"), "absent.hd: there is no such file")

    def test_a_folder(self):
        (self.folder / "part.hd").mkdir()
        self.assert_refused(self.heddle("run", "part.hd"), "part.hd: it is a folder")
        self.assert_refused(self.run_text("import Part;"), "main.hd:1:8: ", "it is a folder")

    def test_a_program_from_a_pipe(self):
        self.assertEqual(self.heddle("run", "/dev/stdin", stdin="1 + 1").stdout, "2\n")

    def test_a_file_with_two_names_runs_once(self):
        self.write("one.hd", 'println("once");')
        (self.folder / "two.hd").symlink_to("one.hd")
        self.assertEqual(self.run_text("import One; import Two;").stdout, "once\n")

    def test_colour_is_for_a_terminal_alone(self):
        def on_terminal(**environment):
            ours, theirs = pty.openpty()
            with os.fdopen(ours, "rb", buffering=0) as screen:
                subprocess.run([HEDDLE, "run", "-e", "wrong"], stderr=theirs, check=False,
                               env={"TERM": "xterm", **environment})
                os.close(theirs)
                return screen.read(4096)

        self.assertIn(b"\x1b[1;31merror:", on_terminal())
        self.assertIn(b"-e:1:1: error:", on_terminal(NO_COLOR="1"))
        self.assertIn("-e:1:1: error:", self.heddle("run", "-e", "wrong").stderr)


def nested(depth):
    """For each kind of nesting, a program that gives 1."""
    return {
        "parentheses": "(" * depth + "1" + ")" * depth,
        "lists": "length(" + "[" * depth + "]" * depth + ")",
        "tags": "ignore(" + "A(" * depth + "1" + ")" * depth + "); 1",
        "records": "(a=" * depth + "1" + ")" * depth + ".a" * depth,
        "blocks": "{ var x = 1; " * depth + "x" + "}" * depth,
        "functions": "fun f() { " * depth + "1" + "} f()" * depth,
        "ifs": "if (true) " * depth + "1" + " else 0" * depth,
        "minus": "- " * depth + "1",
        "generalising": "$ " * depth + "1",
        "splices": 'strlen(' + '"\\(' * depth + "1" + ')"' * depth + ")",
        "patterns": "var " + "(" * depth + "x" + ")" * depth + " = 1; x",
        "types": "length([] : " + "[" * depth + "Int" + "]" * depth + ") + 1",
        "arguments": "typename T = " + "Maybe(" * depth + "Int" + ")" * depth + "; 1",
        "arrows": "typename T = " + "() {}-> " * depth + "Int; 1",
        "rows": "typename T = [|" + "(mu r. " * depth + "A" + ")" * depth + "|]; 1",
        "modules": "module M { " * depth + "}" * depth + "1",
    }


class Limits(SourceTest):
    def assert_gives(self, program, value):
        for engine in ENGINES:
            done = self.run_text(program, "--engine", engine)
            self.assertEqual((done.stdout, done.stderr[:500]), (f"{value}\n", ""))

    def test_nesting_below_the_limit_runs(self):
        for kind, program in nested(1990).items():
            with self.subTest(kind):
                self.assert_gives(program, 1)

    def test_nesting_past_the_limit_is_refused_once(self):
        for kind, program in nested(2010).items():
            with self.subTest(kind):
                done = self.run_text(program)
                self.assert_refused(done, "the limit is 2000 levels")
                self.assertEqual(done.stderr.count("error:"), 1)

    def test_a_million_open_brackets(self):
        brackets = ("(", "[", "{", "op a + b {", "mutual { fun f() {", "switch (1) { case _ ->")
        for bracket in brackets:
            self.assert_refused(self.run_text(bracket * 1_000_000), "nested too deeply")

    def test_a_list_of_100000_items(self):
        self.assert_gives(f"sum({list(range(100_000))})", 4999950000)

    def test_a_block_of_20000_statements(self):
        statements = "var x = x + 1; ignore(x);\n" * 10_000
        self.assert_gives(f"fun f(x) {{ {statements} x }} f(0)", 10000)

    def test_a_chain_is_not_nesting(self):
        self.assert_gives("fun f(x) { " + "x + " * 9_999 + "x } f(1)", 10000)
        self.assert_gives("length(" + "1 :: " * 10_000 + "[])", 10000)
        tests = "".join(f"if (x == {i}) {-i} else " for i in range(3000))
        self.assert_gives(f"fun f(x) {{ {tests} 0 }} f(2999)", -2999)

    def test_a_chain_past_the_limit(self):
        for program in ("1 + " * 120_000 + "1", "1 :: " * 120_000 + "[]", "id" + "(1)" * 120_000,
                        "var " + "_ :: " * 120_000 + "_ = [];", "fun f" + "()" * 120_000 + "{}"):
            with self.subTest(program[:10]):
                done = self.run_text(program)
                self.assert_refused(done, "this chain is too long")
                self.assertEqual(done.stderr.count("error:"), 1)

    def test_parameters(self):
        def call(count):
            names = ", ".join(f"x{i}" for i in range(count))
            return f"fun f({names}) {{ sum([{names}]) }} hd([f])({', '.join('1' * count)})"

        self.assert_gives(call(255), 255)
        self.assert_refused(self.run_text(call(256)), "256 parameters are too many")

    def test_labels(self):
        self.assert_refused(self.run_text("(" + "1, " * 65535 + "1)"), "too many labels")

    def test_a_file_that_never_ends(self):
        self.assert_refused(self.heddle("run", "/dev/zero"), "the limit for a source is 64 MiB")

    def test_a_chain_of_imports_past_the_limit(self):
        for i in range(2002):
            self.write(f"m{i}.hd", f"import M{i + 1};")
        self.assert_refused(self.heddle("run", "m0.hd"), "imports are nested too deeply")

    def test_errors_stop_at_twenty(self):
        done = self.run_text("var = 1;\n" * 100_000)
        self.assert_refused(done, "stopped after 20 errors")
        self.assertEqual(done.stderr.count("error:"), 20)
