"""The stopping manoeuvres. A command goes out only if one of them, started after it, is clear."""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.planning.model import World, clearance_at, swept_clearance
from array_mcts_ros.planning.policy import brake, clamp, follow, length, load_of
from array_mcts_ros.planning.tuning import SUBSTEPS, Tuning
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, drift, heading_over

NO_WRENCHES = np.zeros((0, 3))

_EFFORT = 0.85  # braking is planned on this share of the thrust; the rest is for errors
_ONWARD_LAYERS = (0, 1, 2, 4, 6)  # how long a manoeuvre may keep to the plan before it brakes


class Choice(NamedTuple):
    candidate: int  # the first safe one, or -1 if none is safe
    wrenches: np.ndarray  # [period, 3] the command, then the manoeuvre
    poses: np.ndarray  # [period, 3] where each of those starts


class Shield:
    """Finds a stop that is clear: in a straight line, or steering along the route as it slows."""

    def __init__(self, tuning: Tuning) -> None:
        self._layer = round(tuning.substep * SUBSTEPS / tuning.period)  # in periods
        longest = 3 * tuning.stop_time + 20 / tuning.speed_gain
        longest += 8 / (tuning.max_turn_rate or math.inf)
        periods = math.ceil(longest / tuning.period) + max(_ONWARD_LAYERS) * self._layer + 2
        self._rows = np.zeros((periods, 6))

    def choose(
        self,
        world: World,
        motion: Motion,
        candidates: np.ndarray,
        routed: bool,
        onward: np.ndarray = NO_WRENCHES,
    ) -> Choice:
        """The first safe one of `candidates` [n, 3]; failing that, the clearest stop at once.

        `onward` [period, 3] is how the first candidate's plan goes on, if that is known.
        """
        fly, model = compiled(_fly), world.model[0]
        needed = min(model.floor, 0.75 * model.margin)
        ways = (False, True) if routed else (False,)
        for index, candidate in enumerate(candidates):
            plan = np.concatenate([[candidate], NO_WRENCHES if index else onward])
            for count in sorted({min(1 + n * self._layer, len(plan)) for n in _ONWARD_LAYERS}):
                for steering in ways:
                    least, rows = fly(world, motion, plan[:count], steering, _EFFORT, self._rows)
                    if least >= needed and rows < len(self._rows):
                        return self._choice(index, rows)
        scores = [fly(world, motion, NO_WRENCHES, way, 1.0, self._rows)[0] for way in ways]
        steering = bool(scores[-1] > scores[0] + 0.05 * model.margin)
        return self._choice(-1, fly(world, motion, NO_WRENCHES, steering, 1.0, self._rows)[1])

    def _choice(self, index: int, count: int) -> Choice:
        rows = self._rows[:count].copy()
        return Choice(index, rows[:, :3], rows[:, 3:])


def _fly(
    world: World, motion: Motion, opening: np.ndarray, steering: bool, effort: float, rows: Any
) -> tuple[float, int]:
    """Writes the `opening` wrenches, then braking, to `rows`: (least clearance, rows written).

    A contact scores less the faster it is, so that the gentlest wins when none can be avoided.
    """
    model = world.model[0]
    clearance = clearance_at(world, motion[0], motion[1])
    contact = min(clearance, 0.0) - 0.25 * model.margin
    least = math.inf
    for row in range(len(rows)):
        if row < len(opening):
            wrench = opening[row, 0], opening[row, 1], opening[row, 2]
        else:
            wrench = _braking_wrench(world, motion, clearance, steering, effort)
        if row > 0:
            wrench = _with_spare_torque(model, wrench)
        for axis in range(3):
            rows[row, axis], rows[row, 3 + axis] = wrench[axis], motion[axis]
        after = drift(model, motion, wrench, model.period, 0.5 * model.substep)
        clearance_after = clearance_at(world, after[0], after[1])
        swept = swept_clearance(model, motion, after, min(clearance, clearance_after))
        if swept < contact:
            swept = -model.radius * (2.0 + length(after[3], after[4]) / model.max_speed)
        least = min(least, swept)
        motion, clearance = after, clearance_after
        if _at_rest(model, motion):
            return least, row + 1
    return least, len(rows)


def _braking_wrench(
    world: World, motion: Motion, clearance: float, steering: bool, effort: float
) -> Wrench:
    model = world.model[0]
    heading = heading_over(motion, model.period)
    if steering and length(motion[3], motion[4]) > 0.5 * model.crawl:
        return follow(world, motion, heading, clearance, 0.0, effort)
    return brake(model, motion, heading, 1.5 * model.speed_gain, effort, False)


def _with_spare_torque(model: Any, wrench: Wrench) -> Wrench:
    """A manoeuvre may be flown blind, so its torque must not take thrust from its force."""
    if not model.can_slide:
        return wrench
    spare = max(1.0 - load_of(model, wrench[:2]), 0.0) if model.can_spin else 0.0
    low, high = spare * model.drive[0, 0, 2], spare * model.drive[2, 0, 2]
    return wrench[0], wrench[1], clamp(wrench[2], low, high)


def _at_rest(model: Any, motion: Motion) -> bool:
    limit = model.rest_speed
    if not model.can_slide:  # it cannot cancel a push from the side, and drifts with it
        damping = 0.5 * min(model.linear_drag[0], model.linear_drag[1])
        damping += 0.1 * model.mass * model.position_gain
        limit += length(model.push[0], model.push[1]) / damping
    turning = model.can_spin and abs(motion[5]) * model.radius >= model.rest_speed
    return length(motion[3], motion[4]) < limit and not turning
