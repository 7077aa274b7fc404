"""The benchmarks of effect handlers, with their targets."""

from .table import Metric, Row, Run, Table, Workload

RESUME_AT_MOST_ONCE = (
    Workload("handlers/countdown", "200000000", "0", "5", "0"),
    Workload("handlers/fibonacci", "42", "267914296", "15", "610"),
    Workload("handlers/product_early", "100000", "0", "3", "0"),
    Workload("handlers/iterator", "40000000", "800000020000000", "100", "5050"),
    Workload("handlers/generator", "25", "67108837", "6", "120"),
    Workload("handlers/parsing_dollars", "20000", "200010000", "20", "210"),
    Workload("handlers/resume_nontail", "10000", "860", "5", "37"),
    Workload("handlers/handler_sieve", "60000", "171848738", "100", "1060"),
)
# OCaml cannot resume twice.
RESUME_MANY_TIMES = (
    Workload("handlers/nqueens", "12", "14200", "6", "4"),
    Workload("handlers/triples", "300", "460212934", "10", "779312"),
    Workload("handlers/tree_explore", "16", "1005", "5", "946"),
)
# Each right output is the one that the OCaml program gives.
PROGRAMS = (
    Workload("programs/parser", "500", "874495", "2", "931877"),
    Workload("programs/type_checker", "25000", "3892500", "50", "7785"),
    Workload("programs/interpreter", "100000", "828807207", "30", "1539238"),
    Workload("programs/scheduler", "50000", "475683468", "10", "907010983"),
    Workload("programs/pipes", "2000000", "653062333", "100", "850865377"),
    Workload("programs/particles", "100000", "1376604", "1000", "1137"),
)
GROWTH = (
    Workload("growth/layered", "100 200000000", "200000000", "100 1000", "1000"),
    Workload("growth/deep_generator", "10000 30000000", "450000015000000", "10000 100", "5050"),
    Workload("growth/long_pipe", "100000000", "5000000050000000", "1000", "500500"),
)
WORKLOADS = RESUME_AT_MOST_ONCE + RESUME_MANY_TIMES + PROGRAMS + GROWTH


def layered(suffix: str, layers: int, count: int, *flags: str) -> Run:
    return Run(f"growth/layered{suffix}", (str(layers), str(count)), str(count), flags)


def deep_generator(depth: int, *flags: str, count: int = 30_000_000) -> Run:
    total = str(count * (count + 1) // 2)
    return Run("growth/deep_generator.hd", (str(depth), str(count)), total, flags)


def long_pipe(count: int) -> Run:
    return Run("growth/long_pipe.hd", (str(count),), str(count * (count + 1) // 2))


HANDLER_TABLES = (
    Table("Workloads that resume at most once, against OCaml 5.3", ("Heddle", "OCaml"),
          tuple(each.against(".ml", most=1.2) for each in RESUME_AT_MOST_ONCE), mean_at_most=0.5),
    Table("Workloads that resume many times, against Effekt", ("Heddle", "Effekt"),
          tuple(each.against(".effekt") for each in RESUME_MANY_TIMES), mean_at_most=1.0),
    Table("The other workloads, against Effekt", ("Heddle", "Effekt"),
          tuple(each.against(".effekt") for each in RESUME_AT_MOST_ONCE)),
)
PROGRAM_TABLES = (
    Table("Larger programs, against OCaml 5.3", ("Heddle", "OCaml"),
          tuple(each.against(".ml", most=1.5) for each in PROGRAMS), mean_at_most=0.8),
)
# The optimiser may compile a handler away, so -O0 is what shows how the engine itself grows.
GROWTH_TABLES = (
    Table("How cost grows", ("large", "small"), has_mean=False, rows=(
        Row("layered: 100 handlers against 1",
            layered(".hd", 100, 200_000_000), layered(".hd", 1, 200_000_000), most=1.1),
        Row("layered, by OCaml's search for the handler",
            layered(".ml", 100, 3_000_000), layered(".ml", 1, 3_000_000)),
        Row("deep generator: 10,000 frames against 10",
            deep_generator(10_000), deep_generator(10), most=1.5),
        Row("deep generator, with -O0", deep_generator(10_000, "-O0", count=10_000_000),
            deep_generator(10, "-O0", count=10_000_000), most=1.5),
        Row("long pipe: 100 million items against 1 million",
            long_pipe(100_000_000), long_pipe(1_000_000), Metric.MEMORY, most=1.1),
    )),
)
