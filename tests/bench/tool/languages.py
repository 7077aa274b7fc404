"""Builds a program in any of the languages, and gives the command that runs it."""

import functools
import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from . import peers
from .table import BENCH, Run

BUILD = Path(os.environ.get("HEDDLE_BUILD") or BENCH.parents[1] / "build").resolve()
HEDDLE = BUILD / "heddle"


class BuildFailure(Exception):
    """A peer's compiler refused a program."""


@dataclass(frozen=True)
class Peer:
    name: str
    tools: tuple[str, ...]
    # From a source in the current folder, builds out/STEM.
    compile: Callable[[Path], list[str]]

    def is_present(self) -> bool:
        return all(shutil.which(tool) for tool in self.tools)


PEERS = {
    ".ml": Peer("OCaml", (str(peers.OCAMLOPT),),
                lambda source: [str(peers.OCAMLOPT), source.name, "-o", f"out/{source.stem}"]),
    ".effekt": Peer("Effekt", (str(peers.EFFEKT), "java", str(peers.LLVM / "clang")),
                    lambda source: [str(peers.EFFEKT), "--backend", "llvm", "--build",
                                    source.name]),
    ".go": Peer("Go", ("go",),
                lambda source: ["go", "build", "-o", f"out/{source.stem}", source.name]),
}


def absent_peer(run: Run) -> str | None:
    """The name of the run's language, if that is not installed."""
    peer = PEERS.get(run.path.suffix)
    return peer.name if peer and not peer.is_present() else None


def build(source: Path) -> Path:
    """The executable, which is kept in the build folder for as long as its source is the same."""
    digest = hashlib.sha256(source.read_bytes()).hexdigest()[:16]
    executable = BUILD / "bench" / f"{source.name}-{digest}"
    if executable.exists():
        return executable
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copy(source, scratch)
        (Path(scratch) / "out").mkdir()
        environment = {**os.environ, "PATH": f"{peers.LLVM}:{os.environ['PATH']}"}
        done = subprocess.run(PEERS[source.suffix].compile(source), cwd=scratch, env=environment,
                              capture_output=True, text=True, check=False)
        built = Path(scratch) / "out" / source.stem
        if done.returncode or not built.exists():
            raise BuildFailure(f"{source} does not build:\n{done.stdout}{done.stderr}")
        executable.parent.mkdir(exist_ok=True)
        shutil.move(built, executable)
    return executable


@functools.cache
def source_of(run: Run) -> Path:
    """A generated source is written to the build folder."""
    if not run.generate:
        return run.path
    path = BUILD / "bench" / run.source
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(run.generate(), encoding="utf-8")
    return path


def command(run: Run) -> list[str]:
    if run.path.suffix == ".hd":
        return [str(HEDDLE), "run", *run.flags, str(source_of(run)), *run.arguments]
    return [str(build(run.path)), *run.arguments]
