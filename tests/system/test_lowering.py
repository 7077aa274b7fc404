"""The shape of lowered Core, and matching against a model that tries each case in turn."""

import itertools
import random
import re

from support import ENGINES, HeddleTest

# A type is "bool", "int", "list", "tree" or a tuple of types. A value is its own pattern:
# ("is", text), ("tuple", ...), ("cons", head, tail) or ("tag", name, payload or None).
NIL = ("is", "[]")


def value(rng, kind, depth=2):
    if isinstance(kind, tuple):
        return ("tuple", *(value(rng, part, depth) for part in kind))
    if kind in ("bool", "int"):
        return ("is", rng.choice(["true", "false"] if kind == "bool" else ["0", "1", "2"]))
    if kind == "list":
        if not depth or rng.random() < 0.3:
            return NIL
        return ("cons", value(rng, "int"), value(rng, "list", depth - 1))
    if not depth or rng.random() < 0.4:
        return ("tag", rng.choice("AB"), None)
    return ("tag", "C", value(rng, ("int", "tree"), depth - 1))


def blur(rng, exact, names):
    """A pattern like the value, with some parts left open. Adds the names that it binds."""
    roll = rng.random()
    if roll < 0.15:
        names.append(f"x{len(names)}")
        return ("name", names[-1])
    if roll < 0.45:
        return ("any",)
    return blur_inside(rng, exact, names)


def blur_inside(rng, exact, names):
    if exact[0] == "is":
        return exact
    if exact[0] != "tag":
        return (exact[0], *(blur(rng, part, names) for part in exact[1:]))
    if rng.random() < 0.2:
        return ("not", rng.sample("ABC", rng.randint(1, 2)))
    return (*exact[:2], exact[2] and blur(rng, exact[2], names))


def text(pattern):
    match pattern:
        case ("is" | "name", word):
            return word
        case ("any",):
            return "_"
        case ("not", tags):
            return f"(-({', '.join(tags)}))"
        case ("cons", head, tail):
            return f"({text(head)} :: {text(tail)})"
        case ("tag", name, payload):
            return f"{name}({text(payload)})" if payload else name
    return f"({', '.join(map(text, pattern[1:]))})"


def matches(pattern, subject, bound):
    if pattern[0] == "name":
        bound[pattern[1]] = subject
    if pattern[0] in ("name", "any"):
        return True
    if pattern[0] == "not":
        return subject[1] not in pattern[1]
    if pattern[0] == "is" or pattern[0] != subject[0]:
        return pattern == subject
    if pattern[0] == "tag":
        _, name, payload = pattern
        return name == subject[1] and (not payload or matches(payload, subject[2], bound))
    return all(matches(*pair, bound) for pair in zip(pattern[1:], subject[1:]))


def model(rows, subject):
    """The text of what the generated function gives."""
    for index, (pattern, names) in enumerate(rows):
        bound = {}
        if matches(pattern, subject, bound):
            return f"({index}, [{', '.join(f'show({text(bound[name])})' for name in names)}])"
    return "(-1, [])"


def matching_program(rng, name, width, height):
    kind = tuple(rng.choice(["bool", "int", "list", "tree"]) for _ in range(width))
    values = [value(rng, kind) for _ in range(height)]
    rows = [(blur_inside(rng, each, names := []), names) for each in values]
    lines = [f"fun {name}(v) {{ switch (v) {{"]
    lines += [f"case {text(pattern)} -> ({index}, [{', '.join(f'show({x})' for x in names)}])"
              for index, (pattern, names) in enumerate(rows)]
    lines.append("case _ -> (-1, []) } }")
    for subject in values + [value(rng, kind) for _ in range(10)]:
        lines.append(f"assertEq({name}({text(subject)}), {model(rows, subject)});")
    return "\n".join(lines)


class LoweringTest(HeddleTest):
    def core(self, program):
        done = self.heddle("emit", "core", "-O0", self.write("program.hd", program))
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def test_matching_agrees_with_trying_each_case(self):
        rng = random.Random(1)
        sizes = [(2, 4), (3, 8)] * 20 + [(12, 40)] * 3  # the last are past a tree's budget
        program = "\n".join(matching_program(rng, f"f{i}", *size) for i, size in enumerate(sizes))
        path = self.write("matches.hd", program + '\n"done"')
        for engine in ENGINES:
            done = self.heddle("run", "--engine", engine, path)
            self.assertEqual((done.stdout, done.stderr), ('"done"\n', ""))

    def test_a_match_whose_tree_is_exponential_stays_small(self):
        pairs = 24
        rows = [["true" if column // 2 == row else "_" for column in range(2 * pairs)]
                for row in range(pairs)]
        body = "".join(f"case ({', '.join(row)}) -> {i}\n" for i, row in enumerate(rows))
        subject = ", ".join(itertools.chain(["true", "false"] * (pairs - 1), ["true"] * 2))
        program = f"fun f(v) {{ switch (v) {{ {body} case _ -> -1 }} }} f(({subject}))"
        self.assertLess(self.core(program).count("\n"), 10000)
        self.assertEqual(self.heddle("run", "-e", program).stdout, f"{pairs - 1}\n")
        self.assertEqual(self.heddle("check", "-e", program).returncode, 0)

    def test_tuples_that_are_only_matched_are_never_built(self):
        core = self.core("""
            fun f(a, b) { switch ((a, b)) { case (Node(l, _, r), 0) -> l + r case _ -> 0 } }
        """)
        self.assertRegex(core, r"\| Node\(l_\d+, _\d+, r_\d+\)")
        self.assertNotRegex(core, r"<- \(")

    def test_a_closed_variant_has_no_branch_for_failure(self):
        self.assertNotIn("| _", self.core("fun f(v) { switch (v) { case A -> 0 case B -> 1 } }"))

    def test_operators_become_primitives_for_their_types(self):
        used = [re.findall(r"%(\w+)", self.core(f"fun f(x) {{ x < {operand} }}"))
                for operand in ("1", "'c'", "1.5", '"s"')]
        self.assertEqual([len(names) for names in used], [1] * 4)
        self.assertEqual(used[0], used[1])
        self.assertEqual(len({names[0] for names in used}), 3)

    def test_literal_data_is_one_constant_and_the_library_is_left_out(self):
        self.assertEqual(self.core('(Just([1, 2]), (a="s"))'),
                         'fun top@0() = return (Just([1, 2]), (a = "s"))\n')

    def test_guards_go_only_around_what_can_be_abandoned(self):
        core = self.core("""
            fun h(m, f) { handle (m()) { case <Op(x) => k> -> k(f(x + 1) / x) } }
        """)
        self.assertEqual(len(re.findall(r"guard k_\d+ over", core)), 2)
        self.assertNotRegex(core, r"over %intAdd")
        self.assertRegex(core, r"in\n *k_\d+\(_\d+\)\n")
        self.assertNotIn("discard", core)
