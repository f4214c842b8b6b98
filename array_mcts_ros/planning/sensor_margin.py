"""The margin that the error of the vehicle's pose calls for."""

import math
from collections import deque

from array_mcts_ros.estimation.smoothing import UNSTATED, Noise
from array_mcts_ros.vehicle import Vehicle

_DEVIATIONS = 2.5  # the search prefers more; demanding more would close channels that are safe
_HEADROOM = 1.05  # each change makes a new route, so a rise leaves some over...
_RISE, _FALL = 1.1, 0.75  # ...and it follows only a change by these factors
_FALL_TIME = 5.0  # s for which a lower error must last: a receiver's own figure comes and goes
_LASTING = 15  # periods that a measured error must last: early on, one jump passes for noise


class SensorMargin:
    """A stated error is believed in full: the part of it that drifts cannot be measured."""

    def __init__(self, vehicle: Vehicle, period: float) -> None:
        self._period = period
        self._arm = vehicle.radius if vehicle.footprint else 0.0  # on which a yaw error acts
        self._measured = deque([UNSTATED], _LASTING)
        self.metres = self._lately = self._low_for = 0.0

    def update(self, stated: Noise, measured: Noise) -> float:
        """Once a period. Both are standard deviations; the second is the filtered pose's."""
        self._measured.append(measured)
        place, yaw = map(max, stated, map(min, zip(*self._measured, strict=True)))
        wanted = _DEVIATIONS * math.hypot(place, self._arm * math.sin(min(yaw, math.pi / 2)))
        is_low = wanted < _FALL * self.metres
        self._low_for = (self._low_for + self._period) * is_low
        self._lately = max(self._lately * is_low, wanted * is_low)
        if wanted > _RISE * self.metres or self._low_for > _FALL_TIME:
            self.metres, self._lately, self._low_for = _HEADROOM * max(wanted, self._lately), 0, 0
        return self.metres
