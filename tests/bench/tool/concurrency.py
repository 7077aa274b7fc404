"""The scheduler's benchmarks: beside Go, with one worker and two, and at two sizes."""

from dataclasses import replace

from .table import Metric, Row, Run, Table, Workload

SKYNET = Workload("concurrency/skynet", "1000000", "499999500000", "1000", "499500")
RING = Workload("concurrency/ring", "10000000", "1", "2500", "501")
PIPELINE = Workload("concurrency/pipeline", "5000000", "12500017500000", "1000", "503500")
FANIN = Workload("concurrency/fanin", "100000", "499995000000", "100", "495000")
YIELD = Workload("concurrency/yield", "10000", "10000000", "5", "5000")
TREES = Workload("concurrency/trees", "200", "419417600", "1", "2097088")
IDLE = Workload("concurrency/idle", "1000000", "1000000", "2000", "2000")

TIMED = (SKYNET, RING, PIPELINE, FANIN, YIELD, TREES)
WORKLOADS = (*TIMED, IDLE)


def latency(suffix: str) -> Run:
    return Run("concurrency/latency" + suffix, ("200",), "200", prints_figure=True)


def two_against_one(workload: Workload) -> Row:
    row = workload.against(".hd", most=1 / 1.8 if workload is TREES else 1.1)
    return replace(row, ours=replace(row.ours, flags=("--workers", "2")),
                   theirs=replace(row.theirs, flags=("--workers", "1")))


def tenfold(workload: Workload, arguments: str, expected: str) -> Row:
    row = workload.against(".hd", most=12)
    return replace(row, ours=replace(row.ours, arguments=(arguments,), expected=expected))


TABLES = (
    Table("Concurrency", ("Heddle", "Go"),
          tuple(workload.against(".go", most=1.2) for workload in TIMED), mean_at_most=0.7),
    Table("Idle processes and timers", ("Heddle", "Go"), (
        replace(IDLE.against(".go"), name="a million idle processes", metric=Metric.MEMORY),
        Row("lateness beside busy loops, 99th percentile", latency(".hd"), latency(".go"),
            Metric.PRINTED, unit="µs"),
    ), has_mean=False),
    Table("Two workers against one", ("two", "one"), tuple(map(two_against_one, TIMED)),
          has_mean=False),
    Table("Ten times the processes or messages", ("ten times", "once"), (
        tenfold(SKYNET, "10000000", "49999995000000"),
        tenfold(RING, "100000000", "1"),
        tenfold(FANIN, "1000000", "49999950000000"),
    ), has_mean=False),
)
