"""Says when a boat at close quarters has arrived.

Its tolerance suits open water. In a berth it first comes as near as it soon can.
"""

import math

from array_mcts_ros.planning.route import Pose
from array_mcts_ros.planning.tuning import Tuning
from array_mcts_ros.vehicle.dynamics import Motion, wrap

_EXACT = 0.02  # radii and radians: so near, it has arrived at once...
_LONGEST = 6.0  # ...and otherwise after so many time constants within its tolerance


class Berthing:
    def __init__(self, tuning: Tuning, radius: float) -> None:
        self._step, self._radius = tuning.period * tuning.position_gain, radius
        self.forget()

    def forget(self) -> None:
        self._goal: Pose | None = None
        self._waited, self._arrived = 0.0, False

    def update(self, motion: Motion, goal: Pose, within: bool, settled: bool) -> bool:
        """Once it has arrived, it need only stay `within` its tolerance: strokes never settle."""
        if goal != self._goal or not within:
            self.forget()
        self._goal, self._waited = goal, self._waited + self._step
        error = max(math.dist(motion[:2], goal[:2]) / self._radius, abs(wrap(goal[2] - motion[2])))
        self._arrived |= settled and (error < _EXACT or self._waited > _LONGEST)
        return self._arrived
