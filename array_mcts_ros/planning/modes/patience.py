"""The share of the running costs that a search charges. The margin and the rules never yield.

At the mouth of a very narrow gap, those costs can outweigh all the progress in the horizon. So can
the way lost in turning round, which is rewarded as this share falls.
"""

import math

from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.settings import DEPTH
from array_mcts_ros.planning.situation import Situation

_GRACE = 0.5  # horizons of standing still before patience fades; it is gone in one more
_LEAST = 0.02  # enough to keep to the middle of a gap
_RECOVERY = 0.25  # the pace at which moving undoes standing still


class Patience:
    def __init__(self) -> None:
        self._stalled = 0.0  # horizons

    def update(self, now: Situation, progress: Progress) -> float:
        """Once a period."""
        if pace := _least_pace(now, progress):
            step = 1 / (now.tuning.layer_periods * DEPTH)
            self._stalled += -_RECOVERY * step if now.speed > 0.5 * pace else step
            self._stalled = min(max(self._stalled, 0.0), 1 + _GRACE)
        return min(max(1 + _GRACE - self._stalled, _LEAST), 1.0)


def _least_pace(now: Situation, progress: Progress) -> float:
    """The speed that it should have; 0 if it may stand still."""
    if math.dist(now.motion[:2], progress.goal[:2]) > now.tuning.goal_tolerance:
        return now.tuning.slow_speed
    return min(progress.preview.speed, now.tuning.slow_speed) if progress.preview else 0.0
