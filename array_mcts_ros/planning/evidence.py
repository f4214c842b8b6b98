"""The last few seconds of flight, and how well a guess about the thrusters explains them.

A span is the time between two states. What the thrusters must have given in it is worked out from
those states. Sensor noise, gusts, and a wrong mass or drag blur that, and are allowed for as
correlated noise, so that a guess gets no credit for what they could have done.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.planning.observer import THRUST_NOISE
from array_mcts_ros.vehicle.dynamics import (
    Motion,
    damping,
    drift,
    heading_over,
    through_water,
    to_body,
)
from array_mcts_ros.vehicle.response import lag_step

_LEAST_NOISE = 0.004  # of full thrust
_GAIN_DOUBT, _DRAG_DOUBT, _PUSH_DOUBT = 0.12, 0.25, 0.1  # the last is of full thrust
_GUSTS = np.array(
    [0.004, 0.018, 0.08, 0.35]
)  # of full thrust: each is tried, and the likeliest counts
_GUST_TIME = 3.0  # s
_GUST_TORQUE = 0.3  # gusts turn a vehicle less than they push it
_POOR_FIT = 4.0  # times the noise's variance
_SHOVE = 1.5  # times the most that was commanded: a spike past this is ignored
_JITTER = 0.6  # of the median step between spans: a step holds three noisy measurements
_SOLVING_STEPS, _SPAN_STEPS = 4, 10


class Span(NamedTuple):
    start: float
    end: float
    yaw: float
    wrench: tuple[float, float, float]  # that must have acted, in the body frame, besides drag
    drag: tuple[float, float, float]
    impact: tuple[float, float, float]  # the wrench that one unit of error in a rate stands for


def span_between(body: np.ndarray, times: tuple[float, float], ends: tuple[Motion, Motion]) -> Span:
    """`body` is a record with no push and a gain of one."""
    yaw = ends[0][2] + 0.5 * math.remainder(ends[1][2] - ends[0][2], math.tau)
    return Span(*times, yaw, *compiled(_solve)(body, *ends, times[1] - times[0]))


class Thrust(NamedTuple):
    """What the thrusters are believed to have done."""

    commanded: np.ndarray  # [span, thruster]
    forces: np.ndarray  # [span, thruster] after their lag
    effects: np.ndarray  # [axis, thruster]
    lag: float
    gains: np.ndarray  # [axis] the share of any thruster's force that acts
    push: float  # N: the size of the steady push that they have been working against


class Evidence:
    """Wrenches are in shares of `units`. A cost is a negative log likelihood."""

    def __init__(
        self, spans: list[Span], thrust: Thrust, units: np.ndarray, sensor_noise: np.ndarray
    ) -> None:
        table = np.array(
            [(span.start, span.yaw, *span.wrench, *span.drag, *span.impact) for span in spans]
        ).T
        self.units, self._count = units[:, None], len(spans)
        self.felt, drag, impact = table[2:].reshape(3, 3, -1) / self.units  # [axis, span]
        self.thrust, self.scale = thrust, thrust.gains[:, None] / self.units  # of an effect
        effects = thrust.effects * self.scale
        self.expected = effects @ thrust.forces.T
        thrust_noise = THRUST_NOISE**2 * effects**2 @ thrust.commanded.T**2
        sensor = np.maximum(impact * sensor_noise[:, None], self._jitter())
        parts = np.array([thrust_noise, sensor, self.expected, drag, self._shoves(sensor)])
        self._whiteners = np.zeros((len(_GUSTS), 3, len(spans), len(spans)))
        self._spread = np.zeros((len(_GUSTS), 1))
        self.lingering = lag_step(thrust.lag, spans[-1].end - spans[-1].start)[0]  # after a span
        figures = self.lingering, max(_PUSH_DOUBT, thrust.push / units[0])
        compiled(_whiteners)(table[:2].copy(), parts, figures, self._whiteners, self._spread)

    def _jitter(self) -> np.ndarray:
        """[axis, 1] the sensor's noise, seen here: a large fault hides it from the observer."""
        series = self.felt + np.array([-1.0, 0.0, 1.0])[:, None, None] * self.expected
        steps = np.sort(np.abs(series[..., 1:] - series[..., :-1]))
        return _JITTER * steps[..., steps.shape[2] // 2, None].min(0)

    def _shoves(self, sensor: np.ndarray) -> np.ndarray:
        """[axis, span] what stands out from both neighbours by more than any thruster could."""
        padded = np.concatenate([self.felt[:, 1:2], self.felt, self.felt[:, -2:-1]], 1)
        spikes = np.minimum(np.abs(self.felt - padded[:, :-2]), np.abs(self.felt - padded[:, 2:]))
        most = np.linalg.norm(self.expected, axis=0).max()
        return np.abs(self.felt - self.expected) * (spikes > _SHOVE * most + 6 * sensor).any(0)

    def whitened(self, wrenches: np.ndarray) -> np.ndarray:
        """[axis, span, n] as [gust, axis, span, n], whose noise is independent, and of size one."""
        return self._whiteners @ wrenches

    def costs(self, misfits: np.ndarray) -> np.ndarray:
        """[gust, n] from the sums of squares [gust, axis, n] of whitened errors.

        A large one counts only as its logarithm: the real noise may be more than is thought.
        """
        means = misfits / self._count
        terms = np.minimum(means, 1.0).sum(1) + np.log(np.maximum(means, 1.0).prod(1))
        return self._spread + 0.5 * self._count * terms

    def convincing_costs(self, misfits: np.ndarray) -> np.ndarray:
        """Infinite unless the fit is good. In a squall anything may seem to fit less badly."""
        costs = np.where((misfits < _POOR_FIT * self._count).all(1), self.costs(misfits), math.inf)
        costs[-1] = math.inf
        return costs

    def cost_of(self, guesses: np.ndarray) -> np.ndarray:
        """[n] for the wrenches [axis, span, n] that each guess says have acted."""
        errors = self.whitened(self.felt[..., None] - guesses)
        return self.costs(np.einsum("gasn,gasn->gan", errors, errors)).min(0)

    def changes(self, effects: np.ndarray, kept: float) -> tuple[np.ndarray, ...]:
        """Fits a change in the strength of each thruster, from each span on, by least squares.

        What has not yet come of it shrinks by `kept` in each span.
        Returns its (cost, size, standard deviation), each [gust, thruster, span].
        """
        errors = self.whitened((self.felt - self.expected)[..., None])  # [gust, axis, span, 1]
        forces = self.thrust.forces
        back = self._whiteners.swapaxes(2, 3)
        sums = np.empty((2, len(_GUSTS), 3, *forces.T.shape))
        compiled(_sum_from_onsets)(
            back @ self._whiteners, back @ errors, forces.T.copy(), kept, sums
        )
        arms = (effects * self.scale)[..., None]
        shared, size = sums[0] * arms, sums[1] * arms**2
        precision = size.sum(1, keepdims=True) + 1.0  # the one keeps a change within reason
        change = shared.sum(1, keepdims=True) / precision
        misfits = (errors**2).sum(2, keepdims=True) + change * (change * size - 2 * shared)
        costs = self.convincing_costs(misfits.reshape(len(_GUSTS), 3, -1))
        return costs.reshape(change[:, 0].shape), change[:, 0], precision[:, 0] ** -0.5


def _solve(model: Any, start: Motion, end: Motion, seconds: float) -> Any:
    """Newton's method for the steady wrench that leads from one motion's rates to the other's."""
    body, heading = model[0], heading_over(start, seconds)
    before = *through_water(body, heading, start[3], start[4]), start[5]
    after = *through_water(body, heading, end[3], end[4]), end[5]
    surge = _along(body, 0, before[0], after[0], seconds)
    sway = _along(body, 1, before[1], after[1], seconds)
    turn = _along(body, 2, before[2], after[2], seconds)
    wrench = surge[0], sway[0], turn[0]
    for _ in range(_SOLVING_STEPS):
        reached = drift(body, start, wrench, seconds, seconds / _SPAN_STEPS)
        ahead, aside = to_body(heading, end[3] - reached[3], end[4] - reached[4])
        torque = wrench[2] + turn[2] * (end[5] - reached[5])
        wrench = wrench[0] + surge[2] * ahead, wrench[1] + sway[2] * aside, torque
    return wrench, (surge[1], sway[1], turn[1]), (surge[2], sway[2], turn[2])


def _along(body: Any, axis: int, before: float, after: float, seconds: float) -> Any:
    """About (the force, the drag, the force for each unit of the final speed) on one axis."""
    inertia = (body.inertia if axis == 2 else body.mass) / seconds
    drag = 0.5 * (damping(body, axis, before) * before + damping(body, axis, after) * after)
    stiffness = damping(body, axis, 2.0 * after)
    impact = math.sqrt(inertia * inertia + inertia * stiffness + stiffness * stiffness)
    return inertia * (after - before) + drag, drag, impact


def _whiteners(places: Any, parts: Any, figures: Any, whiteners: Any, spread: np.ndarray) -> None:
    """Writes the inverse Cholesky factor of each covariance, and adds up the factors' logarithms.

    `places` are [(time, yaw), span]; `parts` [(thrust's variance, sensor noise, wrench, drag,
    shove), axis, span]. A linear algebra library would start threads for this.
    """
    times, yaws = places[0], places[1]
    lingering, push = figures
    for row in range(len(times)):
        for axis in range(3):  # a lag smooths the thrust's noise
            earlier = parts[0, axis, max(row - 1, 0)] * lingering**2
            parts[0, axis, row] = earlier + parts[0, axis, row] * (1.0 - lingering) ** 2
        echo = 1.0
        for column in range(row, -1, -1):
            kept = math.exp((times[column] - times[row]) / _GUST_TIME)
            alike = math.cos(yaws[row] - yaws[column])  # a push keeps its direction on the map
            for axis in range(3):
                share = alike if axis < 2 else _GUST_TORQUE**2
                steady = share * (push if axis < 2 else _PUSH_DOUBT) ** 2
                calm = _covariance(parts, axis, row, column, echo) + steady
                for gust in range(len(_GUSTS)):
                    whiteners[gust, axis, row, column] = calm + share * kept * _GUSTS[gust] ** 2
            echo *= lingering
    for gust in range(len(_GUSTS)):
        for axis in range(3):
            spread[gust, 0] += _whiten(whiteners[gust, axis])


def _covariance(parts: np.ndarray, axis: int, row: int, column: int, echo: float) -> float:
    total = echo * parts[0, axis, column]
    total += _GAIN_DOUBT**2 * parts[2, axis, row] * parts[2, axis, column]
    total += _DRAG_DOUBT**2 * parts[3, axis, row] * parts[3, axis, column]
    sensor = parts[1, axis, row] * parts[1, axis, column]
    if row == column:
        return total + _LEAST_NOISE**2 + 2.0 * sensor + parts[4, axis, row] ** 2
    return total - sensor if row == column + 1 else total  # neighbours share a measurement


def _whiten(matrix: np.ndarray) -> float:
    """Turns a covariance's lower triangle into its inverse Cholesky factor, a row at a time.

    Returns the factor's log determinant.
    """
    spread = 0.0
    for row in range(len(matrix)):
        line = matrix[row]
        variance = line[row]
        for column in range(row - 1, -1, -1):  # the factor's own row
            total = 0.0
            for inner in range(column + 1):
                total += matrix[column, inner] * line[inner]
            line[column] = total
            variance -= total * total
        scale = 1.0 / math.sqrt(max(variance, _LEAST_NOISE**2))
        for column in range(row):
            weight, line[column] = -scale * line[column], 0.0
            for inner in range(column + 1):
                line[inner] += weight * matrix[column, inner]
        line[row] = scale
        spread -= math.log(scale)
    return spread


def _sum_from_onsets(precisions: Any, pulls: Any, forces: Any, kept: float, sums: Any) -> None:
    """For a change from each onset on, writes its product with the error, and with itself.

    It sets in by degrees: the part that has not yet come shrinks by `kept` in each span.
    """
    for gust in range(len(precisions)):
        for axis in range(3):
            for thruster in range(len(forces)):
                given = precisions[gust, axis], pulls[gust, axis], forces[thruster]
                _sum_backwards(
                    *given, kept, sums[0, gust, axis, thruster], sums[1, gust, axis, thruster]
                )


def _sum_backwards(
    precision: Any, pull: Any, force: Any, kept: float, shared: Any, size: Any
) -> None:
    """The change is a whole one less a fading one, and each of their products has a recurrence."""
    whole = fading = both_whole = mixed = both_fading = 0.0
    for onset in range(len(force) - 1, -1, -1):
        later = later_fading = 0.0
        for span in range(len(force) - 1, onset, -1):
            later += precision[onset, span] * force[span]
            later_fading = kept * (later_fading + precision[onset, span] * force[span])
        here, own = force[onset], precision[onset, onset] * force[onset]
        whole += pull[onset, 0] * here
        fading = kept * (fading + pull[onset, 0] * here)
        both_whole += here * (own + 2.0 * later)
        mixed = kept * (mixed + here * (own + later + later_fading))
        both_fading = kept * kept * (both_fading + here * (own + 2.0 * later_fading))
        shared[onset], size[onset] = whole - fading, both_whole - 2.0 * mixed + both_fading
