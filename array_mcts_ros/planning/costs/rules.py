"""For a user's costs, and for being near to breaking a user's rule.

A rule has its own units, so its margin is found by trying it on states near the real one.
Derivatives are finite differences.
"""

from typing import Any

from array_mcts_ros.compile.arithmetic import TINY, Pair, length, where
from array_mcts_ros.compile.jit import outlined
from array_mcts_ros.planning.context import Context, Limits
from array_mcts_ros.planning.costs.quadratic import Quadratic, Step, add
from array_mcts_ros.planning.costs.terms import FAULT, breach_of, own_costs
from array_mcts_ros.vehicle.dynamics import Motion

# (east and north, in margins; faster or slower; rad; periods later)
PROBES = (
    (1.0, 0.0, 1.0, 0.03, 1.0),
    (-0.5, 0.866, 1.0, -0.03, -1.0),
    (-0.5, -0.866, -1.0, 0.0, 0.0),
)
_SPEED_SHARE = 0.04  # by which it is faster or slower, besides a thruster's pulse
REACH = 3.0  # times those, so that trajectories pass the safety filter with room to spare
_WEIGHT = 20.0  # twice the cost of a second at the edge of a rule
_DEEPEST = 8.0  # reaches, towards which a violation levels off
_NUDGE = 1e-4
_SMALL_COST = 0.05  # keeps the curvature of a cost that is near zero within reason


def probed(
    limits: Limits, state: Motion, t: float, probe: tuple[float, ...], reach: float
) -> tuple[Motion, float]:
    """(a state near `state`, its time). It is `reach` times as far as `probe` says."""
    x, y = state[0] + reach * probe[0] * limits.margin, state[1] + reach * probe[1] * limits.margin
    pulse = limits.pulse_speed / (length(state[3], state[4]) + limits.pulse_speed + TINY)
    yaw, scale = state[2] + reach * probe[3], 1.0 + reach * probe[2] * (_SPEED_SHARE + pulse)
    later = t + reach * probe[4] * limits.period
    return (x, y, yaw, scale * state[3], scale * state[4], scale * state[5]), later


def no_terms(context: Context, step: Step, quadratic: Quadratic) -> Pair:
    return 0.0, 0.0


def own_terms(context: Context, step: Step, quadratic: Quadratic) -> Pair:
    """(the costs, the rules). One that shows a fault is left as it is."""
    cost, depth = _values(context, step.motion, step.time)
    weight = context.scene[0].weights.own * step.seconds
    if quadratic is not None:
        _differentiate(context, step, quadratic, (cost, depth), weight)
    rules = where(depth > 0.1 * FAULT, depth, 0.5 * _WEIGHT * step.seconds * depth * depth)
    return where(cost > 0.1 * FAULT, cost, weight * cost), rules


def _values(context: Context, motion: Motion, t: float) -> Pair:
    """In any units, the depth is 0 where a probe first breaks a rule, and 1 at its edge."""
    near, far = _breach(context, motion, t, REACH), _breach(context, motion, t, 2.0 * REACH)
    depth = near / (max(far - near, 0.0) + near / (2.0 * _DEEPEST) + TINY)
    depth = where(near > 0.1 * FAULT, near, depth / (1.0 + depth / (2.0 * _DEEPEST)))
    return own_costs(context.inputs, motion, t), depth


def _breach(context: Context, motion: Motion, t: float, reach: float) -> float:
    first = _at_probe(context, motion, t, PROBES[0], reach, 0.67)
    second = _at_probe(context, motion, t, PROBES[1], reach, 0.33)
    return max(max(first, second), _at_probe(context, motion, t, PROBES[2], reach, 0.0))


def _at_probe(
    context: Context, motion: Motion, t: float, probe: Any, reach: float, share: float
) -> float:
    """That `share` of the way to the next knot, so that none steps over a thin rule."""
    (x, y, yaw, vx, vy, rate), ahead = motion, share * context.scene[0].grid.step
    later = x + ahead * vx, y + ahead * vy, yaw, vx, vy, rate
    beside, then = probed(context.scene[0].limits, later, t, probe, reach)
    return breach_of(context.inputs, beside, then)


@outlined
def _slopes(context: Context, step: Step, values: Pair, item: int) -> Pair:
    x, y, yaw, vx, vy, rate = step.motion
    pose = x + _NUDGE * (item == 0), y + _NUDGE * (item == 1), yaw + _NUDGE * (item == 2)
    rates = vx + _NUDGE * (item == 3), vy + _NUDGE * (item == 4), rate + _NUDGE * (item == 5)
    cost, depth = _values(context, (*pose, *rates), step.time)
    if max(cost, depth) > 0.1 * FAULT:
        return 0.0, 0.0
    return (cost - values[0]) / _NUDGE, (depth - values[1]) / _NUDGE


def _differentiate(
    context: Context, step: Step, quadratic: Quadratic, values: Pair, weight: float
) -> None:
    """A cost is taken to curve as a square of its size would."""
    x, y, yaw = (
        _slopes(context, step, values, 0),
        _slopes(context, step, values, 1),
        _slopes(context, step, values, 2),
    )
    vx, vy, rate = (
        _slopes(context, step, values, 3),
        _slopes(context, step, values, 4),
        _slopes(context, step, values, 5),
    )
    curvature = 0.5 * weight / (abs(values[0]) + _SMALL_COST)
    add(quadratic, weight, curvature, (x[0], y[0], yaw[0], vx[0], vy[0], rate[0], 0.0))
    weight = _WEIGHT * step.seconds
    add(quadratic, weight * values[1], weight, (x[1], y[1], yaw[1], vx[1], vy[1], rate[1], 0.0))
