"""The native back end against the reference engine, on code that strains its registers."""

import os
import random

from support import HeddleTest

EDGES = [0, 1, -1, 2, -2, 3, 7, -7, 10, 64, 1009, 2**30, 2**31 - 1, 2**31, -2**31, 2**32 + 1,
         1000000007, 2**61, 2**62 - 1, -2**62 + 1]

PRELUDE = """
fun far(n, x) { if (n <= 0) x else 1 + far(n - 1, x) }
fun farFloat(n, x) { if (n <= 0) x else 0.5 +. farFloat(n - 1, x) }
fun odd1(x) { Bits.or(x, 1) }
"""


class Writer:
    """Writes functions with many live Ints, Floats and lists across branches, calls and loops."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.count = 0

    def fresh(self, kind):
        self.count += 1
        return f"{kind}{self.count}"

    def atom(self, kind, scope):
        names = [name for name in scope if name[0] == kind]
        if names and self.random.random() < 0.85:
            return self.random.choice(names)
        if kind == "i":
            return f"({self.random.choice(EDGES)})"
        return self.random.choice(["0.0", "1.5", "0.25", "3.0"]) if kind == "f" else "[1]"

    def test(self, scope):
        kind = self.random.choice("iifl")
        relation = self.random.choice(["==", "<>", "<", "<=", ">", ">="])
        return f"{self.atom(kind, scope)} {relation} {self.atom(kind, scope)}"

    def expression(self, kind, scope, depth):
        roll = self.random.random()
        if depth and roll < 0.12:
            return (f"if ({self.test(scope)}) {self.block(kind, scope, depth - 1)} "
                    f"else {self.block(kind, scope, depth - 1)}")
        if depth and roll < 0.16:
            arms = " ".join(f"case {key} -> {self.block(kind, scope, 0)}"
                            for key in [*self.random.sample(range(-4, 5), 6), "_"])
            return f"switch (mod({self.atom('i', scope)}, 5)) {{ {arms} }}"
        if depth and roll < 0.24:
            return self.loop(kind, scope, depth - 1)
        a, b = self.atom("i", scope), self.atom("i", scope)
        x, y = self.atom("f", scope), self.atom("f", scope)
        xs = self.atom("l", scope)
        divisor = self.random.choice([edge for edge in EDGES if edge])
        return self.random.choice({
            "i": [f"{a} + {b}", f"{a} - {b}", f"{a} * {b}", f"-{a}", f"{a} / odd1({b})",
                  f"mod({a}, odd1({b}))", f"{a} / ({divisor})", f"mod({a}, ({divisor}))",
                  f"Bits.xor({a}, {b})", f"Bits.shiftLeft({a}, Bits.and({b}, 31))",
                  f"Bits.shiftRight({a}, Bits.and({b}, 63))", f"far(2, {a})", f"hd({xs})"],
            "f": [f"{x} +. {y}", f"{x} -. {y}", f"{x} *. {y}", f"{x} /. {y}", f"-.{x}",
                  f"sqrt({x})", f"intToFloat(mod({a}, 100))", f"farFloat(1, {x})"],
            "l": [f"{a} :: take(2, {xs})", f"[{a}, {b}]"],
        }[kind])

    def loop(self, kind, scope, depth):
        kinds = [self.random.choice("iifl") for _ in range(self.random.choice([1, 3, 8, 20]))]
        name, parameters = self.fresh("go"), [self.fresh(each) for each in kinds]
        inner = scope + parameters
        steps, later = self.statements(inner, depth)
        again = ", ".join(self.atom(each, later[len(scope):]) for each in kinds)
        first = ", ".join(self.atom(each, scope) for each in kinds)
        return (f"{{ fun {name}(n, {', '.join(parameters)}) {{ "
                f"if (n == 0) {self.summary(kind, inner)} "
                f"else {{ {steps} {name}(n - 1, {again}) }} }} {name}(3, {first}) }}")

    def statements(self, scope, depth):
        text, scope = "", list(scope)
        for _ in range(self.random.choice([0, 2, 5, 12 if depth else 3])):
            kind = self.random.choice("iiffl")
            name = self.fresh(kind)
            text += f"var {name} = {self.expression(kind, scope, depth)};\n"
            scope.append(name)
        return text, scope

    def summary(self, kind, scope):
        """Uses many of the variables, so that they are all live until here."""
        terms = [self.atom(kind, scope) for _ in range(self.random.choice([1, 4, 16]))]
        return f"take(3, {' ++ '.join(terms)})" if kind == "l" else \
            (" + " if kind == "i" else " +. ").join(terms)

    def block(self, kind, scope, depth):
        steps, scope = self.statements(scope, depth)
        return f"{{ {steps} {self.summary(kind, scope)} }}"

    def function(self):
        name = self.fresh("main")
        parameters = [self.fresh(kind) for kind in "iiiffl"]
        steps, scope = self.statements(parameters, 2)
        results = ", ".join(self.summary(kind, scope) for kind in "ifl")
        calls = "".join(
            f"println(show({name}({', '.join(self.atom(kind, []) for kind in 'iiiffl')})));\n"
            for _ in range(3))
        return f"fun {name}({', '.join(parameters)}) {{ {steps} ({results}) }}\n{calls}"


class NativeTest(HeddleTest):
    def assert_engines_agree(self, program, lines):
        path = self.write("strain.hd", program)
        expected = self.heddle("run", "--engine", "cek", path)
        self.assertEqual((expected.returncode, expected.stderr), (0, ""))
        self.assertEqual(len(expected.stdout.splitlines()), lines)
        for flags in ([], ["-O0"]):
            for env in ({}, {"HEDDLE_STRESS": "1"}):
                done = self.heddle("run", *flags, path, env=env)
                self.assertEqual((done.returncode, done.stderr), (0, ""), (flags, env))
                self.assertEqual(done.stdout, expected.stdout, (flags, env))

    def test_register_pressure(self):
        for seed in range(int(os.environ.get("HEDDLE_SEEDS", "6"))):
            with self.subTest(seed=seed):
                writer = Writer(seed)
                functions = "".join(writer.function() for _ in range(20))
                self.assert_engines_agree(PRELUDE + functions, 60)

    def test_division_by_constants(self):
        divisors = [edge for edge in EDGES if edge] + list(range(4, 40))
        dividends = ", ".join(f"({n})" for n in EDGES + [-2**61, 2**62 - 2, 999, -1000])
        self.assert_engines_agree(f"var ns = min_int :: [{dividends}];\n" + "".join(
            f"println(show(for (n <- ns) [(n / ({d}), mod(n, ({d})))]));\n" for d in divisors
        ), len(divisors))

    def test_comparisons_of_keys(self):
        """Each list has one type, and every two of its items are compared in every way."""
        long = "x" * 600
        strings = ["", "a", "a\\x00", "ab", "b", "\\xff", "1234567", "12345678", "123456789",
                   "12345679", "1234567\\x80", long, long + "y"]
        floats = ["0.0", "(-.0.0)", "1.5", "(-.infinity)", "(0.0 /. 0.0)"]
        ints = ["min_int", "(-1)", "0", "max_int"]
        kinds = [
            [f'"{text}"' for text in strings], floats,
            [f"({a}, {b})" for a in ints for b in ints],
            [f'({a}, "{text}", {x})' for a in "01" for text in ("a", "b", long)
             for x in floats[2:]],
            [f"({c}, {xs}, {n})" for c in ("'a'", "'\\xff'") for xs in ("[]", "[1]") for n in "01"],
            [f"((1, {a}), {b})" for a in "01" for b in "01"],
            [f"(1, 2, 3, 4, 5, 6, 7, {a}, {b})" for a in "01" for b in "01"],
            ["Zebra", "Ant", "One(1)", "One(2)", "Two(1, 2)", "Two(1, 3)", "Two(hd([(1, 2)]))"],
            ["[]", "[1]", "[1, 2]", "[1 .. 100]", "[1 .. 101]"],
        ]
        program = ("fun table(xs) { for (a <- xs, b <- xs) "
                   "[(compare(a, b), a == b, a <> b, a < b, a <= b, a > b, a >= b)] }\n")
        program += "".join(f"println(show(table([{', '.join(kind)}])));\n" for kind in kinds)
        self.assert_engines_agree(program, len(kinds))

    def test_chr_of_every_byte_and_just_past(self):
        self.assert_engines_agree(
            "println(show(for (n <- [-2 .. 257]) [switch (attempt(fun() { chr(n) })) "
            "{ case Ok(c) -> show(c) case Error(f) -> f.message }]))", 1)

    def test_a_search_finds_the_handlers_that_evidence_does(self):
        program = """
            fun around(n, body) {
              handle (attempt(body)) { case <Ask => k> -> var x = show(do Ask); k(n + strlen(x)) }
            }
            fun other(body) { handle (body()) { case <Tell => k> -> k(do Ask) } }
            fun both() { other(fun() { (do Ask, do Tell) }) }
            handle (around(10, fun() { around(100, both) })) {
              case <Ask => k> -> k(1)
            }
        """
        for value in ("0", "1"):
            done = self.heddle("run", "-O0", "-e", program, env={"HEDDLE_SEARCH": value})
            self.assertEqual((done.stdout, done.stderr), ("Ok(Ok(102, 102))\n", ""))

    def test_a_test_whose_branches_meet_makes_no_bool(self):
        program = "{ var n = gensym(); var m = if (n < 5) n * 3 else n + 1; println(show(m)) }"
        done = self.heddle("emit", "asm", "-e", program)
        self.assertRegex(done.stdout, r"cmp \w+, 0xa\n")
        self.assertNotIn(", 0x10b", done.stdout)

    def test_listing_names_functions_and_frames(self):
        program = "fun depth(n) { if (n == 0) 0 else 1 + depth(n - 1) } depth(length(getArgs()))"
        done = self.heddle("emit", "asm", "-O0", "-e", program)
        self.assertEqual(done.returncode, 0)
        self.assertRegex(done.stdout, r"(?m)^depth \(.*:1:\d+\):$")
        self.assertRegex(done.stdout, r"call 0x[0-9a-f]+  ; depth .*\n.*frame \d+, live \[\]")
