"""For passing near moving obstacles. Its step is a whole layer."""

import numpy as np

from array_mcts_ros.compile.arithmetic import Pair, clamp, nearest_pass
from array_mcts_ros.planning.costs.step import Step
from array_mcts_ros.planning.settings import DEPTH, SUBSTEPS
from array_mcts_ros.planning.world import Model, Threats
from array_mcts_ros.vehicle.dynamics import Motion

_HIT_COST = 44.0  # of passing through an obstacle's centre
_ONWARD = 0.27  # of the lead: an obstacle that turns has first gone on for about this long
_LAST_LAYER, _SUBSTEPS = float(DEPTH - 1), float(SUBSTEPS)


def traffic(state: Motion, t: float, step: Step) -> float:
    """Over all the threats, written out: LLVM vectorises only a loop with no loop inside it."""
    scene = step.scene
    layer = min((t - 0.5 * scene.model.limits.period) / scene.model.limits.substep, 1e3) / _SUBSTEPS
    trust = scene.threats.trust[np.uint32(np.int32(min(layer, _LAST_LAYER)))]
    first = _four(state, t, step, trust, 0) + _four(state, t, step, trust, 4)
    return first + _four(state, t, step, trust, 8)


def _four(state: Motion, t: float, step: Step, trust: float, first: int) -> float:
    pair = _one(state, t, step, trust, first) + _one(state, t, step, trust, first + 1)
    return pair + _one(state, t, step, trust, first + 2) + _one(state, t, step, trust, first + 3)


def _one(state: Motion, t: float, step: Step, trust: float, number: int) -> float:
    return trust * _passing(state, t, step, number) + _exposure(state, t, step, number)


def _offset(threats: Threats, number: int, place: Pair, time: float) -> Pair:
    """Of `place`, from where a threat is foretold to be at `time`."""
    x = threats.x[number] + time * threats.vx[number]
    return place[0] - x, place[1] - (threats.y[number] + time * threats.vy[number])


def from_hull(model: Model, yaw: float, offset: Pair) -> Pair:
    """The `offset` that counts. For a disc, it is that of its centre."""
    return offset


def _passing(state: Motion, t: float, step: Step, number: int) -> float:
    """For the nearest pass in the step, if the obstacle keeps its course."""
    model, threats, start = step.scene.model, step.scene.threats, step.start
    x, y = from_hull(model, start[2], _offset(threats, number, start[:2], t - step.seconds))
    last = from_hull(model, state[2], _offset(threats, number, state[:2], t))
    gap = nearest_pass(x, y, last[0] - x, last[1] - y)[0] * threats.inverse_reach[number] - 1.0
    buffer = threats.buffer[number] + t * threats.buffer_growth[number]
    nearness = clamp(1.0 - gap / buffer, 0.0, 1.0)
    return threats.near_cost[number] * nearness * nearness + _HIT_COST * max(-gap, 0.0)


def _exposure(state: Motion, t: float, step: Step, number: int) -> float:
    """For being where, if the obstacle turned now, there would be no time to get out of its way."""
    threats = step.scene.threats
    lead = threats.lead[number]
    committed = state[0] + lead * state[3], state[1] + lead * state[4]
    x, y = _offset(threats, number, committed, t + _ONWARD * lead)
    exposure = max(1.0 - (x * x + y * y) * threats.inverse_zone[number], 0.0)
    return threats.exposure_cost[number] * exposure * exposure
