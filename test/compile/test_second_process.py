"""The second process does its job, and never outlives the block or its parent."""

import os
import subprocess
import sys
import time
from pathlib import Path

from array_mcts_ros.compile.second_process import in_second_process


def sign_and_wait(path):
    Path(f"{path}.part").write_text(str(os.getpid()))
    os.rename(f"{path}.part", path)
    time.sleep(600)


def until(condition):
    end = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def is_running(path):
    try:
        return Path(f"/proc/{path.read_text()}/stat").read_text().split()[2] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_it_ends_with_the_block(tmp_path):
    with in_second_process(sign_and_wait, path := tmp_path / "pid"):
        until(path.exists)
        assert is_running(path) and int(path.read_text()) != os.getpid()
    assert not is_running(path)


def test_it_ends_when_its_parent_is_killed(tmp_path):
    code = "from test_second_process import *\n"
    code += "with in_second_process(sign_and_wait, sys.argv[1]): time.sleep(600)"
    path = tmp_path / "pid"
    with subprocess.Popen([sys.executable, "-c", code, path], cwd=Path(__file__).parent) as parent:
        try:
            until(path.exists)
        finally:
            parent.kill()
    until(lambda: not is_running(path))
