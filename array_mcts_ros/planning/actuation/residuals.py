"""What a line pays for a state, each second: half the residuals' squares, and the other costs.

It runs in vector lanes. It is smooth, so that it has slopes to go down.
"""

import math
from typing import Any

from array_mcts_ros.compile.arithmetic import TINY, Pair, length, to_body, wrap
from array_mcts_ros.planning.actuation import task as aim
from array_mcts_ros.planning.actuation.task import Task
from array_mcts_ros.planning.costs.closeness import nearness
from array_mcts_ros.planning.costs.rules import PROBES, SEARCH_REACH, probed
from array_mcts_ros.planning.costs.step import Step
from array_mcts_ros.planning.costs.straying import target_nearness
from array_mcts_ros.planning.costs.terms import breach_of, own_costs
from array_mcts_ros.planning.costs.traffic import traffic
from array_mcts_ros.planning.settings import SUBSTEPS
from array_mcts_ros.planning.world import clearance_of, swept_clearance
from array_mcts_ros.vehicle.dynamics import Motion

RESIDUALS = 9

_AIM = 0.3  # for a weighted error of one; far beyond that, its cost grows only in proportion
_CLOSENESS = 1.4  # as in `costs.closeness`
_GUARD, _GUARDED = 3.0, 0.4  # at the floor of its clearance; and the margins above it that count
_SPEEDING, _SPINNING = 8.0, 2.0  # for each limit's worth by which it passes that limit
_SPIN_LIMIT = 1.5  # times the yaw rate that routes are made for
_TARGET = 4.0
_RULE, _RULE_REACH, _DEEPEST_BREACH = 3.0, 1.5 * SEARCH_REACH, 6.0
_SUBSTEPS = float(SUBSTEPS)


def residuals(task: Task, motion: Motion, knot: Any) -> tuple[float, ...]:
    scene, t = task.scene[0], task.aims[knot, aim.TIME]
    limits = scene.model.limits
    before = _earlier(motion, limits.substep)
    clearance = clearance_of(task, motion)  # type: ignore[arg-type]
    clearance = min(clearance, swept_clearance(scene.model, before, motion, clearance))
    step = Step(scene, before, limits.substep, (0.0, 0.0, 0.0), clearance)
    along, across = _off_place(task, motion, knot)
    return (
        along,
        across,
        _off_heading(task, motion, knot),
        _CLOSENESS * math.sqrt(scene.actions.patience) * nearness(motion, step),
        _GUARD * max(1.0 - (clearance - scene.bounds.floor) / (_GUARDED * limits.margin), 0.0),
        _SPEEDING * max(length(motion[3], motion[4]) / limits.max_speed - 1.0, 0.0),
        _SPINNING * max(abs(motion[5]) / (_SPIN_LIMIT * limits.max_turn_rate) - 1.0, 0.0),
        _TARGET * target_nearness(motion, t, step),
        _RULE * _near_breach(task, motion, t),
    )


def squares(values: tuple[float, ...]) -> float:
    """Written out, to be vectorised."""
    a, b, c, d, e, f, g, h, i = values
    return 0.5 * (a * a + b * b + c * c + d * d + e * e + f * f + g * g + h * h + i * i)


def other_costs(task: Task, motion: Motion, knot: Any, ends_layer: bool) -> float:
    """A user's, and the traffic's. That is charged once for each layer."""
    scene, t = task.scene[0], task.aims[knot, aim.TIME]
    cost = scene.actions.patience * own_costs(task.inputs, motion, type(motion[0])(t))
    if ends_layer and task.among_traffic:
        seconds = _SUBSTEPS * scene.model.limits.substep
        layer = Step(scene, _earlier(motion, seconds), seconds, (0.0, 0.0, 0.0), 0.0)
        cost += _SUBSTEPS * traffic(motion, t, layer)
    return cost


def _earlier(motion: Motion, seconds: float) -> Motion:
    x, y, yaw, vx, vy, rate = motion
    return x - seconds * vx, y - seconds * vy, yaw - seconds * rate, vx, vy, rate


def _off_place(task: Task, motion: Motion, knot: Any) -> Pair:
    """(along its way, across that). Its velocity counts too, as a guide to where it will be."""
    aims = task.aims
    place, speed = aims[knot, aim.PLACE_WEIGHT], aims[knot, aim.SPEED_WEIGHT]
    east = place * (motion[0] - aims[knot, aim.X]) + speed * (motion[3] - aims[knot, aim.VX])
    north = place * (motion[1] - aims[knot, aim.Y]) + speed * (motion[4] - aims[knot, aim.VY])
    along, across = to_body((aims[knot, aim.WAY_X], aims[knot, aim.WAY_Y]), east, north)
    along *= aims[knot, aim.ALONG]
    scale = _softening(along * along + across * across)
    return scale * along, scale * across


def _off_heading(task: Task, motion: Motion, knot: Any) -> float:
    aims = task.aims
    error = aims[knot, aim.YAW_WEIGHT] * wrap(motion[2] - aims[knot, aim.YAW])
    error += aims[knot, aim.RATE_WEIGHT] * (motion[5] - aims[knot, aim.RATE])
    return error * _softening(error * error)


def _softening(square: float) -> float:
    """Makes the pseudo-Huber loss of an error with that square."""
    return _AIM * math.sqrt(2.0 / (1.0 + math.sqrt(1.0 + square)))


def _near_breach(task: Task, motion: Motion, t: float) -> float:
    """From 0, where a probe first breaks a rule, to 1 where the state does, and on.

    Probes at two reaches give that in any units.
    """
    near, far = _probed(task, motion, t, _RULE_REACH), _probed(task, motion, t, 2.0 * _RULE_REACH)
    depth = near / (max(far - near, 0.0) + TINY)
    return depth / (1.0 + depth * (1.0 / _DEEPEST_BREACH))


def _probed(task: Task, motion: Motion, t: float, reach: float) -> float:
    first = _breach(task, motion, t, PROBES[0], reach)
    second = _breach(task, motion, t, PROBES[1], reach)
    return max(max(first, second), _breach(task, motion, t, PROBES[2], reach))


def _breach(task: Task, motion: Motion, t: float, probe: Any, reach: float) -> float:
    beside, then = probed(task.scene[0].model.limits, motion, t, probe, reach)
    return breach_of(task.inputs, beside, then)
