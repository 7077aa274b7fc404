"""Runs a case in each mode, and compares what it does with what it should."""

import difflib
import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from harness.cases import Case
from harness.job import HEDDLE, SANITIZED, Job, Tally, verdict

TIMEOUT_SECONDS = 600 if SANITIZED else 120  # only to end a hang
REFUSED = 2
SHOWN_LINES = 30
# The refusals that leave a case out of the `js` mode. Any other is a failure.
BEYOND_A_SCRIPT = re.compile(
    r"`((Sched|Event|Chan|Time|Io|File|Net|Os|Log|Http|Json|Load|Supervisor)\.\w+"
    r"|(Nano|Remote|Metrics|Service)\.\w+"
    r"|Pipe\.(parMap|fromChan|toChan)"
    r"|spawn\w*|recv|self|sleep|!|>>>)` is not available in JavaScript")

Finished = subprocess.CompletedProcess[str]


@dataclass
class Mode:
    flags: list[str]
    is_stressed: bool = False
    is_script: bool = False


MODES = {
    "native": Mode(["--engine", "native"]),
    "native-O0": Mode(["--engine", "native", "-O0"]),
    "cek": Mode(["--engine", "cek", "-O0"]),
    "native-stress": Mode(["--engine", "native"], is_stressed=True),
    "cek-stress": Mode(["--engine", "cek"], is_stressed=True),
    "js": Mode([], is_script=True),
}


def start(command: list[str], folder: Path, stdin: str = "", is_stressed: bool = False) -> Finished:
    environment = {**os.environ, "HEDDLE_STRESS": str(int(is_stressed))}
    return subprocess.run(
        command, cwd=folder, env=environment, input=stdin, capture_output=True,
        encoding="utf-8", errors="replace", timeout=TIMEOUT_SECONDS, check=False,
    )


def write_files(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def execute_script(case: Case, folder: Path, source: str, script: Path) -> Finished:
    emitted = start([str(HEDDLE), "emit", "js", source], folder)
    if emitted.returncode:
        return emitted
    script.write_text(emitted.stdout, encoding="utf-8")
    return start(["node", str(script), *case.arguments], folder)


def execute(case: Case, mode: Mode) -> Finished:
    with tempfile.TemporaryDirectory() as scratch:
        folder = case.folder or Path(scratch)
        source = case.program if case.folder else "case.hd"
        if not case.folder:
            write_files(folder, {source: case.program, **case.files})
        if mode.is_script:
            return execute_script(case, folder, source, Path(scratch, "case.js"))
        command = [str(HEDDLE), *case.command, *mode.flags, *case.flags, source, *case.arguments]
        return start(command, folder, case.stdin, mode.is_stressed)


def excerpt(lines: list[str]) -> str:
    return "".join(f"\n    {line[:200]}" for line in lines[:SHOWN_LINES])


def difference(stream: str, expected: str | None, actual: str) -> str | None:
    if expected is None or expected == actual:
        return None
    lines = difflib.unified_diff(expected.split("\n"), actual.split("\n"), lineterm="", n=1)
    return f"{stream} differs (-expected +actual):" + excerpt(list(lines)[2:])


def fault(case: Case, done: Finished) -> str | None:
    said = excerpt(done.stderr.splitlines())
    if done.returncode != case.status:
        return f"exit status {done.returncode}, not {case.status}{said}"
    if case.status in (1, REFUSED) and case.stderr is None and not done.stderr.strip():
        return "no message"
    for text in case.mentions:
        if text not in done.stderr:
            return f"standard error does not mention {text!r}{said}"
    return (difference("standard output", case.stdout, done.stdout)
            or difference("standard error", case.stderr, done.stderr))


def check(name: str, case: Case, mode: Mode) -> Tally:
    try:
        done = execute(case, mode)
    except subprocess.TimeoutExpired:
        return verdict(name, f"no answer in {TIMEOUT_SECONDS} s")
    if mode.is_script and done.returncode == REFUSED and BEYOND_A_SCRIPT.search(done.stderr):
        return Tally(skipped=1)
    return verdict(name, fault(case, done))


def jobs(case: Case, modes: list[str]) -> Iterator[Job]:
    if unknown := case.without - MODES.keys():
        raise ValueError(f"{case.name}: unknown mode {unknown.pop()}")
    # What reaches no engine runs once.
    if case.command != ["run"] or case.status == REFUSED:
        yield Job(case.name, partial(check, case.name, case, Mode([])))
        return
    for mode in modes:
        if mode not in case.without and not (MODES[mode].is_script and case.flags):
            name = f"{case.name} [{mode}]"
            yield Job(name, partial(check, name, case, MODES[mode]))
