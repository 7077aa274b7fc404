"""Reads `.cases` files, whose format docs/testing.md describes."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from harness.job import relative

SLOW_MODES = {"native-stress", "cek-stress", "js"}


@dataclass
class Case:
    name: str
    program: str
    folder: Path | None = None  # if set, `program` names a file there
    command: list[str] = field(default_factory=lambda: ["run"])
    flags: list[str] = field(default_factory=list)
    arguments: list[str] = field(default_factory=list)
    stdin: str = ""
    files: dict[str, str] = field(default_factory=dict)
    status: int = 0
    stdout: str | None = None
    stderr: str | None = None
    mentions: list[str] = field(default_factory=list)
    without: set[str] = field(default_factory=set)  # the modes that leave it out


def add_section(case: Case, heading: str, text: str) -> None:
    match shlex.split(heading):
        case ["output"]:
            case.stdout = text
        case ["fails" | "refused" as outcome]:
            case.status = 1 if outcome == "fails" else 2
            case.mentions += text.splitlines()
        case ["status", number]:
            case.status = int(number)
        case ["stderr"]:
            case.stderr = text
        case ["mentions"]:
            case.mentions += text.splitlines()
        case ["stdin"]:
            case.stdin = text
        case ["file", name]:
            case.files[name] = text
        case ["command", *words]:
            case.command = words
        case ["flags", *words]:
            case.flags = words
        case ["args", *words]:
            case.arguments = words
        case ["big"]:
            case.without |= SLOW_MODES
        case ["without", *modes]:
            case.without |= set(modes)
        case _:
            raise ValueError(f"{case.name}: unknown section `--- {heading}`")


def read(file: Path) -> Iterator[Case]:
    for text in re.split(r"^=== ", file.read_text(encoding="utf-8"), flags=re.M)[1:]:
        title, body = text.split("\n", 1)
        program, *sections = re.split(r"^--- (.*)\n?", body, flags=re.M)
        case = Case(f"{relative(file)}: {title}", program)
        for heading, section in zip(sections[::2], sections[1::2]):
            add_section(case, heading, section)
        if case.stdout is None and case.stderr is None and case.status == 0:
            raise ValueError(f"{case.name}: the case expects nothing")
        yield case
