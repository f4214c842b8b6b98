"""Decides when a set is strong enough for a hull to give up the goal's heading and lie to it."""

import math
from typing import Any

from array_mcts_ros.vehicle.dynamics import damping

SURE_SET = 0.04  # of the speed limit: a weaker set may be an error in the drag...
_LASTING = 30.0  # ...unless it lasts so many seconds at less than a crawl
_BEYOND_DOUBT = 0.08  # of the speed limit: no such error is this large
_KEPT = 0.5  # once it lies to, it does so down to this share of each limit


class LyingTo:
    def __init__(self) -> None:
        self.wanted, self._lasted = False, 0.0

    def update(self, model: Any, speed: float, held: float, gusty: bool, passable: float) -> None:
        """Once a period. It keeps a heading in a set of up to `held` m/s, unless `gusty`.

        A set of up to `passable` m/s does not count as lasting.
        """
        drift, share = math.hypot(*model.set), _KEPT if self.wanted else 1.0
        felt = gusty or drift > share * held
        if not (felt and speed < model.crawl):
            self._lasted = 0.0
        elif gusty or drift > passable:
            self._lasted += model.period
        # The set is a mean, which remembers an error for longer than the estimates do.
        drag = min(damping(model, axis, drift) for axis in range(2))
        pushed = math.hypot(*model.push[:2]) / drag if drag else math.inf
        present = min(drift, math.hypot(*model.current) + pushed)
        strong = present > share * SURE_SET * model.max_speed
        strong |= drift > _BEYOND_DOUBT * model.max_speed
        self.wanted = felt and (strong or self._lasted > _LASTING)
