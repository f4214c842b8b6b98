"""Tracks a velocity and a yaw rate. `heading` is the cosine and sine of the yaw."""

import math
from typing import NamedTuple

from array_mcts_ros.compile.arithmetic import TINY, Pair, clamp, to_body
from array_mcts_ros.planning.world import Model
from array_mcts_ros.vehicle.dynamics import Body, Motion, coriolis, damping, through_water

_OVERASK = 1.4  # times the acceleration that it has; more would leave none for staying on the route
_TURN_OVERASK = 2.0  # times the turn that it plans with, so that it can make up an error
_HEADING_GAIN = 0.5  # of the turn gain: an outer loop must be slower than its inner one

# An order is a row of float32: one of these policies, its number of steps, and its arguments.
FOLLOW = 0.0  # the reference: (speed, then a dodge's share, east and north)
BRAKE = 1.0  # (1 to keep to the reference while it slows, else 0)
COAST = 2.0
TURN_AND_STOP = 3.0  # (the side to turn to, 1 or -1)
HOLD_COURSE = 4.0  # a boat's: (the bow's direction x and y, the velocity's x and y, pace)
JOIN_LINE = 5.0  # a boat's, to the goal: (the line's direction x and y, look-ahead, side, pace)


class Aim(NamedTuple):
    """What a base policy steers for. Vectors are on the map."""

    velocity: Pair
    way: Pair  # the unit direction of travel, which holds even at rest
    rate: float  # of yaw, for a vehicle that is free to choose it
    left: float  # metres to the goal; negative to stop wherever it is


def stop_aim() -> Aim:
    return Aim((0.0, 0.0), (0.0, 0.0), 0.0, -1.0)


def approach_speed(distance: float, brake: float, gain: float) -> float:
    """The signed speed from which `brake` stops in `distance`, easing to `gain * distance`."""
    knee = brake / gain
    return math.copysign(math.sqrt(2.0 * brake * abs(distance) + knee * knee) - knee, distance)


def within_reach(model: Model, along: float, speed: float) -> float:
    """`speed`, or as near to it as it can soon get from going `along` its way."""
    change = _OVERASK * model.limits.accel / model.limits.speed_gain
    return clamp(speed, along - change, max(along, 0.0) + change)


def drag_at(body: Body, heading: Pair, velocity: Pair) -> Pair:
    """The body force that holds a body-frame velocity over the ground against drag."""
    current = to_body(heading, body.current[0], body.current[1])
    surge, sway = velocity[0] - current[0], velocity[1] - current[1]
    return damping(body, 0, surge) * surge, damping(body, 1, sway) * sway


def track(body: Body, motion: Motion, heading: Pair, velocity: Pair, gain: float) -> Pair:
    """The body force that brings the velocity on the map to this one."""
    wanted = to_body(heading, velocity[0], velocity[1])
    surge, sway = to_body(heading, motion[3], motion[4])
    push_x, push_y = to_body(heading, body.push[0], body.push[1])
    drag = drag_at(body, heading, wanted)
    flow = through_water(body, heading, motion[3], motion[4])
    turning = coriolis(body, flow[0], flow[1], motion[5])
    fx = body.mass * gain * (wanted[0] - surge) + drag[0] - turning[0]
    fy = body.sway_mass * gain * (wanted[1] - sway) + drag[1] - turning[1]
    boost = 1.0 / body.gain[0]
    return (fx - push_x) * boost, (fy - push_y) * boost


def track_along(model: Model, motion: Motion, heading: Pair, velocity: Pair, accel: Pair) -> Pair:
    """`track`, for a velocity that changes at `accel`."""
    body, (ahead, aside) = model.body, to_body(heading, accel[0], accel[1])
    fx, fy = track(body, motion, heading, velocity, model.limits.speed_gain)
    return fx + body.mass * ahead / body.gain[0], fy + body.sway_mass * aside / body.gain[0]


def turn(model: Model, motion: Motion, heading: Pair, rate: float) -> float:
    """The torque that brings the yaw rate to `rate`."""
    body, drive, limit = model.body, model.thrust.drive, _TURN_OVERASK * model.limits.turn_accel
    accel = clamp(model.limits.turn_gain * (rate - motion[5]), -limit, limit)
    torque = body.inertia * accel + damping(body, 2, rate) * rate - body.push[2]
    surge, sway = through_water(body, heading, motion[3], motion[4])
    torque += body.munk * surge * sway
    return clamp(torque * (1.0 / body.gain[1]), drive[0, 0, 2], drive[2, 0, 2])


def rate_through(model: Model, motion: Motion, angle: float) -> float:
    """The yaw rate with which to turn through `angle`."""
    limits = model.limits
    angle -= motion[5] * (1.0 / limits.turn_gain)
    rate = approach_speed(angle, limits.turn_accel + TINY, _HEADING_GAIN * limits.turn_gain)
    return clamp(rate, -limits.max_turn_rate, limits.max_turn_rate)
