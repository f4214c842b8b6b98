"""Guides a hull along the next few legs of its way. It runs in vector lanes.

A pose is a point in three dimensions here. The third is the yaw times `reference.turn_arm`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import TINY, clamp, length, where, wrap
from array_mcts_ros.compile.jit import cpu_form
from array_mcts_ros.planning.policies.guidance import aim_along, goal_distance, unit
from array_mcts_ros.planning.policies.tracking import Aim, approach_speed
from array_mcts_ros.planning.settings import Tuning
from array_mcts_ros.planning.world import LEG, Reference, World, model_of
from array_mcts_ros.vehicle.dynamics import Motion

_X, _Y, _MIDDLE_YAW, _EAST, _NORTH, _TURN, _LENGTH = range(7)
_BEYOND, _TOP_SPEED, _EXIT_SPEED, _BRAKE, _ROOM = range(7, len(LEG))

_LATER = 0.999  # of the squared distance: at a corner, the later leg is the nearer
_STRAYING_COST = 0.3  # metres of way for each metre off it
_SLOWEST = 0.15  # of its speed along the way, when it has strayed by all the room that it has
_LOOK_AHEAD = 1.5  # radii along the way that one under way steers for, at the most...
_LOOK_ROOMS = 2.0  # ...or this many times the room there

Vector = tuple[float, float, float]


class Abeam(NamedTuple):
    """The nearest point of the way."""

    leg: Any  # its row of `reference.legs`
    error: Vector  # to it
    tangent: Vector
    left: float  # of the leg


def abeam(reference: Reference, motion: Motion, seconds: float) -> Abeam:
    """For the vehicle as it will be in `seconds`. The legs are written out, to be vectorised."""
    x, y, goal = motion[0] + seconds * motion[3], motion[1] + seconds * motion[4], reference.goal
    pose = x - goal[0], y - goal[1], motion[2] + seconds * motion[5] - goal[2]
    best = _squared(_on_leg(reference, pose, np.int32(0)).error), np.int32(0)
    best = _nearer(reference, pose, 2, _nearer(reference, pose, 1, best))
    best = _nearer(
        reference, pose, 5, _nearer(reference, pose, 4, _nearer(reference, pose, 3, best))
    )
    return _on_leg(reference, pose, best[1])


def _nearer(
    reference: Reference, pose: Vector, leg: int, best: tuple[float, Any]
) -> tuple[float, Any]:
    squared = _squared(_on_leg(reference, pose, np.int32(leg)).error)
    wins = _LATER * squared <= best[0]
    return where(wins, squared, best[0]), where(wins, np.int32(leg), best[1])


def _chosen_figure(reference: Reference, leg: Any, column: int) -> float:
    """In lanes, choosing among six is quicker than reading from an address for each."""
    legs = reference.legs
    even = where(leg < 2, legs[0, column], where(leg < 4, legs[2, column], legs[4, column]))
    odd = where(leg < 2, legs[1, column], where(leg < 4, legs[3, column], legs[5, column]))
    return where(leg & 1 == 0, even, odd)


@cpu_form(_chosen_figure)
def _figure(reference: Reference, leg: Any, column: int) -> float:
    return reference.legs[np.uint32(leg), column]


def _on_leg(reference: Reference, pose: Vector, leg: Any) -> Abeam:
    east, north = _figure(reference, leg, _EAST), _figure(reference, leg, _NORTH)
    spin, whole = _figure(reference, leg, _TURN), _figure(reference, leg, _LENGTH)
    x, y = pose[0] - _figure(reference, leg, _X), pose[1] - _figure(reference, leg, _Y)
    z = (
        reference.turn_arm * wrap(pose[2] - _figure(reference, leg, _MIDDLE_YAW))
        + 0.5 * spin * whole
    )
    gone = clamp(x * east + y * north + z * spin, 0.0, whole)
    error = gone * east - x, gone * north - y, gone * spin - z
    return Abeam(leg, error, (east, north, spin), whole - gone)


def _squared(vector: Vector) -> float:
    return vector[0] * vector[0] + vector[1] * vector[1] + vector[2] * vector[2]


def _speed_limit(limits: Tuning, reference: Reference, point: Abeam) -> float:
    """Along the way: it must slow for the end of the leg."""
    brake = _figure(reference, point.leg, _BRAKE) * limits.brake
    slowing = approach_speed(point.left, brake, limits.position_gain)
    leaving = _figure(reference, point.leg, _EXIT_SPEED)
    return min(length(slowing, leaving), _figure(reference, point.leg, _TOP_SPEED))


def wanted_rates(world: World, motion: Motion, speed: float) -> tuple[Vector, Abeam]:
    """The velocity and yaw rate that go along the way at up to `speed`, and back on to it."""
    limits, reference = model_of(world).limits, world.scene[0].reference
    point = abeam(reference, motion, 1.0 / limits.speed_gain)  # its velocity lags by so long
    (east, north, spin), (x, y, z) = point.tangent, point.error
    strayed = math.sqrt(_squared(point.error)) / room_at(reference, point)
    share = max(1.0 - strayed * strayed, _SLOWEST)
    speed = min(speed, _speed_limit(limits, reference, point) * share)
    off, arm = length(x, y), 1.0 / reference.turn_arm
    back = min(approach_speed(off, limits.brake, limits.position_gain), limits.slow_speed)
    back /= off + TINY
    rate = approach_speed(z * arm, limits.turn_accel + TINY, 0.5 * limits.turn_gain)
    rate = clamp(rate + speed * spin * arm, -limits.max_turn_rate, limits.max_turn_rate)
    return (speed * east + back * x, speed * north + back * y, rate), point


def room_at(reference: Reference, point: Abeam) -> float:
    return _figure(reference, point.leg, _ROOM)


def left_of(reference: Reference, point: Abeam) -> float:
    return point.left + _figure(reference, point.leg, _BEYOND)


def aim_sliding(world: World, motion: Motion, clearance: float, speed: float, eased: bool) -> Aim:
    """`guidance.aim_at`, for a hull that can move as its legs do."""
    (east, north, rate), point = wanted_rates(world, motion, speed)
    return Aim((east, north), point.tangent[:2], rate, point.left)


def aim_steering(world: World, motion: Motion, clearance: float, speed: float, eased: bool) -> Aim:
    """`guidance.aim_at`, for a hull that steers: to a point ahead on the way."""
    model, reference = model_of(world), world.scene[0].reference
    limits, point = model.limits, abeam(reference, motion, 1.0 / model.limits.speed_gain)
    (x, y, _), left = point.error, left_of(reference, point)
    ahead = min(min(_LOOK_AHEAD * model.body.radius, _LOOK_ROOMS * room_at(reference, point)), left)
    way = unit(ahead * point.tangent[0] + x, ahead * point.tangent[1] + y)
    back = min(approach_speed(length(x, y), limits.brake, limits.position_gain), limits.slow_speed)
    speed = min(speed, max(_speed_limit(limits, reference, point), back))
    # The way may pass the goal before it ends there.
    return aim_along(world, motion, way, speed, max(left, goal_distance(reference, motion)), eased)


def cost_to_go(world: World, motion: Motion) -> Vector:
    reference = world.scene[0].reference
    point = abeam(reference, motion, 0.0)
    off = math.sqrt(_squared(point.error))
    to_go = length(left_of(reference, point), off) + _STRAYING_COST * off
    return to_go, -point.tangent[0], -point.tangent[1]
