"""Turns the examples of the manual into jobs, by the rules in docs/testing.md."""

import re
import shlex
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from harness import programs
from harness.cases import SLOW_MODES, Case
from harness.job import BUILD, Job, Tally, relative, verdict

FENCE = re.compile(r"^( *)```(.*)\n((?s:.*?))^\1```$", re.M)


@dataclass
class Block:
    place: str
    words: list[str]
    text: str


def blocks(page: Path) -> Iterator[Block]:
    text = page.read_text(encoding="utf-8")
    for fence in FENCE.finditer(text):
        line = text.count("\n", 0, fence.start()) + 1
        body = re.sub(f"^{fence[1]}", "", fence[3], flags=re.M)
        yield Block(f"{relative(page)}:{line}", fence[2].split() or ["text"], body)


def program_case(block: Block, following: list[Block], earlier: str) -> Case:
    case = Case(block.place, block.text)
    for word in block.words[1:]:
        if word in ("fails", "refused"):
            case.status = 1 if word == "fails" else 2
        elif word == "check":
            case.command = ["check"]
        elif word == "continued":
            case.program = earlier + block.text
        elif word == "big":
            case.without = SLOW_MODES
        elif not word.startswith("file="):
            raise ValueError(f"{block.place}: unknown word `{word}`")
    for after in following:
        if after.words == ["output"]:
            case.stdout = after.text
        elif after.words == ["stderr"]:
            case.stderr = after.text
        elif after.words == ["stdin"]:
            case.stdin = after.text
        else:
            break
    return case


def check_console(block: Block, files: dict[str, str]) -> Tally:
    """Replays the `$ ` lines in a shell. A line of `...` stands for any lines."""
    with tempfile.TemporaryDirectory() as folder:
        programs.write_files(Path(folder), files)
        for entry in re.split(r"^\$ ", block.text, flags=re.M)[1:]:
            command, expected = entry.split("\n", 1)
            script = f"PATH={shlex.quote(str(BUILD))}:$PATH; exec 2>&1; {command}"
            actual = programs.start(["sh", "-c", script], Path(folder)).stdout
            pattern = ".*".join(map(re.escape, re.split(r"^\.\.\.\n", expected, flags=re.M)))
            if not re.fullmatch(pattern, actual, re.S):
                return verdict(block.place, programs.difference(command, expected, actual))
    return Tally(passed=1)


def page_jobs(page: Path, modes: list[str]) -> Iterator[Job]:
    found = list(blocks(page))
    files: dict[str, str] = {}
    earlier = ""
    for index, block in enumerate(found):
        if block.words[0] == "heddle":
            case = program_case(block, found[index + 1:], earlier)
            case.files = dict(files)
            earlier = case.program
            yield from programs.jobs(case, modes)
        elif block.words[0] == "console":
            yield Job(block.place, partial(check_console, block, dict(files)))
        for word in block.words:
            if word.startswith("file="):
                files[word.removeprefix("file=")] = block.text


def file_jobs(file: Path, modes: list[str]) -> Iterator[Job]:
    def beside(suffix: str) -> str | None:
        path = file.with_suffix(suffix)
        return path.read_text(encoding="utf-8") if path.exists() else None

    case = Case(relative(file), file.name, file.parent)
    case.stdin, case.stdout = beside(".in") or "", beside(".out")
    return programs.jobs(case, modes)
