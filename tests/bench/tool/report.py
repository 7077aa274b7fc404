"""Measurements as Markdown tables, and as JSON."""

import os
import platform
import statistics
import subprocess
from dataclasses import asdict
from pathlib import Path

from . import languages
from .measure import Measurements, median
from .table import Metric, Row, Table

FORMAT_VERSION = 1


def number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def verdict(ratio: float, most: float | None) -> str:
    if most is None:
        return ""
    return f"at most {most:g}: {'met' if ratio <= most else '**missed**'}"


def ratio_of(row: Row, results: Measurements) -> float | None:
    if row.ours not in results or row.theirs not in results:
        return None
    theirs = median(results[row.theirs], row.metric)
    return median(results[row.ours], row.metric) / theirs if theirs else float("inf")


def cells_of(row: Row, results: Measurements) -> list[str]:
    figures, peaks = [], []
    for run in (row.ours, row.theirs):
        if run in results:
            unit = row.unit or row.metric.value
            figures.append(f"{number(median(results[run], row.metric))} {unit}")
            peaks.append(number(median(results[run], Metric.MEMORY)))
        else:
            figures.append(f"{languages.absent_peer(run)} is absent")
            peaks.append("-")
    ratio = ratio_of(row, results)
    outcome = ["", ""] if ratio is None else [f"{ratio:.2f}", verdict(ratio, row.most)]
    return [row.name, *figures, *outcome, " / ".join(peaks)]


def as_markdown(table: Table, results: Measurements) -> str:
    lines = [["workload", *table.headings, "ratio", "target", "peak MB"], ["---"] * 6]
    lines += [cells_of(row, results) for row in table.rows]
    ratios = [ratio for row in table.rows if (ratio := ratio_of(row, results))]
    if table.has_mean and len(ratios) == len(table.rows) > 1:
        mean = statistics.geometric_mean(ratios)
        lines.append(["geometric mean", "", "", f"**{mean:.2f}**",
                      verdict(mean, table.mean_at_most), ""])
    text = "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
    if any(languages.absent_peer(row.theirs) for row in table.rows):
        text += "\n`tests/bench/run --install` installs a peer that is absent.\n"
    return f"### {table.title}\n\n{text}"


def processor() -> str:
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.machine()


def heddle_version() -> str:
    return subprocess.run([languages.HEDDLE, "--version"], capture_output=True, text=True,
                          check=True).stdout.strip()


def describe_machine(repeat: int) -> str:
    cores = len(os.sched_getaffinity(0))
    return f"Median of {repeat}, on {cores} cores of {processor()}, with {heddle_version()}."


def as_json(results: Measurements) -> dict[str, object]:
    runs = [{**asdict(run), "samples": [asdict(sample) for sample in samples]}
            for run, samples in results.items()]
    return {"version": FORMAT_VERSION, "heddle": heddle_version(), "processor": processor(),
            "cores": len(os.sched_getaffinity(0)), "runs": runs}
