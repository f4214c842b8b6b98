"""A vehicle that steers, is kept from sliding by drag, and slows without turning round."""

import math

import numpy as np

from array_mcts_ros.compile.arithmetic import (
    TINY,
    Pair,
    bearing,
    clamp,
    length,
    to_body,
    to_map,
    where,
)
from array_mcts_ros.planning.policies import steering
from array_mcts_ros.planning.policies.pace import Pace, travel_under
from array_mcts_ros.planning.policies.tracking import (
    JOIN_LINE,
    TURN_AND_STOP,
    Aim,
    approach_speed,
    rate_through,
    track,
    track_along,
    turn,
)
from array_mcts_ros.planning.settings import Settings
from array_mcts_ros.planning.world import Model, World, model_of
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Body, Motion, Wrench, damping, through_water

deliverable, fixed_torque = steering.deliverable, steering.fixed_torque
turning_detour = steering.turning_detour
flown_blind, drift_speed = steering.flown_blind, steering.drift_speed
pushes, swerves = steering.pushes, steering.swerves

_LEAST_AIM = 0.5  # of the force that would stop it: the bow is drawn along the way this hard
_MEAN_SHARE = 0.5  # of top speed, and of the drag there: about their means over a stop or a turn
_LEAST_GRIP = 0.7  # time constants of side drag in a change of course, so that it halves a slide
_LEAST_SLOWING = 0.1  # of its acceleration: with less, it would have to turn round to stop
_BRAKING_SHARE = 0.7  # of its slowing; drag is less sure than thrust
_TURN_TRAVEL = 1.5  # radii that it may run on in a change of course, besides what drag takes off
_ROUNDING_UP = 0.6  # of the speed limit, through the water: a brisk turn is a tight one
_ON_COURSE, _NEARLY_ROUND = 0.15, 0.6  # rad
_FULL_TURN = math.tau  # a constant of ours is narrowed to float32, and math's is not
_WIDEST_APPROACH = 1.2  # rad from a line that it joins
_SLIP_GAIN, _HEADING_GAIN = 0.3, 0.5  # of the turn gain: each loop is slower than the one inside it
_STEERAGE = 0.1  # of the slow speed: with less way than this, it leaves its bow as it is
_POSITION_GAIN = 0.5  # for each change of course: it can mend its approach no faster than that


def pace(
    vehicle: Vehicle, authority: Authority, reaction: float, settings: Settings
) -> Pace | None:
    if not authority.can_steer:
        return None
    found, suits = pace_and_fitness(vehicle, authority, reaction, settings)
    return found if suits else None


def pace_and_fitness(
    vehicle: Vehicle, authority: Authority, reaction: float, settings: Settings
) -> tuple[Pace, bool]:
    """(its pace as a boat, whether it has the drag to be one)."""
    turning, turn_time = steering.turning_of(vehicle, authority, reaction)
    (reverse, force), axis = authority.drive_forces, steering.drive_axis(authority)
    travel = travel_under(vehicle, force, (axis, axis), reaction, settings)
    mass = vehicle.inertias[axis]  # an added mass in sway turns the flow as well as resisting it
    grip = vehicle.damping(1 - axis, _MEAN_SHARE * travel.max_speed) / mass * turn_time
    dragging = _MEAN_SHARE * travel.drag / mass
    slowing = min(travel.accel, dragging - reverse / mass)
    needed = _LEAST_SLOWING * min(travel.accel, travel.max_speed / turn_time)
    turnable = _TURN_TRAVEL * vehicle.radius / turn_time + dragging * turn_time
    travel = travel._replace(
        brake=_BRAKING_SHARE * slowing,
        max_speed=travel.max_speed if settings.max_speed else min(travel.max_speed, turnable),
        position_gain=min(travel.position_gain, _POSITION_GAIN / turn_time),
    )
    return steering.pace_with(vehicle, travel, turning), grip >= _LEAST_GRIP and slowing >= needed


def steer(
    model: Model, motion: Motion, heading: Pair, aim: Aim, gain: float, effort: float
) -> Wrench:
    """Turns the bow towards the wanted force, but not round, and gives the part that lies ahead."""
    force, way, stops, settled = steering.demand_of(model, motion, heading, aim, gain)
    along = force[0] * way[0] + force[1] * way[1]
    least = _LEAST_AIM * model.body.mass * model.limits.speed_gain * length(motion[3], motion[4])
    more = max(abs(along), least) - along
    axis = model.thrust.axis[0], model.thrust.axis[1]
    ahead, aside = to_body(axis, force[0] + more * way[0], force[1] + more * way[1])
    torque, aligned = steering.turn_towards(model, motion, heading, ahead, aside)
    thrust = steering.along_axis(model, force)
    thrust *= where(settled | (thrust <= 0.0), 1.0, aligned)
    torque = where(settled, turn(model, motion, heading, aim.rate), torque)
    coasts = stops & (not model.limits.can_spin)  # any torque would drive it on
    thrust, torque = where(coasts, min(thrust, 0.0), thrust), where(coasts, 0.0, torque)
    return steering.drive(model, thrust, torque, effort)


def keep_pace(
    model: Model, motion: Motion, heading: Pair, aim: Aim, accel: Pair, effort: float
) -> Wrench:
    """Steers so that its slip through the water gives the side force that it needs."""
    limits, axis = model.limits, (model.thrust.axis[0], model.thrust.axis[1])
    gain = _SLIP_GAIN * limits.turn_gain
    mending = gain * (aim.velocity[0] - motion[3]), gain * (aim.velocity[1] - motion[4])
    across = to_body(aim.way, accel[0] + mending[0], accel[1] + mending[1])[1]
    flow = through_water(model.body, heading, motion[3], motion[4])
    grip = damping(model.body, 1, to_body(axis, flow[0], flow[1])[1])
    east, north = bow_for(model.body, aim.velocity, to_map(aim.way, 0.0, across), grip)
    surge, sway = to_body(heading, east, north)
    ahead, aside = to_body(axis, surge, sway)
    angle = bearing(ahead + _STEERAGE * grip * limits.slow_speed, aside)
    rate = aim.rate + approach_speed(angle, limits.turn_accel, _HEADING_GAIN * limits.turn_gain)
    thrust = steering.along_axis(model, track_along(model, motion, heading, aim.velocity, accel))
    thrust *= where(thrust > 0.0, clamp(3.0 - abs(angle) / _NEARLY_ROUND, 0.0, 1.0), 1.0)
    return steering.drive(model, thrust, turn(model, motion, heading, rate), effort)


def bow_for(body: Body, velocity: Pair, accel: Pair, grip: float) -> Pair:
    """Where its drive must point to go so, on the map. `grip` is its damping sideways."""
    east = grip * (velocity[0] - body.current[0]) + body.mass * accel[0] - body.push[0]
    return east, grip * (velocity[1] - body.current[1]) + body.mass * accel[1] - body.push[1]


def manoeuvre(
    world: World, motion: Motion, heading: Pair, clearance: float, order: np.ndarray, effort: float
) -> Wrench:
    """To TURN_AND_STOP, it rounds up into the drift, and lies to it."""
    model = model_of(world)
    bow, velocity, pace, side = (order[2], order[3]), (order[4], order[5]), order[6], 0.0
    if order[0] == JOIN_LINE:
        bow, velocity = _towards_line(world, motion, bow, order[4])
        side = order[5]
    elif order[0] == TURN_AND_STOP:
        bow, velocity, side = (
            (model.drift.upstream[0], model.drift.upstream[1]),
            (0.0, 0.0),
            order[2],
        )
        pace = effort * _ROUNDING_UP * model.limits.max_speed + model.drift.speed
    return _head(model, motion, heading, (bow, velocity), pace, side)


def _towards_line(world: World, motion: Motion, line: Pair, look_ahead: float) -> tuple[Pair, Pair]:
    """It steers for a point ahead on the line, and makes only as much way as it needs along it."""
    model, goal = model_of(world), world.scene[0].reference.goal
    limits, drift = model.limits, model.drift
    ahead, aside = to_body(line, goal[0] - motion[0], goal[1] - motion[1])
    angle = clamp(aside / look_ahead, -_WIDEST_APPROACH, _WIDEST_APPROACH)
    bow = to_map(line, math.cos(angle), math.sin(angle))
    slow = limits.slow_speed
    speed = min(approach_speed(ahead, limits.brake, limits.position_gain), slow)
    through = clamp((speed + drift.speed) / math.cos(angle), -slow, slow + drift.speed)
    return bow, (drift.velocity[0] + through * bow[0], drift.velocity[1] + through * bow[1])


def _head(
    model: Model, motion: Motion, heading: Pair, wanted: tuple[Pair, Pair], pace: float, side: float
) -> Wrench:
    """Turns the bow to a direction, and makes good a velocity: `wanted`, both on the map.

    It turns to the left if `side` is near 1, and to the right if near -1, however far that is.
    If turning drives it on, that is at no more than `pace` through the water.
    """
    aim, velocity = wanted
    axis = model.thrust.axis[0], model.thrust.axis[1]
    surge, sway = to_body(heading, aim[0], aim[1])
    ahead, aside = to_body(axis, surge, sway)
    angle = bearing(ahead, aside)
    if abs(side) > 0.5 and angle * math.copysign(1.0, side) < -_NEARLY_ROUND:
        angle += math.copysign(_FULL_TURN, side)
    force = track(model.body, motion, heading, velocity, model.limits.speed_gain)
    thrust = steering.along_axis(model, force)
    if thrust > 0.0:
        thrust *= clamp(2.0 - abs(angle) / _NEARLY_ROUND, 0.0, 1.0)
    torque = turn(model, motion, heading, rate_through(model, motion, angle))
    if not model.limits.can_spin:
        # Nearly on course, it steers only with the thrust that it needs anyway.
        urgency = clamp((abs(angle) - _ON_COURSE) / _NEARLY_ROUND, 0.0, 1.0)
        spent = max(thrust, urgency * damping(model.body, int(abs(axis[1]) > 0.7), pace) * pace)
        hard_over = model.thrust.drive[2 if torque > 0.0 else 0, 0]
        driven = max(steering.along_axis(model, (hard_over[0], hard_over[1])), TINY)
        most = abs(hard_over[2]) * spent / driven
        torque = clamp(torque, -most, most)
    return steering.drive(model, thrust, torque, 1.0)
