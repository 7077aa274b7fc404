"""Every benchmark. A suite is some tables, and its workloads also run small, as a test."""

from . import compiling, concurrency, handlers
from .table import Table, Workload

SUITES: dict[str, tuple[Table, ...]] = {
    "handlers": handlers.HANDLER_TABLES,
    "programs": handlers.PROGRAM_TABLES,
    "growth": handlers.GROWTH_TABLES,
    "concurrency": concurrency.TABLES,
    "compiling": compiling.TABLES,
}
WORKLOADS: tuple[Workload, ...] = (*handlers.WORKLOADS, *concurrency.WORKLOADS)
