"""A vehicle that steers, is kept from sliding by drag, and slows without turning round."""

import math
from typing import Any

from array_mcts_ros.planning.arithmetic import TINY, Pair, bearing, clamp, length, where
from array_mcts_ros.planning.kinds import steering
from array_mcts_ros.planning.pace import Pace, damping_at, travel_under
from array_mcts_ros.planning.policy import face_goal, track, turn, turn_through
from array_mcts_ros.planning.tuning import Settings
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, damping, to_body

deliverable, fixed_torque = steering.deliverable, steering.fixed_torque
turning_detour = steering.turning_detour
flown_blind, drift_speed = steering.flown_blind, steering.drift_speed
pushes, swerves, can_back_out = steering.pushes, steering.swerves, steering.can_back_out

_LEAST_AIM = 0.5  # of the force that would stop it: the bow is drawn along the way this hard
_MEAN_SHARE = 0.5  # of top speed, and of the drag there: about their means over a stop or a turn
_LEAST_GRIP = 0.7  # time constants of side drag in a change of course, so that it halves a slide
_LEAST_SLOWING = 0.1  # of its acceleration: with less, it would have to turn round to stop
_BRAKING_SHARE = 0.7  # of its slowing; drag is less sure than thrust
_TURN_TRAVEL = 1.5  # radii that it may run on in a change of course, besides what drag takes off
_ROUNDING_UP = 0.6  # of the speed limit, through the water: a brisk turn is a tight one
_ON_COURSE, _NEARLY_ROUND = 0.15, 0.6  # rad
_POSITION_GAIN = 0.5  # for each change of course: it can mend its approach no faster than that


def pace(
    vehicle: Vehicle, authority: Authority, reaction: float, settings: Settings
) -> Pace | None:
    if not authority.can_steer:
        return None
    turning, turn_time = steering.turning_of(vehicle, authority, reaction)
    (reverse, force), axis = authority.drive_forces, steering.drive_axis(authority)
    travel = travel_under(vehicle, force, axis, reaction, settings)
    grip = damping_at(vehicle, 1 - axis, _MEAN_SHARE * travel.max_speed) / vehicle.mass * turn_time
    dragging = _MEAN_SHARE * travel.drag / vehicle.mass
    slowing = min(travel.accel, dragging - reverse / vehicle.mass)
    needed = _LEAST_SLOWING * min(travel.accel, travel.max_speed / turn_time)
    if grip < _LEAST_GRIP or slowing < needed:
        return None
    turnable = _TURN_TRAVEL * vehicle.radius / turn_time + dragging * turn_time
    travel = travel._replace(
        brake=_BRAKING_SHARE * slowing,
        max_speed=travel.max_speed if settings.max_speed else min(travel.max_speed, turnable),
        position_gain=min(travel.position_gain, _POSITION_GAIN / turn_time),
    )
    return steering.pace_with(vehicle, travel, turning)


def follow(
    world: World, motion: Motion, heading: Pair, clearance: float, speed: float, effort: float
) -> Wrench:
    model = world.model[0]
    force, way, there = steering.wanted_force(world, motion, heading, clearance, speed)
    settled = there & steering.has_settled(model, motion)
    return _steer(model, motion, (force, way), (there, settled), face_goal(model, motion), effort)


def make_good(model: Any, motion: Motion, heading: Pair, velocity: Pair) -> Wrench:
    force, way, stops = steering.force_for(model, motion, heading, velocity)
    return _steer(model, motion, (force, way), (stops, False), 0.0, 1.0)


def brake(model: Any, motion: Motion, heading: Pair, gain: float, effort: float) -> Wrench:
    wanted = steering.braking_force(model, motion, heading, gain)
    settled = length(motion[3], motion[4]) < model.rest_speed
    return _steer(model, motion, wanted, (True, settled), turn(model, motion, 0.0), effort)


def turn_and_stop(
    world: World, motion: Motion, heading: Pair, clearance: float, side: float, effort: float
) -> Wrench:
    """Rounds up into the set, and lies to it."""
    model = world.model[0]
    upstream = model.upstream[0], model.upstream[1]
    pace = effort * _ROUNDING_UP * model.max_speed + steering.set_speed(model)
    return head(model, motion, heading, (upstream, (0.0, 0.0)), pace, side)


def stopping_turns(model: Any, routed: bool) -> tuple[tuple[float, ...], tuple[float, ...]]:
    return (1.0, -1.0) if model.set.any() else (), ()


def head(
    model: Any, motion: Motion, heading: Pair, wanted: tuple[Pair, Pair], pace: float, side: float
) -> Wrench:
    """Turns the bow to a direction, and makes good a velocity: `wanted`, both on the map.

    It turns to the left if `side` is near 1, and to the right if near -1, however far that is.
    If turning drives it on, that is at no more than `pace` through the water.
    """
    aim, velocity = wanted
    axis = model.axis[0], model.axis[1]
    surge, sway = to_body(heading, aim[0], aim[1])
    ahead, aside = to_body(axis, surge, sway)
    angle = bearing(ahead, aside)
    if abs(side) > 0.5 and angle * math.copysign(1.0, side) < -_NEARLY_ROUND:
        angle += math.copysign(math.tau, side)
    force = track(model, motion, heading, to_body(heading, *velocity), model.speed_gain)
    thrust = steering.along_axis(model, force)
    if thrust > 0.0:
        thrust *= clamp(2.0 - abs(angle) / _NEARLY_ROUND, 0.0, 1.0)
    torque = turn_through(model, motion, angle)
    if not model.can_spin:
        # Nearly on course, it steers only with the thrust that it needs anyway.
        urgency = clamp((abs(angle) - _ON_COURSE) / _NEARLY_ROUND, 0.0, 1.0)
        spent = max(thrust, urgency * damping(model, int(abs(axis[1]) > 0.7), pace) * pace)
        hard_over = model.drive[2 if torque > 0.0 else 0, 0]
        driven = max(steering.along_axis(model, (hard_over[0], hard_over[1])), TINY)
        most = abs(hard_over[2]) * spent / driven
        torque = clamp(torque, -most, most)
    return steering.drive(model, thrust, torque, 1.0)


def lies_to(model: Any, heading: Pair, upstream: Pair) -> bool:
    return steering.along_axis(model, to_body(heading, *upstream)) > math.cos(2.0 * _ON_COURSE)


def _steer(
    model: Any,
    motion: Motion,
    wanted: tuple[Pair, Pair],
    phase: tuple[bool, bool],
    resting_torque: float,
    effort: float,
) -> Wrench:
    """Turns the bow towards the wanted force, but not round, and gives the part that lies ahead."""
    (force, way), (braking, settled) = wanted, phase
    along = force[0] * way[0] + force[1] * way[1]
    least = _LEAST_AIM * model.mass * model.speed_gain * length(motion[3], motion[4])
    more = max(abs(along), least) - along
    axis = model.axis[0], model.axis[1]
    ahead, aside = to_body(axis, force[0] + more * way[0], force[1] + more * way[1])
    torque, aligned = steering.turn_towards(model, motion, ahead, aside)
    thrust = steering.along_axis(model, force)
    thrust *= where(settled | (thrust <= 0.0), 1.0, aligned)
    torque = where(settled, resting_torque, torque)
    coasts = braking & (not model.can_spin)  # any torque would drive it on
    thrust, torque = where(coasts, min(thrust, 0.0), thrust), where(coasts, 0.0, torque)
    return steering.drive(model, thrust, torque, effort)
