"""Estimates a body that drifts and turns, from sightings that are noisy, late or out of order.

It fits steady rates to the longest stretch of recent sightings that steady rates explain.
"""

import bisect
import math

import numpy as np

from array_mcts_ros.estimation.smoothing import MEDIAN_OF_ONE
from array_mcts_ros.vehicle.dynamics import Motion

_WINDOWS = (8.0, 4.0, 2.0, 1.0, 0.5)  # s
_MOST_SIGHTINGS = 400  # of a faster source, only some are kept
_MISFIT = 3.5  # standard deviations of a mean of the last few errors, past which a fit is stale
_LAST_FEW = 5
_DISAGREEMENT = 3.0  # standard deviations between rates and poses that are put down to noise
_LEAST_NOISE = 1e-6
_JUMP_BACK = 2 * _WINDOWS[0]  # s: a sighting that is older than this is on a new clock


class TargetFilter:
    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []  # (stamp, x, y, yaw, vx, vy, yaw rate), in order
        self._fit: np.ndarray | None = None  # [(pose, rate), axis] at the last stamp

    @property
    def stamp(self) -> float:
        """Of the newest sighting."""
        return self._rows[-1][0] if self._rows else -math.inf

    def add(self, stamp: float, state: tuple[float, ...]) -> None:
        """`state` is a motion, or only a pose."""
        rows, self._fit = self._rows, None
        if stamp < self.stamp - _JUMP_BACK:
            rows.clear()
        place = bisect.bisect_left(rows, (stamp,))
        is_repeat = place < len(rows) and rows[place][0] == stamp
        rows[place : place + is_repeat] = [(stamp, *state, *(math.nan,) * (6 - len(state)))]
        if len(rows) > 2 and rows[-2][0] - rows[-3][0] < _WINDOWS[0] / _MOST_SIGHTINGS:
            del rows[-2]
        del rows[: min(bisect.bisect_left(rows, (self.stamp - _WINDOWS[0],)), len(rows) - 1)]

    def at(self, time: float) -> Motion:
        if self._fit is None:
            rows = np.array(self._rows)
            rows[:, 3] = np.unwrap(rows[:, 3])
            ages, columns = rows[:, 0] - self.stamp, rows[:, 1:].T
            self._fit = np.array([_fitted(ages, *columns[axis::3]) for axis in range(3)]).T
        (x, y, yaw), (vx, vy, rate) = self._fit.tolist()
        later = time - self.stamp
        return x + later * vx, y + later * vy, yaw + later * rate, vx, vy, rate


def _fitted(ages: np.ndarray, poses: np.ndarray, rates: np.ndarray) -> tuple[float, float]:
    """(the pose, its rate) on one axis, at age zero."""
    last, poses = poses[-1], poses - poses[-1]
    noises = _noise(ages, poses), _noise(ages, rates)
    for window in _WINDOWS:
        recent = slice(min(int(ages.searchsorted(-window)), max(len(ages) - 2, 0)), None)
        pose, rate = _line(ages[recent], poses[recent], rates[recent], noises)
        errors = (poses[recent] - pose - rate * ages[recent])[-_LAST_FEW:]
        if abs(errors.mean()) * math.sqrt(len(errors)) < _MISFIT * noises[0]:
            break
    return last + pose, rate


def _noise(ages: np.ndarray, values: np.ndarray) -> float:
    """From how far each value is off the line between its neighbours."""
    shares = (ages[1:-1] - ages[:-2]) / (ages[2:] - ages[:-2])
    zigzags = np.abs(values[1:-1] - values[:-2] - shares * (values[2:] - values[:-2]))
    zigzags = np.sort(zigzags[np.isfinite(zigzags)])
    middle = zigzags[len(zigzags) // 2] if len(zigzags) else 0.0
    return max(float(middle) / (MEDIAN_OF_ONE * math.sqrt(1.5)), _LEAST_NOISE)


def _line(
    ages: np.ndarray, poses: np.ndarray, rates: np.ndarray, noises: tuple[float, float]
) -> tuple[float, float]:
    """Rates that the poses belie, such as zeros from a source that has none, count for little."""
    middle, rates = ages.mean(), rates[np.isfinite(rates)]
    spread = float((ages - middle) @ (ages - middle))
    rate = float(rates.mean()) if len(rates) else 0.0
    if spread and not (len(rates) and len(ages) <= _LAST_FEW):  # too few to show their noise
        slope, doubt = float((ages - middle) @ poses) / spread, noises[0] ** 2 / spread
        belied = max((rate - slope) ** 2 - _DISAGREEMENT**2 * doubt, 0.0)
        rate_doubt = noises[1] ** 2 / len(rates) + belied if len(rates) else math.inf
        rate = slope + (rate - slope) * doubt / (doubt + rate_doubt)
    return float(poses.mean() - rate * middle), rate
