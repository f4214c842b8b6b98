"""gazebo.launch.py under the real `ros2 launch`, with idle programs for Gazebo and its bridge."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import pytest

from array_mcts_ros.resources import share_directory

pytestmark = pytest.mark.skipif(
    not (find_spec("launch_ros") and shutil.which("ros2")),
    reason="launch_ros and the ros2 command are not installed",
)
PATIENCE = 60  # s


def write_program(path, body):
    path.parent.mkdir(parents=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def wait_for(condition, log):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end, log.read_text()
        time.sleep(0.1)


def running(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    return False


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_gazebo_ends_when_its_launch_does(tmp_path, number):
    calls, log = tmp_path / "calls", tmp_path / "log"
    calls.touch()
    write_program(tmp_path / "bin/gz", f'echo $$ "$@" >> "{calls}"; exec sleep 600')
    write_program(tmp_path / "lib/ros_gz_bridge/parameter_bridge", "exec sleep 600")
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    (index / "ros_gz_bridge").touch()
    world = shutil.copy(share_directory() / "worlds/bug_trap.sdf", tmp_path / "a world.sdf")
    paths = {"PATH": tmp_path / "bin", "AMENT_PREFIX_PATH": tmp_path}
    environment = {name: f"{path}:{os.environ[name]}" for name, path in paths.items()}
    with log.open("w") as output:
        launch = subprocess.Popen(
            ["ros2", "launch", "array_mcts_ros", "gazebo.launch.py", "rviz:=false"]
            + [f"world:={world}"],
            env=os.environ | environment | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        wait_for(lambda: calls.read_text().count("\n") == 2, log)
        started = dict(line.split(" ", 1) for line in calls.read_text().splitlines())
        assert sorted(started.values()) == ["sim -g", f"sim -s -r {world}"]
        assert all(map(running, started))
        launch.send_signal(number)  # to launch alone, as a supervisor would
        wait_for(lambda: not any(map(running, started)), log)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)
        launch.wait()
