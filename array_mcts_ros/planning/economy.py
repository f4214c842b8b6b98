"""The cruising speed for a `fuel_weight`. Fuel is saved over a trip, which outlasts the horizon."""

import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.situation import Situation

_SPEEDS = np.geomspace(0.02, 1.0, 80)  # shares of the speed limit that are weighed


class Economy:
    def __init__(self) -> None:
        self._goal: Pose | None = None
        self._speed = 0.0

    def speed(self, now: Situation, progress: Progress) -> float:
        """Speed that has been paid for is kept. It is 0, for the limit, among traffic."""
        if not now.model.settings.fuel_weight or now.traffic.is_near:
            return 0.0
        if self._goal is None or math.dist(progress.goal[:2], self._goal[:2]) > now.radius:
            self._speed = 0.0
        self._goal = progress.goal
        self._speed = max(self._speed, _cheapest_speed(now, progress.left))
        return self._speed


def _cheapest_speed(now: Situation, metres: float) -> float:
    """It weighs the trip's time against the fuel for its drag, its start and its stop."""
    tuning, vehicle, axis = now.tuning, now.model.vehicle, now.model.authority.drive_axis
    speeds, weight = _SPEEDS * tuning.max_speed, now.model.settings.fuel_weight
    drags = (vehicle.linear_drag[axis] + vehicle.quadratic_drag[axis] * speeds) * speeds
    seconds = max(metres, now.radius) / speeds
    fuel = drags * seconds + 2 * vehicle.inertias[axis] * speeds
    cheapest = speeds[(seconds + weight * fuel / tuning.full_force).argmin()]
    return max(float(cheapest), 2 * abs(now.model.drift.velocity))
