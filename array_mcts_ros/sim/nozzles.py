"""A vehicle's thrusters in a world without water: one-way nozzles, each either open or shut."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros.vehicle import Vehicle

PHYSICS_STEP = 0.001  # s
PULSE_RATE = 20.0  # Hz; a nozzle opens once a cycle, for its duty's share of it


@dataclass(frozen=True)
class Nozzle:
    thruster: int
    sign: int  # -1 for the backward half of a reversible thruster
    x: float
    y: float
    angle: float  # of the force on the body
    force: float  # N while open


def nozzles(vehicle: Vehicle) -> list[Nozzle]:
    """In actuator order. A reversible thruster has two, back to back, and a dead one has none."""
    found = []
    for index, thruster in enumerate(vehicle.thrusters):
        low, high = thruster.limits
        for sign, turn, force in ((1, 0.0, high), (-1, math.pi, -low)):
            if force > 0:
                angle = thruster.angle + turn
                found.append(Nozzle(index, sign, thruster.x, thruster.y, angle, force))
    return found


def duty_cycles(vehicle: Vehicle, thrusts: ArrayLike) -> list[float]:
    """The duty of each nozzle, 0 to 1, that delivers these thrusts on average."""
    forces = np.asarray(thrusts, dtype=float)
    shares = np.array([n.sign * forces[n.thruster] / n.force for n in nozzles(vehicle)])
    # Gazebo rounds a pulse up to whole physics steps; half a step less makes that the nearest.
    half_step = PHYSICS_STEP * PULSE_RATE / 2
    return np.where(shares >= 1, 1.0, np.maximum(shares - half_step, 0.0)).tolist()


def actuator_values(vehicle: Vehicle, thrusts: ArrayLike) -> list[float]:
    """What a world reads: the duty of each nozzle, and then all of them again.

    Harmonic logs four lines at every step for actuator 0, so a world reads the second copy.
    The first is for worlds that were written with their actuators numbered from 0.
    """
    return 2 * duty_cycles(vehicle, thrusts)
