"""A Gazebo Harmonic server that moves only when asked. lockstep.cc is the other end."""

import os
import socket
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import yaml

from array_mcts_ros.resources import share_directory

IN_HARMONIC = Path(__file__).with_name("in_harmonic")
BUILT = Path(__file__).parents[2] / ".venv" / "harmonic"  # by `install`
BRIDGE_FILE = share_directory() / "config" / "gazebo_bridge.yaml"
BRIDGED = {entry["ros_topic_name"]: entry for entry in yaml.safe_load(BRIDGE_FILE.read_text())}
PATIENCE = 300  # s of real time: a first planner compiles for a minute or two


class Reading(NamedTuple):
    time: float
    x: float
    y: float
    yaw: float
    surge: float
    sway: float
    yaw_rate: float
    z: float
    steps_in_contact: float
    models: float
    last_thrust_at: float  # when a thruster last put a force on the body


def bridge_command():
    """The real parameter_bridge if a sourced ROS has one, or else the relay."""
    for prefix in filter(None, os.environ.get("SOURCED_AMENT_PREFIX_PATH", "").split(":")):
        if (program := Path(prefix, "lib", "ros_gz_bridge", "parameter_bridge")).is_file():
            return [IN_HARMONIC, program]
    return [sys.executable, Path(__file__).with_name("relay.py")]


def numbers(text):
    return [float(word) for word in text.split()]


class Harmonic:
    """It starts loading at once; `wait` for it before anything else."""

    def __init__(self, world, folder):
        root = ElementTree.fromstring(world)
        self._step = float(root.findtext("world/physics/max_step_size"))
        root.find("world/physics/real_time_factor").text = "0"  # no limit: requests set the pace
        # Ahead of Physics, which clears the forces that it reads.
        plugin = ElementTree.Element("plugin", name="Lockstep", filename="lockstep")
        root.find("world").insert(0, plugin)
        ElementTree.ElementTree(root).write(folder / "under_test.sdf")
        self._log = folder / "gazebo.log"
        ours, theirs = socket.socketpair()
        ours.settimeout(PATIENCE)
        settings = {
            "LOCKSTEP_SOCKET": str(theirs.fileno()),
            "LOCKSTEP_CONTACTS": BRIDGED["contacts"]["gz_topic_name"],
            "GZ_SIM_SYSTEM_PLUGIN_PATH": str(BUILT),
            "HOME": str(folder),  # for its logs
        }
        with ours, theirs, self._log.open("w") as log:
            self._line = ours.makefile("rw")
            self._server = subprocess.Popen(
                [IN_HARMONIC, "gz", "sim", "-s", "-r", "-v", "2", folder / "under_test.sdf"],
                env=os.environ | settings,
                pass_fds=[theirs.fileno()],
                stdout=log,
                stderr=log,
            )

    def wait(self):
        self._read()
        for entry in BRIDGED.values():
            if entry["direction"] == "ROS_TO_GZ":
                self._ask("watch", entry["gz_topic_name"])
        return self

    def advance(self, seconds, push=(0, 0, 0)):
        """`push` is a force and torque from outside, in the world's frame."""
        self._ask("step", round(seconds / self._step), *push)

    def insert_walls(self, world):
        """Queue another world's walls. `now.models` grows once they stand."""
        walls = ElementTree.fromstring(world).find("world/model[@name='walls']")
        walls.set("name", "new_walls")
        model = " ".join(ElementTree.tostring(walls, encoding="unicode").split())
        self._ask("insert", f'<sdf version="1.10">{model}</sdf>')

    def silence_clock(self):
        """While the world stands, from now on."""
        self._ask("silence")

    def output(self):
        """Its warnings and errors."""
        return self._log.read_text()

    def close(self):
        self._server.kill()
        self._server.wait()
        self._line.close()

    def _ask(self, *words):
        print(*words, file=self._line, flush=True)
        self._read()

    def _read(self):
        try:
            parts = self._line.readline().split("|")
            state, self.touched, movers, commands, steering, angles = parts
        except (ValueError, OSError) as error:
            raise RuntimeError(f"Gazebo does not answer:\n{self.output()}") from error
        self.now, self.commands = Reading(*numbers(state)), numbers(commands)
        self.steering, self.angles = numbers(steering), numbers(angles)  # as sent; as they are
        self.movers = list(zip(*[iter(numbers(movers))] * 4, strict=True))
