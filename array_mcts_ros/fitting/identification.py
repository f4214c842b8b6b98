"""A trajectory inside a box that shows a fit each of a vehicle's figures.

It goes round a figure of eight, so it turns both ways and meets a current from every side. Its
speed changes in steps, and it weaves for a part of each round. One that can slide also spins.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.planning import Settings
from array_mcts_ros.planning.derivation import derive
from array_mcts_ros.planning.mobility import mobility_of
from array_mcts_ros.planning.reference.moving import Polyline
from array_mcts_ros.planning.reference.trajectory import Trajectory
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import authority_of

_STEP = 0.25  # s between poses
_RIM = 0.15  # of the box's shorter side is kept free, for stops and for a wrong guess
_STOPS = 2.0  # times the guess's stopping distance must fit in that rim
_LEAST_ROOM = 4.0  # radii across the eight
_TURN_ROOM = 5.0  # and turning radii
_PACE, _SWERVE = 0.9, 0.6  # of its speed limit and its acceleration: the guess may flatter it
_SPEEDS = (0.5, 1.0, 0.0, 1.0, 0.3, 0.8)  # of the top speed, in turn
_SPINS = (0.0, 0.4, -0.4, 0.15, -0.15)  # of the fastest turn; so each comes at every speed
_PHASE, _SHORTEST_PHASE, _LEAST_PHASES = 3.0, 4.0, 18  # stopping times, s, and their count
_WEAVE, _WEAVE_LENGTH = (
    0.05,
    6.0,
)  # its width over its length, and that in radii or half turning radii
_SPIN_RATE = 2.0  # rad/s at the most


class Box(NamedTuple):
    low: complex
    high: complex

    @classmethod
    def between(cls, corners: Sequence[float]) -> "Box":
        x0, y0, x1, y1 = checks.numbers("the box", corners, 4)
        return cls(complex(min(x0, x1), min(y0, y1)), complex(max(x0, x1), max(y0, y1)))

    def room(self, x: float, y: float) -> float:
        """To the nearest side; negative outside."""
        return min(x - self.low.real, self.high.real - x, y - self.low.imag, self.high.imag - y)

    @property
    def rim(self) -> float:
        return _RIM * min((self.high - self.low).real, (self.high - self.low).imag)

    def limit(self, vehicle: Vehicle) -> float:
        """The room under which the flight must end, so that the vehicle stops inside."""
        return vehicle.radius + self.rim / _STOPS


def identification_flight(
    vehicle: Vehicle, box: Box, start: Sequence[float], seconds: float = 240.0
) -> Trajectory:
    """From the pose `start`. Its times count from zero."""
    seconds = checks.number("seconds", seconds, 30, 3600)
    described = vehicle.centred, authority_of(vehicle.centred)
    tuning = derive(*described, 0.1, 0.1, Settings())
    turn_radius = mobility_of(*described, tuning).turn_radius
    eight = _eight(vehicle, box, turn_radius)
    if box.room(*start[:2]) < (needed := vehicle.radius + box.rim):
        raise InputError(
            f"the vehicle is at ({start[0]:.2f}, {start[1]:.2f}); bring it at least"
            f" {needed:.2f} m inside the box first"
        )
    bend = _half_sides(vehicle, box)[1] / 2
    stoppable = math.sqrt(2 * tuning.brake * box.rim / _STOPS)
    top = min(_PACE * tuning.max_speed, stoppable, math.sqrt(_SWERVE * tuning.accel * bend))
    times = np.arange(0.0, seconds, _STEP)
    phase = min(max(_PHASE * tuning.stop_time, _SHORTEST_PHASE), seconds / _LEAST_PHASES)

    def stepped(levels: Sequence[float], most: float, rate: float) -> np.ndarray:
        """The integral of those shares of `most`, which changes at about half that `rate`."""
        ramp = min(most / rate, phase / 2)
        values = most * np.take(levels, (times // phase).astype(int), mode="wrap")
        values[(times < ramp) | (times > seconds - 2 * ramp)] = 0.0
        return gaussian_filter1d(values, 0.8 * ramp / _STEP, mode="constant").cumsum() * _STEP

    # One that steers only under way cannot hold its line at rest.
    runs = stepped(np.maximum(_SPEEDS, 0.3 * bool(turn_radius)).tolist(), top, tuning.accel)
    places = _woven(eight, runs, complex(*start[:2]), max(vehicle.radius, turn_radius / 2))
    inset = complex(needed, needed)
    low, high = box.low + inset, box.high - inset
    x, y = places.real.clip(low.real, high.real), places.imag.clip(low.imag, high.imag)
    yaws = np.angle(np.gradient(places))
    if tuning.slides:
        spin = min(tuning.max_turn_rate, _SPIN_RATE)
        yaws = start[2] + stepped(_SPINS, spin, tuning.turn_accel)
    return Trajectory(times, np.column_stack([x, y, yaws]))


def _half_sides(vehicle: Vehicle, box: Box) -> tuple[float, float]:
    """Of what is left inside the rim, the longer first."""
    size, inset = (box.high - box.low) / 2, vehicle.radius + box.rim
    return max(size.real, size.imag) - inset, min(size.real, size.imag) - inset


def _eight(vehicle: Vehicle, box: Box, turn_radius: float) -> Polyline:
    long, short = _half_sides(vehicle, box)
    if 2 * short < (across := max(_LEAST_ROOM * vehicle.radius, _TURN_ROOM * turn_radius)):
        side = (across + 2 * vehicle.radius) / (1 - 2 * _RIM)
        raise InputError(f"the box is too small: this vehicle needs {side + 0.05:.1f} m each way")
    turns, size = np.linspace(0, math.tau, 400), box.high - box.low
    shape = long * np.sin(turns) + 1j * min(short, 0.6 * long) * np.sin(2 * turns)
    return Polyline((box.low + box.high) / 2 + 0.9 * shape * (1 if size.real >= size.imag else 1j))


def _woven(eight: Polyline, runs: np.ndarray, start: complex, size: float) -> np.ndarray:
    """[pose] so far along the eight, which it joins from `start`."""
    nearest = eight.runs[np.abs(eight.places - start).argmin()]
    places, ahead = (eight.at((nearest + runs + on) % eight.length) for on in (0.0, 0.1 * size))
    wavelength = _WEAVE_LENGTH * size
    swell = np.maximum(np.sin(runs / wavelength), 0.0)  # three weaves, then as long without
    aside = _WEAVE * wavelength * swell * np.sin(math.tau * runs / wavelength)
    places += 1j * aside * (ahead - places) / np.abs(ahead - places)
    joining = np.exp(-((runs / (2 * abs(start - places[0]) + size)) ** 2))
    return places + joining * (start - places[0])
