"""Asks whether an ordinary error in the model explains a stretch of flight as well as a fault.

It fits the observer's unknowns to the stretch again. Each may move from what was believed before
the stretch by about as much as it was then in doubt, and no further than a real vehicle's could.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from array_mcts_ros.estimation.evidence import Evidence
from array_mcts_ros.estimation.kalman import Memory
from array_mcts_ros.estimation.unknowns import CURRENT_X, IMBALANCE, Unknown

_LEAST_DOUBT = 0.2  # of each first standard deviation: the filter is too sure of a crude model
_ROUNDS = 2  # of Gauss and Newton's method
_SETTLED = 0.5  # first standard deviations: a shorter step needs no second round


class _Line(NamedTuple):
    """The errors near some estimates, whitened."""

    estimates: np.ndarray
    errors: np.ndarray  # [gust, axis, span]
    slopes: np.ndarray  # [gust, axis, span, free unknown]


class WrongModel:
    """`errors` is `Replay.errors` for one guess. Nothing is worked out until it is asked for."""

    def __init__(
        self,
        evidence: Evidence,
        errors: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
        priors: list[Unknown],
        before: Memory,
        latest: np.ndarray,
    ) -> None:
        self._evidence, self._errors, self._priors = evidence, errors, priors
        self._before, self._latest = before, latest.copy()
        self._latest[IMBALANCE] = before[0][IMBALANCE]
        # The evidence allows for pushes already, and an imbalance is just what a fault makes.
        self._free = [item for item in range(CURRENT_X, IMBALANCE) if priors[item].sigma]

    @functools.cached_property
    def cost(self) -> float:
        """Of the best fit with no fault."""
        return self._fit(self._line, None)[0]

    def fit_with(self, fault: np.ndarray) -> tuple[float, float]:
        """(the cost, the multiple) with some multiple of the wrenches `fault` [axis, span] too."""
        cost, _, multiple = self._fit(self._line, fault)
        return cost, multiple

    def costs_less(self, wrenches: np.ndarray) -> np.ndarray:
        """[n] roughly `cost`, had the thrusters given these wrenches [axis, span, n] more."""
        line, precision = self._first_line, self._precision
        back = (self._before[0] - line.estimates)[self._free]
        errors = (line.errors + line.slopes @ back)[..., None] - self._evidence.whitened(wrenches)
        rows = line.slopes.reshape(len(errors), -1, len(back))
        pull = rows.swapaxes(1, 2) @ errors.reshape(*rows.shape[:2], -1)
        steps = np.linalg.inv(rows.swapaxes(1, 2) @ rows + precision) @ pull
        errors -= line.slopes @ steps[:, None]
        costs = self._evidence.costs(np.einsum("gasn,gasn->gan", errors, errors))
        return (costs + 0.5 * (steps * (precision @ steps)).sum(1)).min(0)

    @functools.cached_property
    def _first_line(self) -> _Line:
        return self._line_at(self._latest)

    @functools.cached_property
    def _sigmas(self) -> np.ndarray:
        return np.array([self._priors[item].sigma for item in self._free])

    @functools.cached_property
    def _precision(self) -> np.ndarray:
        covariance = self._before[1][np.ix_(self._free, self._free)]
        return np.linalg.inv(covariance + np.diag((_LEAST_DOUBT * self._sigmas) ** 2))

    @functools.cached_property
    def _line(self) -> _Line:
        line = self._first_line
        for _ in range(_ROUNDS - 1):
            better = self._fit(line, None)[1]
            if (np.abs(better - line.estimates)[self._free] > _SETTLED * self._sigmas).any():
                line = self._line_at(better)
        return line

    def _line_at(self, estimates: np.ndarray) -> _Line:
        errors, slopes = self._errors(estimates)
        columns = np.dstack([errors, slopes[..., self._free]]) / self._evidence.units[..., None]
        white = self._evidence.whitened(columns)
        return _Line(estimates, white[..., 0], white[..., 1:])

    def _fit(self, line: _Line, fault: np.ndarray | None) -> tuple[float, np.ndarray, float]:
        """(the cost, the estimates, the fault's multiple), at the likeliest level of gusts."""
        count, start = len(self._free), line.estimates[self._free]
        column = np.zeros(line.errors.shape[1:]) if fault is None else fault
        slopes = np.concatenate([line.slopes, self._evidence.whitened(column[..., None])], 3)
        precision = np.eye(count + 1)  # the last one keeps a fault's size within reason
        precision[:count, :count] = self._precision
        back = np.append(self._before[0][self._free] - start, 0.0)
        rows = slopes.reshape(len(slopes), -1, count + 1)
        normal = rows.swapaxes(1, 2) @ rows + precision
        pull = precision @ back - (line.errors.reshape(len(rows), 1, -1) @ rows)[:, 0]
        limits = np.array([self._priors[item].limits for item in self._free]).T - start
        steps = _solve_within(normal, pull, np.column_stack([limits, (-np.inf, np.inf)]))
        left = line.errors + (slopes @ steps[:, None, :, None])[..., 0]
        costs = self._evidence.costs((left**2).sum(2, keepdims=True))[:, 0]
        costs += 0.5 * (((steps - back) @ precision) * (steps - back)).sum(1)
        estimates = line.estimates.copy()
        estimates[self._free] += steps[costs.argmin(), :count]
        return float(costs.min()), estimates, -float(steps[costs.argmin(), count])


def _solve_within(normal: np.ndarray, pull: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """[gust, n] from normal equations. Items that pass `limits` [2, n] are held there."""
    held, steps, identity = np.zeros(pull.shape, bool), np.zeros(pull.shape), np.eye(pull.shape[1])
    while True:
        rows, sides = np.where(held[..., None], identity, normal), np.where(held, steps, pull)
        free = np.linalg.solve(rows, sides[..., None])[..., 0]
        steps = np.clip(free, *limits)
        if not (outside := (steps != free) & ~held & np.isfinite(free)).any():
            return steps
        held |= outside
