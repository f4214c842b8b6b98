"""For passing the limits on speed and yaw rate, for going astern, and for not being at rest."""

import math

from array_mcts_ros.compile.arithmetic import length, to_map
from array_mcts_ros.planning.context import Context
from array_mcts_ros.planning.costs.quadratic import Quadratic, Step, add, hinge, square

# Each is twice the cost of a second, at one limit's worth.
_SPEEDING, _SPINNING = 200.0, 10.0
_SPEED_AIMED_AT = 0.99  # of the limit: the cost of speeding lets it be passed a little
_END_TURN = 1.0  # likewise, once: every trajectory ends at rest
_CREEP = 0.05  # of the slow speed: under this a stop's cost is a square, so it ends smoothly


def limits(context: Context, step: Step, quadratic: Quadratic) -> float:
    scene, (_, _, _, vx, vy, rate) = context.scene[0], step.motion
    weights, seconds = scene.weights, step.seconds
    pace, spin = 1.0 / scene.limits.max_speed, math.copysign(1.0 / scene.limits.turn_rate, rate)
    along = pace / step.speed
    faster = 0.0, 0.0, 0.0, along * vx, along * vy, 0.0, 0.0
    cost = hinge(quadratic, _SPEEDING * seconds, pace * step.speed - _SPEED_AIMED_AT, faster)
    turning = 0.0, 0.0, 0.0, 0.0, 0.0, spin, 0.0
    cost += hinge(quadratic, _SPINNING * seconds, spin * rate - 1.0, turning)
    weight = weights.turning * seconds + _END_TURN * step.is_last
    cost += square(quadratic, weight, spin * rate, turning)

    creep = _CREEP * scene.limits.slow_speed
    root, stopping = length(step.speed, creep), weights.rest * seconds / scene.limits.slow_speed
    ending = weights.ending * step.is_last
    stiffness = stopping / root + ending
    add(quadratic, stiffness * vx, stiffness, (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0))
    add(quadratic, stiffness * vy, stiffness, (0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0))
    cost += stopping * (root - creep) + 0.5 * ending * step.speed * step.speed

    east, north = to_map(step.heading, scene.limits.axis[0], scene.limits.axis[1])
    vx, vy = vx - scene.body.current[0], vy - scene.body.current[1]
    backing = 0.0, 0.0, north * vx - east * vy, -east, -north, 0.0, 0.0
    return cost + hinge(quadratic, weights.astern * seconds, -east * vx - north * vy, backing)
