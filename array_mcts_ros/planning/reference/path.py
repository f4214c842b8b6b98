"""A path: lines to keep to at one speed. It waits for the vehicle, and never goes back."""

import math

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.compile.arithmetic import clamp
from array_mcts_ros.planning.reference.moving import Line, Outlook, Polyline, as_rows
from array_mcts_ros.planning.reference.stretch import Stretch
from array_mcts_ros.planning.settings import Kind
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.vehicle.dynamics import Motion

MAX_POINTS = 1_000_000  # 100 km at every 10 cm
_CAPTURE, _CAPTURE_TIME = 3.0, 2.0  # radii, or s of travel: from further off, it is flown to first
_ON_LINE, _STRAIGHT = 2.0, 0.1  # radii: how near a first leg it must start to join it abeam...
_MOST_SKIPPED = 0.5  # ...and the share of the path that this may leave out
_MOMENTUM = 0.1  # the weight of the planned progress, which carries it through a hairpin
_CATCHING_UP = 2.0  # times its speed, at the most, for progress along it
_SLOW, _SLOW_TIME = 0.85, 2.0  # of the planned speed, for so many stopping times: then it lags
_ENDED = 0.3  # goal tolerances from its end


class Path:
    """With a `speed` of 0, it is flown at the speed limit. If it `goes_on`, it ends under way."""

    def __init__(self, points: ArrayLike, speed: float = 0.0, goes_on: bool = False) -> None:
        self.line = Polyline(as_rows("points", points, "(x, y)", MAX_POINTS) @ (1, 1j))
        self.speed, self.goes_on = checks.number("speed", speed, 0), goes_on
        self.gone = 0.0  # metres
        self._stretch: Stretch | None = None
        self._has_joined, self._slow_for = False, 0.0  # s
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
        if self._stretch is None:
            self._join(place, now.radius)
        if not (self._stretch and self._stretch.serves(tuning, self.gone, speed)):
            self._stretch = Stretch(now, line, self.gone, speed, times[-1], self.goes_on)
        stretch = self._stretch
        reach = max(_CAPTURE * now.radius, _CAPTURE_TIME * speed)
        if tuning.kind is Kind.SLIDING and not self._has_joined:  # it needs no room to line up
            reach = _ON_LINE * now.radius
        is_near = abs(place - stretch.at(self.gone)[0]) < reach
        self._has_joined |= is_near
        if self._has_joined:
            self._advance(now, place, complex(*motion[3:5]), is_near)
        left = line.length - self.gone
        ended = self._has_joined and left < _ENDED * tuning.goal_tolerance
        self.gone = line.length if ended else self.gone
        ahead = stretch.ahead(self.gone, times * is_near)
        wanted = self._nearest(place, stretch.rounding), float(np.interp(0.0, times, ahead.yaws))
        too_fast = self.speed > tuning.max_speed or self._slow_for > _SLOW_TIME * tuning.stop_time
        top_speed = max(speed, min(tuning.slow_speed, tuning.max_speed))
        return Outlook(ahead, wanted, self.gone / line.length, left, top_speed, ended, too_fast)

    def ahead(self, metres: np.ndarray) -> Line:
        line, runs = self.line, np.minimum(self.gone + metres, self.line.length)
        step = float(metres[1]) / 2
        return Line(line.at(runs), np.angle(line.at(runs + step) - line.at(runs - step)))

    def due(self, metres: float) -> None:
        self.gone = min(self.gone + metres, self.line.length)

    def _join(self, place: complex, radius: float) -> None:
        """A vehicle that is on the first leg already does not go back to its start."""
        start = self.line.places[0]
        if chord := complex(self.line.at(min(radius, self.line.length))) - start:
            offset = (place - start) * abs(chord) / chord
            foot = start + offset.real * chord / abs(chord)
            if 0 < offset.real < _MOST_SKIPPED * self.line.length:
                is_straight = abs(self.line.at(offset.real) - foot) < _STRAIGHT * radius
                self.gone = offset.real * bool(is_straight and abs(offset.imag) < _ON_LINE * radius)

    def _advance(self, now: Situation, place: complex, velocity: complex, is_near: bool) -> None:
        """Only a little at a time, so that it never jumps to where the path crosses itself."""
        assert self._stretch is not None
        period, planned = now.tuning.period, self._stretch.pace(self.gone)
        point, tangent = self._stretch.at(self.gone + planned * period)
        along = (velocity * tangent.conjugate()).real
        step = ((place - point) * tangent.conjugate()).real / (abs(tangent) ** 2 + _MOMENTUM)
        most = _CATCHING_UP * max(planned, along, now.tuning.still_speed) if is_near else along
        self.gone += clamp(planned * period + step, 0.0, max(most, 0.0) * period)
        self.gone = min(self.gone, self.line.length)
        slow = is_near and along < _SLOW * planned * abs(tangent) ** 2 and not now.traffic.is_near
        self._slow_for = (self._slow_for + period) * slow

    def _nearest(self, place: complex, rounding: float) -> complex:
        """On the lines as they were given, near the present progress."""
        runs = np.clip(self.gone + rounding * np.linspace(-2, 2, 17), 0.0, self.line.length)
        ends = self.line.sample(runs, self.line.places)
        steps = np.diff(ends)
        shares = ((place - ends[:-1]) * steps.conj()).real / (np.abs(steps) ** 2 + 1e-18)
        feet = ends[:-1] + shares.clip(0, 1) * steps
        return complex(feet[np.abs(feet - place).argmin()])
