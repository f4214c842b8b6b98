"""What a thruster layout can do, found by linear programming."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

from array_mcts_ros.errors import InputError
from array_mcts_ros.vehicle.model import Vehicle

DIRECTIONS = np.arange(8) * math.pi / 4  # body frame
_SLIDING_SHARE = 0.15  # with less of its best force than this in some direction, it must steer
_REVERSING_SHARE = 0.3  # with less of its drive force than this astern, it turns round to stop
_ANGLES = 17  # at which a thruster that swivels is tried
_STEERAGE = 0.5  # of its top speed, at which a rudder is judged


@dataclass(frozen=True, eq=False)
class Authority:
    forces: np.ndarray  # [8] the most force along each of DIRECTIONS, with no torque
    spins: tuple[float, float]  # the most clockwise (negative) and anticlockwise pure torque
    drive_angle: float  # the body direction in which it pushes hardest with no torque
    drive: np.ndarray  # [clockwise, straight, anticlockwise; least, most drive; fx, fy, tz]
    reversing_share: float = _REVERSING_SHARE

    @property
    def can_slide(self) -> bool:
        """Whether it pushes usefully in every direction without turning."""
        return can_slide(self.forces)

    @property
    def can_spin(self) -> bool:
        return self.spins[0] < 0 < self.spins[1]

    @property
    def can_reverse(self) -> bool:
        reverse, forward = self.drive_forces
        return -reverse > self.reversing_share * forward

    @property
    def can_steer(self) -> bool:
        return bool(self.drive[0, 0, 2] < 0 < self.drive[2, 0, 2] and self.drive_forces[1] > 0)

    @property
    def drive_axis(self) -> int:
        """The body axis nearest to the drive direction: 0 for surge, 1 for sway."""
        return int(abs(math.sin(self.drive_angle)) > abs(math.cos(self.drive_angle)))

    @property
    def drive_forces(self) -> tuple[float, float]:
        """The least (negative if it can reverse) and most force along the drive direction."""
        least, most = (self.drive[1] @ _direction(self.drive_angle)).tolist()
        return least, most

    @property
    def corners(self) -> np.ndarray:
        """[8, 2] the polygon of torque-free forces."""
        return self.forces[:, None] * np.stack([np.cos(DIRECTIONS), np.sin(DIRECTIONS)], axis=1)

    @cached_property
    def edges(self) -> np.ndarray:
        """[8, 2] a force is inside the polygon if no row times it passes 1. Needs `can_slide`."""
        pairs = np.stack([self.corners, np.roll(self.corners, -1, axis=0)], axis=1)
        return np.linalg.solve(pairs, np.ones((8, 2, 1)))[..., 0]


def can_slide(forces: np.ndarray) -> bool:
    return bool(forces.min() > _SLIDING_SHARE * forces.max())


class _Envelope(NamedTuple):
    """The wrenches that the actuators can give: `effects` times any forces within the limits."""

    effects: np.ndarray  # [3, column]
    bounds: np.ndarray  # [column, 2] in shares of `size`
    shares: np.ndarray  # [limit, column] no row times the forces may pass 1
    size: float  # N


def _envelope(vehicle: Vehicle, surge: float = 0.0) -> _Envelope:
    """A thruster that swivels has a column for each of several angles, and they share its force."""
    size, count = float(np.abs(vehicle.limits).max()), len(vehicle.thrusters)
    fixed = ~vehicle.movable[:count]
    effects, bounds = [vehicle.effects[:, fixed]], [vehicle.limits.T[fixed] / size]
    owners = [np.full(fixed.sum(), -1)]
    angles = np.vstack([vehicle.sweep(_ANGLES), 0 * vehicle.angle_rates])
    swept = vehicle.effects_at(angles)
    for number in np.flatnonzero(~fixed):
        for limit in filter(None, vehicle.limits[:, number]):
            effects.append(swept[..., number].T * limit / size)
            bounds.append(np.tile((0.0, 1.0), (len(angles), 1)))
            owners.append(np.full(len(angles), number))
    most = vehicle.forces_at(np.zeros(count), vehicle.angle_limits[1], surge)[count:] / size
    effects.append(swept[0][:, count:])
    bounds.append(np.outer(most, (-1, 1)))
    owners.append(np.full(len(most), -1))
    shares = np.concatenate(owners) == np.flatnonzero(~fixed)[:, None]
    return _Envelope(np.hstack(effects), np.vstack(bounds), shares.astype(float), size)


def _solved(envelope: _Envelope, aims: np.ndarray, held: list[np.ndarray], at: Any) -> np.ndarray:
    """[aim, 3] the wrench furthest along each aim, among those whose `held` parts equal `at`."""
    effects, bounds, shares, size = envelope
    limited = block_diag(*[shares] * len(aims)) if len(shares) else None
    solution = linprog(
        -(aims @ effects).ravel(),
        A_ub=limited,
        b_ub=None if limited is None else np.ones(len(limited)),
        A_eq=block_diag(*(rows @ effects for rows in held)),
        b_eq=np.zeros(sum(map(len, held))) + at / size,
        bounds=np.tile(bounds, (len(aims), 1)),
    )
    if solution.x is None:
        raise InputError("the other thrusters cannot cancel the one that is stuck on")
    return solution.x.reshape(len(aims), -1) @ effects.T


def pure_forces(vehicle: Vehicle) -> np.ndarray:
    """`Authority.forces`. One program for all the directions is far quicker than one for each."""
    envelope, aims = _envelope(vehicle), np.array([_direction(angle) for angle in DIRECTIONS])
    held = [np.array([_direction(angle + math.pi / 2), (0, 0, 1)]) for angle in DIRECTIONS]
    return (aims * _solved(envelope, aims, held, 0.0)).sum(1).round(7) * envelope.size


def authority_of(vehicle: Vehicle) -> Authority:
    """Its rudders count only towards turning under way."""
    twist = np.array([0.0, 0.0, 1.0])
    planar, envelope = np.eye(3)[:2], _envelope(vehicle)

    def extreme(aim: np.ndarray, held: np.ndarray, at: Any = 0.0) -> np.ndarray:
        return _solved(envelope, aim[None], [held], at)[0].round(7) * envelope.size

    forces = pure_forces(vehicle)
    spins = float(extreme(-twist, planar)[2]), float(extreme(twist, planar)[2])
    # Forward wins a tie. The layout's own best directions cover axes that are off the eight.
    best = [extreme(_direction(angle), twist[None]) for angle in DIRECTIONS[::2]]
    angles = [0.0, *(math.atan2(fy, fx) for fx, fy, _ in best)]
    strengths = np.array([forces[0], *(math.hypot(fx, fy) for fx, fy, _ in best)])
    drive_angle = angles[int(np.argmax(strengths >= 0.7 * strengths.max()))]
    torques = spins
    if not spins[0] < 0 < spins[1]:
        envelope = _envelope(vehicle, _STEERAGE * vehicle.top_surge)
        torques = extreme(-twist, planar[:0])[2], extreme(twist, planar[:0])[2]
    ahead, aside = _direction(drive_angle), _direction(drive_angle + math.pi / 2)
    drive = []
    for torque in (0.999 * torques[0], 0.0, 0.999 * torques[1]):  # inside, despite rounding
        straight = torque == 0 or torques is spins
        held = np.stack([twist, aside] if straight else [twist])
        at = np.array([torque, 0.0][: len(held)])
        drive.append([extreme(sign * ahead, held, at) for sign in (-1, 1)])
    return Authority(forces, spins, drive_angle, np.array(drive))


def _direction(angle: float) -> np.ndarray:
    return np.array([math.cos(angle), math.sin(angle), 0.0])
