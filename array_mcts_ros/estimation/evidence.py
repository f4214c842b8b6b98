"""How well a guess about the thrusters explains the last few seconds of flight.

Sensor noise, gusts, and a wrong mass or drag are allowed for as correlated noise, so that a guess
gets no credit for what they could have done.
"""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.estimation.likelihood import GUSTS, sum_from_onsets, write_whiteners
from array_mcts_ros.estimation.observer import THRUST_NOISE
from array_mcts_ros.estimation.spans import Felt, Spans
from array_mcts_ros.vehicle.response import lag_step

_INERT = 0.4  # of the expected wrench: with less felt than this, perhaps no thruster acts
_TELLING = 50.0  # the square of the commands' effect, in standard deviations
_ALIKE = 0.5  # the cosine between what was felt and what was expected
_POOR_FIT = 4.0  # times the noise's variance
_SHOVE = 1.5  # times the most that was commanded: a spike past this is ignored
# A span this many times the usual one had no odometry, and the link may have lost commands too.
_BLIND, _UNKNOWN_WRENCH = 2.5, 1.0
_JITTER = 0.6  # of the median step between spans: a step holds three noisy measurements


class Thrust(NamedTuple):
    """What the actuators are believed to have done."""

    commanded: np.ndarray  # [span, actuator]
    forces: np.ndarray  # [span, actuator] after their lag
    effects: np.ndarray  # [span, axis, actuator] at full strength; one span's, if none steers
    strengths: np.ndarray  # [actuator]
    lag: float
    gains: np.ndarray  # [axis] the share of any thruster's force that acts
    push: float  # N: the size of the steady push that they have been working against


class Evidence:
    """Wrenches are in shares of `units`. A cost is a negative log likelihood."""

    def __init__(
        self,
        stretch: Spans,
        felt: Felt,
        thrust: Thrust,
        units: np.ndarray,
        sensor_noise: np.ndarray,
    ) -> None:
        times, yaws = stretch.times, stretch.motions[:, 2]
        self.stretch, self.units, self._count = stretch, units[:, None], len(times) - 1
        self.felt, drag, impact = np.array(felt) / self.units  # [axis, span]
        self.thrust, self.scale = thrust, thrust.gains[:, None] / self.units  # of an effect
        effects = thrust.effects * self.scale * thrust.strengths
        self.expected = (effects * thrust.forces[:, None]).sum(2).T
        thrust_noise = THRUST_NOISE**2 * ((effects * thrust.commanded[:, None]) ** 2).sum(2).T
        sensor = np.maximum(impact * sensor_noise[:, None], self._jitter())
        shoves, seconds = self._shoves(sensor), np.diff(times)
        shoves[:, seconds > _BLIND * np.median(seconds)] = _UNKNOWN_WRENCH
        self._unshoved = ~shoves.any(0)
        parts = np.array([thrust_noise, sensor, self.expected, drag, shoves])
        self._whiteners = np.zeros((len(GUSTS), 3, self._count, self._count))
        self._spread = np.zeros((len(GUSTS), 1))
        self.lingering = lag_step(thrust.lag, times[-1] - times[-2])[0]  # after a span
        figures = self.lingering, float(thrust.push / units[0])
        places = np.array([times[:-1], (yaws[:-1] + yaws[1:]) / 2])
        compiled(write_whiteners)(places, parts, figures, self._whiteners, self._spread)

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

    def cost_of_inertness(self) -> float:
        """That no thruster acts, as when the driver is off or the vehicle is held."""
        if np.linalg.norm(self.felt[:, self._unshoved]) > _INERT * np.linalg.norm(self.expected):
            return math.inf
        return self.cost_of_no_thrust()

    def cost_of_no_thrust(self) -> float:
        return float(self.cost_of(np.zeros((*self.felt.shape, 1)))[0])

    def shows_response(self) -> bool:
        """Whether what was felt follows the commands in its details."""
        return bool(_follows(*self._agreement().sum(1)))

    def responding_axes(self) -> set[int]:
        """Those on which it does, or else follows them on the whole: a lag spoils the details."""
        along, asked, on_the_whole = self._agreement()
        sizes = np.linalg.norm(self.felt, axis=1) * np.linalg.norm(self.expected, axis=1)
        alike = (on_the_whole > _ALIKE * sizes) & (asked > _TELLING)
        return set(np.flatnonzero(_follows(along, asked, on_the_whole) | alike).tolist())

    def _agreement(self) -> np.ndarray:
        """[3, axis] the sums of: felt times expected, and expected squared, both whitened; and
        felt times expected as they are.
        """
        felt, expected = self.whitened(np.dstack([self.felt, self.expected]))[1].transpose(2, 0, 1)
        return np.sum([felt * expected, expected**2, self.felt * self.expected], 2)

    def wrenches_of(self, forces: np.ndarray) -> np.ndarray:
        """[axis, thruster, span] of `forces` [span, thruster] from each, at full strength."""
        effects = self.thrust.effects[..., : forces.shape[1]] * self.scale
        return np.ascontiguousarray((effects * forces[:, None]).transpose(1, 2, 0))

    def come(self, onset: int, kept: float) -> np.ndarray:
        """[span] the share that has come of one of the `changes`."""
        return 1.0 - kept ** np.maximum(np.arange(self._count) + 1 - onset, 0)

    def changes(self, wrenches: np.ndarray, kept: float) -> tuple[np.ndarray, ...]:
        """Fits a multiple of each of `wrenches_of`, from each span on, by least squares.

        What has not yet come of it shrinks by `kept` in each span.
        Returns its (cost, size, standard deviation), each [gust, thruster, span].
        """
        errors = self.whitened((self.felt - self.expected)[..., None])  # [gust, axis, span, 1]
        back = self._whiteners.swapaxes(2, 3)
        sums = np.empty((2, len(GUSTS), *wrenches.shape))
        compiled(sum_from_onsets)(back @ self._whiteners, back @ errors, wrenches, kept, sums)
        shared, size = sums
        precision = size.sum(1, keepdims=True) + 1.0  # the one keeps a change within reason
        change = shared.sum(1, keepdims=True) / precision
        misfits = (errors**2).sum(2, keepdims=True) + change * (change * size - 2 * shared)
        costs = self.convincing_costs(misfits.reshape(len(GUSTS), 3, -1))
        return costs.reshape(change[:, 0].shape), change[:, 0], precision[:, 0] ** -0.5


def _follows(along: np.ndarray, asked: np.ndarray, on_the_whole: np.ndarray) -> np.ndarray:
    return (along > _INERT * asked) & (asked > _TELLING) & (on_the_whole > 0)
