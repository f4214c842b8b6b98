"""Predicts the state for when a command will act, and learns how the vehicle really responds."""

import math
from collections import deque
from typing import Any

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.planning.estimators import LAGS, LagVotes, ResponseFilter
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, drift

_LONGEST_GAP = 10  # periods between two states that are compared
_LONGEST_LAG = 0.3  # seconds; or three periods, if that is more
_NUDGE = 0.01


class Observer:
    """Writes its estimates to the `gain` and `push` fields of a model record.

    `lag` is the seconds by which commands act later than they are noted to.
    """

    def __init__(self) -> None:
        self._commands: deque[tuple[float, Wrench]] = deque(maxlen=1024)  # (acts at, wrench)
        self._last: tuple[float, Motion, Motion] | None = None  # stamp, measured, filtered
        self._force, self._torque, self._votes = ResponseFilter(2), ResponseFilter(1), LagVotes()
        self.lag = 0.0

    def note(self, acts_at: float, wrench: Wrench) -> None:
        """`wrench` replaces whatever was to act from that time on."""
        while self._commands and self._commands[-1][0] >= acts_at:
            self._commands.pop()
        self._commands.append((acts_at, wrench))

    def predict(self, model: np.ndarray, motion: Motion, start: float, end: float) -> Motion:
        """`motion`, measured at `start`, when a command noted for `end` will really act."""
        pieces = self._between(start - self.lag, end)
        return compiled(_replay)(model, motion, pieces, 0.0, math.inf)

    def observe(self, model: np.ndarray, motion: Motion, stamp: float) -> Motion:
        """Learns from how a new state differs from what was foretold. Returns it, filtered."""
        body = model[0]
        units = float(body.full_force), float(body.inertia * body.turn_accel) * 3 or 1.0
        self._write(body, units)
        last, self._last = self._last, (stamp, motion, motion)
        if last is None or not 0 < (gap := stamp - last[0]) <= _LONGEST_GAP * body.period:
            return motion
        then, last_measured, last_filtered = last
        longest = max(_LONGEST_LAG, 3 * body.period)
        while len(self._commands) > 1 and self._commands[1][0] <= then - longest:
            self._commands.popleft()
        full = np.array([units[0] / body.mass] * 2 + [units[1] / body.inertia])  # accelerations
        measured = np.array(motion[3:]) / full

        rates, pieces = np.empty((LAGS, 3)), self._between(then - longest, stamp)
        compiled(_lagged_responses)(model, last_measured, pieces, gap, longest, rates)
        surprises = measured - rates / full
        chosen = self._votes.update(surprises, gap)
        self.lag, surprise = float(longest) * chosen / (LAGS - 1), surprises[chosen]

        rates, pieces = np.empty((6, 3)), self._between(then - self.lag, stamp - self.lag)
        compiled(_responses)(model, last_filtered, pieces, units, rates)
        foretold = rates[0] / full
        slopes = (rates[1:] / full - foretold).T / _NUDGE  # [rate; gain, two pushes, two rates]
        velocity = self._force.update(measured[:2], foretold[:2], slopes[:2], surprise[:2], gap)
        turning = slopes[2:, (0, 1, 3)]
        rate = self._torque.update(measured[2:], foretold[2:], turning, surprise[2:], gap)
        self._write(body, units)
        filtered: Any = (*motion[:3], *(np.concatenate([velocity, rate]) * full).tolist())
        self._last = stamp, motion, filtered
        return filtered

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


def _replay(model: Any, motion: Motion, pieces: np.ndarray, start: float, end: float) -> Motion:
    """Flies the part of `pieces` that lies from `start` to `end` seconds into them."""
    body, passed = model[0], 0.0
    for piece in pieces:
        seconds = min(min(passed + piece[0], end) - max(passed, start), 100.0 * body.period)
        if seconds > 0.0:
            motion = drift(body, motion, (piece[1], piece[2], piece[3]), seconds, 0.1 * body.period)
        passed += piece[0]
    return motion


def _lagged_responses(
    model: Any, motion: Motion, pieces: Any, gap: float, longest: float, rates: np.ndarray
) -> None:
    """Writes the final rates [lag, 3]. `pieces` begin `longest` seconds before `motion`."""
    for case in range(LAGS):
        start = longest * (1.0 - case / (LAGS - 1))
        after = _replay(model, motion, pieces, start, start + gap)
        rates[case, 0], rates[case, 1], rates[case, 2] = after[3:]


def _responses(model: Any, motion: Motion, pieces: Any, units: Any, rates: np.ndarray) -> None:
    """Writes the final rates [6, 3]: as estimated, then with each estimate nudged in turn.

    The torque's estimates are nudged together with the force's first ones.
    """
    body = model[0]
    x, y, yaw, vx, vy, rate = motion
    faster, quicker = _NUDGE * units[0] / body.mass, _NUDGE * units[1] / body.inertia
    for case in range(6):
        along, across = case == 4, case == 5
        start = x, y, yaw, vx + along * faster, vy + across * faster, rate + along * quicker
        _nudge(body, case, units, _NUDGE)
        after = _replay(model, start, pieces, 0.0, math.inf)
        rates[case, 0], rates[case, 1], rates[case, 2] = after[3:]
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
