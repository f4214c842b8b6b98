"""Near its goal, a hull with no base policy leaves its route, and makes its own manoeuvres."""

import math

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.planning.settings import DEPTH
from array_mcts_ros.planning.situation import Situation

_BEGINS, _ENDS = 1.5, 6.0  # radii: of its way that are left, and from the goal
_LONGEST = 3.0  # horizons outside its tolerance, after which it takes a route again


class Parking:
    def __init__(self) -> None:
        self.goal: Pose | None = None  # None unless it is parking
        self._outside = 0.0  # horizons

    def update(self, now: Situation, goal: Pose, metres_left: float) -> bool:
        """Once a period. One that can neither back nor spin has to go round by a route."""
        tuning, distance = now.tuning, math.dist(now.motion[:2], goal[:2])
        is_outside = distance > tuning.goal_tolerance
        self._outside = (self._outside + 1 / (DEPTH * tuning.layer_periods)) * is_outside
        if self.goal == goal:
            parks = distance < _ENDS * now.radius and self._outside < _LONGEST
        else:
            parks, self._outside = max(metres_left, distance) < _BEGINS * now.radius, 0.0
        able = tuning.by_actuator and (tuning.can_reverse or tuning.can_spin)
        self.goal = goal if parks and able else None
        return self.goal is not None
