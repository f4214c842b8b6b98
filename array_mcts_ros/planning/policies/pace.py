"""How quickly a vehicle can be flown. Each kind of vehicle builds its own `Pace` from these parts.

`reaction` is the seconds from a change of state until a command can answer it.
"""

import math
from typing import NamedTuple

from array_mcts_ros.planning.settings import Settings
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority

_RATE_GAIN = 0.4  # for each reaction time: about the most that a delayed loop takes without ringing
POSITION_SHARE = 0.4  # of the speed gain: an outer loop must be slower than its inner one
_LURCH = 0.25  # sizes for each squared reaction time: more would move it far before it could react
_BLIND_TRAVEL = 1.2  # radii that it may cover in a reaction time
_RUN_UP = 32.0  # radii in which it must reach its top speed, or stop from it
_CRUISE_SHARE = 0.6  # of the terminal speed, which leaves thrust for steering
_TURN_SHARE = 0.7  # of the terminal yaw rate, likewise
_BRAKING_SHARE = 0.85  # of its acceleration; the rest is for errors


class Travel(NamedTuple):
    accel: float
    brake: float
    max_speed: float
    drag: float  # at that speed
    speed_gain: float
    position_gain: float
    force: float  # that gives its acceleration


class Turning(NamedTuple):
    gain: float
    accel: float
    rate: float


class Pace(NamedTuple):
    """The figures of `Tuning` that depend on the kind of vehicle."""

    travel: Travel
    turning: Turning
    shortest_layer: float  # s
    goal_tolerance: float  # m
    direct_reach: float  # m
    rest_share: float  # of the speed limit


def travel_under(
    vehicle: Vehicle, force: float, axes: tuple[int, int], reaction: float, settings: Settings
) -> Travel:
    """For a vehicle that has `force`. `axes` are the body axes whose drag and mass count."""
    axis, mass = axes[0], vehicle.inertias[axes[1]]
    radius, gain = vehicle.radius, _RATE_GAIN / reaction
    accel = min(force / mass, _LURCH * vehicle.size / reaction**2)
    terminal = vehicle.terminal_speed(axis, force)
    reachable = math.sqrt(2 * accel * _RUN_UP * radius)
    usual = min(_BLIND_TRAVEL * radius / reaction, reachable, _CRUISE_SHARE * terminal)
    speed = min(settings.max_speed or usual, terminal)
    drag = vehicle.damping(axis, speed) * speed
    return Travel(
        accel, _BRAKING_SHARE * accel, speed, drag, gain, POSITION_SHARE * gain, mass * accel
    )


def turning_on(vehicle: Vehicle, authority: Authority, share: float, reaction: float) -> Turning:
    """On that share of the torque, and no faster than it can stop in half a radian."""
    torque = min(-authority.drive[0, 0, 2], authority.drive[2, 0, 2])
    gain = _RATE_GAIN / reaction
    accel = min(share * torque / vehicle.inertias[2], gain**2)
    rate = min(math.sqrt(accel), _TURN_SHARE * vehicle.terminal_speed(2, torque))
    return Turning(gain, accel, rate)
