"""A trajectory: poses to be at, each at its time."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline

from array_mcts_ros.errors import InputError
from array_mcts_ros.planning.reference.moving import Line, Outlook, Polyline, as_rows
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.vehicle.dynamics import Motion

MAX_POSES = 1_000_000  # a day at 10 Hz
_STEEPEST = 2.0  # times the speed on the slower side of a pose, so that it overshoots no pause
_BEHIND = 2.0  # goal tolerances: further than this from a moving pose, it lags


class Trajectory:
    """Before its first time it waits at the first pose, and after the last it rests at the last.

    If the clock jumps once it has been taken up, it goes on from where it was.
    """

    def __init__(self, times: ArrayLike, poses: ArrayLike) -> None:
        self.times, rows = _checked(times, poses)
        self.poses = rows
        self.line, self._yaws = Polyline(rows[:, :2] @ (1, 1j)), np.unwrap(rows[:, 2])
        self._curves = _curve(self.times, self.line.places), _curve(self.times, self._yaws)
        self._time, self._horizon = float(self.times[0]), 0.0
        self._first_shift: float | None = None  # the clock's, when it was taken up

    def at(self, times: ArrayLike) -> Line:
        inside = np.clip(times, self.times[0], self.times[-1]) - self.times[0]
        return Line(self._curves[0](inside), self._curves[1](inside))

    def look(self, now: Situation, motion: Motion, times: np.ndarray) -> Outlook:
        if self._first_shift is None:
            self._first_shift = now.clock_shift
        self._time = time = now.answer_time - (now.clock_shift - self._first_shift)
        self._horizon = float(times[-1])
        first, last = float(self.times[0]), float(self.times[-1])
        place, yaw = self.at(time)
        behind = abs(complex(*motion[:2]) - place) > _BEHIND * now.tuning.goal_tolerance
        return Outlook(
            self.at(time + times),
            (complex(place), float(yaw)),
            min(max((time - first) / (last - first), 0.0), 1.0) if last > first else 1.0,
            self.line.length - self._run_at(time),
            ended=time >= last,
            too_fast=bool(behind and first < time and first < last),
        )

    def ahead(self, metres: np.ndarray) -> Line:
        """No further than it gets within the preview, so that a pause is not cut short."""
        moves = self._run_at(self._time + self._horizon) > (run := self._run_at(self._time))
        runs = np.minimum(run + metres * moves, self.line.length)
        return Line(self.line.at(runs), self.line.sample(runs, self._yaws))

    def due(self, metres: float) -> float:
        run = min(self._run_at(self._time) + metres, self.line.length)
        return float(self.line.sample(run, self.times)) - self._time

    def _run_at(self, time: float) -> float:
        row = int(self.times.searchsorted(time))
        near = slice(max(row - 1, 0), row + 1)
        return float(np.interp(time, self.times[near], self.line.runs[near]))


def _checked(times: ArrayLike, poses: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Without repeated rows."""
    rows = as_rows("poses", poses, "(x, y, yaw)", MAX_POSES)
    stamps = as_rows("times", times, "seconds", MAX_POSES)
    if len(stamps) != len(rows):
        raise InputError(f"there are {len(stamps)} times but {len(rows)} poses")
    steps = np.diff(stamps)
    if (back := np.flatnonzero(steps < 0)).size:
        before, after = stamps[back[0] : back[0] + 2].tolist()
        raise InputError(f"times go back: times[{back[0] + 1}] is {after}, after {before}")
    if (leaps := np.flatnonzero((steps == 0) & np.diff(rows, axis=0).any(1))).size:
        raise InputError(f"poses[{leaps[0]}] and the next differ, but have the same time")
    distinct = np.append(True, steps > 0)
    return stamps[distinct], rows[distinct]


def _curve(times: np.ndarray, values: np.ndarray) -> CubicHermiteSpline:
    """Of the time since the first."""
    if len(times) == 1:
        return CubicHermiteSpline((0.0, 1.0), values.repeat(2), (0.0, 0.0))
    times = times - times[0]
    slopes = np.gradient(values - values[0], times, edge_order=2 if len(times) > 2 else 1)
    speeds = np.pad(np.abs(np.diff(values) / np.diff(times)), 1, "edge")
    most = _STEEPEST * np.minimum(speeds[:-1], speeds[1:])
    return CubicHermiteSpline(
        times, values, slopes * np.minimum(most / (np.abs(slopes) + 1e-300), 1)
    )
