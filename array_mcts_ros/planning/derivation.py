"""Derives the planner's `Tuning` from the vehicle, so that a user need not tune anything.

`reaction` is the seconds from a change of state until a command can answer it.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from array_mcts_ros.errors import InputError
from array_mcts_ros.planning.settings import KNOTS, Settings, Tuning
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority

_LAG_SHARE = 0.6  # of a lag counts as reaction time: the rest is predicted
_SWING_SHARE, _FIRM_SWING = 0.2, 0.6  # likewise, of a swing of the steering by so many radians
_RATE_GAIN = 0.4  # for each reaction time: about the most that a delayed loop takes without ringing
POSITION_SHARE = 0.4  # of the speed gain: an outer loop must be slower than its inner one
_LURCH = 0.25  # sizes for each squared reaction time: more would move it far before it could react
_BLIND_TRAVEL = 1.2  # radii that it may cover in a reaction time
_RUN_UP = 32.0  # radii in which it must reach its top speed, or stop from it
# Of the terminal speed and yaw rate: the rest is to steer with.
_CRUISE_SHARE, _TURN_SHARE = 0.6, 0.7
_BRAKING_SHARE, _BOAT_BRAKING_SHARE = 0.85, 0.7  # the rest is for errors; drag is less sure
_SLIDING_TORQUE, _STEERING_TORQUE = 0.3, 0.7  # the share of it that turning may take
_COURSE_CHANGE = 1.5  # rad: a typical one, about a right angle
_KEEL = 2.0  # times its drag ahead: with more sideways, a steered vehicle had better go bow first
_MEAN_SHARE = 0.5  # of top speed, and of the drag there: about their means over a stop or a turn
_LEAST_GRIP = 0.7  # time constants of side drag in a change of course, so that it halves a slide
_LEAST_SLOWING = 0.1  # of its acceleration: with less, it would have to turn round to stop
# Radii that a boat may run on in a change of course, besides what drag takes off.
_TURN_TRAVEL = 1.5
_BOAT_POSITION_GAIN = 0.5  # for each change of course: it can mend its approach no faster than that
_BURN_SHARE = 0.5  # of its force, if it has no keel: for the rest of the time it is turning
# Changes of course: in its reaction time, and the longest burn of a stop.
_POINTING, _BURN = 0.25, 1.5
_HORIZON_STOPS, _HORIZON_TURN, _HORIZON_ESCAPES = 1.2, 4.5, 4.0  # a horizon holds so many; rad
_SHORTEST_STEP = 0.6  # over the speed gain: the knots' length is what bounds iLQR's feedback
_USUAL_REACH = 2.7  # radii between its centre and a moving obstacle's, at contact
_SLOW_STOP, _SLOW_SHARE = 0.72, 0.3  # radii in which the slow speed stops; of the speed limit
_SPARE_FORCE = 1.5  # times its acceleration's, where the thrusters have it: for errors
_LEAST_MARGIN = 0.12  # of the vehicle's size: over half a step of the clearance field
_SLIDING_TOLERANCE, _STEERING_TOLERANCE, _HULL_TOLERANCE = 0.2, 0.75, 0.25  # radii; at the most
_UNDER_WAY_TOLERANCE = 2.0  # times that: it must steer to and fro to mend an error to the side
_STILL_SHARE = 0.5  # of the speed at which it crosses into the goal tolerance
# Of the speed limit. With no drag, what a stop leaves over lasts for ever.
_SLIDING_REST, _STEERING_REST = 0.001, 0.01
_PULSE_WANDER, _PULSE_SPEED = 1.2, 1.5  # on/off pulses that it drifts by, and may still move at


class _Travel(NamedTuple):
    accel: float
    brake: float
    max_speed: float
    speed_gain: float
    position_gain: float
    full_force: float


def derive(
    vehicle: Vehicle,
    authority: Authority,
    period: float,
    delay: float,
    settings: Settings,
    was_boat: bool = False,
) -> Tuning:
    """One that `was_boat` before a failure still has its keel."""
    radius, reaction = vehicle.radius, period + delay + _LAG_SHARE * vehicle.lag
    reaction += _SWING_SHARE * vehicle.swing_time(_FIRM_SWING)
    if not (authority.can_slide or authority.can_steer):
        raise InputError(
            f"vehicle {vehicle.name} cannot be flown: {_what_it_lacks(authority)}. Its actuators"
            " must either push it in every direction, or push it straight and turn it both ways"
        )
    slides = is_boat = False
    if authority.can_steer:
        turn_accel, turn_rate = _turning(vehicle, authority, _STEERING_TORQUE, reaction)
        travel, is_boat = _as_boat(
            vehicle, authority, reaction, settings, _COURSE_CHANGE / turn_rate
        )
        is_boat |= was_boat
    has_keel = vehicle.steers and vehicle.damping(1, 1.0) > _KEEL * vehicle.damping(0, 1.0)
    if authority.can_slide and not (is_boat and (was_boat or has_keel)):
        slides, is_boat = True, False
        turn_accel, turn_rate = _turning(vehicle, authority, _SLIDING_TORQUE, reaction)
        force = 1 / float(np.linalg.norm(authority.edges, axis=1).max())
        draggiest = min((0, 1), key=lambda axis: vehicle.terminal_speed(axis, force))
        heaviest = int(vehicle.inertias[1] > vehicle.inertias[0])
        travel = _travel(vehicle, force, (draggiest, heaviest), reaction, settings)
    elif not is_boat:
        travel = _with_no_keel(vehicle, authority, reaction, settings, _COURSE_CHANGE / turn_rate)

    # An on/off thruster changes the speed in steps of this size, so the vehicle wanders.
    pulses = (max(map(abs, each.limits)) for each in vehicle.thrusters if each.on_off)
    pulse = max(pulses, default=0.0) * period / vehicle.mass
    wander = _PULSE_WANDER * pulse / travel.position_gain
    # A dead band's pulses are too small for that, but they do show in its speed.
    least = float((np.abs(vehicle.limits) * vehicle.dead_bands).max())
    pulse = max(pulse, least * period / vehicle.mass)
    widest = _HULL_TOLERANCE * radius if vehicle.footprint else math.inf
    if vehicle.steers and not authority.can_spin:
        widest *= _UNDER_WAY_TOLERANCE
    tolerance = radius * (_SLIDING_TOLERANCE if slides else _STEERING_TOLERANCE)
    tolerance = settings.goal_tolerance or min(tolerance + wander, widest)
    size = vehicle.size if slides or authority.can_reverse else radius  # no way back
    margin = max(_LEAST_MARGIN * size, travel.accel * reaction**2 / 2) + wander / 2
    slow_speed = math.sqrt(2 * travel.accel * _SLOW_STOP * radius)
    tuning = Tuning(
        period=period,
        knot_periods=1,
        slow_speed=min(slow_speed, _SLOW_SHARE * travel.max_speed),
        **travel._asdict(),
        turn_accel=turn_accel,
        max_turn_rate=turn_rate,
        margin=settings.margin or margin,
        goal_tolerance=tolerance,
        still_speed=_STILL_SHARE * tolerance * travel.position_gain + _PULSE_SPEED * pulse,
        rest_speed=(_SLIDING_REST if slides else _STEERING_REST) * travel.max_speed,
        pulse_speed=pulse,
        spare_thrust=settings.spare_thrust,
        caution=settings.caution,
        slides=slides,
        is_boat=is_boat,
        can_spin=authority.can_spin,
        can_reverse=authority.can_reverse,
        steers=vehicle.steers,
        has_footprint=vehicle.cover is not None,
        is_round=not vehicle.footprint,
    )
    horizon = _HORIZON_STOPS * travel.max_speed / travel.brake
    horizon += 0.0 if slides else _HORIZON_TURN / turn_rate
    horizon = max(horizon, _HORIZON_ESCAPES * float(tuning.escape_time(_USUAL_REACH * radius)))
    shortest = round(_SHORTEST_STEP * reaction / _RATE_GAIN / period)
    return replace(tuning, knot_periods=max(math.ceil(horizon / KNOTS / period), shortest))


def _what_it_lacks(authority: Authority) -> str:
    clockwise, anticlockwise = authority.drive[0, 0, 2] < 0, authority.drive[2, 0, 2] > 0
    if clockwise and anticlockwise:
        return "every push also turns it, and nothing can cancel that"
    if clockwise or anticlockwise:
        return f"it can turn only {'clockwise' if clockwise else 'anticlockwise'}"
    return "nothing can turn it"


def _turning(
    vehicle: Vehicle, authority: Authority, share: float, reaction: float
) -> tuple[float, float]:
    """(the acceleration on that share of its torque, a rate that it can stop in half a radian)."""
    torque = min(-authority.drive[0, 0, 2], authority.drive[2, 0, 2])
    accel = min(share * torque / vehicle.inertias[2], (_RATE_GAIN / reaction) ** 2)
    return accel, min(math.sqrt(accel), _TURN_SHARE * vehicle.terminal_speed(2, torque))


def _travel(
    vehicle: Vehicle, force: float, axes: tuple[int, int], reaction: float, settings: Settings
) -> _Travel:
    """For a vehicle that has `force`. `axes` are the body axes whose drag and mass count."""
    axis, mass = axes[0], vehicle.inertias[axes[1]]
    radius, gain = vehicle.radius, _RATE_GAIN / reaction
    accel = min(force / mass, _LURCH * vehicle.size / reaction**2)
    terminal = vehicle.terminal_speed(axis, force)
    reachable = math.sqrt(2 * accel * _RUN_UP * radius)
    usual = min(_BLIND_TRAVEL * radius / reaction, reachable, _CRUISE_SHARE * terminal)
    speed = min(settings.max_speed or usual, terminal)
    most = _SPARE_FORCE * mass * accel + vehicle.damping(axis, speed) * speed
    return _Travel(accel, _BRAKING_SHARE * accel, speed, gain, POSITION_SHARE * gain, most)


def _as_boat(
    vehicle: Vehicle, authority: Authority, reaction: float, settings: Settings, turn_time: float
) -> tuple[_Travel, bool]:
    """(its limits as a boat, whether it has the drag to be one)."""
    (reverse, force), axis = authority.drive_forces, authority.drive_axis
    travel = _travel(vehicle, force, (axis, axis), reaction, settings)
    mass, speed = vehicle.inertias[axis], travel.max_speed
    grip = vehicle.damping(1 - axis, _MEAN_SHARE * speed) / mass * turn_time
    dragging = _MEAN_SHARE * vehicle.damping(axis, speed) * speed / mass
    slowing = min(travel.accel, dragging - reverse / mass)
    needed = _LEAST_SLOWING * min(travel.accel, speed / turn_time)
    turnable = _TURN_TRAVEL * vehicle.radius / turn_time + dragging * turn_time
    travel = travel._replace(
        brake=_BOAT_BRAKING_SHARE * slowing,
        max_speed=speed if settings.max_speed else min(speed, turnable),
        position_gain=min(travel.position_gain, _BOAT_POSITION_GAIN / turn_time),
    )
    return travel, bool(grip >= _LEAST_GRIP and slowing >= needed)


def _with_no_keel(
    vehicle: Vehicle, authority: Authority, reaction: float, settings: Settings, turn_time: float
) -> _Travel:
    """It must point its thrust before each burn."""
    axis, force = authority.drive_axis, _BURN_SHARE * authority.drive_forces[1]
    travel = _travel(vehicle, force, (axis, axis), reaction + _POINTING * turn_time, settings)
    fastest = settings.max_speed or _BURN * turn_time * travel.accel
    return travel._replace(max_speed=min(travel.max_speed, fastest))
