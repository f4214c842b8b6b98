"""Finds one period's best trajectories: the last ones refined again, and the tree's best."""

import math

import numpy as np

from array_mcts_ros.planning.actuators import PROGRESS
from array_mcts_ros.planning.mpc.control_problem import ControlProblem, Solution
from array_mcts_ros.planning.mpc.first_guess import KEEP, ONWARD
from array_mcts_ros.planning.mpc.tree_search import TreeSearch
from array_mcts_ros.planning.settings import SUBSTEPS, Tuning

_KEPT, _PROPOSED = 2, 2  # trajectories: from the last period, and from the tree
_ROUNDS, _SEED_ROUNDS, _FIRST_ROUNDS = 5, 6, 15  # of iLQR
_SQUEEZED, _PARTS = 0.6, 4  # margins of clearance, sought at so many points of each step
_DISTINCT = 0.3  # radii by which two trajectories must differ somewhere, at the rim


class Optimiser:
    def __init__(self, search: TreeSearch) -> None:
        self._search, self._kept = search, list[Solution]()
        self._first = 0  # periods in the last first knot
        self._origin = np.zeros(4)  # from which the kept ones are measured: a pose, and a progress
        self._guided_as: object = None

    def forget(self) -> None:
        self._kept = []

    def next_first_knot(self, tuning: Tuning) -> int:
        """Once a period: the periods that are left of it."""
        self._first = min(self._first - 1, tuning.knot_periods)
        if self._first <= 0:
            self._first = tuning.knot_periods
            for solution in self._kept:
                solution.drop_first_knot()
        return self._first

    def solve(self, problem: ControlProblem, searches: bool, is_stalling: bool) -> list[Solution]:
        """Those that are distinct, the best first.

        A short cut may outweigh any cost for a gap that the safety filter will refuse. So while
        the vehicle `is_stalling`, those that squeeze through one are dropped.
        """
        now, context = problem.now, problem.context
        origin, reference = (
            np.append(now.offset, -problem.start[PROGRESS]),
            context.scene[0]["reference"],
        )
        guided_as = context.on_route, reference["waits"], reference["rates"][0]
        kept, self._kept = self._kept[: _KEPT if searches else 1], []
        for solution in kept:
            solution.states[:, (0, 1, 2, PROGRESS)] += self._origin - origin
            solution.gains[0], solution.source = 0.0, "warm start"
            if guided_as != self._guided_as:
                solution.gains[:, :, PROGRESS] = 0.0
        found = [each for each in kept if problem.refine(each, _ROUNDS).cost < math.inf]
        if not found:
            found.append(problem.refine(problem.seeded(ONWARD, "first guess"), _FIRST_ROUNDS))
        if not (searches and kept):  # or nothing would get it out of a pirouette at its station
            found.append(problem.refine(problem.blank("first guess"), _SEED_ROUNDS))
        if searches:
            best = min(found, key=lambda each: each.cost)
            context.warm_start[:] = best.states[: problem.knots + 1 : SUBSTEPS, :PROGRESS].T
            result = self._search.run(problem)
            order = [each for each in np.argsort(-result.peaks).tolist() if result.visits[each]]
            lines = [line for line in result.lines[order] if (line > KEEP).any()][:_PROPOSED]
            found += [problem.refine(problem.seeded(line), _SEED_ROUNDS) for line in lines]
        if is_stalling and not (found := [each for each in found if _fits(problem, each)]):
            found.append(problem.refine(problem.seeded(ONWARD, "first guess"), _SEED_ROUNDS))
        found = _distinct(sorted(found, key=lambda each: each.cost), now.radius)
        origin[3] -= now.tuning.period * found[0].commands[0, len(now.model.vehicle.thrusters)]
        self._kept, self._origin, self._guided_as = found, origin, guided_as
        return found


def _fits(problem: ControlProblem, solution: Solution) -> bool:
    now, poses = problem.now, solution.states[: solution.knots + 1, :3] + problem.now.offset
    between = np.linspace(poses[:-1], poses[1:], _PARTS, endpoint=False).reshape(-1, 3)
    least = (now.field.hopeful or now.field).rooms(between).min()
    return bool(least >= min(now.floor, _SQUEEZED * now.tuning.margin))


def _distinct(solutions: list[Solution], radius: float) -> list[Solution]:
    found: list[Solution] = []
    for solution in solutions:
        poses = solution.states[: solution.knots, :3]
        apart = (
            np.abs((poses - other.states[: len(poses), :3]) * (1, 1, radius)).max()
            for other in found
        )
        if not found or (solution.cost < math.inf and min(apart) > _DISTINCT * radius):
            found.append(solution)
    return found
