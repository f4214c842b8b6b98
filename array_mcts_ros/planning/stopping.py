"""The stopping manoeuvres. A command goes out only if one of them, started after it, is clear."""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.planning.model import World, clearance_at, swept_clearance
from array_mcts_ros.planning.policy import brake, follow, length
from array_mcts_ros.planning.tuning import Tuning
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, drift, heading_over

_EFFORT = 0.85  # a manoeuvre is planned on this share of the thrust; the rest is for errors
# Manoeuvre 0 brakes in a straight line. Manoeuvre n follows the route, holding its speed for
# this many substeps and then slowing.
_CRUISE_SUBSTEPS = (0.0, 0.0, 2.0, 5.0, 10.0)


class Choice(NamedTuple):
    index: int  # of the first safe candidate, or -1 if none is safe
    wrenches: np.ndarray  # [period, 3] the command, then the manoeuvre
    poses: np.ndarray  # [period, 3] where each of those starts


class Shield:
    """Picks the first of some commands that has a clear stop behind it."""

    def __init__(self, tuning: Tuning) -> None:
        longest = 3 * tuning.stop_time + max(_CRUISE_SUBSTEPS) * tuning.substep
        longest += 10 / tuning.speed_gain + 8 / (tuning.max_turn_rate or math.inf)
        self._rows = np.zeros((math.ceil(longest / tuning.period) + 2, 6))

    def choose(self, world: World, motion: Motion, candidates: np.ndarray, routed: bool) -> Choice:
        """With no safe candidate [n, 3], the command starts the manoeuvre that is clearest."""
        manoeuvres = len(_CRUISE_SUBSTEPS) if routed else 1
        index, count = compiled(_choose)(world, motion, candidates, manoeuvres, self._rows)
        rows = self._rows[:count].copy()
        return Choice(index, rows[:, :3], rows[:, 3:])


def _choose(
    world: World, motion: Motion, candidates: np.ndarray, manoeuvres: int, rows: np.ndarray
) -> tuple[int, int]:
    model = world.model[0]
    needed = model.floor - 0.25 * model.margin
    for index in range(len(candidates)):
        first = candidates[index, 0], candidates[index, 1], candidates[index, 2]
        for manoeuvre in range(manoeuvres):
            least, count = _fly(world, motion, first, manoeuvre, _EFFORT, rows)
            if least >= needed and count < len(rows):
                return index, count
    best, best_least = 0, -math.inf
    for manoeuvre in range(manoeuvres):
        least = _fly_at_once(world, motion, manoeuvre, rows)[0]
        if least > best_least + 0.05 * model.margin:  # of equals, the one that stops soonest
            best, best_least = manoeuvre, least
    return -1, _fly_at_once(world, motion, best, rows)[1]


def _fly_at_once(world: World, motion: Motion, manoeuvre: int, rows: Any) -> tuple[float, int]:
    clearance = clearance_at(world, motion[0], motion[1])
    speed = length(motion[3], motion[4])
    first = _manoeuvre_wrench(world, motion, clearance, manoeuvre, 0.0, speed, 1.0)
    return _fly(world, motion, first, manoeuvre, 1.0, rows)


def _fly(
    world: World, motion: Motion, wrench: Wrench, manoeuvre: int, effort: float, rows: np.ndarray
) -> tuple[float, int]:
    """Writes `wrench` and the manoeuvre after it to `rows`: (least clearance, rows written).

    A contact scores less the faster it is, so that the gentlest wins when none can be avoided.
    """
    model = world.model[0]
    speed = length(motion[3], motion[4])
    clearance = clearance_at(world, motion[0], motion[1])
    contact = min(clearance, 0.0) - 0.25 * model.margin
    least = math.inf
    for row in range(len(rows)):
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
        elapsed = (row + 1) * model.period
        wrench = _manoeuvre_wrench(world, motion, clearance, manoeuvre, elapsed, speed, effort)
    return least, len(rows)


def _manoeuvre_wrench(
    world: World,
    motion: Motion,
    clearance: float,
    manoeuvre: int,
    elapsed: float,
    speed: float,
    effort: float,
) -> Wrench:
    model = world.model[0]
    heading = heading_over(motion, model.period)
    if manoeuvre > 0 and length(motion[3], motion[4]) > 0.5 * model.crawl:
        cruising = elapsed < _CRUISE_SUBSTEPS[manoeuvre] * model.substep
        return follow(world, motion, heading, clearance, speed if cruising else 0.0, effort)
    return brake(model, motion, heading, 1.5 * model.speed_gain, effort, False)


def _at_rest(model: Any, motion: Motion) -> bool:
    """A vehicle that only drag can stop is at rest when it drifts no faster than it is pushed."""
    if not model.can_slide:
        drag = (
            0.5 * min(model.linear_drag[0], model.linear_drag[1])
            + 0.1 * model.mass * model.position_gain
        )
        return length(motion[3], motion[4]) < model.rest_speed + length(
            model.push[0], model.push[1]
        ) / drag and (abs(motion[5]) * model.radius < model.rest_speed or not model.can_spin)
    turning = model.can_spin and abs(motion[5]) * model.radius >= model.rest_speed
    return length(motion[3], motion[4]) < model.rest_speed and not turning
