"""Measures what this computer's search does within each budget, in a simulated flight."""

import itertools
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from array_mcts_ros.planning import Planner, Status
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.mismatch import Mismatch
from array_mcts_ros.sim.plant import Plant

LATE = 0.001  # s past the budget
ENOUGH = 2048  # simulations: on the benchmarks, more gain little
RARELY = 0.02  # of the plans
_THRUST = Mismatch(thrust_gain=0.95, thrust_noise=0.1)


class Reading(NamedTuple):
    budget: float
    plans: int  # that searched
    simulations: int  # at the median
    late: float  # the share of those plans

    @property
    def suffices(self) -> bool:
        return self.simulations >= ENOUGH and self.late <= RARELY


def readings(planner: Planner, budgets: Sequence[float], seconds: float) -> list[Reading]:
    """It crosses rooms of pillars for so long, and takes the budgets in a random order."""
    plans: dict[float, list[tuple[int, bool]]] = {budget: [] for budget in budgets}
    random, end = np.random.default_rng(0), time.perf_counter() + seconds
    for room in itertools.count():
        grid, start, goal = worlds.pillars(planner.vehicle, room)
        plant = Plant(planner.vehicle, grid, start, _THRUST, room)
        planner.reset()
        planner.set_map(grid)
        planner.set_goal(*goal)
        status = Status.NAVIGATING
        while status not in (Status.ARRIVED, Status.NO_ROUTE) and time.perf_counter() < end:
            budget, state = budgets[int(random.integers(len(budgets)))], plant.measure()
            started, plan = time.perf_counter(), planner.plan(state, budget)
            if plan.simulations:
                plans[budget].append(
                    (plan.simulations, time.perf_counter() - started > budget + LATE)
                )
            plant.command(plan.thrusts, planner.delay, plan.angles)
            plant.advance(planner.period)
            status = plan.status
        if time.perf_counter() >= end:
            break
    return [_summary(budget, np.array(rows)) for budget, rows in plans.items() if rows]


def _summary(budget: float, rows: np.ndarray) -> Reading:
    return Reading(budget, len(rows), int(np.median(rows[:, 0])), float(rows[:, 1].mean()))
