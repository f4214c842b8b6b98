"""A Gazebo Classic server that moves only when asked. lockstep.cc is the other end."""

import socket
import subprocess
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from array_mcts_ros.sim.nozzles import PHYSICS_STEP

INSIDE = Path(__file__).with_name("inside")
PATIENCE = 120  # s of real time


class Reading(NamedTuple):
    time: float
    x: float
    y: float
    yaw: float
    surge: float
    sway: float
    yaw_rate: float
    steps_in_contact: float
    models: float


class Classic:
    def __init__(self, world, folder):
        (folder / "under_test.sdf").write_text(world)
        self._log = folder / "gzserver.log"
        ours, theirs = socket.socketpair()
        ours.settimeout(PATIENCE)
        with ours, theirs, self._log.open("w") as log:
            self._line = ours.makefile("rw")
            self._server = subprocess.Popen(
                [INSIDE, folder, f"LOCKSTEP_SOCKET={theirs.fileno()}", "gzserver", "--verbose"]
                + ["--server-plugin", "/usr/local/lib/liblockstep.so", "under_test.sdf"],
                pass_fds=[theirs.fileno()],
                stdout=log,
                stderr=log,
            )
        self._read()

    def advance(self, seconds, duties, push=(0, 0, 0)):
        """`push` is a force and torque from outside, in the world's frame."""
        self._ask("step", round(seconds / PHYSICS_STEP), *push, *duties)

    def insert_walls(self, world):
        """Queue another world's walls. `now.models` grows once they stand."""
        walls = ElementTree.fromstring(world).find("world/model[@name='walls']")
        walls.set("name", "new_walls")
        model = " ".join(ElementTree.tostring(walls, encoding="unicode").split())
        self._ask("insert", f'<sdf version="1.6">{model}</sdf>')

    def close(self):
        self._server.kill()
        self._server.wait()
        self._line.close()

    def _ask(self, *words):
        print(*words, file=self._line, flush=True)
        self._read()

    def _read(self):
        try:
            numbers, count = list(map(float, self._line.readline().split())), len(Reading._fields)
            self.now = Reading(*numbers[:count])
            self.movers = [numbers[at : at + 4] for at in range(count, len(numbers), 4)]
        except (TypeError, OSError) as error:
            self.close()
            raise RuntimeError(f"Gazebo does not answer:\n{self._log.read_text()}") from error
