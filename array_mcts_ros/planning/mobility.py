"""The moves that a route may ask of a hull, and what each costs."""

import math

import numpy as np

from array_mcts_ros.maps.hull import Hull
from array_mcts_ros.maps.poses.legs import Mobility
from array_mcts_ros.planning.settings import Kind, Tuning
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority

# Costs are in metres ahead.
_ASTERN, _ASIDE = 1.6, 12.0  # for a metre, where it must steer
_IMPOSSIBLE = 40.0  # for a metre: only to join a route from a little way off it
_SLIDING_TURN, _STEERING_TURN = 0.7, 1.0  # for each radius that its rim moves in a turn
_NO_SWINGING = 2.0  # more for a metre where a boat has no room to turn: it must go slowly there
_EASY_TURN = 1.6  # times the tightest: a route leaves it the rest to correct errors with
_TIGHT_TURN_COST = 3.0  # times its length


def hull_of(vehicle: Vehicle, margin: float) -> Hull | None:
    if vehicle.cover is None:
        return None
    discs = vehicle.cover.discs.copy()
    discs[:, 2] = vehicle.radius - discs[:, 2]
    return Hull(discs, vehicle.size, float(vehicle.cover.discs[:, 2].min()) + margin)


def can_shunt(tuning: Tuning) -> bool:
    """Whether it steers, and yet can work its way sideways by going to and fro."""
    return tuning.kind is not Kind.SLIDING and tuning.can_spin and tuning.can_reverse


def runs_on_arcs(tuning: Tuning) -> bool:
    """Whether it is a boat that turns only under way."""
    return tuning.kind is Kind.BOAT and not tuning.can_spin


def has_any_heading(tuning: Tuning) -> bool:
    """Whether it ends on the heading of its last burn, which it cannot choose."""
    return tuning.kind is Kind.TURN_AND_BURN and not tuning.can_spin


def mobility_of(vehicle: Vehicle, authority: Authority, tuning: Tuning) -> Mobility:
    if tuning.kind is Kind.SLIDING:
        return Mobility((1.0, 0.0), 1.0, 1.0, _SLIDING_TURN * vehicle.radius, 0.0, 0.0)
    axis = math.cos(authority.drive_angle), math.sin(authority.drive_angle)
    astern, aside = (_ASTERN, _ASIDE) if can_shunt(tuning) else (_IMPOSSIBLE, _IMPOSSIBLE)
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
    if tuning.kind is Kind.SLIDING:
        moves = [(ahead * 1j ** (eighth / 2), 0.0, 1.0) for eighth in range(8)]
    elif turns_in_place:
        ends = (1, -1) if can_shunt(tuning) else (1,)
        moves = [(end * ahead, side * angle, 1.0) for end in ends for side in (0, 1, -1)]
        moves += [(side * ahead, 0.0, 1.0) for side in (1j, -1j) if can_shunt(tuning)]
    else:
        moves = [(ahead, 0.0, 1.0)]
        for radius, factor in ((_EASY_TURN, 1.0), (1.0, _TIGHT_TURN_COST)):
            arc = radius * mobility.turn_radius * angle / step
            turns = min(max(int(1 / arc), 1), round(math.pi / 4 / angle))
            moves += [(ahead * max(arc, 1), side * turns * angle, factor) for side in (1, -1)]
    return np.array([(way.real, way.imag, turn, factor) for way, turn, factor in moves + spins])


def _turn_radius(vehicle: Vehicle, authority: Authority, tuning: Tuning) -> float:
    """Hard over at its slow speed, for one that turning drives on."""
    along = int(abs(math.sin(authority.drive_angle)) > abs(math.cos(authority.drive_angle)))
    force = vehicle.damping(along, tuning.slow_speed) * tuning.slow_speed
    lever = min(abs(row[2]) / (abs(row[along]) + 1e-9) for row in authority.drive[::2, 0])
    rate = min(vehicle.terminal_speed(2, force * lever), tuning.max_turn_rate)
    return max(tuning.slow_speed / rate if rate else 0.0, vehicle.radius)
