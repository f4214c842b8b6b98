"""Flies a stopping manoeuvre: some opening wrenches, then braking to rest."""

import math
from typing import Any

import numpy as np

from array_mcts_ros.planning.arithmetic import length
from array_mcts_ros.planning.kinds import interface as kind
from array_mcts_ros.planning.tuning import Kind
from array_mcts_ros.planning.world_model import World, clearance_of, swept_clearance
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, drift, heading_over, to_map

STRAIGHT, ALONG_ROUTE = 0.0, 2.0  # manners of stopping; any other is a side to turn to first

_LYING_TO = 0.3  # of the set: slower than this over the ground, it is stemming it
_DRIFT_STEP = 3.0  # substeps
_DRAG_DOUBT = 0.2  # of its run
_COASTING = 1.5  # time constants of its approach, for which it keeps the speed that is left
_BOAT = int(Kind.BOAT)
_NO_WRENCH = (0.0, 0.0, 0.0)


def fly_stop(
    world: World, motion: Motion, opening: np.ndarray, manner: Any, needed: float, rows: Any
) -> tuple[float, int]:
    """Writes the `opening` wrenches, then braking, to `rows`: (least clearance, rows written).

    `manner` is (how it stops, the share of thrust that it uses). It gives up once the clearance is
    less than `needed`. A contact scores less the faster it is, so that the gentlest wins when none
    can be avoided.
    """
    model = world.model[0]
    clearance, start = clearance_of(world, motion), motion
    contact = min(clearance, 0.0) - 0.25 * model.margin
    room = min(model.gust_room, max(clearance - model.margin, 0.0))  # no more than it has now
    least: Any = np.float32(math.inf)
    for row in range(len(rows)):
        if row < len(opening):
            wrench = opening[row, 0], opening[row, 1], opening[row, 2]
        else:
            wrench = _braking_wrench(world, motion, clearance, *manner)
        if row > 0 and abs(manner[0]) != 1.0:
            wrench = kind.flown_blind(model, wrench)
        for axis in range(3):
            rows[row, axis], rows[row, 3 + axis] = wrench[axis], motion[axis]
        after = drift(model, motion, wrench, model.period, 0.5 * model.substep)
        clearance_after = clearance_of(world, after)
        swept = swept_clearance(model, motion, after, min(clearance, clearance_after))
        if swept < contact:
            swept = -model.radius * (2.0 + length(after[3], after[4]) / model.max_speed)
        least = min(least, swept)
        motion, clearance = after, clearance_after
        if least < needed:
            return least, row + 1
        if model.drift_time > 0.0 and abs(manner[0]) == 1.0:
            if _lies_to(model, motion):
                return least, row + 1
        elif _at_rest(model, motion):
            least = min(least, _coasted_on(world, start, motion))
            return min(min(least, clearance - room), _adrift(world, motion)), row + 1
    return least, len(rows)


def _braking_wrench(
    world: World, motion: Motion, clearance: float, manner: float, effort: float
) -> Wrench:
    model = world.model[0]
    heading = heading_over(motion, model.period)
    if abs(manner) == 1.0:
        return kind.turn_and_stop(world, motion, heading, clearance, manner, effort)
    if manner == ALONG_ROUTE and length(motion[3], motion[4]) > 0.5 * model.crawl:
        return kind.follow(world, motion, heading, clearance, 0.0, effort)
    return kind.brake(model, motion, heading, 1.5 * model.speed_gain, effort)


def _at_rest(model: Any, motion: Motion) -> bool:
    limit = model.rest_speed + kind.drift_speed(model)
    turning = model.can_spin and abs(motion[5]) * model.radius >= model.rest_speed
    return length(motion[3], motion[4]) < limit and not turning


def _lies_to(model: Any, motion: Motion) -> bool:
    limit = model.rest_speed + _LYING_TO * length(model.set[0], model.set[1])
    return max(length(motion[3], motion[4]), abs(motion[5]) * model.radius) < limit


def _coasted_on(world: World, start: Motion, rest: Motion) -> float:
    """Only drag stops a boat that cannot reverse, and a hull's margin is too thin for its error."""
    model = world.model[0]
    if model.can_reverse or not (model.has_footprint and model.kind == _BOAT):
        return math.inf
    east, north = to_map(heading_over(rest, 0.0), model.axis[0], model.axis[1])
    more = _DRAG_DOUBT * length(rest[0] - start[0], rest[1] - start[1])
    more += length(rest[3], rest[4]) * _COASTING / model.position_gain
    return clearance_of(world, (rest[0] + more * east, rest[1] + more * north, *rest[2:]))


def _adrift(world: World, motion: Motion) -> float:
    """The least clearance as it drifts on. A contact scores less the sooner it comes."""
    model = world.model[0]
    least: Any = np.float32(math.inf)
    step, left = _DRIFT_STEP * model.substep, model.drift_time
    while left > 0.0:
        motion, left = drift(model, motion, _NO_WRENCH, step, step), left - step
        least = min(least, clearance_of(world, motion))
        if least < 0.0:
            return -model.radius * left / model.drift_time
    return least
