"""Every speed, gain, margin and duration of the planner, derived from the vehicle."""

import math
from dataclasses import dataclass, fields

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority

DEPTH = 12  # layers in a simulation
SUBSTEPS = 3  # in a layer
_COMFORT = 1.0  # radii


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
    turn_accel: float
    max_turn_rate: float
    margin: float
    comfort: float  # clearance beyond the margin that routes prefer
    goal_tolerance: float
    still_speed: float  # slower than this counts as arrived
    rest_speed: float  # slower than this ends a stopping manoeuvre
    fuel_weight: float
    can_slide: bool
    can_spin: bool
    stops_ahead: bool  # a steered vehicle slows by drag or reverse thrust, without turning round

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
    mass, radius, slides = vehicle.mass, vehicle.radius, authority.can_slide
    reaction = period + delay
    reverse, forward = authority.drive_forces
    force = 1 / np.linalg.norm(authority.edges, axis=1).max() if slides else forward
    axes = [0, 1] if slides else [int(abs(math.sin(authority.drive_angle)) > 0.7)]
    linear, quadratic = (
        max(drag[axis] for axis in axes) for drag in (vehicle.linear_drag, vehicle.quadratic_drag)
    )
    # More than this would move it a good part of its size before the next command could act.
    accel = min(force / mass, 0.25 * radius / reaction**2)
    terminal = _terminal_speed(force, linear, quadratic)
    max_speed = settings.max_speed or min(
        1.2 * radius / reaction, 8 * math.sqrt(accel * radius), 0.6 * terminal
    )
    max_speed = min(max_speed, terminal)
    drag = (linear + quadratic * max_speed) * max_speed

    speed_gain = 0.4 / reaction
    torque = min(-authority.drive[0, 0, 2], authority.drive[2, 0, 2])
    turn_accel = min((0.3 if slides else 0.7) * torque / vehicle.inertia, speed_gain**2)
    max_turn_rate = min(
        math.sqrt(turn_accel),
        0.7 * _terminal_speed(torque, vehicle.linear_drag[2], vehicle.quadratic_drag[2]),
    )
    brake, position_gain = 0.85 * accel, speed_gain / 2.5
    stops_ahead = True
    if not slides:
        # Sideways force comes only by turning, so it is no quicker than a turn.
        turn_time = 1.5 / max_turn_rate
        ahead = min(accel, (0.5 * drag - reverse) / mass)
        stops_ahead = ahead > 0.1 * min(accel, max_speed / turn_time)
        brake = 0.7 * ahead if stops_ahead else 0.5 * accel
        if not settings.max_speed:
            max_speed = min(
                max_speed, (1.5 * radius + 0.5 * drag / mass * turn_time**2) / turn_time
            )
        position_gain = min(position_gain, 0.5 / turn_time)

    layer = max(
        2 * period,
        0.5 * math.sqrt(radius / accel),
        0.6 * radius / max_speed,
        0.7 * max_speed / brake / DEPTH,
        0.0 if slides else 0.3 / max_turn_rate,
    )
    layer = period * round(layer / period)
    # An on/off thruster changes the speed in steps of this size.
    pulse = max((max(map(abs, t.limits)) for t in vehicle.thrusters if t.on_off), default=0.0)
    pulse *= period / mass
    wander = pulse / speed_gain
    tolerance = settings.goal_tolerance or (0.2 if slides else 0.75) * radius + wander
    return Tuning(
        period=period,
        substep=layer / SUBSTEPS,
        max_speed=max_speed,
        crawl=min(1.2 * math.sqrt(accel * radius), 0.3 * max_speed),
        accel=accel,
        brake=brake,
        full_force=1.5 * mass * accel + drag,
        speed_gain=min(speed_gain, 0.8 * SUBSTEPS / layer),
        position_gain=min(position_gain, 0.3 * SUBSTEPS / layer),
        turn_accel=turn_accel,
        max_turn_rate=max_turn_rate,
        margin=settings.margin or max(0.12 * radius, 2 * accel * reaction**2 / 4) + wander,
        comfort=_COMFORT * radius,
        goal_tolerance=tolerance,
        still_speed=0.5 * tolerance * position_gain + 1.5 * pulse,
        rest_speed=0.001 * max_speed if slides else 0.01 * max_speed,
        fuel_weight=settings.fuel_weight,
        can_slide=slides,
        can_spin=authority.can_spin,
        stops_ahead=stops_ahead,
    )


def _terminal_speed(force: float, linear: float, quadratic: float) -> float:
    resistance = linear + math.sqrt(linear * linear + 4 * quadratic * force)
    return 2 * force / resistance if resistance > 0 else math.inf
