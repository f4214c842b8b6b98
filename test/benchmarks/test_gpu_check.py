"""All of `python -m benchmarks.gpu` but the GPU: a CPU search takes its place."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from array_mcts_ros import Vehicle
from benchmarks.gpu.apart import outcome_of
from benchmarks.gpu.cases import preset

ABSENT = ("chardet", "mcap", "pydantic", "rclpy", "rosbags", "shapely")
CHECK = """
import sys, pathlib, benchmarks.gpu.__main__ as gpu
for name in set(gpu.CASES) - {"hull", "hull-traffic"}:
    gpu.CASES[name]()
cases = ["hull", "yardstick", "walkers"]
sys.exit(gpu.check(cases, pathlib.Path(sys.argv[1]), 600, 2, "none", "cpu"))
"""


def test_it_needs_only_the_numerical_libraries_and_keeps_each_result(tmp_path):
    for name in ABSENT:
        (tmp_path / f"{name}.py").write_text(f"raise ModuleNotFoundError(name={name!r})")
    done = subprocess.run(
        [sys.executable, "-c", CHECK, out := tmp_path / "gpu.json"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert "yardstick, parity: passed" in done.stdout, done.stdout + done.stderr
    assert "hull, parity: not run. It needs shapely" in done.stdout
    assert "walkers, start: not run. It needs" in done.stdout
    shapes = json.loads(out.read_text())["cases"]["yardstick"]["speed"]["shapes"]
    assert [shape["trees"] for shape in shapes] == [1, 64, 256, 4096]


@pytest.mark.parametrize("name", ["atmos", "hover", "bluerov2", "ship"])
def test_its_vehicles_are_the_presets(name):
    assert preset(name) == Vehicle.load(name)


@pytest.mark.parametrize(
    ("function", "argument", "seconds", "why"),
    [(os._exit, 3, 60, "code 3"), (time.sleep, 60, 0, "time limit"), (int, "x", 60, "ValueError")],
)
def test_a_check_that_crashes_hangs_or_raises_fails(function, argument, seconds, why):
    outcome = outcome_of(function, (argument,), time.time() + seconds)
    assert outcome["passed"] is False and why in outcome["why"]
