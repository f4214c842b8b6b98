"""Finds how noisy a source's poses are, and smooths them with its rates."""

import math
import statistics
from collections import deque

from array_mcts_ros.vehicle.dynamics import Motion

Noise = tuple[float, float]  # standard deviations: of x or y, and of the yaw
UNSTATED: Noise = (0.0, 0.0)

_STRIDE = 2  # samples between those that are compared: a slow receiver's fix may be given twice
_SAMPLES, _LEAST_SAMPLES = 40, 5  # their median is taken, which a jump or a spike cannot move
MEDIAN_OF_ONE, _MEDIAN_OF_TWO = 0.6745, 1.1774  # the size of normal noise on so many axes
_STATED_RANGE = 3.0  # times more or less: a stated noise that changes by more starts afresh
_SMOOTHING_TIME = 4.0  # s at the most, so that rates with a bias cannot lead it far astray
_LEAST_WANDER = 0.005  # radii, or rad, in each root second
_JUMP = 6.0  # standard deviations: a pose that is further off is believed at once
_BIAS_WEIGHT, _BIASED = 0.15, 3.0  # of each error in their mean; and that mean's deviations


class NoiseMeter:
    """The noise is what makes poses zigzag about the track that their rates give.

    Many sources state a covariance that is far too large. So a stated noise is believed at first,
    and whenever it changes, and is then scaled to what is measured.
    """

    def __init__(self) -> None:
        self.noise = UNSTATED
        self._last: tuple[float, Motion] | None = None
        # Of x + iy and of the yaw: the pose less the sum of the rates, and zigzags in that.
        self._offsets: tuple[deque[complex], ...] = tuple(
            deque([0j], 2 * _STRIDE + 1) for _ in "pw"
        )
        self._zigzags: tuple[deque[float], ...] = tuple(deque(maxlen=_SAMPLES) for _ in "pw")
        self._stated = list(UNSTATED)

    def update(self, stamp: float, motion: Motion, stated: Noise = UNSTATED) -> None:
        last, self._last = self._last, (stamp, motion)
        if last and stamp > last[0]:
            x, y, yaw = stray(last[1], motion, stamp - last[0])
            self.noise = (
                self._measure(0, complex(x, y), stated[0], _MEDIAN_OF_TWO),
                self._measure(1, complex(yaw), stated[1], MEDIAN_OF_ONE),
            )
        elif last is None:
            self.noise = stated

    def _measure(self, part: int, step: complex, stated: float, median: float) -> float:
        offsets, zigzags, before = self._offsets[part], self._zigzags[part], self._stated[part]
        if not before / _STATED_RANGE <= stated <= before * _STATED_RANGE:
            zigzags.clear()
        self._stated[part] = stated
        offsets.append(offsets[-1] + step)
        if len(offsets) == offsets.maxlen:
            zigzag = abs(offsets[0] - 2 * offsets[_STRIDE] + offsets[-1]) / math.sqrt(6)
            zigzags.append(zigzag / (stated or 1.0))
        if len(zigzags) < _LEAST_SAMPLES:
            return stated
        return statistics.median(zigzags) / median * (stated or 1.0)


def stray(before: Motion, after: Motion, seconds: float) -> tuple[float, float, float]:
    """How far the pose `after` is from where the rates of both lead from the pose `before`."""
    x, y, yaw = (
        after[axis] - before[axis] - 0.5 * seconds * (before[axis + 3] + after[axis + 3])
        for axis in range(3)
    )
    return x, y, math.remainder(yaw, math.tau)


class PoseSmoother:
    """A Kalman filter on each of x, y and yaw. Poses with no noise pass as they are."""

    def __init__(self, radius: float) -> None:
        self._meter, self._sizes = NoiseMeter(), (radius, radius, 1.0)
        self._last: tuple[float, Motion] | None = None
        self._variances, self._biases = [math.inf] * 3, [0.0] * 3

    @property
    def error(self) -> Noise:
        """Of the smoothed pose."""
        noise, (x, y, yaw) = self._meter.noise, self._variances
        return min(math.sqrt(max(x, y)), noise[0]), min(math.sqrt(yaw), noise[1])

    def update(self, stamp: float, motion: Motion, stated: Noise, rate_noise: Noise) -> Motion:
        """`motion`, with its pose smoothed."""
        self._meter.update(stamp, motion, stated)
        (place, yaw), pose = self._meter.noise, list(motion[:3])
        if self._last and (seconds := stamp - self._last[0]) > 0:
            errors, noises = stray(self._last[1], motion, seconds), (place, place, yaw)
            for axis, (error, noise) in enumerate(zip(errors, noises, strict=True)):
                wander = (seconds * (rate_noise[axis // 2] + noise / _SMOOTHING_TIME)) ** 2
                wander += seconds * (_LEAST_WANDER * self._sizes[axis]) ** 2
                pose[axis] -= error * (1.0 - self._gain(axis, error, noise**2, wander))
        smoothed = pose[0], pose[1], pose[2], motion[3], motion[4], motion[5]
        self._last = stamp, smoothed
        return smoothed

    def _gain(self, axis: int, error: float, noise: float, wander: float) -> float:
        """The last two are variances."""
        variance, gain = self._variances[axis] + wander, 1.0
        if noise and error**2 < _JUMP**2 * (variance + noise) < math.inf:
            self._biases[axis] += _BIAS_WEIGHT * (error - self._biases[axis])
            if self._biases[axis] ** 2 > _BIASED**2 * _BIAS_WEIGHT / 2 * (variance + noise):
                variance += _BIAS_WEIGHT * self._biases[axis] ** 2
            gain = variance / (variance + noise)
        else:
            self._biases[axis] = 0.0
        self._variances[axis] = gain * noise if noise else math.inf
        return gain
