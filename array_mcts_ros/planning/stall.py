"""Notices that the vehicle makes no progress, and says why."""

import math

from array_mcts_ros.planning.costs.objective import TERMS
from array_mcts_ros.planning.mpc.control_problem import ControlProblem, Solution
from array_mcts_ros.planning.mpc.first_guess import ONWARD
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.situation import Situation

_HEADWAY = 0.25  # radii, or that share of what is left if that is less
_CREEP = 2.0  # times more, once costs have yielded: it then creeps up to what is in its way
# In horizons with no headway. The stall weight falls between the first two.
_GRACE, _YIELDED, _STALLED = 0.25, 0.75, 1.25
_LEAST_WEIGHT = 0.003  # enough to keep to the middle of a gap
_RECOVERY = 0.25  # the pace at which headway restores the weight
_CAUSES = {"closeness": "map", "traffic": "traffic", "own": "costs", "rules": "rules"}
_TELLING = 0.5  # s by which a term must rise on the straight way on, to be the cause


class StallMonitor:
    def __init__(self) -> None:
        self._goal = 0.0, 0.0
        self._left = self._least = math.inf  # the way left, and its least
        self._waited = self._yielding = 0.0  # horizons
        self.wants_new_way = False  # once in each stall, and again as long after

    def update(self, now: Situation, progress: Progress, is_there: bool) -> None:
        """Once a period. It `is_there` if it need make no headway."""
        step, left = now.tuning.period / now.tuning.horizon, progress.left
        is_new = progress.rests and math.dist(progress.goal[:2], self._goal) > now.radius
        if is_new or left > self._left + now.radius:  # a longer way is no stall
            self._least = math.inf
        self._goal, self._left, before = progress.goal[:2], left, self._waited
        headway = _HEADWAY * min(now.radius * (1 + _CREEP * (1 - self.weight)), left)
        if is_there or left < self._least - headway:
            self._least, self._waited = math.inf if is_there else left, 0.0
        self._waited += step
        self.wants_new_way = self._waited // _YIELDED > before // _YIELDED
        yields = self._waited > _GRACE and left > now.tuning.goal_tolerance
        change = step if yields else -_RECOVERY * step
        self._yielding = min(max(self._yielding + change, 0.0), _YIELDED - _GRACE)

    @property
    def weight(self) -> float:
        """Of the costs that may yield: at a narrow gap, they could outweigh all progress."""
        return _LEAST_WEIGHT ** (self._yielding / (_YIELDED - _GRACE))

    def cause(self, problem: ControlProblem, chosen: Solution) -> str:
        """Empty unless it has stalled: the term that going straight on would raise most."""
        now = problem.now
        if self._waited < _STALLED or now.speed > now.tuning.slow_speed:
            return ""
        rises = problem.refine(problem.seeded(ONWARD), 0).costs - chosen.costs
        rise, cause = max((rises[TERMS.index(term)], name) for term, name in _CAUSES.items())
        return cause if rise > _TELLING else "drift" if now.model.drift.velocity else "actuators"
