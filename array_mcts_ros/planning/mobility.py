"""The moves that a route or a first guess may ask of a vehicle, and what each costs."""

import cmath
import math

import numpy as np

from array_mcts_ros.maps.hull import Hull
from array_mcts_ros.maps.poses.legs import Mobility
from array_mcts_ros.planning.settings import Tuning
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority

# Costs are in metres ahead.
_ASTERN, _ASIDE = 1.6, 12.0  # for a metre, where it must steer
_STEERED_ASTERN = 6.0  # with less, it would rather go to and fro than round
_IMPOSSIBLE = 40.0  # for a metre: only to join a route from a little way off it
_SLIDING_TURN, _STEERING_TURN = 0.7, 1.0  # for each radius that its rim moves in a turn
_NO_SWINGING = 2.0  # more for a metre where a boat has no room to turn: it must go slowly there
_EASY_TURN = 1.6  # times the tightest: a route leaves it the rest to correct errors with
_TIGHT_TURN_COST = 3.0  # times its length
_GUESSED_THRUST = 0.85  # the share that a first guess uses
_GUESS_GAIN = 0.8  # for each knot: a higher gain would overshoot in the tree's own steps
_STEERAGE = 0.6  # of its speed, which a first guess keeps while it turns
_TURN_THRUST = 2.0  # times what would keep its speed on a straight course


def hull_of(vehicle: Vehicle, margin: float) -> Hull | None:
    if vehicle.cover is None:
        return None
    discs = vehicle.cover.discs.copy()
    discs[:, 2] = vehicle.radius - discs[:, 2]
    return Hull(discs, vehicle.size, float(vehicle.cover.discs[:, 2].min()) + margin, margin)


def can_work_sideways(tuning: Tuning) -> bool:
    """Whether it steers, and yet can work its way sideways by going to and fro."""
    return not tuning.slides and tuning.can_spin and tuning.can_reverse


def runs_on_arcs(tuning: Tuning) -> bool:
    """Whether it is a boat that turns only under way."""
    return tuning.is_boat and not tuning.can_spin


def has_any_heading(tuning: Tuning) -> bool:
    """Whether it ends on the heading of its last burn, which it cannot choose."""
    return not (tuning.slides or tuning.is_boat or tuning.can_spin)


def ignores_heading(tuning: Tuning) -> bool:
    """Whether a goal is reached at any heading."""
    return has_any_heading(tuning) or (tuning.is_round and not tuning.can_spin)


def backs_on_arcs(tuning: Tuning) -> bool:
    """Whether it turns only under way, and can steer astern as well."""
    return runs_on_arcs(tuning) and tuning.can_reverse and tuning.steers


def mobility_of(vehicle: Vehicle, authority: Authority, tuning: Tuning) -> Mobility:
    if tuning.slides:
        return Mobility((1.0, 0.0), 1.0, 1.0, _SLIDING_TURN * vehicle.radius, 0.0, 0.0)
    axis = math.cos(authority.drive_angle), math.sin(authority.drive_angle)
    astern, aside = (_ASTERN, _ASIDE) if can_work_sideways(tuning) else (_IMPOSSIBLE, _IMPOSSIBLE)
    astern = _STEERED_ASTERN if backs_on_arcs(tuning) else astern
    turn_radius = _turn_radius(vehicle, authority, tuning) if runs_on_arcs(tuning) else 0.0
    turn = _STEERING_TURN * vehicle.radius
    return Mobility(axis, astern, aside, turn, _NO_SWINGING, turn_radius)


def moves_of(mobility: Mobility, tuning: Tuning, step: float, angle: float) -> np.ndarray:
    """[move, (surge, sway, turn, cost factor)] about `step` metres long, turning by whole `angle`s.

    Surge and sway are in the body frame, at the heading half-way through the move.
    """
    turns_in_place = tuning.can_spin or has_any_heading(tuning)
    spins = [(0j, angle, 1.0), (0j, -angle, 1.0)] if turns_in_place else []
    ahead = step * complex(*mobility.axis)
    if tuning.slides:
        moves = [(ahead * 1j ** (eighth / 2), 0.0, 1.0) for eighth in range(8)]
    elif turns_in_place:
        ends = (1, -1) if can_work_sideways(tuning) else (1,)
        moves = [(end * ahead, side * angle, 1.0) for end in ends for side in (0, 1, -1)]
        moves += [(side * ahead, 0.0, 1.0) for side in (1j, -1j) if can_work_sideways(tuning)]
    else:
        moves = [(ahead, 0.0, 1.0)]
        for radius, factor in ((_EASY_TURN, 1.0), (1.0, _TIGHT_TURN_COST)):
            arc = radius * mobility.turn_radius * angle / step
            turns = min(max(int(1 / arc), 1), round(math.pi / 4 / angle))
            moves += [(ahead * max(arc, 1), side * turns * angle, factor) for side in (1, -1)]
        if backs_on_arcs(tuning):
            moves += [(-way, turn, 1.0) for way, turn, factor in moves if factor == 1.0]
    return np.array([(way.real, way.imag, turn, factor) for way, turn, factor in moves + spins])


def envelope_of(
    vehicle: Vehicle, authority: Authority, tuning: Tuning, sharing: float
) -> tuple[float, ...]:
    """The fields of an `Envelope`."""
    astern, ahead = (min(abs(force), tuning.full_force) for force in authority.drive_forces)
    aside = min(authority.forces.min(), tuning.full_force) if tuning.slides else 0.0
    drive = cmath.rect(1.0, authority.drive_angle)
    right, left = (complex(*row[:2]) / drive for row in authority.drive[::2, 0])
    torques = authority.drive[::2, 0, 2]
    spin = (
        vehicle.inertias[2] * tuning.turn_accel
        + vehicle.damping(2, tuning.max_turn_rate) * tuning.max_turn_rate
    )
    lift = sum(abs(each.x) * each.lift * each.max_angle for each in vehicle.rudders)
    lever = min(abs(torques) / (np.abs([right.real, left.real]) + 1e-9))
    lever *= not (tuning.can_spin or lift or tuning.slides)
    kick = (left.imag - right.imag) / (np.ptp(torques) or 1.0)
    forces = _GUESSED_THRUST * np.array([ahead, astern, aside])
    gain = min(_GUESS_GAIN / tuning.step, 2 * tuning.speed_gain)
    steering = not (tuning.slides or tuning.is_boat), _STEERAGE * runs_on_arcs(tuning)
    accel = min(tuning.accel, tuning.brake)
    return *forces, spin * tuning.can_spin, lever, lift, kick, sharing, accel, gain, *steering


def _turn_radius(vehicle: Vehicle, authority: Authority, tuning: Tuning) -> float:
    """Hard over at its slow speed, for one that turning drives on."""
    along = authority.drive_axis
    speed = tuning.slow_speed
    force = vehicle.damping(along, speed) * speed
    lever = min(abs(row[2]) / (abs(row[along]) + 1e-9) for row in authority.drive[::2, 0])
    torque = _steered_torque(vehicle, force, speed) if vehicle.steers else force * lever
    rate = min(vehicle.terminal_speed(2, torque), tuning.max_turn_rate)
    return max(speed / rate if rate else 0.0, vehicle.radius)


def _steered_torque(vehicle: Vehicle, force: float, surge: float) -> float:
    """To its weaker side, while its thrusters give that force ahead between them."""
    angles, most = vehicle.sweep(), vehicle.limits[1]
    forces = vehicle.forces_at(most * min(_TURN_THRUST * force / most.sum(), 1.0), angles, surge)
    torques = vehicle.effects_at(angles)[:, 2] * forces
    idle = ~vehicle.movable  # a fixed thruster that does not help is left off
    left, right = (np.maximum(side * torques, np.where(idle, 0, -np.inf)) for side in (1, -1))
    return float(min(left.max(0).sum(), right.max(0).sum()))
