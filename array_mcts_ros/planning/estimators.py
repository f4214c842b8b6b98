"""The observer's statistics. Rates are divided by full acceleration, so they are in seconds."""

import math

import numpy as np

LAGS = 13  # the undeclared delays that are tried, evenly spaced from none

_GAINS = (0.5, 1.5)  # the limits of the estimate
_GAIN_DOUBT, _PUSH_DOUBT = 0.15, 0.04  # at the start; pushes are in shares of full thrust
_GAIN_DRIFT, _PUSH_DRIFT = 0.005, 0.006  # in each root second
_LEAST_NOISE, _USUAL_NOISE = 0.03, 0.1  # of thrust, in shares of full thrust
_OUTLIER, _SHOVE = 3.0, 4.0  # standard deviations
_NOISE_SAMPLES, _FIRST_SAMPLES = 40, 5
_LAG_MEMORY = 10.0  # seconds
_LAG_EVIDENCE = 0.3  # a full thrust that comes one state late gives 1


class ResponseFilter:
    """A Kalman filter for a gain, then a push along each axis, then each axis's rate."""

    def __init__(self, axes: int) -> None:
        self.mean = np.array([1.0] + [0.0] * 2 * axes)
        self._first_rate = 1 + axes
        self._covariance = np.diag([_GAIN_DOUBT**2] + [_PUSH_DOUBT**2] * axes + [0.0] * axes)
        self._drift = [_GAIN_DRIFT**2] + [_PUSH_DRIFT**2] * axes
        self._noise = _NoiseLevels(axes)

    def update(
        self,
        measured: np.ndarray,
        foretold: np.ndarray,
        slopes: np.ndarray,
        surprise: np.ndarray,
        seconds: float,
    ) -> np.ndarray:
        """Returns the filtered rates. `slopes` [axis, item of `mean`] are those of `foretold`.

        `foretold` starts from the last filtered rates; `surprise` is the error that starting from
        the last measured ones gives.
        """
        process, sensor = self._noise.update(surprise, seconds)
        rates = slice(self._first_rate, None)
        carry = np.eye(len(self.mean))
        carry[rates], self.mean[rates] = slopes, foretold
        added = [seconds * drift for drift in self._drift] + [process] * len(measured)
        self._covariance = carry @ self._covariance @ carry.T + np.diag(added)
        for index, rate in enumerate(measured.tolist(), self._first_rate):
            self._correct(index, rate, sensor)
        self.mean[0] = min(max(self.mean[0], _GAINS[0]), _GAINS[1])
        return self.mean[rates]

    def _correct(self, index: int, rate: float, sensor: float) -> None:
        lean = self._covariance[index].copy()
        variance, error = float(lean[index]) + sensor, rate - float(self.mean[index])
        deviation = math.sqrt(variance)
        self.mean += lean * (
            min(max(error, -_OUTLIER * deviation), _OUTLIER * deviation) / variance
        )
        self._covariance -= lean[:, None] * (lean / variance)
        if abs(error) > _SHOVE * deviation:  # believed at once, but no evidence of a steady push
            self._covariance[index] = self._covariance[:, index] = 0.0
            self.mean[index], self._covariance[index, index] = rate, sensor


class _NoiseLevels:
    """Tells a noisy sensor from noisy thrust: a sensor's error is undone by its next sample."""

    def __init__(self, axes: int) -> None:
        self._count, self._last = 0, np.zeros(axes)
        self._square = self._undone = 0.0

    def update(self, surprise: np.ndarray, seconds: float) -> tuple[float, float]:
        """The variances of (one step of the motion, one measurement)."""
        self._count += 1
        least, usual = (_LEAST_NOISE * seconds) ** 2, (_USUAL_NOISE * seconds) ** 2
        if self._count > _FIRST_SAMPLES:
            limit = _OUTLIER * math.sqrt(max(self._square, least))
            surprise = np.minimum(np.maximum(surprise, -limit), limit)
        weight = 1 / min(self._count, _NOISE_SAMPLES)
        self._square += weight * (float(surprise @ surprise) / len(surprise) - self._square)
        self._undone += weight * (-float(surprise @ self._last) / len(surprise) - self._undone)
        self._last = surprise
        sensor = min(max(self._undone, 0.0), 0.5 * self._square)
        # Two, not three, would be exact; but the error of `sensor` would then swamp the rest.
        return max(self._square - 3 * sensor, min(self._square, usual), least), sensor


class LagVotes:
    """Picks the lag that has lately foretold the vehicle best, and keeps it until it is beaten."""

    def __init__(self) -> None:
        self._regrets = np.zeros(LAGS)
        self._chosen, self._noise = 0, 0.0

    def update(self, surprises: np.ndarray, seconds: float) -> int:
        """`surprises` are [lag, axis]. Returns the lag's number."""
        misfits = np.minimum((surprises / seconds) ** 2, 4.0).sum(1)  # a shove counts for no lag
        least = misfits.min()
        self._regrets = self._regrets * math.exp(-seconds / _LAG_MEMORY) + (misfits - least)
        self._noise += 0.1 * (least - self._noise)
        best = int(self._regrets.argmin())
        if self._regrets[self._chosen] - self._regrets[best] > _LAG_EVIDENCE + 12 * self._noise:
            self._chosen = best
        return self._chosen
