"""Every suite of tests/bench gives its right results at its small sizes, and has its twins."""

import json
import re

from support import ROOT, HeddleTest

BENCH = ROOT / "tests/bench"
ONCE = ("--small", "--repeat", "1", "--warmup", "0")


class Suites(HeddleTest):
    def check(self, *words):
        done = self.heddle("bench", *ONCE, "--no-peers", "--json", "run.json", *words, timeout=900)
        self.assertEqual(done.returncode, 0, done.stderr)
        tables = json.loads((self.folder / "run.json").read_text(encoding="utf-8"))["tables"]
        sides = [side for table in tables for row in table["rows"] for side in row["sides"]]
        self.assertEqual({side["state"] for side in sides} - {"absent"}, {"measured"})
        return tables

    def test_every_suite(self):
        self.assertEqual({table["suite"] for table in self.check("--all")},
                         {path.stem for path in BENCH.glob("*.suite")})

    def test_the_workloads_on_the_reference_engine(self):
        self.check("--engine", "cek", "concurrency", "handlers", "programs", "growth")

    def test_each_twin_that_a_suite_names_exists(self):
        named = []
        for suite in BENCH.glob("*.suite"):
            for table in re.split(r"^table ", suite.read_text(encoding="utf-8"), flags=re.M)[1:]:
                head, *rows = re.split(r"^ +row ", table, flags=re.M)
                for row in rows:
                    name = (re.findall(r"^ +like (.*)", row, re.M) or row.splitlines())[0]
                    sides = re.findall(r"^ +side .*", row if " side " in row else head, re.M)
                    named += re.findall(r"\S+\.(?:go|erl|rs|ml|effekt|c)(?!\S)",
                                        " ".join(sides).replace("{name}", name))
        self.assertIn("concurrency/skynet.rs", named)
        self.assertEqual([path for path in named if not (BENCH / path).exists()], [])
