"""Saved runs: `heddle report`, its page, and `heddle compare`."""

import copy
import json
import random
import re
from html.parser import HTMLParser

from support import HeddleTest

HOSTILE = "</title></svg><script>alert(1)</script><img src=x onerror=\"y\">'&amp;\x1b[2J|"


def side(name, samples):
    return {"name": name, "state": "measured", "reason": "", "samples": samples,
            "peak_bytes": 1000000, "percentiles": []}


def row(name, *sides, workers=None, higher=False):
    return {"name": name, "size": None, "workers": workers, "measure": "time", "unit": "ms",
            "higher_is_better": higher, "targets": [], "sides": list(sides)}


def bench(*rows, text="plain"):
    table = {"suite": text, "title": text, "has_mean": False, "targets": [], "rows": list(rows)}
    return {"version": 1, "kind": "bench", "heddle": text, "processor": text, "cores": 2,
            "started_ms": 0, "warmups": 1, "repeats": 5, "interrupted": False, "tables": [table]}


def load(counts, p99=2.0, errors=0, text="http://localhost/"):
    """A load test that ended so many requests in each second."""
    return {
        "version": 1, "kind": "load", "target": text, "started_ms": 0, "connections": 4,
        "offered_rate": 0, "seconds": len(counts), "requests": sum(counts), "errors": errors,
        "errors_by_kind": [{"kind": text, "count": errors, "example": text}] if errors else [],
        "rate": sum(counts) / max(1, len(counts)), "bytes": 2500000,
        "latency_ms": {"min": 0.1, "mean": 1.1, "p50": 1, "p90": 1.5, "p99": p99, "p999": p99,
                       "max": p99},
        "percentiles": [{"percent": percent, "ms": ms} for percent, ms in
                        ((0, 0.1), (50, 1), (90, 1.5), (99, p99), (100, p99)) if counts],
        "timeline": [{"seconds": i + 1, "requests": count, "errors": 0, "p50_ms": 1, "p99_ms": p99,
                      "max_ms": p99} for i, count in enumerate(counts)],
        "unfinished": 0, "warnings": [text], "interrupted": False}


class Page(HTMLParser):
    """Its tags, its attributes, its text, and the points of each plot's lines."""

    def __init__(self, markup):
        super().__init__()
        self.tags, self.attributes, self.text, self.plots = set(), set(), "", {}
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        named = dict(attrs)
        self.tags.add(tag)
        self.attributes.update(named)
        if tag == "svg":
            self.lines = self.plots[named["aria-label"]] = []
        if tag == "polyline":
            points = named["points"].split()
            self.lines.append([tuple(map(float, point.split(","))) for point in points])

    def handle_data(self, data):
        self.text += data


class ResultsTest(HeddleTest):
    def on(self, command, runs, *flags, status=0):
        paths = [self.write(f"{i}.json", json.dumps(run)).name for i, run in enumerate(runs)]
        done = self.heddle(command, *flags, *paths)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def page(self, *runs):
        self.on("report", runs, "--html", "page.html")
        return Page((self.folder / "page.html").read_text(encoding="utf-8"))

    def verdicts(self, old, new, *flags, status=0):
        output = self.on("compare", [old, new], *flags, status=status).stdout
        lines = [line.split("|") for line in output.splitlines() if line.startswith("|")][2:]
        return {line[1].strip().removesuffix(", a"): line[-2].strip() for line in lines}


class Report(ResultsTest):
    def test_a_load_test_as_text(self):
        self.assertEqual(self.on("report", [load([1000, 3000], errors=7, text="t")]).stdout, """\
t: 4 connections

| requests | errors | seconds | requests a second | MB received |
| -------- | -----: | ------: | ----------------: | ----------: |
| 4,000    |      7 |    2.00 |             2,000 |        2.50 |

| latency |   min | mean |  p50 |  p90 |  p99 | p99.9 |  max |
| ------- | ----: | ---: | ---: | ---: | ---: | ----: | ---: |
| ms      | 0.100 | 1.10 | 1.00 | 1.50 | 2.00 |  2.00 | 2.00 |

| error | count | the first |
| ----- | ----: | --------- |
| t     |     7 | t         |

warning: t
""")

    def test_the_page_has_the_three_plots_and_they_show_the_data(self):
        times = {4: 25, 1: 100, 2: 50}
        sweep = bench(*(row("r", side("a", [ms]), workers=n) for n, ms in times.items()))
        plots = self.page(load([400, 0, 200]), sweep).plots

        def heights(title):
            """Of the first line's points, from left to right, on a scale from 0 to 1."""
            across, down = zip(*plots[title][0])
            self.assertEqual(list(across), sorted(set(across)))
            return [round((max(down) - y) / (max(down) - min(down)), 2) for y in down]

        self.assertEqual(heights("Throughput over time"), [1, 0, 0.5])
        self.assertEqual(heights("Latency by percentile"), [0, 0.47, 0.74, 1, 1])
        self.assertEqual(heights("Scaling by workers: r"), [1, 0.33, 0])

    def test_text_stays_text_and_the_page_needs_nothing_else(self):
        def runs(text):
            failed = {**side(text + "!", []), "state": "failed", "reason": text}
            rows = [row(text, side(text, [1, 2]), failed, workers=n) for n in (1, 2)]
            rows = [{**each, "unit": text, "measure": text} for each in rows]
            bars = bench(row(text, side(text, [1]), side("b", [2])), text=text)
            return [load([5, 6], errors=1, text=text), bench(*rows, text=text), bars]

        plain, hostile = self.page(*runs("plain")), self.page(*runs(HOSTILE))
        self.assertEqual((hostile.tags, hostile.attributes), (plain.tags, plain.attributes))
        self.assertEqual(hostile.text, plain.text.replace("plain", HOSTILE.replace("\x1b", "?")))
        self.assertFalse({"script", "link", "img", "src", "href"} & (plain.tags | plain.attributes))
        self.assertNotRegex(plain.text, r"url\(|@import")
        for command, given in (("report", runs(HOSTILE)), ("compare", runs(HOSTILE)[:1] * 2)):
            self.assertNotIn("\x1b", self.on(command, given).stdout)

    def test_empty_and_extreme_runs_still_make_a_page(self):
        zero = row("zero", side("a", [0, 0]), side("b", [0]))
        wide = [row("wide", side("a", [ms]), workers=n) for n, ms in ((1, 0), (2, 1e-7), (3, 1e17))]
        page = self.page(load([]), load([0]), load([1], p99=1e9), bench(), bench(zero),
                         bench(*wide))
        for x, y in (point for lines in page.plots.values() for line in lines for point in line):
            self.assertTrue(0 <= x <= 520 and 0 <= y <= 240, (x, y))
        self.assertNotRegex(page.text, r"\b(nan|inf)")

    def test_a_damaged_file_is_refused_with_its_name_and_the_cause(self):
        good = load([5, 6])
        whole = json.dumps(good)
        no_samples = bench(row("r", side("a", [])))
        for content, cause in [
            ("", "it is empty"),
            (whole[:len(whole) // 2], "is damaged"),
            ("[" * 100000, "is damaged"),
            (b"\xff\x00\xfe", "not UTF-8"),
            ("{}", "version"),
            (json.dumps({"version": 2}), "has version 2 of the saved form"),
            (json.dumps({**good, "kind": "soup"}), 'its `kind` is "soup"'),
            (whole.replace('"p99": 2.0', '"p99": "x"'), "latency_ms.p99"),
            (json.dumps({**good, "errors": 12}), "`errors` should be from 0 to `requests`"),
            (json.dumps({**good, "timeline": good["timeline"][::-1]}), "out of order"),
            (json.dumps(no_samples), "`samples` do not fit"),
            (json.dumps(bench(row("r", side("a", [-1])))), "out of range"),
            (json.dumps(bench(row("r"))), "no `sides`"),
        ]:
            with self.subTest(cause):
                self.write("bad.json", content)
                done = self.heddle("report", "bad.json", "--html", "page.html")
                self.assertEqual((done.returncode, done.stdout), (2, ""))
                self.assertRegex(done.stderr,
                                 rf"^heddle report: .*bad.json.*{re.escape(cause)}.*\n$")
        self.assertFalse((self.folder / "page.html").exists())
        later = json.dumps({**good, "later": 1}, indent=1)
        self.write("good.json", "\ufeff" + later.replace("\n", "\r\n"))
        self.assertEqual(self.heddle("report", "good.json").returncode, 0)
        self.assertIn("cannot read absent.json",
                      self.heddle("compare", "good.json", "absent.json").stderr)
        self.assertIn("would replace",
                      self.heddle("report", "good.json", "--html", "good.json").stderr)


class Compare(ResultsTest):
    def test_each_verdict(self):
        steady = [100, 101, 99, 102, 98]
        cases = {
            "slower": (steady, [x * 1.3 for x in steady], "WORSE"),
            "faster": (steady[:3], [x / 2 for x in steady[:3]], "better"),
            "jittery": ([100, 140, 70, 120, 90], [130, 80, 150, 95, 125], "noise"),
            "slight": ([100] * 5, [103] * 5, "noise"),
            "one wild run": (steady, [130, 131, 129, 132, 900], "WORSE"),
            "from zero": ([0, 0, 0], [5, 5, 6], "WORSE"),
            "once": ([100], [200], "too few samples"),
        }
        old, new = ([row(name, side("a", case[i])) for name, case in cases.items()] for i in (0, 1))
        old += [row("rate", side("a", steady), higher=True), row("gone", side("a", steady)),
                row("broken", side("a", steady))]
        new += [row("rate", side("a", [x * 2 for x in steady]), higher=True),
                row("broken", {**side("a", []), "state": "failed"})]
        self.assertEqual(self.verdicts(bench(*old), bench(*new), "--strict", status=1), {
            **{name: case[2] for name, case in cases.items()},
            "rate": "better", "gone": "in one run only", "broken": "FAILS"})
        self.assertEqual(self.verdicts(bench(*old), bench(*new), "--threshold", "2")["slight"],
                         "WORSE")
        self.verdicts(bench(*old), bench(*old), "--strict")

    def test_noise_is_seldom_called_a_change_and_a_change_is_seldom_missed(self):
        draw = random.Random(1)

        def run(centre):
            rows = ([centre * draw.lognormvariate(0, 0.08) for _ in range(5)] for _ in range(300))
            return bench(*(row(f"r{i}", side("a", samples)) for i, samples in enumerate(rows)))

        for centre, verdict, least in ((100, "noise", 288), (140, "WORSE", 285)):
            found = list(self.verdicts(run(100), run(centre)).values())
            self.assertGreaterEqual(found.count(verdict), least)

    def test_load_tests(self):
        counts = [n for n in (1000, 1200, 800, 1100, 900) for _ in range(4)]
        old = load(counts, errors=10)
        alike = load([n + 60 for n in counts], errors=14)
        self.assertEqual(set(self.verdicts(old, alike).values()), {"noise"})
        self.assertEqual(self.verdicts(old, load([2 * n for n in counts], p99=9, errors=900)), {
            "requests a second": "better", "latency, p50": "noise", "latency, p99": "WORSE",
            "errors": "WORSE"})
        stalled = copy.deepcopy(old)
        stalled["latency_ms"]["p99"] = stalled["timeline"][7]["p99_ms"] = 1000
        self.assertEqual(self.verdicts(old, stalled)["latency, p99"], "WORSE")
        self.assertIn("differ in connections: 4, and then 8",
                      self.on("compare", [old, {**old, "connections": 8}]).stdout)

    def test_runs_that_cannot_be_compared(self):
        one, other = (bench(row(name, side("a", [1]))) for name in "xy")
        for runs, cause in (([one], "give two saved runs"), ([one, other], "no row in common"),
                            ([one, load([1])], "the other from `heddle load`")):
            self.assertIn(cause, self.on("compare", runs, status=2).stderr)
