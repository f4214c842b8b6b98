"""The next part of a path, with its corners rounded, and the speeds that its bends allow.

Only this part is ever worked on, so a path's length costs a plan nothing.
"""

import math

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.planning.policies.steering import drive_axis
from array_mcts_ros.planning.reference.moving import Line, Polyline
from array_mcts_ros.planning.settings import Kind, Tuning
from array_mcts_ros.planning.situation import Situation

_NODES = 4  # in each length over which it is rounded
_MOST_NODES = 4000
_BELL = np.exp(-0.5 * (np.arange(-3 * _NODES, 3 * _NODES + 1) / _NODES) ** 2)
_BELL /= _BELL.sum()
# Twice the bell less the bell twice over: it rounds a corner, and yet does not shrink a circle.
_ROUNDER = 2 * np.pad(_BELL, len(_BELL) // 2) - np.convolve(_BELL, _BELL)
_SLIDING_BENDS, _BOAT_BENDS = (0.2, 0.6), (1.0, 8.0)  # radii: the tightest and widest that it makes
_ROUNDING = 0.35  # of that bend's radius
_EASY_BEND = 0.45  # of a boat's limits in a bend: the rest is for a current, and for errors
_BEHIND = 0.15  # of a preview's length, for the samples that come before it
_MOST_SWEEPS = 2000
_BEND_SHARE, _END_SHARE = 0.7, 0.8  # of its acceleration in a bend, and of its braking
_SLIP = 0.8  # of its speed: the most that a boat may slide sideways in a bend
_SLOWEST_BEND = 0.5  # of its speed, for a boat: any slower, it would turn no tighter
_SHORTEST_CHORD = 0.5  # of a metre along the path: in a hairpin, progress is no faster than this


class Stretch:
    """Runs are metres along the path as it was given."""

    def __init__(
        self,
        now: Situation,
        line: Polyline,
        gone: float,
        speed: float,
        seconds: float,
        goes_on: bool,
    ) -> None:
        tuning = now.tuning
        self._made_for, self._length = (tuning, speed), line.length
        sideways, turning = _bend_limits(now, speed)
        is_boat = tuning.kind is Kind.BOAT
        bend = max(speed**2 / sideways, speed / turning) / (_EASY_BEND if is_boat else 1.0)
        least, most = _BOAT_BENDS if is_boat else _SLIDING_BENDS
        bend = min(max(bend, least * now.radius), most * now.radius)
        bend = max(bend, now.model.mobility.turn_radius * tuning.by_actuator)
        reach = 2 * speed * seconds + speed**2 / (2 * _END_SHARE * tuning.brake)
        self.rounding = min(_ROUNDING * bend, line.length / 3)
        self.rounding = max(self.rounding, _NODES * min(reach, line.length) / _MOST_NODES)
        # Nodes are fixed on the path, so that each stretch agrees with the one before.
        spacing = line.length / math.ceil(_NODES * line.length / self.rounding)
        first = max(math.floor((gone - _BEHIND * speed * seconds) / spacing) - _NODES, 0)
        last = min(math.ceil((gone + reach) / spacing) + _NODES, round(line.length / spacing))
        runs, places, tangents, bends = _rounded(line, first, last, spacing, bend)
        paces = _paces(tuning, tangents, bends, speed, (sideways, turning))
        if not goes_on:
            paces = np.minimum(
                paces, np.sqrt(2 * _END_SHARE * tuning.brake * (line.length - runs).clip(0))
            )
        paces = within_reach(
            within_reach(paces, spacing * tuning.accel)[::-1], spacing * _END_SHARE * tuning.brake
        )[::-1]
        self._runs, self._paces, self._good_until = runs, paces, gone + speed * seconds
        self._times = np.append(0.0, (2 * spacing / (paces[:-1] + paces[1:])).cumsum())
        self._curve = CubicHermiteSpline(runs, places, tangents)
        self._schedule = CubicHermiteSpline(self._times, runs, paces)
        self._yaws = np.unwrap(np.angle(tangents))

    def serves(self, tuning: Tuning, gone: float, speed: float) -> bool:
        return (tuning, speed) == self._made_for and gone < self._good_until

    def at(self, run: float) -> tuple[complex, complex]:
        """(the place, its change for each metre of run)."""
        run = min(run, self._runs[-1])
        return complex(self._curve(run)), complex(self._curve(run, 1))

    def pace(self, run: float) -> float:
        """The planned metres of run a second."""
        return math.sqrt(np.interp(run, self._runs, self._paces**2))

    def ahead(self, run: float, times: np.ndarray) -> Line:
        node = min(int(self._runs.searchsorted(run, "right")), len(self._runs) - 1) - 1
        start = self._times[node] + 2 * (run - self._runs[node]) / (
            self._paces[node] + self.pace(run)
        )
        inside = np.clip(start + times, 0.0, self._times[-1])
        past = (start + times - inside) * np.where(times < 0, self._paces[0], self._paces[-1])
        runs = self._schedule(inside)
        places = self._curve(runs) + past * self._curve(runs, 1)
        return Line(places, np.interp(runs, self._runs, self._yaws))


def _bend_limits(now: Situation, speed: float) -> tuple[float, float]:
    """(the acceleration to the side, the rate at which its course may turn)."""
    tuning, vehicle = now.tuning, now.model.vehicle
    if tuning.kind is not Kind.BOAT:
        return _BEND_SHARE * tuning.accel, math.inf
    axis, slip = drive_axis(now.model.authority), _SLIP * speed
    return vehicle.damping(1 - axis, slip) * slip / vehicle.inertias[axis], tuning.max_turn_rate


def _rounded(
    line: Polyline, first: int, last: int, spacing: float, bend: float
) -> tuple[np.ndarray, ...]:
    """[node] the runs, the places, and their first two derivatives."""
    more = len(_ROUNDER) // 2 + 2
    runs = np.arange(first - more, last + more + 1) * spacing
    origin = line.places[0]  # at a UTM northing, the weights' rounding errors would show
    places = line.at(runs) - origin
    compiled(_cut_corners)(places, spacing**2 / bend)
    places = np.convolve(places, _ROUNDER, "valid")
    tangents = (8 * (places[3:-1] - places[1:-3]) - places[4:] + places[:-4]) / (12 * spacing)
    return runs[more:-more], places[2:-2] + origin, tangents, np.diff(places, 2)[1:-1] / spacing**2


def _cut_corners(places: np.ndarray, most: float) -> None:
    """Until no second difference is over `most`. Wider bends are left as they are."""
    for _ in range(_MOST_SWEEPS):
        worst = 0.0
        for node in range(1, len(places) - 1):
            bend = places[node - 1] - 2.0 * places[node] + places[node + 1]
            excess = abs(bend) - most
            if excess > 0.0:
                places[node] += 0.5 * bend * excess / (excess + most)
                worst = max(worst, excess)
        if worst < 0.002 * most:
            return


def _paces(
    tuning: Tuning,
    tangents: np.ndarray,
    bends: np.ndarray,
    speed: float,
    limits: tuple[float, float],
) -> np.ndarray:
    chords, bends = np.maximum(np.abs(tangents), _SHORTEST_CHORD), np.abs(bends) + 1e-12
    paces = np.minimum(np.sqrt(limits[0] / bends), limits[1] * chords / bends)
    slowest = _SLOWEST_BEND * speed if tuning.kind is Kind.BOAT else 0.0
    return np.minimum(np.maximum(paces, slowest), speed / np.sqrt(chords))


def within_reach(paces: np.ndarray, gain: float) -> np.ndarray:
    """No faster than it can reach from any earlier node. `gain` is acceleration times spacing."""
    ramp = 2 * gain * np.arange(len(paces))
    return np.sqrt((np.minimum.accumulate(paces**2 - ramp) + ramp).clip(0))
