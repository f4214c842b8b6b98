"""With no goal, or no way to it, the vehicle brakes, and keeps station where that ends."""

import functools
import math
from collections.abc import Callable

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.maps.field import Field
from array_mcts_ros.planning.plan import Status
from array_mcts_ros.planning.reference.navigator import is_open
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.reference.route import as_pose
from array_mcts_ros.planning.situation import Situation, Target

_CONE_REACH, _CONE_NODES = 5.0, 100  # stopping distances and nodes, each way from a station
_SHUNTING_SPEED = 2.0  # times the slow speed: faster, a boat cannot be at close quarters


class StationReference:
    def __init__(self) -> None:
        self._pose: Pose | None = None

    def update(
        self, now: Situation, status: Status, searched: bool, stop: Callable[[Progress], Pose]
    ) -> Progress:
        """Once a period. `stop` says where braking would end.

        If the last plan `searched`, as when it gave way, it goes on doing so until it is back.
        """
        tuning, here = now.tuning, as_pose(now.motion[:3])
        close = _is_confined(now, self._pose or here)
        if self._pose is None or now.field.room(self._pose) < now.floor:
            braking, self._pose = Progress(here, status, None, close_quarters=close), None
            drift = 0.0 if close else abs(now.model.drift.velocity)
            if now.speed > tuning.still_speed + drift and not now.traffic.is_near:
                return braking
            self._pose = stop(braking)
        return on_station(now, self._pose, status, searched)


def on_station(now: Situation, pose: Pose, status: Status, searched: bool) -> Progress:
    tuning = now.tuning
    # It needs no fast marching, and knows of no obstacle.
    spacing = _CONE_REACH * max(tuning.stop_distance, now.radius) / _CONE_NODES
    corner = pose[0] - _CONE_NODES * spacing, pose[1] - _CONE_NODES * spacing, 0.0
    target = Target(pose, Field(_cone(spacing), spacing, corner))
    reach = max(tuning.direct_reach, tuning.goal_tolerance)
    if searched and math.dist(now.motion[:2], pose[:2]) > reach:
        return Progress(pose, status, target, may_lie_to=False)
    return Progress(pose, status, target, target, True, _is_confined(now, pose))


def _is_confined(now: Situation, pose: Pose) -> bool:
    slow = now.speed < _SHUNTING_SPEED * now.tuning.slow_speed
    return bool(now.model.shunter) and slow and not is_open(now, pose)


@functools.lru_cache(maxsize=4)
def _cone(spacing: float) -> np.ndarray:
    steps = np.arange(-_CONE_NODES, _CONE_NODES + 1) * spacing
    return np.hypot(steps[:, None], steps).astype(np.float32)
