"""The check under which `make test-sim` runs."""

import subprocess
import sys
from pathlib import Path

import psutil


def run(script):
    command = [sys.executable, Path(__file__).with_name("no_leftovers.py"), "sh", "-c", script]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_a_tidy_command_keeps_its_status():
    assert [run(f"sleep 0; exit {status}").returncode for status in (0, 3)] == [0, 3]


def test_an_orphan_is_named_and_ended():
    result = run("sleep 100 & echo $!")
    assert result.returncode == 1
    assert result.stderr == f"left behind: {int(result.stdout)} sleep 100\n"
    assert not psutil.pid_exists(int(result.stdout))
