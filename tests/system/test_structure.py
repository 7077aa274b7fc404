"""The shape of the tree: its top level, who may include whom, and no circle of calls."""

import graphlib
import json
import re
import subprocess
import unittest
from pathlib import Path

from support import BUILD, ROOT

MAY_INCLUDE = {
    "runtime": {"runtime"},
    "sched": {"runtime", "sched"},
    "lang": {"runtime", "lang"},
    "services": {"runtime", "sched", "lang", "services"},
}


def symbols_by_source():
    """For each source file of the product, the functions that it exports and the names it needs."""
    for entry in json.loads((BUILD / "compile_commands.json").read_text(encoding="utf-8")):
        source = (BUILD / entry["file"]).resolve()
        is_ours = source.is_relative_to(ROOT) and not source.is_relative_to(BUILD)
        if not is_ours or entry["output"].startswith("tests/"):
            continue
        listing = subprocess.check_output(["nm", "-gP", BUILD / entry["output"]], text=True)
        rows = [line.split() for line in listing.splitlines()]
        yield (str(source.relative_to(ROOT)), {row[0] for row in rows if row[1] == "T"},
               {row[0] for row in rows if row[1] == "U"})


class Structure(unittest.TestCase):
    def test_the_top_level_is_fixed(self):
        names = {path.name for path in ROOT.iterdir()}
        self.assertEqual(
            {name for name in names if not name.startswith((".", "build"))},
            {*MAY_INCLUDE, "tests", "deploy", "docs", "README.md", "meson.build",
             "meson_options.txt"})

    def test_a_layer_includes_only_the_layers_below_it(self):
        includes = [
            (layer, str(file.relative_to(ROOT)), header)
            for layer in MAY_INCLUDE for file in (ROOT / layer).rglob("*.[ch]")
            for header in re.findall(r'^#\s*include\s+"(.*)"', file.read_text("utf-8"), re.M)
        ]
        self.assertIn(("runtime", "runtime/cek.c", "runtime/cek.h"), includes)
        wrong = [(file, header) for layer, file, header in includes
                 if Path(header).parts[0] not in MAY_INCLUDE[layer] or ".." in header]
        self.assertEqual(wrong, [])

    def test_no_files_call_each_other_in_a_circle(self):
        files = list(symbols_by_source())
        home = {function: source for source, exported, _ in files for function in exported}
        calls = {source: {home[name] for name in needed if name in home}
                 for source, _, needed in files}
        self.assertIn("runtime/cek_rules.c", calls["runtime/cek.c"])
        try:
            graphlib.TopologicalSorter(calls).prepare()
        except graphlib.CycleError as error:
            self.fail("a circle of calls: " + " -> ".join(reversed(error.args[1])))
