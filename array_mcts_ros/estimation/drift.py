"""The drift: the velocity at which the current and the wind would carry the vehicle."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import TINY

_MEMORY = 20.0  # s over which gusts are averaged out
_STALE_MEMORY = 4.0  # s, for a mean that the latest estimates no longer bear out
_WAVE_TIME = 1.2  # s over which waves are averaged out, twice over: once would leave a quarter
_GUSTS_LEFT = 0.8  # the share of a gust that outlasts that
_GUSTS = 0.7  # of the gusts' own drift: a mean that is under this may be chance
_DRAG_ERROR = 0.03  # of the speed: under way, an error in the drag looks like this much drift
_SURE, _FAIRLY_SURE = 2.0, 0.4  # standard deviations: of its lasting error, and of its whole error
_KEPT = 0.5  # of the least drift that counts: once it counts, it does so down to this
_FADING = 0.8  # of the mean: an error of drag leaves a drift that fades once the vehicle rests
_BALANCED, _STILL = 0.3, 2.0  # of wind and current, and of the least drift: what a balance leaves
_ROUNDS = 4  # of solving for the heading


class DriftEstimate(NamedTuple):
    """Vectors on the map are complex numbers."""

    velocity: complex = 0j  # zero unless it counts
    upstream: complex = 0j  # where the drive must then point for the vehicle to stay in place
    push: complex = 0j  # N, with gusts averaged out
    current: complex = 0j  # likewise
    load: float = 0.0  # the acceleration that it takes to stay in place now
    gust_speed: float = 0.0  # standard deviations: of the drift...
    gust_force: float = 0.0  # ...and of the push
    is_present: bool = False  # the latest estimates show nearly as much as their mean


class DriftFilter:
    def __init__(self, period: float) -> None:
        self._period, self._age = period, 0.0
        self._push = self._current = self._drift = 0j  # means
        self._rough = self._latest = 0j  # the drift, after each of those
        self._speed = 0.0  # after the first of those
        self._precision = 0.0  # the mean of the estimates'
        self._gustiness = 0.0  # the mean square of the drift about its mean
        self._counts = self._is_stale = False

    def update(
        self,
        body: np.ndarray,
        axis: int,
        least_damping: float,
        least: float,
        speed: float,
        errors: Callable[[float], tuple[float, float]],
        heading: complex = 0j,
    ) -> DriftEstimate:
        """Once a period, from a [1] `Body` that is driven along `axis`.

        A drift of under `least` m/s does not count. `least_damping` stands in for a lack of drag.
        `errors` is `Observer.drift_errors`. A boat that can turn where it lies gives its drive's
        `heading`.
        """
        push, current = complex(*body["push"][0, :2]), complex(*body["current"][0])
        drags = np.stack([body["linear_drag"][0], body["quadratic_drag"][0]], 1).tolist()
        linear, quadratic = drags[axis]
        load = abs(push + (linear + quadratic * abs(current)) * current) / float(body["mass"][0])
        damping = max(_damping_under(abs(push), linear, quadratic), least_damping)
        instant = push / damping + current * bool(linear or quadratic)
        share = min(self._period / min(self._age + self._period, _WAVE_TIME), 1.0)
        self._rough += share * (instant - self._rough)
        self._latest += share * (self._rough - self._latest)
        latest = self._latest
        error, lasting = errors(damping) if math.isfinite(least) else (1.0, 0.0)
        self._average(push, current, latest, self._weight(error))
        gusts = math.sqrt(self._gustiness) / _GUSTS_LEFT
        grip = max(_damping_under(abs(self._push), *drags[1 - axis]), least_damping)
        # At rest, a false wind and a false current can cancel on its keel, and never be found out.
        is_felt = abs(self._push / grip + self._current) > least * (_KEPT if self._counts else 1.0)
        least += _DRAG_ERROR * speed + _SURE * lasting
        least += math.hypot(_GUSTS * gusts, _FAIRLY_SURE * error)
        self._speed += share * (speed - self._speed)
        is_felt = not heading or (is_felt and not self._cancels(heading, damping, grip, least))
        self._counts = is_felt and abs(self._drift) > least * (_KEPT if self._counts else 1.0)
        way = (self._drift, self._upstream(*drags[1 - axis])) if self._counts else (0j, 0j)
        is_present = abs(latest) > _KEPT * least
        self._is_stale = self._counts and not is_present
        lasts = is_present and abs(latest) > _FADING * abs(self._drift)
        figures = load, gusts, gusts * damping
        return DriftEstimate(*way, self._push, self._current, *figures, lasts)

    def _cancels(self, heading: complex, damping: float, grip: float, least: float) -> bool:
        """Whether it lies still where wind and current balance. Its rest is no proof of either."""
        push, current = self._push / heading, self._current / heading
        blown = complex(push.real / damping, push.imag / grip)
        left, whole = abs(blown + current), abs(blown) + abs(current)
        return left < _BALANCED * whole and max(left, self._speed) < _STILL * least

    def _weight(self, error: float) -> float:
        """Of an estimate with that error. Those made at rest soon outweigh those made at speed."""
        self._age += self._period
        memory = min(self._age / 3, _STALE_MEMORY if self._is_stale else _MEMORY)
        usual, precision = min(self._period / memory, 1.0), 1 / (error**2 + TINY)
        self._precision += usual * (precision - self._precision)
        return usual * precision / self._precision

    def _average(self, push: complex, current: complex, drift: complex, weight: float) -> None:
        self._push += weight * (push - self._push)
        self._current += weight * (current - self._current)
        self._drift += weight * (drift - self._drift)
        self._gustiness += weight * (abs(drift - self._drift) ** 2 - self._gustiness)

    def _upstream(self, linear: float, quadratic: float) -> complex:
        """The heading at which nothing pushes it sideways, given its drag that way."""
        heading = -_unit(self._drift)
        for _ in range(_ROUNDS):
            across = abs((self._current / heading).imag)
            force = self._push + (linear + quadratic * across) * self._current
            heading = _unit(heading - _unit(force)) or heading
        return heading


def _damping_under(force: float, linear: float, quadratic: float) -> float:
    """Drag over speed, at the speed that this force keeps up."""
    return 0.5 * (linear + math.sqrt(linear**2 + 4 * quadratic * force))


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 0j
