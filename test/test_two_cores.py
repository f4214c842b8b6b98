"""`make test` shares the tests between processes, and must lose no test and no failure."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

RUNNER = Path(__file__).parents[1] / "scripts" / "on_two_cores"
NAMES = ["test/ros/test_a.py", "test/ros/test_b.py", *(f"test/test_{n}.py" for n in range(4))]
TEST = """import os
def test_it():
    with open({record!r}, "a") as record:
        print({name!r}, os.nice(0), file=record)
    assert {passes}
"""


@pytest.mark.parametrize("failing", [None, NAMES[0], NAMES[2]])
def test_each_file_runs_once_and_any_failure_fails_the_run(tmp_path, failing):
    record = tmp_path / "record"
    (tmp_path / "test" / "ros").mkdir(parents=True)
    for name in NAMES:
        text = TEST.format(record=str(record), name=name, passes=name != failing)
        (tmp_path / name).write_text(text)
    command = [RUNNER, sys.executable, "-m", "pytest", f"--rootdir={tmp_path}", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == bool(failing), done.stdout + done.stderr
    runs = [line.split() for line in record.read_text().splitlines()]
    assert sorted(name for name, _ in runs) == NAMES
    assert {int(nice) for name, nice in runs if "/ros/" in name} == {os.nice(0)}
