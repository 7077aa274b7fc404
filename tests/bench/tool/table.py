"""What a benchmark is: a table of rows, each of which compares two runs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path

BENCH = Path(__file__).resolve().parents[1]


class Metric(Enum):
    """What is taken from a run. Less is better."""

    TIME = "ms"  # of the whole process
    MEMORY = "MB"  # its peak
    PRINTED = ""  # the number on the last line of its output, which is left out of the check


@dataclass(frozen=True)
class Run:
    """A program, in the language that its suffix says, with its input and its right output."""

    source: str  # relative to tests/bench
    arguments: tuple[str, ...]
    expected: str
    flags: tuple[str, ...] = ()  # of `heddle run`
    prints_figure: bool = False  # for Metric.PRINTED
    generate: Callable[[], str] | None = None  # the text of a source that is kept in no file

    @property
    def path(self) -> Path:
        return BENCH / self.source


@dataclass(frozen=True)
class Row:
    """The ratio of `ours` to `theirs`. It meets its target if it is at most `most`."""

    name: str
    ours: Run
    theirs: Run
    metric: Metric = Metric.TIME
    most: float | None = None
    unit: str = ""  # of a printed figure


@dataclass(frozen=True)
class Table:
    title: str
    headings: tuple[str, str]  # of the two sides
    rows: tuple[Row, ...]
    mean_at_most: float | None = None  # the target for the geometric mean of the ratios
    has_mean: bool = True

    def only(self, text: str) -> "Table":
        """The rows whose names hold `text`. The mean's target is for the whole table alone."""
        rows = tuple(row for row in self.rows if text in row.name)
        return self if rows == self.rows else replace(self, rows=rows, mean_at_most=None)


@dataclass(frozen=True)
class Workload:
    """A program that is written in several languages, with a full and a small input."""

    path: str  # relative to tests/bench, with no suffix
    arguments: str
    expected: str
    small_arguments: str
    small_expected: str

    def run(self, suffix: str) -> Run:
        return Run(self.path + suffix, tuple(self.arguments.split()), self.expected)

    def small_run(self) -> Run:
        return Run(self.path + ".hd", tuple(self.small_arguments.split()), self.small_expected)

    def against(self, suffix: str, most: float | None = None) -> Row:
        return Row(Path(self.path).name, self.run(".hd"), self.run(suffix), most=most)
