"""One flight, by the whole planner or with a part of it taken out."""

import contextlib
import math
from unittest import mock

from array_mcts_ros.planning import derivation
from array_mcts_ros.planning.modes import optimising
from array_mcts_ros.sim import flight

FLIGHT, HOLD = 90.0, 30.0  # s: a held flight is judged on the last of these


def _no_rival(self, now, task, actuators, best):
    return best, False


PARTS = {
    "both": contextlib.nullcontext,
    "no refinement": lambda: mock.patch.multiple(optimising, _ROUNDS=0, _FIRST_ROUNDS=0),
    "no tree": lambda: mock.patch.object(optimising.Optimising, "_searched", _no_rival),
}
NO_POLICY = "no base policy"
_PATCHES = {**PARTS, NO_POLICY: lambda: mock.patch.object(derivation, "WITH_POLICY", ())}


def goal_flight(run, part="both"):
    with _PATCHES[part]():
        return flight.score(run)


def held_flight(run, part="both", seconds=FLIGHT, hold=HOLD):
    """(its contacts, the furthest that it is from its goal at the end)."""
    with PARTS[part]():
        loop, farthest = flight.ScenarioLoop(run, flight.planner_for(run)), 0.0
        while loop.time < seconds:
            loop.step()
            if loop.time > seconds - hold:
                farthest = max(farthest, math.dist(loop.plant.state[:2], loop.goal[:2]))
    return loop.plant.contacts, farthest
