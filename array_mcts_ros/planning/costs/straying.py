"""For being off a reference that moves, or too near a target. `specialising` puts it in."""

import math

from array_mcts_ros.compile.arithmetic import clamp, length
from array_mcts_ros.planning.costs.step import Step
from array_mcts_ros.planning.costs.traffic import from_hull
from array_mcts_ros.planning.policies.preview_guidance import point_for
from array_mcts_ros.vehicle.dynamics import Motion

_WEIGHT = 0.15  # at ten diameters off it then costs about what full speed earns on a route
_SCALE = 0.5  # goal tolerances: it is a square within this, and a square root far beyond
_WAITING = 0.5  # of a metre off a path, for each metre by which that has had to wait
_NEAR_COST, _DEEPEST = 2.0, 4.0  # at a target's rim; and the rooms within which that grows


def straying(state: Motion, t: float, step: Step) -> float:
    return 0.0


def off_preview(state: Motion, t: float, step: Step) -> float:
    model = step.scene.model
    point, waited = point_for(model, step.scene.preview, state, t)
    off = length(length(state[0] - point.x, state[1] - point.y), _WAITING * waited)
    root = math.sqrt(length(off / (_SCALE * model.limits.goal_tolerance), 1.0))
    near = target_nearness(state, t, step)
    return _WEIGHT * (root - 1.0) + _NEAR_COST * near * near


def target_nearness(state: Motion, t: float, step: Step) -> float:
    disc = step.scene.preview.keep_out
    offset = state[0] - disc[0] - t * disc[2], state[1] - disc[1] - t * disc[3]
    x, y = from_hull(step.scene.model, state[2], offset)
    return clamp(1.0 - (length(x, y) - disc[4]) / disc[5], 0.0, _DEEPEST)
