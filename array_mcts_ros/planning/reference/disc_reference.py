"""A disc's progress down the cost-to-go of a route."""

import math

from array_mcts_ros.planning.plan import Status
from array_mcts_ros.planning.reference.arrival import Arrival, is_at
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.reference.route import Route
from array_mcts_ros.planning.situation import Situation, Target
from array_mcts_ros.vehicle.dynamics import Motion


class DiscReference:
    def __init__(self) -> None:
        self._route: Route | None = None
        self._arrival = Arrival()

    def update(self, now: Situation, route: Route | None) -> Progress | None:
        """Once a period. None if no way leads to a goal."""
        self._route, tuning = route, now.tuning
        if route is None or math.isinf(self.metres_left(now.motion)):
            return None
        (near, _), goal = is_at(now, now.motion, route.goal), route.goal
        there = near and now.speed <= tuning.still_speed
        arrived = self._arrival.update(now, goal, not tuning.can_spin, True)
        target = Target(goal, route.cost, route.in_sight)
        ending = near or math.dist(now.motion[:2], goal[:2]) < min(
            route.in_sight, tuning.direct_reach
        )
        direct = target._replace(in_sight=math.inf) if ending else None
        status, lying = (
            Status.ARRIVED if arrived else Status.NAVIGATING,
            self._arrival.is_by_lying_to,
        )
        return Progress(goal, status, target, direct, there, needs_station=lying)

    def metres_left(self, motion: Motion) -> float:
        return self._route.cost_from(*motion[:2]) if self._route else math.inf
