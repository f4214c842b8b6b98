"""The launch files, through the real `ros2` command."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import pytest
from rig import VEHICLE
from small_room import room

from array_mcts_ros.cli.main import main

MINE = Path(__file__).parents[2] / "examples" / "own_terms.py"

pytestmark = pytest.mark.skipif(
    not (find_spec("launch_ros") and shutil.which("ros2")),
    reason="launch_ros and the ros2 command are not installed",
)


@contextmanager
def shell(script, folder):
    """Yields the process and its log; afterwards ends whatever it left in the background."""
    log, environment = folder / "log", {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    environment["ROS_HOME"] = str(folder / "ros")
    with log.open("w") as output:
        process = subprocess.Popen(
            ["bash", "-ec", script],
            cwd=folder,
            env={**os.environ, **environment, "PYTHONUNBUFFERED": "1"},
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        yield process, log
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.mark.parametrize(
    "arguments",
    [
        "use_sim_time:=true speed:=2 backend:=auto threads:=2 record:=true",
        f"use_sim_time:=true speed:=2 costs:={MINE}:glare rules:={MINE}:slow params:=0,2,0.25",
        "namespace:=robot1 map:='a room.yaml' start:='[1, 2, 0]' goal:='[2.5, 2, 1]'",
    ],
)
def test_the_simulator_launch_flies_and_stops_cleanly(tmp_path, arguments):
    room().save(tmp_path / "a room.yaml")
    launch = f"exec ros2 launch array_mcts_ros sim.launch.py rviz:=false vehicle:='{VEHICLE}'"
    with shell(f"{launch} {arguments}", tmp_path) as (process, log):
        end = time.monotonic() + 200
        while "goal: arrived" not in log.read_text():
            assert process.poll() is None and time.monotonic() < end, log.read_text()
            time.sleep(0.2)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 0
    text = log.read_text()
    assert text.count("process has finished cleanly") == 2 and " 0 contacts" in text
    assert "Traceback" not in text and "unknown parameter" not in text
    if "record:=true" in arguments:
        (recording,) = tmp_path.glob("ros/array_mcts/*.mcap")
        assert "on each of 2 threads" in text and main(["replay", str(recording)]) == 0
