"""Flies a stopping manoeuvre: some opening wrenches, then braking to rest."""

import math
from typing import Any

import numpy as np

from array_mcts_ros.planning.arithmetic import length
from array_mcts_ros.planning.kinds import interface as kind
from array_mcts_ros.planning.world_model import World, clearance_at, swept_clearance
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, drift, heading_over


def fly_stop(
    world: World, motion: Motion, opening: np.ndarray, steering: bool, effort: float, rows: Any
) -> tuple[float, int]:
    """Writes the `opening` wrenches, then braking, to `rows`: (least clearance, rows written).

    A contact scores less the faster it is, so that the gentlest wins when none can be avoided.
    """
    model = world.model[0]
    clearance = clearance_at(world, motion[0], motion[1])
    contact = min(clearance, 0.0) - 0.25 * model.margin
    least: Any = np.float32(math.inf)
    for row in range(len(rows)):
        if row < len(opening):
            wrench = opening[row, 0], opening[row, 1], opening[row, 2]
        else:
            wrench = _braking_wrench(world, motion, clearance, steering, effort)
        if row > 0:
            wrench = kind.flown_blind(model, wrench)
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
        return kind.follow(world, motion, heading, clearance, 0.0, effort)
    return kind.brake(model, motion, heading, 1.5 * model.speed_gain, effort)


def _at_rest(model: Any, motion: Motion) -> bool:
    limit = model.rest_speed + kind.drift_speed(model)
    turning = model.can_spin and abs(motion[5]) * model.radius >= model.rest_speed
    return length(motion[3], motion[4]) < limit and not turning
