"""The base policy of a hull: it follows the next few legs of its way. It runs in vector lanes.

A pose is a point in three dimensions here. The third is the yaw times `model.turn_arm`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.jit import cpu_form
from array_mcts_ros.planning.arithmetic import TINY, Pair, clamp, length, where
from array_mcts_ros.planning.policy import approach_speed, track, turn
from array_mcts_ros.planning.world_model import LEG, World
from array_mcts_ros.vehicle.dynamics import Motion, to_body, wrap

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

    leg: Any  # its row of `model.legs`
    error: Vector  # to it
    tangent: Vector
    left: float  # of the leg


def abeam(model: Any, motion: Motion, seconds: float) -> Abeam:
    """For the vehicle as it will be in `seconds`. The legs are written out, to be vectorised."""
    x, y = motion[0] + seconds * motion[3], motion[1] + seconds * motion[4]
    pose = x - model.goal[0], y - model.goal[1], motion[2] + seconds * motion[5] - model.goal[2]
    best = _squared(_on_leg(model, pose, 0).error), np.int32(0)
    best = _nearer(model, pose, 2, _nearer(model, pose, 1, best))
    best = _nearer(model, pose, 5, _nearer(model, pose, 4, _nearer(model, pose, 3, best)))
    return _on_leg(model, pose, best[1])


def _nearer(model: Any, pose: Vector, leg: int, best: tuple[float, Any]) -> tuple[float, Any]:
    squared = _squared(_on_leg(model, pose, leg).error)
    wins = _LATER * squared <= best[0]
    return where(wins, squared, best[0]), where(wins, np.int32(leg), best[1])


def _chosen_figure(model: Any, leg: Any, column: int) -> float:
    """In lanes, choosing among six is quicker than reading from an address for each."""
    legs = model.legs
    even = where(leg < 2, legs[0, column], where(leg < 4, legs[2, column], legs[4, column]))
    odd = where(leg < 2, legs[1, column], where(leg < 4, legs[3, column], legs[5, column]))
    return where(leg & 1 == 0, even, odd)


@cpu_form(_chosen_figure)
def _figure(model: Any, leg: Any, column: int) -> float:
    return model.legs[np.uint32(leg), column]


def _on_leg(model: Any, pose: Vector, leg: Any) -> Abeam:
    east, north = _figure(model, leg, _EAST), _figure(model, leg, _NORTH)
    spin, whole = _figure(model, leg, _TURN), _figure(model, leg, _LENGTH)
    x, y = pose[0] - _figure(model, leg, _X), pose[1] - _figure(model, leg, _Y)
    z = model.turn_arm * wrap(pose[2] - _figure(model, leg, _MIDDLE_YAW)) + 0.5 * spin * whole
    gone = clamp(x * east + y * north + z * spin, 0.0, whole)
    error = gone * east - x, gone * north - y, gone * spin - z
    return Abeam(leg, error, (east, north, spin), whole - gone)


def _squared(vector: Vector) -> float:
    return vector[0] * vector[0] + vector[1] * vector[1] + vector[2] * vector[2]


def _lead(model: Any) -> float:
    """The seconds by which its velocity lags the one that it is asked for."""
    return 1.0 / model.speed_gain


def _speed_limit(model: Any, point: Abeam) -> float:
    """Along the way: it must slow for the end of the leg."""
    leg = point.leg
    brake, leaving = _figure(model, leg, _BRAKE) * model.brake, _figure(model, leg, _EXIT_SPEED)
    slowing = approach_speed(point.left, brake, model.position_gain)
    return min(length(slowing, leaving), _figure(model, leg, _TOP_SPEED))


def wanted_rates(model: Any, motion: Motion, speed: float) -> tuple[Vector, Abeam]:
    """The velocity and yaw rate that go along the way at up to `speed`, and back on to it."""
    point = abeam(model, motion, _lead(model))
    (east, north, spin), (x, y, z) = point.tangent, point.error
    strayed = math.sqrt(_squared(point.error)) / room_at(model, point)
    speed = min(speed, _speed_limit(model, point) * max(1.0 - strayed * strayed, _SLOWEST))
    off = length(x, y)
    back = min(approach_speed(off, model.brake, model.position_gain), model.crawl) / (off + TINY)
    arm = 1.0 / model.turn_arm
    rate = approach_speed(z * arm, model.turn_accel + TINY, 0.5 * model.turn_gain)
    rate = clamp(rate + speed * spin * arm, -model.max_turn_rate, model.max_turn_rate)
    return (speed * east + back * x, speed * north + back * y, rate), point


def room_at(model: Any, point: Abeam) -> float:
    return _figure(model, point.leg, _ROOM)


def left_of(model: Any, point: Abeam) -> float:
    return point.left + _figure(model, point.leg, _BEYOND)


def sliding_wrench(
    world: World, motion: Motion, heading: Pair, clearance: float, speed: float
) -> tuple[Pair, float]:
    model = world.model[0]
    (east, north, rate), _ = wanted_rates(model, motion, speed)
    force = track(model, motion, heading, to_body(heading, east, north), model.speed_gain)
    return force, turn(model, motion, rate)


def sliding_velocity(world: World, motion: Motion, clearance: float) -> Pair:
    model = world.model[0]
    return wanted_rates(model, motion, model.max_speed)[0][:2]


def face_way(model: Any, motion: Motion) -> float:
    return turn(model, motion, wanted_rates(model, motion, model.max_speed)[0][2])


def chosen_torque(model: Any, motion: Motion, torque: float) -> float:
    """The search's own, unless that would pass the limit on the yaw rate."""
    fastest = turn(model, motion, -model.max_turn_rate), turn(model, motion, model.max_turn_rate)
    return clamp(torque, fastest[0], fastest[1])


def route_direction(world: World, motion: Motion, clearance: float) -> Pair:
    """For one that steers: to a point ahead on the way."""
    model = world.model[0]
    point = abeam(model, motion, _lead(model))
    ahead = min(_LOOK_AHEAD * model.radius, _LOOK_ROOMS * room_at(model, point))
    ahead = min(ahead, left_of(model, point))
    east = ahead * point.tangent[0] + point.error[0]
    north = ahead * point.tangent[1] + point.error[1]
    scale = 1.0 / (length(east, north) + TINY)
    return east * scale, north * scale


def stopping_speed(model: Any, motion: Motion, along: float) -> float:
    point = abeam(model, motion, _lead(model))
    back = approach_speed(length(point.error[0], point.error[1]), model.brake, model.position_gain)
    return max(_speed_limit(model, point), min(back, model.crawl))


def goal_distance(model: Any, motion: Motion) -> float:
    """Along the way, which may pass the goal before it ends there."""
    left = left_of(model, abeam(model, motion, _lead(model)))
    return max(left, length(model.goal[0] - motion[0], model.goal[1] - motion[1]))


def route_cost(world: World, motion: Motion) -> Vector:
    model = world.model[0]
    point = abeam(model, motion, 0.0)
    off = math.sqrt(_squared(point.error))
    to_go = length(left_of(model, point), off) + _STRAYING_COST * off
    return to_go, -point.tangent[0], -point.tangent[1]
