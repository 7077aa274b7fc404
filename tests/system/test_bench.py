"""The benchmarks give their right results at a small size, and their tool reports truthfully."""

import sys
from dataclasses import replace
from unittest import mock

from support import ENGINES, ROOT, HeddleTest

sys.path.insert(0, str(ROOT / "tests/bench"))
from tool import compiling, languages, measure, report, suites  # noqa: E402
from tool.table import Row, Run, Table  # noqa: E402

FIBONACCI = Run("handlers/fibonacci.hd", ("10",), "55")


class BenchmarkTest(HeddleTest):
    def test_each_workload_at_a_small_size(self):
        for workload in suites.WORKLOADS:
            run = workload.small_run()
            for engine in ENGINES:
                with self.subTest(run.source, engine=engine):
                    done = self.heddle("run", "--engine", engine, run.path, *run.arguments)
                    self.assertEqual((done.returncode, done.stderr), (0, ""))
                    self.assertEqual(done.stdout.strip(), run.expected)

    def test_each_row_has_its_programs(self):
        for tables in suites.SUITES.values():
            for row in (row for table in tables for row in table.rows):
                for run in (row.ours, row.theirs):
                    self.assertTrue(run.generate or run.path.exists(), row.name)

    def test_each_generated_program_at_a_small_size(self):
        for shape in compiling.SHAPES:
            with self.subTest(shape.__name__):
                measure.run_once(compiling.program(shape, 200))  # it checks the result

    def test_a_wrong_result_is_not_timed(self):
        with self.assertRaisesRegex(measure.WrongResult, "should have printed '56'"):
            measure.run_once(replace(FIBONACCI, expected="56"))

    def test_an_absent_peer_is_reported_and_gives_no_mean(self):
        row = Row("fibonacci", FIBONACCI, replace(FIBONACCI, source="handlers/fibonacci.ml"))
        table = Table("Test", ("Heddle", "OCaml"), (row, row), mean_at_most=1.0)
        absent = replace(languages.PEERS[".ml"], tools=(str(self.folder / "ocamlopt"),))
        results = {}
        with mock.patch.dict(languages.PEERS, {".ml": absent}):
            measure.measure(table, 1, results)
            text = report.as_markdown(table, results)
        self.assertIn("OCaml is absent", text)
        self.assertNotIn("geometric mean", text)

    def test_ratios_are_of_medians_and_are_held_to_their_targets(self):
        other = replace(FIBONACCI, arguments=("1",))
        results = {FIBONACCI: [measure.Sample(time, 1, 0) for time in (8, 900, 7)],
                   other: [measure.Sample(2, 1, 0)]}
        rows = (Row("slow", FIBONACCI, other, most=3), Row("same", other, other, most=1))
        text = report.as_markdown(Table("Test", ("a", "b"), rows, mean_at_most=2.5), results)
        self.assertIn("| slow | 8 ms | 2 ms | 4.00 | at most 3: **missed** |", text)
        self.assertIn("| geometric mean |  |  | **2.00** | at most 2.5: met |", text)
