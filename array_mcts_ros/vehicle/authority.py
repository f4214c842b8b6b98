"""What a thruster layout can do, found by linear programming."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

from array_mcts_ros.vehicle.model import Vehicle

DIRECTIONS = np.arange(8) * math.pi / 4  # body frame
_SLIDING_SHARE = 0.15  # with less of its best force than this in some direction, it must steer
_REVERSING_SHARE = 0.3  # with less of its drive force than this astern, it turns round to stop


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
    def drive_forces(self) -> tuple[float, float]:
        """The least (negative if it can reverse) and most force along the drive direction."""
        least, most = (self.drive[1] @ _direction(self.drive_angle)).tolist()
        return least, most

    @property
    def corners(self) -> np.ndarray:
        """[8, 2] the polygon of torque-free forces."""
        return self.forces[:, None] * np.stack([np.cos(DIRECTIONS), np.sin(DIRECTIONS)], axis=1)

    @property
    def edges(self) -> np.ndarray:
        """[8, 2] a force is inside the polygon if no row times it passes 1. Needs `can_slide`."""
        pairs = np.stack([self.corners, np.roll(self.corners, -1, axis=0)], axis=1)
        return np.linalg.solve(pairs, np.ones((8, 2, 1)))[..., 0]


def can_slide(forces: np.ndarray) -> bool:
    return bool(forces.min() > _SLIDING_SHARE * forces.max())


def pure_forces(vehicle: Vehicle) -> np.ndarray:
    """`Authority.forces`. One program for all the directions is far quicker than one for each."""
    size, count = np.abs(vehicle.limits).max(), len(DIRECTIONS)
    aims = np.array([_direction(angle) for angle in DIRECTIONS]) @ vehicle.effects
    held = [[_direction(angle + math.pi / 2), (0, 0, 1)] @ vehicle.effects for angle in DIRECTIONS]
    bounds = np.tile(vehicle.limits.T / size, (count, 1))
    solution = linprog(
        -aims.ravel(), A_eq=block_diag(*held), b_eq=np.zeros(2 * count), bounds=bounds
    )
    return (aims * solution.x.reshape(aims.shape)).sum(1).round(7) * size


def authority_of(vehicle: Vehicle) -> Authority:
    twist = np.array([0.0, 0.0, 1.0])
    planar = np.eye(3)[:2]
    size = np.abs(vehicle.limits).max()

    def extreme(aim: np.ndarray, held: np.ndarray, at: np.ndarray | None = None) -> np.ndarray:
        """The wrench furthest along `aim` among those whose `held` components equal `at`."""
        solution = linprog(
            -aim @ vehicle.effects,
            A_eq=held @ vehicle.effects,
            b_eq=np.zeros(len(held)) if at is None else at / size,
            bounds=vehicle.limits.T / size,
        )
        return (vehicle.effects @ solution.x).round(7) * size

    forces = pure_forces(vehicle)
    spins = float(extreme(-twist, planar)[2]), float(extreme(twist, planar)[2])
    # Forward wins a tie. The layout's own best directions cover axes that are off the eight.
    best = [extreme(_direction(angle), twist[None]) for angle in DIRECTIONS[::2]]
    angles = [0.0, *(math.atan2(fy, fx) for fx, fy, _ in best)]
    strengths = np.array([forces[0], *(math.hypot(fx, fy) for fx, fy, _ in best)])
    drive_angle = angles[int(np.argmax(strengths >= 0.7 * strengths.max()))]
    torques = spins
    if not spins[0] < 0 < spins[1]:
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
