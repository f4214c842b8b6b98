"""The cost-to-go, summed over time. It says nothing of when to be where, so a trajectory slows by
itself for a corner, a rule or an obstacle.

Along a guide this is contouring control. The progress of a leading point is one more state, which
earns the way that it makes, and pays for the vehicle's error from it.
"""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import Pair, clamp, length, where, wrap
from array_mcts_ros.compile.corners import corners
from array_mcts_ros.maps.field import sample
from array_mcts_ros.planning.context import GUIDE_SAMPLES, Context
from array_mcts_ros.planning.costs.quadratic import Quadratic, Step, add
from array_mcts_ros.vehicle.dynamics import Motion

# Times the speed limit. The cost-to-go leaps at a wall, and crossing one must not pay.
_STEEPEST = 4.0
_LAST_SAMPLE = GUIDE_SAMPLES - 1.001


class Error(NamedTuple):
    """Of the vehicle, from the guide's point or the goal."""

    distance: float  # on a route, the cost-to-go
    offset: Pair  # the gradient of half its square
    yaw: float
    tangent: tuple[float, float, float]  # of the guide's pose, for each unit of progress
    lead: float
    lead_slope: float
    left: float  # from the point to the guide's end


def is_on_route(context: Context) -> bool:
    return context.on_route


def error_of(context: Context, motion: Motion, progress: float, time: float) -> Error:
    if is_on_route(context):
        return _from_goal(context, motion, time)
    reference = context.scene[0].reference
    scale = reference.inverse_spacing
    position = min(progress * scale if progress > 0.0 else 0.0, _LAST_SAMPLE)  # NaN lands on 0
    column, share = np.uint32(np.int32(position)), position - np.floor(position)
    x, next_x, y, next_y = corners(context.guide, np.uint32(0), column)
    yaw, next_yaw, lead, next_lead = corners(context.guide, np.uint32(2), column)
    east, north, turn, more = next_x - x, next_y - y, next_yaw - yaw, next_lead - lead
    offset = motion[0] - x - share * east, motion[1] - y - share * north
    return Error(
        length(offset[0], offset[1]),
        offset,
        wrap(motion[2] - yaw - share * turn),
        (scale * east, scale * north, scale * turn),
        lead + share * more,
        scale * more,
        reference.waits * (reference.end - progress),
    )


def _from_goal(context: Context, motion: Motion, time: float) -> Error:
    scene = context.scene[0]
    reference = scene.reference
    x, y = motion[0] - reference.goal[0], motion[1] - reference.goal[1]
    value, east, north = sample(context.cost_to_go, reference.frame, motion[0], motion[1])
    reach = _STEEPEST * scene.limits.max_speed * time + scene.body.radius
    held = clamp(value, reference.left - reach, reference.left + reach)
    scale = where((held == value) & (east * east + north * north < 1e4), value, 0.0)
    sees = x * x + y * y < reference.in_sight * reference.in_sight
    offset = where(sees, x, scale * east), where(sees, y, scale * north)
    yaw, distance = wrap(motion[2] - reference.goal[2]), where(sees, length(x, y), held)
    return Error(distance, offset, yaw, (0.0, 0.0, 0.0), reference.lead, 0.0, 0.0)


def progress(context: Context, step: Step, error: Error, quadratic: Quadratic) -> Pair:
    """(for the way that is left, for the errors of place and heading). Those are pseudo-Huber."""
    scene = context.scene[0]
    reference, (east, north, turn) = scene.reference, error.tangent
    weight = scene.weights.progress * (
        step.seconds + scene.weights.beyond * step.is_last * step.time
    )
    pull, arm = reference.pull, reference.arm
    knee, rim = pull * error.lead, arm * error.yaw
    root = math.sqrt(error.distance * error.distance + rim * rim + knee * knee)
    stiffness = weight * pull / root
    add(quadratic, stiffness * error.offset[0], stiffness, (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, -east))
    add(quadratic, stiffness * error.offset[1], stiffness, (0.0, 1.0, 0.0, 0.0, 0.0, 0.0, -north))
    add(quadratic, stiffness * rim, stiffness, (0.0, 0.0, arm, 0.0, 0.0, 0.0, -arm * turn))
    onward = stiffness * pull * (knee - root) * error.lead_slope - weight * reference.waits
    add(quadratic, onward, 0.0, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0))
    off, turned = weight * pull * (root - knee), _attitude(context, step, weight, quadratic)
    routed = is_on_route(context)
    to_go = where(routed, off, weight * error.left) - weight * reference.left
    return to_go, where(routed, 0.0, off) + turned


def _attitude(context: Context, step: Step, weight: float, quadratic: Quadratic) -> float:
    reference = context.scene[0].reference
    yaw, rate, arm = reference.attitude[0], reference.attitude[1], reference.attitude[2]
    rim = arm * wrap(step.motion[2] - yaw - rate * step.time)
    root = length(rim, reference.lead)
    add(quadratic, weight * rim / root, weight / root, (0.0, 0.0, arm, 0.0, 0.0, 0.0, 0.0))
    return weight * (root - reference.lead)
