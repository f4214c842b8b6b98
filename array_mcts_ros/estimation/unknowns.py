"""The figures that flight reveals: the weather, and the ways in which a vehicle file is wrong."""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros.vehicle import Vehicle

# Pushes are in shares of full thrust. The gains, drags and SWAY_MASS multiply the declared figure.
PUSH_X, PUSH_Y, TWIST, CURRENT_X, CURRENT_Y = range(5)
GAIN, TURN_GAIN, DRAG, SWAY_DRAG, TURN_DRAG, SWAY_MASS = range(5, 11)
MUNK = 11  # masses more than the declared `Body.munk`
LEVER = 12  # radii by which the centre of mass lies ahead of the declared one
EXPONENT, ASTERN = 13, 14  # as in `along_curve`
IMBALANCE = 15  # radii by which the thrust ahead acts to the right of where it should
LAG = 16  # seconds more than declared. It stays at zero until the monitor has found some
COUNT = 17
CURRENT = slice(CURRENT_X, CURRENT_Y + 1)

_PUSH_SIGMA, _PUSH_DRIFT = 0.04, 0.006  # shares of full thrust
_CURRENT_SIGMA, _CURRENT_DRIFT = 0.2, 0.002  # shares of the speed limit
_BOAT_PUSHES = 0.1  # times those: far less than its thrust moves it


class Scales(NamedTuple):
    """How the vehicle is flown. What the filter expects is in shares of these."""

    period: float
    max_speed: float
    full_force: float
    turn_accel: float
    is_boat: bool
    steers: bool


class Unknown(NamedTuple):
    usual: float
    sigma: float  # its standard deviation at the start
    drift: float  # and how that grows in each root second
    limits: tuple[float, float] = (-math.inf, math.inf)

    def only_if(self, possible: object) -> "Unknown":
        return self if possible else Unknown(self.usual, 0.0, 0.0, (self.usual, self.usual))


# The limits take in a mass or drag that is off by a third, with an added mass on top of that.
_GAIN = Unknown(1.0, 0.18, 0.005, (0.4, 1.8))
_TURN_GAIN = Unknown(1.0, 0.22, 0.005, (0.3, 1.8))
_DRAG = Unknown(1.0, 0.22, 0.005, (0.3, 2.5))
_SWAY_DRAG = Unknown(1.0, 0.15, 0.003, (0.4, 2.5))  # on top of DRAG
_SWAY_MASS = Unknown(1.0, 0.3, 0.002, (0.5, 3.0))
_MUNK = Unknown(0.0, 0.3, 0.002, (-2.0, 2.0))  # apart from SWAY_MASS: a skeg or a keel changes it
_LEVER = Unknown(0.0, 0.05, 0.0005, (-0.6, 0.6))
_EXPONENT = Unknown(1.0, 0.15, 0.002, (0.7, 2.2))  # a propeller's thrust goes as its speed squared
_ASTERN = Unknown(1.0, 0.15, 0.002, (0.4, 1.4))
_IMBALANCE = Unknown(0.0, 0.01, 0.0005, (-0.12, 0.12))
_LAG = Unknown(0.0, 0.0, 0.0, (0.0, 2.0))


def unknowns_of(vehicle: Vehicle, scales: Scales) -> list[Unknown]:
    share, speed = _BOAT_PUSHES if scales.is_boat else 1.0, _CURRENT_SIGMA * scales.max_speed
    # A wind is as likely as a current that would carry it along as fast.
    wind = max(share * _PUSH_SIGMA, vehicle.damping(0, speed) * speed / scales.full_force)
    push = Unknown(0.0, wind, share * _PUSH_DRIFT)
    twist = Unknown(0.0, share * _PUSH_SIGMA, share * _PUSH_DRIFT)
    current = Unknown(0.0, speed, _CURRENT_DRIFT * scales.max_speed)
    in_fluid = any(vehicle.damping(axis, 1.0) for axis in (0, 1)) or any(vehicle.added_mass)
    return [
        *(push, push, twist, current, current, _GAIN, _TURN_GAIN, _DRAG, _SWAY_DRAG, _DRAG),
        *(_SWAY_MASS.only_if(in_fluid), _MUNK.only_if(in_fluid), _LEVER),
        _EXPONENT.only_if(not all(each.on_off for each in vehicle.thrusters)),
        _ASTERN.only_if(vehicle.limits[0].any()),
        _IMBALANCE.only_if(scales.steers),
        _LAG,
    ]


def figures_of(vehicle: Vehicle, units: np.ndarray) -> np.ndarray:
    """[(linear drag, quadratic drag, full thrust, inertia), axis] for `write`."""
    return np.array([vehicle.linear_drag, vehicle.quadratic_drag, units, vehicle.inertias])


def arms_of(estimates: np.ndarray, radius: float) -> tuple[float, float]:
    """The torque that each newton ahead, and to the left, makes beyond what is declared."""
    return float(estimates[IMBALANCE] * radius), float(-estimates[LEVER] * radius)


def write(model: np.ndarray, estimates: np.ndarray, figures: np.ndarray) -> None:
    """To a [1] `Body`. It has no place for LEVER and those after it."""
    body, surging, swaying = model[0], figures[3, 0], figures[3, 1]
    body.gain[0], body.gain[1] = estimates[GAIN], estimates[TURN_GAIN]
    body.current[0], body.current[1] = estimates[CURRENT_X], estimates[CURRENT_Y]
    body.sway_mass = estimates[SWAY_MASS] * swaying
    body.munk = swaying - surging + estimates[MUNK] * surging
    drags = estimates[DRAG], estimates[DRAG] * estimates[SWAY_DRAG], estimates[TURN_DRAG]
    for axis in range(3):
        body.push[axis] = estimates[PUSH_X + axis] * figures[2, axis]
        body.linear_drag[axis] = drags[axis] * figures[0, axis]
        body.quadratic_drag[axis] = drags[axis] * figures[1, axis]
