"""What every suite gives the runner: jobs, which may run side by side."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("HEDDLE_BUILD", ROOT / "build")).resolve()
HEDDLE = BUILD / "heddle"
SANITIZED = HEDDLE.exists() and b"san_init" in HEDDLE.read_bytes()


@dataclass
class Tally:
    passed: int = 0
    skipped: int = 0
    failures: list[str] = field(default_factory=list)


@dataclass
class Job:
    name: str
    run: Callable[[], Tally]


def verdict(name: str, fault: str | None) -> Tally:
    return Tally(failures=[f"{name}: {fault}"]) if fault else Tally(passed=1)


def relative(path: Path) -> str:
    return os.path.relpath(path)
