"""Every speed, gain, margin and duration of the planner, derived from the vehicle."""

import math
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority

DEPTH = 12  # layers in a simulation
SUBSTEPS = 3  # in a layer


class Kind(IntEnum):
    """How a vehicle gets about. Each has a module in `kinds`."""

    SLIDING = 0
    BOAT = 1
    TURN_AND_BURN = 2


@dataclass(frozen=True)
class Settings:
    """What a user may choose. For the first three, zero means derived from the vehicle."""

    max_speed: float = 0.0  # m/s
    margin: float = 0.0  # m between the rim and any obstacle
    goal_tolerance: float = 0.0  # m
    yaw_tolerance: float = 0.1  # rad
    fuel_weight: float = 0.0  # seconds of travel worth one second of full thrust

    def __post_init__(self) -> None:
        for field in fields(self):
            checks.number(field.name, getattr(self, field.name), 0)
        checks.positive("yaw_tolerance", self.yaw_tolerance)


@dataclass(frozen=True)
class Tuning:
    """SI units. All of it is copied into the model record that the kernels read."""

    period: float
    substep: float
    max_speed: float
    crawl: float  # the slowest speed at which the search's tails follow the route
    accel: float  # what it can count on, in any direction that it needs
    brake: float  # the deceleration of its approach to the goal
    full_force: float  # the most that it asks for
    speed_gain: float  # 1/s, from velocity error to acceleration
    position_gain: float  # 1/s, from distance to speed
    turn_gain: float  # 1/s, from yaw rate error to its acceleration
    turn_accel: float
    max_turn_rate: float
    margin: float
    goal_tolerance: float
    still_speed: float  # slower than this counts as arrived
    rest_speed: float  # slower than this ends a stopping manoeuvre
    fuel_weight: float
    kind: Kind
    can_spin: bool
    can_reverse: bool

    @property
    def can_slide(self) -> bool:
        return self.kind is Kind.SLIDING

    @property
    def is_boat(self) -> bool:
        return self.kind is Kind.BOAT

    @property
    def stop_time(self) -> float:
        """From full speed, generously."""
        return self.max_speed / self.brake + 1 / self.position_gain

    @property
    def stop_distance(self) -> float:
        return self.max_speed * (0.5 * self.max_speed / self.brake + 1 / self.position_gain)


def derive(
    vehicle: Vehicle, authority: Authority, period: float, delay: float, settings: Settings
) -> Tuning:
    if not (authority.can_slide or authority.can_steer):
        raise InputError(
            f"vehicle {vehicle.name} cannot be flown: its thrusters must either push it in every"
            " direction, or push it straight and turn it both ways"
        )
    radius, slides, reaction = vehicle.radius, authority.can_slide, period + delay
    turn_gain = 0.4 / reaction
    torque = min(-authority.drive[0, 0, 2], authority.drive[2, 0, 2])
    turn_accel = min((0.3 if slides else 0.7) * torque / vehicle.inertia, turn_gain**2)
    turn_rate = min(math.sqrt(turn_accel), 0.7 * _terminal_speed(vehicle, 2, torque))
    if slides:
        pace = _sliding_pace(vehicle, authority, reaction, settings)
    else:
        pace = _steering_pace(vehicle, authority, reaction, settings, 1.5 / turn_rate)
    layer = max(
        2 * period,
        0.5 * math.sqrt(radius / pace.accel),
        0.6 * radius / pace.max_speed,
        0.7 * pace.max_speed / pace.brake / DEPTH,
        0.0 if slides else 0.3 / turn_rate,
    )
    substep = period * round(layer / period) / SUBSTEPS
    # No gain may be too quick for the search's own steps.
    turn_gain, speed_gain = (min(gain, 0.8 / substep) for gain in (turn_gain, pace.speed_gain))
    position_gain = min(pace.position_gain, 0.4 * speed_gain)
    # An on/off thruster changes the speed in steps of this size, so the vehicle wanders.
    pulses = (max(map(abs, each.limits)) for each in vehicle.thrusters if each.on_off)
    pulse = max(pulses, default=0.0) * period / vehicle.mass
    wander = 1.2 * pulse / position_gain
    tolerance = settings.goal_tolerance or (0.2 if slides else 0.75) * radius + wander
    return Tuning(
        period=period,
        substep=substep,
        max_speed=pace.max_speed,
        crawl=min(1.2 * math.sqrt(pace.accel * radius), 0.3 * pace.max_speed),
        accel=pace.accel,
        brake=pace.brake,
        full_force=1.5 * vehicle.mass * pace.accel + pace.drag,
        speed_gain=speed_gain,
        position_gain=position_gain,
        turn_gain=turn_gain,
        turn_accel=turn_accel,
        max_turn_rate=turn_rate,
        margin=settings.margin or max(0.12 * radius, 0.5 * pace.accel * reaction**2) + wander / 2,
        goal_tolerance=tolerance,
        still_speed=0.5 * tolerance * position_gain + 1.5 * pulse,
        rest_speed=(0.001 if slides else 0.01) * pace.max_speed,
        fuel_weight=settings.fuel_weight,
        kind=Kind.SLIDING if slides else Kind.BOAT if pace.is_boat else Kind.TURN_AND_BURN,
        can_spin=authority.can_spin,
        can_reverse=_can_reverse(authority),
    )


class _Pace(NamedTuple):
    """The figures of `Tuning` that depend on how the vehicle gets about."""

    accel: float
    brake: float
    max_speed: float
    drag: float  # at that speed
    speed_gain: float
    position_gain: float
    is_boat: bool = False


def _pace(vehicle: Vehicle, force: float, axis: int, reaction: float, settings: Settings) -> _Pace:
    """For a vehicle that needs `reaction` seconds to bring `force` to bear."""
    radius = vehicle.radius
    # More than this would move it a good part of its size before it could react.
    accel = min(force / vehicle.mass, 0.25 * radius / reaction**2)
    terminal = _terminal_speed(vehicle, axis, force)
    usual = min(1.2 * radius / reaction, 8 * math.sqrt(accel * radius), 0.6 * terminal)
    speed = min(settings.max_speed or usual, terminal)
    drag = _damping(vehicle, axis, speed) * speed
    return _Pace(accel, 0.85 * accel, speed, drag, 0.4 / reaction, 0.16 / reaction)


def _sliding_pace(
    vehicle: Vehicle, authority: Authority, reaction: float, settings: Settings
) -> _Pace:
    force = 1 / float(np.linalg.norm(authority.edges, axis=1).max())
    draggiest = min((0, 1), key=lambda axis: _terminal_speed(vehicle, axis, force))
    return _pace(vehicle, force, draggiest, reaction, settings)


def _steering_pace(
    vehicle: Vehicle, authority: Authority, reaction: float, settings: Settings, turn_time: float
) -> _Pace:
    reverse, force = authority.drive_forces
    axis = int(abs(math.sin(authority.drive_angle)) > 0.7)
    pace = _pace(vehicle, force, axis, reaction, settings)
    grip = _damping(vehicle, 1 - axis, 0.5 * pace.max_speed) / vehicle.mass * turn_time
    slowing = min(pace.accel, (0.5 * pace.drag - reverse) / vehicle.mass)
    if grip < 0.7 or slowing < 0.1 * min(pace.accel, pace.max_speed / turn_time):
        # It must point its thrust before every change of velocity, so it reacts that much later.
        force = min(force, -reverse) if _can_reverse(authority) else force
        turns = 1 if _can_reverse(authority) else 2
        return _pace(vehicle, force, axis, reaction + 0.5 * turns * turn_time, settings)
    turnable = 1.5 * vehicle.radius / turn_time + 0.5 * pace.drag / vehicle.mass * turn_time
    return pace._replace(
        brake=0.7 * slowing,
        max_speed=pace.max_speed if settings.max_speed else min(pace.max_speed, turnable),
        position_gain=min(pace.position_gain, 0.5 / turn_time),
        is_boat=True,
    )


def _can_reverse(authority: Authority) -> bool:
    reverse, forward = authority.drive_forces
    return -reverse > 0.3 * forward


def _damping(vehicle: Vehicle, axis: int, speed: float) -> float:
    return vehicle.linear_drag[axis] + vehicle.quadratic_drag[axis] * speed


def _terminal_speed(vehicle: Vehicle, axis: int, force: float) -> float:
    linear, quadratic = vehicle.linear_drag[axis], vehicle.quadratic_drag[axis]
    resistance = linear + math.sqrt(linear * linear + 4 * quadratic * force)
    return 2 * force / resistance if resistance > 0 else math.inf
