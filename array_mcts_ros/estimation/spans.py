"""A span is the time between two states. This works out what the thrusters gave in it."""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.vehicle.dynamics import (
    Motion,
    damping,
    drift,
    heading_over,
    through_water,
    to_body,
)

_SOLVING_STEPS, _SPAN_STEPS = 4, 10


class Span(NamedTuple):
    start: float
    end: float
    yaw: float
    wrench: tuple[float, float, float]  # that must have acted, in the body frame, besides drag
    drag: tuple[float, float, float]
    impact: tuple[float, float, float]  # the wrench that one unit of error in a rate stands for


def span_between(body: np.ndarray, times: tuple[float, float], ends: tuple[Motion, Motion]) -> Span:
    """`body` is a record with no push and a gain of one."""
    yaw = ends[0][2] + 0.5 * math.remainder(ends[1][2] - ends[0][2], math.tau)
    return Span(*times, yaw, *compiled(_solve)(body, *ends, times[1] - times[0]))


def _solve(model: Any, start: Motion, end: Motion, seconds: float) -> Any:
    """Newton's method for the steady wrench that leads from one motion's rates to the other's."""
    body, heading = model[0], heading_over(start, seconds)
    before = *through_water(body, heading, start[3], start[4]), start[5]
    after = *through_water(body, heading, end[3], end[4]), end[5]
    surge = _along(body, 0, before[0], after[0], seconds)
    sway = _along(body, 1, before[1], after[1], seconds)
    turn = _along(body, 2, before[2], after[2], seconds)
    wrench = surge[0], sway[0], turn[0]
    for _ in range(_SOLVING_STEPS):
        reached = drift(body, start, wrench, seconds, seconds / _SPAN_STEPS)
        ahead, aside = to_body(heading, end[3] - reached[3], end[4] - reached[4])
        torque = wrench[2] + turn[2] * (end[5] - reached[5])
        wrench = wrench[0] + surge[2] * ahead, wrench[1] + sway[2] * aside, torque
    return wrench, (surge[1], sway[1], turn[1]), (surge[2], sway[2], turn[2])


def _along(body: Any, axis: int, before: float, after: float, seconds: float) -> Any:
    """About (the force, the drag, the force for each unit of the final speed) on one axis."""
    inertia = (body.inertia if axis == 2 else body.mass) / seconds
    drag = 0.5 * (damping(body, axis, before) * before + damping(body, axis, after) * after)
    stiffness = damping(body, axis, 2.0 * after)
    impact = math.sqrt(inertia * inertia + inertia * stiffness + stiffness * stiffness)
    return inertia * (after - before) + drag, drag, impact
