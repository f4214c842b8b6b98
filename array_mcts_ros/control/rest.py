"""Judges whether the vehicle has come to rest, so that its thrusters can be switched off."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from array_mcts_ros.control.odometry import Sample

# s of real time for which it brakes before it leaves, unless it comes to rest sooner.
USUAL_BRAKING = 30.0  # nearly three times what atmos needs from its top speed
LONGEST_BRAKING = 120.0  # for a vehicle that stops more slowly

_SPAN = 0.3  # s over which rates are averaged, so that a noisy sensor can still show rest


class Speeds(NamedTuple):
    linear: float  # m/s
    turning: float  # rad/s


class RestWatch:
    def __init__(self) -> None:
        self._samples: deque[Sample] = deque()

    def note(self, sample: Sample) -> None:
        samples = self._samples
        if samples and sample.stamp < samples[-1].stamp:  # the clock went back
            samples.clear()
        if not samples or sample.stamp > samples[-1].stamp:
            samples.append(sample)
        while samples[0].stamp < sample.stamp - 2 * _SPAN:
            samples.popleft()

    @property
    def speeds(self) -> Speeds:
        """The greater of the last two spans' means: one alone may hide a change of direction."""
        samples = list(self._samples)
        if not samples:
            return Speeds(0.0, 0.0)
        twists = np.array([sample.twist for sample in samples])
        recent = np.array([sample.stamp > samples[-1].stamp - _SPAN for sample in samples])
        means = [part.mean(0) for part in (twists[recent], twists[~recent]) if len(part)]
        return Speeds(
            max(math.hypot(*mean[:2]) for mean in means), max(abs(mean[2]) for mean in means)
        )
