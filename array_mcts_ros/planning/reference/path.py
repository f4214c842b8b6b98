"""A path: lines to keep to at one speed. It waits for the vehicle, and never goes back."""

import math

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.planning.reference.moving import Line, Outlook, Polyline, as_rows
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.vehicle.dynamics import Motion

MAX_POINTS = 1_000_000  # 100 km at every 10 cm
_CAPTURE, _CAPTURE_TIME = 3.0, 2.0  # radii, or s of travel: from further off, it is flown to first
_ON_LINE, _STRAIGHT = 2.0, 0.1  # radii: how near a first leg it must start to join it abeam...
_MOST_SKIPPED = 0.5  # ...and the share of the path that this may leave out
_SLOW, _SLOW_TIME = 0.5, 2.0  # of its speed, for so many stopping times: then it lags
_ENDED = 2.0  # goal tolerances from its end, within which that is its station
_CORNER = 0.6  # of the radius on which it turns: the lead in a right angle, by which that is cut


class Path:
    """With a `speed` of 0, it is flown at the speed limit. If it `goes_on`, it ends under way."""

    def __init__(self, points: ArrayLike, speed: float = 0.0, goes_on: bool = False) -> None:
        self.line = Polyline(as_rows("points", points, "(x, y)", MAX_POINTS) @ (1, 1j))
        self.speed, self.goes_on = checks.number("speed", speed, 0), goes_on
        self.gone = 0.0  # metres
        self._has_begun = self._has_joined = self._has_ended = False
        self._slow_for = 0.0  # s
        self._end_yaw: float | None = None  # for a path that is only a point

    def has_line_of(self, other: object) -> bool:
        return isinstance(other, Path) and np.array_equal(self.line.places, other.line.places)

    def look(self, now: Situation, motion: Motion, times: np.ndarray) -> Outlook:
        tuning, line, place = now.tuning, self.line, complex(*motion[:2])
        speed = min(self.speed or math.inf, tuning.max_speed)
        if not line.length:
            self._end_yaw = yaw = motion[2] if self._end_yaw is None else self._end_yaw
            still = Line(np.full(len(times), line.places[0]), np.full(len(times), yaw))
            return Outlook(still, (line.places[0], yaw), 1.0, 0.0, speed, True)
        if not self._has_begun:
            self._has_begun = True
            self._join(place, now.radius)
        # One that slides needs no room to line up.
        reach = (
            _ON_LINE * now.radius
            if tuning.slides
            else max(_CAPTURE * now.radius, _CAPTURE_TIME * speed)
        )
        self._has_joined |= abs(place - line.at(self.gone)) < reach
        left, spacing = line.length - self.gone, speed * float(times[1])
        nearly = left + abs(place - line.places[-1]) < _ENDED * tuning.goal_tolerance
        self._has_ended |= self._has_joined and not self.goes_on and nearly
        if self._has_ended:
            self.gone, left = line.length, 0.0
        # Samples are fixed on the path, from its end, so that each period agrees with the last.
        count = math.ceil(left / spacing)
        runs = line.length - spacing * np.maximum(count - np.arange(len(times)), 0)
        places, yaws = line.at(runs), self._yaws(runs, min(now.radius, line.length) / 2)
        span = spacing, count * spacing - left, count * spacing, speed * self._has_joined
        is_slow = self._has_joined and now.speed < _SLOW * speed and not now.traffic.is_near
        self._slow_for = (self._slow_for + tuning.period) * is_slow
        too_fast = self.speed > tuning.max_speed or self._slow_for > _SLOW_TIME * tuning.stop_time
        bend = _bend_radius(now, speed)
        slack = _CORNER * bend * _turned_near(yaws, math.ceil(bend / spacing) or 1) / (math.pi / 2)
        nearest = self._nearest(place, now.radius + bend)
        wanted = complex(line.places[-1]) if self._has_ended else nearest, float(yaws[0])
        state = self.gone / line.length, left, speed, self._has_ended, too_fast
        return Outlook(Line(places, yaws), wanted, *state, span, slack)

    def advance(self, metres: float) -> None:
        self.gone = min(self.gone + metres, self.line.length)

    def _yaws(self, runs: np.ndarray, reach: float) -> np.ndarray:
        return np.unwrap(np.angle(self.line.at(runs + reach) - self.line.at(runs - reach)))

    def ahead(self, metres: np.ndarray) -> Line:
        line, runs = self.line, np.minimum(self.gone + metres, self.line.length)
        step = float(metres[1]) / 2
        return Line(line.at(runs), np.angle(line.at(runs + step) - line.at(runs - step)))

    def due(self, metres: float) -> None:
        self.advance(metres)

    def _join(self, place: complex, radius: float) -> None:
        """A vehicle that is on the first leg already does not go back to its start."""
        start = self.line.places[0]
        if chord := complex(self.line.at(min(radius, self.line.length))) - start:
            offset = (place - start) * abs(chord) / chord
            foot = start + offset.real * chord / abs(chord)
            if 0 < offset.real < _MOST_SKIPPED * self.line.length:
                is_straight = abs(self.line.at(offset.real) - foot) < _STRAIGHT * radius
                self.gone = offset.real * bool(is_straight and abs(offset.imag) < _ON_LINE * radius)

    def _nearest(self, place: complex, reach: float) -> complex:
        """On the lines as they were given, near the present progress."""
        runs = np.clip(self.gone + reach * np.linspace(-2, 2, 33), 0.0, self.line.length)
        ends = self.line.sample(runs, self.line.places)
        steps = np.diff(ends)
        shares = ((place - ends[:-1]) * steps.conj()).real / (np.abs(steps) ** 2 + 1e-18)
        feet = ends[:-1] + shares.clip(0, 1) * steps
        return complex(feet[np.abs(feet - place).argmin()])


def _bend_radius(now: Situation, speed: float) -> float:
    """Of the tightest turn that it should make. One that slides can stop, and go on another way."""
    tuning = now.tuning
    if tuning.slides:
        return 0.0
    return max(now.model.mobility.turn_radius, speed / tuning.max_turn_rate)


def _turned_near(yaws: np.ndarray, samples: int) -> np.ndarray:
    """[sample] the radians that a line turns through, at most a half turn, weighted by nearness."""
    window = np.bartlett(4 * min(samples, len(yaws) // 4 - 1) + 1)
    return np.convolve(np.abs(np.diff(yaws, prepend=yaws[0])), window, "same").clip(0, math.pi)
