"""What the system tests share. tests/run puts this folder and its parent on the path."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness.job import BUILD, HEDDLE, ROOT, SANITIZED

__all__ = ["BUILD", "ENGINES", "HEDDLE", "ROOT", "SANITIZED", "HeddleTest"]

ENGINES = ("native", "cek")


class HeddleTest(unittest.TestCase):
    """A test with a scratch folder of its own, in which it starts `heddle`."""

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def heddle(self, *arguments, stdin="", env=None, timeout=120):
        return subprocess.run(
            [HEDDLE, *arguments], cwd=self.folder, env={**os.environ, **(env or {})}, input=stdin,
            capture_output=True, encoding="utf-8", errors="replace", timeout=timeout, check=False,
        )
