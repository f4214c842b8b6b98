"""Predicts the state for when a command will act, and learns how the vehicle really responds."""

import math
from collections import deque
from typing import Any

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, drift

_GAINS = (0.5, 1.5)  # the limits of the estimate
_GAIN_DOUBT, _PUSH_DOUBT = 0.15, 0.04  # at the start; pushes are in shares of full thrust
_GAIN_DRIFT, _PUSH_DRIFT = 0.005, 0.006  # in each root second
_OUTLIER = 3.0  # standard deviations; a shove is no evidence of a steady push
_LONGEST_GAP = 10  # periods between two states that are compared


class Observer:
    """Writes its estimates to the `gain` and `push` fields of a model record."""

    def __init__(self) -> None:
        self._commands: deque[tuple[float, Wrench]] = deque(maxlen=1024)  # (acts at, wrench)
        self._last: tuple[float, Motion] | None = None
        self._force, self._torque = _Estimate(2), _Estimate(1)

    def note(self, acts_at: float, wrench: Wrench) -> None:
        """`wrench` replaces whatever was to act from that time on."""
        while self._commands and self._commands[-1][0] >= acts_at:
            self._commands.pop()
        self._commands.append((acts_at, wrench))

    def predict(self, model: np.ndarray, motion: Motion, start: float, end: float) -> Motion:
        return compiled(_replay)(model, motion, self._between(start, end))

    def observe(self, model: np.ndarray, motion: Motion, stamp: float) -> None:
        """Compares a new state with what the last one and the commands since then foretold."""
        body = model[0]
        units = float(body.full_force), float(body.inertia * body.turn_accel) * 3 or 1.0
        self._write(body, units)
        last, self._last = self._last, (stamp, motion)
        if last is None or not 0 < (gap := stamp - last[0]) <= _LONGEST_GAP * body.period:
            return
        while len(self._commands) > 1 and self._commands[1][0] <= last[0]:
            self._commands.popleft()
        rates = np.empty((4, 3))
        compiled(_responses)(model, last[1], self._between(last[0], stamp), units, rates)
        errors = np.array(motion[3:]) - rates[0]
        slopes = (rates[1:] - rates[0]).T / _NUDGE  # [vx, vy, yaw rate; gain, push x, push y]
        self._force.update(slopes[:2], errors[:2], gap, gap * units[0] / body.mass)
        self._torque.update(slopes[2:, :2], errors[2:], gap, gap * units[1] / body.inertia)
        self._write(body, units)

    def _write(self, body: Any, units: tuple[float, float]) -> None:
        force, torque = self._force.mean, self._torque.mean
        body.gain[:] = force[0], torque[0]
        body.push[:] = force[1] * units[0], force[2] * units[0], torque[1] * units[1]

    def _between(self, start: float, end: float) -> np.ndarray:
        """[piece, (seconds, fx, fy, tz)] the commands that act from `start` to `end`."""
        pieces = []
        for acts_at, wrench in reversed(self._commands):
            if acts_at < end:
                pieces.append((end - max(acts_at, start), *wrench))
                end = acts_at
                if end <= start:
                    break
        else:
            pieces.append((max(end - start, 0.0), 0.0, 0.0, 0.0))
        return np.array(pieces[::-1])


class _Estimate:
    """A Kalman filter for a gain and a push along some axes, which learns its own noise level."""

    def __init__(self, axes: int) -> None:
        self.mean = np.array([1.0] + [0.0] * axes)
        self._covariance = np.diag([_GAIN_DOUBT**2] + [_PUSH_DOUBT**2] * axes)
        self._drift = np.diag([_GAIN_DRIFT**2] + [_PUSH_DRIFT**2] * axes)
        self._noise = 0.2**2

    def update(self, slopes: np.ndarray, errors: np.ndarray, seconds: float, unit: float) -> None:
        """`unit` is the change of speed that full thrust would have made."""
        self._covariance += seconds * self._drift
        for slope, error in zip(slopes / unit, errors / unit, strict=True):
            lean = self._covariance @ slope
            variance = float(slope @ lean) + self._noise
            limit = _OUTLIER * math.sqrt(variance)
            error = min(max(error, -limit), limit)
            self.mean += lean * (error / variance)
            self._covariance -= lean[:, None] * (lean / variance)
            self._noise = max(self._noise + 0.05 * (error * error - self._noise), 0.03**2)
        self.mean[0] = min(max(self.mean[0], _GAINS[0]), _GAINS[1])


_NUDGE = 0.01


def _replay(model: np.ndarray, motion: Motion, pieces: np.ndarray) -> Motion:
    body = model[0]
    for piece in pieces:
        seconds = min(piece[0], 100.0 * body.period)
        motion = drift(body, motion, (piece[1], piece[2], piece[3]), seconds, 0.1 * body.period)
    return motion


def _responses(model: Any, motion: Motion, pieces: Any, units: Any, rates: np.ndarray) -> None:
    """Writes the final rates [4, 3]: as estimated, then with each estimate nudged in turn."""
    body = model[0]
    for case in range(4):
        _nudge(body, case, units, _NUDGE)
        rates[case, 0], rates[case, 1], rates[case, 2] = _replay(model, motion, pieces)[3:]
        _nudge(body, case, units, -_NUDGE)


def _nudge(body: Any, case: int, units: Any, amount: float) -> None:
    if case == 1:
        body.gain[0] += amount
        body.gain[1] += amount
    elif case == 2:
        body.push[0] += amount * units[0]
        body.push[2] += amount * units[1]
    elif case == 3:
        body.push[1] += amount * units[0]
