"""The observer's statistics. Rates are divided by full acceleration, so they are in seconds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from array_mcts_ros.estimation.unknowns import Unknown

_OUTLIER, _SHOVE = 3.0, 4.0  # standard deviations
_NOISE_SAMPLES, _FIRST_SAMPLES = 40, 5
_DOUBT_TIME, _LATER_DOUBT = 10.0, 2.0  # s; and times the doubt that is added at once
# Unrest is the logarithm of the factor by which the push's variance grows faster than usual.
_UNREST_RATE, _RESTLESS, _MOST_UNREST = 0.5, 1.0, 8.0  # the first is for each second...
_CHANCE_BIAS = 1.3  # ...and each unit past this of the mean error's square, which is 1 by chance
_BIAS_TIME = 0.7  # s over which errors are averaged, to see a gust in them...
_GUSTY = 2.5  # ...once their mean is this many of its standard deviations

Memory = tuple[np.ndarray, np.ndarray]  # a filter's estimates, and their covariance


class Comparison(NamedTuple):
    """A measurement of the three rates, and what was foretold of it."""

    seconds: float  # since the last one
    measured: np.ndarray
    foretold: np.ndarray  # from the last filtered rates
    slopes: np.ndarray  # [axis, item of the filter's mean] of `foretold`
    surprise: np.ndarray  # the error of foretelling from the last measured rates
    thrust_noise: np.ndarray  # [axis, axis] the covariance that the thrust in use adds


class ResponseFilter:
    """A Kalman filter for some unknowns, which begin with a push along each axis, then the rates.

    `least_noise` is the least that is taken to jostle the vehicle, as a share of full thrust.
    """

    def __init__(self, unknowns: Sequence[Unknown], least_noise: float) -> None:
        usual, sigmas, drifts, limits = (np.array(part) for part in zip(*unknowns, strict=True))
        self.mean = np.concatenate([usual, np.zeros(3)])
        self._unknowns, self._rates = slice(len(unknowns)), slice(len(unknowns), None)
        self._covariance = np.diag(np.concatenate([sigmas**2, np.zeros(3)]))
        self._drifts, self._limits = drifts**2, limits.T
        self._unrest = np.zeros(3)
        self._bias, self._doubts = np.zeros(3), np.zeros(len(unknowns))
        self.surprised = False  # by the last measurement, or the last few together
        self._along, self._about = _NoiseLevels(2, least_noise), _NoiseLevels(1, least_noise)

    @property
    def estimates(self) -> np.ndarray:
        return self.mean[self._unknowns]

    @property
    def covariance(self) -> np.ndarray:
        """Of the estimates."""
        return self._covariance[self._unknowns, self._unknowns]

    @property
    def is_restless(self) -> bool:
        return bool(self._unrest[0] > _RESTLESS)

    @property
    def sensor_variances(self) -> tuple[float, float, float]:
        return self._along.sensor, self._along.sensor, self._about.sensor

    def memory(self) -> Memory:
        return self.estimates.copy(), self.covariance.copy()

    def go_back_to(self, memory: Memory) -> None:
        """Forgets what it has learned since, but not the rates."""
        unknowns = self._unknowns
        self._covariance[unknowns] = self._covariance[:, unknowns] = self._bias[:] = 0.0
        self.estimates[:], self._covariance[unknowns, unknowns] = memory

    def doubt(self, variances: np.ndarray) -> None:
        """Adds these now, and more over the next while.

        Far from the truth its slopes are wrong, so it must not become sure on the way there.
        """
        self._covariance[self._unknowns, self._unknowns] += np.diag(variances)
        self._doubts = variances.copy()

    def update(self, comparison: Comparison) -> np.ndarray:
        """Returns the filtered rates."""
        seconds, measured, foretold, slopes, surprise, thrust_noise = comparison
        along = self._along.update(surprise[:2], float(thrust_noise[:2, :2].trace()) / 2, seconds)
        about = self._about.update(surprise[2:], float(thrust_noise[2, 2]), seconds)
        carry = np.eye(len(self.mean))
        carry[self._rates], self.mean[self._rates] = slopes, foretold
        fading = self._doubts * min(seconds / _DOUBT_TIME, 1.0)
        self._doubts -= fading
        added = np.concatenate(
            [seconds * self._drifts + _LATER_DOUBT * fading, (along, along, about)]
        )
        added[:3] *= np.exp(self._unrest[[0, 0, 2]])
        self._covariance = carry @ self._covariance @ carry.T + np.diag(added)
        self._covariance[self._rates, self._rates] += thrust_noise
        self.surprised = False
        for axis, rate in enumerate(measured.tolist()):
            self._correct(axis, rate, seconds)
        self._feel_unrest(seconds)
        self.estimates[:] = np.minimum(np.maximum(self.estimates, self._limits[0]), self._limits[1])
        return self.mean[self._rates]

    def _correct(self, axis: int, rate: float, seconds: float) -> None:
        index, sensor = self._rates.start + axis, self.sensor_variances[axis]
        lean = self._covariance[index].copy()
        variance, error = float(lean[index]) + sensor, rate - float(self.mean[index])
        deviation = math.sqrt(variance)
        usual_error = min(max(error, -_OUTLIER * deviation), _OUTLIER * deviation)
        self.mean += lean * (usual_error / variance)
        self._covariance -= lean[:, None] * (lean / variance)
        self._feel_gust(axis, usual_error / deviation, (variance - sensor) / seconds**2, seconds)
        self.surprised |= usual_error != error
        if abs(error) > _SHOVE * deviation:  # believed at once, but no evidence of a steady push
            self._covariance[index] = self._covariance[:, index] = 0.0
            self.mean[index], self._covariance[index, index] = rate, sensor

    def _feel_unrest(self, seconds: float) -> None:
        """In waves and gusts the push is let change faster, until the errors are random."""
        usual = 0.5 * min(seconds / _BIAS_TIME, 0.3)  # the variance of their mean
        sizes = np.minimum(self._bias**2 / usual, _GUSTY**2)
        sizes[0] = sizes[:2].mean()
        self._unrest = np.clip(
            self._unrest + _UNREST_RATE * seconds * (sizes - _CHANCE_BIAS), 0, _MOST_UNREST
        )

    def _feel_gust(self, axis: int, error: float, variance: float, seconds: float) -> None:
        """Errors that keep to one side mean that the push is changing quickly."""
        weight = min(seconds / _BIAS_TIME, 0.3)
        self._bias[axis] += weight * (error - self._bias[axis])
        if self._bias[axis] ** 2 > _GUSTY**2 * weight / 2:
            self.surprised = True
            self._covariance[axis, axis] += weight**2 * self._bias[axis] ** 2 * variance


class _NoiseLevels:
    """Tells a noisy sensor from noisy thrust: a sensor's error is undone by its next sample."""

    def __init__(self, axes: int, least: float) -> None:
        self._count, self._last, self._least = 0, np.zeros(axes), least
        self._square = self._undone = self._thrust = 0.0
        self.sensor = 0.0  # the variance of one measurement

    def update(self, surprise: np.ndarray, thrust_noise: float, seconds: float) -> float:
        """The variance of one step of the motion, beyond the `thrust_noise` that is expected."""
        self._count += 1
        least = (self._least * seconds) ** 2
        if self._count > _FIRST_SAMPLES:
            limit = _OUTLIER * math.sqrt(max(self._square, least, thrust_noise))
            surprise = np.minimum(np.maximum(surprise, -limit), limit)
        weight = 1 / min(self._count, _NOISE_SAMPLES)
        self._square += weight * (float(surprise @ surprise) / len(surprise) - self._square)
        self._undone += weight * (-float(surprise @ self._last) / len(surprise) - self._undone)
        self._thrust += weight * (thrust_noise - self._thrust)
        self._last = surprise
        self.sensor = min(max(self._undone, 0.0), 0.5 * self._square)
        # Two, not three, would be exact; but the error of `sensor` would then swamp the rest.
        return max(self._square - 3 * self.sensor - self._thrust, least)
