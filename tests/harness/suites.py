"""The suites that bring a runner of their own: meson's unit tests and Python's system tests."""

import importlib
import json
import subprocess
import unittest
from pathlib import Path

from harness.job import BUILD, Job, Tally, relative


def run_unit_tests() -> Tally:
    log = BUILD / "meson-logs/testlog.json"
    log.unlink(missing_ok=True)
    command = ["meson", "test", "-C", str(BUILD), "--no-rebuild", "--num-processes", "1"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    tally = Tally()
    for line in log.read_text(encoding="utf-8").splitlines() if log.exists() else []:
        test = json.loads(line)
        if test["result"] == "OK":
            tally.passed += 1
        elif test["result"] == "SKIP":
            tally.skipped += 1
        else:
            said = test["stdout"] + test.get("stderr", "")
            tally.failures.append(f"{test['name']}: {test['result']}\n{said[-4000:]}")
    if done.returncode and not tally.failures:
        tally.failures.append(f"meson test: {done.stdout}{done.stderr}")
    return tally


def unit_job() -> Job:
    return Job("tests/unit", run_unit_tests)


def system_job(file: Path) -> Job:
    suite = unittest.TestLoader().loadTestsFromModule(importlib.import_module(file.stem))

    def run() -> Tally:
        result = suite.run(unittest.TestResult())
        failures = [f"{test}\n{why}" for test, why in result.errors + result.failures]
        skipped = len(result.skipped)
        return Tally(max(0, result.testsRun - skipped - len(failures)), skipped, failures)

    return Job(relative(file), run)
