"""Derives the planner's `Tuning` from the vehicle, so that a user need not tune anything."""

import math

import numpy as np

from array_mcts_ros.errors import InputError
from array_mcts_ros.planning.policies import MODULES, boat
from array_mcts_ros.planning.policies.pace import POSITION_SHARE, Pace
from array_mcts_ros.planning.settings import DEPTH, SUBSTEPS, Kind, Settings, Tuning
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority

# A layer is long enough for each of these.
_LAYER_PERIODS = 2  # so that a plan lasts beyond its first command
_LAYER_START = 0.125  # radii covered from rest, so that actions differ in where they lead
_LAYER_TRAVEL = 0.6  # radii covered at the speed limit
_STOP_SEEN = 0.7  # of a full stop's time, in all the layers together

WITH_POLICY = (Kind.SLIDING, Kind.BOAT)  # docs/planner.md says why these keep one

_LAG_SHARE = 0.6  # of a lag counts as reaction time: the rest is foreseen
_SWING_SHARE, _FIRM_SWING = 0.2, 0.6  # likewise, of a swing of the steering by so many radians
_HORIZON_STOPS, _HORIZON_TURN = 1.5, 4.5  # stops at its usual braking, and radians at its fastest
_KEEL = 2.0  # times its drag ahead: with more sideways, a steered vehicle had better go bow first
STEP_GAIN = 0.8  # for each substep: a higher gain would overshoot in the search's own steps
_SLOW_STOP, _SLOW_SHARE = 0.72, 0.3  # radii in which the slow speed stops; of the speed limit
_SPARE_FORCE = 1.5  # times its acceleration's, where the thrusters have it: for errors
_LEAST_MARGIN = 0.12  # of the vehicle's size: over half a step of the clearance field
_HULL_TOLERANCE = 0.25  # radii, at the most, with a footprint
_UNDER_WAY_TOLERANCE = 2.0  # times that: it must steer to and fro to mend an error to the side
_STILL_SHARE = 0.5  # of the speed at which it crosses into the goal tolerance
_PULSE_WANDER, _PULSE_SPEED = 1.2, 1.5  # on/off pulses that it drifts by, and may still move at


def derive(
    vehicle: Vehicle,
    authority: Authority,
    period: float,
    delay: float,
    settings: Settings,
    preferred: Kind | None = None,
) -> Tuning:
    """It is flown as the `preferred` kind if it can be."""
    radius, reaction = vehicle.radius, period + delay + _LAG_SHARE * vehicle.lag
    reaction += _SWING_SHARE * vehicle.swing_time(_FIRM_SWING)
    kind, pace = _kind_and_pace(vehicle, authority, reaction, settings, preferred)
    travel, turning = pace.travel, pace.turning
    substep = period * round(_layer(vehicle, pace, period) / period) / SUBSTEPS
    if by_actuator := vehicle.steers or kind not in WITH_POLICY:
        substep = period * math.ceil(_horizon(pace) / (DEPTH * SUBSTEPS * period))
    speed_gain = min(travel.speed_gain, STEP_GAIN / substep)
    position_gain = min(travel.position_gain, POSITION_SHARE * speed_gain)
    # An on/off thruster changes the speed in steps of this size, so the vehicle wanders.
    pulses = (max(map(abs, each.limits)) for each in vehicle.thrusters if each.on_off)
    pulse = max(pulses, default=0.0) * period / vehicle.mass
    wander = _PULSE_WANDER * pulse / position_gain
    # A dead band's pulses are too small for that, but they do show in its speed.
    least = float((np.abs(vehicle.limits) * vehicle.dead_bands).max())
    pulse = max(pulse, least * period / vehicle.mass)
    widest = _HULL_TOLERANCE * radius if vehicle.footprint else math.inf
    if vehicle.steers and not authority.can_spin:
        widest *= _UNDER_WAY_TOLERANCE
    tolerance = settings.goal_tolerance or min(pace.goal_tolerance + wander, widest)
    size = vehicle.size if kind is Kind.SLIDING or authority.can_reverse else radius  # no way back
    margin = max(_LEAST_MARGIN * size, travel.accel * reaction**2 / 2) + wander / 2
    slow_speed = math.sqrt(2 * travel.accel * _SLOW_STOP * radius)
    return Tuning(
        period=period,
        substep=substep,
        max_speed=travel.max_speed,
        slow_speed=min(slow_speed, _SLOW_SHARE * travel.max_speed),
        accel=travel.accel,
        brake=travel.brake,
        full_force=_SPARE_FORCE * travel.force + travel.drag,
        speed_gain=speed_gain,
        position_gain=position_gain,
        turn_gain=min(turning.gain, STEP_GAIN / substep),
        turn_accel=turning.accel,
        max_turn_rate=turning.rate,
        margin=settings.margin or margin,
        goal_tolerance=tolerance,
        still_speed=_STILL_SHARE * tolerance * position_gain + _PULSE_SPEED * pulse,
        rest_speed=pace.rest_share * travel.max_speed,
        direct_reach=pace.direct_reach,
        fuel_weight=settings.fuel_weight,
        spare_thrust=settings.spare_thrust if kind is Kind.SLIDING and not by_actuator else 0.0,
        caution=settings.caution,
        kind=kind,
        can_spin=authority.can_spin,
        can_reverse=authority.can_reverse,
        has_footprint=vehicle.cover is not None,
        pulse_speed=pulse,
        searches_yaw=bool(vehicle.footprint),
        by_actuator=by_actuator,
        is_round=not vehicle.footprint,
    )


def _kind_and_pace(
    vehicle: Vehicle,
    authority: Authority,
    reaction: float,
    settings: Settings,
    preferred: Kind | None,
) -> tuple[Kind, Pace]:
    if preferred is Kind.BOAT and authority.can_steer:  # whatever its thrusters do, it has a keel
        return preferred, boat.pace_and_fitness(vehicle, authority, reaction, settings)[0]
    has_keel = vehicle.damping(1, 1.0) > _KEEL * vehicle.damping(0, 1.0)
    usual = Kind.BOAT if vehicle.steers and has_keel else Kind.SLIDING
    for kind in (preferred or usual, *MODULES):
        if pace := MODULES[kind].pace(vehicle, authority, reaction, settings):
            return kind, pace
    raise InputError(
        f"vehicle {vehicle.name} cannot be flown: {_what_it_lacks(authority)}. Its actuators must"
        " either push it in every direction, or push it straight and turn it both ways"
    )


def _what_it_lacks(authority: Authority) -> str:
    clockwise, anticlockwise = authority.drive[0, 0, 2] < 0, authority.drive[2, 0, 2] > 0
    if clockwise and anticlockwise:
        return "every push also turns it, and nothing can cancel that"
    if clockwise or anticlockwise:
        return f"it can turn only {'clockwise' if clockwise else 'anticlockwise'}"
    return "nothing can turn it"


def _horizon(pace: Pace) -> float:
    """The seconds of a line that has no base policy to see it home: it must hold a whole stop."""
    return (
        _HORIZON_STOPS * pace.travel.max_speed / pace.travel.brake
        + _HORIZON_TURN / pace.turning.rate
    )


def _layer(vehicle: Vehicle, pace: Pace, period: float) -> float:
    """Its seconds."""
    travel = pace.travel
    return max(
        _LAYER_PERIODS * period,
        math.sqrt(2 * _LAYER_START * vehicle.radius / travel.accel),
        _LAYER_TRAVEL * vehicle.radius / travel.max_speed,
        _STOP_SEEN * travel.max_speed / travel.brake / DEPTH,
        pace.shortest_layer,
    )
