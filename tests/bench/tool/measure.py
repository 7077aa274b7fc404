"""Runs the two sides of each row in turn, checks their results, and keeps the samples."""

import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass

from . import languages
from .table import Metric, Run, Table

LIMIT_SECONDS = 300


class WrongResult(Exception):
    """A program failed, or printed something other than its right output."""


@dataclass(frozen=True)
class Sample:
    milliseconds: float
    megabytes: float
    printed: float

    def figure(self, metric: Metric) -> float:
        return {Metric.TIME: self.milliseconds, Metric.MEMORY: self.megabytes,
                Metric.PRINTED: self.printed}[metric]


Measurements = dict[Run, list[Sample]]


def median(samples: list[Sample], metric: Metric) -> float:
    return statistics.median(sample.figure(metric) for sample in samples)


def run_once(run: Run) -> Sample:
    """GNU time reports the peak: a child of Python would inherit Python's own."""
    command = languages.command(run)
    with tempfile.NamedTemporaryFile("r") as peak:
        timed = ["timeout", str(LIMIT_SECONDS), "time", "--format=%M", "-o", peak.name, *command]
        start = time.perf_counter()
        done = subprocess.run(timed, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                              check=False)
        elapsed = time.perf_counter() - start
        kilobytes = peak.read()
    result, figure = done.stdout.strip(), "0"
    if run.prints_figure:
        result, _, figure = result.rpartition("\n")
    if done.returncode or result != run.expected:
        raise WrongResult(f"{' '.join(command)} ended with status {done.returncode}, and should "
                          f"have printed {run.expected!r}:\n{done.stdout}{done.stderr}")
    return Sample(elapsed * 1000, int(kilobytes) / 1024, float(figure))


def measure(table: Table, repeat: int, results: Measurements) -> None:
    """A run that an earlier table has measured is not repeated, nor one whose peer is absent."""
    for row in table.rows:
        sides = [run for run in dict.fromkeys((row.ours, row.theirs))
                 if run not in results and not languages.absent_peer(run)]
        for _ in range(repeat):
            for run in sides:
                results.setdefault(run, []).append(run_once(run))
