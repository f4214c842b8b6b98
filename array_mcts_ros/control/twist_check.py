"""Checks odometry's twist against its poses, and works it out from them where it is wrong.

Many sources leave the twist, or only its yaw rate, at zero; some give it in another frame.
"""

import math
import statistics
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from array_mcts_ros.control.poses import Pose, Twist
from array_mcts_ros.estimation.smoothing import UNSTATED, Noise

_SPAN = 0.1  # s, at least, of one comparison: noise in the poses would swamp a shorter one
_SPANS = 7  # comparisons in a verdict. It goes by their median, which a jump or a shove cannot move
_WRONG_SHARE, _RIGHT_SHARE = 0.25, 0.1  # of the true rate; between them, the last verdict stands
_MOVING = 3.0  # times the least error that counts: only such a rate can prove a twist right
_NOISE_DOUBT = 3.0  # standard deviations: so few spans can be alike by chance
_FIT = 0.3  # s of poses through which a parabola is fitted; with a line, the rate would lag
_FIT_POSES = 3  # that a parabola needs
_ROUNDING = 1e-6  # s


class _Part(NamedTuple):
    name: str
    first: int  # of its axes
    end: int
    least_error: float  # m/s or rad/s: a smaller one does no harm


_PARTS = _Part("velocity", 0, 2, 0.02), _Part("yaw rate", 2, 3, 0.03)


class _Reading(NamedTuple):
    stamp: float
    pose: Pose  # with a yaw that does not wrap
    twist: Twist
    travel: Pose  # the sum of the twist over time


class TwistCheck:
    def __init__(self) -> None:
        self._wrong: set[str] = set()
        self._estimate: Twist = (0.0, 0.0, 0.0)
        self._readings: deque[_Reading] = deque()
        self._compared: _Reading | None = None
        self._spans: deque[tuple[Twist, Twist]] = deque(maxlen=_SPANS)  # (true rate, its error)

    @property
    def wrong(self) -> list[str]:
        """The parts of the twist that are not believed."""
        return sorted(self._wrong)

    def patched(self, twist: Twist) -> Twist:
        """With the latest estimate in place of each part that is wrong."""
        rates = list(twist)
        for part in _PARTS:
            if part.name in self._wrong:
                rates[part.first : part.end] = self._estimate[part.first : part.end]
        return rates[0], rates[1], rates[2]

    def update(
        self, stamp: float, pose: Pose, twist: Twist, follows: bool, noise: Noise = UNSTATED
    ) -> None:
        """Without `follows`, there was a jump or a gap since the last one. Verdicts outlast it."""
        if not (follows and self._readings):
            self._readings.clear()
            self._readings.append(_Reading(stamp, pose, twist, (0.0, 0.0, 0.0)))
            self._compared = self._readings[0]
            return
        last = self._readings[-1]
        yaw = last.pose[2] + math.remainder(pose[2] - last.pose[2], math.tau)
        half = 0.5 * (stamp - last.stamp)
        x, y, turn = (
            s + half * (a + b) for s, a, b in zip(last.travel, last.twist, twist, strict=True)
        )
        self._readings.append(newest := _Reading(stamp, (*pose[:2], yaw), twist, (x, y, turn)))
        while (
            len(self._readings) > _FIT_POSES and stamp - self._readings[0].stamp > _FIT + _ROUNDING
        ):
            self._readings.popleft()
        if self._compared and stamp - self._compared.stamp > _SPAN - _ROUNDING:
            self._compare(self._compared, newest, noise)
            self._compared = newest
        if self._wrong and len(self._readings) >= _FIT_POSES:
            ages = np.array([reading.stamp - stamp for reading in self._readings])
            poses = np.array([reading.pose for reading in self._readings]) - newest.pose
            vx, vy, rate = np.linalg.lstsq(np.vander(ages, 3), poses, rcond=None)[0][1].tolist()
            self._estimate = vx, vy, rate

    def _compare(self, old: _Reading, new: _Reading, noise: Noise) -> None:
        rate = _slope(old.pose, new.pose, new.stamp - old.stamp)
        told = _slope(old.travel, new.travel, new.stamp - old.stamp)
        self._spans.append((rate, _slope(told, rate, 1.0)))
        if len(self._spans) == _SPANS:
            for part, pose_noise in zip(_PARTS, noise, strict=True):
                self._judge(part, pose_noise / (new.stamp - old.stamp))

    def _judge(self, part: _Part, noise: float) -> None:
        """`noise` is that of a pose, over a span's time."""
        rates = [rate[part.first : part.end] for rate, _ in self._spans]
        errors = [error[part.first : part.end] for _, error in self._spans]
        rate, error = _median_size(rates), _median_size(errors)
        # From one span to the next, so that an error which grows is not taken for noise.
        doubt = part.least_error + statistics.median(math.dist(*pair) for pair in pairwise(errors))
        doubt = max(doubt, _NOISE_DOUBT * noise)
        if error > doubt + _WRONG_SHARE * rate:
            self._wrong.add(part.name)
        elif rate > _MOVING * doubt and error < _RIGHT_SHARE * rate:
            self._wrong.discard(part.name)


def _slope(old: Pose, new: Pose, seconds: float) -> Twist:
    return (new[0] - old[0]) / seconds, (new[1] - old[1]) / seconds, (new[2] - old[2]) / seconds


def _median_size(vectors: list[tuple[float, ...]]) -> float:
    return math.hypot(*map(statistics.median, zip(*vectors, strict=True)))
