"""Starts the package's nodes as processes that talk only to this machine."""

import json
import os
import subprocess
import sys
import tempfile
from typing import Any

_MODULES = {
    "gazebo_driver": "array_mcts_ros.ros.bridges.gazebo_driver",
    "planner_node": "array_mcts_ros.ros.planner.planner_node",
    "sim_node": "array_mcts_ros.ros.simulator.sim_node",
}


def keep_to_loopback() -> None:
    """For this process and its children; call it before rclpy starts."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)


class Child:
    """A node in a namespace with a clock and diagnostics of its own, away from any real robot."""

    def __init__(self, program: str, namespace: str, *ros_args: str, **parameters: Any) -> None:
        self.program = program
        arguments = ["-r", f"__ns:={namespace}", *ros_args]
        for topic in ("/clock", "/diagnostics", "/tf", "/tf_static"):
            arguments += ["-r", f"{topic}:={namespace}{topic}"]
        for name, value in parameters.items():
            arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        self._log = tempfile.NamedTemporaryFile(prefix=f"{program}-")  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-m", _MODULES[program], "--ros-args", *arguments],
            stdout=self._log,
            stderr=subprocess.STDOUT,
        )

    def output(self) -> str:
        with open(self._log.name, errors="replace") as log:
            return log.read()

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *exception: object) -> None:
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._log.close()
