"""The checker's limits, and the types that `heddle check --types` prints."""

import re

from support import ROOT, HeddleTest


def doubling(first, step, last="1"):
    steps = (step.format(new=level, old=level - 1) for level in range(1, 31))
    return "\n".join([first, *steps, last])


DOUBLING = {
    "values": doubling("var x0 = 1;", "var x{new} = (x{old}, x{old});"),
    "polymorphic values": doubling("var x0 = id;", "var x{new} = (x{old}, x{old});"),
    "functions": doubling("fun f0(x) { (x, x) }", "fun f{new}(x) {{ f0(f{old}(x)) }}"),
    "compositions": doubling("fun f0(x) { (x, x) }", "fun f{new}(x) {{ f{old}(f{old}(x)) }}"),
    "depth": doubling("fun f0(x) { [x] }", "fun f{new}(x) {{ f{old}(f{old}(x)) }}"),
    "aliases": doubling("typename T0 = Int;", "typename T{new} = (T{old}, T{old});"),
    "calls": "fun p(x) { (x, x) } println(show(" + "p(" * 30 + "1" + ")" * 32,
    "unfolding": "typename N(a) = [|S:N([a])|]; fun f(x : N(Int)) { x : mu t. [|S:t|] }",
}


class LimitTest(HeddleTest):
    def test_a_type_that_doubles_thirty_times_is_refused_once(self):
        for name, program in DOUBLING.items():
            with self.subTest(name):
                done = self.heddle("check", self.write("grow.hd", program))
                self.assertEqual(done.returncode, 2)
                self.assertEqual(done.stderr.count("error:"), 1, done.stderr)
                self.assertIn("too large", done.stderr)

    def test_rows_of_thousands_of_labels_are_accepted(self):
        labels = range(20000)
        cases = " ".join(f"case T{n}(x) -> x" for n in labels)
        fields = ", ".join(f"f{n}={n}" for n in labels)
        uses = " + ".join(f"r.f{n}" for n in labels)
        operations = " ".join(f"do O{n};" for n in labels)
        program = (f"fun f(v) {{ switch (v) {{ {cases} }} }}\nvar r = ({fields});\n"
                   f"fun g() {{ {operations} }}\nf(T19999({uses}))")
        done = self.heddle("check", self.write("wide.hd", program))
        self.assertEqual((done.returncode, done.stderr), (0, ""))


class ListingTest(HeddleTest):
    def test_each_listed_type_is_a_signature_for_its_name(self):
        checked = 0
        for file in ("conformance/papers", "conformance/types", "types/programs", "types/rows",
                     "types/inference"):
            text = (ROOT / f"tests/programs/{file}.cases").read_text(encoding="utf-8")
            accepted = re.findall(r"^=== (.*)\n((?:(?!--- ).*\n)*)--- output", text, re.M)
            for name, program in accepted:
                with self.subTest(name):
                    checked += self.check_listing(program)
        self.assertGreater(checked, 300)

    def check_listing(self, program):
        """Gives how many types it checked."""
        listing = self.heddle("check", "--types", self.write("listed.hd", program)).stdout
        types = dict(re.findall(r"^([\w'.]+) : (.*)$", listing, re.M))
        uses = "".join(f"sig again : {text}\nvar again = Listed.{name};\n"
                       for name, text in types.items())
        done = self.heddle("check", self.write("user.hd", f"open import Listed;\n{uses}"))
        self.assertEqual(done.returncode, 0, done.stderr)
        return len(types)

    def test_an_alias_that_has_lost_its_name_is_written_out(self):
        program = """
            typename Maybe(a) = [a];
            var found = lookup(1, [(1, "one")]);
            fun local() { typename Nat = [|Z | S:Nat|]; Z : Nat }
            var mine = [1] : Maybe(Int);
            var cell = Chan.make(1);
        """
        done = self.heddle("check", "--types", self.write("hidden.hd", program))
        self.assertEqual(done.stdout.splitlines(), [
            "found : [|Just:String | Nothing|]",
            "local : () -> mu t. [|S:t | Z|]",
            "mine : Maybe(Int)",
            "cell : Chan(%)",
        ])
